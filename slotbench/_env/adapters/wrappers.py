"""Wrappers that reshape the actions, the observation or the reward, and keep the mask in step."""

from abc import ABC, abstractmethod
from typing import Any, SupportsFloat

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.utils import RecordConstructorArgs

from slotbench._base.arrays import EMPTY, BoolArray, IntArray
from slotbench._base.errors import IllegalSlotError, InputError, check_whole
from slotbench._env.base.candidates import Candidates
from slotbench._env.base.put_away import Observation, observation_space
from slotbench._simulation.simulator import whole_number
from slotbench._simulation.state import State

Env = gymnasium.Env[Any, Any]
_OWN_KEYS = "slots", "arrival", "action_mask"
_Step = tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]


class _Wrapper(gymnasium.Wrapper[Any, Any, Any, Any], RecordConstructorArgs):
    def __init__(self, env: Env, **arguments: Any) -> None:
        RecordConstructorArgs.__init__(self, **arguments)
        gymnasium.Wrapper.__init__(self, env)

    def action_masks(self) -> BoolArray:
        """Return which actions are legal now."""
        return self.env.get_wrapper_attr("action_masks")()

    def _dict_space(self) -> spaces.Dict:
        space = self.env.observation_space
        if not isinstance(space, spaces.Dict) or "slots" not in space.spaces:
            raise InputError(
                f"{type(self).__name__} needs the Dict observation of PutAway-v0. Apply it before "
                "FlatObservation or RLlibObservation."
            )
        return space


class _ShortListAction(_Wrapper, ABC):
    """Makes action `i` take the slot `offers[i]`, and keeps only those slots' rows and mask."""

    offers: IntArray  # (actions,) the slot of each action, or EMPTY

    def __init__(self, env: Env, count: int, **arguments: Any) -> None:
        super().__init__(env, **arguments)
        own = self._dict_space().spaces
        layout = env.get_wrapper_attr("layout")
        if env.action_space != spaces.Discrete(layout.n_slots):
            raise InputError("Use one of AisleAction and TopKAction, not both.")
        self._candidates = Candidates(layout)
        self.action_space, narrow = spaces.Discrete(count), observation_space(count)
        self.observation_space = spaces.Dict(
            {**own, "slots": narrow["slots"], "action_mask": narrow["action_mask"]}
        )
        self.offers = np.full(count, EMPTY)
        self._invalid_actions = 0

    @abstractmethod
    def _offer(self, mask: IntArray) -> IntArray: ...

    def action_masks(self) -> BoolArray:
        """Return which actions offer a free slot."""
        return self.offers != EMPTY

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Reset the env, and return its observation and info for the first offers."""
        self._invalid_actions = 0
        return self._narrow(*self.env.reset(seed=seed, options=options))

    def step(self, action: Any) -> _Step:
        """Take the slot `offers[action]`. A masked action is treated as the env's `on_invalid` says.

        Under `nearest` it becomes the nearest legal index, and under `raise` it raises
        `IllegalSlotError`. An action that is out of range always raises that error.
        """
        index = whole_number(action, "an action")
        if not 0 <= index < len(self.offers):
            raise IllegalSlotError(f"action {index} is outside 0 to {len(self.offers) - 1}")
        if self.offers[index] == EMPTY:
            if self.get_wrapper_attr("on_invalid") == "raise":
                raise IllegalSlotError(f"action {index} is masked: it offers no free slot")
            allowed = np.flatnonzero(self.action_masks())
            index = allowed[np.abs(allowed - index).argmin()]
            self._invalid_actions += 1
        observation, reward, terminated, truncated, info = self.env.step(int(self.offers[index]))
        observation, info = self._narrow(observation, info)
        return observation, reward, terminated, truncated, info

    def _narrow(
        self, observation: Observation, info: dict[str, Any]
    ) -> tuple[Observation, dict[str, Any]]:
        self.offers = self._offer(observation["action_mask"])
        mask = self.action_masks().astype(np.int8)
        rows = observation["slots"].take(self.offers, axis=0) * mask[:, None]
        info = {**info, "action_mask": mask.copy(), "invalid_actions": self._invalid_actions}
        return {**observation, "slots": rows, "action_mask": mask}, info


class AisleAction(_ShortListAction):
    """Makes the action an aisle, from 0. The load takes that aisle's free slot nearest the doors.

    Parameters
    ----------
    env : gymnasium.Env
        `PutAway-v0`, with its Dict observation.

    Raises
    ------
    InputError
        If the env does not have that observation, or already has an action wrapper.
    """

    def __init__(self, env: Env) -> None:
        super().__init__(env, env.get_wrapper_attr("layout").aisles)

    def _offer(self, mask: IntArray) -> IntArray:
        return self._candidates.by_aisle(mask)


class TopKAction(_ShortListAction):
    """Makes the action one of `k` free slots: each aisle's nearest the doors, then its next.

    Parameters
    ----------
    env : gymnasium.Env
        `PutAway-v0`, with its Dict observation.
    k : int, default 64
        The number of actions.

    Raises
    ------
    InputError
        If `k` is less than 1, or the env does not have that observation or has an action wrapper.
    """

    def __init__(self, env: Env, k: int = 64) -> None:
        super().__init__(env, check_whole("k", k, 1), k=k)

    def _offer(self, mask: IntArray) -> IntArray:
        return self._candidates.top(mask, len(self.offers))


class FlatObservation(_Wrapper, gymnasium.ObservationWrapper[Any, Any, Any]):
    """Flattens the observation to the rows of `slots`, then `arrival`, the mask and any other keys.

    Parameters
    ----------
    env : gymnasium.Env
        `PutAway-v0`, with its Dict observation.
    """

    def __init__(self, env: Env) -> None:
        super().__init__(env)
        self.observation_space = _flat_space(self._dict_space())

    def observation(self, observation: Observation) -> Any:
        """Return the Dict observation as a new vector of float32."""
        return _flatten(self.env.observation_space, observation)


class RLlibObservation(_Wrapper, gymnasium.ObservationWrapper[Any, Any, Any]):
    """Makes the observation `{"observations": flat vector, "action_mask": floats}`, for RLlib.

    Parameters
    ----------
    env : gymnasium.Env
        `PutAway-v0`, with its Dict observation.
    """

    def __init__(self, env: Env) -> None:
        super().__init__(env)
        space = self._dict_space()
        mask = spaces.Box(0, 1, space["action_mask"].shape, np.float32)
        self.observation_space = spaces.Dict(observations=_flat_space(space), action_mask=mask)

    def observation(self, observation: Observation) -> Any:
        """Return the float32 arrays `observations` and `action_mask`, for RLlib's action masking."""
        mask = observation["action_mask"].astype(np.float32)
        return {
            "observations": _flatten(self.env.observation_space, observation),
            "action_mask": mask,
        }


def _other_keys(space: spaces.Dict) -> list[str]:
    return [key for key in space if key not in _OWN_KEYS]


def _flat_space(space: spaces.Dict) -> spaces.Box:
    parts: list[Any] = [
        spaces.flatten_space(space[key]) for key in (*_OWN_KEYS, *_other_keys(space))
    ]
    low, high = (
        np.concatenate([getattr(part, end) for part in parts], dtype=np.float32)
        for end in ("low", "high")
    )
    return spaces.Box(low, high, dtype=np.float32)


def _flatten(space: Any, observation: Observation) -> Any:
    others: list[Any] = [spaces.flatten(space[key], observation[key]) for key in _other_keys(space)]
    return np.concatenate(
        [*(observation[key].ravel() for key in _OWN_KEYS), *others], dtype=np.float32
    )


class DenseReward(_Wrapper):
    """Charges each slot an estimate of its metres at once, and refunds it when they are driven.

    The estimate is the walk from the wave's nearest slot, refunded at the wave's end, plus one
    unit's share of a round trip, refunded as the slot empties. All is refunded by the last step,
    so the episode's return is unchanged.

    Parameters
    ----------
    env : gymnasium.Env
        `PutAway-v0`, with any wrappers.
    """

    def __init__(self, env: Env) -> None:
        super().__init__(env)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Reset the env, and forget all charges."""
        result = self.env.reset(seed=seed, options=options)
        self._state: State = self.get_wrapper_attr("state")
        layout, history = self._state.layout, self._state.history
        self._round_trip_m = layout.entrance_distance + layout.exit_distance
        self._orders_per_unit = len(history) / max(history.units.sum(), 1)
        self._pick_charge_m = np.zeros(layout.n_slots)  # charged for the load in each slot
        self._wave_charge_m, self._wave = 0.0, self._state.wave_number
        return result

    def step(self, action: Any) -> _Step:
        """Step the env, and add this step's refunds to its reward, or subtract its charge."""
        observation, reward, terminated, truncated, info = self.env.step(action)
        state, wave, self._wave = self._state, self._wave, self._state.wave_number
        if terminated or truncated or state.wave_number != wave:
            gone = np.ones_like(state.free) if terminated or truncated else state.occupant == EMPTY
            change = self._wave_charge_m + self._pick_charge_m[gone].sum()
            self._wave_charge_m, self._pick_charge_m[gone] = 0.0, 0.0
        else:
            slots = state.wave_slots
            slot, walk = slots[-1], 0.0
            if wave:
                detours = state.layout.distance(slot, slots[:-1])
                walk = float(detours.min(initial=self._round_trip_m[slot] / 2))
            self._wave_charge_m += walk
            self._pick_charge_m[slot] = self._orders_per_unit * self._round_trip_m[slot]
            change = -walk - self._pick_charge_m[slot]
        return observation, float(reward) + float(change), terminated, truncated, info
