"""The orders or movements of an instance, split into the history and the test."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from slotbench._base.arrays import IntArray, Value, frozen, random_stream
from slotbench._base.errors import InputError, check_whole
from slotbench._warehouse.movements import ISSUE, Movements
from slotbench._warehouse.orders import Catalogue, Orders

FIRST_TRAINING_SEED = 1000  # the lowest training seed; the leaderboard's test seeds are below it
_EARLIEST_WINDOW = 0.15  # the share of a log's history that always precedes a training episode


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


@dataclass(frozen=True, eq=False, init=False)
class MovementBook(OrderBook):
    """A log of movements, split into the history and the test, for a scenario with `Recorded` stock.

    It is an `OrderBook` whose orders are the issues. Every test seed gets the book itself. A training
    seed gets a window of the history as its test: half as long as the history, and starting from 15%
    to 50% of the way through, by the seed.

    Parameters
    ----------
    catalogue : Catalogue
        The SKUs.
    movements : Movements
        The whole log.
    first_test : int
        The index in `movements` of the first load of the test.
    site_slots : array-like of shape (len(movements),), optional
        The slot that the site itself used for each load moved, or EMPTY. No policy sees these.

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
        super().__init__(catalogue, past.issues, test.issues)

    movements: Movements = None  # type: ignore[assignment]
    first_test: int = 0
    site_slots: IntArray | None = None
    past: Movements = None  # type: ignore[assignment]
    test: Movements = None  # type: ignore[assignment]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.catalogue, self.movements, self.first_test, self.site_slots)

    def __call__(self, seed: int) -> "MovementBook":
        if seed < FIRST_TRAINING_SEED or isinstance(seed, _TestSeed):
            return self
        issues, length = np.flatnonzero(self.past.loads == ISSUE), len(self.past)
        if not len(issues):
            raise InputError("The history has no issues to train on. Hold out less of the log.")
        start = int(random_stream(seed, "window").uniform(_EARLIEST_WINDOW, 0.5) * length)
        start = min(start, issues[-1])  # this and the next line keep an issue in the window
        end = max(start + (length + 1) // 2, issues[np.searchsorted(issues, start)] + 1)
        return MovementBook(self.catalogue, self.past[:end], start)

    def _reshuffled(self, rng: np.random.Generator) -> "MovementBook":
        """Return the book itself, since an issue cannot be moved ahead of its receipt."""
        return self
