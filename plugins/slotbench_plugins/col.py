"""Closest open location: the baseline of Pang and Chan (2017)."""

from slotbench import State
from slotbench._base.arrays import FloatArray, IntArray
from slotbench_plugins._by_rule import ByRule


class ClosestOpen(ByRule):
    """The free slot nearest the exit."""

    def rank(self, state: State, slots: IntArray) -> FloatArray:
        return state.layout.exit_distance[slots]
