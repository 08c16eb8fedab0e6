"""The walk between two slots, in the one form that Python and kernels both use."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from slotbench._base.arrays import FloatArray, IntArray, frozen
from slotbench._base.kernel import inner_no_alloc, kernel

# The rows of `spots`. On a floor, a spot lies between two junctions, which may be one.
_X, _Y, _FRONT, _LIFT, _SPOT, _FIRST, _SECOND = range(7)
_TO_FIRST, _TO_SECOND = _X, _Y


class Ways(NamedTuple):
    """What `walk` needs of a layout. A spot is a slot; the last two are the entrance and the exit.

    A kernel is compiled apart for each field that is None, and so pays only for what its layout has.
    A level is reached by a climb of half its metres, which is walked on the way in and again out.
    """

    spots: NDArray[Any]  # (rows, slots + 2) metres in the first four rows, indices in the rest
    depth: Any  # of a block
    table: NDArray[Any] | None = None  # (junctions, junctions) on a floor
    lifted: bool | None = None

    @staticmethod
    def on_aisles(x: FloatArray, y: FloatArray, front: FloatArray, depth: float) -> "Ways":
        """`front` is the y at which each spot's block begins."""
        return Ways(frozen([x, y, front]), depth)

    @staticmethod
    def on_floor(junctions: IntArray, metres: FloatArray, table: FloatArray) -> "Ways":
        """From (2, spots) junctions, the lower first, and the metres to them."""
        nothing = np.zeros(junctions.shape[1])
        return Ways(frozen([*metres, nothing, nothing, nothing, *junctions]), 0.0, table, True)

    def with_levels(self, visit_m: FloatArray) -> "Ways":
        """With these extra metres for a visit to each slot."""
        if not visit_m.any():
            return self
        lift = np.append(visit_m / 2, [0, 0])
        rows = [*self.spots[:_LIFT], lift, np.arange(len(lift)), *self.spots[_FIRST:]]
        return self._replace(spots=frozen(rows), lifted=True)

    def among(self, slots: IntArray) -> "Ways":
        """For these slots alone, numbered afresh."""
        return self._replace(spots=frozen(self.spots[:, np.append(slots, [-2, -1])]))

    def over(self, metres: float) -> "Ways":
        """In units of so many metres, and single precision."""
        return self._scaled(
            lambda m: m.astype(np.float32) / np.float32(metres), self.depth / metres
        )

    def in_millimetres(self) -> "Ways":
        """In whole numbers, among which ties are exact."""
        return self._scaled(lambda m: np.round(1000 * m).astype(np.int32), round(1000 * self.depth))

    def _scaled(self, scale: Callable[[FloatArray], NDArray[Any]], depth: Any) -> "Ways":
        metres = scale(self.spots[:_SPOT])
        spots = np.vstack((metres, self.spots[_SPOT:].astype(metres.dtype)))
        return Ways(spots, depth, None if self.table is None else scale(self.table), self.lifted)


@inner_no_alloc
def _round_racks(ways: Ways, a: int, others: NDArray[Any], b: int) -> Any:
    """The casts keep narrow numbers narrow, so that a loop takes many to an instruction."""
    own, spots = ways.spots.dtype.type, ways.spots
    ax, ay, front = spots[_X, a], spots[_Y, a], spots[_FRONT, a]
    bx, by = others[_X, b], others[_Y, b]
    across, straight = max(own(ax - bx), own(bx - ax)), max(own(ay - by), own(by - ay))
    by_front = own(own(ay + by) - own(front + front))
    by_back = own(own(2 * ways.depth) - by_front)
    around = min(by_front, max(by_back, own(-by_back)))
    rack_between = (across != 0) & (front == others[_FRONT, b])
    return own(across + (around if rack_between else straight))


@inner_no_alloc
def _on_the_ground(ways: Ways, table: Any, a: int, others: NDArray[Any], b: int) -> Any:
    if table is None:
        return _round_racks(ways, a, others, b)
    own, spots = ways.spots.dtype.type, ways.spots
    a1, a2 = np.uint32(spots[_FIRST, a]), np.uint32(spots[_SECOND, a])
    b1, b2 = np.uint32(others[_FIRST, b]), np.uint32(others[_SECOND, b])
    to_a1, to_a2 = spots[_TO_FIRST, a], spots[_TO_SECOND, a]
    if a1 == b1 and a2 == b2:
        return own(abs(to_a1 - others[_TO_FIRST, b]))
    by_first = min(to_a1 + table[a1, b1], to_a2 + table[a2, b1]) + others[_TO_FIRST, b]
    by_second = min(to_a1 + table[a1, b2], to_a2 + table[a2, b2]) + others[_TO_SECOND, b]
    return own(min(by_first, by_second))


@inner_no_alloc
def _between(ways: Ways, lifted: bool | None, a: int, others: NDArray[Any], b: int) -> Any:
    metres = _on_the_ground(ways, ways.table, a, others, b)
    if lifted is None:
        return metres
    own, spots = ways.spots.dtype.type, ways.spots
    climbs = own(spots[_LIFT, a] + others[_LIFT, b])
    return own(metres + (climbs if spots[_SPOT, a] != others[_SPOT, b] else own(0)))


@inner_no_alloc
def walk(ways: Ways, a: int, b: int) -> Any:
    """For kernels: the metres of the shortest walk between two slots, given `layout.ways`.

    The entrance counts as slot `n_slots`, and the exit as the one after.
    """
    return _between(ways, ways.lifted, a, ways.spots, b)


@inner_no_alloc
def walk_to_each(ways: Ways, a: int, others: NDArray[Any], count: int, out: NDArray[Any]) -> None:
    """From spot a to the first `count` of `others`, which are columns of `ways.spots`."""
    for b in range(count):
        out[b] = _between(ways, ways.lifted, a, others, b)


@kernel
def walk_pairs(ways: Ways, first: IntArray, second: IntArray) -> FloatArray:
    metres = np.empty(len(first))
    for i in range(len(first)):
        metres[i] = walk(ways, first[i], second[i])
    return metres
