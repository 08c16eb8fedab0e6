"""What a policy sees at each arrival."""

import numpy as np

from slotbench._base.arrays import EMPTY, BoolArray, IntArray, frozen, offsets_of
from slotbench._simulation.problem import Problem
from slotbench._simulation.stock import Racks
from slotbench._warehouse.any_layout import AnyLayout
from slotbench._warehouse.movements import RECEIPT, Movements
from slotbench._warehouse.orders import Catalogue, Orders


class State:
    """A live, read-only view of the warehouse, which the simulator passes to a policy.

    The view changes as the episode goes on. Each array is a snapshot, made when it is asked for.
    Only the simulator builds a state, from the problem and its own record of the stock, `racks`.
    """

    __slots__ = ("_problem", "_racks", "_zoned")

    def __init__(self, problem: Problem, racks: Racks) -> None:
        self._problem, self._racks = problem, racks
        self._zoned = bool(problem.layout.zone.any())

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
        wave = self._racks.wave[self._racks.placed :]
        return frozen(wave[self._problem.sku_zone[wave] == self.zone] if self._zoned else wave)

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
        slots, slot_of = self.layout.nearest_first, np.full(len(self.catalogue) + 1, EMPTY)
        skus, first = np.unique(self._racks.occupant[slots], return_index=True)
        slot_of[skus] = slots[first]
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
        empty = self._racks.occupant[slot] == EMPTY
        return bool(empty and (not self._zoned or self.layout.zone[slot] == self.zone))

    def _free(self) -> BoolArray:
        empty = self._racks.occupant == EMPTY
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
        nothing = (np.empty(0, np.int32),) * 3
        sizes, skus, quantities = map(
            np.concatenate, zip(nothing, *self._racks.picked, strict=True)
        )
        return Orders(offsets_of(sizes), skus, quantities, len(self.catalogue))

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
        racks, past = self._racks, self._problem.movements
        if past is None:
            return None
        slotted = racks.wave_times[: racks.placed]
        parts = [*racks.moved, (slotted, racks.wave[: len(slotted)], RECEIPT)]
        times, skus, signs = zip(*parts, strict=True)
        loads = np.repeat(signs, [len(part) for part in skus])
        by_time = np.argsort(all_times := np.concatenate(times), kind="stable")  # zones mix them
        return Movements(
            all_times[by_time], np.concatenate(skus)[by_time], loads[by_time], past.closing
        )

    @property
    def booked(self) -> Movements | None:
        """The issues that are due within `problem.notice_hours` of `time`, under recorded stock.

        Some may be of loads that have yet to arrive, so `opening` is the number booked of each SKU,
        and not the stock. Without a notice there are none. Under the other rules this is None.
        """
        if self._problem.movements is None:
            return None
        return Movements.from_issues(*self._racks.booked, len(self.catalogue))
