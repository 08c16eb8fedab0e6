"""Drawing a tour: the corners of the shortest walks between its stops."""

from collections.abc import Iterable
from itertools import pairwise

from slotbench._routing.router import Tour
from slotbench._warehouse.layout import Layout

Point = tuple[float, float]


def tour_along(points: Iterable[Point], slots: Iterable[int]) -> Tour:
    """The tour that walks from point to point, each in line with the one before."""
    path: list[Point] = []
    for point in points:
        if not path or point != path[-1]:
            path.append(point)
    length = sum(abs(bx - ax) + abs(by - ay) for (ax, ay), (bx, by) in pairwise(path))
    return Tour(float(length), tuple(slots), tuple(path))


def tour_through(layout: Layout, slots: list[int]) -> Tour:
    """The tour that visits `slots` in this order, by the shortest walk from each to the next."""
    stops = zip(layout.x[slots].tolist(), layout.y[slots].tolist(), strict=True)
    crossings = [block * layout.block_depth_m for block in range(layout.blocks + 1)]
    points = [layout.entrance_xy]
    for x, y in [*stops, layout.exit_xy]:
        from_x, from_y = points[-1]
        if x != from_x:
            _, crossing = min((abs(from_y - c) + abs(y - c), c) for c in crossings)
            points += [(from_x, crossing), (x, crossing)]
        points.append((x, y))
    return tour_along(points, slots)
