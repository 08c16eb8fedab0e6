"""A put-away list: where a policy sends today's arrivals, given the history and today's stock."""

import dataclasses
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from slotbench._base.arrays import EMPTY, IntArray
from slotbench._base.errors import InputError, check_number, check_whole
from slotbench._files.booked_file import read_booked
from slotbench._files.columns.sample import KnownSkus
from slotbench._files.formats.sheets import Source, naming_frames
from slotbench._files.locations.layout_file import LayoutLike
from slotbench._files.messages import warn
from slotbench._files.movements.movement_file import read_movements
from slotbench._files.movements.movement_log import MovementLog
from slotbench._files.movements.opening_file import Opening
from slotbench._files.orders.order_file import OrdersLike, orders_from, unread
from slotbench._files.orders.order_log import OrderLog
from slotbench._files.reading import Reading, RoleColumns, as_names
from slotbench._files.writing.outputs import Outputs
from slotbench._planning.episode import one_wave
from slotbench._planning.joining_faces import with_joining_loads
from slotbench._planning.reservations import Reservations
from slotbench._plugins.lookup import PolicyLike, load_policy, load_router
from slotbench._plugins.registry import Registry
from slotbench._routing.router import Router
from slotbench._simulation.policy import Policy, WavePolicy
from slotbench._simulation.problem import Problem, check_batch
from slotbench._simulation.recorded import Recorded
from slotbench._simulation.scenario import Instance
from slotbench._simulation.schedule import PickFace
from slotbench._simulation.simulator import Simulator, checked_slot, reset_policy
from slotbench._site.booked import booked_issues, notice_of, showing_new_skus
from slotbench._site.history import arrival_times
from slotbench._site.joining import read_site
from slotbench._site.limits import needs
from slotbench._site.locations import PLACE_COLUMNS
from slotbench._site.matching import misplaced
from slotbench._site.site import Site

_NO_ISSUES = pd.DataFrame({"sku": pd.Series(dtype=str), "time": pd.Series(dtype=float)})


def put_away(
    arrivals: Source,
    *,
    current: Source,
    movements: Source | None = None,
    orders: OrdersLike | None = None,
    booked: Source | None = None,
    notice_hours: float | None = None,
    layout: LayoutLike | None = None,
    policy: PolicyLike | None = None,
    opening: Opening | None = None,
    router: str | Router | None = None,
    batch: int = 1,
    batching: str = "arrival",
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    arrivals_column: RoleColumns = None,
    booked_column: RoleColumns = None,
    plugins: Iterable[str | os.PathLike[str]] = (),
    **reading: Any,
) -> pd.DataFrame:
    """Choose a location for each of today's arrivals, with any policy or trained agent.

    With `movements`, the arrivals are loads such as pallets, and each takes a slot of its own. With
    `orders`, they are SKUs that need a pick face, and one that has a slot today keeps it if the arrival
    fits there. Every row keeps to the site's restrictions and limits, whichever policy chooses.

    Parameters
    ----------
    arrivals : path or DataFrame
        A row for each arrival, with its SKU. It may have a number of loads or of units, the units to
        a load, a time, a pallet id, a weight, and restrictions such as a zone.
    current : path or DataFrame
        Today's stock by location. It counts wherever it differs from the history.
    movements : path or DataFrame, optional
        The history as a log of receipts and issues. Give either this or `orders`.
    orders : path, DataFrame or OrderLog, optional
        The history as orders, as `read_orders` takes or returns them.
    booked : path or DataFrame, optional
        The open shipments, with `movements`: a SKU, loads or units, and a due time.
    notice_hours : float, optional
        How far ahead the site knows its shipments. The policy sees those that are due by then. By
        default it is the whole days within which nine in ten of the booked loads are due.
    layout : path, DataFrame or layout, optional
        As for `read_layout`. By default it is inferred from `current`.
    policy : str or Policy, optional
        The policy that chooses. The default is "optimize".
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
        Any column of `arrivals`, by role, such as sku, loads, quantity, units_per_load or pallet.
    booked_column : dict, or list of "ROLE=COLUMN", optional
        Any column of `booked`, by role, such as sku, loads, quantity, date or time.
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
        If a file cannot be read or is ambiguous, the arrivals do not fit the free slots,
        or `out` is one of the inputs.
    IllegalSlotError
        If the policy chooses a slot that is not free.
    """
    if (movements is None) == (orders is None):
        raise InputError(
            "Give one history: --movements for loads such as pallets, or --orders for SKUs that need "
            "a pick face."
        )
    for flag, value in {"--opening": opening, "--booked": booked}.items():
        if value is not None and movements is None:
            raise InputError(f"{flag} goes with --movements. Leave it out.")
    if booked is None and (notice_hours or booked_column):
        raise InputError("--notice-hours and --booked-column go with --booked. Give the shipments.")
    check_number("notice_hours", notice_hours or 0)
    inputs: dict[str, object] = {"arrivals": arrivals, "current": current, "layout": layout}
    inputs |= {"movements": movements, "orders": unread(orders), "opening": opening}
    options = Reading.of(reading, inputs, put_away)
    check_batch(batch, batching, PickFace.name if movements is None else Recorded.name)
    seed, paths = check_whole("seed", seed), [] if out is None else [Path(out)]
    if paths and paths[0].suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"--out must name a .csv or .xlsx file, not {out}.")
    inputs |= {"skus": options.skus, "booked": booked}
    files = [each for each in inputs.values() if isinstance(each, str | os.PathLike)]
    with Outputs(*paths, inputs=files) as outputs, naming_frames(**inputs):
        registry = Registry(plugins)
        chooser = load_policy("optimize" if policy is None else policy, registry)
        site = _read(
            arrivals, arrivals_column, current, movements, orders, layout, opening, options
        )
        outputs.check()
        site.refuse_if_ambiguous()

        # A load that may join its SKU's pick face does so, and the others need a slot.
        site, slots = with_joining_loads(site)
        waiting = site.arrivals[site.arrivals.load.map(slots) == EMPTY]
        wave, amounts = waiting.drop_duplicates("load"), needs(site, waiting)
        site = _as_shown(site, wave)
        issues = _NO_ISSUES
        if booked is not None:
            known = KnownSkus([*site.skus.index], as_names(options.sku_column))
            issues = booked_issues(
                site, read_booked(booked, booked_column, options, known), options
            )
            site = showing_new_skus(site, issues)
        reservations = Reservations(site, wave, amounts)
        loaded_router = load_router(router or site.layout.default_router, registry)
        problem = site.problem(loaded_router, opens_empty=False, batch=batch, batching=batching)
        episode = _episode(site, problem, wave, issues, notice_hours, seed)
        slots[wave.load] = _choose(episode, site.indices(wave.sku), reservations, chooser)

        table = _table(site, slots, wave, problem)
        outputs.write(dict.fromkeys(paths, table))
    return table


def _read(
    arrivals: Source,
    columns: RoleColumns,
    current: Source,
    movements: Source | None,
    orders: OrdersLike | None,
    layout: LayoutLike | None,
    opening: Opening | None,
    reading: Reading,
) -> Site:
    log: OrderLog | MovementLog
    if orders is not None:
        log = orders_from(orders, reading)
    else:
        assert movements is not None
        log = read_movements(movements, opening, reading)
    cut = len(log.orders) if isinstance(log, OrderLog) else 0
    return read_site(
        log, layout, current, reading, cut=cut, arrivals=arrivals, arrivals_column=columns
    )


def _as_shown(site: Site, wave: pd.DataFrame) -> Site:
    """Return the site that the policy is shown: without misplaced stock, or the faces that SKUs leave."""
    is_hidden = misplaced(site)
    if len(astray := site.picked.sku[is_hidden]):
        warn(
            f"{site.current}: {len(astray):,} slots hold a SKU of another zone, such as "
            f"{astray.iloc[0]!r}. They stay occupied, and the policy does not count them as that SKU's "
            "stock."
        )
    if isinstance(site.log, OrderLog):
        is_hidden |= site.picked.sku.isin(wave.sku)
    is_picked = site.stock.is_picked & ~is_hidden.reindex(site.stock.index, fill_value=False)
    site = site.replace(stock=site.stock.assign(is_picked=is_picked))
    if not isinstance(site.log, MovementLog):
        return site.showing(wave.sku)
    logged = site.skus.combination[[*site.log.catalogue.ids]]
    has_slots = logged.isin(site.slots.combination[site.is_open])
    return site.showing([*wave.sku, *logged.index[has_slots]])


def _episode(
    site: Site,
    problem: Problem,
    wave: pd.DataFrame,
    issues: pd.DataFrame,
    notice_hours: float | None,
    seed: int,
) -> Instance:
    """Return an episode that opens with today's stock and has one wave, which arrives zone by zone."""
    skus = site.indices(wave.sku)
    by_zone = np.argsort(problem.sku_zone[skus], kind="stable")
    held = site.indices(site.picked.sku), site.picked.slot.to_numpy()
    if not isinstance(site.log, MovementLog) or not len(wave):
        return one_wave(problem, seed, *held, skus[by_zone])
    times = arrival_times(site.log, wave.time.to_numpy())
    issues = issues[issues.sku.isin(site.ids)]
    problem = dataclasses.replace(problem, notice_hours=notice_of(issues, times[0], notice_hours))
    booked = issues.time.clip(lower=times[0]).to_numpy(float), site.indices(issues.sku)
    return one_wave(problem, seed, *held, skus[by_zone], times[by_zone], booked)


def _choose(
    episode: Instance, skus: IntArray, reservations: Reservations, policy: Policy
) -> IntArray:
    """Play the episode, and return the slot of each arrival. `skus` has them in the list's order."""
    problem, slots = episode.problem, np.full(len(skus), EMPTY)
    if not len(skus):
        return slots
    simulator = Simulator(episode)
    reset_policy(policy, simulator)
    for load in np.argsort(problem.sku_zone[skus], kind="stable").tolist():
        slot = wanted = checked_slot(policy.choose(simulator.state), problem.layout.n_slots)
        if simulator.state.is_free(wanted):  # the simulator refuses any other
            slot = reservations.settle(load, wanted)
        if slot != wanted and isinstance(policy, WavePolicy):
            policy._planned_slots.clear()  # so that it may give the slot to another load
        simulator.place(slot)
        slots[load] = slot
    return slots


def _table(site: Site, slots: pd.Series, wave: pd.DataFrame, problem: Problem) -> pd.DataFrame:
    """Return the list: a row for each load, or with pick faces for each row of the arrivals."""
    has_faces = isinstance(site.log, OrderLog)
    lines = (site.arrivals if has_faces else wave).reset_index(drop=True)
    at = site.slots.loc[slots[lines.load]]
    stated = {key for key, own in site.origins.items() if any(o.file == site.current for o in own)}
    table = lines[["sku"]].assign(location=at.name.to_numpy())
    for key in (key for key in (*PLACE_COLUMNS, "zone") if key in stated and key in at):
        table[key] = at[key].to_numpy()
    if (lines.pallet != "").any():
        table["pallet"] = lines.pallet
    table = table.astype(str)
    if not has_faces and lines.is_converted.any():
        table["quantity"] = lines.listed_quantity.convert_dtypes()
    table["trip_m"] = problem.putaway_trip_m[at.index].round(2)
    if has_faces:
        table["new"] = np.where(lines.load.isin(wave.load), "yes", "no")
    return table
