"""Plain, slow versions of the geometry and the routers, to test the fast ones against."""

from itertools import pairwise, permutations, product


def point(layout, slot):
    aisle, position, _, _ = layout.location(slot)
    block, inside = divmod(position - 1, layout.positions)
    y = block * layout.block_depth_m + layout.end_gap + inside * layout.position_pitch
    return (aisle - 1) * layout.aisle_pitch, y


def walk(layout, a, b):
    if a[0] == b[0]:
        return abs(a[1] - b[1])
    crossings = [i * layout.block_depth_m for i in range(layout.blocks + 1)]
    return abs(a[0] - b[0]) + min(abs(a[1] - c) + abs(b[1] - c) for c in crossings)


def length(layout, slots):
    points = [layout.entrance_xy, *(point(layout, slot) for slot in slots), layout.exit_xy]
    return sum(walk(layout, a, b) for a, b in pairwise(points)) if slots else 0.0


def shortest(layout, slots):
    return min(length(layout, order) for order in permutations(slots))


def _sweep(layout, slots, start_x):
    """The aisles' x and pick depths in walking order, and the metres across to the last one."""
    aisles = {}
    for slot in sorted(slots):
        x, y = point(layout, slot)
        aisles.setdefault(x, []).append(y)

    def rank(order):
        first = abs(start_x - order[0][0])
        return round(first + abs(order[-1][0] - layout.exit_xy[0]), 6), round(first, 6)

    order = min(list(aisles.items()), list(aisles.items())[::-1], key=rank)
    return order, abs(start_x - order[0][0]) + abs(order[-1][0] - order[0][0])


def _reach(ys, from_y):
    return 2 * max(abs(y - from_y) for y in ys)


def s_shape(layout, slots, classes=None, to_the_end=False):
    """Return the S-shape length in one block, with one pass for each weight class if given."""
    (x, y), (exit_x, exit_y), total = layout.entrance_xy, layout.exit_xy, 0.0
    classes = classes or [0] * len(slots)
    for rank in sorted(set(classes)):
        own = [slot for slot, c in zip(slots, classes, strict=True) if c == rank]
        aisles, across = _sweep(layout, own, x)
        total += across + len(aisles) * layout.depth_m
        if (len(aisles) % 2 == 1) == (y == exit_y):
            last = 2 * layout.depth_m if to_the_end else _reach(aisles[-1][1], exit_y)
            total += last - layout.depth_m
        x, y = aisles[-1][0], exit_y
    return total + abs(x - exit_x)


def _aisle_by_aisle(layout, slots, through):
    """Each aisle in turn, walked through or left the same way; None if that misses the exit."""
    aisles, total = _sweep(layout, slots, layout.entrance_xy[0])
    y = layout.entrance_xy[1]
    for (_, ys), walked_through in zip(aisles, through, strict=True):
        total += layout.depth_m if walked_through else _reach(ys, y)
        y = layout.depth_m - y if walked_through else y
    return total + abs(aisles[-1][0] - layout.exit_xy[0]) if y == layout.exit_xy[1] else None


def returning(layout, slots):
    count = len({layout.location(slot).aisle for slot in slots})
    last_through = layout.entrance[1] != layout.exit[1]
    return _aisle_by_aisle(layout, slots, [False] * (count - 1) + [last_through])


def combined(layout, slots):
    count = len({layout.location(slot).aisle for slot in slots})
    tours = (_aisle_by_aisle(layout, slots, way) for way in product([False, True], repeat=count))
    return min(tour for tour in tours if tour is not None)


def ring(layout, slots, by_gap):
    """Hall's (1993) formulas for midpoint and largest gap, with the exit at the entrance."""
    aisles, across = _sweep(layout, slots, layout.entrance_xy[0])
    if len(aisles) == 1:
        return returning(layout, slots)
    depth, door_y = layout.depth_m, layout.entrance_xy[1]
    total = across + abs(aisles[-1][0] - layout.exit_xy[0]) + 2 * depth
    for _, ys in aisles[1:-1]:
        gaps = list(pairwise(sorted([0, depth, *(abs(y - door_y) for y in ys)])))
        if not by_gap:
            gaps = [(a, b) for a, b in gaps if a <= depth / 2 + 1e-9 < b]
        total += 2 * (depth - max(b - a for a, b in gaps))
    return total


def _insert(layout, tour, slot):
    """The extra metres and the place of the cheapest insertion, the earliest of equals."""
    now = length(layout, tour)
    places = range(len(tour) + 1)
    return min((round(length(layout, [*tour[:i], slot, *tour[i:]]) - now, 6), i) for i in places)


def _farthest(layout, slots):
    return max(slots, key=lambda slot: round(length(layout, [slot]), 6))


def grow(layout, start, groups, preference):
    """Cheapest insertion from `start`; a group is its units and how many of them are needed."""
    tour = [start]
    while True:
        offers = [
            (cost, preference(slot), place, slot)
            for units, needed in groups
            if sum(unit in tour for unit in units) < needed
            for slot in units
            if slot not in tour
            for cost, place in [_insert(layout, tour, slot)]
        ]
        if not offers:
            return tour
        *_, place, slot = min(offers)
        tour.insert(place, slot)


def insertion(layout, slots):
    groups = [([slot], 1) for slot in slots]
    return length(layout, grow(layout, _farthest(layout, sorted(slots)), groups, lambda s: s))


def bidding(layout, slots, capacity):
    """Return the put-away metres when trucks bid their insertion cost for each load."""
    trucks = [[] for _ in range(-(-len(slots) // capacity))]
    first = _farthest(layout, slots)
    for slot in [first, *(slot for slot in slots if slot != first)]:
        _, truck, place = min(
            (cost, truck, place)
            for truck, tour in enumerate(trucks)
            if len(tour) < capacity
            for cost, place in [_insert(layout, tour, slot)]
        )
        trucks[truck].insert(place, slot)
    return sum(length(layout, tour) for tour in trucks)
