"""Values swaps on the tour-cost surrogate, using only the orders that hold one of the two SKUs.

The surrogate charges an order `weight_m * (the largest depth among its picks)` in each group of slots.
For every group and order, this module keeps the two largest depths. When a pick moves,

    change = weight_m * (largest depth in the old group without it - largest depth with it
                         + max(its new depth - largest depth in the new group, 0))

which takes constant time. A swap is valued as follows:

    for a sample of 1/16, 4/16 and then all of the orders of the two SKUs:
        add up the changes of moving each SKU by itself
        if a lower confidence bound on the total exceeds the limit: give up
    subtract what was counted for the orders that hold both SKUs, since those do not change
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slotbench import EMPTY, Orders
from slotbench.kit import (
    BoolArray,
    FloatArray,
    IntArray,
    TourCostSurrogate,
    as_int64,
    inner_no_alloc,
    kernel,
    occupants,
)
from slotbench_plugins.search._evaluator import (
    SAMPLE_PARTS,
    SwapEvaluator,
    kernels_for,
    lower_bound,
    stage_range,
)

_SAMPLED_ABOVE = 60  # a SKU with no more orders than this is evaluated in full
_STANDARD_ERRORS = 1.5
_EVALUATIONS_PER_RESCAN = 8  # of an order, beside its lines
_Ids = NDArray[np.uint32]  # unsigned, which spares numba's check for a negative index


class _Tables(NamedTuple):
    group: IntArray  # this and the next three are the fields of `TourCostSurrogate`
    depth: IntArray
    weight_m: FloatArray
    class_offset: IntArray
    visit_m: FloatArray  # (slots,) the cost of the slot's level, which every pick pays
    picks: FloatArray  # (skus,) the total weight of each SKU's orders
    counted: BoolArray  # (groupings,) whether all its depths are 1
    # (groups, orders) the largest depth in the high byte, and the second largest in the low byte.
    # In a counted grouping, the low byte is the number of picks after the first.
    top_two: NDArray[np.uint16]
    place: _Ids  # (groupings, skus) the depth of its slot in the low byte, and the group above that
    order_weight: NDArray[np.uint8]  # (orders,)
    order_offsets: IntArray  # (orders + 1,) into `order_skus`
    order_skus: IntArray  # (lines,)
    sku_offsets: IntArray  # (skus + 1,) into `sku_orders`
    sku_orders: _Ids  # (lines,) each SKU's orders, ascending
    slot_of: IntArray  # (skus,)
    occupant: IntArray  # (slots,)
    shared_orders: _Ids  # (orders,) scratch, for the orders that hold both SKUs of a swap


@inner_no_alloc
def _with_pick(top_two: int, depth: int, counted: bool) -> int:
    """Return an entry of `top_two` after a pick at `depth` is added to it.

    In a `counted` grouping `top` is 0 or 1, so adding it counts each pick after the first.
    """
    top, second = top_two >> 8, top_two & 255
    return max(top, depth) << 8 | (second + top if counted else max(second, min(top, depth)))


@kernel
def _fill_top_two(t: _Tables) -> None:
    for k in range(len(t.weight_m)):
        for order in range(len(t.order_weight)):
            for line in range(t.order_offsets[order], t.order_offsets[order + 1]):
                place = as_int64(t.place[k, t.order_skus[line]])
                entry = as_int64(t.top_two[place >> 8, order])
                t.top_two[place >> 8, order] = _with_pick(entry, place & 255, t.counted[k])


@inner_no_alloc
def _move_sku(t: _Tables, sku: int, slot: int) -> int:
    """Move a SKU, and update `top_two` for its orders. Return the evaluations used."""
    t.slot_of[sku], evaluations = slot, 0
    orders = t.sku_orders[t.sku_offsets[sku] : t.sku_offsets[sku + 1]]
    for k in range(len(t.weight_m)):
        places, counted = t.place[k], t.counted[k]
        old_group, old_depth = as_int64(places[sku]) >> 8, as_int64(places[sku]) & 255
        new_group, new_depth = t.class_offset[sku] + t.group[k, slot], t.depth[k, slot]
        if old_group == new_group and old_depth == new_depth:
            continue
        old, new, places[sku] = t.top_two[old_group], t.top_two[new_group], 0
        evaluations += 2 * len(orders)
        for order in orders:
            second = as_int64(old[order]) & 255
            if counted:
                old[order] = (old[order] - 1) * (second > 0)
            elif old_depth >= second > 0:  # one of the two largest leaves, so find them again
                start, end, top, second = t.order_offsets[order], t.order_offsets[order + 1], 0, 0
                for line in range(np.uint64(start), np.uint64(end)):
                    place = as_int64(places[np.uint32(t.order_skus[line])])
                    depth = (place & 255) * (place >> 8 == old_group)
                    top, second = max(top, depth), max(second, min(top, depth))
                old[order] = top << 8 | second
                evaluations += end - start + _EVALUATIONS_PER_RESCAN
            elif old_depth > second:
                old[order] = 0
            new[order] = _with_pick(as_int64(new[order]), new_depth, counted)
        places[sku] = new_group << 8 | new_depth
    return evaluations


@inner_no_alloc
def _add_move(
    t: _Tables,
    orders: _Ids,
    start: int,
    end: int,
    sku: int,
    slot: int,
    total: float,
    squares: float,
) -> tuple[float, float, int]:
    """Value the move of `sku` alone to `slot`, on `orders[start:end]`, which all hold it.

    Return `total` plus the changes, `squares` plus their squares, and the evaluations used.
    """
    source, offset, evaluations = t.slot_of[sku], t.class_offset[sku], 0
    for k in range(len(t.weight_m)):
        old, new = np.uint64(offset + t.group[k, source]), np.uint64(offset + t.group[k, slot])
        old_depth, new_depth = t.depth[k, source], t.depth[k, slot]
        if old == new and old_depth == new_depth:
            continue
        depth_total = depth_squares = 0
        for i in range(np.uint64(start), np.uint64(end)):
            order = orders[i]
            entry = as_int64(t.top_two[old, order])
            top = entry >> 8
            # The `min` turns a count into a depth of 0 or 1, and otherwise changes nothing.
            top_without = min(entry & 255, top) if top == old_depth else top
            top_there = top_without if old == new else as_int64(t.top_two[new, order]) >> 8
            change = top_without - top + max(new_depth - top_there, 0)
            change *= as_int64(t.order_weight[order])
            depth_total += change
            depth_squares += change * change
        total += t.weight_m[k] * depth_total
        squares += t.weight_m[k] ** 2 * depth_squares
        evaluations += end - start
    return total, squares, evaluations


@inner_no_alloc
def _intersect(offsets: IntArray, orders: _Ids, sku: int, other: int, out: _Ids) -> tuple[int, int]:
    """Write the orders that hold both SKUs to `out`. Return their number and the evaluations used."""
    i, j, count = offsets[sku], offsets[other], as_int64(0)
    while i < offsets[sku + 1] and j < offsets[other + 1]:
        mine, theirs = orders[i], orders[j]
        out[count] = mine
        count += mine == theirs
        i += mine <= theirs
        j += theirs <= mine
    return count, 2 * (i - offsets[sku] + j - offsets[other])


@inner_no_alloc
def _swap_change(t: _Tables, sku: int, slot: int, limit: float) -> tuple[float, int]:
    """Return what a swap adds, or infinity if it seems to exceed `limit`; and the evaluations used."""
    offsets, source, other = t.sku_offsets, t.slot_of[sku], t.occupant[slot]
    net_picks, most_orders = t.picks[sku], offsets[sku + 1] - offsets[sku]
    if other != EMPTY:
        net_picks -= t.picks[other]
        most_orders = max(most_orders, offsets[other + 1] - offsets[other])
    exact = (t.visit_m[slot] - t.visit_m[source]) * net_picks
    sampled, squares, evaluations, done = 0.0, 0.0, 0, as_int64(0)
    for upto in (1, 4, SAMPLE_PARTS):
        if upto < SAMPLE_PARTS and most_orders <= _SAMPLED_ABOVE:
            continue
        for second in range(1 if other == EMPTY else 2):
            mover, to = (other, source) if second else (sku, slot)
            count = offsets[mover + 1] - offsets[mover]
            in_full = count <= _SAMPLED_ABOVE
            start, end = stage_range(offsets[mover], count, done, upto, in_full)
            if in_full:
                exact, _, used = _add_move(t, t.sku_orders, start, end, mover, to, exact, 0.0)
            else:
                sampled, squares, used = _add_move(
                    t, t.sku_orders, start, end, mover, to, sampled, squares
                )
            evaluations += used
        done = upto
        if lower_bound(exact, sampled, squares, upto, _STANDARD_ERRORS) > limit:
            return np.inf, evaluations

    # An order that holds both SKUs keeps its slots. Counting it made the swap look better, never
    # worse, so the correction could wait until here.
    if other != EMPTY and t.class_offset[sku] == t.class_offset[other]:
        end, used = _intersect(offsets, t.sku_orders, sku, other, t.shared_orders)
        start, negated = as_int64(0), -exact  # adding to the negated total subtracts those orders
        for mover, to in ((sku, slot), (other, source)):
            negated = _add_move(t, t.shared_orders, start, end, mover, to, negated, 0.0)[0]
        exact, evaluations = -negated, evaluations + used
    return exact + sampled, evaluations


class SurrogateEvaluator(SwapEvaluator):
    """Values swaps on a tour-cost surrogate.

    `orders` must be shuffled, so that the first of a SKU's orders are a fair sample. `weights` has a
    whole number up to 255 for each order.
    """

    kernels = kernels_for(_swap_change, _move_sku)

    def __init__(
        self, surrogate: TourCostSurrogate, orders: Orders, weights: IntArray, slot_of: IntArray
    ) -> None:
        surrogate, visit_m = _split_off_levels(surrogate)
        n_groups = surrogate.group.max() + 1 + surrogate.class_offset.max()
        sku_offsets, sku_orders = orders.by_sku
        groups = surrogate.class_offset + surrogate.group[:, slot_of]
        tables = _Tables(
            *surrogate,
            visit_m=visit_m,
            picks=np.bincount(orders.skus, weights[orders.line_orders], orders.n_skus).astype(
                float
            ),
            counted=(surrogate.depth == 1).all(axis=1),
            top_two=np.zeros((n_groups, len(orders)), np.uint16),
            place=np.ascontiguousarray(groups << 8 | surrogate.depth[:, slot_of], np.uint32),
            order_weight=weights.astype(np.uint8),
            order_offsets=orders.offsets,
            order_skus=orders.skus,
            sku_offsets=sku_offsets,
            sku_orders=sku_orders,
            slot_of=slot_of.copy(),
            occupant=occupants(slot_of, len(visit_m)),
            shared_orders=np.empty(len(orders), np.uint32),
        )
        _fill_top_two(tables)
        super().__init__(tables)

    def typical_change(self, skus: IntArray, others: IntArray) -> float:
        """Return the median absolute change of these swaps in the first grouping alone.

        That grouping is usually the aisles, where it matters most which SKUs are stored together.
        """
        weight_m = self.tables.weight_m * (np.arange(len(self.tables.weight_m)) == 0)
        first_only = self.tables._replace(weight_m=weight_m, visit_m=0 * self.tables.visit_m)
        changes = self.kernels.changes(first_only, skus, self.slot_of[others])
        return float(np.median(np.abs(changes)))


def _split_off_levels(surrogate: TourCostSurrogate) -> tuple[TourCostSurrogate, FloatArray]:
    """Return the surrogate without its grouping for levels, and that grouping as metres per slot.

    Groups of one slot each need no table of orders, since a pick pays the same in any order.
    """
    group, depth, weight_m, class_offset = surrogate
    if len(group) == 1 or (np.diff(group[-1]) != 1).any():
        return surrogate, np.zeros(group.shape[1])
    groups_left = group[-1, 0]
    class_offset = np.unique(class_offset, return_inverse=True)[1] * groups_left
    rest = TourCostSurrogate(group[:-1], depth[:-1], weight_m[:-1], class_offset)
    return rest, depth[-1] * weight_m[-1]
