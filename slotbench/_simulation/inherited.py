"""The racks as the history of a log leaves them, which is the opening state `inherited`."""

import heapq
from bisect import bisect_left

import numpy as np
import pandas as pd

from slotbench._base.arrays import EMPTY, IntArray
from slotbench._simulation.books import MovementBook
from slotbench._simulation.problem import Problem
from slotbench._simulation.recorded import check_room
from slotbench._warehouse.movements import RECEIPT, Movements


def inherited_slots(book: MovementBook, problem: Problem, skus: IntArray) -> IntArray:
    """Return a slot for each of `skus`, which lists the loads in stock at the start of the test.

    Each SKU's slots are in the order in which its loads were received.
    """
    if book.site_slots is None or (book.site_slots == EMPTY).all():
        held = _as_col_leaves_it(book.past, problem)
    else:
        held = _as_the_site_left_it(book, book.site_slots, problem)
    slots = np.empty(len(skus), np.int64)
    slots[np.argsort(skus, kind="stable")] = held.sort_values("sku", kind="stable").slot
    return slots


def _as_col_leaves_it(past: Movements, problem: Problem) -> pd.DataFrame:
    """Replay the history with the nearest free slot. Return the loads that are left, oldest first."""
    check_room(past, problem.zoning)
    layout, opening = problem.layout, np.repeat(np.arange(len(past.opening)), past.opening)
    skus = np.append(opening, past.skus[past.loads == RECEIPT])
    departures, zones = past.departures(), problem.sku_zone[skus].tolist()
    zone_by_rank = layout.zone[layout.nearest_first]
    free = {zone: np.flatnonzero(zone_by_rank == zone).tolist() for zone in set(zones)}  # heaps
    leaving = iter(np.argsort(departures).tolist())
    ranks: list[int] = []  # of each load so far, in `layout.nearest_first`
    for move in [RECEIPT] * len(opening) + past.loads.tolist():
        if move == RECEIPT:
            ranks.append(heapq.heappop(free[zones[len(ranks)]]))
        else:
            load = next(leaving)
            heapq.heappush(free[zones[load]], ranks[load])
    loads = pd.DataFrame({"sku": skus, "slot": layout.nearest_first[ranks]})
    return loads[departures == len(past.issues)]


def _as_the_site_left_it(book: MovementBook, slots: IntArray, problem: Problem) -> pd.DataFrame:
    """Return the loads in stock at the start of the test, oldest first, in the log's locations.

    A load that the log does not locate is taken to be where the log shows no movement, since
    something kept the site from using those slots.
    """
    stock, located = book.test.opening, _located_loads(book, slots)
    # A transfer is not in the log, so its load seems to be in two slots. The latest receipts count,
    # and then the opening loads that leave first.
    located = located.sort_values(["received", "issued"], ascending=[False, True])
    located = located[located.groupby("sku").cumcount() < stock[located.sku]]
    missing = stock - np.bincount(located.sku, minlength=len(stock))
    others = pd.DataFrame({"sku": np.repeat(np.arange(len(stock)), missing), "slot": EMPTY})
    others = others.assign(received=EMPTY, issued=len(book.movements))
    loads = pd.concat([located, others], ignore_index=True)
    loads["slot"] = _distinct_slots(loads, slots, problem)
    return loads.sort_values(["received", "issued"])


def _located_loads(book: MovementBook, slots: IntArray) -> pd.DataFrame:
    """Return the loads that the log shows in a slot at the start of the test.

    An issue takes the oldest load of its SKU in its slot. If the log put none there, it takes one
    of the opening stock, whose `received` is EMPTY.
    """
    log, is_located = book.movements, slots != EMPTY
    moves = pd.DataFrame({"sku": log.skus, "slot": slots, "load": log.loads})[is_located]
    pairs = moves.groupby(["sku", "slot"]).ngroup().to_numpy()
    by_pair = Movements.from_least_stock(moves.index, pairs, moves.load, pairs.max() + 1)
    receipts, issues = moves.index[moves.load > 0], moves.index[moves.load < 0]
    pair = np.append(np.repeat(np.arange(pairs.max() + 1), by_pair.opening), pairs[moves.load > 0])
    loads = moves.groupby(pairs)[["sku", "slot"]].first().loc[pair].reset_index(drop=True)
    loads["received"] = np.append(np.full(by_pair.opening.sum(), EMPTY), receipts)
    loads["issued"] = np.append(issues, len(log))[by_pair.departures()]
    return loads[(loads.received < book.first_test) & (loads.issued >= book.first_test)]


def _distinct_slots(loads: pd.DataFrame, used: IntArray, problem: Problem) -> IntArray:
    """Return each load's slot. If that is taken or in another zone, it gets a free one as far away."""
    layout, trip_m = problem.layout, problem.trip_m
    slots, zones = loads.slot.to_numpy(copy=True), problem.sku_zone[loads.sku]
    keeps = (slots != EMPTY) & (layout.zone[slots] == zones)
    keeps[keeps] = ~pd.Index(slots[keeps]).duplicated()
    by_trip = np.lexsort((layout.exit_distance, trip_m))
    by_trip = by_trip[~np.isin(by_trip, slots[keeps])]
    for zone in np.unique(zones[~keeps]):
        free = by_trip[layout.zone[by_trip] == zone].tolist()
        for load in np.flatnonzero((zones == zone) & ~keeps & (slots != EMPTY)):
            index = bisect_left(free, trip_m[slots[load]], key=trip_m.__getitem__)
            slots[load] = free.pop(min(index, len(free) - 1))
        unlocated = np.flatnonzero((zones == zone) & (slots == EMPTY))
        unused_first = np.argsort(np.isin(free, used), kind="stable")
        slots[unlocated] = np.array(free)[unused_first[: len(unlocated)]]
    return slots
