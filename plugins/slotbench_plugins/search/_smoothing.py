"""Choosing how much to smooth a history, by validation on its latest orders.

    for each candidate, from no smoothing to much:
        slot the warehouse by a short search on the earlier orders
        route the latest orders
    keep the candidate with the shortest tours

A history that is too short to validate on is not smoothed.
"""

import dataclasses

import numpy as np

from slotbench import Problem
from slotbench.kit import progress_step
from slotbench_plugins.search._sample import MIN_ORDERS_TO_SPLIT, latest_orders
from slotbench_plugins.search._search import Search
from slotbench_plugins.search._starts import best_of, by_turnover

_CANDIDATES = 0.0, 0.4, 0.8
_VALIDATION_SHARE = 0.25
_AMPLE_ORDERS_PER_SKU = 4  # with more, smoothing is not tried
_EFFORT_SHARE = 0.1  # of the search itself, for each candidate


def choose_smoothing(problem: Problem, effort: float, rng: np.random.Generator) -> float:
    """Choose the `smoothing` of a `Search`, from 0 to 1, on a split of the history.

    The history must have at least one order. `effort` is that of the search itself, and the trial
    searches take a fraction of it.
    """
    history = problem.history
    held_out = int(_VALIDATION_SHARE * len(history))
    is_ample = len(history) > _AMPLE_ORDERS_PER_SKU * np.count_nonzero(history.frequency)
    if is_ample or len(history) < MIN_ORDERS_TO_SPLIT or not latest_orders(problem)[1]:
        return 0.0
    earlier = dataclasses.replace(
        problem, history=history[:-held_out], batching="arrival", capacity=None
    )
    start, usable = best_of(earlier, by_turnover(earlier)), np.ones(problem.layout.n_slots, bool)
    metres: dict[float, float] = {}
    for i, smoothing in enumerate(_CANDIDATES):
        with progress_step(i / len(_CANDIDATES), (i + 1) / len(_CANDIDATES)):
            found = Search(earlier, _EFFORT_SHARE * effort, rng, smoothing).reslot_all(
                start, usable
            )
        metres[smoothing] = earlier.tour_lengths(history[-held_out:], found).sum()
    return min(_CANDIDATES, key=metres.__getitem__)
