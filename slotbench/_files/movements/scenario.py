"""The scenario that replays a log of movements on a layout."""

import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from slotbench._base.arrays import EMPTY, IntArray
from slotbench._base.errors import InputError, check_number
from slotbench._base.limits import check_limit
from slotbench._files.attributes import combined_label, matched_keys
from slotbench._files.formats.sheets import Source, naming_frames
from slotbench._files.locations.layout_file import LayoutLike, SiteLayout, described, site_layout
from slotbench._files.locations.restrictions import (
    check_matches,
    restrict,
    warn_of_limits,
    warn_of_unused,
)
from slotbench._files.locations.usable_slots import fitted_layout, slots_of_layout
from slotbench._files.messages import inform, warn
from slotbench._files.movements.movement_file import MovementLog, read_movements
from slotbench._files.movements.opening_file import Opening
from slotbench._files.movements.site_slots import site_slots
from slotbench._routing.router import Router
from slotbench._simulation.books import MovementBook
from slotbench._simulation.recorded import Recorded, first_overflow
from slotbench._simulation.scenario import Scenario
from slotbench._simulation.zoning import Zoning
from slotbench._warehouse.any_layout import AnyLayout
from slotbench._warehouse.movements import ISSUE, Movements
from slotbench._warehouse.orders import Catalogue
from slotbench._warehouse.zones import number_zones

_LAYOUT_KEYWORDS = "layout_column", "layout_where", "location_pattern", "numbering"


def scenario_from_movements(
    movements: Source,
    *,
    layout: LayoutLike | None = None,
    opening: Opening | None = None,
    holdout: float = 0.5,
    router: str | Router | None = None,
    **reading: Any,
) -> Scenario:
    """Make a scenario with recorded stock from your own log of receipts and issues, named after its file.

    Parameters
    ----------
    movements : path or DataFrame
        The log, with a time, a SKU and the loads moved: signed, with a column that says receipt
        or issue, or in two columns. Without a quantity, a row is one load.
    layout : path, DataFrame or layout, optional
        As for `read_layout`. A slot holds one load. By default one is made to fit the peak stock.
    opening : path, DataFrame or mapping, optional
        Each SKU's loads at the log's start. The default is the least that supplies every issue.
    holdout : float, default 0.5
        The share of the latest loads moved that are the test. The earlier ones are the history.
    router : str or Router, optional
        How a truck drives. The default is "s-shape", or "shortest" on a floor.
    **reading
        `movement_column` and `opening_column` (a dict, or a list of "ROLE=COLUMN"), `receipt` and
        `issue` (the values that mean each), `loads` ("rows" or "quantity"), `reversals` ("cancel",
        "move" or "ignore-sign"), `same_time` ("keep", "reverse" or "receipts-first") and `time_unit`
        ("seconds", "minutes", "hours" or "days"). Also the keywords of `read_orders` other than
        `order_column`, `tour_column` and `shape`; and those of `read_layout`.

    Raises
    ------
    InputError
        If a file cannot be read or is ambiguous, an issue finds no stock, or a load finds no slot.
    """
    check_number("holdout", holdout, 0.001, 0.99)
    for key in filter(reading.get, _LAYOUT_KEYWORDS if layout is None else ()):
        raise InputError(f"--{key.replace('_', '-')} needs a layout. Give one with --layout.")
    pattern, numbering = reading.get("location_pattern"), reading.get("numbering")
    own = {key: value for key, value in reading.items() if key not in _LAYOUT_KEYWORDS}
    with naming_frames(
        movements=movements, layout=layout, opening=opening, skus=reading.get("skus")
    ):
        read = site_layout(layout, reading)
        log = read_movements(movements, opening=opening, **own)
    first_test = _first_test(log, holdout)
    floor, log = _restricted(read, log, reading.get("match")) if read else _fitted(log)
    _check_room(log, floor, opening)
    slots = None
    if log.places and layout is None:
        inform(f"{log.source}: its locations are used only with a --layout that has them.")
    elif log.places:
        slots = site_slots(log, floor, first_test, pattern, numbering)
        if slots is not None and opening is None:
            warn(
                "Without --opening the policies' racks lack the loads that never left, so the site's "
                "own metres look worse beside theirs than they were. Give the real opening stock."
            )
    return Scenario(
        Path(movements).resolve().name if isinstance(movements, str | os.PathLike) else "movements",
        floor,
        MovementBook(log.catalogue, log.movements, first_test, slots),
        Recorded(),
        router or floor.default_router,
    )


def _first_test(log: MovementLog, holdout: float) -> int:
    count = len(log.movements)
    first = count - max(round(holdout * count), 1)
    if first < 1:
        raise InputError(f"{log.source} has too few movements to hold some out. Give a longer log.")
    if not (log.movements.loads[first:] == ISSUE).any():
        raise InputError(
            f"The test would start at {log.place(first)}, and has no issue. Raise --holdout."
        )
    return first


def _peak(movements: Movements, zone_of: IntArray, zone: int) -> int:
    """Return the most loads that a zone holds at once."""
    changes = movements.loads[zone_of[movements.skus] == zone].cumsum(dtype=np.int64)
    return int(movements.opening[zone_of == zone].sum() + changes.max(initial=0))


def _with_zones(log: MovementLog, zones: Mapping[str, str]) -> MovementLog:
    ids = log.catalogue.ids
    labels = tuple(zones.get(sku, "") for sku in ids) if zones else None
    return dataclasses.replace(log, catalogue=Catalogue(ids, log.catalogue.weights, labels))


def _fitted(log: MovementLog) -> tuple[AnyLayout, MovementLog]:
    """Return a layout that holds the peak stock of each zone, and the log with those zones."""
    if columns := [log.sku_attributes.values[key] for key in matched_keys(log.sku_attributes)]:
        ids = log.catalogue.ids
        log = _with_zones(
            log, {s: combined_label([own.get(s, "") for own in columns]) for s in ids}
        )
    count = len(log.catalogue)
    names, zone_of = number_zones(log.catalogue.zones or [""] * count, count)
    peaks = [max(_peak(log.movements, zone_of, zone), 1) for zone in range(len(names))]
    check_limit("slots", sum(peaks), "If the log counts units and not loads, give --loads rows.")
    each_load = [name for name, peak in zip(names, peaks, strict=True) for _ in range(peak)]
    layout = fitted_layout(each_load, {name: name for name in names if name})
    inform(f"Layout (made to fit a peak stock of {sum(peaks):,} loads): {described(layout)}.")
    return layout, log


def _restricted(read: SiteLayout, log: MovementLog, match: Any) -> tuple[AnyLayout, MovementLog]:
    """Return the layout and the log with zones for the attributes that both have."""
    slots, of_skus = slots_of_layout(read), log.sku_attributes
    check_matches(match, slots.attributes, of_skus)
    rules = restrict(slots.layout, {}, slots.attributes, of_skus)
    warn_of_unused(slots.attributes, of_skus, rules.unused)
    warn_of_limits(slots.attributes)
    return rules.layout, _with_zones(log, rules.zones) if rules.zones else log


def _check_room(log: MovementLog, layout: AnyLayout, opening: Opening | None) -> None:
    """Refuse a log that ever has more loads in a zone than it has slots."""
    zoning, moves = Zoning.from_layout(layout, log.catalogue), log.movements
    held = np.bincount(zoning.sku_zone, moves.opening, len(zoning.sizes))
    if len(full := np.flatnonzero(held > zoning.sizes)):
        zone = int(full[0])
        sku = int((moves.opening * (zoning.sku_zone == zone)).argmax())
        where = f"{log.source}: the least opening stock that supplies every issue"
        if opening is not None:
            is_file = isinstance(opening, str | os.PathLike)
            where = f"{opening}: the opening stock" if is_file else "The opening stock"
        problem = (
            f"{where} is {held[zone]:,.0f} loads, {moves.opening[sku]:,} of them of SKU "
            f"{log.catalogue.ids[sku]!r}, for"
        )
    elif (load := first_overflow(moves.skus, moves.loads, moves.opening, zoning)) != EMPTY:
        zone, sku = int(zoning.sku_zone[moves.skus[load]]), int(moves.skus[load])
        problem = f"{log.place(load)}: a load of SKU {log.catalogue.ids[sku]!r} finds none free of"
    else:
        return
    raise InputError(
        f"{problem} the {zoning.sizes[zone]:,} slots of {zoning.title(zone)}. The stock there peaks "
        f"at {_peak(moves, zoning.sku_zone, zone):,} loads, and a slot holds one. Give the layout "
        "that many slots; or if the quantities are units and each row is one load, give --loads rows."
    )
