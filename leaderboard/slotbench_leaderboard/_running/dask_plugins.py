"""The Dask plugins that keep a command's files and processes on each worker while it is connected.

Dask's own `UploadDirectory` would reach only the workers that have a nanny, and never delete its copy.
"""

import asyncio
import shutil
import threading
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from distributed import SchedulerPlugin, WorkerPlugin, get_worker

from slotbench.shell import WorkerLost
from slotbench_leaderboard._running.components import Job
from slotbench_leaderboard._running.executors import ProcessExecutor, WorkerProcess
from slotbench_leaderboard._running.records import failure
from slotbench_leaderboard._running.session import Result, Session
from slotbench_leaderboard._running.versions import SourceFile, job_versions


@dataclass
class Workspace(WorkerPlugin):
    """A command's jobs, a copy of its folders, and the child processes that make its runs."""

    name: str
    jobs: list[Job]
    timeout: float | None
    files: dict[str, bytes]  # by their paths within the copy, like the paths below
    plugin_files: dict[str, tuple[str, bytes]]  # by original path: the path and the imported text
    module_folders: list[str]  # of the modules behind policies and scenarios given as objects
    working_folder: str  # empty if the command works in no folder that is sent

    def setup(self, worker: Any) -> None:
        self._copy = Path(worker.local_directory, self.name).resolve()
        self._idle: list[ProcessExecutor] = []
        self._executors: list[ProcessExecutor] = []
        self._lock = threading.Lock()
        (self._copy / self.working_folder).mkdir(parents=True)
        for name, content in self.files.items():
            (self._copy / name).parent.mkdir(parents=True, exist_ok=True)
            (self._copy / name).write_bytes(content)

    async def teardown(self, worker: Any) -> None:
        await asyncio.gather(*(asyncio.to_thread(each.close) for each in self._executors))
        shutil.rmtree(self._copy, ignore_errors=True)

    def run(self, job: Job, expected: dict[str, str], address: str) -> Result:
        """Make a run if the versions here are as `expected`."""
        executor = self._take_executor(job)
        try:
            process = executor.process_for(job)
            found = process.call(_versions_here, job.plugins.packages, job.policy.data_files)
            for what, version in expected.items():
                if found[what] != version:
                    return mismatch(address, f"{what}: {found[what]}, against {version} here")
            record, files = executor.run(job)
        except WorkerLost as lost:
            return Result(failure(lost))
        finally:
            self._idle.append(executor)
        return Result(record, tuple(map(self._within_copy, files)))

    def _take_executor(self, job: Job) -> ProcessExecutor:
        """Return the idle executor that is most ready for the job, or a new one."""
        with self._lock:
            if self._idle:
                self._idle.remove(found := max(self._idle, key=lambda each: each.readiness(job)))
                return found
            self._executors.append(ProcessExecutor(self._start, self.timeout))
            return self._executors[-1]

    def _start(self, job: Job) -> WorkerProcess:
        plugins = (self.plugin_files[path] for path in job.plugins.files)
        return WorkerProcess(
            {str(self._copy / name): text for name, text in plugins},
            [str(self._copy / name) for name in self.module_folders],
            self.working_folder and str(self._copy / self.working_folder),
        )

    def _within_copy(self, file: SourceFile) -> SourceFile:
        """Name a file that was sent by its key in `files`."""
        if not Path(file.path).is_relative_to(self._copy):
            return file
        return file._replace(path=Path(file.path).relative_to(self._copy).as_posix())


@dataclass
class WorkspaceRemover(SchedulerPlugin):
    """Removes the `Workspace` of its name when the command disconnects, even if it was killed."""

    name: str
    client: str

    def remove_client(self, scheduler: Any, client: str) -> None:
        if client == self.client:
            scheduler.remove_plugin(self.name)
            scheduler.loop.add_callback(scheduler.unregister_worker_plugin, None, self.name)


def run_task(workspace: str, job: int, expected: dict[str, str]) -> tuple[Result, str]:
    """Make the run of this number, and return its result and the address of the worker."""
    worker = get_worker()
    plugin = worker.plugins[workspace]
    assert isinstance(plugin, Workspace)
    return plugin.run(plugin.jobs[job], expected, worker.address), worker.address


def mismatch(address: str, what: str) -> Result:
    """Return the failure of a run whose Dask worker has other code or data than the command."""
    error = f"the Dask worker {address} has another version of {what}. Make it the same there"
    return Result({"status": "failed", "error": error})


_job_versions = cache(job_versions)  # a child process keeps the code that it has imported


def _versions_here(_: Session, packages: tuple[str, ...], files: tuple[str, ...]) -> dict[str, str]:
    return _job_versions(packages, files)
