"""A policy. Rank it with: slotbench run --plugin examples/my_policy.py -p my-farthest -p col"""

import slotbench


class Farthest(slotbench.Policy):
    """The free slot farthest from the exit."""

    def choose(self, state: slotbench.State) -> int:
        free = state.free_slots
        return int(free[state.layout.exit_distance[free].argmax()])


@slotbench.hookimpl
def slotbench_policies() -> dict[str, type]:
    return {"my-farthest": Farthest}
