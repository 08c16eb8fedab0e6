"""What is in the racks, and how picking takes it out."""

import copy
from typing import Any, Self

import numpy as np

from slotbench._base.arrays import EMPTY, FloatArray, IntArray
from slotbench._base.kernel import kernel
from slotbench._routing.router import Choice
from slotbench._simulation.problem import Problem, merged, picked, window
from slotbench._warehouse.orders import Orders

_OLDEST, _NEWEST, _COUNT = range(3)  # rows of a SKU's queue
_NEXT, _PREVIOUS = range(2)  # rows of a slot's links
_ORDERS_AT_ONCE = 50_000
_NO_PICKS: tuple[IntArray, IntArray] = (np.empty(0, np.int64),) * 2  # slots, and their SKUs


class Holdings:
    """Base of a run's changing parts. A deep copy duplicates arrays and lists, but not what lists
    hold, which is never changed in place."""

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = memo[id(self)] = object.__new__(type(self))
        for name, value in vars(self).items():
            plain = isinstance(value, np.ndarray | list)
            vars(twin)[name] = value.copy() if plain else copy.deepcopy(value, memo)
        return twin


class Racks(Holdings):
    """The present, as policies may see it. Nothing in here leads to the orders to come."""

    def __init__(self, n_slots: int) -> None:
        self.occupant = np.full(n_slots, EMPTY)  # (slots,) SKU or EMPTY
        self.stocked_in = np.full(n_slots, EMPTY)  # (slots,) the wave of the load, or EMPTY
        self.open_since = np.zeros(n_slots, np.int64)  # (slots,) orders picked when last emptied
        self.visits = np.zeros(n_slots, np.int64)  # (slots,) picks so far
        self.wave_number = 0
        self.wave = np.empty(0, np.int64)  # (arrivals,) the SKUs of the current wave
        self.wave_slots = np.empty(0, np.int64)  # (arrivals,) valid up to `placed`
        self.placed = 0
        self.steps = 0
        self.orders_picked = 0
        self.pick_m = self.putaway_m = 0.0
        self.picked: list[tuple[IntArray, IntArray, IntArray]] = []  # sizes, SKUs, quantities

    def fill(self, slots: IntArray | int, skus: IntArray | int) -> None:
        self.occupant[slots], self.stocked_in[slots] = skus, self.wave_number

    def empty(self, slots: IntArray, orders_picked: int) -> None:
        self.occupant[slots] = self.stocked_in[slots] = EMPTY
        self.open_since[slots] = orders_picked


class PickFaceStock(Holdings):
    """One slot for each SKU, given up when the SKU arrives again."""

    def __init__(self, problem: Problem, racks: Racks) -> None:
        self._problem, self._racks = problem, racks
        self._slot_of = np.full(len(problem.catalogue), EMPTY)
        self.last_picks = _NO_PICKS

    def make_way(self, wave: IntArray) -> None:
        slots = self._slot_of[wave]
        self._racks.empty(slots[slots != EMPTY], self._racks.orders_picked)

    def receive(self, slots: IntArray, skus: IntArray) -> None:
        self._slot_of[skus] = slots

    def pick(self, orders: Orders, first: int, metres: FloatArray) -> None:
        """Pick as many orders as `metres` has room for, from `first` on."""
        at_once = _ORDERS_AT_ONCE - _ORDERS_AT_ONCE % window(self._problem)
        for done in range(0, len(metres), at_once):
            part = orders[first + done : first + min(done + at_once, len(metres))]
            metres[done : done + len(part)], tours = picked(self._problem, part, self._slot_of)
            np.add.at(self._racks.visits, self._slot_of[tours.skus], 1)
            skus = tours.skus[tours.offsets[-2] :]
            self.last_picks = self._slot_of[skus], skus


class UnitLoadStock(Holdings):
    """One unit to a slot. Each SKU's slots are linked in the order of their arrival."""

    def __init__(self, problem: Problem, racks: Racks) -> None:
        self._problem, self._racks = problem, racks
        self._queues = np.full((3, len(problem.catalogue)), EMPTY)
        self._queues[_COUNT] = 0
        self._links = np.full((2, problem.layout.n_slots), EMPTY)
        self._picker = problem.router.picker(problem.layout, problem.history)
        self.last_picks = _NO_PICKS

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_picker": None}  # a closure, built again below

    def __setstate__(self, state: dict[str, object]) -> None:
        self.__dict__.update(state)
        self._picker = self._problem.router.picker(self._problem.layout, self._problem.history)

    def make_way(self, wave: IntArray) -> None:
        """Nothing to do: these slots come free as they are picked."""

    def receive(self, slots: IntArray, skus: IntArray) -> None:
        _link(self._queues, self._links, slots, skus)

    def pick(self, orders: Orders, first: int, metres: FloatArray) -> None:
        """Pick as many orders as `metres` has room for, from `first` on."""
        if self._problem.batch == 1:
            metres[:] = self._pick_tours(orders, first, range(1, len(metres) + 1))
            return
        part = orders[first : first + len(metres)]
        tour_of = np.arange(len(part)) // self._problem.batch
        tour_m = self._pick_tours(merged(part, tour_of), 0, np.bincount(tour_of).cumsum())
        metres[:] = tour_m[tour_of] * part.sizes / np.bincount(tour_of, part.sizes)[tour_of]

    def _pick_tours(self, tours: Orders, first: int, ends: range | IntArray) -> FloatArray:
        """The metres of the tours from `first` on; `ends` are the orders picked after each."""
        racks, classes = self._racks, self._problem.catalogue.weight_class
        metres = np.zeros(len(ends))
        for i, end in enumerate(ends):
            lines = slice(tours.offsets[first + i], tours.offsets[first + i + 1])
            wanted = tours.skus[lines], tours.quantities[lines]
            slots, groups = _eligible(self._queues, self._links, racks.stocked_in, *wanted)
            offsets, needed, skus, in_stock = np.ascontiguousarray(groups.T)
            choice = Choice(
                slots, offsets, needed[:-1], skus[:-1], in_stock[:-1], racks.occupant, classes
            )
            picks, metres[i] = self._picker(choice)
            self.last_picks = picks, racks.occupant[picks]
            _unlink(self._queues, self._links, picks, racks.occupant)
            racks.empty(picks, racks.orders_picked + end)
            racks.visits[picks] += 1
        return metres


@kernel
def _link(queues: IntArray, links: IntArray, slots: IntArray, skus: IntArray) -> None:
    for i in range(len(slots)):
        slot, sku = slots[i], skus[i]
        links[_NEXT, slot], links[_PREVIOUS, slot] = EMPTY, queues[_NEWEST, sku]
        if queues[_COUNT, sku]:
            links[_NEXT, queues[_NEWEST, sku]] = slot
        else:
            queues[_OLDEST, sku] = slot
        queues[_NEWEST, sku] = slot
        queues[_COUNT, sku] += 1


@kernel
def _unlink(queues: IntArray, links: IntArray, slots: IntArray, occupant: IntArray) -> None:
    for slot in slots:
        sku, before, after = occupant[slot], links[_PREVIOUS, slot], links[_NEXT, slot]
        if before == EMPTY:
            queues[_OLDEST, sku] = after
        else:
            links[_NEXT, before] = after
        if after == EMPTY:
            queues[_NEWEST, sku] = before
        else:
            links[_PREVIOUS, after] = before
        queues[_COUNT, sku] -= 1


@kernel
def _eligible(
    queues: IntArray, links: IntArray, stocked_in: IntArray, skus: IntArray, quantities: IntArray
) -> tuple[IntArray, IntArray]:
    """The units that FIFO allows, and a row for each group: offset, needed, SKU, in stock.

    One more row holds the end of the last group.
    """
    room = 0
    for sku in skus:
        room += queues[_COUNT, sku]
    slots, groups = np.empty(room, np.int64), np.zeros((quantities.sum() + 1, 4), np.int64)
    count = group = 0
    for line in range(len(skus)):
        sku, wanted = skus[line], np.int64(quantities[line])
        slot = queues[_OLDEST, sku]
        while wanted:
            start, wave = count, stocked_in[slot]
            while slot != EMPTY and stocked_in[slot] == wave:
                slots[count], slot = slot, links[_NEXT, slot]
                count += 1
            groups[group, 0], groups[group, 1] = start, min(wanted, count - start)
            groups[group, 2], groups[group, 3] = sku, queues[_COUNT, sku]
            wanted -= groups[group, 1]
            group += 1
    groups[group, 0] = count
    return slots[:count], groups[: group + 1]
