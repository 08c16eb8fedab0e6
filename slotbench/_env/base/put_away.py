"""`slotbench:PutAway-v0`."""

import copy
from typing import Any

import numpy as np
from gymnasium import spaces

from slotbench._base.arrays import BoolArray, IntArray
from slotbench._base.errors import check_choice
from slotbench._env.base.episodes import Draws, SlottingEnv, Source
from slotbench._env.base.features import ARRIVAL_FEATURES, SLOT_FEATURES, Features
from slotbench._env.base.seed_warning import SeedWarning
from slotbench._plugins.lookup import ScenarioLike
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
    `scenario` is a name, `name[key=value]`, a TOML path or a `Scenario`. `reset(seed=n)` gives the
    instance that the leaderboard calls seed n; `reset()` draws a training instance. A learner's
    vector env that is given a leaderboard seed gets a warning.
    """

    slot_features = SLOT_FEATURES
    arrival_features = ARRIVAL_FEATURES

    def __init__(
        self,
        scenario: ScenarioLike | Source = "artool",
        on_invalid: str = "nearest",
        render_mode: str | None = None,
    ) -> None:
        check_choice("on_invalid mode", on_invalid, ("nearest", "raise"))
        super().__init__(scenario, Draws, render_mode)
        self.on_invalid = on_invalid
        self.action_space = spaces.Discrete(self.layout.n_slots)
        self.observation_space = observation_space(self.layout.n_slots)
        self._invalid_actions, self._warning = 0, SeedWarning()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        finished = self._source.seed if self._running and self._running.done else None
        self._warning.before_reset(seed, finished)
        self._start(seed)
        self._features = copy.deepcopy(self._source.studied(lambda: Features(self.state.problem)))
        self._invalid_actions = 0
        return self._observe()

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        episode, slot = self._episode, checked_slot(action, self.layout.n_slots)
        if self.on_invalid == "nearest" and not (episode.done or episode.state.is_free(slot)):
            slot = _nearest_free(episode.state, slot)
            self._invalid_actions += 1
        metres = episode.place(slot)
        observation, info = self._observe()
        return observation, 0.0 - metres, episode.done, False, info

    def action_masks(self) -> BoolArray:
        """Which slots the arrival may take, under the name that sb3-contrib looks for."""
        return self.state.free.copy()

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
