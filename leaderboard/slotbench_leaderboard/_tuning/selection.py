"""Choosing the best setting on the training split, and checking it on the validation split."""

import math
from dataclasses import dataclass, field
from typing import Any

import optuna
import pandas as pd

from slotbench.shell import Progress, Spec
from slotbench_leaderboard._ranking.board import notes_of, samples
from slotbench_leaderboard._ranking.intervals import Interval
from slotbench_leaderboard._running.splits import Split
from slotbench_leaderboard._tuning.evaluation import Evaluator, first_failure
from slotbench_leaderboard._tuning.result import RunFailed, Tuning
from slotbench_leaderboard._tuning.search import search


@dataclass(frozen=True)
class _Trial:
    spec: Spec
    total_m: float  # the mean over the training seeds, or infinity if a run failed
    error: str | None


@dataclass
class Selection:
    """One search and its validation."""

    evaluator: Evaluator
    trials: int
    training_seeds: range
    validation_seeds: range
    progress: Progress
    _tried: dict[str, _Trial] = field(default_factory=dict)  # by the setting as text
    _runs_done: int = 0

    def run(self) -> Tuning:
        """Search, and return the validated result."""
        space = self.evaluator.space
        (default_m,) = self._score([space.default])
        if error := self._tried[str(space.default)].error:
            raise RunFailed(error)
        search(space, self.trials, self.training_seeds[0], self._score, default_m)
        errors = [trial.error for trial in self._tried.values() if trial.error]
        if errors and len(errors) == len(self._tried) - 1:
            raise RunFailed(f"Every setting but the default failed. {errors[0]}")
        notes = [f"{len(errors)} of {len(self._tried)} settings failed. {e}" for e in errors[:1]]
        return self._validate(min(self._tried.values(), key=lambda t: t.total_m).spec, notes)

    def _score(self, specs: list[Spec]) -> list[float]:
        """Return the mean metres of each setting in training. The default is not run twice."""
        if new := {str(spec): spec for spec in specs if str(spec) not in self._tried}:
            records = self._runs(list(new.values()), "training", self.training_seeds)
            for label, runs in records.groupby("policy", sort=False):
                error = first_failure(runs)
                total_m = math.inf if error else float(runs.total_m.mean())
                self._tried[str(label)] = _Trial(new[str(label)], total_m, error)
        return [self._tried[str(spec)].total_m for spec in specs]

    def _validate(self, best: Spec, notes: list[str]) -> Tuning:
        default, scenario = self.evaluator.space.default, self.evaluator.scenario
        records = self._runs([default, best], "validation", self.validation_seeds)
        of_default, of_best = (records[records.policy == str(each)] for each in (default, best))
        if error := first_failure(of_default):
            raise RunFailed(error)
        if error := first_failure(of_best):
            saved, best_m, notes = Interval(*[math.nan] * 3), math.nan, [*notes, error]
        else:
            metres = samples(records, scenario.about["fixed_orders"])
            saved, best_m = (
                metres[str(best)].saving_on(metres[str(default)]),
                of_best.total_m.mean(),
            )
        improved = saved.clear_of_zero and saved.value > 0
        chosen, its_runs = (best, of_best) if improved else (default, of_default)
        return Tuning(
            policy=str(chosen),
            parameters=chosen.parameters,
            default=str(default),
            best=str(best),
            improved=improved,
            saving_pct=saved.value,
            saving_low=saved.low,
            saving_high=saved.high,
            interval="blocks" if scenario.about["fixed_orders"] else "seeds",
            default_m=float(of_default.total_m.mean()),
            best_m=float(best_m),
            scenario=scenario.name,
            training_seeds=list(self.training_seeds),
            validation_seeds=list(self.validation_seeds),
            notes=(*notes, *notes_of(its_runs)),
            trials=pd.DataFrame(map(self._row, self._tried.values())),
            optuna=optuna.__version__,
        )

    def _row(self, trial: _Trial) -> dict[str, Any]:
        defaults = self.evaluator.space.default_values
        values = defaults | trial.spec.parameters
        return {
            "policy": str(trial.spec),
            "total_m": math.nan if trial.error else trial.total_m,
            "error": trial.error,
            **{f"param_{name}": values[name] for name in defaults},
            "optuna": optuna.__version__,
        }

    def _runs(self, specs: list[Spec], split: Split, seeds: range) -> pd.DataFrame:
        """Make some runs, and report them as a part of the whole."""
        settings = 1 + len(self.evaluator.space.grid(self.trials) or range(self.trials))
        in_training = settings * len(self.training_seeds)
        before = in_training if split == "validation" else self._runs_done
        total, count = in_training + 2 * len(self.validation_seeds), len(specs) * len(seeds)

        def report(done: int, missing: int, note: str) -> None:
            self.progress(before + count - missing + done, total, note)

        self._runs_done += count
        return self.evaluator.runs(specs, split, seeds, report)
