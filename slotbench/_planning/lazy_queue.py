"""A priority queue for greedy choices, in which each choice changes the worth of the others."""

import heapq
from collections.abc import Callable, Iterable, Iterator
from typing import Any

_MAX_REEVALUATIONS = 6  # for one choice


class LazyQueue:
    """Yields whole numbers by ascending `key`, which may change between them and is slow to compute.

    The head is evaluated again before it is yielded, and goes back if it is then no longer first. That
    misses an item whose key has fallen, so all are evaluated again at growing intervals, at most
    `rebuilds` times.
    """

    def __init__(self, items: Iterable[int], key: Callable[[int], Any], rebuilds: float) -> None:
        self._key, self._rebuilds, self._chosen = key, rebuilds, 0
        self._heap: list[tuple[Any, int, int]] = []  # the key, the item, and when it was evaluated
        self._rebuild(items)

    def push(self, item: int) -> None:
        """Add an item. One that is there already may then be yielded twice."""
        heapq.heappush(self._heap, (self._key(item), item, self._chosen))

    def __iter__(self) -> Iterator[int]:
        rebuild_at, reevaluations = 1, 0
        while self._heap:
            _, item, evaluated_at = heapq.heappop(self._heap)
            if evaluated_at < self._chosen and reevaluations < _MAX_REEVALUATIONS:
                self.push(item)
                reevaluations += 1
                continue
            self._chosen, reevaluations = self._chosen + 1, 0
            yield item
            if self._chosen == rebuild_at and self._rebuilds >= 1:
                rebuild_at += 1 + int(rebuild_at * max(0.25, 8 / self._rebuilds))
                self._rebuilds -= 1
                self._rebuild({item for _, item, _ in self._heap})

    def _rebuild(self, items: Iterable[int]) -> None:
        self._heap = sorted((self._key(item), item, self._chosen) for item in items)
