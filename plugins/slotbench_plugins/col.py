"""Closest open location: the baseline of Pang and Chan (2017)."""

import numpy as np

from slotbench import State, WavePolicy, hookimpl
from slotbench.kit import FloatArray, IntArray


class ClosestOpen(WavePolicy):
    """The free slot nearest the exit."""

    def __init__(self) -> None:
        super().__init__()

    def rank(self, state: State, slots: IntArray) -> FloatArray | IntArray:
        """Return a score for each of the free `slots`. Subclasses override this to define other rules.

        The lowest score is taken first, and ties go to the slot nearest the exit.
        """
        return state.layout.exit_distance[slots]

    def place_wave(self, state: State) -> IntArray:
        nearest_first = state.layout.nearest_first
        free = nearest_first[state.free[nearest_first]]
        return free[np.argsort(self.rank(state, free), kind="stable")[: len(state.wave)]]


@hookimpl
def slotbench_policies() -> dict[str, type]:
    return {"col": ClosestOpen}
