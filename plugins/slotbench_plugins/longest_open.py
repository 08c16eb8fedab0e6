"""Longest open location, a rule of thumb listed by Chiang et al. (2011)."""

from slotbench import State, hookimpl
from slotbench.kit import IntArray
from slotbench_plugins.col import ClosestOpen


class LongestOpen(ClosestOpen):
    """The slot that has been free the longest."""

    def rank(self, state: State, slots: IntArray) -> IntArray:
        return state.open_since[slots]


@hookimpl
def slotbench_policies() -> dict[str, type]:
    return {"longest-open": LongestOpen}
