"""Inside a Dask worker: the processes that it keeps for a command's runs.

A run is made in a child process, as on the command's machine, so a crash costs Dask nothing.
"""

import contextlib
import pickle
import tempfile
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from slotbench.shell import WorkerLost
from slotbench_leaderboard._running.bundle import Bundle
from slotbench_leaderboard._running.components import Job
from slotbench_leaderboard._running.executors import ProcessExecutor, WorkerProcess
from slotbench_leaderboard._running.records import failure
from slotbench_leaderboard._running.session import Result, Session
from slotbench_leaderboard._running.versions import code_versions, file_digest, package_digest

_IDLE_SECONDS = 15  # after which a process ends, in case its command was killed


@dataclass(frozen=True)
class Command:
    """What all runs of a command share. Its paths are those of the command's machine."""

    id: str
    timeout: float | None
    sources: dict[str, bytes]  # the plugin files
    module_folders: list[str]  # of the modules behind policies and scenarios given as objects
    working_folder: str
    bundle: Bundle


class _Workspace:
    """An executor for one command, and the temporary folder with its copy of the bundle."""

    def __init__(self, command: Command) -> None:
        self.command, self._folder = command, tempfile.TemporaryDirectory(prefix="slotbench-")
        command.bundle.unpack(Path(self._folder.name))
        self.executor = ProcessExecutor(self._start, command.timeout)

    def close(self) -> None:
        self.executor.close()
        self._folder.cleanup()

    def _start(self, job: Job) -> WorkerProcess:
        command = self.command
        sources = {str(self._copy_of(path)): command.sources[path] for path in job.plugins.files}
        folders = [str(self._copy_of(folder)) for folder in command.module_folders]
        working_folder = self._copy_of(command.working_folder)
        if working_folder:
            Path(working_folder).mkdir(parents=True, exist_ok=True)
        return WorkerProcess(sources, folders, working_folder)

    def _copy_of(self, path: str) -> str | None:
        return self.command.bundle.copy_of(path, Path(self._folder.name))


_idle: dict[_Workspace, threading.Timer] = {}
_lock = threading.Lock()


def run(
    command_id: str,
    command: bytes,
    scenario: bytes,
    policy: bytes,
    seed: int,
    expected: dict[str, str],
) -> tuple[Result, str]:
    """Make a run if the versions here are as `expected`. Return its result and this worker's address.

    The command, the scenario and the policy are pickles, which Dask sends to each worker once.
    """
    from distributed import get_worker

    job, worker = Job(pickle.loads(scenario), pickle.loads(policy), seed), get_worker()
    with _borrow(command_id, command, job) as workspace, _closed_if_cancelled(workspace, worker):
        try:
            arguments = job.plugins.packages, tuple(job.policy.data_files)
            found = workspace.executor.process_for(job).call(_versions_here, *arguments)
        except WorkerLost as lost:
            return Result(failure(lost)), worker.address
        for what, version in expected.items():
            if found.get(what) != version:
                error = mismatch(
                    worker.address, f"{what}: {found.get(what)}, against {version} here"
                )
                return error, worker.address
        return workspace.executor.run(job), worker.address


def mismatch(address: str, what: str) -> Result:
    """Return the failure of a run whose Dask worker has other code or data than the command."""
    error = f"the Dask worker {address} has another version of {what}. Make it the same there"
    return Result({"status": "failed", "error": error})


def job_versions(packages: tuple[str, ...], data_files: tuple[str, ...]) -> dict[str, str]:
    """Return digests of a job's installed plugins, and of the files that its parameters name."""
    return {f"the module {name}": package_digest(name) for name in packages} | {
        f"the file {path}": file_digest(path) for path in data_files
    }


_code_versions = cache(code_versions)  # a worker process keeps the code that it has imported


def _versions_here(_: Session, packages: tuple[str, ...], files: tuple[str, ...]) -> dict[str, str]:
    return _code_versions() | job_versions(packages, files)


def close(command_id: str) -> None:
    """End the idle processes of a command."""
    for workspace in list(_idle):
        if workspace.command.id == command_id:
            _retire(workspace)


@contextlib.contextmanager
def _closed_if_cancelled(workspace: _Workspace, worker: Any) -> Iterator[None]:
    """End the run if its command or the Dask worker ends. Dask itself lets a running task finish."""
    key, finished, cancelled = worker.get_current_task(), threading.Event(), threading.Event()

    def watch() -> None:
        while not finished.wait(0.5):
            if is_cancelled(worker, key):
                cancelled.set()
                workspace.close()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        finished.set()
    if cancelled.is_set():
        raise RuntimeError("the run was cancelled")


def is_cancelled(worker: Any, key: object) -> bool:
    """Whether a task's result is no longer wanted.

    Dask has no public way to ask. Should its worker state change, the run is left to finish.
    """
    with contextlib.suppress(AttributeError, KeyError):
        closing = worker.status.name in ("closing", "closed")
        return closing or worker.state.tasks[key].state == "cancelled"
    return False


@contextlib.contextmanager
def _borrow(command_id: str, command: bytes, job: Job) -> Iterator[_Workspace]:
    """Yield the command's idle workspace that is most ready for the job, or a new one."""
    with _lock:
        own = [each for each in _idle if each.command.id == command_id]
        found = max(own, key=lambda each: each.executor.readiness(job), default=None)
        if found:
            _idle.pop(found).cancel()
    workspace = found or _Workspace(pickle.loads(command))
    try:
        yield workspace
    except BaseException:
        workspace.close()
        raise
    with _lock:
        timer = _idle[workspace] = threading.Timer(_IDLE_SECONDS, _retire, [workspace])
        timer.daemon = True
        timer.start()


def _retire(workspace: _Workspace) -> None:
    with _lock:
        timer = _idle.pop(workspace, None)
    if timer:
        timer.cancel()
        workspace.close()
