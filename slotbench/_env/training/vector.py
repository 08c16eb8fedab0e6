"""Many episodes of `PutAwayTrain-v0`, stepped in one compiled call."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from slotbench._base.arrays import EMPTY, BoolArray, FloatArray
from slotbench._base.errors import IllegalSlotError, InputError, check_choice, check_whole
from slotbench._env.training.env import PutAwayTrainEnv
from slotbench._env.training.offers import Desks
from slotbench._plugins.lookup import ScenarioLike, load_scenario
from slotbench._simulation.simulator import Simulator

_Infos = dict[str, Any]
_TYPES = dict.fromkeys(("sku", "orders", "seed", "replay"), np.int64) | dict.fromkeys(
    ("pick_m", "putaway_m"), np.float64
)


class PutAwayTrainVectorEnv(VectorEnv[Any, Any, Any]):
    """Gives what a sync vector env of `PutAwayTrain-v0` gives, and takes the same arguments.

    `scenario` may also be a list, which the episodes take in turn. The kernel goes through a wave
    by itself; an episode's simulator is handed the slots when the wave is complete.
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
        check_choice(
            "autoreset_mode", mode := getattr(autoreset_mode, "value", autoreset_mode), modes
        )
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
        self.single_action_space, self.single_observation_space = (
            first.action_space,
            first.observation_space,
        )
        self.action_space = batch_space(first.action_space, count)
        self.observation_space = batch_space(first.observation_space, count)
        self._desks = Desks(count, len(first.action_masks()))
        self._infos = {key: np.zeros(count, kind) for key, kind in _TYPES.items()}
        self._due = np.zeros(count, np.int64)  # steps until each simulator must be told
        self._ended, self._every = np.zeros(count, bool), np.arange(count)

    @property
    def envs(self) -> list[PutAwayTrainEnv]:
        """The episodes, brought up to date: to look at, not to step."""
        for i, env in enumerate(self._envs):
            if env._running is not None and not self._ended[i]:
                self._desks.hand_over(i, cast(Simulator, env._running))
                env._offered = self._desks.offered(i)
        return self._envs

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[FloatArray, _Infos]:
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
        return self._desks.rows.copy(), self._report(chosen)

    def step(self, actions: Any) -> tuple[FloatArray, FloatArray, BoolArray, BoolArray, _Infos]:
        desks, restarting = self._desks, self._ended.nonzero()[0].tolist()
        chosen = self._every, self._checked(actions)
        if len(desks) < self.num_envs or (restarting and self._mode is AutoresetMode.DISABLED):
            raise ResetNeeded("Call reset() first, for every episode that has ended or not begun.")
        taken, added_m, driven_m = (
            desks.offers[chosen],
            desks.added_m[chosen],
            np.zeros(self.num_envs),
        )
        for i in restarting:
            taken[i], added_m[i] = EMPTY, 0
        desks.step(taken)
        self._infos["sku"][:] = desks.skus
        self._due -= 1
        for i in (self._due == 0).nonzero()[0].tolist():
            driven_m[i] = self._hand_over(i)
        final: _Infos = {}
        for i in restarting:
            self._restart(i, None)
        ended = self._ended.copy()
        for i in ended.nonzero()[0].tolist() if self._mode is AutoresetMode.SAME_STEP else ():
            last = {"final_obs": desks.rows[i].copy(), "final_info": self._envs[i]._info()}
            final = self._add_info(final, last, i)
            self._restart(i, None)
        rewards = 0.0 - (added_m if self._envs[0].reward == "marginal" else driven_m)
        infos = self._report(np.ones(self.num_envs, bool)) | final
        return desks.rows.copy(), rewards, ended, np.zeros(self.num_envs, bool), infos

    def render(self) -> tuple[Any, ...]:
        return tuple(env.render() for env in self.envs)

    def _checked(self, actions: Any) -> Any:
        indices, count = np.asarray(actions), self._desks.offers.shape[1]
        sound = indices.shape == (self.num_envs,) and indices.dtype.kind in "iu"
        if not sound or indices.min() < 0 or indices.max() >= count:
            raise IllegalSlotError(
                f"{actions!r:.60} is not {self.num_envs} whole numbers from 0 to {count - 1}"
            )
        return indices

    def _restart(self, i: int, seed: int | None) -> None:
        env = self._envs[i]
        env.reset(seed=seed)
        self._desks.seat(i, env._offers)
        self._note(i)
        self._due[i] = 1  # orders picked before the first arrival are charged to the first step

    def _hand_over(self, i: int) -> float:
        env = self._envs[i]
        metres = self._desks.hand_over(i, cast(Simulator, env._episode))
        env._observe()
        self._note(i)
        return metres

    def _note(self, i: int) -> None:
        env = self._envs[i]
        self._desks.rows[i] = 0 if env._episode.done else env._offered.rows
        self._desks.offers[i], _, self._desks.added_m[i] = env._offered
        self._ended[i], self._due[i] = env._episode.done, len(env.state.wave)
        for key, value in env._info().items():
            self._infos[key][i] = value

    def _report(self, which: BoolArray) -> _Infos:
        infos = {key: values.copy() for key, values in self._infos.items()}
        return infos | {f"_{key}": which.copy() for key in self._infos}
