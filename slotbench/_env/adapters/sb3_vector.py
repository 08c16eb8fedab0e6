"""The compiled vector env, in the form that Stable-Baselines3 expects."""

import time
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import VecEnv

from slotbench._base.errors import InputError
from slotbench._env.base.sources import LeaderboardSource
from slotbench._env.training.vector import PutAwayTrainVectorEnv
from slotbench._plugins.lookup import ScenarioLike


class TrainVecEnv(VecEnv):  # type: ignore[misc, unused-ignore]
    """Episodes of `PutAwayTrain-v0` as a Stable-Baselines3 `VecEnv`, stepped in compiled code.

    Each episode's return and length are reported as a `Monitor` reports them. With `split="test"`,
    the envs share out the leaderboard's instances, and repeat none.

    Parameters
    ----------
    scenario : str, path, Scenario or a list of them, default "grocery-live"
        The envs take the scenarios of a list in turn. It must not be longer than `n_envs`.
    n_envs : int, default 8
        The number of episodes that run side by side.
    **arguments
        The other arguments of `PutAwayTrain-v0`: `offers`, `reward`, `split` and `render_mode`.

    Raises
    ------
    InputError
        If an argument is not valid.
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
            if isinstance(env._source, LeaderboardSource):
                env._source.first, env._source.stride = i, n_envs
        super().__init__(n_envs, vector.single_observation_space, vector.single_action_space)
        self._returns, self._lengths = np.zeros(n_envs), np.zeros(n_envs, np.int64)
        self._began = time.monotonic()
        self._next_seeds: Sequence[int | None] | None = None

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """Give env `i` the seed `seed + i` at the next reset, and return those seeds.

        Parameters
        ----------
        seed : int, optional
            The first env's seed. The default is a random one.

        Returns
        -------
        list of int
            The seed of each env.
        """
        self._next_seeds = seeds = super().seed(seed)
        return seeds

    def reset(self) -> Any:
        """Start a new episode in every env, and return the observations.

        Returns
        -------
        FloatArray of shape (n_envs, offers, columns)
            The first observations. Their infos are in `reset_infos`.
        """
        observations, infos = self._vector.reset(seed=self._next_seeds)
        self.reset_infos, self._next_seeds = _by_env(infos), None
        self._returns[:] = self._lengths[:] = 0
        return observations

    def step_async(self, actions: Any) -> None:
        """Store the index of an offer for each env, for `step_wait`.

        Parameters
        ----------
        actions : array of int, of shape (n_envs,)
            The actions.
        """
        self._actions = actions

    def step_wait(self) -> Any:
        """Take the stored actions, and reset the episodes that end.

        Returns
        -------
        observations, rewards, dones, infos
            As in Stable-Baselines3. The rewards are in metres.

        Raises
        ------
        IllegalSlotError
            If an action is not the index of an offer.
        """
        observations, rewards, ended, _, batched = self._vector.step(self._actions)
        infos = _by_env(batched)
        self._returns += rewards
        self._lengths += 1
        for i in np.flatnonzero(ended).tolist():
            self.reset_infos[i], infos[i] = infos[i], _by_env(batched["final_info"])[i]
            infos[i]["episode"] = {
                "r": float(self._returns[i]),
                "l": int(self._lengths[i]),
                "t": time.monotonic() - self._began,
            }
            infos[i] |= {
                "terminal_observation": batched["final_obs"][i],
                "TimeLimit.truncated": False,
            }
            self._returns[i] = self._lengths[i] = 0
        return observations, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        """Close the envs."""
        self._vector.close()

    def get_images(self) -> Any:
        """Return each env's rendering."""
        return self._vector.render()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        """Return an attribute of the single envs.

        Parameters
        ----------
        attr_name : str
            The attribute, such as `state` or `offers`.
        indices : int or iterable of int, optional
            The envs to ask. The default is all of them.

        Returns
        -------
        list
            Its value in each env.

        Raises
        ------
        AttributeError
            If the envs have no such attribute.
        """
        # The masks are asked for at every step, and do not depend on the state.
        envs = self._vector._envs if attr_name == "action_masks" else self._vector.envs
        return [getattr(envs[i], attr_name) for i in self._selected(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        """Raise `InputError`, since the envs cannot be changed."""
        raise InputError("The episodes of a TrainVecEnv cannot be changed. Make another.")

    def env_method(
        self, method_name: str, *method_args: Any, indices: Any = None, **method_kwargs: Any
    ) -> list[Any]:
        """Call a method of the single envs.

        Parameters
        ----------
        method_name : str
            The method, such as `action_masks`.
        *method_args, **method_kwargs
            Its arguments.
        indices : int or iterable of int, optional
            The envs to ask. The default is all of them.

        Returns
        -------
        list
            Its result in each env.

        Raises
        ------
        InputError
            If the method is `step` or `reset`.
        """
        if method_name in ("step", "reset"):
            raise InputError(
                f"The episodes of a TrainVecEnv go together. Call its own {method_name}."
            )
        return [
            method(*method_args, **method_kwargs) for method in self.get_attr(method_name, indices)
        ]

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        """Return whether the single envs have a wrapper, which they never do.

        Parameters
        ----------
        wrapper_class : type
            Ignored.
        indices : int or iterable of int, optional
            The envs to ask. The default is all of them.

        Returns
        -------
        list of bool
            False for each env.
        """
        return [False for _ in self._selected(indices)]

    def _selected(self, indices: int | Iterable[int] | None) -> Iterable[int]:
        if indices is None:
            return range(self.num_envs)
        return indices if isinstance(indices, Iterable) else [indices]


def _by_env(infos: dict[str, Any]) -> list[dict[str, Any]]:
    """Turn Gymnasium's dict of arrays into a dict for each env."""
    keys = [key for key in infos if not key.startswith(("_", "final_"))]
    return [
        dict(zip(keys, row, strict=True))
        for row in zip(*(infos[key].tolist() for key in keys), strict=True)
    ]
