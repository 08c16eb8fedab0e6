"""Planning a slotting from a warehouse's own orders, and what it saves."""

import dataclasses
import logging
import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from slotbench._base.arrays import BoolArray, FloatArray, IntArray, random_stream
from slotbench._base.errors import InputError, check_number, check_whole
from slotbench._files.columns.roles import RoleColumns
from slotbench._files.formats.sheets import Source
from slotbench._files.locations.layout_file import LayoutLike
from slotbench._files.messages import warn
from slotbench._files.orders.sku_file import read_sku_list
from slotbench._files.site import OrdersLike, Site, open_site
from slotbench._planning.gains import move_gains, ranking_problem
from slotbench._planning.moves import (
    Move,
    apply_moves,
    feasible_target,
    list_moves,
    truncate_at_peak,
    zone_moves,
)
from slotbench._planning.payback import Labour, count_within_payback, with_paybacks
from slotbench._planning.reasons import reasons
from slotbench._planning.run_messages import capture_messages, message_summary
from slotbench._planning.saving import date_span
from slotbench._planning.slotting_table import location_coder, slotting_table
from slotbench._planning.summary import labour_figures, saving_figures, site_figures
from slotbench._planning.tables import move_table
from slotbench._plugins.lookup import PolicyLike, load_policy, load_router
from slotbench._plugins.registry import Registry
from slotbench._routing.router import Router
from slotbench._simulation.books import OrderBook
from slotbench._simulation.policy import Policy
from slotbench._simulation.problem import Problem
from slotbench._simulation.scenario import Scenario
from slotbench._simulation.schedule import PickFace
from slotbench._simulation.simulator import play
from slotbench._warehouse.layout import SomeLayout

_BASELINE, _BASELINE_DRAWS = "cbaa", 4
_MOVE_FIGURES = (
    "moves forced_moves move_minutes labour_hours payback payback_unit skus_moved moves_cut "
    "max_payback max_moves pinned_skus"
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
        The moves in the order in which to make them; None without a current slotting.
    summary : dict
        The saving, the labour and how the files were read, as `--format json` prints them.
    left_out : tuple of str
        The ordered SKUs that have no slot.
    picks_before, picks_after : int arrays of shape (slots,)
        The lines picked from each slot, in the orders that the saving is measured on.
    """

    layout: SomeLayout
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
    moves: pd.DataFrame | None
    figures: dict[str, Any]  # of the moves


class _MoveLimits(NamedTuple):
    """The user's limits on a move list, and the cost of a move."""

    pinned: list[int]  # slots
    max_moves: int | None
    max_payback: float | None
    labour: Labour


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
    max_payback: float | None = None,
    seed: int = 0,
    plugins: Iterable[str | os.PathLike[str]] = (),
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
    batching : {"arrival", "savings"}, default "arrival"
        Which orders share a tour: the next ones, or those that save most together.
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
        The minutes of work to move one SKU.
    max_payback : float, optional
        The list stops before the first move that takes longer than this to pay back: in days, or
        in orders if they have no dates. By default there is no limit.
    seed : int, default 0
        The seed of the search.
    plugins : iterable of paths, default ()
        Plugin files to load.
    **reading
        How the files are read, as for `scenario_from_orders`.

    Returns
    -------
    Plan
        The slotting, the moves and the summary.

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
    with capture_messages() as messages:
        registry = Registry(plugins)
        planner = load_policy(policy, registry)
        site = open_site(orders, layout, current, holdout, reading, add_skus=False)
        router = router or site.layout.default_router
        loaded_router = load_router(router, registry)
        scenario = _scenario_without_restocking(site, loaded_router).replace(
            batch=batch, batching=batching
        )
        span = date_span(site.days[: len(site.history)])
        labour = Labour(move_minutes, speed, span and span.orders_per_day)
        pinned = _pinned_slots(site, pin, pin_column, reading.get("encoding"))
        logging.getLogger("slotbench").info(
            "Planning from %s orders; a search can take half a minute.", f"{len(site.history):,}"
        )
        if site.current is None:
            change = _from_empty(site, scenario, planner, seed)
        else:
            limits = _MoveLimits(pinned, max_moves, max_payback, labour)
            change = _from_today(site, scenario, planner, seed, limits)
        summary = {
            "policy": _name(policy, planner),
            "router": _name(router, loaded_router),
            "batch": int(batch),
            "batching": batching,
            "baseline": "current" if site.current else _BASELINE,
            **site_figures(site),
            **saving_figures(site, change.before_m, change.after_m, speed, batch),
            **change.figures,
        }
    return _as_plan(site, change, summary | message_summary(site.log, *messages))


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


def _scenario_without_restocking(site: Site, router: Router) -> Scenario:
    if not len(site.history):
        raise InputError(
            "None of the earlier orders has a SKU with a slot. Check the slotting's ids."
        )
    # The simulator needs an order to pick once the opening stock is placed; any will do.
    book = OrderBook(site.catalogue, site.history, site.history[:1])
    return Scenario("plan", site.layout, lambda _: book, PickFace(restock=0), router)


def _from_empty(site: Site, scenario: Scenario, planner: Policy, seed: int) -> _Change:
    """Compare the planner's slotting with the mean of several draws of the baseline."""
    problem, planned = scenario.instance(seed).problem, _opening(scenario, planner, seed)
    draws = [_opening(scenario, load_policy(_BASELINE), seed + i) for i in range(_BASELINE_DRAWS)]
    after_m, *drawn_m = (problem.tour_lengths(site.scored, each) for each in (planned, *draws))
    return _Change(
        draws[0], planned, np.mean(drawn_m, axis=0), after_m, None, dict.fromkeys(_MOVE_FIGURES)
    )


def _from_today(
    site: Site, scenario: Scenario, planner: Policy, seed: int, limits: _MoveLimits
) -> _Change:
    """Choose on the history the moves that pay back in time, and measure what they save."""
    problem, before, code = (
        scenario.instance(seed).problem,
        site.current_slots(),
        location_coder(site),
    )
    moves, forced = _moves(site, scenario, planner, seed, limits)
    # A move among the slots of one location is no work for anyone, and gets no row.
    listed = [i for i, move in enumerate(moves) if code(move.source) != code(move.target)]
    rows = with_paybacks(
        [moves[i] for i in listed],
        sum(i < forced for i in listed),
        limits.labour,
        len(site.history),
    )
    why, kept = reasons(problem, rows, before), count_within_payback(rows, limits.max_payback)
    rows, moves = rows[:kept], moves[: max(forced, listed[kept - 1] + 1 if kept else 0)]

    planned = apply_moves(moves, before)
    before_m, after_m = (problem.tour_lengths(site.scored, each) for each in (before, planned))
    saved = move_gains(problem, site.scored, before, moves).cumsum()[listed[:kept]]
    table = move_table(site, rows, why[:kept], limits.labour, saved, float(before_m.sum()))
    figures = labour_figures(site, rows, limits.labour, float((before_m - after_m).sum())) | {
        "skus_moved": sum(
            code(a) != code(b) for a, b in zip(before.tolist(), planned.tolist(), strict=True)
        ),
        "moves_cut": len(listed) - kept,
        "max_payback": None if limits.max_payback is None else float(limits.max_payback),
        "max_moves": None if limits.max_moves is None else int(limits.max_moves),
        "pinned_skus": len(set(limits.pinned)),
    }
    return _Change(before, planned, before_m, after_m, table, figures)


def _moves(
    site: Site, scenario: Scenario, planner: Policy, seed: int, limits: _MoveLimits
) -> tuple[list[Move], int]:
    """List the moves toward the planner's slotting.

    Those that bring SKUs into their zones come first, and their number is returned too.
    """
    problem, before = scenario.instance(seed).problem, site.current_slots()
    usable = site.layout.zone < len(site.layout.zone_names)
    usable[limits.pinned] = False
    most = len(before) if limits.max_moves is None else min(limits.max_moves, len(before))
    forced = zone_moves(ranking_problem(problem), before, usable, most)
    start = apply_moves(forced, before)
    misplaced = site.layout.zone[start] != problem.sku_zone
    if misplaced.any():
        warn(
            f"SKUs left outside their zone, pinned or for want of a slot or a move: {misplaced.sum():,}."
        )
        usable[start[misplaced]] = False
    if limits.max_moves is not None:
        most -= int((start != before).sum())
    # Batches by arrival favour no slotting, where those by savings would favour today's.
    target = _target(
        dataclasses.replace(problem, batching="arrival"), planner, start, usable, most, seed
    )
    if target is None:
        wanted = _opening(scenario, planner, seed)
        target = feasible_target(problem, wanted, start, usable, site.history.most_ordered_first)
    moves = forced + list_moves(ranking_problem(problem), start, target, most)
    gains = move_gains(problem, site.history, before, moves).tolist()
    moves = [move._replace(gain_m=gain) for move, gain in zip(moves, gains, strict=True)]
    return moves[: len(forced)] + truncate_at_peak(moves[len(forced) :]), len(forced)


def _target(
    problem: Problem, planner: Policy, start: IntArray, usable: BoolArray, most: int, seed: int
) -> IntArray | None:
    """Ask the planner to improve a slotting. If it ignores the zones, ask for one at a time."""
    rng, zone = random_stream(seed, "policy"), problem.layout.zone
    target = planner.improve(problem, start, usable, most, rng)
    if target is None or (zone[target] == zone[start]).all():
        return target
    for number in np.unique(problem.sku_zone):
        start = np.asarray(planner.improve(problem, start, usable & (zone == number), most, rng))
    return start


def _name(given: object, built: object) -> str:
    return given if isinstance(given, str) else type(built).__name__


def _as_plan(site: Site, change: _Change, summary: dict[str, Any]) -> Plan:
    picks = [
        np.bincount(each[site.scored.skus], minlength=site.layout.n_slots)
        for each in (change.before, change.after)
    ]
    reserves = site.current.reserves if site.current else {}
    layout = site.layout.replace(blocked=[s for s in site.layout.blocked if s not in reserves])
    return Plan(
        layout, slotting_table(site, change.after), change.moves, summary, site.left_out, *picks
    )


def _opening(scenario: Scenario, policy: Policy, seed: int) -> IntArray:
    """Return where a policy puts each SKU in an empty warehouse."""
    instance = scenario.instance(seed)
    return play(instance, policy).slots[np.argsort(instance.schedule.opening)]


def _pinned_slots(
    site: Site, pin: Source | Iterable[str] | None, column: RoleColumns, encoding: str | None
) -> list[int]:
    if pin is None or site.current is None:
        return []
    if isinstance(pin, str | os.PathLike | pd.DataFrame):
        pin = read_sku_list(pin, site.current.slots, column, encoding)
    skus = list(map(str, pin))
    if absent := [sku for sku in skus if sku not in site.current.slots]:
        raise InputError(
            f"The pinned SKU {absent[0]!r} is not in the current slotting. Correct the list; a "
            "header in it must be called sku, or be named with --pin-column."
        )
    return [site.current.slots[sku] for sku in skus]
