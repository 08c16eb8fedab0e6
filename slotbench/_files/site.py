"""A warehouse as its own files give it, and the scenario made from that."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from slotbench._base.arrays import EMPTY, IntArray, offsets_of
from slotbench._base.errors import InputError, check_number
from slotbench._files.layout_file import LayoutLike, described, read_layout
from slotbench._files.notes import tell, warn
from slotbench._files.order_file import OrderLog, read_orders
from slotbench._files.sheets import Source, name_of
from slotbench._files.sku_zones import with_room, zones_of
from slotbench._files.slotting_file import LOCATING, Slotting, read_slotting
from slotbench._routing.router import Router
from slotbench._simulation.scenario import OrderBook, Scenario
from slotbench._simulation.schedule import PickFace
from slotbench._warehouse.any_layout import AnyLayout
from slotbench._warehouse.layout import Layout
from slotbench._warehouse.orders import Catalogue, Orders
from slotbench._warehouse.zones import Zone, numbered

OrdersLike: TypeAlias = Source | OrderLog

_PERIODS = 30  # the test orders are cut into this many days


@dataclass(frozen=True, eq=False)
class Site:
    """The SKUs that have a slot, or can be given one, and their orders."""

    layout: AnyLayout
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
    if isinstance(orders, OrderLog):
        return orders
    return read_orders(
        orders, **{key: value for key, value in reading.items() if key not in LOCATING}
    )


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
    today = _read_today(current, floor, log, reading)
    given = {} if (reading.get("zone_column") or "").lower() == "none" else log.zones
    floor = today.layout if today else floor or fitted_layout(log.catalogue.ids, given)
    if layout is None and not floor.names:
        tell(f"Layout ({'inferred' if today else 'made to fit'}): {described(floor)}.")
    cut = len(log.orders) - (max(round(holdout * len(log.orders)), 1) if holdout else 0)
    history, held_out = log.orders[:cut], log.orders[cut:]
    if not len(history):
        raise InputError(f"{log.source} has too few orders to hold some out. Give more orders.")

    ids, placed = log.catalogue.ids, today.slots if today else {}
    floor, zones = zones_of(floor, placed, given)
    waiting = [sku for sku in history.most_ordered_first.tolist() if ids[sku] not in placed]
    kept = set(
        with_room(floor, placed, [ids[sku] for sku in waiting], zones)
        if add_skus or not today
        else ()
    )
    left_out = [sku for sku in waiting if ids[sku] not in kept]
    catalogue, renumbered = _catalogue(log.catalogue, {*placed, *kept}, zones)
    lines = int(log.orders.frequency[left_out].sum())
    if left_out:
        why = f"do not fit the {(floor.zone < len(floor.zone_names)).sum():,} slots"
        if current is not None or zones:
            why = "have no zone" if current is None else f"are not in {name_of(current)}"
        warn(
            f"{len(left_out):,} ordered SKUs {why}, such as {ids[left_out[0]]!r}. Their {lines:,} "
            f"lines ({lines / len(log.orders.skus):.1%}) are left out."
        )
    parts = (part.renumbered(renumbered, len(catalogue)) for part in (history, held_out))
    return Site(
        floor, catalogue, next(parts), next(parts), today, tuple(ids[s] for s in left_out), lines
    )


def _read_today(
    current: Source | None, layout: AnyLayout | None, log: OrderLog, reading: dict[str, Any]
) -> Slotting | None:
    if current is None:
        for key in filter(reading.get, LOCATING):
            raise InputError(
                f"--{key.replace('_', '-')} is for a slotting. Give one with --current."
            )
        return None
    settings = {key: reading.get(key) for key in (*LOCATING, "encoding", "zone_column")}
    today, ids = read_slotting(current, layout, **settings), log.catalogue.ids
    if not today.slots.keys() & set(ids):
        raise InputError(
            f"{name_of(current)} has none of the ordered SKUs: it has {next(iter(today.slots))!r}, "
            f"and the orders have {ids[0]!r}. Write the ids alike in both."
        )
    return today


def _catalogue(
    ordered: Catalogue, wanted: set[str], zones: Mapping[str, str]
) -> tuple[Catalogue, IntArray]:
    """The catalogue of `wanted`, and the index in it of each ordered SKU, or EMPTY."""
    index = {sku: i for i, sku in enumerate(sorted(wanted))}
    renumbered = np.array([index.get(sku, EMPTY) for sku in ordered.ids])
    weights = None
    if ordered.weights is not None:
        weights = np.full(len(index), np.median(ordered.weights))
        weights[renumbered[renumbered != EMPTY]] = ordered.weights[renumbered != EMPTY]
    return Catalogue(
        tuple(index), weights, tuple(zones.get(sku, "") for sku in index) if zones else None
    ), renumbered


def fitted_layout(skus: Sequence[str], zones: Mapping[str, str]) -> Layout:
    """One block with 2% of the slots to spare, and about twice as many positions as aisles.

    Each zone has aisles of its own.
    """
    slots = math.ceil(len(skus) * 1.02) + 1
    positions = math.ceil(slots / (2 * math.ceil(math.sqrt(slots / 4))))
    if not zones:
        return Layout(math.ceil(math.sqrt(slots / 4)), positions)
    names, zone = numbered([zones.get(sku, "") for sku in skus], len(skus))
    ends = offsets_of(np.ceil(np.bincount(zone) * 1.02 / (2 * positions)).astype(int)).tolist()
    rules = [
        Zone(name, tuple(range(a + 1, b + 1)))
        for name, (a, b) in zip(names, pairwise(ends), strict=True)
    ]
    return Layout(ends[-1], positions, zones=rules)


def scenario_from_orders(
    orders: OrdersLike,
    *,
    layout: LayoutLike | None = None,
    router: str | Router | None = None,
    holdout: float = 0.2,
    current: Source | None = None,
    **reading: Any,
) -> Scenario:
    """Earlier orders as the history and the latest `holdout` of them as the test.

    Stock is pick-face, and the warehouse opens empty or as in `current`. `reading` is for
    `read_orders`, and for the slotting: `location_column`, `location_pattern` and `numbering`.
    """
    check_number("holdout", holdout, 0.001, 0.99)
    site = open_site(orders, layout, current, holdout, reading, add_skus=True)
    source = orders.source if isinstance(orders, OrderLog) else orders
    return Scenario(
        Path(source).resolve().name if isinstance(source, str | os.PathLike) else "orders",
        site.layout,
        OrderBook(site.catalogue, site.history, site.held_out),
        PickFace(period=max(math.ceil(len(site.held_out) / _PERIODS), 1)),
        router or site.layout.default_router,
        opening=site.current.slots if site.current else "empty",
    )
