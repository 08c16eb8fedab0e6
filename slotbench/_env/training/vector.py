"""Many episodes of `PutAwayTrain-v0`, stepped in one compiled call.

The kernel goes through a wave by itself. An episode's simulator is given the wave's slots only when
the wave is complete, or when someone asks to see the episode.
"""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from slotbench._base.arrays import EMPTY, BoolArray, FloatArray
from slotbench._base.errors import IllegalSlotError, InputError, check_choice, check_whole
from slotbench._env.training.env import PutAwayTrainEnv
from slotbench._env.training.offers import WaveBatch
from slotbench._plugins.lookup import ScenarioLike, load_scenario
from slotbench._simulation.simulator import Simulator

_Infos = dict[str, Any]
_INFO_TYPES = dict.fromkeys(("sku", "orders", "seed", "replay"), np.int64) | dict.fromkeys(
    ("pick_m", "putaway_m"), np.float64
)


class PutAwayTrainVectorEnv(VectorEnv[Any, Any, Any]):
    """A vector env that gives the same results as a sync vector env of `PutAwayTrain-v0`, faster.

    Parameters
    ----------
    num_envs : int, default 1
        The number of episodes that run side by side.
    scenario : str, path, Scenario or a list of them, default "grocery-live"
        The envs take the scenarios of a list in turn. It must not be longer than `num_envs`.
    autoreset_mode : AutoresetMode or str, default AutoresetMode.NEXT_STEP
        When an episode that has ended is reset, as in Gymnasium.
    **arguments
        The other arguments of `PutAwayTrain-v0`.

    Raises
    ------
    InputError
        If an argument is not valid.
    """

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioLike | Sequence[ScenarioLike] = "grocery-live",
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **arguments: Any,
    ) -> None:
        self.num_envs = count = check_whole("num_envs", num_envs, 1)
        modes: dict[Any, AutoresetMode] = {mode.value: mode for mode in AutoresetMode}
        mode = getattr(autoreset_mode, "value", autoreset_mode)
        check_choice("autoreset_mode", mode, modes)
        listed: Any = scenario if isinstance(scenario, list | tuple) else [scenario]
        if not 0 < len(listed) <= count:
            raise InputError(
                f"Give from 1 to {count} scenarios for {count} envs, not {len(listed)}."
            )
        loaded = [load_scenario(each) for each in listed]
        self._envs = [PutAwayTrainEnv(loaded[i % len(loaded)], **arguments) for i in range(count)]

        first, self._mode = self._envs[0], modes[mode]
        self.metadata = {**first.metadata, "autoreset_mode": self._mode}
        self.columns, self.render_mode = first.columns, first.render_mode
        self.single_action_space = first.action_space
        self.single_observation_space = first.observation_space
        self.action_space = batch_space(first.action_space, count)
        self.observation_space = batch_space(first.observation_space, count)

        self._batch = WaveBatch(count, len(first.action_masks()))
        self._infos = {key: np.zeros(count, kind) for key, kind in _INFO_TYPES.items()}
        self._steps_to_sync = np.zeros(count, np.int64)  # until each simulator must be updated
        self._ended, self._indices = np.zeros(count, bool), np.arange(count)

    @property
    def envs(self) -> list[PutAwayTrainEnv]:
        """The single envs, brought up to date. They may be inspected, but must not be stepped."""
        for i, env in enumerate(self._envs):
            if env._running is not None and not self._ended[i]:
                self._batch.sync(i, cast(Simulator, env._running))
                env._offered = self._batch.offered(i)
        return self._envs

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[FloatArray, _Infos]:
        """Start new episodes.

        Parameters
        ----------
        seed : int or list, optional
            A seed for each env. Given one number, env `i` gets `seed + i`.
        options : dict, optional
            With the key `reset_mask`, only the envs where that array is true are reset.

        Returns
        -------
        observations, infos
            Batched as in Gymnasium.

        Raises
        ------
        InputError
            If the seeds or the mask do not have one entry for each env.
        """
        seeds: Any = seed
        if seed is None or isinstance(seed, int | np.integer):
            seeds = [None if seed is None else int(seed) + i for i in range(self.num_envs)]
        chosen = np.asarray((options or {}).get("reset_mask", np.ones(self.num_envs)), bool)
        if len(seeds) != self.num_envs or chosen.shape != (self.num_envs,):
            raise InputError(
                f"seed and reset_mask must have one entry for each of the {self.num_envs} envs."
            )
        for i in np.flatnonzero(chosen).tolist():
            self._restart(i, seeds[i])
        return self._batch.rows.copy(), self._batched_infos(chosen)

    def step(self, actions: Any) -> tuple[FloatArray, FloatArray, BoolArray, BoolArray, _Infos]:
        """Put each episode's arrival in one of its offers.

        Parameters
        ----------
        actions : array of int, of shape (num_envs,)
            The index of the offer that each episode takes.

        Returns
        -------
        observations, rewards, terminated, truncated, infos
            Batched as in Gymnasium. The rewards are in metres, and nothing is ever truncated.

        Raises
        ------
        IllegalSlotError
            If an action is not the index of an offer.
        gymnasium.error.ResetNeeded
            If an episode has not begun, or has ended while autoreset is disabled.
        """
        batch, restarting = self._batch, self._ended.nonzero()[0].tolist()
        chosen = self._indices, self._checked(actions)
        if len(batch) < self.num_envs or (restarting and self._mode is AutoresetMode.DISABLED):
            raise ResetNeeded("Call reset() first, for every episode that has ended or not begun.")
        taken, added_m = batch.offers[chosen], batch.added_m[chosen]
        for i in restarting:  # their actions are ignored
            taken[i], added_m[i] = EMPTY, 0
        batch.step(taken)
        self._infos["sku"][:] = batch.skus

        driven_m = np.zeros(self.num_envs)
        self._steps_to_sync -= 1
        for i in (self._steps_to_sync == 0).nonzero()[0].tolist():
            driven_m[i] = self._sync(i)
        for i in restarting:
            self._restart(i, None)
        ended, final = self._ended.copy(), {}
        if self._mode is AutoresetMode.SAME_STEP and (finished := ended.nonzero()[0].tolist()):
            final = self._final_infos(ended)
            for i in finished:
                self._restart(i, None)

        rewards = 0.0 - (added_m if self._envs[0].reward == "marginal" else driven_m)
        infos = self._batched_infos(np.ones(self.num_envs, bool)) | final
        return batch.rows.copy(), rewards, ended, np.zeros(self.num_envs, bool), infos

    def render(self) -> tuple[Any, ...]:
        """Return each env's rendering."""
        return tuple(env.render() for env in self.envs)

    def _checked(self, actions: Any) -> Any:
        indices, count = np.asarray(actions), self._batch.offers.shape[1]
        well_formed = indices.shape == (self.num_envs,) and indices.dtype.kind in "iu"
        if not well_formed or indices.min() < 0 or indices.max() >= count:
            raise IllegalSlotError(
                f"{actions!r:.60} is not {self.num_envs} whole numbers from 0 to {count - 1}"
            )
        return indices

    def _restart(self, i: int, seed: int | None) -> None:
        env = self._envs[i]
        env.reset(seed=seed)
        self._batch.set_episode(i, env._offers)
        self._copy_from_env(i)
        self._steps_to_sync[i] = 1  # orders picked before the first arrival count in the first step

    def _sync(self, i: int) -> float:
        """Bring env `i` up to date, which may start its next wave. Return the metres driven."""
        env = self._envs[i]
        metres = self._batch.sync(i, cast(Simulator, env._episode))
        env._observe()
        self._copy_from_env(i)
        return metres

    def _copy_from_env(self, i: int) -> None:
        """Copy the observation, the offers and the info of env `i` into the batched arrays."""
        env = self._envs[i]
        self._batch.rows[i] = 0 if env._episode.done else env._offered.rows
        self._batch.offers[i], _, self._batch.added_m[i] = env._offered
        self._ended[i], self._steps_to_sync[i] = env._episode.done, len(env.state.wave)
        for key, value in env._info().items():
            self._infos[key][i] = value

    def _batched_infos(self, which: BoolArray) -> _Infos:
        """Return the infos in Gymnasium's form, where `_key` says which envs have `key`."""
        infos = {key: values.copy() for key, values in self._infos.items()}
        return infos | {f"_{key}": which.copy() for key in self._infos}

    def _final_infos(self, ended: BoolArray) -> _Infos:
        """Return the last observations and infos of the episodes that ended, in the same form."""
        observations = np.full(self.num_envs, None, object)
        for i in np.flatnonzero(ended):
            observations[i] = self._batch.rows[i].copy()
        infos = self._batched_infos(ended)
        for key in self._infos:
            infos[key][~ended] = 0
        return {
            "final_obs": observations,
            "_final_obs": ended.copy(),
            "final_info": infos,
            "_final_info": ended.copy(),
        }
