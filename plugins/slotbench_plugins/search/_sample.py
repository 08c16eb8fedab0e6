"""The orders that the search is run on.

They are the latest of the history, the recent ones weighing more as far as demand has shifted. With
fewer orders than SKUs a search would learn their accidents, so blurred copies are mixed in: most of
their lines are dealt out afresh, which keeps each SKU's turnover and a trace of its pairs.

Where orders share tours, each batch is one order here. Which orders meet is mostly chance, so they are
batched several times over, each time with other neighbours.
"""

import numpy as np

from slotbench import Orders, Problem
from slotbench.kit import IntArray

_MOST_LINES = 1_200_000
_MOST_CELLS = 300_000_000  # orders times lanes
_OLDEST_WEIGHT, _MOST_RECENCY = 16, 12  # the newest order weighs at most 12 times the oldest
_COPIES, _BLUR = 8, 0.8
_BATCHES_MIXED = 4  # how far an order may stray to find them


def is_scant(history: Orders) -> bool:
    return len(history) < int(np.count_nonzero(history.frequency))


def training_orders(problem: Problem, rng: np.random.Generator) -> tuple[Orders, IntArray]:
    """Shuffled orders, and a weight for each."""
    history, layout = problem.history, problem.layout
    lanes = 3 * (layout.section.max() + 1) * (problem.catalogue.weight_class.max() + 1)
    most_orders = max(_MOST_CELLS // lanes, 1)
    within_lines = (
        np.searchsorted(history.offsets[:-1], len(history.skus) - _MOST_LINES, "right") - 1
    )
    orders = history[max(int(within_lines), len(history) - most_orders, 0) :]
    weights = np.round(_OLDEST_WEIGHT * np.geomspace(1, _drift(orders), len(orders))).astype(
        np.int64
    )
    room = min(_MOST_LINES // len(orders.skus), most_orders // len(orders)) - 1
    parts = [orders]
    for _ in range(min(_COPIES, room) if is_scant(history) else 0):
        dealt = rng.random(len(orders.skus)) < _BLUR
        skus = np.where(dealt, rng.permutation(orders.skus), orders.skus)
        parts.append(Orders.from_lines(orders.line_orders, skus, n_skus=orders.n_skus))
    orders = Orders.join(parts)
    weights = np.tile(weights, len(parts))
    if problem.batch > 1:
        copies = min(_MOST_LINES // len(orders.skus), problem.batch)
        orders, weights = _batched(orders, weights, problem.batch, max(copies, 1), rng)
    shuffled = rng.permutation(len(orders))
    return orders[shuffled], weights[shuffled]


def _batched(
    orders: Orders, weights: IntArray, batch: int, copies: int, rng: np.random.Generator
) -> tuple[Orders, IntArray]:
    parts, their_weights = [], []
    for copy in range(copies):
        strayed = np.arange(len(orders)) + rng.random(len(orders)) * _BATCHES_MIXED * batch * (
            copy > 0
        )
        turns = np.argsort(strayed, kind="stable")
        tours = np.argsort(turns)[orders.line_orders] // batch
        parts.append(Orders.from_lines(tours, orders.skus, n_skus=orders.n_skus))
        their_weights.append(weights[turns[::batch]])
    return Orders.join(parts), np.concatenate(their_weights)


def _drift(orders: Orders) -> float:
    """How many times more the two halves differ in turnover than chance would have them."""
    early = np.bincount(orders.skus[: len(orders.skus) // 2], minlength=orders.n_skus)
    seen = orders.frequency > 0
    dispersion = np.square(2 * early - orders.frequency)[seen] / orders.frequency[seen]
    return float(np.clip(dispersion.mean(), 1, _MOST_RECENCY))
