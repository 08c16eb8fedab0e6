"""Orders as flat arrays, and the catalogue of SKUs that they refer to."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from slotbench._base.arrays import (
    EMPTY,
    FloatArray,
    IntArray,
    Value,
    concatenated_ranges,
    frozen,
    offsets_of,
)
from slotbench._base.errors import InputError
from slotbench._base.limits import check_limit

_MAX_QUANTITY = np.iinfo(np.int32).max


@dataclass(frozen=True, eq=False)
class Catalogue(Value):
    """The SKUs of a warehouse. Everywhere else, a SKU is identified by its index here.

    Parameters
    ----------
    ids : sequence of str
        A distinct id for each SKU.
    weights : array-like of shape (skus,), optional
        Each SKU's weight, 0 or more, in any one unit.
    zones : sequence of str, optional
        The name of each SKU's zone, or `""` for none.

    Raises
    ------
    InputError
        If an id is repeated, `weights` or `zones` is invalid, or there are too many SKUs.
    """

    ids: tuple[str, ...]
    weights: FloatArray | None = None  # (skus,) in any one unit
    zones: tuple[str, ...] | None = None  # (skus,) each one's zone by name; empty for none

    def __post_init__(self) -> None:
        check_limit("SKUs", len(self.ids), "Study one picking area at a time.")
        self._set(ids=tuple(map(str, self.ids)))
        if len(set(self.ids)) < len(self.ids):
            raise InputError(f"SKU {Counter(self.ids).most_common(1)[0][0]!r} is listed twice.")
        if self.weights is not None:
            weights = frozen(self.weights, np.float64)
            if weights.shape != (len(self),) or not (np.isfinite(weights) & (weights >= 0)).all():
                raise InputError("weights must hold one number, 0 or more, for each SKU.")
            self._set(weights=weights)
        if self.zones is not None:
            if isinstance(self.zones, str | Mapping) or len(self.zones) != len(self):
                raise InputError("zones must list one name for each SKU.")
            self._set(zones=tuple(map(str, self.zones)))

    def __len__(self) -> int:
        return len(self.ids)

    def among(self, skus: IntArray) -> "Catalogue":
        """Return the catalogue of the SKUs with the indices `skus`, in that order.

        It has no zones, and its SKUs keep the weight classes that they have here.
        """
        weights = None if self.weights is None else self.weights[skus]
        part = Catalogue(tuple(self.ids[sku] for sku in skus), weights)
        part._set(weight_class=frozen(self.weight_class[skus]))
        return part

    @cached_property
    def weight_class(self) -> IntArray:  # (skus,)
        """Each SKU's weight tercile: 0 heavy, 1 medium, 2 light. Without weights, all are 0."""
        if self.weights is None:
            return frozen(np.zeros(len(self)), np.int64)
        cuts = np.quantile(self.weights, [1 / 3, 2 / 3])
        return frozen((self.weights[:, None] <= cuts).sum(axis=1), np.int64)


@dataclass(frozen=True, eq=False)
class Orders(Value):
    """An immutable sequence of orders in time order, stored as flat arrays of lines.

    `len(orders)` counts the orders, iterating gives the SKUs of each, and indexing with a slice or
    an array of indices gives new `Orders`. It is easiest to build with `from_baskets` or
    `from_lines`.

    Parameters
    ----------
    offsets : array-like of shape (orders + 1,)
        Order i has the lines `offsets[i]:offsets[i + 1]`, and must have at least one.
    skus : array-like of shape (lines,)
        Each line's SKU index. Within an order, these are distinct and ascending.
    quantities : array-like of shape (lines,)
        Each line's number of units, at least 1.
    n_skus : int
        The size of the catalogue.

    Raises
    ------
    InputError
        If the arrays break these rules, or there are too many lines.
    """

    offsets: IntArray  # (orders + 1,)
    skus: IntArray  # (lines,) ascending within an order
    quantities: IntArray  # (lines,) at least 1
    n_skus: int

    def __post_init__(self) -> None:
        check_limit("order lines", len(self.skus), "Use the most recent orders only.")
        offsets, skus = frozen(self.offsets, np.int64), frozen(self.skus, np.int32)
        quantities = frozen(self.quantities, np.int32)
        self._set(offsets=offsets, skus=skus, quantities=quantities, n_skus=int(self.n_skus))
        ends_match = (
            len(offsets) and offsets[0] == 0 and offsets[-1] == len(skus) == len(quantities)
        )
        if not ends_match or (np.diff(offsets) < 1).any():
            raise InputError("Order offsets must rise from 0 to the number of lines.")
        if len(skus) and (skus.min() < 0 or skus.max() >= self.n_skus or quantities.min() < 1):
            raise InputError(f"Lines need a SKU below {self.n_skus} and a quantity of 1 or more.")
        rising = skus[1:] > skus[:-1]
        rising[offsets[1:-1] - 1] = True
        if not rising.all():
            raise InputError("An order's SKUs must be distinct and ascending. Use from_lines.")

    @classmethod
    def from_lines(
        cls, order: ArrayLike, sku: ArrayLike, quantity: ArrayLike | None = None, *, n_skus: int
    ) -> "Orders":
        """Build orders from arrays with one element for each order line, in any order.

        Parameters
        ----------
        order : array-like of int
            Each line's order number. The orders are sorted by it.
        sku : array-like of int
            Each line's SKU index. Lines with the same order and SKU are added up.
        quantity : array-like of int, optional
            Each line's number of units. The default is 1.
        n_skus : int
            The size of the catalogue.

        Raises
        ------
        InputError
            If a SKU index is out of range, or a summed quantity is below 1.
        """
        skus = np.asarray(sku, np.int64)
        if not len(skus):
            return cls(np.zeros(1, np.int64), skus, skus, n_skus)
        if skus.min() < 0 or skus.max() >= n_skus:
            raise InputError(f"SKUs must be indices from 0 to {n_skus - 1}.")
        keys = np.asarray(order, np.int64) * n_skus + skus
        if quantity is None:
            keys.sort()
            amounts = np.ones(len(keys), np.int64)
        else:
            by_key = np.argsort(keys, kind="stable")
            keys, amounts = keys[by_key], np.asarray(quantity, np.int64)[by_key]
        starts = _run_starts(keys)
        amounts = np.minimum(np.add.reduceat(amounts, starts), _MAX_QUANTITY)
        orders, skus = np.divmod(keys[starts], n_skus)
        return cls(np.append(_run_starts(orders), len(skus)), skus, amounts, n_skus)

    @classmethod
    def from_baskets(cls, baskets: Iterable[Sequence[int]], *, n_skus: int) -> "Orders":
        """Build one order from each basket that is not empty. A basket is a list of SKU indices.

        A SKU that is listed twice has a quantity of two. `n_skus` is the size of the catalogue, and
        an index outside it raises `InputError`.
        """
        listed = list(baskets)
        order = np.repeat(np.arange(len(listed)), [len(basket) for basket in listed])
        return cls.from_lines(order, [sku for basket in listed for sku in basket], n_skus=n_skus)

    @classmethod
    def join(cls, parts: Sequence["Orders"]) -> "Orders":
        """Concatenate one or more sequences of orders that refer to the same catalogue."""
        return cls(
            offsets_of(np.concatenate([part.sizes for part in parts])),
            np.concatenate([part.skus for part in parts]),
            np.concatenate([part.quantities for part in parts]),
            parts[0].n_skus,
        )

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __iter__(self) -> Iterator[IntArray]:
        """Yield the SKU indices of each order."""
        for start, stop in zip(self.offsets[:-1], self.offsets[1:], strict=True):
            yield self.skus[start:stop]

    def __getitem__(self, which: slice | IntArray) -> "Orders":
        """Return a copy of the orders selected by a slice or an array of indices."""
        starts = self.offsets[:-1][which]
        sizes = self.offsets[1:][which] - starts
        contiguous = isinstance(which, slice) and which.step is None and len(starts)
        lines = (
            slice(starts[0], starts[-1] + sizes[-1])
            if contiguous
            else concatenated_ranges(starts, sizes)
        )
        return Orders(offsets_of(sizes), self.skus[lines], self.quantities[lines], self.n_skus)

    def __repr__(self) -> str:
        return f"Orders({len(self):,} orders, {len(self.skus):,} lines, {self.n_skus:,} SKUs)"

    @property
    def sizes(self) -> IntArray:  # (orders,)
        """The number of lines in each order."""
        return np.diff(self.offsets)

    @property
    def line_orders(self) -> IntArray:  # (lines,)
        """The index of the order that each line belongs to."""
        return np.repeat(np.arange(len(self)), self.sizes)

    @cached_property
    def frequency(self) -> IntArray:  # (skus,)
        """The number of orders that contain each SKU, also called its turnover."""
        return frozen(np.bincount(self.skus, minlength=self.n_skus), np.int64)

    @cached_property
    def units(self) -> IntArray:  # (skus,)
        """The total number of units ordered of each SKU."""
        return frozen(np.bincount(self.skus, self.quantities, self.n_skus), np.int64)

    @cached_property
    def most_ordered_first(self) -> IntArray:  # (skus,)
        """The SKUs, sorted by descending frequency and then by index."""
        return frozen(np.argsort(-self.frequency, kind="stable"))

    @cached_property
    def by_sku(self) -> tuple[IntArray, NDArray[np.uint32]]:
        """The inverted index `(offsets, orders)`.

        SKU s occurs in the orders `orders[offsets[s]:offsets[s + 1]]`, which are ascending.
        """
        lines = np.argsort(self.skus, kind="stable")
        return frozen(offsets_of(self.frequency)), frozen(self.line_orders[lines], np.uint32)

    def renumbered(self, new_index: IntArray, n_skus: int) -> "Orders":
        """Return the orders with their SKUs mapped to another catalogue, which has `n_skus` SKUs.

        `new_index` holds the new index of each SKU, or EMPTY to drop its lines. Orders that are
        left without a line are dropped too.
        """
        if n_skus == self.n_skus and np.array_equal(new_index, np.arange(n_skus)):
            return self
        skus = new_index[self.skus]
        stays = skus != EMPTY
        lines = self.line_orders[stays], skus[stays], self.quantities[stays]
        return Orders.from_lines(*lines, n_skus=n_skus)


def _run_starts(values: IntArray) -> IntArray:
    """Return the index at which each run of equal values starts."""
    return np.flatnonzero(np.concatenate(([True], values[1:] != values[:-1])))
