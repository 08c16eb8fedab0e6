"""The base of the rules of thumb, which rank the free slots without regard to the SKU."""

from abc import abstractmethod

import numpy as np

from slotbench import State, WavePolicy
from slotbench._base.arrays import FloatArray, IntArray


class ByRule(WavePolicy):
    """Ties go to the slot nearest the exit, then to the lowest id."""

    def __init__(self) -> None:
        super().__init__()

    @abstractmethod
    def rank(self, state: State, slots: IntArray) -> FloatArray | IntArray:
        """A number for each slot; the lowest is taken first."""

    def place_wave(self, state: State) -> IntArray:
        nearest_first = state.layout.nearest_first
        free = nearest_first[state.free[nearest_first]]
        return free[np.argsort(self.rank(state, free), kind="stable")[: len(state.wave)]]
