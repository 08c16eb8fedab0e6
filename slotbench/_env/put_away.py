"""`slotbench:PutAway-v0`."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from slotbench._base.arrays import EMPTY, BoolArray, IntArray
from slotbench._base.errors import InputError, check_choice
from slotbench._env import picture
from slotbench._env.features import ARRIVAL_FEATURES, SLOT_FEATURES, Features
from slotbench._plugins.lookup import ScenarioLike, load_scenario
from slotbench._simulation.scenario import FIRST_TRAINING_SEED, OrderBook, instance_of
from slotbench._simulation.simulator import Simulator, checked_slot
from slotbench._simulation.state import State
from slotbench._warehouse.associations import Associations
from slotbench._warehouse.layout import Layout

Observation = dict[str, Any]

# Drawing and mining this many history lines takes about a tenth of the time of one step.
_LINES_A_STEP = 30


class PutAwayEnv(gymnasium.Env[Observation, Any]):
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
    instance that the leaderboard calls seed n; `reset()` draws a training instance.
    """

    metadata = {"render_modes": ["rgb_array", "ansi"], "render_fps": 10}  # noqa: RUF012
    slot_features = SLOT_FEATURES
    arrival_features = ARRIVAL_FEATURES

    def __init__(
        self,
        scenario: ScenarioLike = "artool",
        on_invalid: str = "nearest",
        render_mode: str | None = None,
    ) -> None:
        check_choice("on_invalid mode", on_invalid, ("nearest", "raise"))
        if render_mode is not None:
            check_choice("render_mode", render_mode, self.metadata["render_modes"])
        self.scenario = load_scenario(scenario)
        self.on_invalid, self.render_mode = on_invalid, render_mode
        n_slots = self.layout.n_slots
        self.action_space = spaces.Discrete(n_slots)
        self.observation_space = observation_space(n_slots)
        self._running: tuple[Simulator, Features] | None = None
        self._drawn: tuple[int, OrderBook, Associations] | None = None
        self._training_seed: int | None = None
        self._replay = self._steps_on_draw = self._invalid_actions = 0

    @property
    def layout(self) -> Layout:
        return self.scenario.layout

    @property
    def state(self) -> State:
        """What a `Policy` would be shown now."""
        return self._episode[0].state

    @property
    def _episode(self) -> tuple[Simulator, Features]:
        if self._running is None:
            raise gymnasium.error.ResetNeeded("Call reset() first.")
        return self._running

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        if seed is None:
            seed = self._next_training_seed()
        else:
            self._training_seed, self._replay = None, 0
        if self._drawn is None or self._drawn[0] != seed:
            book = self.scenario.orders(seed)
            self._drawn = seed, book, Associations(book.history)
        _, book, associations = self._drawn
        simulator = Simulator(instance_of(self.scenario, book, seed, self._replay))
        if simulator.done:
            raise InputError(
                f"Nothing arrives in {self.scenario.name}, so an episode has no steps. "
                "Open it empty, or give it more orders."
            )
        self._running = simulator, Features(simulator.state.problem, associations)
        self._invalid_actions = 0
        return self._observe()

    def _next_training_seed(self) -> int:
        """A new seed once the steps taken have paid for drawing it; until then, a new replay."""
        if self._training_seed is not None and self._drawn is not None:
            lines = len(self._drawn[1].history.skus)
            if lines > _LINES_A_STEP * (self._steps_on_draw + 1000):
                self._replay += 1
                return self._training_seed
        self._training_seed = int(self.np_random.integers(FIRST_TRAINING_SEED, 2**31))
        self._replay = self._steps_on_draw = 0
        return self._training_seed

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        simulator = self._episode[0]
        slot = checked_slot(action, self.layout.n_slots)
        if self.on_invalid == "nearest" and not (simulator.done or self.state.is_free(slot)):
            slot = nearest_free(self.state, slot)
            self._invalid_actions += 1
        metres = simulator.place(slot)
        self._steps_on_draw += 1
        observation, info = self._observe()
        return observation, 0.0 - metres, simulator.done, False, info

    def action_masks(self) -> BoolArray:
        """Which slots are free, under the name that sb3-contrib looks for."""
        return self._episode[0].racks.occupant == EMPTY

    def _observe(self) -> tuple[Observation, dict[str, Any]]:
        simulator, features = self._episode
        observation = observe(features, simulator.state)
        return observation, {
            "action_mask": observation["action_mask"].copy(),
            "sku": simulator.state.sku,
            "pick_m": simulator.racks.pick_m,
            "putaway_m": simulator.racks.putaway_m,
            "orders": simulator.racks.orders_picked,
            "invalid_actions": self._invalid_actions,
            "seed": simulator.instance.seed,
            "replay": self._replay,
        }

    def render(self) -> Any:
        simulator = self._episode[0]
        if self.render_mode == "rgb_array":
            return picture.as_pixels(self.state, simulator.last_tour())
        if self.render_mode == "ansi":
            return picture.as_text(self.state, simulator.racks.pick_m + simulator.racks.putaway_m)
        return None


def observation_space(n_actions: int) -> spaces.Dict:
    return spaces.Dict(
        {
            "slots": spaces.Box(0, 1, (n_actions, len(SLOT_FEATURES)), np.float32),
            "arrival": spaces.Box(0, 1, (len(ARRIVAL_FEATURES),), np.float32),
            "action_mask": spaces.MultiBinary(n_actions),
        }
    )


def observe(features: Features, state: State) -> Observation:
    """The observation of a state, in fresh arrays."""
    features.update(state)
    mask = (state._racks.occupant == EMPTY).view(np.int8)
    return {"slots": features.slots(), "arrival": features.arrival(), "action_mask": mask}


def nearest_free(state: State, slot: int) -> int:
    free: IntArray = state.free_slots
    return int(free[state.layout.distance(slot, free).argmin()])
