"""For Stable-Baselines3: the network that suits the task, and the vector env in its form."""

from slotbench._base.errors import need_extra

need_extra("rl", "sb3_contrib", "slotbench.sb3")

from slotbench._env.adapters.sb3_policy import SharedSlotPolicy  # noqa: E402
from slotbench._env.adapters.sb3_vector import TrainVecEnv  # noqa: E402

__all__ = ["SharedSlotPolicy", "TrainVecEnv"]
