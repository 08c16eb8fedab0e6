"""The env `slotbench:PutAway-v0`."""

import copy
import warnings
from typing import Any

import numpy as np
from gymnasium import spaces

from slotbench._base.arrays import BoolArray, IntArray
from slotbench._base.errors import check_choice
from slotbench._env.base.feature_tables import SLOT_FEATURES
from slotbench._env.base.features import ARRIVAL_FEATURES, Features
from slotbench._env.base.slotting_env import SlottingEnv
from slotbench._env.base.sources import EpisodeSource, ScenarioSource
from slotbench._plugins.lookup import ScenarioLike
from slotbench._simulation.books import FIRST_TRAINING_SEED
from slotbench._simulation.simulator import checked_slot
from slotbench._simulation.state import State

Observation = dict[str, Any]


class PutAwayEnv(SlottingEnv[Observation]):
    """Slot each arrival so that put-away and picking are short.

    ## Actions
    `Discrete(slots)`: a slot id. A taken slot is replaced by the nearest free one and counted in
    `info["invalid_actions"]`, or with `on_invalid="raise"` is an error.

    ## Observations
    A flat Dict: `slots` (slots, `slot_features`), `arrival` (`arrival_features`,), all from 0 to 1,
    and `action_mask` (slots,), 1 where a slot is free.

    ## Reward
    Minus the put-away and pick metres driven in the step. That is 0 until a wave's last arrival.

    ## End
    The episode terminates when the order stream ends. It is never truncated.

    ## Arguments
    `scenario` is a name, `name[key=value]`, a TOML path or a `Scenario`; the default is `artool`.
    `on_invalid` is `nearest` (the default) or `raise`. `render_mode` is `rgb_array`, `ansi` or None.
    Any other value raises `InputError`.
    """

    slot_features = SLOT_FEATURES  # the names of the columns of `slots`
    arrival_features = ARRIVAL_FEATURES  # the names of the entries of `arrival`

    def __init__(
        self,
        scenario: ScenarioLike | EpisodeSource = "artool",
        on_invalid: str = "nearest",
        render_mode: str | None = None,
    ) -> None:
        check_choice("on_invalid mode", on_invalid, ("nearest", "raise"))
        super().__init__(scenario, ScenarioSource, render_mode)
        self.on_invalid = on_invalid
        self.action_space = spaces.Discrete(self.layout.n_slots)
        self.observation_space = observation_space(self.layout.n_slots)
        self._invalid_actions, self._has_warned = 0, False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start an episode, on the instance that the leaderboard calls by `seed`.

        Without a seed, a training instance is drawn; if a leaderboard instance has just ended, that
        warns once. `options` is ignored. Raises `InputError` if nothing arrives in the scenario.
        """
        if seed is None:
            self._warn_if_training_on_a_test_seed()
        self._start(seed)
        fresh = self._source.per_history(lambda: Features(self.state.problem))
        self._features = copy.deepcopy(fresh)
        self._invalid_actions = 0
        return self._observe()

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Put the present arrival in the slot `action`. The reward is in metres.

        `truncated` is always False. Raises `IllegalSlotError` if the action is no slot id, or if
        the slot is not free and `on_invalid` is `raise`.
        """
        episode, slot = self._episode, checked_slot(action, self.layout.n_slots)
        if self.on_invalid == "nearest" and not (episode.done or episode.state.is_free(slot)):
            slot = _nearest_free(episode.state, slot)
            self._invalid_actions += 1
        metres = episode.place(slot)
        observation, info = self._observe()
        return observation, 0.0 - metres, episode.done, False, info

    def action_masks(self) -> BoolArray:
        """Return which slots the arrival may take. sb3-contrib looks for a method of this name."""
        return self.state.free.copy()

    def _warn_if_training_on_a_test_seed(self) -> None:
        """Before an unseeded reset, warn if a leaderboard instance has just been played to its end.

        An evaluation seeds every episode. A training loop seeds the first, and then runs on.
        """
        ended = self._running is not None and self._running.done
        if ended and 0 <= self._source.seed < FIRST_TRAINING_SEED and not self._has_warned:
            self._has_warned = True
            # The text names no seed, so that Python shows it once for all envs of a vector env.
            warnings.warn(
                "PutAway-v0 seems to be training on a seed below 1,000, which is one of the "
                "leaderboard's test instances. Give the env and the learner seeds from 1,000 up, or "
                "train on PutAwayTrain-v0, where any seed is safe.",
                stacklevel=3,
            )

    def _observe(self) -> tuple[Observation, dict[str, Any]]:
        features, mask = self._features, self.action_masks().view(np.int8)
        features.update(self.state)
        observation = {
            "slots": features.slots(),
            "arrival": features.arrival(),
            "action_mask": mask,
        }
        return observation, {
            "action_mask": mask.copy(),
            "invalid_actions": self._invalid_actions,
            **self._info(),
        }


def observation_space(n_actions: int) -> spaces.Dict:
    """Return the observation space for a number of slots, or of offers."""
    return spaces.Dict(
        {
            "slots": spaces.Box(0, 1, (n_actions, len(SLOT_FEATURES)), np.float32),
            "arrival": spaces.Box(0, 1, (len(ARRIVAL_FEATURES),), np.float32),
            "action_mask": spaces.MultiBinary(n_actions),
        }
    )


def _nearest_free(state: State, slot: int) -> int:
    free: IntArray = state.free_slots
    return int(free[state.layout.distance(slot, free).argmin()])
