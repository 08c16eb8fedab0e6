"""What is asked of the reader of orders, and what it gives."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from slotbench._base.arrays import IntArray
from slotbench._files.formats.table import Column
from slotbench._warehouse.orders import Catalogue, Orders


@dataclass(frozen=True)
class Asked:
    """The keywords of `read_orders` that say how a table is read."""

    order: list[str]
    sku: list[str]
    quantity: str | None
    date: str | None
    date_order: str | None
    decimal: str | None
    where: list[str]


@dataclass(frozen=True, eq=False)
class OrderLog:
    """What was read: the orders by date, or else as they stand in the file."""

    source: str
    catalogue: Catalogue  # sorted by id
    orders: Orders
    dropped: dict[str, int] = field(default_factory=dict)  # rows, by reason
    columns: dict[str, str | None] = field(default_factory=dict)  # by role; none without a header
    dates: tuple[str, str] | None = None  # the first and the last
    zones: dict[str, str] = field(default_factory=dict)  # by SKU id, from the table of SKUs
    shape: str = "lines"  # or baskets, or matrix
    rows: int = 0  # read in all, the dropped ones included
    order_dates: NDArray[np.datetime64] | None = None  # (orders,) in seconds; NaT for one without
    notes: tuple[str, ...] = ()  # sentences on how the files were read
    warnings: tuple[str, ...] = ()


def catalogue_of(skus: Column) -> tuple[Catalogue, IntArray]:
    """The SKUs in use, sorted so that an index says nothing of when one first appears."""
    used = sorted(np.flatnonzero(np.bincount(skus.codes)).tolist(), key=skus.values.__getitem__)
    index = np.zeros(len(skus.values), np.int32)
    index[used] = np.arange(len(used))
    return Catalogue(tuple(skus.values[code] for code in used)), index[skus.codes]
