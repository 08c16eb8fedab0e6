"""What a protocol runs on: our generated orders, or a file of real ones."""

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
class Material:
    log: OrderLog | None
    quick: bool
    seeds: int | None

    def replicates(self, usual: int, quick: int) -> range:
        return range(self.seeds or (quick if self.quick else usual))


def real_book(log: OrderLog, skus: int, seed: int, seeds: int) -> OrderBook:
    """The first 80% of the orders as history, cut to the SKUs most ordered in them.

    Each replicate is tested on its own block of the later orders, so that an interval covers both
    the orders and the policies' chance.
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
    """The catalogue of the `count` most ordered SKUs, and each SKU's index in it, or EMPTY."""
    kept, index = np.sort(orders.most_ordered_first[:count]), np.full(len(catalogue), EMPTY)
    index[kept] = np.arange(len(kept))
    weights = None if catalogue.weights is None else catalogue.weights[kept]
    return Catalogue(tuple(catalogue.ids[sku] for sku in kept), weights), index


def outcome(instance: Instance, policy: str) -> Outcome:
    return play(instance, slotbench.load_policy(policy), trusted=True)
