"""The orders and the movements of an episode so far, in time that does not grow with their number."""

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray, frozen
from slotbench._base.growing_array import GrowingArray
from slotbench._simulation.stock import Racks
from slotbench._warehouse.movements import RECEIPT, Movements
from slotbench._warehouse.orders import Orders


class PickedOrders:
    """Joins the parts of `racks.picked`, each one once."""

    def __init__(self) -> None:
        self._offsets, self._parts_seen = GrowingArray(np.int64, [0]), 0
        self._skus, self._quantities = GrowingArray(np.int32), GrowingArray(np.int32)

    def of(self, racks: Racks, n_skus: int) -> Orders:
        for sizes, skus, quantities in racks.picked[self._parts_seen :]:
            self._offsets.extend(len(self._skus) + sizes.cumsum())
            self._skus.extend(skus)
            self._quantities.extend(quantities)
        self._parts_seen = len(racks.picked)
        arrays = self._offsets.values, self._skus.values, self._quantities.values
        return Orders._unchecked(*arrays, n_skus)


class MovedLoads:
    """Joins the parts of `racks.moved`, each one once, and the receipts of the present wave."""

    def __init__(self) -> None:
        self._columns = GrowingArray(np.float64), GrowingArray(np.int32), GrowingArray(np.int8)
        self._parts_seen = 0  # the present wave is the part after those of the racks

    def of(self, racks: Racks, opening: IntArray) -> Movements:
        for part in racks.moved[self._parts_seen :]:
            self._add(*part)
        if self._parts_seen <= len(racks.moved):
            self._parts_seen = len(racks.moved) + (len(racks.wave_times) > 0)
            self._wave = self._add(racks.wave_times, racks.wave, RECEIPT)
        is_slotted = self._wave < racks.placed
        before = len(self._columns[0]) - len(is_slotted)
        columns = [each.values for each in self._columns]
        if is_slotted[: racks.placed].all():
            end = before + min(racks.placed, len(is_slotted))
            return Movements._unchecked(*(each[:end] for each in columns), opening)
        # A wave is slotted zone by zone, so some of its earlier receipts are still waiting.
        copies = (np.append(each[:before], each[before:][is_slotted]) for each in columns)
        return Movements._unchecked(*map(frozen, copies), opening)

    def _add(self, times: FloatArray, skus: IntArray, sign: int) -> IntArray:
        """Add a part in the order of time, and return that order."""
        by_time = times.argsort(kind="stable")
        values = times[by_time], skus[by_time], np.full(len(times), sign)
        for column, own in zip(self._columns, values, strict=True):
            column.extend(own)
        return by_time
