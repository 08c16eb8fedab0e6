"""A warehouse as its own files give it, and the scenario made from that."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from slotbench._base.arrays import EMPTY, BoolArray, FloatArray, IntArray, offsets_of
from slotbench._base.errors import InputError, check_number
from slotbench._files.columns.roles import as_names
from slotbench._files.columns.sample import KnownSkus
from slotbench._files.formats.sheets import Source, name_of
from slotbench._files.locations.layout_file import LayoutLike, described, is_guess, read_layout
from slotbench._files.locations.rack_labels import with_codes
from slotbench._files.locations.sku_zones import with_room, zones_of
from slotbench._files.locations.slotting_file import SLOTTING_KEYWORDS, Slotting, read_slotting
from slotbench._files.messages import inform, warn
from slotbench._files.orders.order_file import OrderLog, read_orders
from slotbench._files.orders.tours import by_tour
from slotbench._routing.router import Router
from slotbench._simulation.books import OrderBook
from slotbench._simulation.scenario import Scenario
from slotbench._simulation.schedule import PickFace
from slotbench._warehouse.any_layout import AnyLayout
from slotbench._warehouse.capacity import Capacity
from slotbench._warehouse.layout import Layout
from slotbench._warehouse.orders import Catalogue, Orders
from slotbench._warehouse.zones import Zone, number_zones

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
    log: OrderLog  # as read
    days: NDArray[np.datetime64]  # of the history's orders, then of those held out; NaT for none
    layout_from: str  # given; or else guessed from coordinates, from labels or from the orders
    saved_layout: AnyLayout  # means the same as `layout` when passed back with the same files
    quantity: FloatArray | None  # (skus,) on hand in each one's pick face; NaN if unknown
    capacity: Capacity | None  # None without limits of weight or volume
    restrictions: dict[str, Any]  # applied, not_applied and broken_today, ready for JSON
    tours: IntArray | None  # like `days`, the recorded tour of each order; -1 for none

    @property
    def scored(self) -> Orders:
        """The orders that a saving is stated on."""
        return self.held_out if len(self.held_out) else self.history

    def current_slots(self) -> IntArray:
        """Return each SKU's slot today, or EMPTY."""
        slots = self.current.slots if self.current else {}
        return np.array([slots.get(sku, EMPTY) for sku in self.catalogue.ids])


def as_log(orders: OrdersLike, reading: dict[str, Any]) -> OrderLog:
    """Read the orders with the keywords that concern them, unless they have been read."""
    if isinstance(orders, OrderLog):
        return orders
    others = *SLOTTING_KEYWORDS, "layout_column"
    given = {key: value for key, value in reading.items() if value is not None}
    return read_orders(orders, **{key: given[key] for key in given if key not in others})


def open_site(
    orders: OrdersLike,
    layout: LayoutLike | None,
    current: Source | None,
    holdout: float,
    reading: dict[str, Any],
    *,
    add_skus: bool,
    whole_tours: bool = False,
) -> Site:
    """Read a site's files, and split its orders into the history and those held out.

    With `add_skus`, or without `current`, every ordered SKU is kept as far as there are free slots.
    Otherwise the SKUs are those of `current`, and the orders held out have no say in the catalogue.
    With `whole_tours`, no recorded tour has orders both in the history and among those held out.
    """
    check_number("holdout", holdout, 0, 0.99)
    columns = reading.get("layout_column")
    if columns and layout is None:
        raise InputError("--layout-column is for a layout's table. Give one with --layout.")
    floor = None if layout is None else read_layout(layout, layout_column=columns)
    log = as_log(orders, reading)
    today = _read_today(current, floor, log, reading)
    given = {} if str(reading.get("zone_column") or "").lower() == "none" else log.zones
    cut = len(log.orders) - (max(round(holdout * len(log.orders)), 1) if holdout else 0)
    if whole_tours:
        log, cut = by_tour(log, cut)
    history, held_out = log.orders[:cut], log.orders[cut:]
    if not len(history):
        raise InputError(f"{log.source} has too few orders to hold some out. Give more orders.")

    ids, placed = log.catalogue.ids, today.slots if today else {}
    adding = add_skus or not today
    known = (history.frequency > 0) | adding
    floor = today.layout if today else floor
    floor = floor or fitted_layout(ids, given)
    floor, zones = zones_of(floor, placed, given)
    if layout is None and isinstance(floor, Layout) and not floor.names:
        if today and not add_skus:  # the building may lack the slots that the labels leave open
            floor = with_codes(floor, {slot: today.codes.get(slot, "") for slot in today.listed})
        inform(f"Layout ({'inferred' if today else 'made to fit'}): {described(floor)}.")
    waiting = [sku for sku in history.most_ordered_first.tolist() if ids[sku] not in placed]
    kept = set(with_room(floor, placed, [ids[sku] for sku in waiting] if adding else [], zones))
    left_out = [sku for sku in waiting if ids[sku] not in kept]
    if current is not None:
        _warn_left_out(log, left_out, f"are not in {name_of(current)}")
    else:
        slots = (floor.zone < len(floor.zone_names)).sum()
        why = "have no zone" if zones else f"do not fit the {slots:,} slots"
        _warn_left_out(log, left_out, why)
    catalogue, renumbered = _catalogue(log.catalogue, known, {*placed, *kept}, zones)
    picked = np.logical_or.reduceat(renumbered[log.orders.skus] != EMPTY, log.orders.offsets[:-1])
    dates = np.full(len(log.orders), "NaT") if log.order_dates is None else log.order_dates
    reserves = today.reserves if today else {}
    return Site(
        floor,
        catalogue,
        history.renumbered(renumbered, len(catalogue)),
        held_out.renumbered(renumbered, len(catalogue)),
        today,
        tuple(ids[sku] for sku in left_out),
        int(log.orders.frequency[left_out].sum()),
        log,
        dates[picked].astype("datetime64[D]"),
        _layout_from(layout, today),
        floor.replace(blocked=[slot for slot in floor.blocked if slot not in reserves]),
        None,
        None,
        {"applied": [], "not_applied": [], "broken_today": 0},
        None if log.order_tours is None else log.order_tours[picked],
    )


def _warn_left_out(log: OrderLog, skus: list[int], why: str) -> None:
    if skus:
        lines = int(log.orders.frequency[skus].sum())
        warn(
            f"{len(skus):,} ordered SKUs {why}, such as {log.catalogue.ids[skus[0]]!r}. Their "
            f"{lines:,} lines ({lines / len(log.orders.skus):.1%}) are left out."
        )


def _layout_from(layout: LayoutLike | None, today: Slotting | None) -> str:
    if layout is None:
        return "orders" if today is None else "coordinates" if today.from_coordinates else "labels"
    if isinstance(layout, AnyLayout):
        return "given"
    return "coordinates" if isinstance(layout, pd.DataFrame) or is_guess(Path(layout)) else "given"


def _read_today(
    current: Source | None, layout: AnyLayout | None, log: OrderLog, reading: dict[str, Any]
) -> Slotting | None:
    if current is None:
        for key in filter(reading.get, SLOTTING_KEYWORDS):
            raise InputError(
                f"--{key.replace('_', '-')} is for a slotting. Give one with --current."
            )
        return None
    settings = {key: reading.get(key) for key in (*SLOTTING_KEYWORDS, "encoding", "zone_column")}
    ids = log.catalogue.ids
    known = KnownSkus(ids, as_names(reading.get("sku_column")))
    today = read_slotting(current, layout, known=known, **settings)
    if not today.slots.keys() & set(ids):
        raise InputError(
            f"{name_of(current)} has none of the ordered SKUs: it has {next(iter(today.slots))!r}, "
            f"and the orders have {ids[0]!r}. Write the ids alike in both, or name their column with "
            "--slotting-column sku=COLUMN."
        )
    return today


def _catalogue(
    ordered: Catalogue, known: BoolArray, wanted: set[str], zones: Mapping[str, str]
) -> tuple[Catalogue, IntArray]:
    """Return the catalogue of `wanted`, and the index in it of each ordered SKU, or EMPTY.

    Only the weights of the `known` are taken.
    """
    index = {sku: i for i, sku in enumerate(sorted(wanted))}
    renumbered = np.array([index.get(sku, EMPTY) for sku in ordered.ids])
    weights = None
    if ordered.weights is not None:
        weights = np.full(len(index), np.median(ordered.weights[known]))
        weighed = known & (renumbered != EMPTY)
        weights[renumbered[weighed]] = ordered.weights[weighed]
    return Catalogue(
        tuple(index), weights, tuple(zones.get(sku, "") for sku in index) if zones else None
    ), renumbered


def fitted_layout(skus: Sequence[str], zones: Mapping[str, str]) -> Layout:
    """Return one block with 2% of its slots to spare, and about twice as many positions as aisles.

    Each zone has aisles of its own.
    """
    slots = math.ceil(len(skus) * 1.02) + 1
    positions = math.ceil(slots / (2 * math.ceil(math.sqrt(slots / 4))))
    if not zones:
        return Layout(math.ceil(math.sqrt(slots / 4)), positions)
    names, zone = number_zones([zones.get(sku, "") for sku in skus], len(skus))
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
    batch: int = 1,
    batching: str = "arrival",
    **reading: Any,
) -> Scenario:
    """Make a scenario with pick-face stock from your own orders.

    Parameters
    ----------
    orders : path, DataFrame or OrderLog
        The orders, as `read_orders` takes or returns them.
    layout : path, DataFrame or layout, optional
        As for `read_layout`. By default it is inferred from `current`, or made to fit the SKUs.
    router : str or Router, optional
        How pickers walk. The default is "s-shape", or "shortest" on a floor.
    holdout : float, default 0.2
        The share of the latest orders that are the test. The earlier ones are the history.
    current : path or DataFrame, optional
        Today's slotting, with which the warehouse opens. By default it opens empty.
    batch : int, default 1
        The most orders on one pick tour.
    batching : {"arrival", "savings"}, default "arrival"
        Which orders share a tour: the next ones, or those that save most together.
    **reading
        The keywords of `read_orders`, `layout_column` of `read_layout`, and these for `current`:
        `slotting_column` (a dict, or a list of "ROLE=COLUMN"), `location_column`,
        `location_pattern` (such as "{zone}-{aisle}-{position}") and `numbering` ("odd-even",
        "serpentine" or both).

    Returns
    -------
    Scenario
        It is named after the file of orders.

    Raises
    ------
    InputError
        If a file cannot be read or is ambiguous, or the files do not fit each other.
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
        batch=batch,
        batching=batching,
    )
