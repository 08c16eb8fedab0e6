"""Between the env and the leaderboard: an agent as a policy, and a policy as an agent."""

import io
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium
import numpy as np

from slotbench._base.arrays import EMPTY, BoolArray
from slotbench._base.errors import InputError, need_extra
from slotbench._env.features import ARRIVAL_FEATURES, SLOT_FEATURES, Features
from slotbench._env.put_away import Observation, observation_space, observe
from slotbench._env.wrappers import Env
from slotbench._plugins.lookup import PolicyLike, load_policy
from slotbench._simulation.policy import Policy
from slotbench._simulation.problem import Problem
from slotbench._simulation.simulator import start
from slotbench._simulation.state import State

Predict = Callable[[Any, BoolArray], Any]


class _SlotChosen(Exception):
    """Carries the slot that an action came to, out through the wrappers."""


class _Mirror(gymnasium.Env[Observation, Any]):
    """Stands in for the env under an agent's wrappers, and shows them the leaderboard's state.

    The next observation exists only once the simulator has the slot. So each action goes down
    through the wrappers twice: first to learn the slot, and then to bring the observation up.
    """

    on_invalid = "raise"
    slot_features, arrival_features = SLOT_FEATURES, ARRIVAL_FEATURES

    def __init__(self, state: State) -> None:
        self.state, self.layout, self.asking = state, state.layout, False
        self.action_space = gymnasium.spaces.Discrete(self.layout.n_slots)
        self.observation_space = observation_space(self.layout.n_slots)
        self._features = Features(state.problem)

    def action_masks(self) -> BoolArray:
        return self.state.free.copy()

    def reset(self, **_: Any) -> tuple[Observation, dict[str, Any]]:
        observation = observe(self._features, self.state)
        return observation, {
            "action_mask": observation["action_mask"].copy(),
            "sku": self.state.sku,
        }

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if self.asking:
            raise _SlotChosen(action)
        observation, info = self.reset()
        return observation, 0.0, False, False, info


class Agent(Policy):
    """A trained agent as a policy, behind the wrappers that it was trained with, innermost first.

    `model` is a function `predict(observation, mask)`, a Stable-Baselines3 model, or the path of a
    saved MaskablePPO. Such a file can run code as it loads, so use only files that you trust.
    """

    def __init__(
        self,
        model: Predict | str | os.PathLike[str] | Any,
        wrappers: Sequence[Callable[[Env], Env]] = (),
    ) -> None:
        self._wrappers = tuple(wrappers)
        self._predict: Predict
        if isinstance(model, str | os.PathLike):
            if not Path(model).is_file() and not Path(model := f"{model}.zip").is_file():
                raise InputError(f"There is no saved model {model}.")
            self._predict = _SavedModel(Path(model).read_bytes(), None)
        elif hasattr(model, "save") and hasattr(model, "predict"):
            model.save(saved := io.BytesIO())
            self._predict = _SavedModel(saved.getvalue(), type(model))
        elif callable(model):
            self._predict = model
        else:
            raise InputError(f"{model!r:.60} is no predict(observation, mask), model or path.")

    def reset(self, problem: Problem, rng: np.random.Generator) -> None:
        super().reset(problem, rng)
        self._env: Env | None = None
        self._action = None

    def choose(self, state: State) -> int:
        if self._env is None:
            self._env = self._mirror = _Mirror(state)
            for wrap in self._wrappers:
                self._env = wrap(self._env)
            observation = self._env.reset()[0]
        else:
            observation = self._env.step(self._action)[0]
        self._action = self._predict(observation, self._env.get_wrapper_attr("action_masks")())
        self._mirror.asking = True
        try:
            self._env.step(self._action)
        except _SlotChosen as chosen:
            return chosen.args[0]
        finally:
            self._mirror.asking = False
        raise RuntimeError("a wrapper did not pass the action on")


class _SavedModel:
    """A Stable-Baselines3 model as bytes, which travel to workers; it is loaded on first use."""

    def __init__(self, saved: bytes, algorithm: Any) -> None:
        self._saved, self._algorithm = saved, algorithm
        self._model: Any = None

    def __call__(self, observation: Any, mask: BoolArray) -> Any:
        if self._model is None:
            maskable = need_extra("rl", "sb3_contrib", "A saved model").MaskablePPO
            self._model = (self._algorithm or maskable).load(io.BytesIO(self._saved), device="cpu")
            self._masks = isinstance(self._model, maskable)
        masks = {"action_masks": mask} if self._masks else {}
        return self._model.predict(observation, deterministic=True, **masks)[0]


class Demonstration(NamedTuple):
    observation: Any
    mask: BoolArray
    action: int
    reward: float


def demonstrate(policy: PolicyLike, env: Env, seed: int | None = None) -> Iterator[Demonstration]:
    """One episode of a policy acting in a wrapped env, step by step.

    Where a wrapper does not offer the policy's slot, the nearest slot that it offers is taken.
    """
    teacher, (observation, _) = load_policy(policy), env.reset(seed=seed)
    simulator = env.get_wrapper_attr("_episode")[0]
    start(teacher, simulator)
    done = False
    while not done:
        mask, action = env.get_wrapper_attr("action_masks")(), teacher.choose(simulator.state)
        if env.has_wrapper_attr("offers"):
            offers = env.get_wrapper_attr("offers")
            walk = simulator.state.layout.distance(action, offers) + (offers != action)
            action = int(np.where(offers == EMPTY, np.inf, walk).argmin())
        following, reward, terminated, truncated, _ = env.step(action)
        yield Demonstration(observation, mask, action, float(reward))
        observation, done = following, terminated or truncated
