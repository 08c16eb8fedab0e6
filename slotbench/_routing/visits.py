"""The kernels that put a tour's stops in order, from their distances alone.

The nodes of a table are the stops, then the entrance and the exit; a path lists them all, from the
one door to the other. Tables are in whole numbers, so that ties are exact.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from slotbench._base.arrays import BoolArray, IntArray
from slotbench._base.kernel import inner, inner_no_alloc, kernel
from slotbench._warehouse.distance import DistanceData, walk

EXACT_STOPS = 12
_UNITS_A_METRE = 1e6
_FAR = 1 << 60
_MOST_KICKS = 60


@kernel
def sorted_by(keys: IntArray, slots: IntArray, offsets: IntArray) -> IntArray:
    """Each tour's slots by their keys."""
    ordered = slots.copy()
    for tour in range(len(offsets) - 1):
        for i in range(offsets[tour] + 1, offsets[tour + 1]):
            slot, j = ordered[i], i
            while j > offsets[tour] and keys[ordered[j - 1]] > keys[slot]:
                ordered[j] = ordered[j - 1]
                j -= 1
            ordered[j] = slot
    return ordered


@kernel
def shortest(
    ways: DistanceData, stop: IntArray, slots: IntArray, offsets: IntArray, rough: bool
) -> IntArray:
    """Each tour's slots, which are given ascending, in visiting order; `rough` is by insertion alone."""
    ordered, door = np.empty_like(slots), ways.points.shape[1] - 2
    best = np.empty((1 << EXACT_STOPS, EXACT_STOPS), np.int64)
    members = np.empty((1 << EXACT_STOPS, EXACT_STOPS + 1), np.uint8)
    listed = 0
    for tour in range(len(offsets) - 1):
        first, end = offsets[tour], offsets[tour + 1]
        starts, n = np.empty(end - first + 1, np.int64), 0  # of the runs of slots at one stop
        for i in range(first, end):
            if i == first or stop[slots[i]] != stop[slots[i - 1]]:
                starts[n] = i
                n += 1
        starts[n] = end
        table = np.zeros((n + 2, n + 2), np.int64)  # the stops, the entrance and the exit
        for a in range(n + 2):
            spot = slots[starts[a]] if a < n else door + a - n
            for b in range(min(a, n)):
                table[a, b] = table[b, a] = round(
                    walk(ways, spot, slots[starts[b]]) * _UNITS_A_METRE
                )
        if rough:
            path = _inserted(table)
        elif n > EXACT_STOPS:
            path = _searched(table)
        else:
            listed = _list_members(members, listed, 1 << n)
            path = _exact(table, best, members)
        for node in path[1:-1]:
            for i in range(starts[node], starts[node + 1]):
                ordered[first] = slots[i]
                first += 1
    return ordered


@inner_no_alloc
def _list_members(members: NDArray[Any], listed: int, wanted: int) -> int:
    """For each set of stops: those in it, and in the last column how many they are."""
    for subset in range(listed, wanted):
        inside = 0
        for node in range(EXACT_STOPS):
            if subset >> node & 1:
                members[subset, inside] = node
                inside += 1
        members[subset, EXACT_STOPS] = inside
    return max(listed, wanted)


@inner
def _exact(table: IntArray, best: IntArray, members: NDArray[Any]) -> IntArray:
    """Held and Karp (1962): the shortest walk from the entrance through each set to each member."""
    n = len(table) - 2
    for subset in range(1, 1 << n):
        size = members[subset, EXACT_STOPS]
        for i in range(size):
            last = members[subset, i]
            before = np.uint64(subset ^ (1 << last))  # unsigned indices need no check
            least = table[n, last] if size == 1 else _FAR
            for j in range(np.uint64(size - 1)):
                other = members[before, j]
                least = min(least, best[before, other] + table[last, other])
            best[subset, last] = least
    path, subset = np.empty(n + 2, np.int64), (1 << n) - 1
    path[0], path[n + 1] = n, n + 1
    for place in range(n, 0, -1):
        least = _FAR
        for i in range(place):
            last = members[subset, i]
            if best[subset, last] + table[last, path[place + 1]] <= least:
                least, path[place] = best[subset, last] + table[last, path[place + 1]], last
        subset ^= 1 << path[place]
    return path


@inner
def _searched(table: IntArray) -> IntArray:
    """Farthest insertion and local search, then kicks that are kept where they do no harm."""
    n = len(table) - 2
    best, path = _inserted(table), np.empty(n + 2, np.int64)
    restless, least, draw = np.ones(n + 2, np.bool_), _FAR, 12345
    for kick in range(min(2 * (n - 8), _MOST_KICKS)):
        for i in range(n + 2):
            path[i] = best[i]
        if kick:  # two neighbouring stretches change places
            draw = (draw * 1103515245 + 12345) & 0x7FFFFFFF
            a = 1 + (draw >> 4) % (n - 1)
            b = a + 1 + (draw >> 12) % (n - a)
            c = b + 1 + (draw >> 20) % (n + 1 - b)
            for cut in (a, b, c):
                restless[path[cut - 1]] = restless[path[cut]] = True
            _reverse(path, a, b)
            _reverse(path, b, c)
            _reverse(path, a, c)
        _descend(table, path, restless)
        length = 0
        for i in range(n + 1):
            length += table[path[i], path[i + 1]]
        if length <= least:
            least, best, path = length, path, best
    return best


@inner
def _inserted(table: IntArray) -> IntArray:
    n = len(table) - 2
    path, away = np.empty(n + 2, np.int64), np.empty(n, np.int64)
    path[0], path[1] = n, n + 1
    for node in range(n):
        away[node] = min(table[n, node], table[n + 1, node])
    for size in range(2, n + 2):
        node, least, place = 0, _FAR, 1
        for other in range(n):
            node = other if away[other] > away[node] else node
        for i in range(1, size):
            added = table[node, path[i - 1]] + table[node, path[i]] - table[path[i - 1], path[i]]
            if added < least:
                least, place = added, i
        for i in range(size, place, -1):
            path[i] = path[i - 1]
        path[place], away[node] = node, -1
        for other in range(n):
            away[other] = min(away[other], table[node, other])
    return path


@inner_no_alloc
def _reverse(path: IntArray, start: int, end: int) -> None:
    for i in range((end - start) // 2):
        path[start + i], path[end - 1 - i] = path[end - 1 - i], path[start + i]


@inner_no_alloc
def _descend(table: IntArray, path: IntArray, restless: BoolArray) -> None:
    """Improve the edges between restless nodes, until there are none."""
    again = True
    while again:
        again = False
        for i in range(1, len(path)):
            if restless[path[i - 1]] and restless[path[i]]:
                while _two_opt(table, path, restless, i) or _or_opt(table, path, restless, i):
                    again = True
            restless[path[i - 1]] &= again
    restless[path[-1]] = False


@inner_no_alloc
def _two_opt(table: IntArray, path: IntArray, restless: BoolArray, i: int) -> bool:
    """Cut the edge before place i and another, and reverse what lies between."""
    a, b = np.uint64(path[i - 1]), np.uint64(path[i])
    for j in range(1, len(path)):
        c, d = np.uint64(path[j - 1]), np.uint64(path[j])
        if table[a, c] + table[b, d] < table[a, b] + table[c, d] and j != i:
            restless[a] = restless[b] = restless[c] = restless[d] = True
            _reverse(path, min(i, j), max(i, j))
            return True
    return False


@inner_no_alloc
def _or_opt(table: IntArray, path: IntArray, restless: BoolArray, i: int) -> bool:
    """Move up to three stops from either side of that edge to another, either way round."""
    for other in range(max(i - 3, 1), min(i + 4, len(path))):
        start, end = min(i, other), max(i, other)
        before, after = path[start - 1], path[end]
        head, tail = np.uint64(path[start]), np.uint64(path[end - 1])
        saved = table[before, head] + table[tail, after] - table[before, after]
        for j in range(1, len(path) if start < end and saved > 0 else 0):
            c, d = np.uint64(path[j - 1]), np.uint64(path[j])
            onward, turned = table[head, c] + table[tail, d], table[tail, c] + table[head, d]
            if min(onward, turned) - table[c, d] < saved and not start <= j <= end:
                restless[before] = restless[after] = restless[head] = restless[tail] = True
                restless[c] = restless[d] = True
                if onward <= turned:
                    _reverse(path, start, end)
                _reverse(path, j if j < start else end, start if j < start else j)
                _reverse(path, min(j, start), max(j, end))
                return True
    return False
