"""What a policy may know before the first arrival."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slotbench._base.arrays import EMPTY, FloatArray, IntArray, Value, frozen, offsets_of
from slotbench._base.errors import IllegalSlotError
from slotbench._routing.router import Router
from slotbench._simulation.room import Room
from slotbench._simulation.schedule import PickFace, StockRule, UnitLoad
from slotbench._warehouse.associations import Associations
from slotbench._warehouse.layout import SomeLayout
from slotbench._warehouse.orders import Catalogue, Orders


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

    def __post_init__(self) -> None:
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

        Lines of a SKU whose slot is EMPTY are skipped.
        """
        slots, classes = slot_of[orders.skus], self.catalogue.weight_class[orders.skus]
        offsets, placed = orders.offsets.copy(), slots != EMPTY
        if not placed.all():
            slots, classes, offsets = slots[placed], classes[placed], offsets_of(placed)[offsets]
        return self.router.lengths(self.layout, slots, offsets, classes)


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
