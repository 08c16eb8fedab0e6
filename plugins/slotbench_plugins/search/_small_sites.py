"""The last step of the search on a small problem, where the models of the tours are too coarse.

    as many times as the budget allows: anneal on the router's own tours    (_tour_annealer)
    keep the best slotting seen

Identical orders are routed once, and the budget allows for how slow the router is.
"""

import dataclasses

import numpy as np

from slotbench import Orders, Problem
from slotbench.kit import BoolArray, FloatArray, IntArray, distinct_orders, progress_step
from slotbench_plugins.search._neighbourhood import GROUP_SHARE, Neighbourhood
from slotbench_plugins.search._sample import training_orders
from slotbench_plugins.search._tour_annealer import TourAnnealer, evaluations_per_proposal

_BUDGET = 7.7e8  # evaluations at effort 1
# Proposals for each pair of a SKU and a slot: the fewest that are worth making, those of a full
# annealing, and the most. A shorter annealing starts cooler.
_MIN_PER_PAIR, _FULL_PER_PAIR, _MAX_PER_PAIR = 1, 60, 1100
_SCHEDULE = np.append(np.geomspace(0.6, 0.04, 30), [0, 0])  # times a typical change


def anneal_small_site(
    problem: Problem,
    orders: Orders,
    weights: FloatArray,
    slot_of: IntArray,
    n: Neighbourhood,
    effort: float,
    rng: np.random.Generator,
) -> IntArray:
    """Return the best slotting seen for these tours. It is `slot_of` if the problem is too large."""
    orders, weights = distinct_orders(orders, weights)
    zone = n.zone[slot_of[n.skus]]
    pairs = np.diff(n.slot_offsets)[zone].sum()
    evaluations_per_pass = pairs * evaluations_per_proposal(problem, orders)
    passes = effort * min(_BUDGET / evaluations_per_pass, _MAX_PER_PAIR)
    if passes < _MIN_PER_PAIR:
        return slot_of
    n = n.on(orders)._replace(group_share=GROUP_SHARE, near_share=0.0)  # every slot is near
    runs = max(int(passes / _FULL_PER_PAIR), 1)
    budget, scale = passes * evaluations_per_pass / runs, np.sqrt(min(passes / _FULL_PER_PAIR, 1))
    annealer = TourAnnealer(problem, orders, weights, slot_of, n.count_moved(slot_of))
    unit = scale * annealer.typical_change(n, budget / 20, rng)
    for run in range(runs):
        with progress_step(run / runs, (run + 1) / runs):
            annealer.anneal(n, unit, _SCHEDULE, budget, rng)
    return annealer.best


def anneal_on_real_tours(
    problem: Problem, slot_of: IntArray, usable: BoolArray, effort: float, rng: np.random.Generator
) -> IntArray:
    """Improve the slotting of a small site by annealing on the history's real tours.

    `Search` ends with this step by itself.

    Parameters
    ----------
    problem : Problem
        The warehouse, its router and its history, which must have at least one order.
    slot_of : IntArray of shape (skus,)
        The slot of every SKU to start from.
    usable : BoolArray of shape (slots,)
        The slots that may change.
    effort : float
        Scales the number of swaps tried.
    rng : numpy.random.Generator
        The source of all random choices.

    Returns
    -------
    IntArray of shape (skus,)
        The best slotting seen. It is `slot_of` itself if the effort does not allow a try for each
        SKU in each slot.
    """
    ranked = problem.history.most_ordered_first
    if not len(skus := ranked[usable[slot_of[ranked]]]):
        return slot_of
    orders, weights = training_orders(problem, 0.0, False, rng)
    problem = dataclasses.replace(problem, batch=1)
    n = Neighbourhood.of(problem, orders, skus, np.flatnonzero(usable))
    return anneal_small_site(problem, orders, weights.astype(float), slot_of, n, effort, rng)
