"""The numba kernels of the routing heuristics.

Each heuristic appends a tour's stops to one array, from which its length, visiting order and path
are all derived. A stop is a row `(x, y, pick)`, where pick is -1 at a turn without a pick. The
functions take the number of stops so far, `n`, and return the new number.

Picks are sorted by slot id, and so by aisle and then from front to back.
"""

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray
from slotbench._base.kernel import as_int64, inner, kernel

S_SHAPE, TRAVERSAL, HEAVY_FIRST, RETURN, MIDPOINT, LARGEST_GAP, COMBINED = range(7)
_SLOT_BITS = 32  # a pick's sort key has its weight class in the bits above its slot
SLOT_MASK = (1 << _SLOT_BITS) - 1

# Block depth, blocks, then x and y of the entrance and of the exit.
Dimensions = tuple[float, int, float, float, float, float]
# Scratch space: sort keys, the picks' x and y, their indices, and the stops.
_Scratch = tuple[IntArray, FloatArray, FloatArray, IntArray, FloatArray]


@inner
def _append_stop(stops: FloatArray, n: int, x: float, y: float, pick: int) -> int:
    stops[n, 0], stops[n, 1], stops[n, 2] = x, y, pick
    return n + 1


@inner
def _visit_aisle(
    stops: FloatArray, n: int, x: float, y: FloatArray, picks: IntArray, leave_y: float
) -> int:
    """Follow the current cross aisle to `x`, take the picks nearest first, and leave at `leave_y`."""
    from_y = stops[n - 1, 1]
    n = _append_stop(stops, n, x, from_y, -1)
    for i in range(len(picks)):
        pick = picks[i] if y[picks[0]] > from_y else picks[len(picks) - 1 - i]
        n = _append_stop(stops, n, x, y[pick], pick)
    return _append_stop(stops, n, x, leave_y, -1)


@inner
def _aisle_ranges(x: FloatArray, picks: IntArray, from_x: float, to_x: float) -> IntArray:
    """Return the ranges of `picks` that share an aisle, in the order in which to visit them.

    The sweep from `from_x` to `to_x` goes in the shorter direction. If both are equally long, it
    starts at the nearer end.
    """
    ranges = np.empty((len(picks), 2), np.int64)
    count = 0
    for i in range(len(picks)):
        if i == 0 or x[picks[i]] != x[picks[i - 1]]:
            ranges[count, 0] = i
            count += 1
        ranges[count - 1, 1] = i + 1
    to_left, to_right = abs(from_x - x[picks[0]]), abs(from_x - x[picks[-1]])
    longer = to_left + abs(x[picks[-1]] - to_x) - to_right - abs(x[picks[0]] - to_x)
    if longer > 1e-9 or (longer > -1e-9 and to_right < to_left - 1e-9):
        for i in range(count // 2):
            for end in range(2):
                ranges[i, end], ranges[count - 1 - i, end] = (
                    ranges[count - 1 - i, end],
                    ranges[i, end],
                )
    return ranges[:count]


@inner
def _s_shape_block(
    stops: FloatArray,
    n: int,
    x: FloatArray,
    y: FloatArray,
    picks: IntArray,
    end_y: float,
    other_y: float,
    exit_x: float,
    always_traverse: bool,
) -> int:
    """Traverse each aisle of one block that has picks, and finish on the cross aisle at `end_y`."""
    aisles = _aisle_ranges(x, picks, stops[n - 1, 0], exit_x)
    for i in range(len(aisles)):
        aisle_picks = picks[aisles[i, 0] : aisles[i, 1]]
        at_end = stops[n - 1, 1] == end_y
        turn_back = at_end and i == len(aisles) - 1
        through = at_end and (always_traverse or not turn_back)
        n = _visit_aisle(stops, n, x[aisle_picks[0]], y, aisle_picks, other_y if through else end_y)
        if turn_back:
            n = _append_stop(stops, n, x[aisle_picks[0]], end_y, -1)
    return n


@inner
def _s_shape(
    stops: FloatArray,
    n: int,
    x: FloatArray,
    y: FloatArray,
    picks: IntArray,
    dimensions: Dimensions,
    always_traverse: bool,
) -> int:
    """Route S-shape block by block toward the exit, starting with the farthest block with picks."""
    depth, blocks, _, _, exit_x, exit_y = dimensions
    to_front = exit_y == 0
    farthest = 0 if to_front else blocks - 1
    for pick in picks if blocks > 1 else picks[:0]:
        block = int(y[pick] / depth)
        farthest = max(farthest, block) if to_front else min(farthest, block)
    chosen, first_x = np.empty(len(picks), np.int64), -1.0
    if blocks > 1 and stops[n - 1, 1] == exit_y:  # walk out along the first aisle, picking
        count, first_x = 0, x[picks[_aisle_ranges(x, picks, stops[n - 1, 0], exit_x)[0, 0]]]
        for pick in picks:
            chosen[count] = pick
            count += x[pick] == first_x and int(y[pick] / depth) != farthest
        n = _visit_aisle(stops, n, first_x, y, chosen[:count], (farthest + (not to_front)) * depth)
    for block in range(farthest, -1 if to_front else blocks, -1 if to_front else 1):
        count, near_y, far_y = 0, (block + (not to_front)) * depth, (block + to_front) * depth
        for pick in picks:
            chosen[count] = pick
            inside = block * depth < y[pick] < (block + 1) * depth
            count += inside and (block == farthest or x[pick] != first_x)
        if count:
            if stops[n - 1, 1] != near_y:
                n = _append_stop(stops, n, stops[n - 1, 0], far_y, -1)
            n = _s_shape_block(
                stops, n, x, y, chosen[:count], near_y, far_y, exit_x, always_traverse
            )
    return _append_stop(stops, n, stops[n - 1, 0], exit_y, -1)


@inner
def _return(
    stops: FloatArray, n: int, x: FloatArray, y: FloatArray, picks: IntArray, dimensions: Dimensions
) -> int:
    """Enter and leave each aisle from the entrance's end, but leave the last at the exit's end."""
    _, _, entrance_x, entrance_y, exit_x, exit_y = dimensions
    aisles = _aisle_ranges(x, picks, entrance_x, exit_x)
    for i in range(len(aisles)):
        aisle_picks = picks[aisles[i, 0] : aisles[i, 1]]
        n = _visit_aisle(
            stops,
            n,
            x[aisle_picks[0]],
            y,
            aisle_picks,
            exit_y if i == len(aisles) - 1 else entrance_y,
        )
    return n


@inner
def _picks_from_one_end(
    y: FloatArray, picks: IntArray, dimensions: Dimensions, by_gap: bool, near: bool
) -> IntArray:
    """Return an aisle's picks that are reached from the doors' end if `near`, else the others."""
    depth, door_y = dimensions[0], dimensions[3]
    cut = 0
    if by_gap:
        widest = y[picks[0]]
        for i in range(1, len(picks) + 1):
            gap = (y[picks[i]] if i < len(picks) else depth) - y[picks[i - 1]]
            if gap > widest:
                widest, cut = gap, i
    else:  # a pick at the very middle is reached from the doors' side
        middle = depth / 2 + (1e-9 if door_y == 0 else -1e-9)
        while cut < len(picks) and y[picks[cut]] < middle:
            cut += 1
    return picks[:cut] if near == (door_y == 0) else picks[cut:]


@inner
def _midpoint_or_largest_gap(
    stops: FloatArray,
    n: int,
    x: FloatArray,
    y: FloatArray,
    picks: IntArray,
    dimensions: Dimensions,
    by_gap: bool,
) -> int:
    """Traverse the two outermost aisles with picks, and enter those between from both ends."""
    depth, _, entrance_x, door_y, exit_x, _ = dimensions
    aisles = _aisle_ranges(x, picks, entrance_x, exit_x)
    last = len(aisles) - 1
    if last == 0:
        return _return(stops, n, x, y, picks, dimensions)
    heading = x[picks[aisles[last, 0]]] - x[picks[aisles[0, 0]]]
    for leg in range(3):  # out along the near cross aisle, across the far one, and home
        for i in range(last + 1) if leg == 1 else range(last - 1, 0, -1):
            aisle_picks = picks[aisles[i, 0] : aisles[i, 1]]
            at_x = x[aisle_picks[0]]
            if i == 0 or i == last:
                n = _visit_aisle(stops, n, at_x, y, aisle_picks, door_y if i else depth - door_y)
            elif leg == 1 or (leg == 0) == ((at_x - entrance_x) * heading <= 0):
                part = _picks_from_one_end(y, aisle_picks, dimensions, by_gap, leg != 1)
                if len(part):
                    n = _visit_aisle(stops, n, at_x, y, part, stops[n - 1, 1])
    return n


@inner
def _combined(
    stops: FloatArray, n: int, x: FloatArray, y: FloatArray, picks: IntArray, dimensions: Dimensions
) -> int:
    """Visit each aisle once, choosing by dynamic programming whether to traverse it or turn back."""
    depth, _, entrance_x, _, exit_x, exit_y = dimensions
    aisles = _aisle_ranges(x, picks, entrance_x, exit_x)
    cost_to_go = np.zeros((len(aisles) + 1, 2))  # from the front and the back of each aisle
    cost_to_go[-1, 1 if exit_y == 0 else 0] = np.inf
    turn_back = np.empty((len(aisles), 2), np.bool_)
    for i in range(len(aisles) - 1, -1, -1):
        for end in range(2):
            reach = depth - y[picks[aisles[i, 0]]] if end else y[picks[aisles[i, 1] - 1]]
            back, through = 2 * reach + cost_to_go[i + 1, end], depth + cost_to_go[i + 1, 1 - end]
            cost_to_go[i, end], turn_back[i, end] = min(back, through), back <= through
    for i in range(len(aisles)):
        aisle_picks, at_y = picks[aisles[i, 0] : aisles[i, 1]], stops[n - 1, 1]
        leave_y = at_y if turn_back[i, int(at_y > 0)] else depth - at_y
        n = _visit_aisle(stops, n, x[aisle_picks[0]], y, aisle_picks, leave_y)
    return n


@inner
def _build_tour(
    rule: int,
    dimensions: Dimensions,
    slot_x: FloatArray,
    slot_y: FloatArray,
    slots: IntArray,
    classes: IntArray,
    scratch: _Scratch,
) -> int:
    """Fill the scratch space with one tour's stops, and return their number."""
    keys, x, y, indices, stops = scratch
    count, picks = len(slots), indices[: len(slots)]
    for i in range(count):
        keys[i] = slots[i] + (classes[i] << _SLOT_BITS if rule == HEAVY_FIRST else 0)
    _shell_sort(keys[:count])
    for i in range(count):
        slot = keys[i] & SLOT_MASK
        x[i], y[i] = slot_x[slot], slot_y[slot]
    n = _append_stop(stops, as_int64(0), dimensions[2], dimensions[3], -1)
    if rule == RETURN:
        n = _return(stops, n, x, y, picks, dimensions)
    elif rule == COMBINED:
        n = _combined(stops, n, x, y, picks, dimensions)
    elif rule in (MIDPOINT, LARGEST_GAP):
        n = _midpoint_or_largest_gap(stops, n, x, y, picks, dimensions, rule == LARGEST_GAP)
    else:
        start = 0
        for i in range(1, count + 1):
            if i == count or keys[i] >> _SLOT_BITS != keys[start] >> _SLOT_BITS:
                n = _s_shape(stops, n, x, y, picks[start:i], dimensions, rule == TRAVERSAL)
                start = i
    return _append_stop(stops, n, dimensions[4], dimensions[5], -1)


@inner
def _shell_sort(keys: IntArray) -> None:
    """Sort in place. For an order's few keys, this runs and compiles faster than NumPy's sort."""
    gap = 1
    while gap < len(keys) // 9:
        gap = 3 * gap + 1
    while gap:
        for i in range(gap, len(keys)):
            key, j = keys[i], i
            while j >= gap and keys[j - gap] > key:
                keys[j] = keys[j - gap]
                j -= gap
            keys[j] = key
        gap //= 3


@kernel
def walk_all(
    rule: int,
    dimensions: Dimensions,
    slot_x: FloatArray,
    slot_y: FloatArray,
    slots: IntArray,
    offsets: IntArray,
    classes: IntArray,
    metres: FloatArray,
    keys: IntArray,
) -> FloatArray:
    """Add each tour's length to `metres`, and return the stops of the last one.

    `keys` has the size of the largest tour, and ends up with the sorted keys of the last one.
    """
    max_slots, n = len(keys), 0
    stops = np.empty((8 * max_slots + 2, 3))
    scratch = keys, np.empty(max_slots), np.empty(max_slots), np.arange(max_slots), stops
    for tour in range(len(metres)):
        a, b = offsets[tour], offsets[tour + 1]
        n = (
            _build_tour(rule, dimensions, slot_x, slot_y, slots[a:b], classes[a:b], scratch)
            if b > a
            else 0
        )
        for i in range(1, n):
            metres[tour] += abs(stops[i, 0] - stops[i - 1, 0]) + abs(stops[i, 1] - stops[i - 1, 1])
    return stops[:n]
