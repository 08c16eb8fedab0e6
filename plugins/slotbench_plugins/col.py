"""Closest open location: the baseline of Pang and Chan (2017)."""

import numpy as np

from slotbench import AnyLayout, State, WavePolicy, hookimpl
from slotbench.kit import FloatArray, FreeSlots, IntArray


class ClosestOpen(WavePolicy):
    """The free slot nearest the exit."""

    _layout: AnyLayout | None = None  # whose free slots are listed

    def __init__(self) -> None:
        super().__init__()

    def rank(self, state: State, slots: IntArray) -> FloatArray | IntArray:
        """Return a score for each of the free `slots`. Subclasses override this to define other rules.

        The lowest score is taken first, and ties go to the slot nearest the exit.
        """
        return state.layout.exit_distance[slots]

    _fixed_rank = rank  # a score that never changes, so that the slots are sorted by it only once

    def place_wave(self, state: State) -> IntArray:
        return self._lowest(state, len(state.wave))

    def _lowest(self, state: State, count: int) -> IntArray:
        """Return the `count` free slots with the lowest scores, in order, or all if there are fewer."""
        is_fixed = type(self).rank is type(self)._fixed_rank
        if self._layout is not state.layout:
            order = state.layout.nearest_first
            if is_fixed:
                order = order[np.argsort(self.rank(state, order), kind="stable")]
            self._layout, self._free = state.layout, FreeSlots(state.layout, order)
        if is_fixed:
            return self._free.at(state, slice(count))
        free = self._free.at(state, slice(None))
        scores, last = np.asarray(self.rank(state, free)), min(count, len(free)) - 1
        worst = np.partition(scores, last)[last]
        best = np.append(np.flatnonzero(scores < worst), np.flatnonzero(scores == worst)[:count])
        return free[best[np.argsort(scores[best], kind="stable")[:count]]]


@hookimpl
def slotbench_policies() -> dict[str, type]:
    return {"col": ClosestOpen}
