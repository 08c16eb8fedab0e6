"""The scenarios that are made from a site's own orders, or from its log of movements."""

import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from slotbench._base.arrays import EMPTY, IntArray
from slotbench._base.errors import InputError, check_choice, check_number
from slotbench._files.formats.sheets import Source, naming_frames
from slotbench._files.locations.layout_file import LayoutLike
from slotbench._files.messages import inform, warn
from slotbench._files.movements.movement_file import read_movements
from slotbench._files.movements.movement_log import MovementLog
from slotbench._files.movements.opening_file import Opening
from slotbench._files.movements.site_slots import site_slots
from slotbench._files.orders.order_file import OrdersLike, unread
from slotbench._files.orders.order_log import OrderLog
from slotbench._files.reading import Reading
from slotbench._routing.router import Router
from slotbench._simulation.books import MovementBook, OrderBook
from slotbench._simulation.recorded import LOGGED_STOCK, first_overflow
from slotbench._simulation.scenario import Scenario
from slotbench._simulation.schedule import PickFace
from slotbench._simulation.zoning import Zoning
from slotbench._site.fitted import peak_stock
from slotbench._site.joining import read_site
from slotbench._site.pick_faces import site_with_faces
from slotbench._site.site import Site
from slotbench._warehouse.any_layout import AnyLayout
from slotbench._warehouse.movements import ISSUE

_PERIODS = 30  # the test orders are cut into this many days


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
    inputs = {"orders": unread(orders), "layout": layout, "current": current}
    options = Reading.of(reading, inputs, scenario_from_orders)
    site = site_with_faces(orders, layout, current, options, holdout, for_ranking=True)
    source = orders.source if isinstance(orders, OrderLog) else orders
    return Scenario(
        Path(source).resolve().name if isinstance(source, str | os.PathLike) else "orders",
        orders=OrderBook(site.catalogue, site.history, site.held_out),
        stock=PickFace(period=max(math.ceil(len(site.held_out) / _PERIODS), 1)),
        router=router or site.layout.default_router,
        batch=batch,
        batching=batching,
        **scenario_keywords(site),
    )


def scenario_keywords(site: Site) -> dict[str, Any]:
    """Return a site's `layout` and `opening`, and a `note` of the restrictions that a run leaves out."""
    layout, note = site.layout, ""
    # The SKUs in slots that the given layout blocks arrive in the first wave.
    if not {*layout.blocked} >= {*site.geometry.blocked}:
        layout = layout.replace(blocked=[*layout.blocked, *site.geometry.blocked])
    for question in site.questions.values():
        warn(question)
    if left_out := ", ".join(filter(None, [site.columns_of(*site.limits), *site.questions])):
        note = f"The ranking leaves out limits that plan and put-away obey: {left_out}."
        inform(note)
    opening = dict(zip(site.picked.sku, site.picked.slot.tolist(), strict=True))
    return {"layout": layout, "opening": opening or "empty", "note": note}


def scenario_from_movements(
    movements: Source,
    *,
    layout: LayoutLike | None = None,
    opening: Opening | None = None,
    holdout: float = 0.5,
    start: str = "inherited",
    notice_hours: float = 0,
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
        Each SKU's stock at the start, in the log's unit. The default is the least that supplies every issue.
    holdout : float, default 0.5
        The share of the latest loads moved that are the test. The earlier ones are the history.
    start : {"inherited", "empty"}, default "inherited"
        Whether the test starts from the racks as the history left them, or the policy places the
        stock of that moment afresh and free of charge.
    notice_hours : float, default 0
        How many hours ahead a policy knows the issues. Each booking is taken to be exact.
    router : str or Router, optional
        How a truck drives. The default is "s-shape", or "shortest" on a floor.
    **reading
        `movement_column` and `opening_column` (a dict, or a list of "ROLE=COLUMN"), `receipt` and
        `issue` (the values that mean each), `racks` (patterns of the places in from and to that are
        racks), `loads` ("rows" or "quantity"), `reversals` ("cancel", "move" or "ignore-sign"),
        `same_time` ("keep", "reverse" or "receipts-first") and `time_unit` ("seconds", "minutes",
        "hours" or "days"). Also the keywords of `read_orders` other than `order_column`,
        `tour_column` and `shape`; and those of `read_layout`.

    Raises
    ------
    InputError
        If a file cannot be read or is ambiguous, an issue finds no stock, or a load finds no slot.
    """
    check_number("holdout", holdout, 0.001, 0.99)
    check_choice("start", start, ("inherited", "empty"))
    inputs = {"movements": movements, "layout": layout, "opening": opening}
    options = Reading.of(reading, inputs, scenario_from_movements)
    with naming_frames(**inputs, skus=options.skus):
        log = read_movements(movements, opening, options)
        site = read_site(log, layout, None, options, for_ranking=True).showing(log.catalogue.ids)
    first_test = _first_test(log, holdout)
    _check_room(log, Zoning.from_layout(site.layout, site.catalogue), opening)
    slots = None if layout is None else site_slots(log, site.layout, first_test, options)
    if layout is None and log.places():
        inform(f"{log.source}: its locations are used only with a --layout that has them.")
    if slots is not None and opening is None:
        _warn_of_unused_slots(slots, site.layout)
    return Scenario(
        Path(movements).resolve().name if isinstance(movements, str | os.PathLike) else "movements",
        orders=MovementBook(site.catalogue, log.movements, first_test, slots, opening is not None),
        stock=LOGGED_STOCK,
        notice_hours=notice_hours,
        router=router or site.layout.default_router,
        **scenario_keywords(site),
    ).replace(opening=start)


def _warn_of_unused_slots(slots: IntArray, layout: AnyLayout) -> None:
    """Warn of near slots that the site never used. They may hold loads that the log does not show."""
    is_near = layout.exit_distance < np.median(layout.exit_distance[slots[slots != EMPTY]])
    if unused := len(np.setdiff1d(np.flatnonzero(is_near), [*np.unique(slots), *layout.blocked])):
        warn(
            f"The log never names {unused:,} of the slots near the exit, and the policies may use them. "
            "If they held loads that never left, give the real stock with --opening."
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


def _check_room(log: MovementLog, zoning: Zoning, opening: Opening | None) -> None:
    """Refuse a log that ever has more loads in a zone than it has slots."""
    moves = log.movements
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
        f"at {peak_stock(moves, zoning.sku_zone == zone):,} loads, and a slot holds one. Give the layout "
        "that many slots; or if the quantities are units and each row is one load, give --loads rows."
    )
