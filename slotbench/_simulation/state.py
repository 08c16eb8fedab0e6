"""What a policy sees at each arrival."""

from bisect import bisect_right

import numpy as np

from slotbench._base.arrays import EMPTY, BoolArray, IntArray, frozen, read_only
from slotbench._base.kernel import kernel
from slotbench._simulation.episode_log import MovedLoads, PickedOrders
from slotbench._simulation.problem import Problem
from slotbench._simulation.stock import Racks
from slotbench._warehouse.any_layout import AnyLayout
from slotbench._warehouse.movements import ISSUE, Movements
from slotbench._warehouse.orders import Catalogue, Orders


class State:
    """A live, read-only view of the warehouse, which the simulator passes to a policy.

    The view changes as the episode goes on. Each array is a snapshot, which stays as it was read.
    Only the simulator builds a state, from the problem and its own record of the stock, `racks`.
    """

    __slots__ = ("_moved", "_picked", "_problem", "_racks", "_zoned")

    def __init__(self, problem: Problem, racks: Racks) -> None:
        self._problem, self._racks = problem, racks
        self._zoned = bool(problem.layout.zone.any())
        self._picked, self._moved = PickedOrders(), MovedLoads()

    @property
    def problem(self) -> Problem:
        """The problem being simulated."""
        return self._problem

    @property
    def layout(self) -> AnyLayout:
        """The layout of the warehouse."""
        return self._problem.layout

    @property
    def catalogue(self) -> Catalogue:
        """The SKUs."""
        return self._problem.catalogue

    @property
    def history(self) -> Orders:
        """The orders from before the episode."""
        return self._problem.history

    @property
    def sku(self) -> int:
        """The SKU to be slotted now, or EMPTY once the episode has ended."""
        racks = self._racks
        return int(racks.wave[racks.placed]) if racks.placed < len(racks.wave) else EMPTY

    @property
    def wave(self) -> IntArray:
        """The SKUs of this wave that still need a slot, starting with the present one.

        A wave arrives zone by zone, and only the present zone's SKUs are shown.
        """
        racks, zones = self._racks, self._problem.sku_zone
        end = len(racks.wave)
        if self._zoned:
            end = bisect_right(racks.wave, self.zone, racks.placed, key=zones.__getitem__)
        return read_only(racks.wave[racks.placed : end])

    @property
    def zone(self) -> int:
        """The zone of the SKU to be slotted now."""
        return int(self._problem.sku_zone[self.sku])

    @property
    def wave_slots(self) -> IntArray:
        """The slots assigned in this wave so far, in order."""
        return frozen(self._racks.wave_slots[: self._racks.placed])

    @property
    def wave_number(self) -> int:
        """The number of the current wave: 0 for the opening stock, and then from 1."""
        return self._racks.wave_number

    @property
    def step(self) -> int:
        """The number of arrivals slotted so far."""
        return self._racks.steps

    @property
    def occupant(self) -> IntArray:
        """The SKU in each slot, or EMPTY."""
        return frozen(self._racks.occupant)

    @property
    def slot_of(self) -> IntArray:
        """The slot of each SKU, or EMPTY. For a SKU in several, it is the one nearest the exit."""
        slot_of = np.empty(len(self.catalogue) + 1, np.int64)  # the last is for EMPTY
        _find_nearest(self._racks.occupant, self.layout.nearest_first, slot_of)
        return frozen(slot_of[:-1])

    @property
    def free(self) -> BoolArray:
        """A mask of the slots that the arrival may take: those that are empty and in its zone."""
        return frozen(self._free())

    @property
    def free_slots(self) -> IntArray:
        """The ids of the slots that the arrival may take, in ascending order."""
        return frozen(self._free().nonzero()[0])

    def is_free(self, slot: int) -> bool:
        """Return whether a slot is empty and in the arrival's zone, without building all of `free`."""
        empty = self._racks.is_empty[slot]
        return bool(empty and (not self._zoned or self.layout.zone[slot] == self.zone))

    def _free(self) -> BoolArray:
        empty = self._racks.is_empty
        return empty & (self.layout.zone == self.zone) if self._zoned else empty

    @property
    def stocked_in(self) -> IntArray:
        """The number of the wave in which each slot's load arrived, or EMPTY."""
        return frozen(self._racks.stocked_in)

    @property
    def open_since(self) -> IntArray:
        """For each slot, the number of orders that had been picked when it was last emptied."""
        return frozen(self._racks.open_since)

    @property
    def orders_picked(self) -> int:
        """The number of orders picked so far."""
        return self._racks.orders_picked

    @property
    def pick_m(self) -> float:
        """The metres of picking so far."""
        return self._racks.pick_m

    @property
    def putaway_m(self) -> float:
        """The metres of put-away so far."""
        return self._racks.putaway_m

    @property
    def picked(self) -> Orders:
        """The orders picked so far."""
        return self._picked.of(self._racks, len(self.catalogue))

    @property
    def time(self) -> float | None:
        """The clock in seconds, under recorded stock; None under the other rules.

        It is the time of the present receipt. Otherwise, as in the opening wave, it is that of the
        latest movement, or 0 if there has been none.
        """
        racks, past = self._racks, self._problem.movements
        if past is None:
            return None
        if racks.placed < len(racks.wave_times):
            return float(racks.wave_times[racks.placed])
        latest = racks.moved[-1][0] if racks.moved else past.times
        return float(latest[-1]) if len(latest) else 0.0

    @property
    def moved(self) -> Movements | None:
        """The receipts slotted and the issues picked so far, with their times, under recorded stock.

        They continue `problem.movements`. Under the other rules this is None.
        """
        past = self._problem.movements
        return None if past is None else self._moved.of(self._racks, past.closing)

    @property
    def booked(self) -> Movements | None:
        """The issues that are due within `problem.notice_hours` of `time`, under recorded stock.

        Some may be of loads that have yet to arrive, so `opening` is the number booked of each SKU,
        and not the stock. Without a notice there are none. Under the other rules this is None.
        """
        if self._problem.movements is None:
            return None
        times, skus = self._racks.booked
        loads, opening = (
            np.full(len(skus), ISSUE, np.int8),
            np.bincount(skus, None, len(self.catalogue)),
        )
        return Movements._unchecked(times, skus, read_only(loads), read_only(opening))


@kernel
def _find_nearest(occupant: IntArray, nearest_first: IntArray, slot_of: IntArray) -> None:
    slot_of[:] = EMPTY
    for slot in nearest_first[::-1]:
        slot_of[occupant[slot]] = slot
