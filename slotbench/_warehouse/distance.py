"""Shortest walking distances between slots, for both Python code and numba kernels.

On regular aisles, two points in one block but in different aisles are joined round the nearer end
of the racks. With y measured from the front of the block,

    distance = |xa - xb| + min(ya + yb, 2 * block_depth - ya - yb)

All other pairs are `|xa - xb| + |ya - yb|` apart. On a floor, each point lies on a walkway between
two junctions, and unless both points lie between the same two,

    distance = min over a's junctions i and b's junctions j of d(a, i) + table[i, j] + d(j, b)

Between different slots, half of each slot's level cost is added.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from slotbench._base.arrays import FloatArray, IntArray, frozen
from slotbench._base.kernel import inner_no_alloc, kernel

# The rows of `DistanceData.points`. On a floor, the first two rows hold the metres to a point's two
# junctions (which may be the same junction) in place of its coordinates.
_X, _Y, _BLOCK_FRONT, _CLIMB, _POINT_ID, _JUNCTION_1, _JUNCTION_2 = range(7)
_TO_JUNCTION_1, _TO_JUNCTION_2 = _X, _Y


class DistanceData(NamedTuple):
    """The arrays that `walk` computes a layout's distances from.

    The points are the slots, followed by the entrance and the exit. numba compiles a separate
    kernel for each combination of fields that are None, so a layout pays only for the features it
    has.
    """

    points: NDArray[Any]  # (rows, slots + 2) lengths in the first four rows, then indices
    block_depth: Any  # between two cross aisles; 0 on a floor
    junction_table: NDArray[Any] | None = None  # (junctions, junctions); floors only
    has_levels: bool | None = None  # None where `points` has no rows for levels

    @staticmethod
    def for_aisles(
        x: FloatArray, y: FloatArray, front: FloatArray, block_depth: float
    ) -> "DistanceData":
        """Build the data for regular aisles. `front` is the y at which each point's block begins."""
        return DistanceData(frozen([x, y, front]), block_depth)

    @staticmethod
    def for_floor(
        junctions: IntArray, metres: FloatArray, junction_table: FloatArray
    ) -> "DistanceData":
        """Build the data for a floor.

        `junctions` and `metres` have the shape (2, points). They give each point's two junctions,
        the lower index first, and its distances to them.
        """
        zeros = np.zeros(junctions.shape[1])
        return DistanceData(
            frozen([*metres, zeros, zeros, zeros, *junctions]), 0.0, junction_table, True
        )

    def with_levels(self, visit_m: FloatArray) -> "DistanceData":
        """Return a copy in which a visit to slot s costs `visit_m[s]` extra metres."""
        if not visit_m.any():
            return self
        climb = np.append(visit_m / 2, [0, 0])
        rows = [*self.points[:_CLIMB], climb, np.arange(len(climb)), *self.points[_JUNCTION_1:]]
        return self._replace(points=frozen(rows), has_levels=True)

    def subset(self, slots: IntArray) -> "DistanceData":
        """Return the data of these slots and the two doors, with the slots renumbered from 0."""
        return self._replace(points=frozen(self.points[:, np.append(slots, [-2, -1])]))

    def normalised(self, metres: float) -> "DistanceData":
        """Return a float32 copy with all lengths divided by `metres`."""
        return self._scaled(
            lambda m: m.astype(np.float32) / np.float32(metres), self.block_depth / metres
        )

    def in_millimetres(self) -> "DistanceData":
        """Return an int32 copy in millimetres, in which equal distances compare exactly equal."""
        return self._scaled(
            lambda m: np.round(1000 * m).astype(np.int32), round(1000 * self.block_depth)
        )

    def _scaled(
        self, scale: Callable[[FloatArray], NDArray[Any]], block_depth: Any
    ) -> "DistanceData":
        metres = scale(self.points[:_POINT_ID])
        points = np.vstack((metres, self.points[_POINT_ID:].astype(metres.dtype)))
        return DistanceData(
            points,
            block_depth,
            None if self.junction_table is None else scale(self.junction_table),
            self.has_levels,
        )


@inner_no_alloc
def _aisle_distance(data: DistanceData, a: int, others: NDArray[Any], b: int) -> Any:
    """Return the distance on regular aisles from point `a` to column `b` of `others`.

    The casts stop numba from widening 32-bit numbers, so that calling loops vectorise well.
    """
    cast, points = data.points.dtype.type, data.points
    ax, ay, front = points[_X, a], points[_Y, a], points[_BLOCK_FRONT, a]
    bx, by = others[_X, b], others[_Y, b]
    across, straight = max(cast(ax - bx), cast(bx - ax)), max(cast(ay - by), cast(by - ay))
    via_front = cast(cast(ay + by) - cast(front + front))
    via_back = cast(cast(2 * data.block_depth) - via_front)
    around = min(via_front, max(via_back, cast(-via_back)))
    rack_between = (across != 0) & (front == others[_BLOCK_FRONT, b])
    return cast(across + (around if rack_between else straight))


@inner_no_alloc
def _flat_distance(data: DistanceData, table: Any, a: int, others: NDArray[Any], b: int) -> Any:
    """Return the distance without levels. `table` is an argument so that numba prunes the branch."""
    if table is None:
        return _aisle_distance(data, a, others, b)
    cast, points = data.points.dtype.type, data.points
    a1, a2 = np.uint32(points[_JUNCTION_1, a]), np.uint32(points[_JUNCTION_2, a])
    b1, b2 = np.uint32(others[_JUNCTION_1, b]), np.uint32(others[_JUNCTION_2, b])
    to_a1, to_a2 = points[_TO_JUNCTION_1, a], points[_TO_JUNCTION_2, a]
    if a1 == b1 and a2 == b2:
        return cast(abs(to_a1 - others[_TO_JUNCTION_1, b]))
    via_b1 = min(to_a1 + table[a1, b1], to_a2 + table[a2, b1]) + others[_TO_JUNCTION_1, b]
    via_b2 = min(to_a1 + table[a1, b2], to_a2 + table[a2, b2]) + others[_TO_JUNCTION_2, b]
    return cast(min(via_b1, via_b2))


@inner_no_alloc
def _distance(
    data: DistanceData, has_levels: bool | None, a: int, others: NDArray[Any], b: int
) -> Any:
    """Return the distance from point `a` to column `b` of `others`, including levels."""
    metres = _flat_distance(data, data.junction_table, a, others, b)
    if has_levels is None:
        return metres
    cast, points = data.points.dtype.type, data.points
    climbs = cast(points[_CLIMB, a] + others[_CLIMB, b])
    return cast(metres + (climbs if points[_POINT_ID, a] != others[_POINT_ID, b] else cast(0)))


@inner_no_alloc
def walk(ways: DistanceData, a: int, b: int) -> Any:
    """Return `layout.distance(a, b)`, the metres of the shortest walk, for use inside a kernel.

    Parameters
    ----------
    ways : DistanceData
        The layout's `distance_data`.
    a, b : int
        Slot ids, which are not checked. The entrance is `n_slots`, and the exit `n_slots + 1`.
    """
    return _distance(ways, ways.has_levels, a, ways.points, b)


@inner_no_alloc
def walk_to_each(
    data: DistanceData, a: int, others: NDArray[Any], count: int, out: NDArray[Any]
) -> None:
    """Write to `out` the distances from point `a` to the first `count` columns of `others`.

    `others` is `data.points`, or a selection of its columns.
    """
    for b in range(count):
        out[b] = _distance(data, data.has_levels, a, others, b)


@kernel
def walk_pairs(data: DistanceData, first: IntArray, second: IntArray) -> FloatArray:
    """Return the distance from `first[i]` to `second[i]` for each i."""
    metres = np.empty(len(first))
    for i in range(len(first)):
        metres[i] = walk(data, first[i], second[i])
    return metres
