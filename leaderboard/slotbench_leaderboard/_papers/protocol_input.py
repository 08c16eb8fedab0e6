"""The input of a paper's protocol: generated orders or a file of real ones, and the run's size."""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

import slotbench
from slotbench import EMPTY, Catalogue, OrderBook, Orders
from slotbench.kit import Instance, IntArray, Outcome, play


@runtime_checkable
class OrderLog(Protocol):
    """What `slotbench.read_orders` returns."""

    @property
    def source(self) -> str: ...

    @property
    def catalogue(self) -> Catalogue: ...

    @property
    def orders(self) -> Orders: ...


@dataclass(frozen=True)
class ProtocolInput:
    """The real orders, if any; whether to make a quick run; and the number of seeds, if given."""

    log: OrderLog | None
    quick: bool
    seeds: int | None

    def replicates(self, usual: int, quick: int) -> range:
        """Return the seeds to run: as many as were asked for, or else `quick` or `usual` many."""
        return range(self.seeds or (quick if self.quick else usual))


def book_from_log(log: OrderLog, skus: int, seed: int, seeds: int) -> OrderBook:
    """Split real orders 80:20 into history and future, keeping the history's most ordered SKUs.

    Each seed is tested on its own block of the future orders, so that an interval covers the
    variation in both the orders and the policies.
    """
    cut = len(log.orders) * 4 // 5
    catalogue, index = most_ordered(log.catalogue, log.orders[:cut], skus)
    history, future = (
        part.renumbered(index, len(catalogue)) for part in (log.orders[:cut], log.orders[cut:])
    )
    return OrderBook(
        catalogue, history, future[np.array_split(np.arange(len(future)), seeds)[seed]]
    )


def most_ordered(catalogue: Catalogue, orders: Orders, count: int) -> tuple[Catalogue, IntArray]:
    """Return the catalogue of the `count` most ordered SKUs, and each SKU's index in it or EMPTY."""
    kept, index = np.sort(orders.most_ordered_first[:count]), np.full(len(catalogue), EMPTY)
    index[kept] = np.arange(len(kept))
    weights = None if catalogue.weights is None else catalogue.weights[kept]
    return Catalogue(tuple(catalogue.ids[sku] for sku in kept), weights), index


def run_policy(instance: Instance, policy: str) -> Outcome:
    return play(instance, slotbench.load_policy(policy), trusted=True)
