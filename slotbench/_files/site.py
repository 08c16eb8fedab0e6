"""A warehouse as its own files give it, and the scenario made from that."""

import logging
import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from slotbench._base.arrays import EMPTY, IntArray
from slotbench._base.errors import InputError, check_number
from slotbench._files.layout_file import read_layout
from slotbench._files.order_file import OrderLog, read_orders
from slotbench._files.sheets import Source, name_of
from slotbench._files.slotting_file import Slotting, read_slotting
from slotbench._routing.router import Router
from slotbench._simulation.scenario import OrderBook, Scenario
from slotbench._simulation.schedule import PickFace
from slotbench._warehouse.layout import Layout
from slotbench._warehouse.orders import Catalogue, Orders

LayoutLike = str | os.PathLike[str] | Layout
OrdersLike: TypeAlias = Source | OrderLog

_PERIODS = 30  # the test orders are cut into this many days
_log = logging.getLogger("slotbench")


@dataclass(frozen=True, eq=False)
class Site:
    """The SKUs that have a slot, or can be given one, and their orders."""

    layout: Layout
    catalogue: Catalogue
    history: Orders
    held_out: Orders
    current: Slotting | None
    left_out: tuple[str, ...]  # ordered SKUs that have none, the most ordered first
    left_out_lines: int

    @property
    def scored(self) -> Orders:
        """The orders that a saving is stated on."""
        return self.held_out if len(self.held_out) else self.history

    def current_slots(self) -> IntArray:
        """(skus,) where each is today, or EMPTY."""
        slots = self.current.slots if self.current else {}
        return np.array([slots.get(sku, EMPTY) for sku in self.catalogue.ids])


def as_log(orders: OrdersLike, reading: dict[str, Any]) -> OrderLog:
    return orders if isinstance(orders, OrderLog) else read_orders(orders, **reading)


def open_site(
    orders: OrdersLike,
    layout: LayoutLike | None,
    current: Source | None,
    holdout: float,
    reading: dict[str, Any],
    *,
    add_skus: bool,
) -> Site:
    """With `add_skus`, ordered SKUs that `current` lacks are kept as far as there are free slots."""
    check_number("holdout", holdout, 0, 0.99)
    floor = None if layout is None else read_layout(layout)
    log = as_log(orders, reading)
    today = None if current is None else read_slotting(current, floor, reading.get("encoding"))
    if floor is None:
        floor = today.layout if today else fitted_layout(len(log.catalogue))
        _log.info(
            "Layout (%s): aisles = %d, positions = %d, levels = %d; %s slots.",
            "inferred" if today else "made to fit",
            floor.aisles,
            floor.positions,
            floor.levels,
            f"{floor.n_slots:,}",
        )
    cut = len(log.orders) - (max(round(holdout * len(log.orders)), 1) if holdout else 0)
    history, held_out = log.orders[:cut], log.orders[cut:]
    if not len(history):
        raise InputError(f"{log.source} has too few orders to hold some out. Give more orders.")

    placed = today.slots if today else {}
    ids = log.catalogue.ids
    if today is not None and current is not None and not placed.keys() & set(ids):
        raise InputError(
            f"{name_of(current)} has none of the ordered SKUs: it has {next(iter(placed))!r}, and "
            f"the orders have {ids[0]!r}. Write the ids alike in both."
        )
    waiting = [sku for sku in history.most_ordered_first.tolist() if ids[sku] not in placed]
    room = floor.n_slots - len(placed) if add_skus or not today else 0
    left_out = waiting[room:]
    catalogue, renumbered = _catalogue(log.catalogue, {*placed, *(ids[s] for s in waiting[:room])})
    lines = int(log.orders.frequency[left_out].sum())
    if left_out:
        why = (
            f"are not in {name_of(current)}"
            if current is not None
            else f"do not fit the {floor.n_slots:,} slots"
        )
        _log.warning(
            "%s ordered SKUs %s, such as %r. Their %s lines (%.1f%%) are left out.",
            f"{len(left_out):,}",
            why,
            ids[left_out[0]],
            f"{lines:,}",
            100 * lines / len(log.orders.skus),
        )
    parts = (part.renumbered(renumbered, len(catalogue)) for part in (history, held_out))
    return Site(
        floor, catalogue, next(parts), next(parts), today, tuple(ids[s] for s in left_out), lines
    )


def _catalogue(ordered: Catalogue, wanted: set[str]) -> tuple[Catalogue, IntArray]:
    """The catalogue of `wanted`, and the index in it of each ordered SKU, or EMPTY."""
    index = {sku: i for i, sku in enumerate(sorted(wanted))}
    renumbered = np.array([index.get(sku, EMPTY) for sku in ordered.ids])
    weights = None
    if ordered.weights is not None:
        weights = np.full(len(index), np.median(ordered.weights))
        weights[renumbered[renumbered != EMPTY]] = ordered.weights[renumbered != EMPTY]
    return Catalogue(tuple(index), weights), renumbered


def fitted_layout(n_skus: int) -> Layout:
    """One block with 2% of the slots to spare, and about twice as many positions as aisles."""
    slots = math.ceil(n_skus * 1.02) + 1
    aisles = math.ceil(math.sqrt(slots / 4))
    return Layout(aisles, math.ceil(slots / (2 * aisles)))


def scenario_from_orders(
    orders: OrdersLike,
    *,
    layout: LayoutLike | None = None,
    router: str | Router = "s-shape",
    holdout: float = 0.2,
    current: Source | None = None,
    **reading: Any,
) -> Scenario:
    """Earlier orders as the history and the latest `holdout` of them as the test.

    Stock is pick-face, and the warehouse opens empty or as in `current`. `reading` is for
    `read_orders`.
    """
    check_number("holdout", holdout, 0.001, 0.99)
    site = open_site(orders, layout, current, holdout, reading, add_skus=True)
    source = orders.source if isinstance(orders, OrderLog) else orders
    return Scenario(
        Path(source).resolve().name if isinstance(source, str | os.PathLike) else "orders",
        site.layout,
        OrderBook(site.catalogue, site.history, site.held_out),
        PickFace(period=max(math.ceil(len(site.held_out) / _PERIODS), 1)),
        router,
        opening=site.current.slots if site.current else "empty",
    )
