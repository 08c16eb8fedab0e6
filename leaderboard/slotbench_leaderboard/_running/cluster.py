"""Runs on a Dask cluster, which count only if its workers have the same versions of the code."""

import contextlib
import logging
import pickle
import sys
import threading
import uuid
import warnings
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from slotbench import InputError
from slotbench.shell import need_extra
from slotbench_leaderboard._running import dask_worker
from slotbench_leaderboard._running.bundle import Bundle, import_folder
from slotbench_leaderboard._running.components import Job
from slotbench_leaderboard._running.session import Result
from slotbench_leaderboard._running.versions import (
    SourceFile,
    code_versions,
    content_digest,
    file_digest,
    source_files,
)

_SCHEDULER_SECONDS = 30  # for the scheduler to answer


class SchedulerLost(Exception):
    """No more runs can be made."""


class Cluster:
    """A connection to a Dask scheduler, for the given jobs. It opens no port of its own."""

    def __init__(
        self, address: str, jobs: Sequence[Job], sources: Mapping[str, bytes], timeout: float | None
    ) -> None:
        distributed = need_extra("cluster", "distributed", "--scheduler")
        self._command = _describe_command(jobs, sources, timeout)
        try:
            self._client = distributed.Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, and give "
                "the address that it prints, such as tcp://127.0.0.1:8786."
            ) from error
        self._log = logging.getLogger("distributed.client")  # it reports a loss at great length
        self._level = self._log.level
        self._log.setLevel(logging.CRITICAL + 1)
        self._lost, self._lock = False, threading.Lock()
        self._code_versions, self._job_versions = code_versions(), cache(dask_worker.job_versions)
        self._sent: dict[object, Any] = {}
        points = entry_points(group="slotbench")
        self._installed_plugins = {point.module.partition(".")[0] for point in points}

    def threads(self) -> int:
        """Return how many runs the cluster can take at once, or raise `SchedulerLost`."""
        with contextlib.suppress(Exception):
            if not self._lost and self._client.status == "running":
                return sum(self._client.nthreads(callback_timeout=_SCHEDULER_SECONDS).values())
        self._lost = True
        raise SchedulerLost

    def run(self, job: Job, preferred: str | None) -> tuple[Result, str | None]:
        """Return a job's result and the worker that made it. Dask reruns what a lost worker had."""
        try:
            result, address = self._submit(job, preferred).result()
        except InputError:
            raise
        except Exception as error:
            self.threads()
            reason = f"the cluster could not make this run: {error!r:.300}"
            return Result({"status": "failed", "error": reason}), None
        originals = []
        for file in result.source_files:
            if Path(file.relative).parts[0].removesuffix(".py") in self._installed_plugins:
                continue  # each is imported for every run, and compared for those that need it
            if not (original := self._original_of(file, job)):
                return dask_worker.mismatch(address, f"the module {file.relative}"), None
            originals.append(original)
        return Result(result.record, tuple(originals)), address

    def close(self) -> None:
        """End the command's idle processes on the workers, and disconnect."""
        with contextlib.suppress(Exception):
            self.threads()
            self._client.run(dask_worker.close, self._command.id, on_error="ignore")
        with contextlib.suppress(Exception):
            self._client.close(timeout=2 if self._lost else 10)
        if not self._lost:
            self._log.setLevel(self._level)

    def _original_of(self, file: SourceFile, job: Job) -> SourceFile | None:
        """Return the file on this machine of which a worker imported a copy, if there is one."""
        own = [up for each in job.plugins.files for up in (Path(each).parent, import_folder(each))]
        for folder in (*own, *map(Path, sys.path)):
            path = Path(folder, file.relative).absolute()
            sent = self._command.bundle.content_of(path)  # the file may have been edited since
            if file.digest == (file_digest(path) if sent is None else content_digest(sent)):
                return file._replace(path=str(path))
        return None

    def _submit(self, job: Job, preferred: str | None) -> Any:
        with self._lock, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            of_job = self._job_versions(job.plugins.packages, tuple(job.policy.data_files))
            return self._client.submit(
                dask_worker.run,
                self._command.id,
                self._sent_once(self._command),
                self._sent_once(job.scenario),
                self._sent_once(job.policy),
                job.seed,
                self._code_versions | of_job,
                pure=False,
                workers=preferred,
                allow_other_workers=bool(preferred),
            )

    def _sent_once(self, value: object) -> Any:
        """Return a future of the value's pickle. As a task, it outlives any one worker."""
        if id(value) not in self._sent:
            self._sent[id(value)] = self._client.submit(bytes, pickle.dumps(value), pure=False)
        return self._sent[id(value)]


class ClusterExecutor:
    """Makes runs on a cluster, and keeps to one Dask worker while that has the process ready."""

    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        self._process_key: tuple[str, ...] | None = None
        self._address: str | None = None

    def run(self, job: Job) -> Result:
        preferred = self._address if self._process_key == job.process_key else None
        result, self._address = self._cluster.run(job, preferred)
        self._process_key = job.process_key
        return result

    def close(self) -> None:
        """Do nothing: the cluster is closed by whoever opened it."""


def _describe_command(
    jobs: Sequence[Job], sources: Mapping[str, bytes], timeout: float | None
) -> dask_worker.Command:
    """Collect the plugin files that the jobs need, and the folders of those and of their modules."""
    files = {file for job in jobs for file in job.plugins.files}
    components = {id(each): each for job in jobs for each in (job.scenario, job.policy)}.values()
    modules = {variable.module for each in components for variable in each.module_state}
    module_folders = {import_folder(file.path) for file in source_files(modules)}
    return dask_worker.Command(
        uuid.uuid4().hex,
        timeout,
        {file: sources[file] for file in files},
        sorted(map(str, module_folders)),
        str(Path.cwd()),
        Bundle.pack([*map(import_folder, files), *module_folders]),
    )
