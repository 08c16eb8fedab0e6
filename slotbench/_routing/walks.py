"""The kernels of the routing heuristics.

Each heuristic is written once, as a list of stops: lengths, visiting orders and paths all come from
that list. A stop is a row (x, y, pick), with pick -1 at a mere corner. Picks are sorted by slot id,
and so by aisle and then from front to back.
"""

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray
from slotbench._base.kernel import as_int64, inner, kernel

S_SHAPE, TRAVERSAL, HEAVY_FIRST, RETURN, MIDPOINT, LARGEST_GAP, COMBINED = range(7)
_SLOT_BITS = 32  # a pick is sorted by a key of its class above its slot
SLOT_MASK = (1 << _SLOT_BITS) - 1

# Block depth, blocks, then x and y of the entrance and of the exit.
Floor = tuple[float, int, float, float, float, float]
# Scratch space: sort keys, the picks' x and y, their indices, and the stops.
_Scratch = tuple[IntArray, FloatArray, FloatArray, IntArray, FloatArray]


@inner
def _stop(stops: FloatArray, n: int, x: float, y: float, pick: int) -> int:
    stops[n, 0], stops[n, 1], stops[n, 2] = x, y, pick
    return n + 1


@inner
def _enter(
    stops: FloatArray, n: int, x: float, y: FloatArray, picks: IntArray, leave_y: float
) -> int:
    """Follow the present cross aisle to x, take the picks there nearest first, leave at leave_y."""
    from_y = stops[n - 1, 1]
    n = _stop(stops, n, x, from_y, -1)
    for i in range(len(picks)):
        pick = picks[i] if y[picks[0]] > from_y else picks[len(picks) - 1 - i]
        n = _stop(stops, n, x, y[pick], pick)
    return _stop(stops, n, x, leave_y, -1)


@inner
def _aisles(x: FloatArray, picks: IntArray, from_x: float, to_x: float) -> IntArray:
    """The ranges of `picks` that share an aisle, in the order of the shorter sweep across them.

    Where both sweeps are as long, it starts at the nearer end.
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
def _snake(
    stops: FloatArray,
    n: int,
    x: FloatArray,
    y: FloatArray,
    picks: IntArray,
    end_y: float,
    other_y: float,
    exit_x: float,
    to_the_end: bool,
) -> int:
    """Walk through each aisle of one block that has picks, to finish on the cross aisle at end_y."""
    aisles = _aisles(x, picks, stops[n - 1, 0], exit_x)
    for i in range(len(aisles)):
        here = picks[aisles[i, 0] : aisles[i, 1]]
        at_end = stops[n - 1, 1] == end_y
        turn_back = at_end and i == len(aisles) - 1
        through = at_end and (to_the_end or not turn_back)
        n = _enter(stops, n, x[here[0]], y, here, other_y if through else end_y)
        if turn_back:
            n = _stop(stops, n, x[here[0]], end_y, -1)
    return n


@inner
def _s_shape(
    stops: FloatArray,
    n: int,
    x: FloatArray,
    y: FloatArray,
    picks: IntArray,
    floor: Floor,
    to_the_end: bool,
) -> int:
    """Block by block toward the exit, from the farthest one with picks."""
    depth, blocks, _, _, exit_x, exit_y = floor
    to_front = exit_y == 0
    farthest = 0 if to_front else blocks - 1
    for pick in picks if blocks > 1 else picks[:0]:
        block = int(y[pick] / depth)
        farthest = max(farthest, block) if to_front else min(farthest, block)
    chosen, first_x = np.empty(len(picks), np.int64), -1.0
    if blocks > 1 and stops[n - 1, 1] == exit_y:  # out along the first aisle, picking on the way
        count, first_x = 0, x[picks[_aisles(x, picks, stops[n - 1, 0], exit_x)[0, 0]]]
        for pick in picks:
            chosen[count] = pick
            count += x[pick] == first_x and int(y[pick] / depth) != farthest
        n = _enter(stops, n, first_x, y, chosen[:count], (farthest + (not to_front)) * depth)
    for block in range(farthest, -1 if to_front else blocks, -1 if to_front else 1):
        count, near_y, far_y = 0, (block + (not to_front)) * depth, (block + to_front) * depth
        for pick in picks:
            chosen[count] = pick
            inside = block * depth < y[pick] < (block + 1) * depth
            count += inside and (block == farthest or x[pick] != first_x)
        if count:
            if stops[n - 1, 1] != near_y:
                n = _stop(stops, n, stops[n - 1, 0], far_y, -1)
            n = _snake(stops, n, x, y, chosen[:count], near_y, far_y, exit_x, to_the_end)
    return _stop(stops, n, stops[n - 1, 0], exit_y, -1)


@inner
def _return(
    stops: FloatArray, n: int, x: FloatArray, y: FloatArray, picks: IntArray, floor: Floor
) -> int:
    _, _, entrance_x, entrance_y, exit_x, exit_y = floor
    aisles = _aisles(x, picks, entrance_x, exit_x)
    for i in range(len(aisles)):
        here = picks[aisles[i, 0] : aisles[i, 1]]
        n = _enter(stops, n, x[here[0]], y, here, exit_y if i == len(aisles) - 1 else entrance_y)
    return n


@inner
def _part(y: FloatArray, picks: IntArray, floor: Floor, by_gap: bool, near: bool) -> IntArray:
    """An aisle's picks that are reached from the doors' cross aisle (`near`), or from the other."""
    depth, door_y = floor[0], floor[3]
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
def _ring(
    stops: FloatArray,
    n: int,
    x: FloatArray,
    y: FloatArray,
    picks: IntArray,
    floor: Floor,
    by_gap: bool,
) -> int:
    """Round the outermost aisles with picks, reaching into those between from both ends."""
    depth, _, entrance_x, door_y, exit_x, _ = floor
    aisles = _aisles(x, picks, entrance_x, exit_x)
    last = len(aisles) - 1
    if last == 0:
        return _return(stops, n, x, y, picks, floor)
    heading = x[picks[aisles[last, 0]]] - x[picks[aisles[0, 0]]]
    for leg in range(3):  # out along the near cross aisle, across the far one, and home
        for i in range(last + 1) if leg == 1 else range(last - 1, 0, -1):
            here = picks[aisles[i, 0] : aisles[i, 1]]
            at_x = x[here[0]]
            if i == 0 or i == last:
                n = _enter(stops, n, at_x, y, here, door_y if i else depth - door_y)
            elif leg == 1 or (leg == 0) == ((at_x - entrance_x) * heading <= 0):
                part = _part(y, here, floor, by_gap, leg != 1)
                if len(part):
                    n = _enter(stops, n, at_x, y, part, stops[n - 1, 1])
    return n


@inner
def _combined(
    stops: FloatArray, n: int, x: FloatArray, y: FloatArray, picks: IntArray, floor: Floor
) -> int:
    """Each aisle once, in order, walked through or left the same way: whichever is best overall."""
    depth, _, entrance_x, _, exit_x, exit_y = floor
    aisles = _aisles(x, picks, entrance_x, exit_x)
    to_go = np.zeros((len(aisles) + 1, 2))  # from the front and the back of each aisle
    to_go[-1, 1 if exit_y == 0 else 0] = np.inf
    turn_back = np.empty((len(aisles), 2), np.bool_)
    for i in range(len(aisles) - 1, -1, -1):
        for end in range(2):
            reach = depth - y[picks[aisles[i, 0]]] if end else y[picks[aisles[i, 1] - 1]]
            back, through = 2 * reach + to_go[i + 1, end], depth + to_go[i + 1, 1 - end]
            to_go[i, end], turn_back[i, end] = min(back, through), back <= through
    for i in range(len(aisles)):
        here, at_y = picks[aisles[i, 0] : aisles[i, 1]], stops[n - 1, 1]
        leave_y = at_y if turn_back[i, int(at_y > 0)] else depth - at_y
        n = _enter(stops, n, x[here[0]], y, here, leave_y)
    return n


@inner
def _walk(
    style: int,
    floor: Floor,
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
        keys[i] = slots[i] + (classes[i] << _SLOT_BITS if style == HEAVY_FIRST else 0)
    _sort(keys[:count])
    for i in range(count):
        slot = keys[i] & SLOT_MASK
        x[i], y[i] = slot_x[slot], slot_y[slot]
    n = _stop(stops, as_int64(0), floor[2], floor[3], -1)
    if style == RETURN:
        n = _return(stops, n, x, y, picks, floor)
    elif style == COMBINED:
        n = _combined(stops, n, x, y, picks, floor)
    elif style in (MIDPOINT, LARGEST_GAP):
        n = _ring(stops, n, x, y, picks, floor, style == LARGEST_GAP)
    else:
        start = 0
        for i in range(1, count + 1):
            if i == count or keys[i] >> _SLOT_BITS != keys[start] >> _SLOT_BITS:
                n = _s_shape(stops, n, x, y, picks[start:i], floor, style == TRAVERSAL)
                start = i
    return _stop(stops, n, floor[4], floor[5], -1)


@inner
def _sort(keys: IntArray) -> None:
    """Shell sort: for an order's few keys it is quicker to run, and to compile, than NumPy's."""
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
    style: int,
    floor: Floor,
    slot_x: FloatArray,
    slot_y: FloatArray,
    slots: IntArray,
    offsets: IntArray,
    classes: IntArray,
    most: int,
) -> tuple[FloatArray, FloatArray, IntArray]:
    """The metres of each tour, of at most `most` slots; and the last one's stops and sorted keys."""
    keys, stops = np.empty(most, np.int64), np.empty((8 * most + 2, 3))
    scratch = keys, np.empty(most), np.empty(most), np.arange(most), stops
    metres, n = np.zeros(len(offsets) - 1), 0
    for tour in range(len(metres)):
        a, b = offsets[tour], offsets[tour + 1]
        n = _walk(style, floor, slot_x, slot_y, slots[a:b], classes[a:b], scratch) if b > a else 0
        for i in range(1, n):
            metres[tour] += abs(stops[i, 0] - stops[i - 1, 0]) + abs(stops[i, 1] - stops[i - 1, 1])
    return metres, stops[:n], keys
