"""Values swaps on explicit routes, for irregular floors, which the surrogate fits only roughly.

Every order keeps a route: its SKUs in visiting order. A SKU's move is valued as follows:

    for each order that holds the SKU:
        remove the SKU from the route
        insert it where its new slot adds least, or, if the picker follows the pick list, where
        the list has it

When a move is made, each of those routes is also improved by 2-opt, unless it follows the pick list.
A swap is valued on growing samples of its orders, and given up once it is unlikely to pass the limit.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slotbench import EMPTY, Orders, Problem
from slotbench.kit import FloatArray, IntArray, as_int64, inner_no_alloc, kernel, occupants
from slotbench_plugins.search._evaluator import (
    SAMPLE_PARTS,
    SwapEvaluator,
    kernels_for,
    lower_bound,
    stage_range,
)

MAX_STOPS = 5000  # the distance table has the square of this
_SAMPLED_ABOVE = 24  # a SKU with no more orders than this is evaluated in full
_STANDARD_ERRORS = 1.0
_Ids = NDArray[np.uint32]  # unsigned, which spares numba's check for a negative index


class _Tables(NamedTuple):
    """A stop is a place to stand. Slots on several levels, or on both sides of an aisle, share one."""

    distance: FloatArray  # (stops + 1, stops + 1) last row: from the entrance; column: to the exit
    slot_stop: _Ids  # (slots,)
    slot_rank: IntArray  # (slots,) the slot's place on a pick list
    visit_m: FloatArray  # (slots,) the cost of the slot's level, which every pick pays
    sku_stop: _Ids  # (skus,) `slot_stop` of the SKU's slot
    sku_rank: IntArray  # (skus,) `slot_rank` of the SKU's slot; empty if the list is not followed
    order_weight: FloatArray  # (orders,)
    picks: FloatArray  # (skus,) the total weight of each SKU's orders
    order_offsets: IntArray  # (orders + 1,) into `routes`
    routes: _Ids  # (lines,) each order's SKUs, in visiting order
    sku_offsets: IntArray  # (skus + 1,) into `sku_orders`
    sku_orders: _Ids  # (lines,) each SKU's orders, ascending
    slot_of: IntArray  # (skus,)
    occupant: IntArray  # (slots,)


class _Move(NamedTuple):
    sku: int
    partner: int  # the SKU that it swaps with, or EMPTY
    old_stop: int
    new_stop: int
    new_rank: int


@inner_no_alloc
def _reinsertion(
    distance: FloatArray,
    sku_stop: _Ids,
    sku_rank: IntArray,
    routes: _Ids,
    start: int,
    end: int,
    move: _Move,
) -> tuple[float, int, int]:
    """Value a move on the route `routes[start:end]`.

    Return the metres added, the SKU's index in `routes`, and the index that it should go before.
    """
    door, old, new = np.uint32(len(distance) - 1), move.old_stop, move.new_stop
    previous, to_new = door, distance[door, new]
    least_added, saved = np.float32(np.inf), np.float32(0)
    old_index, new_index = -2, end
    for i in range(
        start, end + 1
    ):  # each leg of the route without the SKU; the last is to the exit
        sku = routes[np.uint64(min(i, end - 1))]
        if i < end and sku == move.partner:  # the order holds both SKUs, so it keeps its slots
            return 0.0, old_index, new_index
        if i < end and sku == move.sku:
            old_index = i
            continue
        following = sku_stop[sku] if i < end else door
        leg, from_new = distance[previous, following], distance[new, following]
        if old_index == i - 1:
            saved = distance[previous, old] + distance[old, following] - leg
        added = to_new + from_new - leg
        if len(sku_rank):
            if least_added == np.inf and (i == end or sku_rank[sku] > move.new_rank):
                least_added, new_index = added, i
        elif added < least_added:
            least_added, new_index = added, i
        previous, to_new = following, from_new
    return float(least_added - saved), old_index, new_index


@inner_no_alloc
def _two_opt(distance: FloatArray, sku_stop: _Ids, routes: _Ids, start: int, end: int) -> int:
    """Reverse parts of `routes[start:end]` while that shortens it. Return the evaluations used."""
    door, improved, evaluations = np.uint32(len(distance) - 1), True, 0
    while improved:
        improved = False
        evaluations += (end - start) ** 2 // 2
        for i in range(start, end - 1):
            a = sku_stop[routes[i - 1]] if i > start else door
            for j in range(i + 1, end):
                b, c = sku_stop[routes[i]], sku_stop[routes[j]]
                d = sku_stop[routes[j + 1]] if j + 1 < end else door
                if distance[a, c] + distance[b, d] < 0.99999 * (distance[a, b] + distance[c, d]):
                    improved = True
                    for k in range((j + 1 - i) // 2):
                        routes[i + k], routes[j - k] = routes[j - k], routes[i + k]
    return evaluations


@kernel
def _two_opt_all(t: _Tables) -> None:
    for order in range(len(t.order_weight)):
        start, end = t.order_offsets[order], t.order_offsets[order + 1]
        _two_opt(t.distance, t.sku_stop, t.routes, start, end)


@inner_no_alloc
def _swap_change(t: _Tables, sku: int, slot: int, limit: float) -> tuple[float, int]:
    """Return what a swap adds, or infinity if it seems to exceed `limit`; and the evaluations used."""
    distance, sku_stop, sku_rank, routes = t.distance, t.sku_stop, t.sku_rank, t.routes
    source, other = t.slot_of[sku], t.occupant[slot]
    net_picks = t.picks[sku] - (0.0 if other == EMPTY else t.picks[other])
    exact = (t.visit_m[slot] - t.visit_m[source]) * net_picks
    sampled, squares, evaluations, done = 0.0, 0.0, 0, as_int64(0)
    for upto in (1, 2, 4, 8, SAMPLE_PARTS):
        for second in range(1 if other == EMPTY else 2):
            mover, partner, to = (other, sku, source) if second else (sku, other, slot)
            move = _Move(mover, partner, sku_stop[mover], t.slot_stop[to], t.slot_rank[to])
            count = t.sku_offsets[mover + 1] - t.sku_offsets[mover]
            in_full = count <= _SAMPLED_ABOVE
            first, last = stage_range(t.sku_offsets[mover], count, done, upto, in_full)
            for i in range(first, last):
                order = t.sku_orders[i]
                start, end = t.order_offsets[order], t.order_offsets[order + 1]
                added_m = _reinsertion(distance, sku_stop, sku_rank, routes, start, end, move)[0]
                change = t.order_weight[order] * added_m
                evaluations += end - start + 2
                exact += change * in_full
                sampled += change * (not in_full)
                squares += change * change * (not in_full)
        done = upto
        if lower_bound(exact, sampled, squares, upto, _STANDARD_ERRORS) > limit:
            return np.inf, evaluations
    return exact + sampled, evaluations


@inner_no_alloc
def _move_sku(t: _Tables, sku: int, slot: int) -> int:
    """Move a SKU, and update the routes of its orders. Return the evaluations used."""
    distance, sku_stop, sku_rank, routes = t.distance, t.sku_stop, t.sku_rank, t.routes
    move = _Move(sku, as_int64(EMPTY), sku_stop[sku], t.slot_stop[slot], t.slot_rank[slot])
    t.slot_of[sku], sku_stop[sku] = slot, move.new_stop
    if len(sku_rank):
        sku_rank[sku] = move.new_rank
    evaluations = 0
    for order in t.sku_orders[t.sku_offsets[sku] : t.sku_offsets[sku + 1]]:
        start, end = t.order_offsets[order], t.order_offsets[order + 1]
        _, old_index, before = _reinsertion(distance, sku_stop, sku_rank, routes, start, end, move)
        new_index, step = (before - 1, 1) if before > old_index else (before, -1)
        for i in range(old_index, new_index, step):
            routes[i] = routes[i + step]
        routes[new_index] = sku
        evaluations += end - start
        if not len(sku_rank):
            evaluations += _two_opt(distance, sku_stop, routes, start, end)
    return evaluations


class RouteEvaluator(SwapEvaluator):
    """Values swaps on a route that it keeps for each order.

    `orders` must be shuffled, so that the first of a SKU's orders are a fair sample. `weights` has a
    number for each order.
    """

    kernels = kernels_for(_swap_change, _move_sku)

    def __init__(
        self, problem: Problem, orders: Orders, weights: IntArray, slot_of: IntArray
    ) -> None:
        layout, sku_rank = problem.layout, problem.layout.sequence[slot_of]
        pick_lists = orders.skus[np.lexsort((sku_rank[orders.skus], orders.line_orders))]
        follows_list = _follows_pick_list(problem, orders[:200], slot_of)
        sku_offsets, sku_orders = orders.by_sku
        tables = _Tables(
            distance=_distance_table(problem),
            slot_stop=layout.stop.astype(np.uint32),
            slot_rank=layout.sequence,
            visit_m=layout.visit_m,
            sku_stop=layout.stop[slot_of].astype(np.uint32),
            sku_rank=sku_rank if follows_list else sku_rank[:0],
            order_weight=weights.astype(float),
            picks=np.bincount(orders.skus, weights[orders.line_orders], orders.n_skus).astype(
                float
            ),
            order_offsets=orders.offsets,
            routes=pick_lists.astype(np.uint32),
            sku_offsets=sku_offsets,
            sku_orders=sku_orders,
            slot_of=slot_of.copy(),
            occupant=occupants(slot_of, layout.n_slots),
        )
        if not follows_list:
            _two_opt_all(tables)
        super().__init__(tables)


def _distance_table(problem: Problem) -> FloatArray:
    """Return the metres between stops, with the entrance as a last row and the exit as a last column."""
    flat, slots = problem.layout.flat, np.unique(problem.layout.stop, return_index=True)[1]
    table = np.zeros((len(slots) + 1,) * 2, np.float32)
    for stop, slot in enumerate(slots):
        table[stop, :-1] = flat.distance(slot, slots)
    table[-1, :-1], table[:-1, -1] = flat.entrance_distance[slots], flat.exit_distance[slots]
    return table


def _follows_pick_list(problem: Problem, orders: Orders, slot_of: IntArray) -> bool:
    """Return whether the router's tours are as long as those that visit the slots in list order."""
    layout, metres = problem.layout, 0.0
    for skus in orders:
        slots = slot_of[skus][np.argsort(layout.sequence[slot_of[skus]])]
        metres += layout.entrance_distance[slots[0]] + layout.exit_distance[slots[-1]]
        metres += layout.distance(slots[:-1], slots[1:]).sum()
    return bool(np.isclose(metres, problem.tour_lengths(orders, slot_of).sum()))
