"""A list of the free slots in a fixed order, which is kept up to date as they change.

A slot's `position` is its index in the order by zone and then by preference. The free positions are kept
in descending order in `free[:count]`, so that the preferred ones, which change most often, are at the end
where an insertion moves least.
"""

import numpy as np
from numpy.typing import ArrayLike

from slotbench._base.arrays import BoolArray, IntArray
from slotbench._base.errors import InputError
from slotbench._base.kernel import as_int64, inner_no_alloc, kernel
from slotbench._simulation.state import State
from slotbench._warehouse.any_layout import AnyLayout

_MAX_CHANGES = 100  # with more, it is quicker to list the free slots anew


class FreeSlots:
    """The slots that an arrival may take, in an order of preference that never changes.

    On a large site this is far quicker than searching `state.free` for each wave, since only the slots
    that have changed since the last call are looked up.

    Parameters
    ----------
    layout : AnyLayout
        The warehouse.
    order : array-like of shape (slots,)
        Every slot id once, the preferred first. An example is `layout.nearest_first`.
    """

    def __init__(self, layout: AnyLayout, order: ArrayLike) -> None:
        slots = np.asarray(order, np.int64)
        if not np.array_equal(np.sort(slots), np.arange(layout.n_slots)):
            raise InputError(f"order must list each of the {layout.n_slots:,} slot ids once.")
        self._slots = slots[np.argsort(layout.zone[slots], kind="stable")]  # by position
        self._position = np.argsort(self._slots)  # by slot
        self._zone_offsets = np.searchsorted(layout.zone[self._slots], range(layout.zone.max() + 2))
        self._free, self._count = np.empty(layout.n_slots + 1, np.int32), 0
        self._is_listed = np.zeros(layout.n_slots, bool)  # by slot

    def count(self, state: State) -> int:
        """Return the number of slots in `state.free`."""
        return len(self._of_zone(state))

    def at(self, state: State, indices: ArrayLike | slice) -> IntArray:
        """Return the free slots with these indices, where 0 is the most preferred one."""
        return self._slots[self._of_zone(state)[::-1][indices]]  # type: ignore[index]

    def draw(self, state: State, rng: np.random.Generator) -> IntArray:
        """Return a different free slot for each arrival in `state.wave`, each slot as likely."""
        return self.at(state, rng.choice(self.count(state), len(state.wave), replace=False))

    def _of_zone(self, state: State) -> IntArray:
        """Return a view of the free positions in the arrival's zone, in descending order."""
        is_empty, zone = state._racks.is_empty, state.zone
        changed = (is_empty != self._is_listed).nonzero()[0]
        if len(changed) > _MAX_CHANGES:
            positions = np.flatnonzero(is_empty[self._slots])
            self._free[: len(positions)], self._count = positions[::-1], len(positions)
            self._is_listed[:], changed = is_empty, changed[:0]
        self._count, first, end = _update(
            self._free,
            self._count,
            self._is_listed,
            self._position,
            changed,
            self._zone_offsets,
            zone,
        )
        return self._free[first:end]


@kernel
def _update(
    free: IntArray,
    count: int,
    is_listed: BoolArray,
    position: IntArray,
    changed: IntArray,
    zone_offsets: IntArray,
    zone: int,
) -> tuple[int, int, int]:
    """List or unlist each of the `changed` slots. Return the new count, and the zone's part of `free`."""
    for slot in changed:
        if is_listed[slot]:
            remove(free, count, count_from(free, count, np.float64(position[slot])) - 1)
        else:
            insert(free, count, position[slot])
        is_listed[slot] = not is_listed[slot]
        count += 1 if is_listed[slot] else -1
    first = count_from(free, count, np.float64(zone_offsets[zone + 1]))
    return count, first, count_from(free, count, np.float64(zone_offsets[zone]))


@inner_no_alloc
def count_from(free: IntArray, count: int, position: float) -> int:
    """Return how many free positions are at least `position`. They are the first of the list."""
    low = as_int64(0)
    while count > 0:  # a binary search without a branch to mispredict
        half = count >> 1
        is_beyond = free[np.uint64(low + half)] >= position
        low += (count - half) * is_beyond
        count = half
    return low


@inner_no_alloc
def remove(free: IntArray, count: int, index: int) -> int:
    """Remove the position at `index` from the list, and return it."""
    position, rest = free[index], free[index:count]
    for i in range(np.uint64(len(rest) - 1)):
        rest[i] = rest[i + np.uint64(1)]
    return as_int64(position)


@inner_no_alloc
def insert(free: IntArray, count: int, position: int) -> None:
    """Add a position to the list."""
    rest = free[count_from(free, count, np.float64(position)) : count + 1]
    last = np.uint64(len(rest) - 1)
    for i in range(last):
        rest[last - i] = rest[last - i - np.uint64(1)]
    rest[0] = position
