"""Sharing jobs among stations, so that an instance is built once for the policies that share it."""

import queue
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence

from slotbench_leaderboard._running.stations import Job, Result, Station

_WORTH_SHARING = 4  # runs left on an instance, for an idle station to build it again


def dispatch(
    jobs: Sequence[Job], new_station: Callable[[], Station], capacity: Callable[[], int]
) -> Generator[tuple[Job, Result] | None, None, None]:
    """Yield each job as it finishes, and None now and then while waiting.

    `capacity` is asked again as time passes, since a cluster may grow.
    """
    groups: dict[tuple[str, int], deque[Job]] = {}
    for job in jobs:
        groups.setdefault(job.instance, deque()).append(job)
    unclaimed, lock = deque(groups.values()), threading.Lock()
    finished: queue.SimpleQueue[tuple[Job, Result] | BaseException] = queue.SimpleQueue()
    stations: list[Station] = []

    def work(station: Station) -> None:
        own: deque[Job] = deque()
        try:
            while True:
                with lock:
                    if unclaimed and not own:
                        own = unclaimed.popleft()
                    elif not own:
                        own = max(groups.values(), key=len)
                        if len(own) < _WORTH_SHARING:
                            return
                    job = own.popleft()
                finished.put((job, station.run(job)))
        except BaseException as error:
            finished.put(error)

    try:
        left = len(jobs)
        while left:
            for _ in range(min(capacity(), len(jobs)) - len(stations)):
                stations.append(new_station())
                threading.Thread(target=work, args=(stations[-1],), daemon=True).start()
            try:
                result = finished.get(timeout=1)
            except queue.Empty:
                yield None
                continue
            if isinstance(result, BaseException):
                raise result
            left -= 1
            yield result
    finally:
        with lock:
            unclaimed.clear()
            for group in groups.values():
                group.clear()
        for station in stations:
            station.close()
