"""Making the runs that a command lacks: in this process, in local workers or on a cluster."""

import logging
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property

from slotbench import InputError
from slotbench.kit import check_number, check_whole
from slotbench.shell import Progress, Registry, need_extra, usable_cores
from slotbench_leaderboard._running.components import Job
from slotbench_leaderboard._running.dispatch import (
    Event,
    ExecutorPool,
    SchedulerLost,
    in_parallel,
    in_this_thread,
)
from slotbench_leaderboard._running.executors import ProcessExecutor, ThisProcess, WorkerProcess
from slotbench_leaderboard._running.records import AT_BREAKPOINT
from slotbench_leaderboard._running.results import Results

_log = logging.getLogger("slotbench")


@dataclass(frozen=True)
class Execution:
    """Where runs are made, and their time limit. Local workers are kept until `close`."""

    registry: Registry
    jobs: int | None
    scheduler: str | None
    timeout: float | None
    debug: bool

    def __post_init__(self) -> None:
        if self.jobs is not None:
            check_whole("jobs", self.jobs, 1)
        if self.timeout is not None:
            check_number("timeout", self.timeout, 0.001)
        if self.debug and self.scheduler:
            raise InputError("--debug makes the runs in this process. Leave out --scheduler.")
        if self.debug and self.timeout:
            _log.warning("--timeout does not apply under --debug.")

    def events(self, jobs: list[Job]) -> Generator[Event | None, None, None]:
        """Run the jobs in this process, on a cluster or in local workers, and yield their events."""
        sources = self.registry.sources
        if self.debug:
            here = ThisProcess(sources)
            yield from in_this_thread(jobs, ProcessExecutor(lambda _: here, None))
        elif self.scheduler:
            need_extra("cluster", "distributed", "--scheduler")
            from slotbench_leaderboard._running.cluster import Cluster, ClusterExecutor

            with closing(Cluster(self.scheduler, jobs, sources, self.timeout)) as cluster:
                pool = ExecutorPool(
                    lambda: ClusterExecutor(cluster), lambda: self.jobs or cluster.threads()
                )
                with closing(pool):
                    yield from in_parallel(jobs, pool)
        else:
            yield from in_parallel(jobs, self._local_workers)

    def close(self) -> None:
        """End the local workers, and any run that is under way in them."""
        self._local_workers.close()

    @cached_property
    def _local_workers(self) -> ExecutorPool:
        def start(job: Job) -> WorkerProcess:
            return WorkerProcess({path: self.registry.sources[path] for path in job.plugins.files})

        count = self.jobs or usable_cores()
        return ExecutorPool(lambda: ProcessExecutor(start, self.timeout), lambda: count)


def make_missing_runs(results: Results, execution: Execution, progress: Progress) -> None:
    """Make the runs that have no result yet, and store each as it finishes."""
    missing, running, done = results.missing(), dict[int, Job](), 0
    try:
        with closing(execution.events(missing)) as events:
            for event in events:
                if event and event.result:
                    if execution.debug and AT_BREAKPOINT in event.result.record.get("error", ""):
                        raise KeyboardInterrupt  # the user has quit the debugger
                    # A debugger or a profiler distorts the times, so those runs are never reused.
                    results.add(event.job, event.result, reusable=not execution.debug)
                    del running[id(event.job)]
                    done += 1
                elif event:
                    running[id(event.job)] = event.job
                if running or not event:
                    note = "; ".join(map(str, running.values())) or "waiting for Dask workers"
                    progress(done, len(missing), note)
        if missing:
            progress(done, len(missing), "")
    except SchedulerLost:
        results.give_up("the Dask scheduler was lost")
