"""Tours whose visiting order is settled: their metres, and their corners for drawing."""

from collections.abc import Iterable
from itertools import groupby, pairwise

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray
from slotbench._base.kernel import kernel
from slotbench._routing.router import Tour
from slotbench._warehouse.any_layout import AnyLayout, Point
from slotbench._warehouse.distance import DistanceData, walk


def tour_along(points: Iterable[Point], slots: Iterable[int]) -> Tour:
    """The tour that walks from point to point, each in line with the one before."""
    path = tuple(point for point, _ in groupby(points))
    length = sum(abs(bx - ax) + abs(by - ay) for (ax, ay), (bx, by) in pairwise(path))
    return Tour(float(length), tuple(slots), path)


def tour_through(layout: AnyLayout, slots: list[int]) -> Tour:
    """The tour that visits `slots` in this order, by the shortest walk from each to the next."""
    length = metres_along(layout, np.array(slots, np.int64), np.array([0, len(slots)]))[0]
    return Tour(float(length), tuple(slots), tuple(at for at, _ in groupby(layout.corners(slots))))


def metres_along(layout: AnyLayout, slots: IntArray, offsets: IntArray) -> FloatArray:
    """The metres of each tour, with its slots visited as they are listed."""
    return _walked(
        layout.distance_data, layout.entrance_distance, layout.exit_distance, slots, offsets
    )


@kernel
def _walked(
    ways: DistanceData,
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
            metres[tour] += walk(ways, slots[i - 1], slots[i])
    return metres
