"""Making orders cheaper to route many times: identical ones once, and a sample of the long ones."""

import dataclasses
from collections.abc import Iterable
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from slotbench._base.arrays import FloatArray, IntArray, random_stream
from slotbench._simulation.problem import Problem, merge_into_tours
from slotbench._simulation.tours import Tours
from slotbench._warehouse.orders import Orders

_SAMPLE_STEP, _MIN_SAMPLE = 16, 200  # every sixteenth order, if that makes at least so many
_STANDARD_ERRORS = 6


def distinct_orders(orders: Orders, weights: FloatArray | None = None) -> tuple[Orders, FloatArray]:
    """Merge the orders that have the same SKUs.

    Return the first order with each set of SKUs, in the order given, and the total weight of the
    orders that it stands for. `weights` says how many times each order counts, by default once.
    """
    # The sum of the SKUs' random 64-bit keys identifies a set, but for a negligible chance.
    keys = random_stream(0, "distinct").integers(1 << 64, size=orders.n_skus, dtype=np.uint64)
    sums = np.add.reduceat(keys[orders.skus], orders.offsets[:-1])
    _, first, same = np.unique(sums, return_index=True, return_inverse=True)
    by_time = np.argsort(first)
    return orders[first[by_time]], np.bincount(same, weights).astype(float)[by_time]


def shortest_slotting(
    problem: Problem, orders: Orders, slottings: Iterable[IntArray], weights: ArrayLike = 1
) -> IntArray:
    """Return the slotting with the shortest tours for these orders. In a tie, it is the first.

    Of many orders, a sample is routed first. A slotting that is behind by over six standard errors
    there is ruled out, so that a slow router routes all the orders only where the slottings are close.

    Parameters
    ----------
    problem : Problem
        Gives the layout, the router and the batching.
    orders : Orders
        The orders to route.
    slottings : iterable of ndarray
        At least one. Each holds the slot of every SKU.
    weights : array-like, default 1
        How many times each order counts.
    """
    left = list({each.tobytes(): each for each in slottings}.values())
    counts, sample = np.broadcast_to(weights, len(orders)), np.arange(0, len(orders), _SAMPLE_STEP)
    if len(left) > 1 and len(sample) >= _MIN_SAMPLE:
        metres = counts[sample] * [problem.tour_lengths(orders[sample], each) for each in left]
        behind = metres - metres[metres.sum(axis=1).argmin()]
        margin = _STANDARD_ERRORS * np.sqrt(np.square(behind).sum(axis=1))
        left = list(compress(left, behind.sum(axis=1) <= margin))
    if len(left) == 1:
        return left[0]
    return min(left, key=lambda each: (counts * problem.tour_lengths(orders, each)).sum().round(6))


class TourSample(NamedTuple):
    """Tours on which to value moves."""

    tours: Tours
    is_exact: bool  # whether a gain on them is that on the orders that they stand for
    passes: float  # how many times every SKU can be moved within the budget; about 1 or more


def sampled_tours(problem: Problem, orders: Orders, slot_of: IntArray, budget: float) -> TourSample:
    """Return tours on which moving every SKU once takes at most about `budget`.

    The budget is in the unit of `Problem.routing_cost`. A tour is routed again for each of its SKUs,
    so the long ones take most of it. If they do not all fit, each is kept with a probability that is
    inversely proportional to its cost, and counts for those left out.

    Batches by savings suit the slotting that they were formed under, so that nearly every move would
    appear to lose. Single orders stand in for them.
    """
    exact = problem.batch == 1 or problem.batching == "arrival"
    if exact and problem.batch > 1:
        orders = merge_into_tours(orders, problem.batches(orders, slot_of))
    orders, weights = distinct_orders(orders)
    costs = orders.sizes * problem.routing_cost(orders.sizes)
    if costs.sum() > budget:
        ascending = np.sort(costs)
        total_if_ceiling = ascending.cumsum() + ascending * np.arange(len(costs))[::-1]
        ceiling = np.interp(budget, [0, *total_if_ceiling], [0, *ascending])
        chance = np.minimum(ceiling / costs, 1)
        kept = np.flatnonzero(random_stream(0, "sample").random(len(costs)) < chance)
        kept = kept if len(kept) else np.array([costs.argmin()])
        orders, weights, exact = orders[kept], (weights / chance)[kept], False
    tours = Tours(dataclasses.replace(problem, batch=1), orders, slot_of, weights)
    return TourSample(tours, exact, max(budget / costs.sum(), 1))
