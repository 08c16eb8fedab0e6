"""A log of stock movements as flat arrays, with one entry for each load received or issued."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from slotbench._base.arrays import EMPTY, BoolArray, FloatArray, IntArray, Value, frozen, offsets_of
from slotbench._base.errors import InputError
from slotbench._base.kernel import kernel
from slotbench._base.limits import check_limit
from slotbench._warehouse.orders import Orders

RECEIPT, ISSUE = 1, -1


@dataclass(frozen=True, eq=False)
class Movements(Value):
    """An immutable log of receipts and issues in time order, and the stock at its start.

    An entry of several loads is stored as that many entries of one, so `len(movements)` counts the
    loads moved and every stored value of `loads` is 1 or -1. A slice gives new `Movements`, whose
    `opening` is the stock at that point.

    Parameters
    ----------
    times : array-like of shape (entries,)
        Seconds, which never decrease. Dates are counted from 1970-01-01.
    skus : array-like of shape (entries,)
        SKU indices.
    loads : array-like of shape (entries,)
        The whole number of loads: positive for a receipt, and negative for an issue.
    opening : array-like of shape (skus,)
        The loads of each SKU before the first entry.

    Raises
    ------
    InputError
        If the arrays break these rules, or an issue finds no stock.
    """

    times: FloatArray  # (movements,)
    skus: IntArray  # (movements,)
    loads: IntArray  # (movements,) RECEIPT or ISSUE
    opening: IntArray  # (skus,)

    def __post_init__(self) -> None:
        times = np.asarray(self.times, np.float64)
        skus, loads, opening = (
            _whole(name, getattr(self, name)) for name in ("skus", "loads", "opening")
        )
        if not times.shape == skus.shape == loads.shape:
            raise InputError("times, skus and loads must have one value for each entry.")
        if not np.isfinite(times).all() or (times[1:] < times[:-1]).any():
            raise InputError("The times of movements must be numbers that never decrease.")
        if len(skus) and not 0 <= skus.min() <= skus.max() < len(opening):
            raise InputError(f"SKUs must be indices from 0 to {len(opening) - 1}, as in opening.")
        if (opening < 0).any():
            raise InputError("The opening stock of a SKU cannot be negative.")
        counts = np.abs(loads)
        total = counts.sum(dtype=float) + opening.sum(dtype=float)
        check_limit("loads moved", total, "Count pallets, not units, or use a shorter log.")
        if (short := first_shortage(skus, loads, opening)) != EMPTY:
            raise InputError(
                f"Entry {short:,} issues more of SKU {skus[short]} than is in stock. Give it more "
                "opening stock."
            )
        if (counts != 1).any():
            times, skus = np.repeat(times, counts), np.repeat(skus, counts)
            loads = np.repeat(np.sign(loads), counts)
        self._set(times=frozen(times), skus=frozen(skus, np.int32))
        self._set(loads=frozen(loads, np.int8), opening=frozen(opening))

    @staticmethod
    def from_least_stock(
        times: ArrayLike, skus: ArrayLike, loads: ArrayLike, n_skus: int
    ) -> "Movements":
        """Return the log of `n_skus` SKUs that opens with the least stock that supplies every issue."""
        skus, loads = _whole("skus", skus), _whole("loads", loads)
        return Movements(np.asarray(times), skus, loads, _least_stock(skus, loads, n_skus))

    @staticmethod
    def from_issues(times: ArrayLike, skus: ArrayLike, n_skus: int) -> "Movements":
        """Return a log of issues alone, each of one load. It opens with the loads that they take."""
        return Movements.from_least_stock(times, skus, np.full(np.shape(skus), ISSUE), n_skus)

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, which: slice) -> "Movements":
        """Return a stretch of the log."""
        start, stop, step = which.indices(len(self))
        if step != 1:
            raise InputError("A slice of movements cannot skip entries.")
        part = slice(start, stop)
        return Movements(self.times[part], self.skus[part], self.loads[part], self._stock_at(start))

    def __repr__(self) -> str:
        issues = len(self.issues)
        return (
            f"Movements({len(self) - issues:,} receipts, {issues:,} issues, "
            f"{len(self.opening):,} SKUs)"
        )

    def followed_by(self, later: "Movements") -> "Movements":
        """Return this log, with its opening stock, followed by a later one such as `state.moved`."""
        times, skus = np.append(self.times, later.times), np.append(self.skus, later.skus)
        return Movements(times, skus, np.append(self.loads, later.loads), self.opening)

    def _stock_at(self, index: int) -> IntArray:
        change = np.bincount(self.skus[:index], self.loads[:index], len(self.opening))
        return self.opening + change.astype(np.int64)

    @cached_property
    def closing(self) -> IntArray:  # (skus,)
        """The loads of each SKU after the last entry."""
        return frozen(self._stock_at(len(self)))

    @cached_property
    def mean_stock(self) -> FloatArray:  # (skus,)
        """Each SKU's loads in stock, averaged over the start and the moment after each entry."""
        remaining = np.arange(len(self), 0, -1) / (len(self) + 1)
        added = np.bincount(self.skus, self.loads * remaining, len(self.opening))
        return frozen(np.maximum(self.opening + added, 0))

    @cached_property
    def issues(self) -> Orders:
        """The issues as orders, each of one line and one load."""
        skus = self.skus[self.loads == ISSUE]
        return Orders(np.arange(len(skus) + 1), skus, np.ones_like(skus), len(self.opening))

    def wave_starts(self, hours: float | None = None) -> BoolArray:
        """Return a mask of the entries that start a wave.

        A wave is receipts with no issue between them, which span at most `hours` if that is given.
        """
        seconds = np.inf if hours is None else 3600.0 * hours
        return _wave_starts(self.times, self.loads, seconds)

    def departures(self, opening_skus: IntArray | None = None) -> IntArray:
        """Match each load to the issue that takes it, first in, first out.

        Parameters
        ----------
        opening_skus : ndarray of int, optional
            The SKU of each load of the opening stock. By default they are listed by ascending SKU.

        Returns
        -------
        ndarray of int
            For each opening load and then each receipt, the index of its order in `issues`. A load
            that is still in stock at the end has `len(issues)`.
        """
        if opening_skus is None:
            opening_skus = np.repeat(np.arange(len(self.opening)), self.opening)
        skus = np.concatenate((opening_skus, self.skus[self.loads == RECEIPT]))
        offsets, issues = self.issues.by_sku
        by_sku = np.argsort(skus, kind="stable")
        first_load = offsets_of(np.bincount(skus, minlength=len(self.opening)))
        nth_issue = np.arange(len(skus)) + (offsets - first_load)[skus[by_sku]]
        leaves = nth_issue < offsets[skus[by_sku] + 1]
        departures = np.full(len(skus), len(self.issues))
        departures[by_sku[leaves]] = issues[nth_issue[leaves]]
        return departures


def _whole(name: str, values: object) -> IntArray:
    array = np.asarray(values)
    exact = array.dtype.kind == "f" and (np.abs(array) < 2**53).all() and (array % 1 == 0).all()
    if array.ndim != 1 or not (array.dtype.kind in "iu" or exact):
        raise InputError(f"{name} must be a list of whole numbers.")
    return array.astype(np.int64)


@kernel
def _least_stock(skus: IntArray, loads: IntArray, n_skus: int) -> IntArray:
    change, least = np.zeros(n_skus, np.int64), np.zeros(n_skus, np.int64)
    for entry in range(len(skus)):
        sku = skus[entry]
        change[sku] += loads[entry]
        least[sku] = max(least[sku], -change[sku])
    return least


@kernel
def _wave_starts(times: FloatArray, loads: IntArray, seconds: float) -> BoolArray:
    starts, began = np.zeros(len(times), np.bool_), 0.0
    for i in range(len(times)):
        if loads[i] == RECEIPT and (i == 0 or loads[i - 1] == ISSUE or times[i] - began > seconds):
            starts[i], began = True, times[i]
    return starts


@kernel
def first_shortage(skus: IntArray, loads: IntArray, opening: IntArray) -> int:
    """Return the index of the first entry that leaves its SKU with negative stock, or EMPTY."""
    stock = opening.copy()
    for entry in range(len(skus)):
        stock[skus[entry]] += loads[entry]
        if stock[skus[entry]] < 0:
            return entry
    return EMPTY
