"""The adapter that runs an env's agent as a leaderboard policy."""

import hashlib
import io
import os
import pickle
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import cloudpickle
import gymnasium
import numpy as np
from greenlet import getcurrent, greenlet

from slotbench._base.arrays import EMPTY
from slotbench._base.errors import InputError, check_choice, check_whole
from slotbench._base.reads import recording_reads
from slotbench._env.adapters.sb3_model import ModelSnapshot, wrapped_env_of
from slotbench._env.adapters.wrappers import Env
from slotbench._env.base.put_away import PutAwayEnv
from slotbench._env.base.slotting_env import SlottingEnv
from slotbench._env.base.sources import EpisodeSource
from slotbench._env.training.env import OBSERVATIONS, REWARDS, PutAwayTrainEnv
from slotbench._env.training.offers import MAX_OFFERS
from slotbench._plugins.spec import parameters_of
from slotbench._routing.router import Tour
from slotbench._simulation.policy import Policy, checked_stock_rules
from slotbench._simulation.problem import Problem
from slotbench._simulation.recorded import Recorded
from slotbench._simulation.state import State

Predict = Callable[..., Any]  # from an observation and a mask to an action
_KINDS_OF_COLUMNS = (False, False), (True, False), (True, True)  # the settings recorded and booked


class _SimulatorProxy(EpisodeSource):
    """Stands in for the simulator under an agent's env, which runs as a coroutine.

    Placing a slot suspends the env until the leaderboard's own simulator has taken it, so the env
    and its wrappers get the same calls as in training. Only the seed is withheld.
    """

    done, seed = False, EMPTY

    def __init__(self, state: State) -> None:
        self.state, self.layout, self._charged_m = state, state.layout, 0.0
        self.stock_rule, self.notice_hours = state.problem.stock_rule, state.problem.notice_hours

    def start(self, seed: int | None, rng: np.random.Generator) -> "_SimulatorProxy":
        return self

    def count_skus(self) -> int:
        return len(self.state.catalogue)

    def place(self, slot: Any) -> float:
        getcurrent().parent.switch(slot)
        charged, self._charged_m = self._charged_m, self.state.pick_m + self.state.putaway_m
        return self._charged_m - charged

    def last_tour(self) -> Tour:
        return Tour(0.0, ())


class Agent(Policy):
    """A trained agent as a policy, which drives the same metres as the agent does in its env.

    A model's spaces show which env it is for, and with which `offers`, `refit` and `observation`.
    Its `VecNormalize`, `VecFrameStack` and recurrent state are applied as in training. A saved model
    has no vector env, so give it `normalize`, or load it onto its vector env first. A saved file can
    run code as it loads, so use only those you trust.

    If a function `predict` has a method `reset`, or is a method of an object that has one, that is
    called before each episode. Either is given the policy's generator if it has a parameter `rng`.

    Parameters
    ----------
    model : Stable-Baselines3 model, path or callable
        A model of any algorithm, the path of a saved one, or a function `predict(observation, mask)`
        that returns an action.
    wrappers : list of callables, or an env, optional
        The wrappers of the agent's env, innermost first. Given that env itself, its wrappers are
        copied with their state. The default is those of the model's env, if that is in this process.
    offers : int, optional
        The number of offers in `PutAwayTrain-v0`. A `SharedSlotPolicy` can act with any number.
        Without this or another setting of that env, a function is taken to be for `PutAway-v0`.
    reward : {"marginal", "driven"}, default "marginal"
        The reward that the wrappers see in `PutAwayTrain-v0`.
    normalize : VecNormalize or path, optional
        The model's `VecNormalize`, or the file that it was saved to.
    refit, observation, booked, max_skus : optional
        These settings of `PutAwayTrain-v0`. By default each is that of the env given as `wrappers`,
        or else that of the model, or else the env's default.
    stock_rules : tuple of str, optional
        The stock rules that the agent serves. By default that is recorded stock alone if the
        settings need it, and otherwise all.

    Attributes
    ----------
    weight_hashes : dict
        By name, the SHA-256 of each file that it was loaded from, for the leaderboard's records.

    Raises
    ------
    InputError
        If an argument is not valid or a file cannot be read; and at the first step of a run, if the
        wrapped env does not have the model's spaces.
    """

    def __init__(
        self,
        model: Predict | str | os.PathLike[str] | Any,
        wrappers: Sequence[Callable[[Env], Env]] | Env = (),
        *,
        offers: int | None = None,
        reward: str = "marginal",
        normalize: str | os.PathLike[str] | Any = None,
        refit: int | None = None,
        observation: str | None = None,
        booked: bool | None = None,
        max_skus: int | None = None,
        stock_rules: Collection[str] | None = None,
    ) -> None:
        check_choice("reward", reward, REWARDS)
        given = _given_settings(
            offers=offers, refit=refit, observation=observation, booked=booked, max_skus=max_skus
        )
        self._predict: Predict | ModelSnapshot
        self.weight_hashes: dict[str, str] = {}
        if isinstance(model, str | os.PathLike) or hasattr(model, "policy_kwargs"):
            with recording_reads() as read:
                self._predict = ModelSnapshot(model, normalize)
            self.weight_hashes = {
                Path(path).name: hashlib.sha256(Path(path).read_bytes()).hexdigest()
                for path in sorted(read)
            }
            if not wrappers and hasattr(model, "get_env"):
                wrappers = wrapped_env_of(model) or ()
        elif callable(model) and normalize is None and not hasattr(model, "squash_output"):
            self._predict = model
        else:
            raise InputError(
                f"{model!r:.60} is no Stable-Baselines3 model or path, and no "
                "predict(observation, mask), which does its own normalising."
            )
        settings = self._predict.settings if isinstance(self._predict, ModelSnapshot) else {}
        if isinstance(wrappers, gymnasium.Env):
            if isinstance(base := wrappers.unwrapped, PutAwayTrainEnv):
                settings, reward = base._settings, base.reward
            elif misplaced := given.keys() - {"offers"}:
                raise InputError(
                    f"The agent's env is {base}, and not PutAwayTrain-v0. Leave out "
                    f"{' and '.join(sorted(misplaced))}."
                )
            wrappers = [_WrapperSnapshot(wrappers)]
        if not isinstance(wrappers, Iterable):
            raise InputError(f"wrappers must be a list of them, or one env, not {wrappers!r:.60}.")
        self._wrappers = tuple(wrappers)
        self._settings, self._reward = settings | given, reward  # empty for an unknown env
        if isinstance(self._predict, ModelSnapshot) and "offers" in self._settings:
            self._predict.set_offers(self._settings["offers"])
        if stock_rules is not None:
            self.stock_rules = checked_stock_rules(stock_rules)
        elif _needs_a_log(self._settings):
            self.stock_rules = (Recorded.name,)
        self._coroutine: greenlet | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: None if name in ("_coroutine", "problem", "rng") else value
            for name, value in vars(self).items()
        }

    def reset(self, problem: Problem, rng: np.random.Generator) -> None:
        """Reset the predictor, and have the next run start with a new env and new wrappers."""
        super().reset(problem, rng)
        self._coroutine = None
        for holder in (self._predict, getattr(self._predict, "__self__", None)):
            if callable(reset := getattr(holder, "reset", None)):
                _with_rng(reset, rng)()

    def choose(self, state: State) -> int:
        """Run the agent's env up to its next placement, and return that slot."""
        if self._coroutine is None:
            model = self._predict
            predict = model.new_predictor() if isinstance(model, ModelSnapshot) else model
            self._coroutine = greenlet(
                partial(_play, self._env(state), _with_rng(predict, self.rng))
            )
        self._coroutine.parent = getcurrent()
        return self._coroutine.switch()

    def _env(self, state: State) -> Env:
        """Return the wrappers around whichever of the two envs then has the model's spaces."""
        model = self._predict if isinstance(self._predict, ModelSnapshot) else None
        candidates, mismatches = self._candidates(model), []
        for settings in candidates:
            proxy = _SimulatorProxy(state)
            try:
                env: Env = (
                    PutAwayTrainEnv(proxy, reward=self._reward, **settings)
                    if settings
                    else PutAwayEnv(proxy)
                )
                for wrap in self._wrappers:
                    env = wrap(env)
            except (InputError, AssertionError, AttributeError, TypeError, ValueError) as error:
                if len(candidates) == 1:
                    raise
                mismatches.append(str(error).rstrip("."))
                continue
            if not model or model.fits(env):
                return env
            mismatches.append(f"{env.observation_space!r:.90} and {env.action_space}")
        raise InputError(
            f"The model was trained on {model and model.spaces}, but its env here gives "
            f"{'; or '.join(mismatches)}. Give Agent the wrappers that it was trained with, the same "
            "max_skus, and a layout of the same size."
        )

    def _candidates(self, model: ModelSnapshot | None) -> list[dict[str, Any]]:
        """Return the settings of `PutAwayTrain-v0` to try. Empty ones stand for `PutAway-v0`."""
        known = self._settings
        if model is None:
            return [known]
        kinds = [known["observation"]] if "observation" in known else OBSERVATIONS
        offers = min(model.actions, MAX_OFFERS)
        training = [
            {"offers": offers, "observation": kind, "recorded": recorded, "booked": booked} | known
            for (recorded, booked), kind in product(_KINDS_OF_COLUMNS, kinds)
            if known.get("recorded", recorded) == recorded and known.get("booked", booked) == booked
        ]
        return training if known else [{}, *training]


def _given_settings(**settings: Any) -> dict[str, Any]:
    """Check the settings of `PutAwayTrain-v0`, and return those that are not None."""
    given = {name: value for name, value in settings.items() if value is not None}
    check_whole("offers", given.get("offers", 1), 1, MAX_OFFERS)
    check_whole("refit", given.get("refit", 0))
    check_whole("max_skus", given.get("max_skus", 1), 1)
    check_choice("observation", given.get("observation", "offers"), OBSERVATIONS)
    return given


def _needs_a_log(settings: dict[str, Any]) -> bool:
    """Return whether an env with these settings can be made under recorded stock only."""
    return bool(settings.get("recorded") or settings.get("observation") == "log")


def _with_rng(function: Callable[..., Any], rng: np.random.Generator) -> Callable[..., Any]:
    return partial(function, rng=rng) if "rng" in parameters_of(function) else function


def _play(env: Env, predict: Predict) -> None:
    observation, masks = env.reset()[0], env.get_wrapper_attr("action_masks")
    while True:  # the leaderboard plays on past any time limit, and stops asking at the end
        observation = env.step(predict(observation, masks()))[0]


class _WrapperSnapshot:
    """A copy of an env's wrappers and their state. Calling it puts them around another env."""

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
