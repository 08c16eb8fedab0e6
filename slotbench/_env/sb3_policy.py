"""The module path under which saved Stable-Baselines3 models refer to `SharedSlotPolicy`."""

from slotbench._env.adapters.sb3_policy import SharedSlotPolicy

__all__ = ["SharedSlotPolicy"]
