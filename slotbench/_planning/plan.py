"""Planning a slotting from a warehouse's own orders, and what it saves."""

import dataclasses
import logging
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from slotbench._base.arrays import BoolArray, IntArray, random_stream
from slotbench._base.errors import InputError, check_number, check_whole
from slotbench._files.layout_file import LayoutLike
from slotbench._files.notes import warn
from slotbench._files.rack_labels import coder, with_codes
from slotbench._files.sheets import Source
from slotbench._files.site import OrdersLike, Site, open_site
from slotbench._files.sku_file import read_sku_list
from slotbench._planning.moves import Move, fit_in, into_zones, list_moves
from slotbench._planning.tables import move_table, slotting_table
from slotbench._plugins.lookup import PolicyLike, load_policy, load_router
from slotbench._plugins.registry import Registry
from slotbench._routing.router import Router
from slotbench._simulation.policy import Policy
from slotbench._simulation.problem import Problem
from slotbench._simulation.scenario import OrderBook, Scenario
from slotbench._simulation.schedule import PickFace
from slotbench._simulation.simulator import play
from slotbench._simulation.tours import Tours
from slotbench._warehouse.layout import Layout, SomeLayout

_BASELINE, _BASELINE_DRAWS = "cbaa", 4


@dataclass(frozen=True, eq=False)
class Plan:
    """A slotting, the way to it from today's, and its saving on the orders held out."""

    layout: SomeLayout  # if inferred, it lists the locations known to exist
    slotting: pd.DataFrame  # a row for each SKU
    moves: pd.DataFrame | None  # None without a current slotting
    summary: dict[str, Any]
    left_out: tuple[str, ...]  # ordered SKUs that have no slot
    picks_before: IntArray  # (slots,) lines picked from each, in the orders scored
    picks_after: IntArray


class _Change(NamedTuple):
    before: IntArray  # (skus,) slots
    after: IntArray
    before_m: float  # on the orders scored
    after_m: float
    moves: list[Move]
    gains: list[float]  # of each move, on the orders scored


def plan(
    orders: OrdersLike,
    *,
    layout: LayoutLike | None = None,
    policy: PolicyLike = "optimize",
    router: str | Router | None = None,
    holdout: float = 0.2,
    current: Source | None = None,
    max_moves: int | None = None,
    pin: Source | Iterable[str] | None = None,
    speed: float = 1.0,
    seed: int = 0,
    plugins: Iterable[str | os.PathLike[str]] = (),
    **reading: Any,
) -> Plan:
    """Plan from all but the latest `holdout` of the orders, and score on those.

    The saving is against `current`, or else CBAA. `max_moves` limits the SKUs moved, and those in
    `pin` stay. `speed` is in metres a second; `reading` is as for `scenario_from_orders`.
    """
    _check_options(current, max_moves, pin, speed, seed)
    registry = Registry(plugins)
    planner = load_policy(policy, registry)
    site = open_site(orders, layout, current, holdout, reading, add_skus=False)
    if layout is None:
        site = _as_far_as_known(site)
    router = router or site.layout.default_router
    walker = load_router(router, registry)
    scenario = _slotted_once(site, walker)
    pinned = _pinned_slots(site, pin, reading.get("encoding"))
    logging.getLogger("slotbench").info(
        "Planning from %s orders; a search can take half a minute.", f"{len(site.history):,}"
    )
    if site.current is None:
        change = _from_empty(site, scenario, planner, seed)
    else:
        usable = site.layout.zone < len(site.layout.zone_names)
        usable[pinned] = False
        change = _from_today(site, scenario, planner, seed, usable, max_moves)
    code = coder(site.layout, site.current.codes if site.current else {})
    change = _between_locations(change, code)
    names = {"policy": _name(policy, planner), "router": _name(router, walker)}
    return _written_up(site, change, code, names | _summary(site, change, speed))


def _check_options(
    current: object, max_moves: object, pin: object, speed: object, seed: object
) -> None:
    if current is None and (max_moves is not None or pin is not None):
        raise InputError("--max-moves and --pin need today's slotting. Give it with --current.")
    if max_moves is not None:
        check_whole("max-moves", max_moves)
    check_number("speed", speed, 0.01, 100)
    check_whole("seed", seed)


def _slotted_once(site: Site, router: Router) -> Scenario:
    if not len(site.history):
        raise InputError(
            "None of the earlier orders has a SKU with a slot. Check the slotting's ids."
        )
    # The simulator needs an order to pick once the opening stock is placed; any will do.
    book = OrderBook(site.catalogue, site.history, site.history[:1])
    return Scenario("plan", site.layout, lambda _: book, PickFace(restock=0), router)


def _from_empty(site: Site, scenario: Scenario, planner: Policy, seed: int) -> _Change:
    """The planner's slotting, against the mean of several draws of the baseline."""
    problem, after = scenario.instance(seed).problem, _opening(scenario, planner, seed)
    draws = [_opening(scenario, load_policy(_BASELINE), seed + i) for i in range(_BASELINE_DRAWS)]
    after_m, *drawn_m = (problem.tour_lengths(site.scored, each).sum() for each in (after, *draws))
    return _Change(draws[0], after, float(np.mean(drawn_m)), float(after_m), [], [])


def _as_far_as_known(site: Site) -> Site:
    """A layout inferred from labels may have slots that the building has not."""
    today, layout = site.current, site.layout
    if today is None or layout.names or not isinstance(layout, Layout):
        return site
    listed = {slot: today.codes.get(slot, "") for slot in today.listed}
    return dataclasses.replace(site, layout=with_codes(layout, listed))


def _from_today(
    site: Site,
    scenario: Scenario,
    planner: Policy,
    seed: int,
    usable: BoolArray,
    max_moves: int | None,
) -> _Change:
    """The moves toward the planner's slotting, and what each saves."""
    problem, before = scenario.instance(seed).problem, site.current_slots()
    most = len(before) if max_moves is None else min(max_moves, len(before))
    tours, moves = Tours(problem, site.scored, before), into_zones(problem, before, usable, most)
    before_m = tours.total_m
    gains = [tours.swap(move.source, move.target) for move in moves]
    start = tours.slot_of.copy()
    astray = site.layout.zone[start] != problem.sku_zone
    if astray.any():
        warn(
            f"SKUs left outside their zone, pinned or for want of a slot or a move: {astray.sum():,}."
        )
        usable[start[astray]] = False
    most = len(before) if max_moves is None else most - int((start != before).sum())
    target = _target(problem, planner, start, usable, most, seed)
    if target is None:
        wanted = _opening(scenario, planner, seed)
        target = fit_in(problem, wanted, start, usable, site.history.most_ordered_first)
    start_m, chosen = tours.total_m, list_moves(problem, start, target, most)
    saved = [tours.swap(move.source, move.target) for move in chosen]
    if round(sum(saved), 6) <= 0:
        return _Change(before, start, before_m, start_m, moves, gains)
    return _Change(before, tours.slot_of, before_m, tours.total_m, moves + chosen, gains + saved)


def _target(
    problem: Problem, planner: Policy, start: IntArray, usable: BoolArray, most: int, seed: int
) -> IntArray | None:
    """A policy that knows nothing of zones is asked again, for one zone at a time."""
    rng, zone = random_stream(seed, "policy"), problem.layout.zone
    target = planner.improve(problem, start, usable, most, rng)
    if target is None or (zone[target] == zone[start]).all():
        return target
    for number in np.unique(problem.sku_zone):
        start = np.asarray(planner.improve(problem, start, usable & (zone == number), most, rng))
    return start


def _between_locations(change: _Change, code: Callable[[int], str]) -> _Change:
    """Without moves among the slots of one location, which are no work for anyone."""
    real = [i for i, move in enumerate(change.moves) if code(move.source) != code(move.target)]
    return change._replace(
        moves=[change.moves[i] for i in real], gains=[change.gains[i] for i in real]
    )


def _name(given: object, built: object) -> str:
    return given if isinstance(given, str) else type(built).__name__


def _summary(site: Site, change: _Change, speed: float) -> dict[str, Any]:
    saving_m = change.before_m - change.after_m
    return {
        "baseline": "current" if site.current else _BASELINE,
        "history_orders": len(site.history),
        "held_out_orders": len(site.held_out),
        "scored_orders": len(site.scored),
        "before_m": change.before_m,
        "after_m": change.after_m,
        "saving_m": saving_m,
        "saving_pct": 100 * saving_m / change.before_m if change.before_m else 0.0,
        "saving_hours": saving_m / speed / 3600,
        "speed_m_s": speed,
        "skus": len(change.after),
        "skus_moved": int((change.before != change.after).sum()) if site.current else None,
        "moves": len(change.moves) if site.current else None,
        "left_out_skus": len(site.left_out),
        "left_out_lines": site.left_out_lines,
    }


def _written_up(
    site: Site, change: _Change, code: Callable[[int], str], summary: dict[str, Any]
) -> Plan:
    moves = (
        move_table(site, code, change.moves, change.gains, change.before_m)
        if site.current
        else None
    )
    picks = [
        np.bincount(each[site.scored.skus], minlength=site.layout.n_slots)
        for each in (change.before, change.after)
    ]
    reserves = site.current.reserves if site.current else {}
    layout = site.layout.replace(blocked=[s for s in site.layout.blocked if s not in reserves])
    return Plan(
        layout, slotting_table(site, code, change.after), moves, summary, site.left_out, *picks
    )


def _opening(scenario: Scenario, policy: Policy, seed: int) -> IntArray:
    """Where a policy puts each SKU in an empty warehouse."""
    instance = scenario.instance(seed)
    return play(instance, policy).slots[np.argsort(instance.schedule.opening)]


def _pinned_slots(
    site: Site, pin: Source | Iterable[str] | None, encoding: str | None
) -> list[int]:
    if pin is None or site.current is None:
        return []
    if isinstance(pin, str | os.PathLike | pd.DataFrame):
        pin = read_sku_list(pin, encoding)
    skus = list(map(str, pin))
    if strangers := [sku for sku in skus if sku not in site.current.slots]:
        raise InputError(
            f"The pinned SKU {strangers[0]!r} is not in the current slotting. Correct the list; a "
            "header in it must be called sku."
        )
    return [site.current.slots[sku] for sku in skus]
