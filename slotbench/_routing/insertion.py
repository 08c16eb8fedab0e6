"""Cheapest insertion for picking and put-away, as Pang and Chan (2017) define it.

Picking starts a tour from each eligible unit of the least available product, adds the cheapest unit
again and again, and keeps the shortest tour. Put-away lets trucks bid for each load in turn; the
paper leaves their order open, and here it is by slot id, so that the same slots cost the same metres
however a policy hands them out.

Choices are made in whole millimetres, so that ties are exact.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray, sort_segments
from slotbench._base.errors import check_choice, check_number
from slotbench._base.kernel import as_int64, inner, inner_no_alloc, kernel
from slotbench._routing.paths import metres_along, tour_through
from slotbench._routing.router import Choice, Picker, Router, Tour
from slotbench._warehouse.any_layout import AnyLayout
from slotbench._warehouse.associations import Associations
from slotbench._warehouse.distance import DistanceData, walk, walk_to_each
from slotbench._warehouse.layout import Layout
from slotbench._warehouse.orders import Orders

_STRIDE = (
    64  # candidates are padded to a multiple of this, so that loops over them have no slow tail
)
_SLOT_MASK = (1 << 20) - 1  # of a sort key
_GONE = 1 << 30  # added to the cost of a unit that is no longer a candidate


class Insertion(Router):
    """Cheapest insertion, which also chooses the units (Pang and Chan 2017).

    Between units that cost the same and are equally scarce, it takes the one more associated with
    its neighbours; `radius`, `support` and `confidence` define that. With `listing=arrival`, trucks
    bid for a wave's loads in the order in which they were slotted.
    """

    def __init__(
        self,
        radius: float = 2.0,
        support: float = 0.1,
        confidence: float = 0.5,
        listing: str = "location",
    ) -> None:
        self.radius = check_number("radius", radius, 0, 20)
        self.support = check_number("support", support, 0, 1)
        self.confidence = check_number("confidence", confidence, 0, 1)
        check_choice("listing", listing, ("location", "arrival"))
        self.listing = listing

    def route(self, layout: AnyLayout, slots: IntArray, classes: IntArray) -> Tour:
        ordered = _order_all(_grid(layout), np.sort(slots), np.array([0, len(slots)]))
        return tour_through(layout, ordered.tolist())

    def lengths(
        self, layout: AnyLayout, slots: IntArray, offsets: IntArray, classes: IntArray
    ) -> FloatArray:
        ordered = _order_all(_grid(layout), sort_segments(slots, offsets), offsets)
        return metres_along(layout, ordered, offsets)

    def put_away(self, layout: AnyLayout, slots: IntArray, capacity: int) -> float:
        listed = np.sort(slots) if self.listing == "location" else slots
        return float(metres_along(layout, *_bid(_grid(layout), listed, capacity)).sum())

    def picker(self, layout: AnyLayout, history: Orders) -> Picker:
        grid, near = _grid(layout), layout.neighbours(self.radius)
        strong = Associations(history).rules(self.support, self.confidence)
        rules = strong.indptr.astype(np.int64), strong.indices.astype(np.int64), strong.data
        strength = np.zeros(history.n_skus + 1)  # the last is for EMPTY
        group_of = np.zeros(layout.n_slots, np.int64)

        round_trips = layout.entrance_distance + layout.exit_distance
        start_rank = np.argsort(np.argsort(round_trips.round(6), kind="stable"))

        def pick(choice: Choice) -> tuple[IntArray, float]:
            keys = _preferences(choice, near, rules, strength, group_of)
            keys.sort()
            slots = keys & _SLOT_MASK
            starts = _starts(choice, start_rank)
            tour = _best_tour(grid, slots, group_of[slots], choice.needed, starts)
            return tour, float(metres_along(layout, tour, np.array([0, len(tour)]))[0])

        return pick

    def _work(self, layout: AnyLayout) -> tuple[float, float, float]:
        return 500.0, 300.0, 12.0


@lru_cache(maxsize=8)
def _grid(layout: AnyLayout) -> DistanceData:
    """The pitches are rounded first, so that equal walks stay equal."""
    if not isinstance(layout, Layout):
        return layout.distance_data.in_millimetres()
    pitches = ("aisle_pitch", "position_pitch", "end_gap")
    rounded: dict[str, Any] = {name: round(1000 * getattr(layout, name)) / 1000 for name in pitches}
    return layout.replace(**rounded).distance_data.in_millimetres()


@inner_no_alloc
def _cheapest(a: IntArray, b: IntArray, gone: IntArray, count: int) -> tuple[int, int]:
    """The least `a + b` among the candidates left, and the first that has it, block by block."""
    i32 = np.int32
    least, start, size = i32(2**31 - 1), np.uint64(0), np.uint64(_STRIDE)
    for block in range(np.uint64(0), np.uint64(count), size):
        own = i32(2**31 - 1)
        for c in range(size):
            own = min(own, i32(a[block + c] + b[block + c] + gone[block + c]))
        least, start = min(least, own), np.uint64(block) if own < least else start
    first = i32(_STRIDE)
    for c in range(size):
        found = i32(a[start + c] + b[start + c] + gone[start + c]) == least
        first = min(first, i32(c) if found else i32(_STRIDE))
    return int(least), as_int64(start) + as_int64(first)


@inner_no_alloc
def _grow(
    grid: DistanceData,
    slots: IntArray,
    groups: IntArray,
    spots: IntArray,
    count: int,
    needed: IntArray,
    start: int,
    bound: int,
    rows: IntArray,
    gone: IntArray,
    tour: IntArray,
    scratch: IntArray,
    kept_row: IntArray,
) -> int:
    """Grow a tour from candidate `start`; if it beats `bound`, write it to `tour`.

    Nodes are the entrance, the exit and the units as they join. Each edge remembers its best
    insertion, which is sought again only when it comes first and its unit has gone.
    """
    nodes, door = len(tour) + 2, grid.points.shape[1] - 2
    spot, following, cost, unit, left = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    row, row[0], row[1] = scratch[5], 0, 1
    spot[0], spot[1], following[0] = door, door + 1, 1
    for group in range(len(needed)):
        left[group] = needed[group]
    real, count = count, -(-count // _STRIDE) * _STRIDE
    for c in range(count):
        gone[c] = 0 if c < real else _GONE
    length, edge = as_int64(walk(grid, door, door + 1)), 0
    cost[0], unit[0] = rows[0, start] + rows[1, start] - length, start
    for node in range(2, nodes):
        while node > 2:
            edge, at = 0, following[0]
            while at != 1:
                if cost[at] < cost[edge] or (cost[at] == cost[edge] and unit[at] < unit[edge]):
                    edge = at
                at = following[at]
            if length + cost[edge] >= bound:
                return bound
            if unit[edge] >= 0 and not gone[unit[edge]]:
                break
            least, unit[edge] = _cheapest(rows[row[edge]], rows[row[following[edge]]], gone, count)
            if least >= _GONE:  # pruning left too few units
                return bound
            cost[edge] = least - walk(grid, spot[edge], spot[following[edge]])
        chosen, group = unit[edge], groups[unit[edge]]
        length += cost[edge]
        spot[node], following[node], following[edge] = slots[chosen], following[edge], node
        gone[chosen] = _GONE
        left[group] -= 1
        if left[group] == 0:
            for c in range(count):
                gone[c] = np.int32(_GONE) if groups[c] == np.int32(group) else gone[c]
        row[node] = kept_row[chosen]
        if not row[node]:  # tours from other starts take many of the same units, so rows are kept
            spare = kept_row[-1] < len(rows) - nodes
            kept_row[-1] += spare
            row[node] = kept_row[-1] if spare else len(rows) - node + 1
            kept_row[chosen] = row[node] * spare
            walk_to_each(grid, spot[node], spots, real, rows[row[node]])
            for c in range(real, count):
                rows[row[node], c] = 0
        cost[edge] = cost[node] = unit[edge] = unit[node] = -1  # sought before anything else
    at = following[0]
    for i in range(len(tour)):
        tour[i], at = spot[at], following[at]
    return length


@kernel
def _best_tour(
    grid: DistanceData, slots: IntArray, groups: IntArray, needed: IntArray, starts: IntArray
) -> IntArray:
    """The shortest of the tours grown from `starts`; `slots` are in order of preference."""
    count, door = len(slots), grid.points.shape[1] - 2
    tour, slots, room = np.empty(needed.sum(), np.int64), slots.copy(), count + _STRIDE
    spots = np.zeros((len(grid.points), room), np.int32)
    rows = np.empty((len(tour) + 4 + min(len(starts) - 1, 6) * len(tour), room), np.int32)
    rows[:2], kept_row = 0, np.zeros(count + 1, np.int64)  # by candidate; then the last row used
    kept_row[-1] = 1
    gone, kept_groups = np.empty(room, np.int32), np.empty(room, np.int32)
    scratch = np.empty((6, len(tour) + 2), np.int64)
    for c in range(count):
        kept_groups[c] = groups[c]
    best, pruned_at = 1 << 60, -1
    for start in starts:
        if walk(grid, door, start) + walk(grid, start, door + 1) >= best:
            break
        if best != pruned_at:  # drop the units whose round trip alone is too long
            kept, pruned_at = 0, best
            for c in range(count):
                out, home = walk(grid, door, slots[c]), walk(grid, slots[c], door + 1)
                if out + home < best:
                    slots[kept], kept_groups[kept] = slots[c], kept_groups[c]
                    rows[0, kept], rows[1, kept] = out, home
                    for axis in range(len(spots)):
                        spots[axis, kept] = grid.points[axis, slots[kept]]
                    kept += 1
            if kept < count:
                kept_row[:-1], kept_row[-1] = 0, 1
            count = kept
        first = 0
        while slots[first] != start:
            first += 1
        best = _grow(
            grid,
            slots,
            kept_groups,
            spots,
            count,
            needed,
            first,
            best,
            rows,
            gone,
            tour,
            scratch,
            kept_row,
        )
    return tour


@inner
def _farthest(grid: DistanceData, slots: IntArray) -> int:
    door, found, most = grid.points.shape[1] - 2, 0, -1
    for i in range(len(slots)):
        round_trip = walk(grid, door, slots[i]) + walk(grid, slots[i], door + 1)
        if round_trip > most:
            found, most = i, round_trip
    return found


@kernel
def _order_all(grid: DistanceData, slots: IntArray, offsets: IntArray) -> IntArray:
    """Visiting orders where there is no choice of units; each tour grows from its farthest slot."""
    ordered = np.empty_like(slots)
    for tour in range(len(offsets) - 1):
        own = slots[offsets[tour] : offsets[tour + 1]]
        if len(own):
            start, ones = _farthest(grid, own), np.ones(len(own), np.int64)
            visits = _best_tour(grid, own, np.arange(len(own)), ones, own[start : start + 1])
            for i in range(len(own)):
                ordered[offsets[tour] + i] = visits[i]
    return ordered


@kernel
def _preferences(
    choice: Choice,
    near: tuple[IntArray, IntArray],
    rules: tuple[IntArray, IntArray, FloatArray],
    strength: FloatArray,
    group_of: IntArray,
) -> IntArray:
    """Sort keys: scarcer, then more associated, then lower slot. Notes each candidate's group."""
    keys, most = np.empty_like(choice.slots), (1 << 23) - 1
    for group in range(len(choice.needed)):
        own_rules = range(rules[0][choice.skus[group]], rules[0][choice.skus[group] + 1])
        for rule in own_rules:
            strength[rules[1][rule]] = rules[2][rule]
        for c in range(choice.offsets[group], choice.offsets[group + 1]):
            slot, total = choice.slots[c], 0.0
            for other in near[1][near[0][slot] : near[0][slot + 1] if len(own_rules) else 0]:
                total += strength[choice.occupant[np.uint64(other)]]
            unassociated = most - min(round(total * 10_000), most)
            keys[c], group_of[slot] = (
                choice.in_stock[group] << 43 | unassociated << 20 | slot,
                group,
            )
        for rule in own_rules:
            strength[rules[1][rule]] = 0.0
    return keys


@kernel
def _starts(choice: Choice, rank: IntArray) -> IntArray:
    """The candidates of the scarcest SKU, by their rank."""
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
def _bid(grid: DistanceData, slots: IntArray, capacity: int) -> tuple[IntArray, IntArray]:
    """The trucks' tours, and their offsets. The farthest load goes first, the rest as listed."""
    trucks, door = -(-len(slots) // capacity), grid.points.shape[1] - 2
    tours = np.full((trucks, min(capacity, len(slots)) + 2), door + 1)
    tours[:, 0] = door
    loads, farthest = np.zeros(trucks, np.int64), _farthest(grid, slots)
    for turn in range(len(slots)):
        slot = slots[farthest if turn == 0 else turn - (turn <= farthest)]
        least, winner, place = _GONE, 0, 0
        for truck in range(trucks):
            for i in range(loads[truck] + 1 if loads[truck] < capacity else 0):
                a, b = tours[truck, i], tours[truck, i + 1]
                saved = walk(grid, a, b) if loads[truck] else 0
                bid = walk(grid, a, slot) + walk(grid, slot, b) - saved
                if bid < least:
                    least, winner, place = bid, truck, i + 1
            if loads[truck] == 0:  # the trucks after it are empty too, and bid the same
                break
        for i in range(loads[winner], place - 1, -1):
            tours[winner, i + 1] = tours[winner, i]
        tours[winner, place] = slot
        loads[winner] += 1
    ordered, offsets = np.empty_like(slots), np.zeros(trucks + 1, np.int64)
    for truck in range(trucks):
        offsets[truck + 1] = offsets[truck] + loads[truck]
        for i in range(loads[truck]):
            ordered[offsets[truck] + i] = tours[truck, i + 1]
    return ordered, offsets
