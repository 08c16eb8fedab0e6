"""What both trainers share: their files, their seeds and how an agent is scored."""

import hashlib
import logging
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import slotbench
from slotbench import InputError, Policy, Problem, Recorded, Scenario, State
from slotbench.kit import FIRST_TRAINING_SEED, Instance, Offers, RecordedOffers, check_whole, play
from slotbench.shell import Outputs
from slotbench_plugins.agent_file import STOCK_RULES, AgentFile, Arrays, read_agent
from slotbench_plugins.col import ClosestOpen
from slotbench_plugins.greedy import Greedy

_RULES = *STOCK_RULES, Recorded.name


class TrainingRun:
    """One training run: its scenarios, its seeds, its learning curve and its files.

    `files` are the agent, which is written at the end, and the curve and the checkpoint, which are
    written along the way.
    """

    def __init__(
        self,
        kind: str,
        scenarios: Sequence[Scenario],
        files: Sequence[Path],
        outputs: Outputs,
        seed: int,
        settings: dict[str, Any],
    ) -> None:
        if not scenarios:
            raise InputError(
                "Name a scenario to train on with -s, or give --orders or --movements."
            )
        check_whole(
            "The seed (those below are the leaderboard's)", seed, FIRST_TRAINING_SEED, 2**30
        )
        self._kind, self._outputs = kind, outputs
        self._out, self._curve_file, self._checkpoint = files
        scenarios = [each.for_training() for each in scenarios]
        by_rule = {rule: [s for s in scenarios if s.stock.name == rule] for rule in _RULES}
        self.groups = {rule: group for rule, group in by_rule.items() if group}  # a network each
        self._settings = {"scenarios": [each.name for each in scenarios], "seed": seed, **settings}
        self.validation_seeds = list(range(seed, seed + 4))
        self.first_seed = seed + 1000  # of the instances trained on
        self.curve: list[dict[str, float]] = []
        self._instance = lru_cache(maxsize=64)(lambda s, seed: s.for_validation().instance(seed))
        self._data = [_digest(self._instance(each, seed)) for each in scenarios]
        for each in (each for each in scenarios if each.opening == "inherited"):
            parts = each.instance(self.first_seed), self._instance(each, seed)
            if not all(len(part.schedule.arrivals) for part in parts):
                raise InputError(
                    f"The history of {each.name} has too few receipts to train and validate on. Give "
                    "a longer log, or --start empty."
                )
        self._col_m: dict[tuple[Scenario, int], float] = {}

    def resume(self) -> Arrays | None:
        """Load the checkpoint of an interrupted run and return its arrays, or None if there is none."""
        if not self._checkpoint.exists():
            return None
        with self._outputs.reading_back():
            arrays, about = read_agent(self._checkpoint, f"{self._kind} checkpoint")
        for key, value in {**self._settings, "networks": list(self.groups)}.items():
            if about.get(key) != value:
                raise InputError(
                    f"{self._checkpoint} is from a run with {key} {about.get(key)}, not {value}. "
                    "Repeat that command to resume it, or delete the file to start afresh."
                )
        if about.get("data") != self._data:
            raise InputError(
                f"{self._checkpoint} is from a run on other data, or on another split of it. Give "
                "the same files, --holdout, --start and --notice-hours to resume it, or delete the "
                "file to start afresh."
            )
        self.curve = about["curve"]
        logging.getLogger("slotbench").info("Resuming from %s.", self._checkpoint)
        return arrays

    def checkpoint(self, arrays: Arrays, **point: float) -> None:
        """Add a point to the curve, and write it with a checkpoint of these arrays."""
        self.curve.append(point)
        about = {**self._settings, "networks": list(self.groups), "curve": self.curve}
        about["data"] = self._data
        content = AgentFile(arrays, about).as_bytes(f"{self._kind} checkpoint")
        self._outputs.write({self._checkpoint: content, self._curve_file: pd.DataFrame(self.curve)})

    def finish(self, arrays: Arrays, **results: Any) -> pd.DataFrame:
        """Write the agent and delete the checkpoint. Return the curve, described in its `attrs`.

        The curve gains a constant column for the untrained network, and one for each control.
        """
        controls = self._controls()
        about = {**self._settings, "validation_seeds": self.validation_seeds, **results, **controls}
        about["slotbench"] = slotbench.__version__
        content = AgentFile(arrays, about).as_bytes(self._kind)
        curve = pd.DataFrame(self.curve).assign(start_vs_col=about["start_vs_col"], **controls)
        self._outputs.write({self._out: content, self._curve_file: curve, self._checkpoint: None})
        curve.attrs.update(about)
        return curve

    def validate(self, policy: Policy, rule: str) -> float:
        """Return the mean ratio of the policy's metres to `col`'s, on the validation seeds."""
        return self._vs_col(
            lambda *key: play(self._instance(*key), policy, trusted=True).total_m, rule
        )

    def _controls(self) -> dict[str, float]:
        """Return the validation scores of a random offer and of `greedy`, and the bound if it has one."""
        controls = {
            f"{name}_vs_col": float(np.mean([self.validate(policy, rule) for rule in self.groups]))
            for name, policy in {"random_offer": RandomOffer(), "greedy": Greedy()}.items()
        }
        if list(self.groups) == [Recorded.name]:
            controls["bound_vs_col"] = self._vs_col(
                lambda each, seed: slotbench.lower_bound(each.for_validation(), seed), Recorded.name
            )
        return controls

    def _vs_col(self, metres_of: Callable[[Scenario, int], float], rule: str) -> float:
        ratios = []
        for key in product(self.groups[rule], self.validation_seeds):
            if key not in self._col_m:
                self._col_m[key] = play(self._instance(*key), ClosestOpen(), trusted=True).total_m
            ratios.append(metres_of(*key) / self._col_m[key])
        return float(np.mean(ratios))


def _digest(instance: Instance) -> str:
    """Return a digest of a validation instance. For a fixed book, that covers the whole history."""
    problem, digest = instance.problem, hashlib.sha256()
    for part in (problem.history, instance.future, instance.schedule, problem.movements):
        for name in ("offsets", "skus", "quantities", "times", "loads", "opening", "arrivals"):
            digest.update(np.asarray(getattr(part, name, ()), float).tobytes())
    digest.update(np.concatenate((problem.trip_m, problem.putaway_trip_m)).tobytes())
    digest.update(np.concatenate((problem.layout.zone, problem.sku_zone)).tobytes())
    digest.update(np.append(instance.opening_slots, instance.schedule.offsets).tobytes())
    routers = [type(each).__name__ for each in (problem.router, instance.putaway_router)]
    settings = problem.stock, problem.batch, problem.batching, problem.truck_capacity, routers
    digest.update(repr((*settings, float(problem.notice_hours))).encode())
    return digest.hexdigest()


class RandomOffer(Policy):
    """Takes a random offer of `PutAwayTrain-v0`, to show how much the choice of offers gives alone."""

    def reset(self, problem: Problem, rng: np.random.Generator) -> None:
        super().reset(problem, rng)
        self._offers = (RecordedOffers if problem.stock_rule == Recorded.name else Offers)(problem)

    def choose(self, state: State) -> int:
        slots = self._offers.at(state).slots
        return int(slots[self.rng.integers(len(slots))])
