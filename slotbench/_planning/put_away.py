"""A put-away list: where a policy sends today's arrivals, given the history and today's stock."""

import os
from collections.abc import Iterable, Mapping
from inspect import signature
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from slotbench._base.arrays import EMPTY, FloatArray, IntArray
from slotbench._base.errors import InputError, check_whole
from slotbench._files.arrivals_file import Arrivals, read_arrivals
from slotbench._files.attributes import NO_ATTRIBUTES, Attributes
from slotbench._files.columns.roles import RoleColumns, as_names
from slotbench._files.columns.sample import KnownSkus
from slotbench._files.formats.sheets import Source, naming_frames
from slotbench._files.locations.layout_file import LayoutLike, described, site_layout
from slotbench._files.locations.place_reader import SITE_KEYWORDS, PlaceReader
from slotbench._files.locations.restrictions import (
    check_matches,
    merged,
    sku_attributes,
    slot_attributes,
)
from slotbench._files.locations.slot_labels import PLACE_COLUMNS, Cells, slot_labels
from slotbench._files.locations.slotting_file import picks_in
from slotbench._files.locations.stock_file import Stock, read_loads, read_pick_faces
from slotbench._files.messages import inform, warn
from slotbench._files.movements.movement_file import MovementLog, read_movements
from slotbench._files.movements.movement_log import MovementOptions
from slotbench._files.movements.opening_file import Opening, warn_of_lost_zeros
from slotbench._files.orders.order_file import OrderLog, read_orders
from slotbench._files.site import OrdersLike, as_log
from slotbench._files.writing.outputs import Outputs
from slotbench._planning.today import (
    Today,
    arrival_times,
    catalogue_of,
    check_room,
    history_ending_at,
    today_of,
)
from slotbench._plugins.lookup import PolicyLike, load_policy, load_router
from slotbench._plugins.registry import Registry
from slotbench._routing.router import Router
from slotbench._simulation.policy import Policy
from slotbench._simulation.problem import Problem, check_batch
from slotbench._simulation.recorded import Recorded, typical_loads
from slotbench._simulation.scenario import Instance
from slotbench._simulation.schedule import PickFace, Schedule
from slotbench._simulation.simulator import play
from slotbench._simulation.zoning import Zoning
from slotbench._warehouse.any_layout import AnyLayout

_MOVEMENT_KEYWORDS = frozenset(signature(MovementOptions).parameters)


def put_away(
    arrivals: Source,
    *,
    current: Source,
    movements: Source | None = None,
    orders: OrdersLike | None = None,
    layout: LayoutLike | None = None,
    policy: PolicyLike | None = None,
    opening: Opening | None = None,
    router: str | Router | None = None,
    batch: int = 1,
    batching: str = "arrival",
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    arrivals_column: RoleColumns = None,
    plugins: Iterable[str | os.PathLike[str]] = (),
    **reading: Any,
) -> pd.DataFrame:
    """Choose a location for each of today's arrivals, with any policy or trained agent.

    With `movements`, the arrivals are loads such as pallets, and each takes a slot of its own. With
    `orders`, they are SKUs that need a pick face, and one that has a slot today keeps it.

    Parameters
    ----------
    arrivals : path or DataFrame
        A row for each arrival, with its SKU. It may have a number of loads, a time, a pallet id, a
        zone, a storage type and a temperature.
    current : path or DataFrame
        Today's stock by location. It counts wherever it differs from the history.
    movements : path or DataFrame, optional
        The history as a log of receipts and issues. Give either this or `orders`.
    orders : path, DataFrame or OrderLog, optional
        The history as orders, as `read_orders` takes or returns them.
    layout : path, DataFrame or layout, optional
        As for `read_layout`. By default it is inferred from `current`.
    policy : str or Policy, optional
        The policy that chooses. The default is "dos" with `movements`, and "optimize" with `orders`.
    opening : path, DataFrame or mapping, optional
        Each SKU's loads at the start of `movements`. By default, those that lead to today's stock.
    router : str or Router, optional
        How pickers walk. The default is "s-shape", or "shortest" on a floor.
    batch : int, default 1
        The most orders on one pick tour, with `orders`.
    batching : {"arrival", "savings"}, default "arrival"
        Which orders share a tour: the next ones, or those that save most together.
    seed : int, default 0
        The seed of the policy's random choices.
    out : path, optional
        A .csv or .xlsx file to write the list to.
    arrivals_column : dict, or list of "ROLE=COLUMN", optional
        Any column of `arrivals`, by role: sku, loads, date, time, pallet, zone, storage_type or
        temperature.
    plugins : iterable of paths, default ()
        Plugin files to load.
    **reading
        How the files are read, as for `scenario_from_movements` or `scenario_from_orders`.

    Returns
    -------
    DataFrame
        A row for each arriving load, in the order of `arrivals`: `sku`, `location`, the other
        columns by which `current` gives a place, `pallet` if the arrivals have ids, and `trip_m`, the
        metres of a trip to that location alone. With `orders`, `new` is "no" for a SKU that keeps
        its slot, and else "yes".

    Raises
    ------
    InputError
        If a file cannot be read or is ambiguous, the arrivals do not fit the free slots of their
        zone, or `out` is one of the inputs.
    IllegalSlotError
        If the policy chooses a slot that is not free.
    """
    reading = {key: value for key, value in reading.items() if value is not None}
    _check_history(movements, orders, opening, reading)
    check_batch(batch, batching, PickFace.name if movements is None else Recorded.name)
    seed, paths = check_whole("seed", seed), [] if out is None else [Path(out)]
    if paths and paths[0].suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"--out must name a .csv or .xlsx file, not {out}.")
    inputs: dict[str, object] = {
        "arrivals": arrivals,
        "current": current,
        "movements": movements,
        "orders": orders,
    }
    inputs |= {"layout": layout, "opening": opening, "skus": reading.get("skus")}
    files = [each for each in inputs.values() if isinstance(each, str | os.PathLike)]
    with Outputs(*paths, inputs=files) as outputs, naming_frames(**inputs):
        registry = Registry(plugins)
        default = "optimize" if movements is None else "dos"
        chooser = load_policy(default if policy is None else policy, registry)
        log = _read_history(movements, orders, opening, reading)
        read = site_layout(layout, reading)
        floor, of_layout = read[:2] if read else (None, NO_ATTRIBUTES)
        stock, arrived = _read_today(log, current, floor, arrivals, arrivals_column, reading)
        outputs.check()

        labels = slot_labels(stock.placement, may_guess=not stock.lists_empty)
        of_slots, of_skus = _attributes(stock, of_layout, log, reading)
        check_matches(reading.get("match"), of_slots, merged(arrived.attributes, of_skus))
        today = today_of(stock, labels, of_slots, of_skus, arrived)
        has_faces = isinstance(log, OrderLog)
        slot_of = {sku: slot for slot, sku in stock.held.items()} if has_faces else {}
        wave = (
            [s for s in dict.fromkeys(arrived.skus) if s not in slot_of]
            if has_faces
            else arrived.skus
        )
        check_room(today, stock, wave, arrived)
        loaded_router = load_router(router or today.layout.default_router, registry)
        loaded_router.check(today.layout)
        problem = _problem(log, today, wave, loaded_router, batch, batching)
        times = arrival_times(log, arrived) if isinstance(log, MovementLog) and wave else None
        slots = _choose(problem, today.held, wave, times, chooser, seed)
        if has_faces:
            slot_of |= dict(zip(wave, slots, strict=True))
            slots = [slot_of[sku] for sku in arrived.skus]

        table = _table(stock, arrived, [labels[slot] for slot in slots])
        table["trip_m"] = problem.putaway_trip_m[slots].round(2)
        if has_faces:
            table["new"] = np.where(table.sku.isin(wave), "yes", "no")
        outputs.write(dict.fromkeys(paths, table))
    return table


def _check_history(
    movements: object, orders: object, opening: object, reading: Mapping[str, Any]
) -> None:
    """Refuse anything but one history, with the keywords that suit it."""
    if (movements is None) == (orders is None):
        raise InputError(
            "Give one history: --movements for loads such as pallets, or --orders for SKUs that need "
            "a pick face."
        )
    given = {*reading, *["opening"] * (opening is not None)}
    of_orders, of_movements = {*signature(read_orders).parameters}, {*_MOVEMENT_KEYWORDS, "opening"}
    other, flag = (of_movements - of_orders, "--movements")
    if orders is None:
        other, flag = of_orders - of_movements, "--orders"
    for key in sorted(given & other):
        raise InputError(f"--{key.replace('_', '-')} goes with {flag}. Leave it out.")


def _read_history(
    movements: Source | None,
    orders: OrdersLike | None,
    opening: Opening | None,
    reading: dict[str, Any],
) -> OrderLog | MovementLog:
    if orders is not None:
        return as_log(orders, reading)
    assert movements is not None
    own = {key: value for key, value in reading.items() if key not in SITE_KEYWORDS}
    return read_movements(movements, opening=opening, **own)


def _read_today(
    log: OrderLog | MovementLog,
    current: Source,
    floor: AnyLayout | None,
    arrivals: Source,
    arrivals_column: RoleColumns,
    reading: dict[str, Any],
) -> tuple[Stock, Arrivals]:
    """Read today's stock and the arrivals, and check that they speak of the history's SKUs."""
    ids, reader = log.catalogue.ids, PlaceReader.of(reading)
    options = MovementOptions.of({key: reading.get(key) for key in _MOVEMENT_KEYWORDS})
    known = KnownSkus(ids, as_names(reading.get("sku_column")))
    if isinstance(log, OrderLog):
        stock = read_pick_faces(current, floor, reader, known, picks_in(log, len(log.orders)))
    else:
        stock = read_loads(current, floor, reader, known)
    if stock.placement.inferred and stock.placement.method == "labels":
        inform(f"Layout (inferred): {described(stock.placement.layout)}.")
    if stock.held and set(ids).isdisjoint(stock.held.values()):
        raise InputError(
            f"{stock.placement.rows.table.name} has none of the SKUs of {log.source}: it has "
            f"{next(iter(stock.held.values()))!r}, and the history has {ids[0]!r}. Write the ids alike "
            "in both, or name their column with --slotting-column sku=COLUMN."
        )
    arrived = read_arrivals(arrivals, known, arrivals_column, options, isinstance(log, MovementLog))
    warn_of_lost_zeros(stock.placement.rows.table.name, stock.held.values(), ids)
    warn_of_lost_zeros(arrived.source, arrived.skus, ids)
    if unknown := sorted({*arrived.skus} - {*ids}):
        warn(
            f"{arrived.source}: SKUs that are not in {log.source}, so that the policy knows nothing of "
            f"their demand: {len(unknown):,}, such as {unknown[0]!r}."
        )
    return stock, arrived


def _attributes(
    stock: Stock, of_layout: Attributes, log: OrderLog | MovementLog, reading: Mapping[str, Any]
) -> tuple[Attributes, Attributes]:
    """Return what the files say of the slots, and of the SKUs."""
    placement, read = stock.placement, log.sku_attributes
    zones = log.zones if isinstance(log, OrderLog) else read.values.get("zone", {})
    return (
        slot_attributes(placement.layout, of_layout, placement, reading.get("decimal")),
        merged(sku_attributes(read, zones, reading.get("zone_column")), stock.sku_attributes),
    )


def _problem(
    log: OrderLog | MovementLog,
    today: Today,
    wave: list[str],
    router: Router,
    batch: int,
    batching: str,
) -> Problem:
    """Return what the policy knows. Under pick-face stock, that has only the SKUs with a slot."""
    layout, skus = today.layout, [*today.held.values(), *wave]
    shared: dict[str, Any] = {"opens_empty": False, "putaway_router": router}
    if isinstance(log, OrderLog):
        catalogue, renumbered = catalogue_of(today, log.catalogue, skus)
        history, ones = (
            log.orders.renumbered(renumbered, len(catalogue)),
            np.ones(len(catalogue), int),
        )
        return Problem(
            layout, catalogue, history, router, ones, batch=batch, batching=batching, **shared
        )
    has_slots = np.isin(today.zone_numbers(log.catalogue.ids), layout.zone)
    skus += [sku for sku, kept in zip(log.catalogue.ids, has_slots, strict=True) if kept]
    catalogue, renumbered = catalogue_of(today, log.catalogue, skus)
    stock = np.bincount(_indices(catalogue.ids, today.held.values()), minlength=len(catalogue))
    past = history_ending_at(log, catalogue, renumbered, stock)
    loads = typical_loads(past, Zoning.from_layout(layout, catalogue))
    shared |= {"truck_capacity": 1, "movements": past}
    return Problem(layout, catalogue, past.issues, router, loads, Recorded.name, **shared)


def _choose(
    problem: Problem,
    held: Mapping[int, str],
    wave: list[str],
    times: FloatArray | None,
    policy: Policy,
    seed: int,
) -> list[int]:
    """Play an episode that opens with `held` and has one wave. Return each arrival's slot."""
    if not wave:
        return []
    ids, skus = problem.catalogue.ids, _indices(problem.catalogue.ids, wave)
    by_zone = np.argsort(problem.sku_zone[skus], kind="stable")  # as every wave arrives
    schedule = Schedule(
        opening=_indices(ids, held.values()),
        arrivals=skus[by_zone],
        offsets=np.array([0, len(skus)]),
        due=np.array([0]),
        arrival_times=None if times is None else times[by_zone],
    )
    opening_slots, no_orders = np.array(list(held), np.int64), problem.history[:0]
    instance = Instance(
        seed, problem, no_orders, schedule, opening_slots, problem.router, problem.truck_capacity
    )
    slots = np.full(len(skus), EMPTY)
    slots[by_zone] = play(instance, policy).slots
    return slots.tolist()


def _indices(ids: Iterable[str], skus: Iterable[str]) -> IntArray:
    index = {sku: i for i, sku in enumerate(ids)}
    return np.array([index[sku] for sku in skus], np.int64)


def _table(stock: Stock, arrivals: Arrivals, places: list[Cells]) -> pd.DataFrame:
    """Return the text columns of the list."""
    roles = [r for r in PLACE_COLUMNS if r == "location" or r in stock.placement.rows.columns]
    columns = {"sku": arrivals.skus} | {role: [place[role] for place in places] for role in roles}
    if arrivals.pallets:
        columns["pallet"] = arrivals.pallets
    return pd.DataFrame(columns, dtype=str)
