"""The orders or movements of an instance, split into the history and the test."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from slotbench._base.arrays import IntArray, Value, frozen, random_stream
from slotbench._base.errors import InputError, check_whole
from slotbench._warehouse.movements import ISSUE, Movements
from slotbench._warehouse.orders import Catalogue, Orders

FIRST_TRAINING_SEED = 1000  # the lowest training seed; the leaderboard's test seeds are below it
_EARLIEST_WINDOW = 0.15  # the share of the training part of a log that always precedes an episode
_TOO_SHORT = (
    "The history is too short to split for training and validation. Give more orders or movements, "
    "or lower --holdout."
)


class _TestSeed(int):
    """A seed that is marked as a test seed whatever its value. The mark survives being passed on."""


def is_test_seed(seed: int) -> bool:
    """Return whether a source of orders should give its held-back test orders for this seed.

    That is so for seeds below 1,000, and for any seed of an instance built with `test=True`, as
    those of the leaderboard are. Pass `seed` exactly as the source received it, since arithmetic on
    it removes the mark of a test seed.
    """
    return seed < FIRST_TRAINING_SEED or isinstance(seed, _TestSeed)


@dataclass(frozen=True, eq=False)
class OrderBook(Value):
    """The SKUs, the past orders that policies may study, and the future ones that score them.

    An order book can be a scenario's `orders`, since calling it with a seed returns an order book.
    Every test seed gets the book itself. The last quarter of the history is kept for validation, and
    a training seed gets the rest, split 3:1 into a new history and future.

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
        return self if is_test_seed(seed) else self._validation._for_training(seed)

    @cached_property
    def _validation(self) -> "OrderBook":
        """A book of the history alone, whose last quarter is the test."""
        if not len(self.history):
            raise InputError(_TOO_SHORT)
        cut = len(self.history) * 3 // 4
        return OrderBook(self.catalogue, self.history[:cut], self.history[cut:])

    def _for_training(self, seed: int) -> "OrderBook":
        """Return a book of the history alone, for a training episode."""
        return self._validation

    def _reshuffled(self, rng: np.random.Generator) -> "OrderBook":
        """Return a copy with the future orders shuffled locally, by up to about a tenth of their number."""
        count = len(self.future)
        future = self.future[np.argsort(np.arange(count) + rng.random(count) * max(count / 10, 3))]
        first_ordered = np.full(len(self.catalogue), count)
        np.minimum.at(first_ordered, future.skus, future.line_orders)
        return OrderBook(
            self.catalogue, self.history, future, np.minimum(self.launch, first_ordered)
        )


@dataclass(frozen=True, eq=False, init=False)
class MovementBook(OrderBook):
    """A log of movements, split into the history and the test, for a scenario with `Recorded` stock.

    It is an `OrderBook` whose orders are the issues. Every test seed gets the book itself. The last
    quarter of the history is kept for validation. A training seed gets a window of the rest as its
    test: half as long as that rest, and starting from 15% to 50% of the way through, by the seed.

    Parameters
    ----------
    catalogue : Catalogue
        The SKUs.
    movements : Movements
        The whole log.
    first_test : int
        The index in `movements` of the first load of the test.
    site_slots : array-like of shape (len(movements),), optional
        The slot that the site itself used for each load moved, or EMPTY. A policy sees only where
        they put the stock of an inherited opening.
    opening_known : bool, default True
        False says that the opening stock was worked out from the issues, those of the test
        included. Training and validation then work it out again, from their own part of the log.

    Attributes
    ----------
    past, test : Movements
        The log before `first_test`, and from it on.

    Raises
    ------
    InputError
        If the arguments disagree in size, or the test has no issue.
    """

    def __init__(
        self,
        catalogue: Catalogue,
        movements: Movements,
        first_test: int,
        site_slots: ArrayLike | None = None,
        opening_known: bool = True,
    ) -> None:
        first_test = check_whole("first_test", first_test, 0, len(movements))
        if len(movements.opening) != len(catalogue):
            raise InputError("The catalogue and the movements must have the same SKUs.")
        if site_slots is not None and np.shape(site_slots) != (len(movements),):
            raise InputError("site_slots must have a slot or EMPTY for each load moved.")
        past, test = movements[:first_test], movements[first_test:]
        if not len(test.issues):
            raise InputError("There are no issues to test on. Hold out more of the log.")
        self._set(movements=movements, first_test=first_test, past=past, test=test)
        self._set(site_slots=None if site_slots is None else frozen(site_slots, np.int64))
        self._set(opening_known=opening_known)
        super().__init__(catalogue, past.issues, test.issues)

    movements: Movements = None  # type: ignore[assignment]
    first_test: int = 0
    site_slots: IntArray | None = None
    opening_known: bool = True
    past: Movements = None  # type: ignore[assignment]
    test: Movements = None  # type: ignore[assignment]

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = self.movements, self.first_test, self.site_slots, self.opening_known
        return type(self), (self.catalogue, *arguments)

    @cached_property
    def _validation(self) -> "MovementBook":
        return self._stretch(len(self.past) * 3 // 4, len(self.past))

    def _for_training(self, seed: int) -> "MovementBook":
        length = len(self.past)
        start = int(random_stream(seed, "window").uniform(_EARLIEST_WINDOW, 0.5) * length)
        return self._stretch(start, start + (length + 1) // 2)

    def _stretch(self, start: int, end: int) -> "MovementBook":
        """Return a book whose test is this stretch of the history, widened to hold an issue."""
        issues = np.flatnonzero(self.past.loads == ISSUE)
        if not len(issues):
            raise InputError(_TOO_SHORT)
        start = min(start, issues[-1])
        end = max(end, issues[np.searchsorted(issues, start)] + 1)
        log, slots = self.past[:end], None if self.site_slots is None else self.site_slots[:end]
        if not self.opening_known:
            log = Movements.from_least_stock(log.times, log.skus, log.loads, len(log.opening))
        return MovementBook(self.catalogue, log, start, slots, self.opening_known)

    def _reshuffled(self, rng: np.random.Generator) -> "MovementBook":
        """Return the book itself, since an issue cannot be moved ahead of its receipt."""
        return self


@dataclass(frozen=True, eq=False)
class _Split:
    """The training or the validation part of a source of orders that has only one book."""

    orders: Callable[[int], OrderBook]
    validation: bool

    def __call__(self, seed: int) -> OrderBook:
        book = self.orders if isinstance(self.orders, OrderBook) else self.orders(seed)
        return book._validation if self.validation else book(seed)


def training_orders(orders: Callable[[int], OrderBook]) -> Callable[[int], OrderBook]:
    """Return the orders of `Scenario.for_training`."""
    return (
        orders if isinstance(orders, OrderBook) or not _is_fixed(orders) else _Split(orders, False)
    )


def validation_orders(orders: Callable[[int], OrderBook]) -> Callable[[int], OrderBook]:
    """Return the orders of `Scenario.for_validation`."""
    if isinstance(orders, _Split) and not orders.validation:
        orders = orders.orders
    return _Split(orders, True) if _is_fixed(orders) else orders


# The latest functions that were found to depend on their seed. Each env of a vector env asks again.
_seeded: deque[object] = deque(maxlen=32)


def _is_fixed(orders: Callable[[int], OrderBook]) -> bool:
    """Return whether there is one set of test orders. A function that reads a file may ignore its seed."""
    if isinstance(orders, OrderBook):
        return True
    if any(orders is known for known in _seeded):
        return False
    book, other = orders(FIRST_TRAINING_SEED), orders(FIRST_TRAINING_SEED + 1)
    if isinstance(book, OrderBook):
        ours, theirs = book.future, other.future
        if np.array_equal(ours.offsets, theirs.offsets) and np.array_equal(ours.skus, theirs.skus):
            return True
    _seeded.append(orders)
    return False
