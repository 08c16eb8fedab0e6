"""The compiled vector env, in the form that Stable-Baselines3 expects."""

import time
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers import TimeLimit
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv

from slotbench._env.training.env import PutAwayTrainEnv
from slotbench._env.training.vector import PutAwayTrainVectorEnv
from slotbench._plugins.lookup import ScenarioLike


class TrainVecEnv(VecEnv):  # type: ignore[misc, unused-ignore]
    """Episodes of `PutAwayTrain-v0` as a Stable-Baselines3 `VecEnv`, stepped in compiled code.

    Each episode's return and length are reported as a `Monitor` reports them. With `split="test"`,
    the envs share out the leaderboard's instances, and repeat none. With `split="validation"`, they
    share out the validation instances, so that an evaluation of five episodes plays each once.

    Parameters
    ----------
    scenario : str, path, Scenario or a list of them, default "grocery-live"
        The envs take the scenarios of a list in turn. It must not be longer than `n_envs`.
    n_envs : int, default 8
        The number of episodes that run side by side.
    **arguments
        `max_episode_steps`, and the other arguments of `PutAwayTrain-v0`: `offers`, `reward`,
        `split`, `render_mode`, `refit`, `observation` and `max_skus`.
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
            env._source.share_out(i, n_envs)
        super().__init__(n_envs, vector.single_observation_space, vector.single_action_space)
        self.metadata = dict(vector._envs[0].metadata)
        self._wrappers = [Monitor, TimeLimit] if vector._limit < np.inf else [Monitor]
        self._returns, self._lengths = np.zeros(n_envs), np.zeros(n_envs, np.int64)
        self._began = time.monotonic()
        self._next_seeds: Sequence[int | None] | None = None

    @property
    def envs(self) -> list[PutAwayTrainEnv]:
        """The single envs, which may be inspected and changed, but not stepped or reset.

        From the first use on they are brought up to date at every step, which is slower.
        """
        return self._vector.envs

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """Give env `i` the seed `seed + i` at the next reset, and return those seeds."""
        self._next_seeds = seeds = super().seed(seed)
        return seeds

    def reset(self) -> Any:
        """Start a new episode in every env, and return the observations."""
        observations, infos = self._vector.reset(seed=self._next_seeds)
        self.reset_infos, self._next_seeds = _by_env(infos), None
        self._returns[:] = self._lengths[:] = 0
        return observations

    def step_async(self, actions: Any) -> None:
        """Store the index of an offer for each env, for `step_wait`."""
        self._actions = actions

    def step_wait(self) -> Any:
        """Take the stored actions, and reset the episodes that end. The rewards are in metres.

        Raises `IllegalSlotError` if an action is not the index of an offer.
        """
        observations, rewards, terminated, truncated, batched = self._vector.step(self._actions)
        infos, ended = _by_env(batched), terminated | truncated
        self._returns += rewards
        self._lengths += 1
        final_infos = _by_env(batched.get("final_info", {}))
        for i in ended.nonzero()[0].tolist():
            self.reset_infos[i], infos[i] = infos[i], final_infos[i]
            infos[i]["episode"] = {
                "r": round(float(self._returns[i]), 6),
                "l": int(self._lengths[i]),
                "t": round(time.monotonic() - self._began, 6),
            }
            infos[i]["terminal_observation"] = batched["final_obs"][i]
            self._returns[i] = self._lengths[i] = 0
        for info, cut_short in zip(infos, (truncated & ~terminated).tolist(), strict=True):
            info["TimeLimit.truncated"] = cut_short
        return observations, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        """Close the envs."""
        self._vector.close()

    def get_images(self) -> Any:
        """Return each env's picture. Unless `render_mode` is `rgb_array`, warn and give None."""
        if self.render_mode != "rgb_array":
            warnings.warn(
                f"Images need render_mode='rgb_array', not {self.render_mode!r}.", stacklevel=2
            )
            return [None] * self.num_envs
        return list(self._vector.render())

    def has_attr(self, attr_name: str) -> bool:
        """Return whether all the single envs have an attribute, without reading it."""
        return all(
            attr_name in vars(env) or hasattr(type(env), attr_name) for env in self._vector._envs
        )

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        """Return an attribute of the single envs, such as `state` or `offers`."""
        return self._vector._read(attr_name, self._selected(indices))

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        """Set an attribute of the single envs, such as `reward` or `refit`."""
        for i in self._selected(indices):
            self._vector._write(attr_name, i, value)

    def env_method(
        self, method_name: str, *method_args: Any, indices: Any = None, **method_kwargs: Any
    ) -> list[Any]:
        """Call a method of the single envs. Calling `step` or `reset` raises `InputError`."""
        return self._vector._read(
            method_name, self._selected(indices), (method_args, method_kwargs)
        )

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        """Report each env as wrapped in a `Monitor`, and with `max_episode_steps` in a `TimeLimit`."""
        wrapped = any(issubclass(each, wrapper_class) for each in self._wrappers)
        return [wrapped for _ in self._selected(indices)]

    def _selected(self, indices: int | Iterable[int] | None) -> Iterable[int]:
        """Return the indices as numbers from 0. Negative ones count from the end."""
        every = range(self.num_envs)
        if indices is None:
            return every
        return [every[i] for i in (indices if isinstance(indices, Iterable) else [indices])]


def _by_env(infos: dict[str, Any]) -> list[dict[str, Any]]:
    """Turn Gymnasium's dict of arrays into a dict for each env."""
    keys = [key for key in infos if not key.startswith(("_", "final_"))]
    return [
        dict(zip(keys, row, strict=True))
        for row in zip(*(infos[key].tolist() for key in keys), strict=True)
    ]
