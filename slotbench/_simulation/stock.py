"""The contents of the racks, and how each stock rule receives and picks them."""

import copy
from typing import Any, Self

import numpy as np

from slotbench._base.arrays import EMPTY, FloatArray, IntArray
from slotbench._base.growing_array import GrowingArray
from slotbench._base.kernel import as_int64, kernel
from slotbench._routing.router import Choice, Router
from slotbench._simulation.problem import Problem, batching_window, merge_into_tours, pick_orders
from slotbench._warehouse.orders import Orders

_OLDEST, _NEWEST, _COUNT = range(3)  # rows of a SKU's queue
_NEXT, _PREVIOUS = range(2)  # rows of a slot's links
_CHUNK_ORDERS = 50_000
_NO_PICKS: tuple[IntArray, IntArray] = (np.empty(0, np.int64),) * 2  # slots, and their SKUs


class MutableState:
    """Base class of the parts of a run that change, with a fast deep copy.

    Arrays and lists are copied, but the items of lists are shared, as they are never changed in
    place.
    """

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        clone = memo[id(self)] = object.__new__(type(self))
        for name, value in vars(self).items():
            plain = isinstance(value, np.ndarray | list)
            vars(clone)[name] = value.copy() if plain else copy.deepcopy(value, memo)
        return clone


class Racks(MutableState):
    """The state of the warehouse that policies may see. It holds no order beyond the notice."""

    def __init__(self, n_slots: int) -> None:
        self.occupant = np.full(n_slots, EMPTY)  # (slots,) SKU or EMPTY
        self.is_empty = np.ones(n_slots, bool)  # (slots,) far quicker to scan than `occupant`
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
        # Under recorded stock only:
        self.wave_times: FloatArray = np.empty(0)  # (arrivals,) seconds; empty in the opening wave
        self.moved: list[tuple[FloatArray, IntArray, int]] = []  # times, SKUs, RECEIPT or ISSUE
        self._bookings = GrowingArray(np.float64), GrowingArray(np.int32)  # times, SKUs
        self._n_booked = 0  # those within the notice; in a wave with zones the clock may go back
        self.inherited = np.zeros(n_slots, np.int64)  # (slots,) the turn of each inherited load

    @property
    def booked(self) -> tuple[FloatArray, IntArray]:
        """The times and the SKUs of the issues within the notice."""
        times, skus = (each.values[: self._n_booked] for each in self._bookings)
        return times, skus

    def book(self, times: FloatArray, skus: IntArray) -> None:
        """Make these the next issues. The first of them must be the bookings that are still open."""
        self._n_booked = len(times)
        for bookings, given in zip(self._bookings, (times, skus), strict=True):
            bookings.extend(given[len(bookings) :])

    def close_bookings(self, count: int) -> None:
        for bookings in self._bookings:
            bookings.drop_first(count)

    def fill(self, slots: IntArray | int, skus: IntArray | int) -> None:
        self.occupant[slots], self.stocked_in[slots] = skus, self.wave_number
        self.is_empty[slots] = False

    def empty(self, slots: IntArray, orders_picked: IntArray | int) -> None:
        self.occupant[slots] = self.stocked_in[slots] = EMPTY
        self.open_since[slots], self.is_empty[slots] = orders_picked, True


class Stock(MutableState):
    """Base class of the stock of each rule."""

    last_picks = _NO_PICKS

    def __init__(self, problem: Problem, racks: Racks) -> None:
        self._problem, self._racks = problem, racks

    def vacate(self, wave: IntArray) -> None:
        """Empty any slots that the SKUs of a new wave give up."""

    def receive(self, slots: IntArray, skus: IntArray) -> None:
        """Take in loads that the racks already show."""
        raise NotImplementedError

    def put_away_m(self, slots: IntArray, router: Router, truck_capacity: int) -> float:
        """Return the metres of putting a wave away in these slots."""
        return router.put_away(self._problem.layout, slots, truck_capacity)

    def pick(self, orders: Orders, first: int, metres: FloatArray) -> None:
        """Pick `len(metres)` orders from index `first` on, and write their metres to `metres`."""
        raise NotImplementedError


class PickFaceStock(Stock):
    """Stock with one slot for each SKU, which is vacated when the SKU arrives again."""

    def __init__(self, problem: Problem, racks: Racks) -> None:
        super().__init__(problem, racks)
        self._slot_of = np.full(len(problem.catalogue), EMPTY)

    def vacate(self, wave: IntArray) -> None:
        """Empty the slots of the SKUs that arrive in this wave."""
        slots = self._slot_of[wave]
        self._racks.empty(slots[slots != EMPTY], self._racks.orders_picked)

    def receive(self, slots: IntArray, skus: IntArray) -> None:
        self._slot_of[skus] = slots

    def pick(self, orders: Orders, first: int, metres: FloatArray) -> None:
        chunk = _CHUNK_ORDERS - _CHUNK_ORDERS % batching_window(self._problem)
        for done in range(0, len(metres), chunk):
            part = orders[first + done : first + min(done + chunk, len(metres))]
            metres[done : done + len(part)], tours = pick_orders(self._problem, part, self._slot_of)
            np.add.at(self._racks.visits, self._slot_of[tours.skus], 1)
            skus = tours.skus[tours.offsets[-2] :]
            self.last_picks = self._slot_of[skus], skus


class UnitLoadStock(Stock):
    """Stock with one unit in each slot. Each SKU's slots form a linked list in order of arrival."""

    def __init__(self, problem: Problem, racks: Racks) -> None:
        super().__init__(problem, racks)
        self._queues, self._links = _new_queues(problem)
        self._picker = problem.router.picker(problem.layout, problem.history)

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_picker": None}  # a closure, built again below

    def __setstate__(self, state: dict[str, object]) -> None:
        self.__dict__.update(state)
        self._picker = self._problem.router.picker(self._problem.layout, self._problem.history)

    def receive(self, slots: IntArray, skus: IntArray) -> None:
        _link(self._queues, self._links, slots, skus)

    def pick(self, orders: Orders, first: int, metres: FloatArray) -> None:
        if self._problem.batch == 1:
            metres[:] = self._pick_tours(orders, first, range(1, len(metres) + 1))
            return
        part = orders[first : first + len(metres)]
        tour_of = np.arange(len(part)) // self._problem.batch
        tour_m = self._pick_tours(merge_into_tours(part, tour_of), 0, np.bincount(tour_of).cumsum())
        metres[:] = tour_m[tour_of] * part.sizes / np.bincount(tour_of, part.sizes)[tour_of]

    def _pick_tours(self, tours: Orders, first: int, ends: range | IntArray) -> FloatArray:
        """Pick the tours from `first` on, and return their metres.

        `ends[i]` is the number of orders that tours 0 to i contain.
        """
        racks, classes = self._racks, self._problem.catalogue.weight_class
        metres = np.zeros(len(ends))
        for i, end in enumerate(ends):
            lines = slice(tours.offsets[first + i], tours.offsets[first + i + 1])
            wanted = tours.skus[lines], tours.quantities[lines]
            groups = np.zeros((wanted[1].sum() + 1, 4), np.int64)
            slots, rows = _eligible(self._queues, self._links, racks.stocked_in, *wanted, groups)
            offsets, needed, skus, in_stock = np.ascontiguousarray(groups[:rows].T)
            choice = Choice(
                slots, offsets, needed[:-1], skus[:-1], in_stock[:-1], racks.occupant, classes
            )
            picks, metres[i] = self._picker(choice)
            self.last_picks = picks, racks.occupant[picks]
            _unlink(self._queues, self._links, picks, racks.occupant)
            racks.empty(picks, racks.orders_picked + end)
            racks.visits[picks] += 1
        return metres


class RecordedStock(Stock):
    """Stock with one load in each slot, and a trip for each load.

    Each SKU's slots form a linked list in the order in which they will be issued.
    """

    def __init__(self, problem: Problem, racks: Racks) -> None:
        super().__init__(problem, racks)
        self._queues, self._links = _new_queues(problem)

    def receive(self, slots: IntArray, skus: IntArray) -> None:
        racks, to_exit = self._racks, self._problem.layout.exit_distance[slots]
        in_turn = np.lexsort((slots, to_exit, racks.inherited[slots], racks.stocked_in[slots]))
        _link(self._queues, self._links, slots[in_turn], skus[in_turn])

    def put_away_m(self, slots: IntArray, router: Router, truck_capacity: int) -> float:
        return float(self._problem.putaway_trip_m[slots].sum())

    def pick(self, orders: Orders, first: int, metres: FloatArray) -> None:
        racks, skus = self._racks, orders.skus[first : first + len(metres)]
        slots = _take_oldest(self._queues, self._links, skus, racks.occupant)
        metres[:] = self._problem.trip_m[slots]
        racks.empty(slots, racks.orders_picked + 1 + np.arange(len(slots)))
        racks.visits[slots] += 1
        racks.inherited[slots] = 0
        if len(slots):
            self.last_picks = slots[-1:], skus[-1:]


STOCK_OF_RULE = {"pick-face": PickFaceStock, "unit-load": UnitLoadStock, "recorded": RecordedStock}


def _new_queues(problem: Problem) -> tuple[IntArray, IntArray]:
    """Return an empty queue for each SKU, and the links of the slots."""
    queues = np.full((3, len(problem.catalogue)), EMPTY)
    queues[_COUNT] = 0
    return queues, np.full((2, problem.layout.n_slots), EMPTY)


@kernel
def _take_oldest(queues: IntArray, links: IntArray, skus: IntArray, occupant: IntArray) -> IntArray:
    """Remove the first slot from the queue of each of these SKUs in turn, and return the slots."""
    slots = np.empty(len(skus), np.int64)
    for i in range(len(skus)):
        slots[i] = queues[_OLDEST, skus[i]]
        _unlink(queues, links, slots[i : i + 1], occupant)
    return slots


@kernel
def _link(queues: IntArray, links: IntArray, slots: IntArray, skus: IntArray) -> None:
    """Append each slot to the queue of its SKU."""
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
    """Remove each slot from the queue of its SKU."""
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
    queues: IntArray,
    links: IntArray,
    stocked_in: IntArray,
    skus: IntArray,
    quantities: IntArray,
    groups: IntArray,
) -> tuple[IntArray, int]:
    """Return the slots that first-in, first-out allows an order to pick from, and the rows written.

    A group's row in `groups` holds its offset, the units needed from it, its SKU and that SKU's stock. A
    final row holds the end of the last group.
    """
    capacity = 0
    for sku in skus:
        capacity += queues[_COUNT, sku]
    slots = np.empty(capacity, np.int64)
    count = group = 0
    for line in range(len(skus)):
        sku, wanted = skus[line], as_int64(quantities[line])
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
    return slots[:count], group + 1
