"""A run as a job, and the worker process that plays it."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

from slotbench.shell import Worker, WorkerLost
from slotbench_leaderboard._inputs.stamps import Inputs
from slotbench_leaderboard._running import episode
from slotbench_leaderboard._running.episode import Built
from slotbench_leaderboard._running.outcomes import Record, failure, of_the_scenario


@dataclass(frozen=True)
class Job:
    """One run."""

    scenario: Built
    policy: Built
    seed: int

    @property
    def instance(self) -> tuple[str, int]:
        return self.scenario.digest, self.seed

    @property
    def question(self) -> str:
        """All that is known to decide the result before the run has shown what it reads."""
        shown = " hindsight" * self.policy.hindsight
        return f"{self.scenario.digest[-32:]} {self.policy.digest[-32:]} {self.seed}{shown}"


class Result(NamedTuple):
    record: Record
    inputs: Inputs


class Station(Protocol):
    def run(self, job: Job) -> Result: ...

    def close(self) -> None: ...


class LocalStation:
    """A worker process, which keeps its instance for the next run that shares it.

    The folders `ahead` come first on its search path.
    """

    def __init__(self, worker: Worker, timeout: float | None, *ahead: str) -> None:
        self._worker, self._timeout, self._ahead = worker, timeout, ahead
        self.instance: tuple[str, int] | None = None
        self._unbuilt: dict[tuple[str, int], Result] = {}

    def run(self, job: Job) -> Result:
        if self.instance != job.instance and job.instance not in self._unbuilt:
            self._prepare(job)
        if job.instance in self._unbuilt:
            return self._unbuilt[job.instance]
        arguments = job.policy.name, job.policy.packed, job.scenario.digest, job.policy.hindsight
        try:
            record, inputs = self._worker.call(
                episode.run_policy, *arguments, timeout=self._timeout
            )
        except WorkerLost as lost:
            self.instance, record, inputs = None, failure(lost), {}
        if record["status"] != "ok":
            record["failed_step"] = self._worker.progress
        return Result(record, inputs)

    def close(self) -> None:
        self._worker.close()

    def _prepare(self, job: Job) -> None:
        arguments = job.scenario.digest, job.scenario.packed, job.seed
        try:
            self._worker.call(episode.begin, *self._ahead)
            failed, inputs = self._worker.call(episode.prepare, *arguments, timeout=self._timeout)
        except WorkerLost as lost:
            failed, inputs = of_the_scenario(failure(lost)), {}
        self.instance = None if failed else job.instance
        if failed:
            self._unbuilt[job.instance] = Result({**failed, "failed_step": 0}, inputs)
