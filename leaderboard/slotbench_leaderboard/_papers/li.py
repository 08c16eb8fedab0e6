"""The protocol of Li (2017): the two stages, the rule counts, and the heuristic against the optimum.

The thesis plans and tests on the same 39 orders. That is followed for its claims; the same
comparisons on later orders are measured beside them.
"""

from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

import slotbench
from slotbench import Associations, OrderBook, Orders, PickFace
from slotbench.kit import FloatArray, random_stream
from slotbench_leaderboard._papers.claims import Claim, Study, count_claim, saving_claim
from slotbench_leaderboard._papers.protocol_input import (
    ProtocolInput,
    book_from_log,
    most_ordered,
    run_policy,
)
from slotbench_leaderboard._ranking.intervals import mean_interval, saving

_SKUS, _SAMPLE = 2638, 39
_ROUTERS = "s-shape", "heavy-first"
_POLICIES = "random", "arm-exchange[stage=1]", "arm-exchange", "arm-exchange[thresholds=adaptive]"
_COMPARISONS = (  # a name, the two policies, and the thesis's saving
    ("stage 1 on random", 1, 0, 87.12),
    ("stage 2 on stage 1", 2, 1, 12.31),
    ("stage 2 on random", 2, 0, 88.71),
    ("adaptive stage 2 on stage 1", 3, 1, None),
)
_GRID = list(product((0.1, 0.15, 0.2, 0.25, 0.3), (0.5, 0.6, 0.7, 0.8, 0.9)))
_TABLE_4 = (  # the rules in its first sample
    11965,
    6918,
    4244,
    3246,
    1134,
    2651,
    1832,
    1068,
    585,
    188,
    708,
    511,
    335,
    215,
    62,
    218,
    182,
    115,
    64,
    23,
    93,
    73,
    58,
    35,
    8,
)


class _Result(NamedTuple):
    metres: FloatArray  # (2, routers, policies) per order: on the same orders, and on later ones
    rules: list[int]
    small: list[float]  # the exact model's metres and the heuristic's


def _replicate(inputs: ProtocolInput, seed: int, seeds: int) -> _Result:
    scenario = slotbench.load_scenario("pallet").replace(stock=PickFace(restock=0))
    later = book_from_log(inputs.log, _SKUS, seed, seeds) if inputs.log else scenario.orders(seed)
    rng = random_stream(seed, "samples")
    sample = later.history[rng.permutation(len(later.history))[:_SAMPLE]]
    catalogue, index = most_ordered(
        later.catalogue, sample, int(np.count_nonzero(sample.frequency))
    )
    sample = sample.renumbered(index, len(catalogue))
    metres = np.empty((2, len(_ROUTERS), len(_POLICIES)))
    for (i, book), (j, router) in product(
        enumerate((OrderBook(catalogue, sample, sample), later)), enumerate(_ROUTERS)
    ):
        instance = scenario.replace(orders=book, router=router).instance(seed)
        metres[i, j] = [run_policy(instance, p).pick_m / len(book.future) for p in _POLICIES]
    mined = Associations(sample)
    rules = [mined.rules(*thresholds).nnz for thresholds in _GRID]

    small = scenario.replace(
        layout=scenario.layout.replace(aisles=2, positions=5),
        orders=_ten_skus(later, rng),
        router="s-shape",
    ).instance(seed)
    return _Result(metres, rules, [run_policy(small, p).pick_m for p in ("qap", "arm-exchange")])


def _ten_skus(book: OrderBook, rng: np.random.Generator) -> OrderBook:
    """Sample the thesis's small case: 14 orders of one to five lines, from the top ten SKUs."""
    catalogue, index = most_ordered(book.catalogue, book.history, 10)
    orders = book.history.renumbered(index, len(catalogue))
    orders = orders[rng.permutation(len(orders))[:14]]
    baskets = [rng.permutation(skus)[: rng.integers(1, 6)].tolist() for skus in orders]
    orders = Orders.from_baskets(baskets, n_skus=len(catalogue))
    return OrderBook(catalogue, orders, orders)


def _judge(results: list[_Result]) -> list[Claim]:
    metres, rules, small = (np.array(part) for part in zip(*results, strict=True))
    claims = [
        saving_claim(
            f"{router}, on {orders}",
            name,
            None if held_out else paper,
            saving(metres[:, held_out, j, ours], metres[:, held_out, j, theirs]),
        )
        for held_out, orders in enumerate(("the 39 orders planned from", "later orders"))
        for j, router in enumerate(_ROUTERS)
        for name, ours, theirs, paper in _COMPARISONS
    ]
    claims += [
        count_claim(
            "rules in 39 orders", f"support {s}, confidence {c}", paper, mean_interval(counts)
        )
        for (s, c), paper, counts in zip(_GRID, _TABLE_4, rules.T, strict=True)
    ]
    exact = saving(small[:, 0], small[:, 1])
    return [*claims, saving_claim("10 SKUs, 14 orders", "exact model on heuristic", 6.79, exact)]


def arm_exchange(inputs: ProtocolInput) -> Study:
    """Return the study of the thesis."""
    seeds = inputs.replicates(10, 3)
    return Study([partial(_replicate, inputs, seed, len(seeds)) for seed in seeds], _judge)
