"""Short lists of free slots, for learners that cannot choose among thousands."""

import numpy as np

from slotbench._base.arrays import EMPTY, IntArray
from slotbench._base.kernel import kernel
from slotbench._warehouse.any_layout import AnyLayout


class Candidates:
    """Lists each aisle's free slots, nearest the doors first. A `mask` is nonzero for a free slot."""

    def __init__(self, layout: AnyLayout) -> None:
        to_doors = layout.entrance_distance + layout.exit_distance
        self._slots = np.lexsort((to_doors, layout.aisle))
        self._offsets = layout.aisle_offsets
        self._aisles = np.argsort(to_doors[self._slots[self._offsets[:-1]]], kind="stable")

    def by_aisle(self, mask: IntArray) -> IntArray:
        """Return each aisle's nearest free slot, or EMPTY for a full aisle."""
        aisles = np.arange(len(self._aisles))
        return _offers(self._slots, self._offsets, aisles, mask, len(aisles), True)

    def top(self, mask: IntArray, count: int) -> IntArray:
        """Return each aisle's nearest free slot, then its second, and so on, padded with EMPTY.

        The aisles nearest the doors come first.
        """
        return _offers(self._slots, self._offsets, self._aisles, mask, count, False)


@kernel
def _offers(
    slots: IntArray, offsets: IntArray, aisles: IntArray, mask: IntArray, count: int, gaps: bool
) -> IntArray:
    """Take a free slot from each of `aisles` in turn. With `gaps`, a full aisle leaves an EMPTY."""
    offers, cursor, made, made_before = np.full(count, EMPTY), offsets[:-1].copy(), 0, -1
    while made_before < made < count:
        made_before = made
        for aisle in aisles:
            while cursor[aisle] < offsets[aisle + 1] and not mask[slots[cursor[aisle]]]:
                cursor[aisle] += 1
            if made < count and cursor[aisle] < offsets[aisle + 1]:
                offers[made] = slots[cursor[aisle]]
                cursor[aisle] += 1
                made += 1
            elif gaps:
                made += 1
    return offers
