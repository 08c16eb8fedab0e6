"""A policy network and a compiled vector env, for Stable-Baselines3."""

from slotbench._base.errors import need_extra

need_extra("rl", "sb3_contrib", "slotbench.sb3")

from slotbench._env.adapters.sb3_vector import TrainVecEnv  # noqa: E402
from slotbench._env.sb3_policy import SharedSlotPolicy  # noqa: E402

__all__ = ["SharedSlotPolicy", "TrainVecEnv"]
