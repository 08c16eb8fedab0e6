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
from slotbench._simulation.room import Room
from slotbench._simulation.schedule import PickFace, Schedule, StockRule, UnitLoad
from slotbench._warehouse.any_layout import AnyLayout
from slotbench._warehouse.layout import SomeLayout
from slotbench._warehouse.orders import Catalogue, Orders

FIRST_TRAINING_SEED = 1000  # the leaderboard uses the seeds below
OPENINGS = ("empty", "random", "stale")
_PICK_FACE = PickFace()


class _TestSeed(int):
    """A seed of any size that counts as the leaderboard's, whatever functions hand it on."""


@dataclass(frozen=True, eq=False)
class OrderBook(Value):
    """The SKUs, the orders that policies may study, and the later ones that they are scored on.

    As a scenario's orders, it is the same for every leaderboard seed. Training seeds get its
    history alone, split again, so nothing is ever trained on the test orders.
    """

    catalogue: Catalogue
    history: Orders
    future: Orders
    launch: IntArray = None  # type: ignore[assignment]  # (skus,) no earlier future order has it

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
        """The same shop on other days: each future order moves by up to a tenth of the stream."""
        count = len(self.future)
        future = self.future[np.argsort(np.arange(count) + rng.random(count) * max(count / 10, 3))]
        first_ordered = np.full(len(self.catalogue), count)
        np.minimum.at(first_ordered, future.skus, future.line_orders)
        return OrderBook(
            self.catalogue, self.history, future, np.minimum(self.launch, first_ordered)
        )


@dataclass(frozen=True, eq=False)
class Instance(Immutable):
    """Everything that one episode is made of. Policies are shown `problem` only."""

    seed: int
    problem: Problem
    future: Orders
    schedule: Schedule
    opening_slots: IntArray  # (loads,) for `schedule.opening`; EMPTY is left to the policy
    putaway_router: Router
    truck_capacity: int


@dataclass(frozen=True, eq=False)
class Scenario(Immutable):
    """A layout, a source of orders, a stock rule, routers and an opening state.

    `orders` is an `OrderBook`, or a function from a seed to one. `opening` is `empty`, `random`,
    `stale` (by turnover in the oldest tenth of the history), or a dict from SKU ids to slots; SKUs
    that the dict lacks, or has outside their zone, arrive in a first wave. Up to `batch` orders
    share a pick tour: by `arrival` the next ones, by `savings` those that save most together.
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
        """A copy with other values."""
        return dataclasses.replace(self, **changes)

    def instance(self, seed: int, *, test: bool = False) -> Instance:
        """The orders, arrivals and opening stock of one seed: the same in any process.

        With `test`, a fixed `OrderBook` gives its test orders even for a seed from 1,000 up.
        """
        seed = check_whole("seed", seed)
        return instance_of(self, self.orders(_TestSeed(seed) if test else seed), seed)


def instance_of(scenario: Scenario, book: OrderBook, seed: int, replay: int = 0) -> Instance:
    """The instance for orders already drawn. Replays from 1 up reshuffle them, at little cost."""
    if not isinstance(book, OrderBook):
        raise InputError(f"The orders of {scenario.name} must give a slotbench.OrderBook.")
    if replay:
        book = book._reshuffled(random_stream(seed, "replay", replay))
    (layout, catalogue), stock = _zoned(scenario, book.catalogue), scenario.stock
    router = names.find_router(scenario.router)
    putaway_router = names.find_router(scenario.putaway_router or router)
    for walker in (router, putaway_router):
        walker.check(layout)
    room = Room.of(layout, catalogue)
    loads, opens_empty = stock.loads(book.history, room), scenario.opening == "empty"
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
    schedule = stock.schedule(book.history, book.future, book.launch, room, lots_rng)
    slots = _opening_slots(
        scenario, problem, schedule.opening, random_stream(seed, "opening", replay)
    )
    return Instance(seed, problem, book.future, schedule, slots, putaway_router, capacity)


def _zoned(scenario: Scenario, catalogue: Catalogue) -> tuple[AnyLayout, Catalogue]:
    """A SKU without a zone has that of its opening slot. If none has a zone, there are none."""
    layout, opening = scenario.layout, scenario.opening
    if layout.zone_names == ("",):
        return layout, catalogue
    given, zones = catalogue.zones or ("",) * len(catalogue), (*layout.zone_names, "")
    if isinstance(opening, Mapping) and not all(given):
        today = {sku: zones[layout.zone[slot]] for sku, slot in opening.items()}
        given = tuple(z or today.get(sku, "") for sku, z in zip(catalogue.ids, given, strict=True))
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
