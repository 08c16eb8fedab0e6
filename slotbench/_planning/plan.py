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
from slotbench._files.formats.sheets import Source
from slotbench._files.locations.layout_file import LayoutLike
from slotbench._files.messages import warn
from slotbench._files.orders.sku_file import read_sku_list
from slotbench._files.site import OrdersLike, Site, open_site
from slotbench._planning.gains import gains_of, stand_in
from slotbench._planning.moves import Move, after, fit_in, into_zones, list_moves, to_peak
from slotbench._planning.payback import Labour, priced, within
from slotbench._planning.reasons import reasons
from slotbench._planning.remarks import listening, remarks
from slotbench._planning.saving import span_of
from slotbench._planning.summary import labour_figures, saving_figures, site_figures
from slotbench._planning.tables import coder_of, move_table, slotting_table
from slotbench._plugins.lookup import PolicyLike, load_policy, load_router
from slotbench._plugins.registry import Registry
from slotbench._routing.router import Router
from slotbench._simulation.policy import Policy
from slotbench._simulation.problem import Problem
from slotbench._simulation.scenario import OrderBook, Scenario
from slotbench._simulation.schedule import PickFace
from slotbench._simulation.simulator import play
from slotbench._warehouse.layout import SomeLayout

_BASELINE, _BASELINE_DRAWS = "cbaa", 4
_OF_MOVES = (
    "moves forced_moves move_minutes labour_hours payback payback_unit skus_moved moves_cut "
    "max_payback max_moves pinned_skus"
).split()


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
    before_m: FloatArray  # (orders scored,)
    after_m: FloatArray
    moves: pd.DataFrame | None
    figures: dict[str, Any]  # of the moves


class _Terms(NamedTuple):
    """What the user allows of a move list, and what it costs."""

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
    speed: float = 1.0,
    move_minutes: float = 5.0,
    max_payback: float | None = None,
    seed: int = 0,
    plugins: Iterable[str | os.PathLike[str]] = (),
    **reading: Any,
) -> Plan:
    """Plan from all but the latest `holdout` of the orders, which only measure the saving.

    That is against `current`, or else CBAA. `max_moves` limits the SKUs moved, and those in `pin`
    stay. Moving one takes `move_minutes`, and the list stops at `max_payback`, in days or, without
    dates, in orders. `speed` is in metres a second; `reading` is as for `scenario_from_orders`.
    """
    _check_options(current, max_moves, pin, max_payback, seed)
    speed = check_number("speed", speed, 0.01, 100)
    move_minutes = check_number("move-minutes", move_minutes, 0, 10_000)
    with listening() as heard:
        registry = Registry(plugins)
        planner = load_policy(policy, registry)
        site = open_site(orders, layout, current, holdout, reading, add_skus=False)
        router = router or site.layout.default_router
        walker = load_router(router, registry)
        scenario = _slotted_once(site, walker).replace(batch=batch, batching=batching)
        span = span_of(site.days[: len(site.history)])
        labour = Labour(move_minutes, speed, span and span.orders_per_day)
        pinned = _pinned_slots(site, pin, reading.get("encoding"))
        logging.getLogger("slotbench").info(
            "Planning from %s orders; a search can take half a minute.", f"{len(site.history):,}"
        )
        if site.current is None:
            change = _from_empty(site, scenario, planner, seed)
        else:
            terms = _Terms(pinned, max_moves, max_payback, labour)
            change = _from_today(site, scenario, planner, seed, terms)
        summary = {
            "policy": _name(policy, planner),
            "router": _name(router, walker),
            "batch": int(batch),
            "batching": batching,
            "baseline": "current" if site.current else _BASELINE,
            **site_figures(site),
            **saving_figures(site, change.before_m, change.after_m, speed, batch),
            **change.figures,
        }
    return _written_up(site, change, summary | remarks(site.log, *heard))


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
    problem, planned = scenario.instance(seed).problem, _opening(scenario, planner, seed)
    draws = [_opening(scenario, load_policy(_BASELINE), seed + i) for i in range(_BASELINE_DRAWS)]
    after_m, *drawn_m = (problem.tour_lengths(site.scored, each) for each in (planned, *draws))
    return _Change(
        draws[0], planned, np.mean(drawn_m, axis=0), after_m, None, dict.fromkeys(_OF_MOVES)
    )


def _from_today(
    site: Site, scenario: Scenario, planner: Policy, seed: int, terms: _Terms
) -> _Change:
    """The moves that pay in time, chosen on the history; then what they save on the orders scored."""
    problem, before, code = scenario.instance(seed).problem, site.current_slots(), coder_of(site)
    moves, forced = _moves(site, scenario, planner, seed, terms)
    # A move among the slots of one location is no work for anyone, and gets no row.
    listed = [i for i, move in enumerate(moves) if code(move.source) != code(move.target)]
    rows = priced(
        [moves[i] for i in listed], sum(i < forced for i in listed), terms.labour, len(site.history)
    )
    why, kept = reasons(problem, rows, before), within(rows, terms.max_payback)
    rows, moves = rows[:kept], moves[: max(forced, listed[kept - 1] + 1 if kept else 0)]

    planned = after(moves, before)
    before_m, after_m = (problem.tour_lengths(site.scored, each) for each in (before, planned))
    saved = gains_of(problem, site.scored, before, moves).cumsum()[listed[:kept]]
    table = move_table(site, rows, why[:kept], terms.labour, saved, float(before_m.sum()))
    figures = labour_figures(site, rows, terms.labour, float((before_m - after_m).sum())) | {
        "skus_moved": sum(
            code(a) != code(b) for a, b in zip(before.tolist(), planned.tolist(), strict=True)
        ),
        "moves_cut": len(listed) - kept,
        "max_payback": None if terms.max_payback is None else float(terms.max_payback),
        "max_moves": None if terms.max_moves is None else int(terms.max_moves),
        "pinned_skus": len(set(terms.pinned)),
    }
    return _Change(before, planned, before_m, after_m, table, figures)


def _moves(
    site: Site, scenario: Scenario, planner: Policy, seed: int, terms: _Terms
) -> tuple[list[Move], int]:
    """Those into the SKUs' zones, then those toward the planner's slotting; and the first's count."""
    problem, before = scenario.instance(seed).problem, site.current_slots()
    usable = site.layout.zone < len(site.layout.zone_names)
    usable[terms.pinned] = False
    most = len(before) if terms.max_moves is None else min(terms.max_moves, len(before))
    forced = into_zones(stand_in(problem), before, usable, most)
    start = after(forced, before)
    astray = site.layout.zone[start] != problem.sku_zone
    if astray.any():
        warn(
            f"SKUs left outside their zone, pinned or for want of a slot or a move: {astray.sum():,}."
        )
        usable[start[astray]] = False
    if terms.max_moves is not None:
        most -= int((start != before).sum())
    # Batches by arrival favour no slotting, where those by savings would favour today's.
    target = _target(
        dataclasses.replace(problem, batching="arrival"), planner, start, usable, most, seed
    )
    if target is None:
        wanted = _opening(scenario, planner, seed)
        target = fit_in(problem, wanted, start, usable, site.history.most_ordered_first)
    moves = forced + list_moves(stand_in(problem), start, target, most)
    gains = gains_of(problem, site.history, before, moves).tolist()
    moves = [move._replace(gain_m=gain) for move, gain in zip(moves, gains, strict=True)]
    return moves[: len(forced)] + to_peak(moves[len(forced) :]), len(forced)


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


def _name(given: object, built: object) -> str:
    return given if isinstance(given, str) else type(built).__name__


def _written_up(site: Site, change: _Change, summary: dict[str, Any]) -> Plan:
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
