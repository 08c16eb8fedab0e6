"""Planning a slotting from a warehouse's own orders, and what it saves."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from slotbench._base.arrays import FloatArray, IntArray
from slotbench._base.errors import InputError, check_choice, check_number, check_whole
from slotbench._base.progress import listening, progress_step
from slotbench._files.formats.sheets import Source
from slotbench._files.locations.layout_file import LayoutLike
from slotbench._files.orders.order_file import OrdersLike, unread
from slotbench._files.orders.sku_file import read_sku_list
from slotbench._files.reading import Reading, RoleColumns
from slotbench._planning.cycles import after
from slotbench._planning.jobs import job_gains
from slotbench._planning.payback import Labour
from slotbench._planning.picking import Picking, is_recorded, picking_of
from slotbench._planning.reasons import reasons
from slotbench._planning.reslotting import MoveLimits, Planner, first_slotting, reslot
from slotbench._planning.run_messages import capture_messages, message_summary
from slotbench._planning.saving import date_span
from slotbench._planning.slotting_table import slotting_table
from slotbench._planning.summary import labour_figures, saving_figures, site_figures
from slotbench._planning.tables import move_table
from slotbench._planning.targets import within_capacity
from slotbench._planning.whole_pallets import PICKS, credited, pallet_credit, without_pallets
from slotbench._plugins.lookup import PolicyLike, load_policy, load_router
from slotbench._plugins.registry import Registry
from slotbench._routing.router import Router
from slotbench._simulation.problem import Problem
from slotbench._simulation.schedule import PickFace
from slotbench._site.limits import capacity_of
from slotbench._site.pick_faces import site_with_faces
from slotbench._site.site import Site
from slotbench._warehouse.any_layout import AnyLayout

_BASELINE, _BASELINE_DRAWS = "cbaa", 4
_MOVE_FIGURES = (
    "jobs moves handlings forced_moves move_minutes unit_seconds labour_hours payback payback_unit "
    "skus_moved moves_cut max_payback max_moves pinned_skus"
).split()


@dataclass(frozen=True, eq=False)
class Plan:
    """A planned slotting, the moves that lead to it, and its saving on the orders held out.

    Attributes
    ----------
    layout : Layout or Floor
        The layout planned on. If it was inferred, it lists the locations known to exist.
    slotting : DataFrame
        A row for each SKU, with its location.
    moves : DataFrame or None
        The moves in the order in which to make them, grouped by `job`; None without a current
        slotting.
    summary : dict
        The saving, the labour and how the files were read, as `--format json` prints them.
    left_out : tuple of str
        The ordered SKUs that have no slot.
    picks_before, picks_after : int arrays of shape (slots,)
        The lines picked from each slot, in the orders that the saving is measured on.
    """

    layout: AnyLayout
    slotting: pd.DataFrame
    moves: pd.DataFrame | None
    summary: dict[str, Any]
    left_out: tuple[str, ...]
    picks_before: IntArray
    picks_after: IntArray


class _Change(NamedTuple):
    """The slotting and the metres of each order, before and after a plan."""

    before: IntArray  # (skus,) slots
    after: IntArray
    before_m: FloatArray  # (orders scored,)
    after_m: FloatArray
    once_m: FloatArray  # the part of the difference that does not recur
    moves: pd.DataFrame | None
    figures: dict[str, Any]  # of the moves


def plan(
    orders: OrdersLike,
    *,
    layout: LayoutLike | None = None,
    policy: PolicyLike = "optimize",
    router: str | Router | None = None,
    batch: int = 1,
    batching: str = "arrival",
    holdout: float = 0.2,
    current: Source | None = None,
    max_moves: int | None = None,
    pin: Source | Iterable[str] | None = None,
    pin_column: RoleColumns = None,
    speed: float = 1.0,
    move_minutes: float = 5.0,
    unit_seconds: float = 0.0,
    max_payback: float | None = None,
    picks: str | None = None,
    seed: int = 0,
    plugins: Iterable[str | os.PathLike[str]] = (),
    progress: Callable[[int, int, str], None] | None = None,
    **reading: Any,
) -> Plan:
    """Plan a slotting from your own orders, with the moves that lead to it and what it saves.

    Parameters
    ----------
    orders : path, DataFrame or OrderLog
        The orders, as `read_orders` takes or returns them.
    layout : path, DataFrame or layout, optional
        As for `read_layout`. By default it is inferred from `current`, or made to fit the SKUs.
    policy : str or Policy, default "optimize"
        The policy that plans.
    router : str or Router, optional
        How pickers walk. The default is "s-shape", or "shortest" on a floor.
    batch : int, default 1
        The most orders on one pick tour.
    batching : {"arrival", "savings", "recorded"}, default "arrival"
        Which orders share a tour: the next ones, those that save most together, or those of one
        cart or pick list in `orders`.
    holdout : float, default 0.2
        The share of the latest orders that are kept from the search, to measure the saving on.
    current : path or DataFrame, optional
        Today's slotting. Without it there are no moves, and the saving is against CBAA.
    max_moves : int, optional
        The most SKUs that may change place. By default there is no limit.
    pin : path, DataFrame or iterable of str, optional
        The SKUs that must stay where they are.
    pin_column : str, int or dict, optional
        The SKU column of `pin`, by name or by number from 1.
    speed : float, default 1.0
        The walking speed, in metres a second.
    move_minutes : float, default 5.0
        The minutes of work to move one SKU's stock, or each of its pallets.
    unit_seconds : float, default 0.0
        The seconds of work for each unit moved, on top of those. It needs quantities in `current`.
    max_payback : float, optional
        The list stops before the first job that takes longer than this to pay back: in days, or
        in orders if they have no dates. By default there is no limit.
    picks : {"units", "pallets"}, optional
        Whether a pick takes units or a whole pallet. By default, that is told from the files.
    seed : int, default 0
        The seed of the search.
    plugins : iterable of paths, default ()
        Plugin files to load.
    progress : callable, optional
        Is called now and then with the percentage done, 100, and a few words on what is under way.
    **reading
        How the files are read, as for `scenario_from_orders`.

    Raises
    ------
    InputError
        If a file cannot be read or is ambiguous, a value is out of range, or `max_moves`, `pin` or
        `max_payback` is given without `current`.
    """
    if pin_column and not isinstance(pin, str | os.PathLike | pd.DataFrame):
        raise InputError(
            "--pin-column is for a table of SKUs to keep in place. Give one with --pin."
        )
    _check_options(current, max_moves, pin, max_payback, seed)
    speed = check_number("speed", speed, 0.01, 100)
    move_minutes = check_number("move-minutes", move_minutes, 0, 10_000)
    unit_seconds = check_number("unit-seconds", unit_seconds, 0, 100_000)
    check_choice("value of --picks", picks or PICKS[0], PICKS)
    whole_tours = is_recorded(batch, batching)
    options = Reading.of(
        reading, {"orders": unread(orders), "layout": layout, "current": current}, plan
    )
    with capture_messages() as messages:
        registry = Registry(plugins)
        planner = load_policy(policy, registry)
        site = site_with_faces(orders, layout, current, options, holdout, whole_tours=whole_tours)
        site.refuse_if_ambiguous()
        router = router or site.layout.default_router
        loaded_router = load_router(router, registry)
        picking, credit = picking_of(site, batch, batching), pallet_credit(site, picks)
        problem = _problem(site, loaded_router, picking, credit)
        labour = _labour(site, move_minutes, unit_seconds, speed)
        pinned = _pinned_slots(site, pin, pin_column, options.encoding)
        with listening(progress and (lambda done, note: progress(int(100 * done), 100, note))):
            if site.current is None:
                change = _from_empty(site, problem, picking, Planner(planner, seed))
            else:
                recurring = (
                    None
                    if credit is None
                    else credited(picking.history, without_pallets(credit))[0]
                )
                limits = MoveLimits(pinned, max_moves, max_payback, labour, recurring)
                change = _from_today(site, problem, picking, Planner(planner, seed), limits, credit)
                change.figures.update(move_minutes=move_minutes, unit_seconds=unit_seconds)
        summary = {
            "policy": _name(policy, planner),
            "router": _name(router, loaded_router),
            "batch": int(batch),
            "batching": batching,
            "baseline": "current" if site.current else _BASELINE,
            **site_figures(site),
            **saving_figures(
                site, change.before_m, change.after_m, change.once_m, speed, picking.tour_of
            ),
            **change.figures,
        }
    return _as_plan(site, change, summary | message_summary(site.orders, *messages))


def _check_options(
    current: object, max_moves: object, pin: object, max_payback: object, seed: object
) -> None:
    for flag, value in (("max-moves", max_moves), ("pin", pin), ("max-payback", max_payback)):
        if current is None and value is not None:
            raise InputError(f"--{flag} needs today's slotting. Give it with --current.")
    if max_moves is not None:
        check_whole("max-moves", max_moves)
    if max_payback is not None:
        check_number("max-payback", max_payback)
    check_whole("seed", seed)


def _labour(site: Site, move_minutes: float, unit_seconds: float, speed: float) -> Labour:
    if unit_seconds and site.faces.quantity.isna().all():
        raise InputError(
            "--unit-seconds needs the quantities on hand. Give a stock report with --current, and "
            "name their column with --slotting-column quantity=COLUMN."
        )
    span = date_span(site.days[: len(site.history)])
    handlings = site.faces.loads.fillna(1).clip(lower=1).to_numpy(np.int64)
    minutes = (
        handlings * move_minutes + site.faces.quantity.fillna(0).to_numpy() * unit_seconds / 60
    )
    return Labour(minutes, handlings, speed, span and span.orders_per_day)


def _problem(site: Site, router: Router, picking: Picking, credit: FloatArray | None) -> Problem:
    """Return the problem of slotting each SKU once, with the picks that a move is credited with."""
    if not len(site.history):
        raise InputError(
            "None of the earlier orders has a SKU with a slot. Check the slotting's ids."
        )
    problem = site.problem(
        router,
        credited(picking.history, credit)[0],
        stock=PickFace(restock=0),
        batch=picking.batch,
        batching=picking.batching,
        capacity=capacity_of(site),
    )
    PickFace().loads(problem.history, problem.zoning)  # refuses a zone that is too small
    return problem


def _from_empty(site: Site, problem: Problem, picking: Picking, planner: Planner) -> _Change:
    """Compare the policy's slotting with the mean of several draws of the baseline."""
    with progress_step(0, 0.95, "searching"):
        planned = first_slotting(problem, planner)
    if len(over := np.flatnonzero(~problem.fits(np.arange(len(planned)), planned))):
        raise InputError(
            f"{len(over):,} SKUs, such as {site.ids[over[0]]!r}, find no location within the limits of "
            f"{site.columns_of(*site.limits)}. Give their weights and sizes with --skus, or today's "
            f"stock with --current; or ignore the limits with {site.waivers_of(*site.limits)}."
        )
    baselines = (Planner(load_policy(_BASELINE), planner.seed + i) for i in range(_BASELINE_DRAWS))
    draws = [within_capacity(problem, each.opening(problem)) for each in baselines]
    after_m, *drawn_m = (picking.metres(problem, each) for each in (planned, *draws))
    figures = dict.fromkeys(_MOVE_FIGURES)
    return _Change(draws[0], planned, np.mean(drawn_m, axis=0), after_m, 0 * after_m, None, figures)


def _from_today(
    site: Site,
    problem: Problem,
    picking: Picking,
    planner: Planner,
    limits: MoveLimits,
    credit: FloatArray | None,
) -> _Change:
    """Choose on the history the jobs that pay back in time, and measure what they save."""
    with progress_step(0, 0.95, "searching"):
        found, kept, chains, listed = reslot(site, problem, planner, limits)
    before, names, jobs = site.current_slots(), np.array(site.names), found[:kept]
    planned, n_moves = after(chains, before), sum(len(job.moves) for job in jobs)
    before_m, after_m = (picking.metres(problem, each) for each in (before, planned))
    once_m = 0 * after_m
    if credit is not None:
        saved_m, recurring_m = (
            picking.metres(problem, before, each) - picking.metres(problem, planned, each)
            for each in (credit, without_pallets(credit))
        )
        after_m, once_m = before_m - saved_m, saved_m - recurring_m
    saved = job_gains(problem, credited(picking.scored, credit)[0], before, chains).cumsum()[listed]
    why = reasons(problem, found, before)[:n_moves]
    table = move_table(site, jobs, why, limits.labour, saved, float(before_m.sum()))
    saving_m = float((before_m - after_m).sum())
    figures = labour_figures(site, jobs, limits.labour, saving_m, float(once_m.sum())) | {
        "skus_moved": int((names[before] != names[planned]).sum()),
        "moves_cut": sum(len(job.moves) for job in found) - n_moves,
        "max_payback": None if limits.max_payback is None else float(limits.max_payback),
        "max_moves": None if limits.max_moves is None else int(limits.max_moves),
        "pinned_skus": len(set(limits.pinned)),
    }
    return _Change(before, planned, before_m, after_m, once_m, table, figures)


def _name(given: object, built: object) -> str:
    return given if isinstance(given, str) else type(built).__name__


def _as_plan(site: Site, change: _Change, summary: dict[str, Any]) -> Plan:
    picks = [
        np.bincount(each[site.scored.skus], minlength=site.layout.n_slots)
        for each in (change.before, change.after)
    ]
    slotting = slotting_table(site, change.after)
    return Plan(
        site.saved_layout, slotting, change.moves, summary, tuple(site.left_out.index), *picks
    )


def _pinned_slots(
    site: Site, pin: Source | Iterable[str] | None, column: RoleColumns, encoding: str | None
) -> list[int]:
    if pin is None or site.current is None:
        return []
    slots, listed = site.faces.slot.to_dict(), {*site.listed.sku}
    if isinstance(pin, str | os.PathLike | pd.DataFrame):
        pin = read_sku_list(pin, slots, column, encoding)
    # A SKU that is listed, but has no stock at a pick location, has no slot to keep.
    skus = [sku for sku in map(str, pin) if sku in slots or sku not in listed]
    if absent := [sku for sku in skus if sku not in slots]:
        raise InputError(
            f"The pinned SKU {absent[0]!r} is not in the current slotting. Correct the list; a "
            "header in it must be called sku, or be named with --pin-column."
        )
    return [slots[sku] for sku in skus]
