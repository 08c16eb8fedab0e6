"""Planning a slotting from a warehouse's own orders, and what it saves."""

import logging
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from slotbench._base.arrays import EMPTY, IntArray, random_stream
from slotbench._base.errors import InputError, check_number, check_whole
from slotbench._files.rack_labels import coder
from slotbench._files.sheets import Source
from slotbench._files.site import LayoutLike, OrdersLike, Site, open_site
from slotbench._files.sku_file import read_sku_list
from slotbench._files.slotting_file import PLAN_FORMAT
from slotbench._planning.moves import Move, fit_in, list_moves
from slotbench._plugins.lookup import PolicyLike, load_policy, load_router
from slotbench._plugins.registry import Registry
from slotbench._routing.router import Router
from slotbench._simulation.policy import Policy
from slotbench._simulation.scenario import OrderBook, Scenario
from slotbench._simulation.schedule import PickFace
from slotbench._simulation.simulator import play
from slotbench._simulation.tours import Tours
from slotbench._warehouse.layout import Layout

_BASELINE, _BASELINE_DRAWS = "cbaa", 4


@dataclass(frozen=True, eq=False)
class Plan:
    """A slotting, the way to it from today's, and its saving on the orders held out."""

    layout: Layout
    slotting: pd.DataFrame  # a row for each SKU
    moves: pd.DataFrame | None  # None without a current slotting
    summary: dict[str, Any]
    left_out: tuple[str, ...]  # ordered SKUs that have no slot
    picks_before: IntArray  # (slots,) lines picked from each, in the orders scored
    picks_after: IntArray


def plan(
    orders: OrdersLike,
    *,
    layout: LayoutLike | None = None,
    policy: PolicyLike = "optimize",
    router: str | Router = "s-shape",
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
    `pin` stay. `speed` is in metres a second; `reading` is for `read_orders`.
    """
    if current is None and (max_moves is not None or pin is not None):
        raise InputError("--max-moves and --pin need today's slotting. Give it with --current.")
    if max_moves is not None:
        check_whole("max-moves", max_moves)
    check_number("speed", speed, 0.01, 100)
    check_whole("seed", seed)
    registry = Registry(plugins)
    planner, walker = load_policy(policy, registry), load_router(router, registry)
    site = open_site(orders, layout, current, holdout, reading, add_skus=False)
    if not len(site.history):
        raise InputError(
            "None of the earlier orders has a SKU with a slot. Check the slotting's ids."
        )
    pinned = _pinned_slots(site, pin, reading.get("encoding"))
    # The simulator needs an order to pick once the opening stock is placed; any will do.
    book = OrderBook(site.catalogue, site.history, site.history[:1])
    scenario = Scenario("plan", site.layout, lambda _: book, PickFace(restock=0), walker)
    problem = scenario.instance(seed).problem
    scored = site.held_out if len(site.held_out) else site.history

    def metres(slot_of: IntArray) -> float:
        return float(problem.tour_lengths(scored, slot_of).sum())

    logging.getLogger("slotbench").info(
        "Planning from %s orders; a search can take half a minute.", f"{len(site.history):,}"
    )
    moves: list[Move] = []
    if site.current is None:
        after = _opening(scenario, planner, seed)
        draws = [
            _opening(scenario, load_policy(_BASELINE), seed + i) for i in range(_BASELINE_DRAWS)
        ]
        before, before_m = draws[0], float(np.mean([metres(draw) for draw in draws]))
        gains = []
    else:
        before = site.current_slots()
        # An inferred layout may have slots that the building has not.
        usable = np.full(site.layout.n_slots, layout is not None)
        usable[list(site.current.listed)] = True
        usable[pinned] = False
        most = len(before) if max_moves is None else min(max_moves, len(before))
        if hasattr(planner, "improve"):
            target = planner.improve(problem, before, usable, most, random_stream(seed, "policy"))
        else:
            wanted = _opening(scenario, planner, seed)
            target = fit_in(site.layout, wanted, before, usable, site.history.most_ordered_first)
        moves, tours = list_moves(problem, before, target, most), Tours(problem, scored, before)
        before_m = tours.total_m
        gains = [tours.swap(move.source, move.target) for move in moves]
        after = tours.slot_of
        if round(sum(gains), 6) <= 0:
            moves, gains, after = [], [], before

    saving_m = before_m - metres(after)
    summary = {
        "policy": policy if isinstance(policy, str) else type(planner).__name__,
        "router": router if isinstance(router, str) else type(router).__name__,
        "baseline": "current" if site.current else _BASELINE,
        "history_orders": len(site.history),
        "held_out_orders": len(site.held_out),
        "scored_orders": len(scored),
        "before_m": before_m,
        "after_m": before_m - saving_m,
        "saving_m": saving_m,
        "saving_pct": 100 * saving_m / before_m if before_m else 0.0,
        "saving_hours": saving_m / speed / 3600,
        "speed_m_s": speed,
        "skus": len(after),
        "skus_moved": int((before != after).sum()) if site.current else None,
        "moves": len(moves) if site.current else None,
        "left_out_skus": len(site.left_out),
        "left_out_lines": site.left_out_lines,
    }
    picks = [
        np.bincount(each[scored.skus], minlength=site.layout.n_slots) for each in (before, after)
    ]
    code = coder(site.layout, site.current.codes if site.current else {})
    move_list = _move_table(site, code, moves, gains, before_m) if site.current else None
    return Plan(
        site.layout, _slotting_table(site, code, after), move_list, summary, site.left_out, *picks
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


def _slotting_table(site: Site, code: Callable[[int], str], slot_of: IntArray) -> pd.DataFrame:
    rows = [
        (site.catalogue.ids[sku], code(slot), *site.layout.location(slot), PLAN_FORMAT)
        for slot, sku in sorted(zip(slot_of.tolist(), range(len(slot_of)), strict=True))
    ]
    names = "sku location aisle position side level plan_format"
    return pd.DataFrame(rows, columns=names.split())


def _move_table(
    site: Site, code: Callable[[int], str], moves: list[Move], gains: list[float], before_m: float
) -> pd.DataFrame:
    ids, saved = site.catalogue.ids, np.cumsum(gains).tolist()
    rows = [
        (
            step + 1,
            "move" if move.other == EMPTY else "swap",
            ids[move.sku],
            code(move.source),
            code(move.target),
            "" if move.other == EMPTY else ids[move.other],
            *(
                round(m, 2)
                for m in (move.gain_m, gains[step], saved[step], 100 * saved[step] / before_m)
            ),
        )
        for step, move in enumerate(moves)
    ]
    names = (
        "step action sku from_location to_location swap_with history_gain_m saving_m "
        "cumulative_saving_m cumulative_saving_pct"
    )
    return pd.DataFrame(rows, columns=names.split())
