"""The old name of `rollout`."""  # TEMPORARY

from slotbench._simulation.rollout import Rehearsal

__all__ = ["Rehearsal"]
