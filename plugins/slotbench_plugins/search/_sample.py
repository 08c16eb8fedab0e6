"""The weighted orders that the search is run on.

    take the latest orders of the history that fit in memory
    weight them geometrically by recency, the more steeply the more demand has shifted
    with smoothing: add smoothed copies
    if orders are batched: merge each batch into one order, several times over
    shuffle

A search on a sparse history would overfit pairs of SKUs that met by chance. In a smoothed copy, a share
of the lines get the SKU of a random other line, which keeps each SKU's turnover and a trace of its
pairs. Which orders share a batch is mostly chance too, so each copy batches them with other neighbours.
"""

import numpy as np

from slotbench import Orders, Problem
from slotbench.kit import IntArray

MIN_ORDERS_TO_SPLIT = 100  # with fewer, two parts of a history say too little about each other
_MAX_LINES = 1_200_000
_MAX_TABLE_ENTRIES = 300_000_000  # orders times groups, in the surrogate evaluator's table
_OLDEST_WEIGHT = 16
_MAX_RECENCY = 12  # the newest order's weight over the oldest's; the weights must fit in a byte
_SMOOTHED_COPIES = 8
_BATCHES_MIXED = 4  # an order may be delayed by up to this many batches to get other neighbours


def is_sparse_history(history: Orders) -> bool:
    """Return whether a history has too few orders to trust its pairs of SKUs.

    That is so if it has fewer orders than there are SKUs in them.
    """
    return len(history) < int(np.count_nonzero(history.frequency))


def training_orders(
    problem: Problem, smoothing: float, by_recency: bool, rng: np.random.Generator
) -> tuple[Orders, IntArray]:
    """Return shuffled orders, each of which is a whole tour, and a whole-number weight for each."""
    orders, copies = latest_orders(problem)
    drift = _drift(orders) if by_recency and len(orders) >= MIN_ORDERS_TO_SPLIT else 1
    recency = np.geomspace(1, drift, len(orders))
    weights = np.round(_OLDEST_WEIGHT * recency).astype(np.int64)
    parts = [orders, *(_smoothed(orders, smoothing, rng) for _ in range(copies * (smoothing > 0)))]
    orders, weights = Orders.join(parts), np.tile(weights, len(parts))
    if problem.batch > 1:
        orders, weights = _batched(orders, weights, problem.batch, rng)
    shuffled = rng.permutation(len(orders))
    return orders[shuffled], weights[shuffled]


def latest_orders(problem: Problem) -> tuple[Orders, int]:
    """Return the latest orders that fit in memory, and how many smoothed copies fit beside them."""
    history = problem.history
    # Each section and its two halves are groups of the surrogate, once for each weight class.
    groups = 3 * (problem.layout.section.max() + 1) * (problem.catalogue.weight_class.max() + 1)
    max_orders = max(_MAX_TABLE_ENTRIES // groups, 1)
    first = np.searchsorted(history.offsets[:-1], len(history.skus) - _MAX_LINES, "right") - 1
    orders = history[max(int(first), len(history) - max_orders, 0) :]
    room = min(_MAX_LINES // len(orders.skus), max_orders // len(orders)) - 1
    return orders, int(np.clip(room, 0, _SMOOTHED_COPIES))


def _smoothed(orders: Orders, smoothing: float, rng: np.random.Generator) -> Orders:
    replaced = rng.random(len(orders.skus)) < smoothing
    skus = np.where(replaced, rng.permutation(orders.skus), orders.skus)
    return Orders.from_lines(orders.line_orders, skus, n_skus=orders.n_skus)


def _batched(
    orders: Orders, weights: IntArray, batch: int, rng: np.random.Generator
) -> tuple[Orders, IntArray]:
    """Return an order for each batch, with its first order's weight, for several batchings.

    The first batching is by arrival, and the others delay each order at random.
    """
    parts, part_weights = [], []
    for copy in range(max(min(_MAX_LINES // len(orders.skus), batch), 1)):
        delays = rng.random(len(orders)) * _BATCHES_MIXED * batch * (copy > 0)
        sequence = np.argsort(np.arange(len(orders)) + delays, kind="stable")
        tour_of_line = np.argsort(sequence)[orders.line_orders] // batch
        parts.append(Orders.from_lines(tour_of_line, orders.skus, n_skus=orders.n_skus))
        part_weights.append(weights[sequence[::batch]])
    return Orders.join(parts), np.concatenate(part_weights)


def _drift(orders: Orders) -> float:
    """Return the mean over SKUs of `(early - late)**2 / (early + late)`, from 1 to `_MAX_RECENCY`.

    `early` and `late` are a SKU's lines in each half of the orders. Steady demand gives about 1.
    """
    early = np.bincount(orders.skus[: len(orders.skus) // 2], minlength=orders.n_skus)
    seen = orders.frequency > 0
    dispersion = np.square(2 * early - orders.frequency)[seen] / orders.frequency[seen]
    return float(np.clip(dispersion.mean(), 1, _MAX_RECENCY))
