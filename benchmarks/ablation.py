"""The table of docs/results/optimize.md on what each stage and kind of proposal of `optimize` is worth.

    python benchmarks/ablation.py FOLDER

The folder has `cases`, `orders`, `slaprp` and `floors`. Each part is switched off in a fresh process, on
the cases that it bears on, and the budget stays the same. Every case runs on several training seeds. A
public case is planned from four fifths of its history, and scored on the rest of that. `journey` needs
the data extra.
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
from slotbench_plugins.dos import DurationOfStay

EXACT = "optimize[smoothing=0]"
FOLDER = Path(sys.argv[1]).resolve()
Case = Callable[[int], float]  # the metres on a seed


def played(scenario: Scenario | str, seed: int) -> float:
    return slotbench.simulate(scenario, "optimize", seed).total_m


def public(name: str, router: str, seed: int) -> float:
    scenario = read_case(FOLDER / "cases", name, router)
    book = scenario.orders(0)
    cut = len(book.history) * 4 // 5
    split = OrderBook(book.catalogue, book.history[:cut], book.history[cut:])
    return played(scenario.replace(orders=split), seed)


def large_shop(router: str, seed: int) -> float:
    """Return the metres for all SKUs of Online Retail. Its latest fifth is left out, as a test."""
    log = slotbench.read_orders(FOLDER / "orders" / "online-retail")
    fifth = len(log.orders) // 5
    book = OrderBook(log.catalogue, log.orders[: 3 * fifth], log.orders[3 * fifth : 4 * fifth])
    layout = slotbench.Layout(40, 52)
    return played(Scenario("shop", layout, book, PickFace(restock=0), router), seed)


def capped(skus: int, most: int, seed: int) -> float:
    """Return the metres of a plan for a few long tours on an open floor."""
    rng, layout = np.random.default_rng(seed), open_floor(2 * skus)
    tours = [rng.choice(skus, rng.integers(3, 16)).tolist() for _ in range(skus // 5)]
    orders = Orders.from_baskets(tours, n_skus=skus)
    book = OrderBook(Catalogue(tuple(map(str, range(skus)))), orders, orders)
    problem = Scenario("floor", layout, book, PickFace(), "shortest").instance(0).problem
    today, usable = rng.permutation(2 * skus)[:skus], np.ones(2 * skus, bool)
    found = slotbench.load_policy(EXACT).improve(problem, today.copy(), usable, most, rng)
    return problem.tour_lengths(orders, found).sum()


def published(name: str, router: str, seed: int) -> float:
    return slaprp.planned_m(FOLDER / "slaprp" / f"{name}.txt", router, EXACT, seed)


def large_floor(seed: int) -> float:
    with TemporaryDirectory() as scratch:
        text = f"locations = '{FOLDER / 'floors' / 'Storage_Location.csv'}'\nunit_m = 0.1"
        Path(scratch, "floor.toml").write_text(text)
        layout = slotbench.read_layout(Path(scratch, "floor.toml"))
    orders = slotbench.load_scenario("grocery[skus=2000,history=30000,orders=800]")
    return played(orders.replace(layout=layout, router="shortest"), seed)


def scenarios(*specs: str) -> list[Case]:
    return [partial(played, spec) for spec in specs]


SHOPS = ("retail", "optimal"), ("online-retail", "largest-gap"), ("quest", "s-shape")
INSTANCES = "A5_B10_O5_I5_v1", "A5_B10_O10_I5_v1", "A5_B5_O10_I5_v1", "A3_B10_O10_I5_v1"
# Each set of cases, with its number of seeds.
CASES: dict[str, tuple[list[Case], int]] = {
    "shops": (
        [partial(public, *shop) for shop in SHOPS]
        + scenarios("grocery", "grocery-batch", "journey", "pallet"),
        3,
    ),
    "a large shop": ([partial(large_shop, r) for r in ("s-shape", "return", "optimal")], 3),
    "capped plans": ([partial(capped, 300, most) for most in (60, 150)], 3),
    "`site`": (scenarios("site"), 3),
    "de Assis": ([large_floor], 2),
    "published instances": ([partial(published, name, "return") for name in INSTANCES], 6),
    "short histories": (scenarios("pallet[orders=78]", "grocery[history=500]"), 3),
    "`grocery-live`": (scenarios("grocery-live"), 12),
    "`grocery-drift`": (scenarios("grocery-drift"), 3),
    "unit loads": (scenarios("artool", "artool[router=traversal]", "artool-large"), 6),
    "recorded stock": (scenarios("pallet-flow", "pallet-sites"), 10),
}


def unchanged(position: int) -> Callable[..., object]:
    return lambda *arguments: arguments[position]


# Each part: the name in `slotbench_plugins` that is replaced, what by, and the cases.
PARTS: dict[str, tuple[str, object, str]] = {
    "swaps to near a partner": ("search._neighbourhood._NEAR_SHARE", 0.0, "shops"),
    "the same, with 3,941 SKUs": ("search._neighbourhood._NEAR_SHARE", 0.0, "a large shop"),
    "weights by recency": ("search._sample._MAX_RECENCY", 1, "shops"),
    "groups": ("search._neighbourhood.GROUP_SHARE", 0.0, "capped plans"),
    "explicit routes": ("search._search.MAX_STOPS", 0, "capped plans"),
    "explicit routes, no cap": ("search._search.MAX_STOPS", 0, "`site`"),
    "the surrogate on a floor": ("search.Search._anneal_on_surrogate", unchanged(1), "de Assis"),
    "the real tours": ("search._search.anneal_small_site", unchanged(3), "published instances"),
    "groups, no cap": ("search._small_sites.GROUP_SHARE", 0.0, "published instances"),
    "smoothing": ("search._smoothing._CANDIDATES", (0.0,), "short histories"),
    "priority in a wave": ("search._wave._PRIORITY", 0, "`grocery-live`"),
    "watching for drift": ("search._drift._has_shifted", lambda *_: False, "`grocery-drift`"),
    "the rollouts": ("search._unit_load._DEFAULT_ADVANTAGE", 0, "unit loads"),
    "shortening put-away": ("search.LoadSearch._shorten_put_away", unchanged(2), "unit loads"),
    "more rules than `dos` has": ("search._recorded._Blend", DurationOfStay, "recorded stock"),
}


def measure(name: str) -> list[float]:
    """Return the results on some cases, or without a part on the cases of that."""
    logging.disable(logging.WARNING)
    if name in CASES:
        cases, seeds = CASES[name]
        return [case(kit.FIRST_TRAINING_SEED + n) for case in cases for n in range(seeds)]
    target, value, on = PARTS[name]
    with patch(f"slotbench_plugins.{target}", value):
        return measure(on)


if __name__ == "__main__":
    with ProcessPoolExecutor(max_tasks_per_child=1) as pool:
        found = dict(zip([*CASES, *PARTS], pool.map(measure, [*CASES, *PARTS]), strict=True))
    rows = []
    for part, (_, _, cases) in PARTS.items():
        more = 100 * (np.divide(found[part], found[cases]) - 1)
        error = more.std(ddof=1) / np.sqrt(len(more))
        rows.append([part, cases, len(more), f"{more.mean():+.1f} ± {error:.1f}", more.max()])
    headers = "without", "on", "runs", "more metres, %", "at most"
    print(tabulate(rows, headers, "github", floatfmt="+.1f"))
