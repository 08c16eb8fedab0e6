"""Wrappers that reshape the actions, the observation or the reward, and keep the mask right."""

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
        return self.env.get_wrapper_attr("action_masks")()

    def _need_the_dict(self) -> spaces.Dict:
        space = self.env.observation_space
        if not isinstance(space, spaces.Dict) or "slots" not in space.spaces:
            raise InputError(
                f"{type(self).__name__} needs the Dict observation of PutAway-v0. Apply it before "
                "FlatObservation or RLlibObservation."
            )
        return space


class ShortList(_Wrapper, ABC):
    """Action i takes slot `offers[i]`; the observation's rows and the mask follow suit."""

    offers: IntArray

    def __init__(self, env: Env, count: int, **arguments: Any) -> None:
        super().__init__(env, **arguments)
        own = self._need_the_dict().spaces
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
        return self.offers != EMPTY

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        self._invalid_actions = 0
        return self._narrow(*self.env.reset(seed=seed, options=options))

    def step(self, action: Any) -> _Step:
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


class AisleAction(ShortList):
    """The action is an aisle, from 0; the load goes to its free slot nearest the doors."""

    def __init__(self, env: Env) -> None:
        super().__init__(env, env.get_wrapper_attr("layout").aisles)

    def _offer(self, mask: IntArray) -> IntArray:
        return self._candidates.by_aisle(mask)


class TopKAction(ShortList):
    """The action is one of `k` free slots: each aisle's nearest the doors, then each one's next."""

    def __init__(self, env: Env, k: int = 64) -> None:
        super().__init__(env, check_whole("k", k, 1), k=k)

    def _offer(self, mask: IntArray) -> IntArray:
        return self._candidates.top(mask, len(self.offers))


class FlatObservation(_Wrapper, gymnasium.ObservationWrapper[Any, Any, Any]):
    """One vector: the rows of `slots`, then `arrival`, then the mask, then any other keys."""

    def __init__(self, env: Env) -> None:
        super().__init__(env)
        self.observation_space = _flat_space(self._need_the_dict())

    def observation(self, observation: Observation) -> Any:
        return _flatten(self.env.observation_space, observation)


class RLlibObservation(_Wrapper, gymnasium.ObservationWrapper[Any, Any, Any]):
    """`{"observations": the flat vector, "action_mask": floats}`, as RLlib's masking expects."""

    def __init__(self, env: Env) -> None:
        super().__init__(env)
        space = self._need_the_dict()
        mask = spaces.Box(0, 1, space["action_mask"].shape, np.float32)
        self.observation_space = spaces.Dict(observations=_flat_space(space), action_mask=mask)

    def observation(self, observation: Observation) -> Any:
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
    """

    def __init__(self, env: Env) -> None:
        super().__init__(env)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        result = self.env.reset(seed=seed, options=options)
        self._state: State = self.get_wrapper_attr("state")
        layout, history = self._state.layout, self._state.history
        self._round_trip = layout.entrance_distance + layout.exit_distance
        self._share = len(history) / max(history.units.sum(), 1)
        self._for_picks = np.zeros(layout.n_slots)  # charged for the load in each slot
        self._for_wave, self._wave = 0.0, self._state.wave_number
        return result

    def step(self, action: Any) -> _Step:
        observation, reward, terminated, truncated, info = self.env.step(action)
        state, wave, self._wave = self._state, self._wave, self._state.wave_number
        if terminated or truncated or state.wave_number != wave:
            gone = np.ones_like(state.free) if terminated or truncated else state.occupant == EMPTY
            change = self._for_wave + self._for_picks[gone].sum()
            self._for_wave, self._for_picks[gone] = 0.0, 0.0
        else:
            slots = state.wave_slots
            slot, walk = slots[-1], 0.0
            if wave:
                detours = state.layout.distance(slot, slots[:-1])
                walk = float(detours.min(initial=self._round_trip[slot] / 2))
            self._for_wave += walk
            self._for_picks[slot] = self._share * self._round_trip[slot]
            change = -walk - self._for_picks[slot]
        return observation, float(reward) + float(change), terminated, truncated, info
