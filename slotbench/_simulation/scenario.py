"""A scenario, and the instance that it gives for a seed."""

import dataclasses
import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from slotbench._base.arrays import EMPTY, Immutable, IntArray, Value, frozen, random_stream
from slotbench._base.errors import InputError, check_choice, check_whole
from slotbench._routing import names
from slotbench._routing.router import Router
from slotbench._simulation.problem import Problem, check_batch
from slotbench._simulation.schedule import PickFace, Schedule, StockRule, UnitLoad
from slotbench._simulation.zoning import Zoning
from slotbench._warehouse.any_layout import AnyLayout
from slotbench._warehouse.layout import SomeLayout
from slotbench._warehouse.orders import Catalogue, Orders

FIRST_TRAINING_SEED = 1000  # the lowest training seed; the leaderboard's test seeds are below it
OPENINGS = ("empty", "random", "stale")
_PICK_FACE = PickFace()


class _TestSeed(int):
    """A seed that is marked as a test seed whatever its value. The mark survives being passed on."""


@dataclass(frozen=True, eq=False)
class OrderBook(Value):
    """The SKUs, the past orders that policies may study, and the future ones that score them.

    An order book can be a scenario's `orders`, since calling it with a seed returns an order book.
    Every test seed gets the book itself. A training seed gets only the history, split 80:20 into a
    new history and future, so that nothing is trained on the test orders.

    Parameters
    ----------
    catalogue : Catalogue
        The SKUs.
    history, future : Orders
        The orders before and after the start of the simulation.
    launch : array-like of shape (skus,), optional
        For each SKU, the index of the first future order that may contain it. The default is 0,
        which means that the SKU is in the opening stock.

    Raises
    ------
    InputError
        If the arguments disagree on the number of SKUs, `future` is empty, or a SKU is ordered
        before its launch.
    """

    catalogue: Catalogue
    history: Orders
    future: Orders
    launch: IntArray = None  # type: ignore[assignment]  # (skus,) the first future order it may be in

    def __post_init__(self) -> None:
        n_skus = len(self.catalogue)
        launch = frozen(np.zeros(n_skus) if self.launch is None else self.launch, np.int64)
        self._set(launch=launch)
        if not n_skus == self.history.n_skus == self.future.n_skus == len(launch):
            raise InputError("The catalogue, the orders and launch must have the same SKUs.")
        if not len(self.future):
            raise InputError("There are no orders to test on. Give more orders.")
        if launch.any() and (launch[self.future.skus] > self.future.line_orders).any():
            raise InputError("A SKU is ordered before its launch.")

    def __call__(self, seed: int) -> "OrderBook":
        if seed < FIRST_TRAINING_SEED or isinstance(seed, _TestSeed):
            return self
        cut = len(self.history) * 4 // 5
        return OrderBook(self.catalogue, self.history[:cut], self.history[cut:])

    def _reshuffled(self, rng: np.random.Generator) -> "OrderBook":
        """Return a copy with the future orders shuffled locally, by up to about a tenth of their number."""
        count = len(self.future)
        future = self.future[np.argsort(np.arange(count) + rng.random(count) * max(count / 10, 3))]
        first_ordered = np.full(len(self.catalogue), count)
        np.minimum.at(first_ordered, future.skus, future.line_orders)
        return OrderBook(
            self.catalogue, self.history, future, np.minimum(self.launch, first_ordered)
        )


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
    """

    seed: int
    problem: Problem
    future: Orders
    schedule: Schedule
    opening_slots: IntArray  # (loads,) for `schedule.opening`; EMPTY is left to the policy
    putaway_router: Router
    truck_capacity: int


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
        An order book, or a function from a seed to one.
    stock : PickFace or UnitLoad, default PickFace()
        The rule that decides which SKU arrives when.
    router : str or Router, optional
        The router of pick tours. The default is `"s-shape"`, or `"shortest"` on a floor.
    putaway_router : str or Router, optional
        The router of put-away tours. The default is `router`.
    opening : {"empty", "random", "stale"} or dict, default "empty"
        How the warehouse starts. `"stale"` slots the SKUs by their turnover in the oldest tenth of
        the history. A dict maps SKU ids to slots, and needs pick-face stock. SKUs that it lacks, or
        places outside their zone, arrive in a first wave.
    truck_capacity : int, default 30
        The maximum number of loads on a put-away tour.
    batch : int, default 1
        The maximum number of orders on a pick tour.
    batching : {"arrival", "savings"}, default "arrival"
        Whether a tour takes the next orders, or those that save most together.

    Raises
    ------
    InputError
        If an argument is invalid, or two arguments cannot be combined.
    """

    name: str
    layout: SomeLayout
    orders: Callable[[int], OrderBook]
    stock: StockRule = _PICK_FACE
    router: str | Router = None  # type: ignore[assignment]  # s-shape; on a floor, shortest
    putaway_router: str | Router | None = None  # left out: the pick router
    opening: str | Mapping[str, int] = "empty"
    truck_capacity: int = 30  # loads on one put-away tour
    batch: int = 1
    batching: str = "arrival"

    def __post_init__(self) -> None:
        check_whole("truck_capacity", self.truck_capacity, 1)
        if not isinstance(self.layout, AnyLayout) or not callable(self.orders):
            raise InputError("A scenario needs a Layout, and an OrderBook or a function of a seed.")
        object.__setattr__(self, "router", self.router or self.layout.default_router)
        if not isinstance(self.stock, UnitLoad | PickFace):
            raise InputError(f"stock must be a UnitLoad or a PickFace, not {self.stock!r}.")
        check_batch(self.batch, self.batching, self.stock.name)
        if not isinstance(self.opening, Mapping):
            check_choice("opening", self.opening, OPENINGS)
            return
        if isinstance(self.stock, UnitLoad):
            raise InputError("A current slotting gives a SKU one slot; it needs pick-face stock.")
        holders: dict[int, str] = {}
        for sku, slot in self.opening.items():
            check_whole(f"The slot of SKU {sku!r}", slot, 0, self.layout.n_slots - 1)
            if holders.setdefault(slot, sku) != sku:
                raise InputError(f"SKUs {holders[slot]!r} and {sku!r} are both in slot {slot}.")

    def replace(self, **changes: Any) -> "Scenario":
        """Return a copy with some of the constructor's arguments changed.

        Parameters
        ----------
        **changes
            The new values, by name.

        Returns
        -------
        Scenario
            The copy, validated like any new scenario.
        """
        return dataclasses.replace(self, **changes)

    def instance(self, seed: int, *, test: bool = False) -> Instance:
        """Build the orders, arrivals and opening stock of one seed. Any process gives the same.

        Parameters
        ----------
        seed : int
            A non-negative seed. Those from 1,000 up are training seeds.
        test : bool, default False
            If True, the seed counts as a test seed, so a fixed `OrderBook` gives its test orders.

        Returns
        -------
        Instance
            The episode, ready for `kit.play`.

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
    loads, opens_empty = stock.loads(book.history, zoning), scenario.opening == "empty"
    capacity = scenario.truck_capacity
    problem = Problem(
        layout,
        catalogue,
        book.history,
        router,
        loads,
        stock.name,
        opens_empty,
        stock,
        putaway_router,
        capacity,
        scenario.batch,
        scenario.batching,
    )
    lots_rng = random_stream(seed, "lots", replay)
    schedule = stock.schedule(book.history, book.future, book.launch, zoning, lots_rng)
    slots = _opening_slots(
        scenario, problem, schedule.opening, random_stream(seed, "opening", replay)
    )
    return Instance(seed, problem, book.future, schedule, slots, putaway_router, capacity)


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
