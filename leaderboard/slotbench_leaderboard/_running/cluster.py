"""Runs on a Dask cluster, which count only if its workers have the same versions of the code."""

import contextlib
import logging
import sys
import uuid
from collections.abc import Mapping
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path

from distributed import Client

from slotbench import InputError
from slotbench_leaderboard._running.bundle import files_to_send
from slotbench_leaderboard._running.components import Job
from slotbench_leaderboard._running.dask_plugins import (
    Workspace,
    WorkspaceRemover,
    mismatch,
    run_task,
)
from slotbench_leaderboard._running.dispatch import SchedulerLost
from slotbench_leaderboard._running.pickling import Pickled
from slotbench_leaderboard._running.session import Result
from slotbench_leaderboard._running.versions import SourceFile, file_digest, job_versions

_SCHEDULER_SECONDS = 30  # for the scheduler to answer


class Cluster:
    """A connection to a Dask scheduler, for the given jobs. It opens no port of its own."""

    def __init__(
        self, address: str, jobs: list[Job], sources: Mapping[str, bytes], timeout: float | None
    ) -> None:
        workspace, self._originals = _workspace(jobs, sources, timeout)
        self._name, self._numbers = workspace.name, {id(job): i for i, job in enumerate(jobs)}
        self._versions, self._lost = cache(job_versions), False
        points = entry_points(group="slotbench")
        self._installed_plugins = {point.module.partition(".")[0] for point in points}
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, and give "
                "the address that it prints, such as tcp://127.0.0.1:8786."
            ) from error
        self._log = logging.getLogger("distributed.client")  # it reports a loss at great length
        self._level = self._log.level
        self._log.setLevel(logging.CRITICAL + 1)
        try:
            self._client.register_plugin(WorkspaceRemover(self._name, self._client.id))
            self._client.register_plugin(workspace)
        except Exception as error:
            self.close()
            raise InputError(
                f"The Dask cluster at {address} cannot take the runs ({error!r:.300}). Install the "
                "same slotbench for its scheduler and its workers."
            ) from error

    def threads(self) -> int:
        """Return how many runs the cluster can take at once, or raise `SchedulerLost`."""
        with contextlib.suppress(Exception):
            if not self._lost and self._client.status == "running":
                return sum(self._client.nthreads(callback_timeout=_SCHEDULER_SECONDS).values())
        self._lost = True
        raise SchedulerLost

    def run(self, job: Job, preferred: str | None) -> tuple[Result, str | None]:
        """Return a job's result and the worker that made it. Dask reruns what a lost worker had."""
        expected = self._versions(job.plugins.packages, job.policy.data_files)
        try:
            result, address = self._client.submit(
                run_task,
                self._name,
                self._numbers[id(job)],
                expected,
                pure=False,
                workers=preferred,
                allow_other_workers=bool(preferred),
            ).result()
        except InputError:
            raise
        except Exception as error:
            self.threads()
            reason = f"the cluster could not make this run: {error!r:.300}"
            return Result({"status": "failed", "error": reason}), None
        originals = []
        for file in result.source_files:
            if file.relative.partition("/")[0].removesuffix(".py") in self._installed_plugins:
                continue  # each is imported for every run, and compared for those that need it
            if original := self._originals.get(file.path) or _identical_file_here(file):
                originals.append(file._replace(path=str(original)))
            elif file.relative:  # a worker may keep weights in a place of its own
                return mismatch(address, f"the module {file.relative}"), None
        return Result(result.record, tuple(originals)), address

    def close(self) -> None:
        """Disconnect, which ends the command's processes on the workers."""
        with contextlib.suppress(Exception):
            self._client.close(timeout=2 if self._lost else 10)
        if not self._lost:
            self._log.setLevel(self._level)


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


def _workspace(
    jobs: list[Job], sources: Mapping[str, bytes], timeout: float | None
) -> tuple[Workspace, dict[str, Path]]:
    """Return what the workers need for the jobs, and the original of each of its `files`."""
    plugin_files = {file for job in jobs for file in job.plugins.files}
    payloads = (each.payload for job in jobs for each in (job.scenario, job.policy))
    modules = {file for each in payloads if isinstance(each, Pickled) for file in each.module_files}
    folders = sorted({_import_folder(file) for file in plugin_files | modules})  # outer ones first

    def in_copy(path: Path) -> str:
        """Each folder is copied under its number. A path in none of them gives an empty text."""
        for number, folder in enumerate(folders):
            if path.is_relative_to(folder):
                return Path(str(number), path.relative_to(folder)).as_posix()
        return ""

    originals = {in_copy(file): file for folder in folders for file in files_to_send(folder)}
    workspace = Workspace(
        f"slotbench-{uuid.uuid4().hex}",
        jobs,
        timeout,
        {name: file.read_bytes() for name, file in originals.items()},
        {file: (in_copy(Path(file)), sources[file]) for file in plugin_files},
        sorted({in_copy(_import_folder(file)) for file in modules}),
        in_copy(Path.cwd()),
    )
    return workspace, originals


def _import_folder(file: str) -> Path:
    """Return the folder from which a file is imported: its own, or the one above its package."""
    return next(up for up in Path(file).parents if not (up / "__init__.py").is_file())


def _identical_file_here(file: SourceFile) -> Path | None:
    """Return this machine's equal of a module that a worker has of its own, if there is one."""
    paths = (Path(folder, file.relative or file.path).absolute() for folder in sys.path)
    return next((path for path in paths if file_digest(path) == file.digest), None)
