"""Where runs happen: in a worker process here, or in one beside a Dask worker."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Protocol

from slotbench import InputError, __version__
from slotbench.shell import Worker, WorkerLost, need_extra
from slotbench_leaderboard._running import episode
from slotbench_leaderboard._running.episode import Record


@dataclass(frozen=True)
class Job:
    """One run, with all that another machine needs for it."""

    key: str
    instance: tuple[str, int]  # the scenario's fingerprint, and the seed
    scenario: bytes  # pickled, order data included
    policy: bytes
    sources: dict[str, bytes]  # plugin files
    timeout: float | None


class Station(Protocol):
    def run(self, job: Job) -> Record: ...

    def close(self) -> None: ...


class LocalStation:
    """A worker process, which keeps its instance for the next run that shares it."""

    def __init__(self, worker: Worker | None = None) -> None:
        self._worker = worker
        self.instance: tuple[str, int] | None = None

    def run(self, job: Job) -> Record:
        worker = self._worker = self._worker or Worker(job.sources)
        try:
            if self.instance != job.instance:
                self.instance = None
                if failed := worker.call(episode.prepare, job.scenario, job.instance[1]):
                    return {**failed, "error": f"the scenario failed: {failed['error']}"}
                self.instance = job.instance
            record = worker.call(episode.run_policy, job.policy, timeout=job.timeout)
        except WorkerLost as lost:
            self.instance = None
            record = lost_record(lost)
        return record if record["status"] == "ok" else {**record, "failed_step": worker.progress}

    def close(self) -> None:
        if self._worker:
            self._worker.close()


def lost_record(lost: WorkerLost) -> Record:
    return {
        "status": "timeout" if lost.timed_out else "failed",
        "error": str(lost),
    }


class Cluster:
    """A connection to a Dask scheduler. It opens no port of its own."""

    def __init__(self, address: str) -> None:
        distributed = need_extra("cluster", "distributed", "--scheduler")
        try:
            self._client = distributed.Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, and give "
                "the address that it prints, such as tcp://127.0.0.1:8786."
            ) from error
        self._scenarios: dict[str, Any] = {}
        self._lock = threading.Lock()

    def threads(self) -> int:
        return sum(self._client.nthreads().values())

    def run(self, job: Job, near: str | None) -> tuple[Record, str | None]:
        """The record and who made it. Dask itself reruns what a lost worker had."""
        with self._lock, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            if job.instance[0] not in self._scenarios:  # a task, which outlives any one worker
                self._scenarios[job.instance[0]] = self._client.submit(bytes, job.scenario)
            future = self._client.submit(
                _run_on_cluster,
                replace(job, scenario=b""),
                self._scenarios[job.instance[0]],
                __version__,
                pure=False,
                workers=near,
                allow_other_workers=bool(near),
            )
        try:
            return future.result()
        except InputError:
            raise
        except Exception as error:
            return {"status": "failed", "error": f"the cluster lost this run: {error!r:.300}"}, None

    def close(self) -> None:
        if self._client.status == "running":
            self._client.run(_close_idle_stations, on_error="ignore")
        self._client.close()


class ClusterStation:
    """Keeps to one Dask worker while it can, as that one has the instance ready."""

    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        self._last: tuple[tuple[str, int], str | None] | None = None

    def run(self, job: Job) -> Record:
        near = self._last[1] if self._last and self._last[0] == job.instance else None
        record, address = self._cluster.run(job, near)
        self._last = job.instance, address
        return record

    def close(self) -> None:
        """The cluster is closed by whoever opened it."""


_idle: list[LocalStation] = []  # of the Dask worker that this module is imported in
_idle_lock = threading.Lock()


@contextmanager
def _borrowed(instance: tuple[str, int]) -> Iterator[LocalStation]:
    with _idle_lock:
        _idle.sort(key=lambda station: station.instance == instance)
        station = _idle.pop() if _idle else LocalStation()
    try:
        yield station
    finally:
        with _idle_lock:
            _idle.append(station)


def _run_on_cluster(job: Job, scenario: bytes, version: str) -> tuple[Record, str]:
    from distributed import get_worker

    if version != __version__:
        raise InputError(
            "The cluster has another version of slotbench. Install the same one there."
        )
    with _borrowed(job.instance) as station:
        return station.run(replace(job, scenario=scenario)), get_worker().address


def _close_idle_stations() -> None:
    with _idle_lock:
        while _idle:
            _idle.pop().close()
