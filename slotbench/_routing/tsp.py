"""Travelling salesman kernels, which order a tour's stops from their distances alone.

Up to 12 stops, the dynamic programme of Held and Karp (1962) gives the optimum. Above that,
farthest insertion is followed by iterated local search, with 2-opt and Or-opt moves.

The nodes of a distance matrix are the n stops, then the entrance (n) and the exit (n + 1). A path
lists all nodes, from the entrance to the exit. Distances are integers, so that ties are exact.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from slotbench._base.arrays import BoolArray, IntArray
from slotbench._base.kernel import inner, inner_no_alloc, kernel
from slotbench._warehouse.distance import DistanceData, walk

MAX_EXACT_STOPS = 12
_UNITS_PER_METRE = 1e6
_INFINITY = 1 << 60
_MAX_KICKS = 60


@kernel
def sort_each_tour(keys: IntArray, slots: IntArray, offsets: IntArray) -> IntArray:
    """Return the slots with each tour sorted by `keys[slot]`."""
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
def order_stops(
    distance_data: DistanceData,
    stop: IntArray,
    slots: IntArray,
    offsets: IntArray,
    insertion_only: bool,
) -> IntArray:
    """Return each tour's slots, which must be given in ascending order, in visiting order.

    Slots with the same `stop` number form one node. With `insertion_only`, every tour is ordered by
    farthest insertion alone.
    """
    ordered, entrance = np.empty_like(slots), distance_data.points.shape[1] - 2
    best = np.empty((1 << MAX_EXACT_STOPS, MAX_EXACT_STOPS), np.int64)
    members = np.empty((1 << MAX_EXACT_STOPS, MAX_EXACT_STOPS + 1), np.uint8)
    listed = 0
    for tour in range(len(offsets) - 1):
        first, end = offsets[tour], offsets[tour + 1]
        starts, n = np.empty(end - first + 1, np.int64), 0  # where each stop's slots start
        for i in range(first, end):
            if i == first or stop[slots[i]] != stop[slots[i - 1]]:
                starts[n] = i
                n += 1
        starts[n] = end
        distances = np.zeros((n + 2, n + 2), np.int64)  # the stops, the entrance and the exit
        for a in range(n + 2):
            point = slots[starts[a]] if a < n else entrance + a - n
            for b in range(min(a, n)):
                distances[a, b] = distances[b, a] = round(
                    walk(distance_data, point, slots[starts[b]]) * _UNITS_PER_METRE
                )
        if insertion_only:
            path = _farthest_insertion(distances)
        elif n > MAX_EXACT_STOPS:
            path = _iterated_local_search(distances)
        else:
            listed = _list_members(members, listed, 1 << n)
            path = _held_karp(distances, best, members)
        for node in path[1:-1]:
            for i in range(starts[node], starts[node + 1]):
                ordered[first] = slots[i]
                first += 1
    return ordered


@inner_no_alloc
def _list_members(members: NDArray[Any], listed: int, wanted: int) -> int:
    """Extend `members` to `wanted` subsets. A row lists a subset's stops, and ends with their count."""
    for subset in range(listed, wanted):
        inside = 0
        for node in range(MAX_EXACT_STOPS):
            if subset >> node & 1:
                members[subset, inside] = node
                inside += 1
        members[subset, MAX_EXACT_STOPS] = inside
    return max(listed, wanted)


@inner
def _held_karp(distances: IntArray, best: IntArray, members: NDArray[Any]) -> IntArray:
    """Return the shortest path, by the recursion of Held and Karp (1962).

    best[S, last] = min over j in S - {last} of best[S - {last}, j] + distances[j, last]
    """
    n = len(distances) - 2
    for subset in range(1, 1 << n):
        size = members[subset, MAX_EXACT_STOPS]
        for i in range(size):
            last = members[subset, i]
            before = np.uint64(subset ^ (1 << last))  # unsigned indices need no check
            minimum = distances[n, last] if size == 1 else _INFINITY
            for j in range(np.uint64(size - 1)):
                other = members[before, j]
                minimum = min(minimum, best[before, other] + distances[last, other])
            best[subset, last] = minimum
    path, subset = np.empty(n + 2, np.int64), (1 << n) - 1
    path[0], path[n + 1] = n, n + 1
    for place in range(n, 0, -1):
        minimum = _INFINITY
        for i in range(place):
            last = members[subset, i]
            if best[subset, last] + distances[last, path[place + 1]] <= minimum:
                minimum, path[place] = best[subset, last] + distances[last, path[place + 1]], last
        subset ^= 1 << path[place]
    return path


@inner
def _iterated_local_search(distances: IntArray) -> IntArray:
    """Repeatedly perturb (kick) and improve the best path, keeping results that are no longer."""
    n = len(distances) - 2
    best, path = _farthest_insertion(distances), np.empty(n + 2, np.int64)
    active, minimum, rng_state = np.ones(n + 2, np.bool_), _INFINITY, 12345
    for kick in range(min(2 * (n - 8), _MAX_KICKS)):
        for i in range(n + 2):
            path[i] = best[i]
        if kick:  # a double-bridge move: two adjacent segments change places
            rng_state = (rng_state * 1103515245 + 12345) & 0x7FFFFFFF
            a = 1 + (rng_state >> 4) % (n - 1)
            b = a + 1 + (rng_state >> 12) % (n - a)
            c = b + 1 + (rng_state >> 20) % (n + 1 - b)
            for cut in (a, b, c):
                active[path[cut - 1]] = active[path[cut]] = True
            _reverse(path, a, b)
            _reverse(path, b, c)
            _reverse(path, a, c)
        _local_search(distances, path, active)
        length = 0
        for i in range(n + 1):
            length += distances[path[i], path[i + 1]]
        if length <= minimum:
            minimum, best, path = length, path, best
    return best


@inner
def _farthest_insertion(distances: IntArray) -> IntArray:
    """Build a path by repeatedly inserting the stop farthest from it at its cheapest position."""
    n = len(distances) - 2
    path, distance_to_path = np.empty(n + 2, np.int64), np.empty(n, np.int64)
    path[0], path[1] = n, n + 1
    for node in range(n):
        distance_to_path[node] = min(distances[n, node], distances[n + 1, node])
    for size in range(2, n + 2):
        node, minimum, place = 0, _INFINITY, 1
        for other in range(n):
            node = other if distance_to_path[other] > distance_to_path[node] else node
        for i in range(1, size):
            added = (
                distances[node, path[i - 1]]
                + distances[node, path[i]]
                - distances[path[i - 1], path[i]]
            )
            if added < minimum:
                minimum, place = added, i
        for i in range(size, place, -1):
            path[i] = path[i - 1]
        path[place], distance_to_path[node] = node, -1
        for other in range(n):
            distance_to_path[other] = min(distance_to_path[other], distances[node, other])
    return path


@inner_no_alloc
def _reverse(path: IntArray, start: int, end: int) -> None:
    for i in range((end - start) // 2):
        path[start + i], path[end - 1 - i] = path[end - 1 - i], path[start + i]


@inner_no_alloc
def _local_search(distances: IntArray, path: IntArray, active: BoolArray) -> None:
    """Apply improving moves at the edges between `active` nodes until none is found.

    A move activates the nodes at the edges that it changes. The other nodes are skipped, as with
    don't-look bits.
    """
    improved = True
    while improved:
        improved = False
        for i in range(1, len(path)):
            if active[path[i - 1]] and active[path[i]]:
                while _two_opt(distances, path, active, i) or _or_opt(distances, path, active, i):
                    improved = True
            active[path[i - 1]] &= improved
    active[path[-1]] = False


@inner_no_alloc
def _two_opt(distances: IntArray, path: IntArray, active: BoolArray, i: int) -> bool:
    """Apply the first improving 2-opt move that removes the edge before position i, if any."""
    a, b = np.uint64(path[i - 1]), np.uint64(path[i])
    for j in range(1, len(path)):
        c, d = np.uint64(path[j - 1]), np.uint64(path[j])
        if distances[a, c] + distances[b, d] < distances[a, b] + distances[c, d] and j != i:
            active[a] = active[b] = active[c] = active[d] = True
            _reverse(path, min(i, j), max(i, j))
            return True
    return False


@inner_no_alloc
def _or_opt(distances: IntArray, path: IntArray, active: BoolArray, i: int) -> bool:
    """Apply the first improving move of up to three stops next to that edge, in either direction."""
    for other in range(max(i - 3, 1), min(i + 4, len(path))):
        start, end = min(i, other), max(i, other)
        before, after = path[start - 1], path[end]
        head, tail = np.uint64(path[start]), np.uint64(path[end - 1])
        saved = distances[before, head] + distances[tail, after] - distances[before, after]
        for j in range(1, len(path) if start < end and saved > 0 else 0):
            c, d = np.uint64(path[j - 1]), np.uint64(path[j])
            forward = distances[head, c] + distances[tail, d]
            backward = distances[tail, c] + distances[head, d]
            if min(forward, backward) - distances[c, d] < saved and not start <= j <= end:
                active[before] = active[after] = active[head] = active[tail] = True
                active[c] = active[d] = True
                if forward <= backward:
                    _reverse(path, start, end)
                _reverse(path, j if j < start else end, start if j < start else j)
                _reverse(path, min(j, start), max(j, end))
                return True
    return False
