"""The numba kernels of the cheapest-insertion router, which `insertion` describes.

All distances here are whole millimetres.
"""

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray
from slotbench._base.kernel import as_int64, inner, inner_no_alloc, kernel
from slotbench._routing.router import Choice
from slotbench._warehouse.distance import DistanceData, walk, walk_to_each

# Candidates are padded to a multiple of this, so that vectorised loops have no scalar remainder.
_STRIDE = 64
SLOT_MASK = (1 << 20) - 1  # of a sort key
_EXCLUDED = 1 << 30  # added to the cost of a unit that is no longer a candidate


@inner_no_alloc
def _cheapest_insertion(
    a: IntArray, b: IntArray, excluded: IntArray, count: int
) -> tuple[int, int]:
    """Return the minimum of `a + b` over the candidates not excluded, and its first index."""
    i32 = np.int32
    least, start, size = i32(2**31 - 1), np.uint64(0), np.uint64(_STRIDE)
    for block in range(np.uint64(0), np.uint64(count), size):
        block_least = i32(2**31 - 1)
        for c in range(size):
            block_least = min(block_least, i32(a[block + c] + b[block + c] + excluded[block + c]))
        least, start = min(least, block_least), np.uint64(block) if block_least < least else start
    first = i32(_STRIDE)
    for c in range(size):
        found = i32(a[start + c] + b[start + c] + excluded[start + c]) == least
        first = min(first, i32(c) if found else i32(_STRIDE))
    return int(least), as_int64(start) + as_int64(first)


@inner_no_alloc
def _grow_tour(
    distance_data: DistanceData,
    slots: IntArray,
    groups: IntArray,
    points: IntArray,
    count: int,
    needed: IntArray,
    start: int,
    bound: int,
    rows: IntArray,
    excluded: IntArray,
    tour: IntArray,
    scratch: IntArray,
    cached_row: IntArray,
) -> int:
    """Grow a tour from candidate `start`. If it is shorter than `bound`, write it to `tour`.

    Returns the tour's length, or `bound` if the tour was abandoned.

    The tour is a linked list whose nodes are the entrance (0), the exit (1) and the units in the
    order of their insertion. An edge is named by its first node. It caches its cheapest insertion
    in `cost` and `unit`, and that is recomputed only when the edge is the cheapest and its unit is
    no longer a candidate. `rows[row[node]]` holds the distances from a node to all candidates.
    """
    nodes, entrance = len(tour) + 2, distance_data.points.shape[1] - 2
    point = scratch[0]
    successor = scratch[1]
    cost = scratch[2]
    unit = scratch[3]
    still_needed = scratch[4]
    row, row[0], row[1] = scratch[5], 0, 1
    point[0], point[1], successor[0] = entrance, entrance + 1, 1
    for group in range(len(needed)):
        still_needed[group] = needed[group]
    unpadded_count, count = count, -(-count // _STRIDE) * _STRIDE
    for c in range(count):
        excluded[c] = 0 if c < unpadded_count else _EXCLUDED
    length, edge = as_int64(walk(distance_data, entrance, entrance + 1)), 0
    cost[0], unit[0] = rows[0, start] + rows[1, start] - length, start
    for node in range(2, nodes):
        while node > 2:
            edge, at = 0, successor[0]
            while at != 1:
                if cost[at] < cost[edge] or (cost[at] == cost[edge] and unit[at] < unit[edge]):
                    edge = at
                at = successor[at]
            if length + cost[edge] >= bound:
                return bound
            if unit[edge] >= 0 and not excluded[unit[edge]]:
                break
            least, unit[edge] = _cheapest_insertion(
                rows[row[edge]], rows[row[successor[edge]]], excluded, count
            )
            if least >= _EXCLUDED:  # pruning left too few units
                return bound
            cost[edge] = least - walk(distance_data, point[edge], point[successor[edge]])
        chosen, group = unit[edge], groups[unit[edge]]
        length += cost[edge]
        point[node], successor[node], successor[edge] = slots[chosen], successor[edge], node
        excluded[chosen] = _EXCLUDED
        still_needed[group] -= 1
        if still_needed[group] == 0:
            for c in range(count):
                excluded[c] = np.int32(_EXCLUDED) if groups[c] == np.int32(group) else excluded[c]
        row[node] = cached_row[chosen]
        if not row[node]:  # rows are cached, as tours from other starts share many units
            can_cache = cached_row[-1] < len(rows) - nodes
            cached_row[-1] += can_cache
            row[node] = cached_row[-1] if can_cache else len(rows) - node + 1
            cached_row[chosen] = row[node] * can_cache
            walk_to_each(distance_data, point[node], points, unpadded_count, rows[row[node]])
            for c in range(unpadded_count, count):
                rows[row[node], c] = 0
        cost[edge] = cost[node] = unit[edge] = unit[node] = -1  # forces both edges to be recomputed
    at = successor[0]
    for i in range(len(tour)):
        tour[i], at = point[at], successor[at]
    return length


@kernel
def best_tour(
    distance_data: DistanceData,
    slots: IntArray,
    groups: IntArray,
    needed: IntArray,
    starts: IntArray,
) -> IntArray:
    """Return the shortest of the tours grown from `starts`. `slots` are in order of preference."""
    count, entrance = len(slots), distance_data.points.shape[1] - 2
    tour, slots, padded_count = np.empty(needed.sum(), np.int64), slots.copy(), count + _STRIDE
    points = np.zeros((len(distance_data.points), padded_count), np.int32)
    rows = np.empty((len(tour) + 4 + min(len(starts) - 1, 6) * len(tour), padded_count), np.int32)
    # `cached_row` has an entry for each candidate, followed by the last row in use.
    rows[:2], cached_row = 0, np.zeros(count + 1, np.int64)
    cached_row[-1] = 1
    excluded, kept_groups = np.empty(padded_count, np.int32), np.empty(padded_count, np.int32)
    scratch = np.empty((6, len(tour) + 2), np.int64)
    for c in range(count):
        kept_groups[c] = groups[c]
    best, pruned_at = 1 << 60, -1
    for start in starts:
        if walk(distance_data, entrance, start) + walk(distance_data, start, entrance + 1) >= best:
            break
        if best != pruned_at:  # drop the units whose round trip alone is too long
            kept, pruned_at = 0, best
            for c in range(count):
                out = walk(distance_data, entrance, slots[c])
                back = walk(distance_data, slots[c], entrance + 1)
                if out + back < best:
                    slots[kept], kept_groups[kept] = slots[c], kept_groups[c]
                    rows[0, kept], rows[1, kept] = out, back
                    for axis in range(len(points)):
                        points[axis, kept] = distance_data.points[axis, slots[kept]]
                    kept += 1
            if kept < count:
                cached_row[:-1], cached_row[-1] = 0, 1
            count = kept
        first = 0
        while slots[first] != start:
            first += 1
        best = _grow_tour(
            distance_data,
            slots,
            kept_groups,
            points,
            count,
            needed,
            first,
            best,
            rows,
            excluded,
            tour,
            scratch,
            cached_row,
        )
    return tour


@inner
def _farthest(distance_data: DistanceData, slots: IntArray) -> int:
    """Return the index of the first slot with the longest round trip."""
    entrance, found, longest = distance_data.points.shape[1] - 2, 0, -1
    for i in range(len(slots)):
        round_trip = walk(distance_data, entrance, slots[i]) + walk(
            distance_data, slots[i], entrance + 1
        )
        if round_trip > longest:
            found, longest = i, round_trip
    return found


@kernel
def order_all(distance_data: DistanceData, slots: IntArray, offsets: IntArray) -> IntArray:
    """Order tours that have no choice of units, growing each from its farthest slot."""
    ordered = np.empty_like(slots)
    for tour in range(len(offsets) - 1):
        tour_slots = slots[offsets[tour] : offsets[tour + 1]]
        if len(tour_slots):
            start, ones = _farthest(distance_data, tour_slots), np.ones(len(tour_slots), np.int64)
            visits = best_tour(
                distance_data,
                tour_slots,
                np.arange(len(tour_slots)),
                ones,
                tour_slots[start : start + 1],
            )
            for i in range(len(tour_slots)):
                ordered[offsets[tour] + i] = visits[i]
    return ordered


@kernel
def preference_keys(
    choice: Choice,
    neighbours: tuple[IntArray, IntArray],
    rules: tuple[IntArray, IntArray, FloatArray],
    strength: FloatArray,
    group_of: IntArray,
) -> IntArray:
    """Return a sort key for each candidate: scarcer first, then more associated, then lower slot.

    Also writes each candidate's group to `group_of`. `strength` is scratch space, left at zero.
    """
    keys, max_score = np.empty_like(choice.slots), (1 << 23) - 1
    for group in range(len(choice.needed)):
        sku_rules = range(rules[0][choice.skus[group]], rules[0][choice.skus[group] + 1])
        for rule in sku_rules:
            strength[rules[1][rule]] = rules[2][rule]
        for c in range(choice.offsets[group], choice.offsets[group + 1]):
            slot, total = choice.slots[c], 0.0
            for other in neighbours[1][
                neighbours[0][slot] : neighbours[0][slot + 1] if len(sku_rules) else 0
            ]:
                total += strength[choice.occupant[np.uint64(other)]]
            unassociated = max_score - min(round(total * 10_000), max_score)
            keys[c] = choice.in_stock[group] << 43 | unassociated << 20 | slot
            group_of[slot] = group
        for rule in sku_rules:
            strength[rules[1][rule]] = 0.0
    return keys


@kernel
def start_slots(choice: Choice, rank: IntArray) -> IntArray:
    """Return the candidate slots of the scarcest SKU, sorted by `rank`."""
    scarcest = count = 0
    for group in range(len(choice.skus)):
        scarcest = group if choice.in_stock[group] < choice.in_stock[scarcest] else scarcest
    starts = np.empty_like(choice.slots)
    for group in range(len(choice.skus)):
        if choice.skus[group] == choice.skus[scarcest]:
            for slot in choice.slots[choice.offsets[group] : choice.offsets[group + 1]]:
                at, count = count, count + 1
                while at and rank[starts[at - 1]] > rank[slot]:
                    starts[at], at = starts[at - 1], at - 1
                starts[at] = slot
    return starts[:count]


@kernel
def auction_loads(
    distance_data: DistanceData, slots: IntArray, capacity: int, ordered: IntArray
) -> IntArray:
    """Give each load to the truck with the cheapest insertion. Return the offsets of the tours.

    Their slots are written to `ordered`. The farthest load goes first, and the rest follow as listed.
    """
    trucks, entrance = -(-len(slots) // capacity), distance_data.points.shape[1] - 2
    tours = np.full((trucks, min(capacity, len(slots)) + 2), entrance + 1)
    tours[:, 0] = entrance
    loads, farthest = np.zeros(trucks, np.int64), _farthest(distance_data, slots)
    for turn in range(len(slots)):
        slot = slots[farthest if turn == 0 else turn - (turn <= farthest)]
        least, winner, place = _EXCLUDED, 0, 0
        for truck in range(trucks):
            for i in range(loads[truck] + 1 if loads[truck] < capacity else 0):
                a, b = tours[truck, i], tours[truck, i + 1]
                saved = walk(distance_data, a, b) if loads[truck] else 0
                bid = walk(distance_data, a, slot) + walk(distance_data, slot, b) - saved
                if bid < least:
                    least, winner, place = bid, truck, i + 1
            if loads[truck] == 0:  # the trucks after it are empty too, and bid the same
                break
        for i in range(loads[winner], place - 1, -1):
            tours[winner, i + 1] = tours[winner, i]
        tours[winner, place] = slot
        loads[winner] += 1
    offsets = np.zeros(trucks + 1, np.int64)
    for truck in range(trucks):
        offsets[truck + 1] = offsets[truck] + loads[truck]
        for i in range(loads[truck]):
            ordered[offsets[truck] + i] = tours[truck, i + 1]
    return offsets
