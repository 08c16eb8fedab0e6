"""A warehouse as its own files give it, and the scenario made from that."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from slotbench._base.arrays import EMPTY, BoolArray, FloatArray, IntArray
from slotbench._base.errors import InputError, check_number
from slotbench._files.attributes import (
    NO_ATTRIBUTES,
    Attributes,
    title_of,
)
from slotbench._files.columns.roles import KINDS, as_names
from slotbench._files.columns.sample import KnownSkus
from slotbench._files.formats.sheets import Source, name_of
from slotbench._files.locations.layout_file import LayoutLike, SiteLayout, described, site_layout
from slotbench._files.locations.place_reader import SITE_KEYWORDS, SLOTTING_KEYWORDS, PlaceReader
from slotbench._files.locations.restrictions import (
    Matched,
    Restrictions,
    check_matches,
    merged,
    restrict,
    sku_attributes,
    warn_of_limits,
    warn_of_unused,
    with_stays,
)
from slotbench._files.locations.sku_zones import with_room
from slotbench._files.locations.slot_limits import Limit, limits_of
from slotbench._files.locations.slotting_file import Slotting, picks_in, slotting_from
from slotbench._files.locations.usable_slots import (
    SiteSlots,
    slots_of_layout,
    slots_to_fit,
    slots_today,
)
from slotbench._files.messages import inform, warn
from slotbench._files.orders.order_file import OrderLog, read_orders
from slotbench._files.orders.tours import by_tour
from slotbench._routing.router import Router
from slotbench._simulation.books import OrderBook
from slotbench._simulation.scenario import Scenario
from slotbench._simulation.schedule import PickFace
from slotbench._warehouse.any_layout import AnyLayout
from slotbench._warehouse.capacity import Capacity
from slotbench._warehouse.orders import Catalogue, Orders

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
    names: Mapping[int, str]  # by slot, the site's own for its location; others have standard ones
    matched: Mapping[str, Matched]  # by attribute, the values behind the combined zones
    limits: Mapping[str, Limit]  # by measure, the values behind `capacity`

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
    given = {key: value for key, value in reading.items() if value is not None}
    return read_orders(orders, **{key: given[key] for key in given if key not in SITE_KEYWORDS})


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
    With `whole_tours`, an order is split among its recorded tours, and no tour has orders both in the
    history and among those held out.
    """
    check_number("holdout", holdout, 0, 0.99)
    read, log = site_layout(layout, reading), as_log(orders, reading)
    cut = len(log.orders) - (max(round(holdout * len(log.orders)), 1) if holdout else 0)
    if whole_tours:
        log, cut = by_tour(log, cut)
    today = _read_today(current, read, log, cut, reading)
    history, held_out = log.orders[:cut], log.orders[cut:]
    if not len(history):
        raise InputError(f"{log.source} has too few orders to hold some out. Give more orders.")

    ids, placed, adding = log.catalogue.ids, today.slots if today else {}, add_skus or not today
    of_skus = sku_attributes(log.sku_attributes, log.zones, reading.get("zone_column"))
    of_skus = merged(of_skus, today.sku_attributes) if today else of_skus
    slots = _slots(read, today, ids, of_skus, add_skus, reading.get("decimal"))
    check_matches(reading.get("match"), slots.attributes, of_skus)
    rules = with_stays(
        restrict(slots.layout, placed, slots.attributes, of_skus), placed, slots.names
    )
    floor, zones = rules.layout, rules.zones
    made_from = read.made_from if read else "orders" if not today else today.placement.method
    if not read and made_from != "coordinates":
        inform(f"Layout ({'inferred' if today else 'made to fit'}): {described(floor)}.")

    waiting = [sku for sku in history.most_ordered_first.tolist() if ids[sku] not in placed]
    added = [ids[sku] for sku in waiting] if adding else []
    kept = set(with_room(floor, placed, added, zones, rules.has_only_zones))
    left_out = [sku for sku in waiting if ids[sku] not in kept]
    _warn_left_out(log, left_out, today, rules)
    known = (history.frequency > 0) | adding
    catalogue, renumbered = _catalogue(log.catalogue, known, {*placed, *kept}, zones)
    limits, unused = dict[str, Limit](), list[str]()
    if add_skus:
        warn_of_limits(slots.attributes)
    else:
        limits, unused = limits_of(
            floor, catalogue.ids, today, slots.names, slots.attributes, of_skus
        )
    unused = warn_of_unused(slots.attributes, of_skus, [*rules.unused, *unused])
    picked = np.logical_or.reduceat(renumbered[log.orders.skus] != EMPTY, log.orders.offsets[:-1])
    dates = np.full(len(log.orders), "NaT") if log.order_dates is None else log.order_dates
    return Site(
        layout=floor,
        catalogue=catalogue,
        history=history.renumbered(renumbered, len(catalogue)),
        held_out=held_out.renumbered(renumbered, len(catalogue)),
        current=today,
        left_out=tuple(ids[sku] for sku in left_out),
        left_out_lines=int(log.orders.frequency[left_out].sum()),
        log=log,
        days=dates[picked].astype("datetime64[D]"),
        layout_from=made_from,
        saved_layout=slots.saved(rules),
        quantity=_quantities(today, catalogue.ids),
        capacity=_capacity(limits),
        restrictions=_report(
            rules,
            limits,
            placed,
            unused,
        ),
        tours=None if log.order_tours is None else log.order_tours[picked],
        names=slots.names,
        matched=rules.matched,
        limits=limits,
    )


def _slots(
    read: SiteLayout | None,
    today: Slotting | None,
    ids: Sequence[str],
    of_skus: Attributes,
    add_skus: bool,
    decimal: str | None,
) -> SiteSlots:
    if today:
        return slots_today(today, read.attributes if read else NO_ATTRIBUTES, add_skus, decimal)
    return slots_of_layout(read) if read else slots_to_fit(ids, of_skus)


def _quantities(today: Slotting | None, ids: Sequence[str]) -> FloatArray | None:
    if not today or today.quantities is None:
        return None
    return np.array([today.quantities.get(today.slots.get(sku, EMPTY), np.nan) for sku in ids])


def _capacity(limits: Mapping[str, Limit]) -> Capacity | None:
    if not limits:
        return None
    stock = np.column_stack([each.stock for each in limits.values()])
    return Capacity(stock, np.column_stack([each.limit for each in limits.values()]))


def _report(
    rules: Restrictions, limits: Mapping[str, Limit], placed: Mapping[str, int], unused: list[str]
) -> dict[str, Any]:
    """Say which restrictions are applied, and how many SKUs break them today."""
    found = [(key, own.source, rules.broken(key, placed)) for key, own in rules.matched.items()]
    found += [(measure, own.source, own.broken) for measure, own in limits.items()]
    return {
        "applied": [
            {"name": title_of(key), "columns": source, "broken_today": len(broken)}
            for key, source, broken in found
        ],
        "not_applied": unused,
        "broken_today": len({sku for _, _, broken in found for sku in broken}),
    }


def _warn_left_out(
    log: OrderLog, skus: list[int], today: Slotting | None, rules: Restrictions
) -> None:
    if not skus:
        return
    ids, layout = log.catalogue.ids, rules.layout
    if today:
        is_listed = today.with_unpicked_rows
        has_rows = any(ids[sku] in is_listed for sku in skus)
        why = "have no stock at a pick location in" if has_rows else "are not in"
        why += f" {today.placement.rows.table.name}"
    elif rules.zones:
        why = "have no zone" if rules.has_only_zones else "find no location that matches them"
    else:
        why = f"do not fit the {(layout.zone < len(layout.zone_names)).sum():,} slots"
    lines = int(log.orders.frequency[skus].sum())
    warn(
        f"{len(skus):,} ordered SKUs {why}, such as {ids[skus[0]]!r}. Their {lines:,} lines "
        f"({lines / len(log.orders.skus):.1%}) are left out."
    )


def _read_today(
    current: Source | None,
    read: SiteLayout | None,
    log: OrderLog,
    cut: int,
    reading: dict[str, Any],
) -> Slotting | None:
    """Read the current slotting. The orders before `cut` may show where each SKU is picked from."""
    if current is None:
        of_codes = () if read and read.made_from == "labels" else ("location_pattern", "numbering")
        for key in filter(reading.get, (*SLOTTING_KEYWORDS, *of_codes)):
            raise InputError(
                f"--{key.replace('_', '-')} is for a slotting. Give one with --current."
            )
        return None
    reader, ids, layout = PlaceReader.of(reading), log.catalogue.ids, read.layout if read else None
    known = KnownSkus(ids, as_names(reading.get("sku_column")))
    rows = reader.read(current, KINDS["slotting"], known, layout)
    today = slotting_from(rows, reader, layout, picks_in(log, cut))
    if not today.slots.keys() & set(ids):
        if today.out_of_stock & set(ids):
            raise InputError(
                f"{name_of(current)} has nothing on hand of any ordered SKU. To keep each SKU in its "
                "location all the same, give --slotting-column quantity=none."
            )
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
    """Make a scenario with pick-face stock from your own orders, named after their file.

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
        The keywords of `read_orders` and `read_layout`, and these for `current`: `slotting_column`
        (a dict, or a list of "ROLE=COLUMN"), `location_column` and `current_where` (conditions such
        as "Warehouse=North"). `location_pattern`, `numbering` and `match` apply to it too.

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
