"""The compiled vector env, in the form that Stable-Baselines3 expects."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import VecEnv

from slotbench._base.errors import InputError
from slotbench._env.base.episodes import BoardDraws
from slotbench._env.training.vector import PutAwayTrainVectorEnv
from slotbench._plugins.lookup import ScenarioLike


class TrainVecEnv(VecEnv):  # type: ignore[misc, unused-ignore]
    """`n_envs` episodes of `PutAwayTrain-v0`, whose other arguments it takes, stepped in compiled code.

    `scenario` may be a list, which the episodes take in turn. Returns and lengths are reported as a
    `Monitor` reports them. With `split="test"`, they share out the instances, and repeat none.
    """

    def __init__(
        self,
        scenario: ScenarioLike | Sequence[ScenarioLike] = "grocery-live",
        n_envs: int = 8,
        **arguments: Any,
    ) -> None:
        self._vector = vector = PutAwayTrainVectorEnv(
            n_envs, scenario, AutoresetMode.SAME_STEP, **arguments
        )
        for i, env in enumerate(vector._envs):
            if isinstance(env._source, BoardDraws):
                env._source.first, env._source.stride = i, n_envs
        super().__init__(n_envs, vector.single_observation_space, vector.single_action_space)
        self._totals, self._began = np.zeros((2, n_envs)), time.monotonic()  # returns and lengths

    def reset(self) -> Any:
        observations, infos = self._vector.reset(seed=self._seeds)
        self._reset_seeds()
        self._reset_options()
        self.reset_infos, self._totals[:] = _by_env(infos), 0
        return observations

    def step_async(self, actions: Any) -> None:
        self._actions = actions

    def step_wait(self) -> Any:
        observations, rewards, ended, _, batched = self._vector.step(self._actions)
        infos = _by_env(batched)
        self._totals[0] += rewards
        self._totals[1] += 1
        for i in np.flatnonzero(ended).tolist():
            self.reset_infos[i], infos[i] = infos[i], _by_env(batched["final_info"])[i]
            returned, steps = self._totals[:, i].tolist()
            infos[i]["episode"] = {
                "r": returned,
                "l": int(steps),
                "t": time.monotonic() - self._began,
            }
            infos[i] |= {
                "terminal_observation": batched["final_obs"][i],
                "TimeLimit.truncated": False,
            }
            self._totals[:, i] = 0
        return observations, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self._vector.close()

    def get_images(self) -> Any:
        return self._vector.render()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        # The masks are asked for at every step, and do not depend on the state.
        envs = self._vector._envs if attr_name == "action_masks" else self._vector.envs
        return [getattr(envs[i], attr_name) for i in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        raise InputError("The episodes of a TrainVecEnv cannot be changed. Make another.")

    def env_method(
        self, method_name: str, *method_args: Any, indices: Any = None, **method_kwargs: Any
    ) -> list[Any]:
        if method_name in ("step", "reset"):
            raise InputError(
                f"The episodes of a TrainVecEnv go together. Call its own {method_name}."
            )
        return [
            method(*method_args, **method_kwargs) for method in self.get_attr(method_name, indices)
        ]

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]


def _by_env(infos: dict[str, Any]) -> list[dict[str, Any]]:
    keys = [key for key in infos if not key.startswith(("_", "final_"))]
    return [
        dict(zip(keys, row, strict=True))
        for row in zip(*(infos[key].tolist() for key in keys), strict=True)
    ]
