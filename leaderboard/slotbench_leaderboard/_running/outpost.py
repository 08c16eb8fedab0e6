"""Inside a Dask worker: the processes that it keeps for a command's runs."""

import contextlib
import pickle
import tempfile
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from slotbench.shell import Worker
from slotbench_leaderboard._running.luggage import unpack
from slotbench_leaderboard._running.stations import Job, LocalStation, Result

_IDLE_SECONDS = 15  # after which a process ends, in case its command was killed


@dataclass(frozen=True)
class Terms:
    """What all runs of a command share."""

    command: str
    edition: int  # of the luggage
    sources: dict[str, bytes]
    timeout: float | None


class _Post:
    """A station, and the folder of its luggage."""

    def __init__(self, terms: Terms, luggage: bytes) -> None:
        self.terms, self._folder = terms, tempfile.TemporaryDirectory(prefix="slotbench-")
        sources, modules = unpack(pickle.loads(luggage), terms.sources, Path(self._folder.name))
        self.station = LocalStation(Worker(sources), terms.timeout, modules)

    def close(self) -> None:
        self.station.close()
        self._folder.cleanup()


_idle: dict[_Post, threading.Timer] = {}
_lock = threading.Lock()


def run(
    terms: Terms, luggage: bytes, scenario: bytes, policy: bytes, seed: int
) -> tuple[Result, str]:
    """The result, and this worker's address."""
    from distributed import get_worker

    job, worker = Job(pickle.loads(scenario), pickle.loads(policy), seed), get_worker()
    task, ended = worker.state.tasks[worker.get_current_task()], threading.Event()
    with _borrowed(terms, luggage, job) as post:

        def end_with_the_command() -> None:
            while not ended.wait(0.5):
                if task.state == "cancelled" or worker.status.name in ("closing", "closed"):
                    post.close()

        threading.Thread(target=end_with_the_command, daemon=True).start()
        try:
            result = post.station.run(job)
        finally:
            ended.set()
        if task.state == "cancelled":
            raise RuntimeError("the run was cancelled")
    return result, worker.address


def close(command: str) -> None:
    for post in list(_idle):
        if post.terms.command == command:
            _retire(post)


@contextlib.contextmanager
def _borrowed(terms: Terms, luggage: bytes, job: Job) -> Iterator[_Post]:
    with _lock:
        fitting = [post for post in _idle if post.terms == terms]
        found = max(fitting, key=lambda post: post.station.instance == job.instance, default=None)
        if found:
            _idle.pop(found).cancel()
    post = found or _Post(terms, luggage)
    try:
        yield post
    except BaseException:
        post.close()
        raise
    with _lock:
        timer = _idle[post] = threading.Timer(_IDLE_SECONDS, _retire, [post])
        timer.daemon = True
        timer.start()


def _retire(post: _Post) -> None:
    with _lock:
        timer = _idle.pop(post, None)
    if timer:
        timer.cancel()
        post.close()
