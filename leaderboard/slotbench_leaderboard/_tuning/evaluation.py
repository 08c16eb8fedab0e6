"""Running a policy's settings as the leaderboard runs policies, but outside the test."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass, field

import pandas as pd

from slotbench import InputError
from slotbench.shell import Progress, Spec
from slotbench_leaderboard._ranking.board import load_records
from slotbench_leaderboard._running.components import Component
from slotbench_leaderboard._running.execution import Execution, make_missing_runs
from slotbench_leaderboard._running.matrix import RunMatrix
from slotbench_leaderboard._running.records import Record, failure
from slotbench_leaderboard._running.results import Results, Reuse
from slotbench_leaderboard._running.specs import policy_component
from slotbench_leaderboard._running.splits import Split
from slotbench_leaderboard._running.store import Store
from slotbench_leaderboard._tuning.space import SearchSpace


@dataclass
class Evaluator:
    """Makes the runs of settings on one scenario, or takes them from the store."""

    space: SearchSpace
    scenario: Component
    execution: Execution
    store: Store
    fresh: bool
    resume: bool
    reuse: Reuse = field(default_factory=Reuse)

    def runs(
        self, specs: Iterable[Spec], split: Split, seeds: range, progress: Progress
    ) -> pd.DataFrame:
        """Return a record for each setting and seed. Its `policy` is the setting as text."""
        name, scenario = self.scenario.name, dataclasses.replace(self.scenario, split=split)
        policies = {str(spec): {"": self._component(spec)} for spec in specs}
        matrix = RunMatrix({name: scenario}, policies, "", [(name, label) for label in policies])
        results = Results(matrix, {name: seeds}, self.store)
        self.reuse += results.reuse(self.fresh, self.resume)
        make_missing_runs(results, self.execution, progress)
        return load_records(results.request(), self.store)

    def _component(self, spec: Spec) -> Component | Record:
        try:
            return policy_component(str(spec), self.space.policy(spec), self.execution.registry)
        except InputError as error:
            return failure(error)


def first_failure(records: pd.DataFrame) -> str | None:
    """Return a sentence on the first of these runs that failed, if any did."""
    for run in records[records.status != "ok"].head(1).itertuples():
        return f"{run.policy} failed on {run.scenario}, seed {run.seed}: {run.error.rstrip('.')}."
    return None
