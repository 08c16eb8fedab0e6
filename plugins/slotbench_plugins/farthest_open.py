"""Farthest open location, a rule of thumb listed by Chiang et al. (2011)."""

from slotbench import State, hookimpl
from slotbench.kit import FloatArray, IntArray
from slotbench_plugins.col import ClosestOpen


class FarthestOpen(ClosestOpen):
    """The free slot farthest from the exit."""

    def rank(self, state: State, slots: IntArray) -> FloatArray:
        return -state.layout.exit_distance[slots]

    _fixed_rank = rank


@hookimpl
def slotbench_policies() -> dict[str, type]:
    return {"farthest-open": FarthestOpen}
