"""Sharing jobs among executors, so that few processes are started and few instances are drawn."""

import queue
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from slotbench_leaderboard._running.components import Job
from slotbench_leaderboard._running.executors import Executor
from slotbench_leaderboard._running.session import Result

_WORTH_SHARING = 4  # jobs left in a group, for an idle executor to draw their instance again


class SchedulerLost(Exception):
    """The cluster can make no more runs."""


class Event(NamedTuple):
    """A job has started, or with a `result`, has finished."""

    job: Job
    result: Result | None = None


class _JobQueue:
    """Jobs in groups that share a process and an instance. An executor works through one group."""

    def __init__(self, jobs: Sequence[Job]) -> None:
        self._groups: dict[object, deque[Job]] = {}
        for job in jobs:
            self._groups.setdefault(self._key(job), deque()).append(job)
        self._unclaimed, self._lock = list(self._groups.values()), threading.Lock()
        self._executors = 0

    def next_after(self, last: Job | None) -> Job | None:
        """Take the next job for an executor whose previous one was `last`; None if it should stop."""
        with self._lock:
            if last and (own := self._groups[self._key(last)]):
                return own.popleft()
            if self._unclaimed:
                return self._claim(last)
            longest = max(self._groups.values(), key=len)
            return longest.popleft() if len(longest) >= _WORTH_SHARING else None

    def _claim(self, last: Job | None) -> Job:
        """Start on a group: one in the same process if possible, and then one of the same scenario.

        Every second executor starts on the last scenario. On a first run, two then seldom compile
        the same kernels at once.
        """
        firsts = [group[0] for group in self._unclaimed]
        if last is None:
            self._executors += 1
            scenario = firsts[0 if self._executors % 2 else -1].scenario.name
        else:
            scenario = last.scenario.name
        process = last.process_key if last else None
        unlike = [(job.process_key != process, job.scenario.name != scenario) for job in firsts]
        return self._unclaimed.pop(unlike.index(min(unlike))).popleft()

    def clear(self) -> None:
        """Drop the jobs that have not started."""
        with self._lock:
            self._unclaimed.clear()
            for group in self._groups.values():
                group.clear()

    @staticmethod
    def _key(job: Job) -> object:
        return job.process_key, job.instance_key


class ExecutorPool:
    """Executors that are made when first needed, and kept until `close`.

    `capacity` gives their number. It is asked again as time passes, since a cluster may grow.
    """

    def __init__(self, new_executor: Callable[[], Executor], capacity: Callable[[], int]) -> None:
        self._new_executor, self._capacity = new_executor, capacity
        self._executors: list[Executor] = []

    def up_to(self, most: int) -> list[Executor]:
        """Return as many executors as there is capacity for, and no more than `most`."""
        while len(self._executors) < min(self._capacity(), most):
            self._executors.append(self._new_executor())
        return self._executors[:most]

    def close(self) -> None:
        """Close them all at once, since each may have to wait for its process."""
        executors, self._executors = self._executors, []
        with ThreadPoolExecutor(len(executors) or 1) as closing:
            list(closing.map(lambda executor: executor.close(), executors))


def in_parallel(jobs: Sequence[Job], pool: ExecutorPool) -> Generator[Event | None, None, None]:
    """Run the jobs with a thread for each executor. Yields each event, and None each idle second.

    If it is stopped early, the runs under way go on until the pool is closed.
    """
    waiting, working = _JobQueue(jobs), 0
    events: queue.SimpleQueue[Event | BaseException] = queue.SimpleQueue()

    def work(executor: Executor) -> None:
        job = None
        try:
            while job := waiting.next_after(job):
                events.put(Event(job))
                events.put(Event(job, executor.run(job)))
        except BaseException as error:
            events.put(error)

    try:
        left = len(jobs)
        while left:
            for executor in pool.up_to(len(jobs))[working:]:
                threading.Thread(target=work, args=(executor,), daemon=True).start()
                working += 1
            try:
                event = events.get(timeout=1)
            except queue.Empty:
                yield None
                continue
            if isinstance(event, BaseException):
                raise event
            left -= event.result is not None
            yield event
    finally:
        waiting.clear()


def in_this_thread(jobs: Sequence[Job], executor: Executor) -> Generator[Event | None, None, None]:
    """Run the jobs one by one where a debugger or a profiler sees them. Yields each event."""
    for job in jobs:
        yield Event(job)
        yield Event(job, executor.run(job))
