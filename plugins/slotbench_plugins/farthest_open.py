"""Farthest open location, a rule of thumb listed by Chiang et al. (2011)."""

from slotbench import State
from slotbench._base.arrays import FloatArray, IntArray
from slotbench_plugins._by_rule import ByRule


class FarthestOpen(ByRule):
    """The free slot farthest from the exit."""

    def rank(self, state: State, slots: IntArray) -> FloatArray:
        return -state.layout.exit_distance[slots]
