"""Where a `Session` lives, and the executor that takes one through the steps of a run."""

import logging
import os
import sys
import threading
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any, Protocol, TypeVar

from slotbench.shell import Worker, WorkerLost
from slotbench_leaderboard._running.components import Job
from slotbench_leaderboard._running.records import Record, failure, scenario_failure
from slotbench_leaderboard._running.session import Result, Session, divert_log

_T = TypeVar("_T")
_BUILD_SECONDS = 10  # that building a policy may take beyond the limit for a run


class Process(Protocol):
    """A process with a `Session`."""

    def call(self, method: Callable[..., _T], *arguments: Any, timeout: float | None = None) -> _T:
        """Call a function there, with the session as its first argument."""

    @property
    def progress(self) -> int:
        """The step that a run had reached when the process was lost."""

    def close(self) -> None:
        """End the process."""


class ThisProcess:
    """A session in the command's own process, where no time limit applies."""

    progress = 0

    def __init__(self, plugin_files: Iterable[str]) -> None:
        self._session = Session(tuple(plugin_files))

    def call(self, method: Callable[..., _T], *arguments: Any, timeout: float | None = None) -> _T:
        return method(self._session, *arguments)

    def close(self) -> None:
        """Do nothing, as the process is not ours to end."""


class WorkerProcess:
    """A session in a worker that imports these plugin files. What it logs is logged here.

    On a Dask worker, `folders` go first on its search path, and it works in `working_folder`.
    """

    def __init__(
        self,
        sources: Mapping[str, bytes],
        folders: Iterable[str] = (),
        working_folder: str | None = None,
    ) -> None:
        self._worker = Worker(sources)
        self._settings = tuple(sources), tuple(folders), working_folder

    def call(self, method: Callable[..., _T], *arguments: Any, timeout: float | None = None) -> _T:
        result, logged = self._worker.call(
            _call_in_worker, self._settings, method, arguments, timeout=timeout
        )
        for message, level in logged.items():
            logging.getLogger("slotbench").log(level, "%s", message)
        return result

    @property
    def progress(self) -> int:
        return self._worker.progress

    def close(self) -> None:
        self._worker.close()


def _call_in_worker(
    settings: tuple[Any, ...], method: Callable[..., _T], arguments: tuple[Any, ...]
) -> tuple[_T, dict[str, int]]:
    session = _session(*settings)
    with divert_log(logging.INFO) as logged:
        return method(session, *arguments), logged


@cache
def _session(
    files: tuple[str, ...], folders: tuple[str, ...], working_folder: str | None
) -> Session:
    logging.getLogger("slotbench").setLevel(logging.INFO)
    sys.path[:0] = folders
    if working_folder:
        os.chdir(working_folder)
    return Session(files)


def build_timeout(timeout: float | None) -> float | None:
    """Return the time limit for building a policy, given that for a run."""
    return timeout and timeout + _BUILD_SECONDS


class Executor(Protocol):
    """Makes one run at a time."""

    def run(self, job: Job) -> Result:
        """Make a run. Its failure is a result too; only bad input is raised."""

    def close(self) -> None:
        """Stop any run under way, and make no more. This may be called from another thread."""


class ProcessExecutor:
    """Makes runs in one process at a time, which `start` gives for a job.

    It keeps the process while the jobs' `process_key` stays the same, and the instance in it while
    their `instance_key` does.
    """

    def __init__(self, start: Callable[[Job], Process], timeout: float | None) -> None:
        self._start, self._timeout = start, timeout
        self._process: Process | None = None
        self._process_key: tuple[str, ...] | None = None
        self._instance_key: tuple[str, int] | None = None
        self._failed_instances: dict[tuple[str, int], Record] = {}
        self._closed, self._lock = False, threading.Lock()

    def readiness(self, job: Job) -> int:
        """Return 2 if it has the job's instance ready, 1 if only its process, and else 0."""
        if self._process_key != job.process_key:
            return 0
        return 2 if self._instance_key == job.instance_key else 1

    def process_for(self, job: Job) -> Process:
        """Return the process for a job, in place of any that is meant for other jobs."""
        with self._lock:
            if self._closed:
                raise WorkerLost("the command was stopped")
            if self._process is None or self._process_key != job.process_key:
                if self._process:
                    self._process.close()
                self._process, self._process_key = self._start(job), job.process_key
                self._instance_key = None
            return self._process

    def run(self, job: Job) -> Result:
        process = self.process_for(job)
        if failed := self._failed_instances.get(job.instance_key) or self._draw(process, job):
            return Result({**failed, "failed_step": 0})
        try:
            limit = build_timeout(self._timeout)
            if job.policy.computed:
                return process.call(Session.compute, job, timeout=limit)
            if failed := process.call(Session.build_policy, job.policy, timeout=limit):
                return Result({**failed, "failed_step": 0})
            return process.call(Session.play, job, timeout=self._timeout)
        except WorkerLost as lost:
            self._instance_key = None
            return Result({**failure(lost), "failed_step": process.progress})

    def close(self) -> None:
        with self._lock:
            self._closed = True
            if self._process:
                self._process.close()

    def _draw(self, process: Process, job: Job) -> Record | None:
        """Have the job's instance drawn unless it is there already. Return any failure."""
        if self._instance_key == job.instance_key:
            return None
        try:
            arguments = job.scenario, job.seed
            failed = process.call(Session.draw_instance, *arguments, timeout=self._timeout)
        except WorkerLost as lost:
            failed = scenario_failure(lost)
        self._instance_key = None if failed else job.instance_key
        if failed and job.policy.built_in:  # or else the policy's own module may be to blame
            self._failed_instances[job.instance_key] = failed
        return failed
