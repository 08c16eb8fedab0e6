"""The table of docs/results/optimize.md on what each stage and kind of proposal of `optimize` is worth.

    python benchmarks/ablation.py FOLDER

The folder has `cases`, `slaprp` and `floors`. Each part is switched off in a fresh process, on the cases
that it bears on, and the budget stays the same. Scenarios have training seeds. A public case is planned
from four fifths of its history, and scored on the rest of that.
"""

import logging
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
from tabulate import tabulate

import slaprp
import slotbench
from floors import open_floor
from public_cases import read_case
from slotbench import Catalogue, OrderBook, Orders, PickFace, Scenario, kit

POLICY, SEED = "optimize[effort=0.3]", kit.FIRST_TRAINING_SEED
FOLDER = Path(sys.argv[1]).resolve()


def played(scenario: Scenario | str, seed: int = SEED) -> float:
    return slotbench.simulate(scenario, POLICY, seed).total_m


def public(name: str, router: str, batch: int = 1) -> float:
    scenario = read_case(FOLDER / "cases", name, router)
    book = scenario.orders(0)
    cut = len(book.history) * 4 // 5
    split = OrderBook(book.catalogue, book.history[:cut], book.history[cut:])
    return played(scenario.replace(orders=split, batch=batch), 0)


def capped(skus: int, most: int) -> float:
    """Return the metres of a plan for a few long tours on an open floor."""
    rng, layout = np.random.default_rng(SEED), open_floor(2 * skus)
    tours = [rng.choice(skus, rng.integers(3, 16)).tolist() for _ in range(skus // 5)]
    orders = Orders.from_baskets(tours, n_skus=skus)
    book = OrderBook(Catalogue(tuple(map(str, range(skus)))), orders, orders)
    problem = Scenario("floor", layout, book, PickFace(), "shortest").instance(0).problem
    today, usable = rng.permutation(2 * skus)[:skus], np.ones(2 * skus, bool)
    policy = slotbench.load_policy(POLICY.replace("]", ",smoothing=0]"))
    found = policy.improve(problem, today.copy(), usable, most, rng)
    return problem.tour_lengths(orders, found).sum()


def published(name: str, router: str) -> float:
    exact = POLICY.replace("]", ",smoothing=0]")
    return slaprp.planned_m(FOLDER / "slaprp" / f"{name}.txt", router, exact)


def large_floor() -> float:
    with TemporaryDirectory() as scratch:
        text = f"locations = '{FOLDER / 'floors' / 'Storage_Location.csv'}'\nunit_m = 0.1"
        Path(scratch, "floor.toml").write_text(text)
        layout = slotbench.read_layout(Path(scratch, "floor.toml"))
    orders = slotbench.load_scenario("grocery[skus=2000,history=30000,orders=800]")
    return played(orders.replace(layout=layout, router="shortest"))


SHOPS = ("retail", "optimal"), ("online-retail", "optimal"), ("quest", "s-shape")
CASES: dict[str, list[Callable[[], float]]] = {
    "public orders": [partial(public, *shop) for shop in SHOPS],
    "batches": [partial(public, "online-retail", "optimal", 8), partial(played, "grocery-batch")],
    "capped plans": [partial(capped, 300, most) for most in (60, 150)],
    "`site`": [partial(played, "site[orders=1000]")],
    "de Assis": [large_floor],
    "published instances": [partial(published, f"A5_B10_O{n}_I5_v1", "return") for n in (5, 10)],
    "short histories": [partial(played, s) for s in ("pallet[orders=78]", "grocery[history=500]")],
    "`grocery-live`": [partial(played, "grocery-live[history=40000]", SEED + n) for n in range(6)],
    "`grocery-drift`": [partial(played, "grocery-drift[history=20000,orders=40000]")],
    "unit loads": [partial(played, f"artool[router={r}]") for r in ("insertion", "return")],
}


def unchanged(position: int) -> Callable[..., object]:
    return lambda *arguments: arguments[position]


# Each part: the name in `slotbench_plugins` that is replaced, what by, and the cases.
PARTS: dict[str, tuple[str, object, str]] = {
    "swaps to near a partner": ("search._neighbourhood._NEAR_SHARE", 0.0, "public orders"),
    "swaps by similar turnover": ("search._neighbourhood._SIMILAR_SHARE", 0.0, "public orders"),
    "refusing negligible changes": ("search._evaluator._NEGLIGIBLE", 0.0, "batches"),
    "the second fit": ("search._search._HOT_STEPS", 61, "public orders"),
    "weights by recency": ("search._sample._MAX_RECENCY", 1, "public orders"),
    "groups": ("search._neighbourhood.GROUP_SHARE", 0.0, "capped plans"),
    "explicit routes": ("search._search.MAX_STOPS", 0, "capped plans"),
    "explicit routes, no cap": ("search._search.MAX_STOPS", 0, "`site`"),
    "the surrogate on a floor": ("search.Search._anneal_on_surrogate", unchanged(1), "de Assis"),
    "the real tours": ("search._search.anneal_small_site", unchanged(3), "published instances"),
    "single orders first": ("search.Search._start_for_batches", unchanged(1), "batches"),
    "smoothing": ("search._smoothing._CANDIDATES", (0.0,), "short histories"),
    "the start of `greedy`": ("optimize.is_sparse_history", lambda _: False, "short histories"),
    "priority in a wave": ("search._wave._PRIORITY", 0, "`grocery-live`"),
    "watching for drift": ("search._drift._has_shifted", lambda *_: False, "`grocery-drift`"),
    "the rollouts": ("search._unit_load._DEFAULT_ADVANTAGE", 0, "unit loads"),
    "shortening put-away": ("search.LoadSearch._shorten_put_away", unchanged(2), "unit loads"),
}


def measure(name: str) -> list[float]:
    """Return the results on some cases, or without a part on the cases of that."""
    logging.disable(logging.WARNING)
    if name in CASES:
        return [case() for case in CASES[name]]
    target, value, cases = PARTS[name]
    with patch(f"slotbench_plugins.{target}", value):
        return measure(cases)


if __name__ == "__main__":
    with ProcessPoolExecutor(max_tasks_per_child=1) as pool:
        found = dict(zip([*CASES, *PARTS], pool.map(measure, [*CASES, *PARTS]), strict=True))
    rows = []
    for part, (_, _, cases) in PARTS.items():
        more = 100 * (np.divide(found[part], found[cases]) - 1)
        rows.append([part, cases, len(more), more.mean(), more.min(), more.max()])
    headers = "without", "on", "runs", "more metres, %", "least", "most"
    print(tabulate(rows, headers, "github", floatfmt="+.1f"))
