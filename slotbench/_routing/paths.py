"""The lengths and drawn paths of tours whose visiting order is already decided."""

from collections.abc import Iterable
from itertools import groupby, pairwise

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray
from slotbench._base.kernel import kernel
from slotbench._routing.router import Tour
from slotbench._warehouse.any_layout import AnyLayout, Point
from slotbench._warehouse.distance import DistanceData, walk


def tour_along(points: Iterable[Point], slots: Iterable[int]) -> Tour:
    """Return the tour through these points, each of which shares its x or y with the previous one."""
    path = tuple(point for point, _ in groupby(points))
    length = sum(abs(bx - ax) + abs(by - ay) for (ax, ay), (bx, by) in pairwise(path))
    return Tour(float(length), tuple(slots), path)


def tour_through(layout: AnyLayout, slots: list[int]) -> Tour:
    """Return the tour that visits `slots` in this order, by the shortest walk between them."""
    length = metres_along(layout, np.array(slots, np.int64), np.array([0, len(slots)]))[0]
    return Tour(
        float(length), tuple(slots), tuple(point for point, _ in groupby(layout.corners(slots)))
    )


def metres_along(layout: AnyLayout, slots: IntArray, offsets: IntArray) -> FloatArray:
    """Return the metres of each tour, with its slots visited in the order listed."""
    return _tour_lengths(
        layout.distance_data, layout.entrance_distance, layout.exit_distance, slots, offsets
    )


@kernel
def _tour_lengths(
    distance_data: DistanceData,
    from_entrance: FloatArray,
    to_exit: FloatArray,
    slots: IntArray,
    offsets: IntArray,
) -> FloatArray:
    metres = np.zeros(len(offsets) - 1)
    for tour in range(len(metres)):
        first, end = offsets[tour], offsets[tour + 1]
        if end > first:
            metres[tour] = from_entrance[slots[first]] + to_exit[slots[end - 1]]
        for i in range(first + 1, end):
            metres[tour] += walk(distance_data, slots[i - 1], slots[i])
    return metres
