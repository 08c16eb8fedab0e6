"""What a policy may know before the first arrival."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slotbench._base.arrays import EMPTY, FloatArray, IntArray, Value, frozen, offsets_of
from slotbench._base.errors import IllegalSlotError, InputError, check_choice, check_whole
from slotbench._routing.batches import group
from slotbench._routing.router import Router
from slotbench._simulation.room import Room
from slotbench._simulation.schedule import PickFace, StockRule, UnitLoad
from slotbench._warehouse.associations import Associations
from slotbench._warehouse.layout import SomeLayout
from slotbench._warehouse.orders import Catalogue, Orders

BATCHINGS = ("arrival", "savings")
_MOST_BATCH = 10_000
_WINDOW_ORDERS, _WINDOW_BATCHES = 64, 4  # at least
_WORK_AN_ORDER = 1e5


@dataclass(frozen=True, eq=False)
class Problem(Value):
    """The warehouse and its past. Nothing here depends on the orders to come."""

    layout: SomeLayout
    catalogue: Catalogue
    history: Orders
    router: Router  # of the pick tours
    loads: IntArray  # (skus,) slots that a SKU's lot fills: all 1 under pick-face stock
    stock_rule: str = "pick-face"  # or "unit-load"
    opens_empty: bool = True
    stock: StockRule = None  # type: ignore[assignment]  # the rule's settings; left out: its defaults
    putaway_router: Router | None = None  # left out: the pick router
    truck_capacity: int = 30  # loads on one put-away tour
    batch: int = 1  # the most orders on one pick tour
    batching: str = "arrival"  # or "savings"

    def __post_init__(self) -> None:
        check_batch(self.batch, self.batching, self.stock_rule)
        self._set(loads=frozen(self.loads, np.int64))
        if self.stock is None or self.stock.name != self.stock_rule:
            self._set(stock=UnitLoad() if self.stock_rule == UnitLoad.name else PickFace())

    @cached_property
    def associations(self) -> Associations:
        """The history's SKU pairs, mined on first use."""
        return Associations(self.history)

    @cached_property
    def room(self) -> Room:
        return Room.of(self.layout, self.catalogue)

    @property
    def sku_zone(self) -> IntArray:  # (skus,)
        """A SKU goes only to slots with its number in `layout.zone`."""
        return self.room.sku_zone

    def deal(self, skus: IntArray, slots: IntArray) -> IntArray:
        """For each of `skus` in turn, the first of `slots` that is left in its zone."""
        dealt, wanted, zone = np.empty(len(skus), np.int64), self.sku_zone[skus], self.layout.zone
        for number, count in zip(*np.unique(wanted, return_counts=True), strict=True):
            dealt[wanted == number] = slots[zone[slots] == number][:count]
        return dealt

    def draw(self, skus: IntArray, slots: IntArray, rng: np.random.Generator) -> IntArray:
        """For each of `skus`, any of the `slots` in its zone, which must have one."""
        by_zone = slots[np.argsort(self.layout.zone[slots], kind="stable")]
        zones, wanted = self.layout.zone[by_zone], self.sku_zone[skus]
        first, end = np.searchsorted(zones, wanted), np.searchsorted(zones, wanted, "right")
        drawn = rng.integers(len(slots), size=wanted.shape)
        return by_zone[first + drawn * (end - first) // len(slots)]

    def loads_of(self, skus: IntArray) -> IntArray:
        """`skus`, each repeated once for every slot that it needs."""
        return np.repeat(skus, self.loads[skus])

    def tour_lengths(self, orders: Orders, slot_of: IntArray) -> FloatArray:
        """The metres of each order, were every SKU picked from `slot_of[sku]`.

        Lines of a SKU whose slot is EMPTY are skipped. The orders of a batch share its tour's
        metres by their lines.
        """
        return picked(self, orders, slot_of)[0]

    def batches(self, orders: Orders, slot_of: IntArray) -> IntArray:
        """For each order the number of its tour, were they all picked with no wave between."""
        if self.batching == "arrival" or self.batch == 1:
            return np.arange(len(orders)) // self.batch
        tour_of, size, tours = np.empty(len(orders), np.int64), window(self), 0
        for first in range(0, len(orders), size):
            part = orders[first : first + size]
            lines, ones = self._lines(part, slot_of), np.ones(len(part))
            found = group(self.router, self.layout, lines, ones, self.batch, _WORK_AN_ORDER)
            tour_of[first : first + size], tours = tours + found, tours + found.max() + 1
        return tour_of

    def _lines(self, orders: Orders, slot_of: IntArray) -> tuple[IntArray, IntArray, IntArray]:
        """The slots, offsets and classes that a router takes."""
        slots, classes = slot_of[orders.skus], self.catalogue.weight_class[orders.skus]
        offsets, placed = orders.offsets.copy(), slots != EMPTY
        if not placed.all():
            slots, classes, offsets = slots[placed], classes[placed], offsets_of(placed)[offsets]
        return slots, offsets, classes


def check_batch(batch: int, batching: str, stock_rule: str) -> None:
    check_whole("batch", batch, 1, _MOST_BATCH)
    check_choice("batching", batching, BATCHINGS)
    if batch > 1 and batching == "savings" and stock_rule == UnitLoad.name:
        raise InputError(
            "batching=savings needs pick-face stock: under unit-load stock, an order's slots are "
            "not known until those before it are picked. Use batching=arrival."
        )


def window(problem: Problem) -> int:
    """The orders that `savings` groups together: a whole number of full batches."""
    return problem.batch * max(-(-_WINDOW_ORDERS // problem.batch), _WINDOW_BATCHES)


def merged(orders: Orders, tour_of: IntArray) -> Orders:
    """An order for each tour, with all the lines of its own."""
    tours = tour_of[orders.line_orders]
    return Orders.from_lines(tours, orders.skus, orders.quantities, n_skus=orders.n_skus)


def walked(problem: Problem, tours: Orders, slot_of: IntArray) -> FloatArray:
    """The metres of each, as a tour of its own."""
    return problem.router.lengths(problem.layout, *problem._lines(tours, slot_of))


def shares(orders: Orders, tour_of: IntArray, slot_of: IntArray) -> FloatArray:
    """Each order's share of its tour."""
    lines = np.bincount(orders.line_orders, slot_of[orders.skus] != EMPTY, len(orders))
    return lines / np.maximum(np.bincount(tour_of, lines), 1)[tour_of]


def picked(problem: Problem, orders: Orders, slot_of: IntArray) -> tuple[FloatArray, Orders]:
    """The metres of each order, and the tours."""
    if problem.batch == 1:
        return walked(problem, orders, slot_of), orders
    tour_of = problem.batches(orders, slot_of)
    tours = merged(orders, tour_of)
    return walked(problem, tours, slot_of)[tour_of] * shares(orders, tour_of, slot_of), tours


def check_zone(problem: Problem, sku: int, slot: int) -> None:
    """Refuse a slot outside the SKU's zone."""
    zone, room = problem.layout.zone[slot], problem.room
    if zone == len(room.names):
        raise IllegalSlotError(f"slot {slot} is blocked, and no SKU may take it")
    if zone != room.sku_zone[sku]:
        raise IllegalSlotError(
            f"slot {slot} is in {room.title(zone)}, and SKU {problem.catalogue.ids[sku]!r} belongs "
            f"in {room.title(room.sku_zone[sku])}"
        )
