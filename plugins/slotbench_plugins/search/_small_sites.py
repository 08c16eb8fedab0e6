"""Annealing on the router's own tours, for sites of a few dozen slots.

On so small a site the surrogate is too coarse, and the real tours are cheap.

    for each of three cooling runs, and each temperature in it:
        swap two random slots, by the Metropolis rule on the history's real tours
    return the best slotting seen
"""

import numpy as np

from slotbench import Problem
from slotbench.kit import BoolArray, IntArray, Tours
from slotbench_plugins.search._sample import is_sparse_history

_MAX_TRIES, _MAX_LINES_ROUTED = 20_000, 2e7  # at effort 1
_MIN_TRIES_PER_PAIR, _MAX_TRIES_PER_PAIR = 30, 150  # of slots
_COOLING_RUNS = 3


def anneal_on_real_tours(
    problem: Problem, slot_of: IntArray, usable: BoolArray, effort: float, rng: np.random.Generator
) -> IntArray:
    """Improve the slotting of a very small site by annealing on the history's real tours.

    Parameters
    ----------
    problem : Problem
        The warehouse, its router and its history, which must have at least one order.
    slot_of : IntArray of shape (skus,)
        The slot of every SKU to start from.
    usable : BoolArray of shape (slots,)
        The slots that may change.
    effort : float
        Scales the number of swaps tried, which is at most 20,000 at effort 1.
    rng : numpy.random.Generator
        The source of all random choices.

    Returns
    -------
    IntArray of shape (skus,)
        The best slotting seen. It is `slot_of` itself if the history is sparse, or if the effort
        does not allow 30 tries for each pair of usable slots.
    """
    history, slots = problem.history, np.flatnonzero(usable)
    pairs = len(slots) * (len(slots) - 1) // 2
    lines_per_try = 2 * (history.sizes**2.0).sum() / len(slot_of)
    affordable = effort * min(_MAX_TRIES, _MAX_LINES_ROUTED / lines_per_try)
    tries = int(min(affordable, _MAX_TRIES_PER_PAIR * pairs))
    if not 0 < _MIN_TRIES_PER_PAIR * pairs <= tries or is_sparse_history(history):
        return slot_of

    tours, swaps = Tours(problem, history, slot_of), rng.choice(slots, (tries, 2)).tolist()
    changes = np.abs([tours.gain(*swap) for swap in swaps[:100]])  # infinite across zones
    typical_change = changes.sum(where=np.isfinite(changes)) / len(changes)
    one_run = typical_change * np.geomspace(0.5, 0.02, tries // _COOLING_RUNS + 1)
    thresholds = np.resize(one_run, tries) * rng.exponential(size=tries)
    best, saved_m = slot_of, 0.0  # saved against the best so far
    for swap, threshold in zip(swaps, thresholds, strict=True):
        if tours.gain(*swap) > -threshold:
            saved_m += tours.swap(*swap)
            if saved_m > 1e-6:
                best, saved_m = tours.slot_of.copy(), 0.0
    return best
