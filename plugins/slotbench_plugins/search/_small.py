"""On a very small site, lanes are too coarse a likeness of the router, and its tours are cheap."""

import numpy as np

from slotbench import Problem
from slotbench.kit import BoolArray, IntArray, Tours

_MOST_TRIES, _MOST_LINES = 20_000, 2e7  # at effort 1
_TRIES_A_PAIR = 30, 150  # fewer are not worth making, and more are not needed
_COOLINGS = 3


def refined(
    problem: Problem, slot_of: IntArray, usable: BoolArray, effort: float, rng: np.random.Generator
) -> IntArray:
    """`slot_of`, annealed on the history's real tours if every swap can be tried many times over."""
    history, slots = problem.history, np.flatnonzero(usable)
    pairs, lines_a_try = (
        len(slots) * (len(slots) - 1) // 2,
        2 * (history.sizes**2.0).sum() / len(slot_of),
    )
    tries = int(min(effort * min(_MOST_TRIES, _MOST_LINES / lines_a_try), _TRIES_A_PAIR[1] * pairs))
    if not 0 < _TRIES_A_PAIR[0] * pairs <= tries or len(history) < np.count_nonzero(
        history.frequency
    ):
        return slot_of
    tours, swaps = Tours(problem, history, slot_of), rng.choice(slots, (tries, 2)).tolist()
    changes = np.abs([tours.gain(*swap) for swap in swaps[:100]])
    typical = changes.sum(where=np.isfinite(changes)) / len(changes)
    heats = typical * np.geomspace(0.5, 0.02, tries // _COOLINGS + 1)
    best, saved_m = slot_of, 0.0  # against the best so far
    for swap, allowed in zip(
        swaps, np.resize(heats, tries) * rng.exponential(size=tries), strict=True
    ):
        if tours.gain(*swap) > -allowed:
            saved_m += tours.swap(*swap)
            if saved_m > 1e-6:
                best, saved_m = tours.slot_of.copy(), 0.0
    return best
