"""A scenario, and the instance that it gives for a seed."""

import dataclasses
import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from slotbench._base.arrays import EMPTY, Immutable, IntArray, random_stream
from slotbench._base.errors import InputError, check_choice, check_number, check_whole
from slotbench._routing import names
from slotbench._routing.router import Router
from slotbench._simulation.books import (
    MovementBook,
    OrderBook,
    _TestSeed,
    training_orders,
    validation_orders,
)
from slotbench._simulation.problem import Problem, check_batch
from slotbench._simulation.recorded import Recorded, StockRule, schedule_of, typical_loads
from slotbench._simulation.schedule import PickFace, Schedule
from slotbench._simulation.zoning import Zoning
from slotbench._warehouse.any_layout import AnyLayout
from slotbench._warehouse.movements import Movements
from slotbench._warehouse.orders import Catalogue, Orders

OPENINGS = ("empty", "random", "stale", "inherited")
_PICK_FACE = PickFace()
_TRUCK_CAPACITY = 30


@dataclass(frozen=True, eq=False)
class Instance(Immutable):
    """Everything that determines one episode. `Scenario.instance` builds it.

    Policies are shown only `problem`.

    Attributes
    ----------
    seed : int
        The seed, from which the policy's random generator is derived.
    problem : Problem
        The warehouse and its order history.
    future : Orders
        The orders to be picked.
    schedule : Schedule
        The opening stock and the waves of arrivals.
    opening_slots : ndarray of shape (loads,)
        The slot of each load in `schedule.opening`, or EMPTY where the policy is to place it.
    putaway_router : Router
        The router of put-away tours.
    truck_capacity : int
        The maximum number of loads on a put-away tour.
    movements : Movements, optional
        Under recorded stock, the receipts and issues of the test.
    inherited : bool
        Whether each SKU's opening loads leave in the order of `opening_slots`, and not as a wave.
    """

    seed: int
    problem: Problem
    future: Orders
    schedule: Schedule
    opening_slots: IntArray  # (loads,) for `schedule.opening`; EMPTY is left to the policy
    putaway_router: Router
    truck_capacity: int
    movements: Movements | None = None
    inherited: bool = False


@dataclass(frozen=True, eq=False)
class Scenario(Immutable):
    """A benchmark setting: a layout, a source of orders, a stock rule, routers and an opening state.

    Parameters
    ----------
    name : str
        The name used in messages.
    layout : AnyLayout
        The warehouse.
    orders : OrderBook or callable
        An order book, or a function from a seed to one. Recorded stock needs a `MovementBook`.
    stock : PickFace, UnitLoad or Recorded, default PickFace()
        The rule that decides which SKU arrives when.
    router : str or Router, optional
        The router of pick tours. The default is `"s-shape"`, or `"shortest"` on a floor.
    putaway_router : str or Router, optional
        The router of put-away tours. The default is `router`.
    opening : {"empty", "random", "stale", "inherited"} or dict, default "empty"
        How the warehouse starts. `"stale"` slots the SKUs by their turnover in the oldest tenth of
        the history. `"inherited"` needs recorded stock, and takes the racks as the history left
        them. A dict maps SKU ids to slots, and needs pick-face stock. SKUs that it lacks, or places
        outside their zone, arrive in a first wave.
    truck_capacity : int, default 30
        The maximum number of loads on a put-away tour. Under recorded stock it is always 1.
    batch : int, default 1
        The maximum number of orders on a pick tour.
    batching : {"arrival", "savings"}, default "arrival"
        Whether a tour takes the next orders, or those that save most together.
    note : str, optional
        A sentence that the standings show below the scenario's table.
    notice_hours : float, default 0
        Under recorded stock, how many hours ahead a policy knows the issues, as `State.booked`.
    """

    name: str
    layout: AnyLayout
    orders: Callable[[int], OrderBook]
    stock: StockRule = _PICK_FACE
    router: str | Router = None  # type: ignore[assignment]  # s-shape; on a floor, shortest
    putaway_router: str | Router | None = None  # left out: the pick router
    opening: str | Mapping[str, int] = "empty"
    truck_capacity: int = _TRUCK_CAPACITY  # loads on one put-away tour
    batch: int = 1
    batching: str = "arrival"
    note: str = ""
    notice_hours: float = 0

    def __post_init__(self) -> None:
        check_whole("truck_capacity", self.truck_capacity, 1)
        if not isinstance(self.layout, AnyLayout) or not callable(self.orders):
            raise InputError("A scenario needs a Layout, and an OrderBook or a function of a seed.")
        object.__setattr__(self, "router", self.router or self.layout.default_router)
        if not isinstance(self.stock, StockRule):
            raise InputError(
                f"stock must be a UnitLoad or a PickFace, or Recorded, not {self.stock!r}."
            )
        if isinstance(self.stock, Recorded) and self.truck_capacity not in (1, _TRUCK_CAPACITY):
            raise InputError(
                "Under recorded stock each load is a trip of its own. Leave out truck_capacity."
            )
        check_batch(self.batch, self.batching, self.stock.name)
        if check_number("notice_hours", self.notice_hours) and not isinstance(self.stock, Recorded):
            raise InputError(
                f"A notice needs a log of movements, and {self.name} has {self.stock.name} stock. "
                "Leave it out."
            )
        if self.opening == "inherited" and not isinstance(self.stock, Recorded):
            raise InputError(
                "Only a log of movements leaves racks to inherit. Choose another opening for "
                f"{self.stock.name} stock."
            )
        if not isinstance(self.opening, Mapping):
            check_choice("opening", self.opening, OPENINGS)
            return
        if not isinstance(self.stock, PickFace):
            raise InputError("A current slotting gives a SKU one slot; it needs pick-face stock.")
        holders: dict[int, str] = {}
        for sku, slot in self.opening.items():
            check_whole(f"The slot of SKU {sku!r}", slot, 0, self.layout.n_slots - 1)
            if holders.setdefault(slot, sku) != sku:
                raise InputError(f"SKUs {holders[slot]!r} and {sku!r} are both in slot {slot}.")

    def replace(self, **changes: Any) -> "Scenario":
        """Return a validated copy with some of the constructor's arguments changed."""
        return dataclasses.replace(self, **changes)

    def for_training(self) -> "Scenario":
        """Return a scenario whose training seeds never give test orders.

        It differs from this one only if `orders` is a function that ignores its seed.
        """
        return self.replace(orders=training_orders(self.orders))

    def for_validation(self) -> "Scenario":
        """Return the scenario on whose training seeds agents and settings are compared.

        A generator's seeds are independent, so its orders stay as they are. Of a fixed book, every seed
        gets the history alone, with the last quarter as its test. No training seed sees that part.
        """
        return self.replace(orders=validation_orders(self.orders))

    def instance(self, seed: int, *, test: bool = False) -> Instance:
        """Build the orders, arrivals and opening stock of one seed. Any process gives the same.

        The result is an episode that is ready for `kit.play`.

        Parameters
        ----------
        seed : int
            A non-negative seed. Those from 1,000 up are training seeds.
        test : bool, default False
            If True, the seed counts as a test seed, so a fixed `OrderBook` gives its test orders.

        Raises
        ------
        InputError
            If the seed is invalid, a router does not suit the layout, or the stock does not fit.
        """
        seed = check_whole("seed", seed)
        return instance_of(self, self.orders(_TestSeed(seed) if test else seed), seed)


def instance_of(scenario: Scenario, book: OrderBook, seed: int, replay: int = 0) -> Instance:
    """Build the instance for orders that are already generated.

    A `replay` above 0 gives a cheap variation, with reshuffled future orders and other random lots
    and opening slots.
    """
    if not isinstance(book, OrderBook):
        raise InputError(f"The orders of {scenario.name} must give a slotbench.OrderBook.")
    if replay:
        book = book._reshuffled(random_stream(seed, "replay", replay))
    (layout, catalogue), stock = _resolve_zones(scenario, book.catalogue), scenario.stock
    router = names.find_router(scenario.router)
    putaway_router = names.find_router(scenario.putaway_router or router)
    for each_router in (router, putaway_router):
        each_router.check(layout)
    zoning = Zoning.from_layout(layout, catalogue)
    past, test, capacity = None, None, scenario.truck_capacity
    if not isinstance(stock, Recorded):
        loads, lots_rng = stock.loads(book.history, zoning), random_stream(seed, "lots", replay)
        schedule = stock.schedule(book.history, book.future, book.launch, zoning, lots_rng)
    elif isinstance(book, MovementBook):
        past, test, capacity = book.past, book.test, 1
        loads, schedule = typical_loads(past, zoning), schedule_of(past, test, zoning, stock)
    else:
        raise InputError(f"Recorded stock needs a MovementBook, and {scenario.name} has orders.")
    problem = Problem(
        layout,
        catalogue,
        book.history,
        router,
        loads,
        stock.name,
        scenario.opening == "empty",
        stock,
        putaway_router,
        capacity,
        scenario.batch,
        scenario.batching,
        past,
        notice_hours=scenario.notice_hours,
    )
    if inherited := scenario.opening == "inherited":
        from slotbench._simulation.inherited import inherited_slots  # it imports pandas

        assert isinstance(book, MovementBook)
        slots = inherited_slots(book, problem, schedule.opening)
    else:
        rng = random_stream(seed, "opening", replay)
        slots = _opening_slots(scenario, problem, schedule.opening, rng)
    return Instance(
        seed, problem, book.future, schedule, slots, putaway_router, capacity, test, inherited
    )


def _resolve_zones(scenario: Scenario, catalogue: Catalogue) -> tuple[AnyLayout, Catalogue]:
    """Give each SKU without a zone that of its opening slot. If no SKU has one, drop the zones."""
    layout, opening = scenario.layout, scenario.opening
    if layout.zone_names == ("",):
        return layout, catalogue
    given, zones = catalogue.zones or ("",) * len(catalogue), (*layout.zone_names, "")
    if isinstance(opening, Mapping) and not all(given):
        opening_zones = {sku: zones[layout.zone[slot]] for sku, slot in opening.items()}
        given = tuple(
            z or opening_zones.get(sku, "") for sku, z in zip(catalogue.ids, given, strict=True)
        )
        return layout, dataclasses.replace(catalogue, zones=given)
    if catalogue.zones is None:
        logging.getLogger("slotbench").warning(
            "%s: no SKU has a zone, so the layout's zones are ignored.", scenario.name
        )
        return layout.with_zones(()), catalogue
    return layout, catalogue


def _opening_slots(
    scenario: Scenario, problem: Problem, skus: IntArray, rng: np.random.Generator
) -> IntArray:
    """Return the slot of each opening load, or EMPTY where the policy has to place it."""
    opening, layout, slots = scenario.opening, problem.layout, np.full(len(skus), EMPTY)
    if isinstance(opening, Mapping):
        slots = np.array([opening.get(problem.catalogue.ids[sku], EMPTY) for sku in skus], np.int64)
        slots[layout.zone[slots] != problem.sku_zone[skus]] = EMPTY
    elif opening == "random":
        slots = problem.deal(skus, rng.permutation(layout.n_slots))
    elif opening == "stale":
        oldest = problem.history[: len(problem.history) // 10]
        ranked = np.argsort(-oldest.frequency[skus], kind="stable")
        slots[ranked] = problem.deal(skus[ranked], layout.nearest_first)
    return slots
