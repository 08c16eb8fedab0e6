"""The problem that a policy is given, and the metres of picking orders under a slotting."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from slotbench._base.arrays import EMPTY, BoolArray, FloatArray, IntArray, Value, frozen, offsets_of
from slotbench._base.errors import IllegalSlotError, InputError, check_choice, check_whole
from slotbench._routing.batches import form_batches
from slotbench._routing.router import Router
from slotbench._simulation.recorded import STOCK_RULES, Recorded, StockRule
from slotbench._simulation.schedule import PickFace, UnitLoad
from slotbench._simulation.zoning import Zoning
from slotbench._warehouse.any_layout import AnyLayout
from slotbench._warehouse.associations import Associations
from slotbench._warehouse.capacity import Capacity, may_go
from slotbench._warehouse.movements import Movements
from slotbench._warehouse.orders import Catalogue, Orders

BATCHINGS = ("arrival", "savings")
_MAX_BATCH = 10_000
_WINDOW_ORDERS, _WINDOW_BATCHES = 64, 4  # the minimum size of a batching window
_BUDGET_PER_ORDER = 1e5  # of the batching search, in estimated nanoseconds


@dataclass(frozen=True, eq=False)
class Problem(Value):
    """What a policy knows before the first arrival. Nothing in it depends on future orders.

    Parameters
    ----------
    layout : AnyLayout
        The warehouse.
    catalogue : Catalogue
        The SKUs.
    history : Orders
        The past orders, which a policy may learn from.
    router : Router
        The router of pick tours.
    loads : array-like of shape (skus,)
        The number of slots that one lot of each SKU fills. It is 1 under pick-face stock. Under
        recorded stock it is the SKU's mean stock, and 0 for those that the slots do not reach to.
    stock_rule : {"pick-face", "unit-load", "recorded"}, default "pick-face"
        The name of the stock rule.
    opens_empty : bool, default True
        Whether the warehouse starts empty, so that the policy places the opening stock.
    stock : PickFace, UnitLoad or Recorded, optional
        The stock rule's settings. Its defaults are used if this is omitted or is another rule.
    putaway_router : Router, optional
        The router of put-away tours. None stands for `router`.
    truck_capacity : int, default 30
        The maximum number of loads on a put-away tour.
    batch : int, default 1
        The maximum number of orders on a pick tour, up to 10,000.
    batching : {"arrival", "savings"}, default "arrival"
        Whether a tour takes the next orders, or those that save most together.
    movements : Movements, optional
        Under recorded stock, the past receipts and issues with their times. `history` then holds
        the issues, as orders of one load.
    hindsight : Movements, optional
        The movements still to come. It is None, except in the unranked hindsight row.
    capacity : Capacity, optional
        The slots' limits, such as of weight and volume. Only `slotbench plan` sets it; see `fits`.
    notice_hours : float, default 0
        Under recorded stock, how far ahead `State.booked` shows the issues.

    Raises
    ------
    InputError
        If `batch` or `batching` is invalid, or batches by savings are combined with unit-load
        stock.
    """

    layout: AnyLayout
    catalogue: Catalogue
    history: Orders
    router: Router  # of the pick tours
    loads: IntArray  # (skus,) slots that a SKU's lot fills: all 1 under pick-face stock
    stock_rule: str = "pick-face"  # or "unit-load" or "recorded"
    opens_empty: bool = True
    stock: StockRule = None  # type: ignore[assignment]  # the rule's settings; left out: its defaults
    putaway_router: Router | None = None  # left out: the pick router
    truck_capacity: int = 30  # loads on one put-away tour
    batch: int = 1  # the most orders on one pick tour
    batching: str = "arrival"  # or "savings"
    movements: Movements | None = None
    hindsight: Movements | None = None
    capacity: Capacity | None = None
    notice_hours: float = 0

    def __post_init__(self) -> None:
        check_batch(self.batch, self.batching, self.stock_rule)
        self._set(loads=frozen(self.loads, np.int64))
        if self.stock is None or self.stock.name != self.stock_rule:
            self._set(stock=STOCK_RULES.get(self.stock_rule, PickFace)())

    @cached_property
    def associations(self) -> Associations:
        """The association measures of the history, computed on first use."""
        return Associations(self.history)

    @cached_property
    def zoning(self) -> Zoning:
        """The zones: their `names`, their `sizes` in usable slots, and `sku_zone`."""
        return Zoning.from_layout(self.layout, self.catalogue)

    @cached_property
    def trip_m(self) -> FloatArray:  # (slots,)
        """The metres of a pick tour that visits each slot alone."""
        return self._single_tours(self.router)

    @cached_property
    def putaway_trip_m(self) -> FloatArray:  # (slots,)
        """The metres of a put-away tour that visits each slot alone."""
        same = self.putaway_router in (None, self.router)
        return self.trip_m if same else self._single_tours(self.putaway_router or self.router)

    def _single_tours(self, router: Router) -> FloatArray:
        offsets = np.arange(self.layout.n_slots + 1)
        slots = offsets[:-1].copy()
        # Rounded, so that slots equally far away tie exactly.
        return frozen(router.lengths(self.layout, slots, offsets, 0 * slots).round(9))

    @property
    def sku_zone(self) -> IntArray:  # (skus,)
        """Each SKU's zone number. A SKU may only take slots with that number in `layout.zone`."""
        return self.zoning.sku_zone

    def fits(self, skus: ArrayLike, slots: ArrayLike) -> BoolArray:
        """Return whether each SKU may move to its slot: in its zone, and within `capacity`.

        `skus` and `slots` are broadcast against each other.
        """
        skus, slots = np.asarray(skus), np.asarray(slots)
        needs = room = np.empty(0)
        if self.capacity is not None:
            needs, room = self.capacity.stock[skus], self.capacity.limit[slots]
        return may_go(self.sku_zone[skus], needs, self.layout.zone[slots], room)

    def routing_cost(self, sizes: IntArray) -> FloatArray:
        """Estimate the nanoseconds of routing pick tours, of which tour i has `sizes[i]` slots.

        The estimate lets a search keep to a budget. It comes from a formula, and is the same on
        every machine.
        """
        fixed, linear, quadratic = self.router._time_model(self.layout)
        return fixed + sizes * (linear + sizes * quadratic)

    def deal(self, skus: IntArray, slots: IntArray) -> IntArray:
        """Return a slot for each of `skus`, giving each in turn the first unassigned slot of its zone.

        Parameters
        ----------
        skus : ndarray of int
            The SKUs, in order of priority. A SKU may be repeated.
        slots : ndarray of int
            Distinct slot ids, in order of preference. Each zone must have enough of them.
        """
        dealt, wanted, zone = np.empty(len(skus), np.int64), self.sku_zone[skus], self.layout.zone
        for number, count in zip(*np.unique(wanted, return_counts=True), strict=True):
            dealt[wanted == number] = slots[zone[slots] == number][:count]
        return dealt

    def draw(self, skus: IntArray, slots: IntArray, rng: np.random.Generator) -> IntArray:
        """Draw a random slot of its zone for each of `skus`, from `slots` and with replacement.

        `slots` must include one in each SKU's zone. The result has the shape of `skus`.
        """
        by_zone = slots[np.argsort(self.layout.zone[slots], kind="stable")]
        zones, wanted = self.layout.zone[by_zone], self.sku_zone[skus]
        first, end = np.searchsorted(zones, wanted), np.searchsorted(zones, wanted, "right")
        drawn = rng.integers(len(slots), size=wanted.shape)
        return by_zone[first + drawn * (end - first) // len(slots)]

    def loads_of(self, skus: IntArray) -> IntArray:
        """Repeat each of `skus`, in order, once for every slot that its lot fills."""
        return np.repeat(skus, self.loads[skus])

    def tour_lengths(self, orders: Orders, slot_of: IntArray) -> FloatArray:
        """Return the metres of picking each order, with each SKU in the slot `slot_of[sku]`.

        Lines of a SKU whose slot is EMPTY are skipped. The orders of a batch share its tour's
        metres in proportion to their lines.
        """
        return pick_orders(self, orders, slot_of)[0]

    def batches(self, orders: Orders, slot_of: IntArray) -> IntArray:
        """Return the number of each order's tour, from 0.

        The orders are grouped as the simulator would if no wave arrived between them. Only batching
        by savings uses `slot_of`, which holds the slot of each SKU, or EMPTY.
        """
        if self.batching == "arrival" or self.batch == 1:
            return np.arange(len(orders)) // self.batch
        tour_of, size, tours = np.empty(len(orders), np.int64), batching_window(self), 0
        for first in range(0, len(orders), size):
            part = orders[first : first + size]
            lines, ones = self._router_input(part, slot_of), np.ones(len(part))
            found = form_batches(
                self.router, self.layout, lines, ones, self.batch, _BUDGET_PER_ORDER
            )
            tour_of[first : first + size], tours = tours + found, tours + found.max() + 1
        return tour_of

    def _router_input(
        self, orders: Orders, slot_of: IntArray
    ) -> tuple[IntArray, IntArray, IntArray]:
        """Return the slots, offsets and weight classes of the orders, without unplaced SKUs."""
        slots, classes = slot_of[orders.skus], self.catalogue.weight_class[orders.skus]
        offsets, placed = orders.offsets.copy(), slots != EMPTY
        if not placed.all():
            slots, classes, offsets = slots[placed], classes[placed], offsets_of(placed)[offsets]
        return slots, offsets, classes


def check_batch(batch: int, batching: str, stock_rule: str) -> None:
    """Refuse invalid batch settings, and those that do not suit the stock rule."""
    check_whole("batch", batch, 1, _MAX_BATCH)
    check_choice("batching", batching, BATCHINGS)
    if batch > 1 and stock_rule == Recorded.name:
        raise InputError("Under recorded stock each load is a trip of its own. Leave out batch.")
    if batch > 1 and batching == "savings" and stock_rule == UnitLoad.name:
        raise InputError(
            "batching=savings needs pick-face stock: under unit-load stock, an order's slots are "
            "not known until those before it are picked. Use batching=arrival."
        )


def batching_window(problem: Problem) -> int:
    """Return how many consecutive orders are batched together by savings: a multiple of `batch`."""
    return problem.batch * max(-(-_WINDOW_ORDERS // problem.batch), _WINDOW_BATCHES)


def merge_into_tours(orders: Orders, tour_of: IntArray) -> Orders:
    """Return one order for each tour, containing the lines of all the tour's orders."""
    tours = tour_of[orders.line_orders]
    return Orders.from_lines(tours, orders.skus, orders.quantities, n_skus=orders.n_skus)


def route_tours(problem: Problem, tours: Orders, slot_of: IntArray) -> FloatArray:
    """Return the metres of each of `tours`, routed on its own without further batching."""
    return problem.router.lengths(problem.layout, *problem._router_input(tours, slot_of))


def tour_shares(orders: Orders, tour_of: IntArray, slot_of: IntArray) -> FloatArray:
    """Return each order's share of the lines of its tour, counting only placed SKUs."""
    lines = np.bincount(orders.line_orders, slot_of[orders.skus] != EMPTY, len(orders))
    return lines / np.maximum(np.bincount(tour_of, lines), 1)[tour_of]


def pick_orders(problem: Problem, orders: Orders, slot_of: IntArray) -> tuple[FloatArray, Orders]:
    """Batch and route the orders. Return the metres of each order, and the tours as orders."""
    if problem.batch == 1:
        return route_tours(problem, orders, slot_of), orders
    tour_of = problem.batches(orders, slot_of)
    tours = merge_into_tours(orders, tour_of)
    return route_tours(problem, tours, slot_of)[tour_of] * tour_shares(
        orders, tour_of, slot_of
    ), tours


def check_zone(problem: Problem, sku: int, slot: int) -> None:
    """Raise `IllegalSlotError` if the slot is blocked or is outside the SKU's zone."""
    zone, zoning = problem.layout.zone[slot], problem.zoning
    if zone == len(zoning.names):
        raise IllegalSlotError(f"slot {slot} is blocked, and no SKU may take it")
    if zone != zoning.sku_zone[sku]:
        raise IllegalSlotError(
            f"slot {slot} is in {zoning.title(zone)}, and SKU {problem.catalogue.ids[sku]!r} belongs "
            f"in {zoning.title(zoning.sku_zone[sku])}"
        )
