"""Longest open location, a rule of thumb listed by Chiang et al. (2011)."""

from slotbench import State
from slotbench._base.arrays import IntArray
from slotbench_plugins._by_rule import ByRule


class LongestOpen(ByRule):
    """The slot that has been free the longest."""

    def rank(self, state: State, slots: IntArray) -> IntArray:
        return state.open_since[slots]
