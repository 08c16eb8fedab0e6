"""The native vector env of `PutAwayTrain-v0`: Gymnasium's interface over `episodes.Episodes`."""

import math
from collections.abc import Iterable, Sequence
from functools import partial
from types import MethodType
from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space, create_empty_array

from slotbench._base.arrays import BoolArray, FloatArray, IntArray
from slotbench._base.errors import IllegalSlotError, InputError, check_choice, check_whole
from slotbench._env.recorded.stepping import RecordedEpisodes
from slotbench._env.training.env import PutAwayTrainEnv
from slotbench._env.training.episodes import Episodes, WaveEpisodes
from slotbench._plugins.lookup import ScenarioLike, load_scenario
from slotbench._simulation.state import State

_Infos = dict[str, Any]
_LIVE = State, gymnasium.Env, MethodType  # values through which their holder sees later steps
_STATELESS = "action_masks", "render_mode"  # which learners ask for routinely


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
    max_episode_steps : int, optional
        Truncate each episode after this many steps. None and -1 mean no limit.
    copy : bool, default True
        If False, the observations are a buffer that the next step overwrites. Do not write to it.
    **arguments
        The other arguments of `PutAwayTrain-v0`.

    Raises
    ------
    InputError
        If an argument is not valid, or the scenarios have different observation spaces.
    """

    observation_mode = "same"

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioLike | Sequence[ScenarioLike] = "grocery-live",
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        copy: bool = True,
        **arguments: Any,
    ) -> None:
        self.num_envs = count = check_whole("num_envs", num_envs, 1)
        mode = getattr(autoreset_mode, "value", autoreset_mode)
        check_choice("autoreset_mode", mode, [each.value for each in AutoresetMode])
        self.autoreset_mode, self.copy = AutoresetMode(mode), copy
        self._limit = math.inf
        if max_episode_steps not in (None, -1):
            self._limit = check_whole("max_episode_steps", max_episode_steps, 1)
        self.env_fns, self._envs = _single_envs(count, scenario, arguments)
        recorded = self._envs[0]._settings["recorded"]
        self._episodes: Episodes = (RecordedEpisodes if recorded else WaveEpisodes)(self._envs)

        first = self._envs[0]
        self.metadata = {**first.metadata, "autoreset_mode": self.autoreset_mode}
        self.columns, self.render_mode = first.columns, first.render_mode
        self.single_action_space = first.action_space
        self.single_observation_space = first.observation_space
        self.action_space = batch_space(first.action_space, count)
        self.observation_space = batch_space(first.observation_space, count)

        self._n_offers, self._all = len(first.offers), np.ones(count, bool)
        self._mask_keys = [f"_{key}" for key in self._episodes.infos]
        self._dict_buffer: Any = first._observer and create_empty_array(
            first.observation_space, count
        )
        self._unstarted = set(range(count))
        self._ended: list[int] = []  # the episodes that wait for their reset
        self._steps = 0  # the calls of `step` so far
        self._truncate_at = [math.inf] * count  # the step that is each episode's last
        self._next_truncation = math.inf  # the earliest of those
        # Once the single envs have been handed out, this is where each was left.
        self._positions: list[tuple[State, int] | None] | None = None

    @property
    def envs(self) -> list[PutAwayTrainEnv]:
        """The single envs, which may be inspected and changed, but not stepped or reset.

        From the first use on they are brought up to date at every step, which is slower.
        """
        self._keep_in_step()
        return self._envs

    @property  # type: ignore[misc]
    def np_random(self) -> tuple[np.random.Generator, ...]:  # type: ignore[override]
        """The random generator of each env."""
        return self.get_attr("np_random")

    @property
    def np_random_seed(self) -> tuple[int, ...]:  # type: ignore[override]
        """The seed of each env's random generator."""
        return self.get_attr("np_random_seed")

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Any, _Infos]:
        """Start new episodes, in all envs or only where `options["reset_mask"]` is true.

        `seed` is a list with a seed for each env, or one number, of which env `i` gets `seed + i`.
        Raises `InputError` if the list or the mask does not have one entry for each env.
        """
        seeds: Any = seed
        if seed is None or isinstance(seed, int | np.integer):
            seeds = [None if seed is None else int(seed) + i for i in range(self.num_envs)]
        chosen = np.asarray((options or {}).get("reset_mask", self._all), bool)
        if len(seeds) != self.num_envs or chosen.shape != (self.num_envs,):
            raise InputError(
                f"seed and reset_mask must have one entry for each of the {self.num_envs} envs."
            )
        if not (chosen.all() or self._unstarted):
            self._check_positions()
        for i in np.flatnonzero(chosen).tolist():
            self._restart(i, seeds[i])
        self._ended = [i for i in self._ended if not chosen[i]]
        return self._observations(), self._infos_of(chosen)

    def step(self, actions: Any) -> tuple[Any, FloatArray, BoolArray, BoolArray, _Infos]:
        """Put each episode's arrival in the offer that its action indexes. The rewards are in metres.

        Raises `IllegalSlotError` if there is no such offer, and Gymnasium's `ResetNeeded` if an
        episode has not begun, or has ended while autoreset is disabled.
        """
        indices, restarting = self._checked(actions), self._ended
        if self._unstarted or (restarting and self.autoreset_mode is AutoresetMode.DISABLED):
            raise ResetNeeded("Call reset() first, for every episode that has ended or not begun.")
        self._check_positions()
        rewards, finished = self._episodes.step(indices, restarting)
        self._steps += 1
        terminated, truncated = np.zeros(self.num_envs, bool), np.zeros(self.num_envs, bool)
        infos: _Infos = {}
        if restarting or finished or self._steps >= self._next_truncation:
            for i in restarting:
                self._restart(i, None)
            terminated[finished], truncated[:] = True, np.equal(self._truncate_at, self._steps)
            infos = self._end_episodes(terminated | truncated)
        for key, values in self._episodes.infos.items():
            infos[key] = values.copy()
        for key in self._mask_keys:
            infos[key] = self._all.copy()
        return self._observations(), rewards, terminated, truncated, infos

    def render(self) -> tuple[Any, ...]:
        """Return each env's rendering."""
        return self.call("render")

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Call the method `name` of each single env, or get an attribute that is not callable.

        Calling `step` or `reset` raises `InputError`.
        """
        return tuple(self._read(name, range(self.num_envs), (args, kwargs)))

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Return an attribute of each single env. As in Gymnasium, a method is called."""
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Set an attribute of each single env, such as `reward` or `refit`.

        A list or tuple must have one value for each env. Any other value is given to all of them.
        """
        listed = values if isinstance(values, list | tuple) else [values] * self.num_envs
        if len(listed) != self.num_envs:
            raise InputError(
                f"Give one value of {name}, or one for each of the {self.num_envs} envs, "
                f"not {len(listed)}."
            )
        for i, value in enumerate(listed):
            self._write(name, i, value)

    def close_extras(self, **kwargs: Any) -> None:
        """Close the single envs."""
        for env in getattr(self, "_envs", ()):  # Gymnasium may close one whose constructor failed
            env.close()

    def _read(
        self, name: str, indices: Iterable[int], call: tuple[Any, Any] | None = None
    ) -> list[Any]:
        """Return an attribute of some envs. A method is called if `call` gives its args and kwargs."""
        if call and name in ("step", "reset"):
            raise InputError(f"The episodes of a vector env go together. Call its own {name}.")
        stateful, values = name not in _STATELESS, []
        for i in indices:
            if stateful:
                self._episodes.sync(i)
            value = getattr(self._envs[i], name)
            values.append(value(*call[0], **call[1]) if call and callable(value) else value)
        if stateful and any(isinstance(value, _LIVE) for value in values):
            self._keep_in_step()
        return values

    def _write(self, name: str, i: int, value: Any) -> None:
        setattr(self._envs[i], name, value)
        self._episodes.sync(i)

    def _keep_in_step(self) -> None:
        """Bring the single envs up to date, now and after every later step."""
        if self._positions is None:
            self._positions = self._synced_positions()

    def _synced_positions(self) -> list[tuple[State, int] | None]:
        for i in range(self.num_envs):
            self._episodes.sync(i)
        return [_position(env) for env in self._envs]

    def _check_positions(self) -> None:
        """Refuse to go on if the holder of a single env has moved it, and take over other changes."""
        if self._positions is not None:
            if [_position(env) for env in self._envs] != self._positions:
                raise InputError(
                    "One of the single envs was stepped or reset by itself, so this vector env "
                    "cannot go on. Reset all its envs, and step only a copy.deepcopy of a single env."
                )
            self._synced_positions()

    def _checked(self, actions: Any) -> IntArray:
        indices = np.asarray(actions)
        if indices.shape == (self.num_envs,) and indices.dtype.kind in "iu":
            listed = indices.tolist()  # for a few numbers, Python's min and max beat NumPy's
            if min(listed) >= 0 and max(listed) < self._n_offers:
                return indices.astype(np.int64, copy=False)
        raise IllegalSlotError(
            f"{actions!r:.60} is not {self.num_envs} whole numbers from 0 to {self._n_offers - 1}"
        )

    def _restart(self, i: int, seed: int | None) -> None:
        self._unstarted.add(i)  # and it stays so if the reset fails
        self._episodes.restart(i, seed)
        self._unstarted.remove(i)
        self._truncate_at[i] = self._steps + self._limit
        self._next_truncation = min(self._truncate_at)

    def _end_episodes(self, ended: BoolArray) -> _Infos:
        """Reset the episodes that ended, or leave them to wait. Return the infos that this adds."""
        indices = np.flatnonzero(ended).tolist()
        if self.autoreset_mode is not AutoresetMode.SAME_STEP:
            self._ended = indices
            return {}
        observations, infos = np.full(self.num_envs, None, object), self._infos_of(ended)
        for i in indices:
            observations[i] = self._observation_of(i)
            self._restart(i, None)
        return {
            "final_obs": observations,
            "_final_obs": ended,
            "final_info": infos,
            "_final_info": ended.copy(),
        }

    def _observation_of(self, i: int) -> Any:
        if self._dict_buffer is None:
            return self._episodes.rows[i].copy()
        self._episodes.sync(i)
        return self._envs[i]._observation()

    def _observations(self) -> Any:
        """Return the batched observations, and update the single envs if they were handed out."""
        if self._positions is not None:
            self._positions = self._synced_positions()
        if self._dict_buffer is None:
            return self._episodes.rows.copy() if self.copy else self._episodes.rows
        for i in set(range(self.num_envs)) - self._unstarted:
            for key, values in self._observation_of(i).items():
                self._dict_buffer[key][i] = values
        return (
            {key: each.copy() for key, each in self._dict_buffer.items()}
            if self.copy
            else self._dict_buffer
        )

    def _infos_of(self, which: BoolArray) -> _Infos:
        """Return some envs' infos in Gymnasium's form, where `_key` says which envs have `key`."""
        infos = {key: np.where(which, values, 0) for key, values in self._episodes.infos.items()}
        return infos | {key: which.copy() for key in self._mask_keys}


def _position(env: PutAwayTrainEnv) -> tuple[State, int] | None:
    return None if env._running is None else (env.state, env.state.step)


def _single_envs(
    count: int, scenario: Any, arguments: dict[str, Any]
) -> tuple[list[partial[PutAwayTrainEnv]], list[PutAwayTrainEnv]]:
    """Return a function that makes each single env, and the envs."""
    listed = scenario if isinstance(scenario, list | tuple) else [scenario]
    if not 0 < len(listed) <= count:
        raise InputError(f"Give from 1 to {count} scenarios for {count} envs, not {len(listed)}.")
    envs = [PutAwayTrainEnv(load_scenario(each), **arguments) for each in listed]
    for env in envs:
        if env.observation_space != envs[0].observation_space:
            raise InputError(
                f"{envs[0].scenario.name} and {env.scenario.name} have different observation spaces, "
                "so they cannot share a vector env. Raw and log observations need the same number of "
                "slots, and the same number of SKUs or one max_skus. Recorded stock mixes with "
                "other stock only with recorded=False. If only some have a notice, give booked."
            )
    # With the first env's settings, the others need not generate an instance to count its SKUs.
    arguments = arguments | envs[0]._settings
    makers = [
        partial(PutAwayTrainEnv, envs[i % len(envs)].scenario, **arguments) for i in range(count)
    ]
    return makers, envs + [make() for make in makers[len(envs) :]]
