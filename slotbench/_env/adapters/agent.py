"""Between the envs and the leaderboard: an agent as a policy, and a policy as an agent."""

import io
import os
import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import cloudpickle
import gymnasium
import numpy as np
from greenlet import getcurrent, greenlet

from slotbench._base.arrays import EMPTY, BoolArray
from slotbench._base.errors import InputError, check_choice, check_whole
from slotbench._env.adapters.sb3_model import Trained, wrapped_env_of
from slotbench._env.adapters.wrappers import Env
from slotbench._env.base.episodes import SlottingEnv, Source
from slotbench._env.base.put_away import PutAwayEnv
from slotbench._env.training.env import PutAwayTrainEnv
from slotbench._plugins.lookup import PolicyLike, load_policy
from slotbench._routing.router import Tour
from slotbench._simulation.policy import Policy
from slotbench._simulation.problem import Problem
from slotbench._simulation.simulator import start
from slotbench._simulation.state import State

Predict = Callable[[Any, BoolArray], Any]


class _Board(Source):
    """Stands in for the simulator under an agent's env, which runs as a coroutine.

    Placing a slot suspends the env until the leaderboard's own simulator has taken it, so the env
    and its wrappers go through just what they did in training. Only the seed is withheld.
    """

    done, seed = False, EMPTY

    def __init__(self, state: State) -> None:
        self.state, self.layout, self._charged_m = state, state.layout, 0.0

    def start(self, seed: int | None, rng: np.random.Generator) -> "_Board":
        return self

    def place(self, slot: Any) -> float:
        getcurrent().parent.switch(slot)
        charged, self._charged_m = self._charged_m, self.state.pick_m + self.state.putaway_m
        return self._charged_m - charged

    def last_tour(self) -> Tour:
        return Tour(0.0, ())


class Agent(Policy):
    """A trained agent as a policy, which drives the metres that it drives in its env.

    `model` is a Stable-Baselines3 model, the path of a saved one, or a function
    `predict(observation, mask)`. A saved file can run code as it loads, so use only those you trust.

    `wrappers` are those of its env, innermost first; or that env itself, whose wrappers are then
    copied with all that they have learned. Without them, those of the model's own env are taken, if
    that is in this process. A model shows which env it is for. A function is for `PutAway-v0`, or
    with `offers` for `PutAwayTrain-v0`, whose `reward` its wrappers then see.

    A model's `VecNormalize` and `VecFrameStack` come along. A saved model has neither: give
    `normalize`, the `VecNormalize` or the file that it was saved to; or load it onto its vector env.
    """

    def __init__(
        self,
        model: Predict | str | os.PathLike[str] | Any,
        wrappers: Sequence[Callable[[Env], Env]] | Env = (),
        *,
        offers: int | None = None,
        reward: str = "marginal",
        normalize: str | os.PathLike[str] | Any = None,
    ) -> None:
        check_choice("reward", reward, ("marginal", "driven"))
        self._predict: Predict | Trained
        if isinstance(model, str | os.PathLike) or hasattr(model, "policy_kwargs"):
            self._predict = Trained(model, normalize)
            if not wrappers and hasattr(model, "get_env"):
                wrappers = wrapped_env_of(model) or ()
        elif callable(model) and normalize is None and not hasattr(model, "squash_output"):
            self._predict = model
        else:
            raise InputError(
                f"{model!r:.60} is no Stable-Baselines3 model or path, and no "
                "predict(observation, mask), which does its own normalising."
            )
        if isinstance(wrappers, gymnasium.Env):
            if isinstance(base := wrappers.unwrapped, PutAwayTrainEnv):
                offers, reward = len(base.action_masks()), base.reward
            wrappers = [_Rewrap(wrappers)]
        if not isinstance(wrappers, Iterable):
            raise InputError(f"wrappers must be a list of them, or one env, not {wrappers!r:.60}.")
        self._wrappers = tuple(wrappers)
        self._offers = None if offers is None else check_whole("offers", offers, 1)
        self._reward = reward
        self._playing: greenlet | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: None if name in ("_playing", "problem", "rng") else value
            for name, value in vars(self).items()
        }

    def reset(self, problem: Problem, rng: np.random.Generator) -> None:
        super().reset(problem, rng)
        self._playing = None

    def choose(self, state: State) -> int:
        if self._playing is None:
            predict = (
                self._predict.episode() if isinstance(self._predict, Trained) else self._predict
            )
            self._playing = greenlet(partial(_play, self._env(state), predict))
        self._playing.parent = getcurrent()
        return self._playing.switch()

    def _env(self, state: State) -> Env:
        """Its wrappers, around whichever env gives the spaces that the model expects."""
        model = self._predict if isinstance(self._predict, Trained) else None
        counts = [self._offers] if self._offers or not model else [None, model.actions]
        misfits = []
        for count in counts:
            board = _Board(state)
            env: Env = PutAwayTrainEnv(board, count, self._reward) if count else PutAwayEnv(board)
            try:
                for wrap in self._wrappers:
                    env = wrap(env)
            except (InputError, AssertionError, AttributeError, TypeError, ValueError) as error:
                if len(counts) == 1:
                    raise
                misfits.append(str(error).rstrip("."))
                continue
            if not model or model.fits(env):
                return env
            misfits.append(f"{env.observation_space!r:.90} and {env.action_space}")
        raise InputError(
            f"The model was trained on {model and model.spaces}, but its env here gives "
            f"{'; or '.join(misfits)}. Give Agent the wrappers that it was trained with, and a layout "
            "of the same size."
        )


def _play(env: Env, predict: Predict) -> None:
    observation, masks = env.reset()[0], env.get_wrapper_attr("action_masks")
    while True:  # the leaderboard plays on past any time limit, and stops asking at the end
        observation = env.step(predict(observation, masks()))[0]


class _Rewrap:
    """The wrappers of an env as they are now, to be put around another."""

    def __init__(self, env: Env) -> None:
        base = env.unwrapped
        if not isinstance(base, SlottingEnv):
            raise InputError(f"{base} is not an env of slotbench.")
        self._layout = base.layout if isinstance(base, PutAwayEnv) else None

        class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
            def persistent_id(self, value: Any) -> str | None:
                is_log = type(value).__name__ == "ResultsWriter"  # a Monitor's open file
                return "env" if value is base else "nothing" if is_log else None

        try:
            Pickler(file := io.BytesIO()).dump(env)
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(
                f"The env's wrappers cannot be copied ({error}). List them."
            ) from error
        self._wrapped = file.getvalue()

    def __call__(self, env: Env) -> Env:
        if self._layout not in (None, env.get_wrapper_attr("layout")):
            raise InputError("The env was made for another layout. List its wrappers instead.")

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, name: str) -> Env | None:
                return env if name == "env" else None

        return Unpickler(io.BytesIO(self._wrapped)).load()


class Demonstration(NamedTuple):
    observation: Any
    mask: BoolArray
    action: int
    reward: float


def demonstrate(policy: PolicyLike, env: Env, seed: int | None = None) -> Iterator[Demonstration]:
    """One episode of a policy acting in a wrapped env, step by step.

    Where the policy's slot is not on offer, the nearest that is on offer is taken.
    """
    teacher, (observation, _) = load_policy(policy), env.reset(seed=seed)
    simulator = env.get_wrapper_attr("_episode")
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
