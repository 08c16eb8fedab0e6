"""The walk between two slots, in the one form that Python and kernels both use."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from slotbench._base.arrays import FloatArray, IntArray
from slotbench._base.kernel import kernel, lean

_X, _Y, _FRONT = range(3)


class Ways(NamedTuple):
    """What `walk` needs of a layout. A spot is a slot; the last two are the entrance and the exit."""

    spots: NDArray[Any]  # (3, slots + 2) x, y, and the y at which the spot's block begins
    depth: Any  # of a block

    def over(self, metres: float) -> "Ways":
        """In units of so many metres, and single precision."""
        return Ways(self.spots.astype(np.float32) / np.float32(metres), self.depth / metres)

    def in_millimetres(self) -> "Ways":
        """In whole numbers, among which ties are exact."""
        return Ways(np.round(1000 * self.spots).astype(np.int32), round(1000 * self.depth))


@lean
def _between(ways: Ways, a: int, others: NDArray[Any], b: int) -> Any:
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


@lean
def walk(ways: Ways, a: int, b: int) -> Any:
    """For kernels: the metres of the shortest walk between two slots, given `layout.ways`.

    The entrance counts as slot `n_slots`, and the exit as the one after.
    """
    return _between(ways, a, ways.spots, b)


@lean
def walk_to_each(ways: Ways, a: int, others: NDArray[Any], count: int, out: NDArray[Any]) -> None:
    """From spot a to the first `count` of `others`, which are columns of `ways.spots`."""
    for b in range(count):
        out[b] = _between(ways, a, others, b)


@kernel
def walk_pairs(ways: Ways, first: IntArray, second: IntArray) -> FloatArray:
    metres = np.empty(len(first))
    for i in range(len(first)):
        metres[i] = walk(ways, first[i], second[i])
    return metres
