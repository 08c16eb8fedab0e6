"""Swapping SKUs against the orders of the history, each swap valued on the orders that it touches.

For every order and lane the two largest reaches are kept, so taking a pick out or putting one in
costs one look. A swap is first valued on a sample of its orders, and dropped if it is hopeless.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from slotbench import EMPTY, Orders
from slotbench.kit import BoolArray, FloatArray, IntArray, Lanes, inner, kernel
from slotbench_plugins.search._swapper import LOOKS_A_TRY, Swapper, proposed

_SAMPLED_ABOVE = 150  # orders
as_int64: Callable[[Any], int] = np.int64  # type: ignore[assignment]  # in a kernel, to 64 bits


class _Board(NamedTuple):
    lane: IntArray
    reach: IntArray
    metres: FloatArray
    first_lane: IntArray
    visit_m: FloatArray  # (slots,) what every pick pays, whatever else its order holds
    picks: FloatArray  # (skus,) its orders, weighted
    counting: BoolArray  # (kinds,) all reaches are 1, and the low byte counts the other picks
    tops: IntArray  # (lanes, orders) the largest reach in the high byte, the next in the low
    weights: IntArray  # (orders,)
    order_offsets: IntArray
    order_skus: IntArray
    holder_offsets: IntArray
    holders: NDArray[np.uint32]  # for each SKU its orders, ascending
    slot_of: IntArray  # (skus,)
    occupant: IntArray  # (slots,)
    shared: IntArray  # scratch, for the orders that hold both SKUs of a swap


class Annealer(Swapper):
    """`orders` must be shuffled, so that the first of a SKU's orders are a fair sample."""

    def __init__(self, lanes: Lanes, orders: Orders, weights: IntArray, slot_of: IntArray) -> None:
        lanes, visit_m = _without_levels(lanes)
        tops = np.zeros((lanes.lane.max() + 1 + lanes.first_lane.max(), len(orders)), np.uint16)
        counting = (lanes.reach == 1).all(axis=1)
        self._board = _Board(
            *lanes,
            visit_m,
            np.bincount(orders.skus, weights[orders.line_orders], orders.n_skus).astype(float),
            counting,
            tops,
            weights.astype(np.uint8),
            orders.offsets,
            orders.skus,
            *orders.by_sku,
            slot_of.copy(),
            np.full(lanes.lane.shape[1], EMPTY),
            np.empty(len(orders), np.uint32),
        )
        self.kinds = len(lanes.metres)
        self.slot_of, self.occupant = self._board.slot_of, self._board.occupant
        self.occupant[slot_of] = np.arange(len(slot_of))
        _fill(self._board)

    def _move(self, sku: int, slot: int) -> None:
        _move(self._board, sku, slot)

    def _try(
        self, skus: IntArray, slots: IntArray, tries: FloatArray, heat: float, most: float
    ) -> int:
        return _try_swaps(self._board, skus, slots, tries, heat, most)

    def changes(self, skus: IntArray, slots: IntArray, limit: float = np.inf) -> FloatArray:
        return _changes(self._board, skus, slots, limit)

    def typical_change(self, skus: IntArray, others: IntArray) -> float:
        """The median size of these swaps in the first kind of lane, where SKUs meet their like."""
        metres = self._board.metres * (np.arange(len(self._board.metres)) == 0)
        board = self._board._replace(metres=metres, visit_m=0 * self._board.visit_m)
        changes = _changes(board, skus, self.slot_of[others], np.inf)
        return float(np.median(np.abs(changes)))


def _without_levels(lanes: Lanes) -> tuple[Lanes, FloatArray]:
    """Lanes of one slot each need no record of orders: they are a price for each slot."""
    lane, reach, metres, first_lane = lanes
    if len(lane) == 1 or (np.diff(lane[-1]) != 1).any():
        return lanes, np.zeros(lane.shape[1])
    first_lane = np.unique(first_lane, return_inverse=True)[1] * lane[-1, 0]
    return Lanes(lane[:-1], reach[:-1], metres[:-1], first_lane), reach[-1] * metres[-1]


@inner
def _with(tops: int, reach: int, counting: bool) -> int:
    top, second = tops >> 8, tops & 255
    return max(top, reach) << 8 | (second + top if counting else max(second, min(top, reach)))


@kernel
def _fill(b: _Board) -> None:
    for order in range(len(b.weights)):
        for line in range(b.order_offsets[order], b.order_offsets[order + 1]):
            sku = b.order_skus[line]
            for kind in range(len(b.metres)):
                lane, reach = (
                    b.first_lane[sku] + b.lane[kind, b.slot_of[sku]],
                    b.reach[kind, b.slot_of[sku]],
                )
                b.tops[lane, order] = _with(as_int64(b.tops[lane, order]), reach, b.counting[kind])


@kernel
def _move(b: _Board, sku: int, slot: int) -> int:
    """Returns the looks taken."""
    source, first, looks = b.slot_of[sku], b.first_lane[sku], 0
    b.slot_of[sku] = slot
    orders = b.holders[b.holder_offsets[sku] : b.holder_offsets[sku + 1]]
    for kind in range(len(b.metres)):
        lanes, reaches, counting = b.lane[kind], b.reach[kind], b.counting[kind]
        lane, old_reach, new_reach = lanes[source], reaches[source], reaches[slot]
        if lane == lanes[slot] and old_reach == new_reach:
            continue
        old, new = b.tops[first + lane], b.tops[first + lanes[slot]]
        looks += 2 * len(orders)
        for order in orders:
            second = old[order] & 255
            if counting:
                old[order] = (old[order] - 1) * (second > 0)
            elif old_reach and old_reach >= second:  # one of the two kept is leaving
                tops = as_int64(0)
                for line in range(
                    b.order_offsets[order], b.order_offsets[order + 1] if second else 0
                ):
                    other = b.order_skus[line]
                    at = b.slot_of[other]
                    if lanes[at] == lane and other != sku and b.first_lane[other] == first:
                        tops = _with(tops, reaches[at], counting)
                    looks += 2
                old[order] = tops
            new[order] = _with(as_int64(new[order]), new_reach, counting)
    return looks


@inner
def _alone(
    tops: IntArray,
    weights: IntArray,
    orders: NDArray[Any],
    start: int,
    end: int,
    old: int,
    old_reach: int,
    new: int,
    new_reach: int,
) -> tuple[int, int]:
    """The change, and its sum of squares, as one pick of each order goes to another lane and reach."""
    total = squares = 0
    old_lane, new_lane = np.uint64(old), np.uint64(new)  # unsigned indices need no check
    for i in range(np.uint64(start), np.uint64(end)):
        order = orders[i]
        kept = as_int64(tops[old_lane, order])
        top = kept >> 8
        rest = min(kept & 255, top) if top == old_reach else top
        there = rest if old == new else as_int64(tops[new_lane, order]) >> 8
        change = (rest - top + max(new_reach - there, 0)) * as_int64(weights[order])
        total += change
        squares += change * change
    return total, squares


@inner
def _change(b: _Board, sku: int, slot: int, limit: float) -> tuple[float, int]:
    """What the swap would add, or infinity if that is seen to pass `limit`; and the looks taken."""
    lane, reach, metres, first_lane, tops = b.lane, b.reach, b.metres, b.first_lane, b.tops
    weights, offsets, holders, shared = b.weights, b.holder_offsets, b.holders, b.shared
    source, other = b.slot_of[sku], b.occupant[slot]
    pair = sku if other == EMPTY else other
    most = max(offsets[sku + 1] - offsets[sku], offsets[pair + 1] - offsets[pair])
    known = (b.visit_m[slot] - b.visit_m[source]) * (b.picks[sku] - b.picks[pair] * (pair != sku))
    sampled = squares = 0.0  # of the SKUs that are being sampled
    looks, done, both = 0, 0, 0
    # Sixteenths of the orders, and last, the orders with both SKUs taken out again: they do not
    # change, and counting them as if they did can only flatter the swap.
    for upto in (1, 4, 16, 0):
        if upto == 0:
            if other == EMPTY or first_lane[sku] != first_lane[other]:
                break
            i, j = offsets[sku], offsets[other]
            while i < offsets[sku + 1] and j < offsets[other + 1]:
                mine, theirs = holders[i], holders[j]
                shared[both] = mine
                both += mine == theirs
                i += mine <= theirs
                j += theirs <= mine
            looks += 2 * (i - offsets[sku] + j - offsets[other])
        elif upto < 16 and most <= _SAMPLED_ABOVE:
            continue
        for turn in range(1 if other == EMPTY else 2):
            mover, old, new = (other, slot, source) if turn else (sku, source, slot)
            count, first = offsets[mover + 1] - offsets[mover], first_lane[mover]
            whole = count <= _SAMPLED_ABOVE
            start = offsets[mover] + (count * (done > 0) if whole else count * done // 16)
            end = offsets[mover] + (count if whole else count * upto // 16)
            for kind in range(len(metres)):
                ways = (
                    first + lane[kind, old],
                    reach[kind, old],
                    first + lane[kind, new],
                    reach[kind, new],
                )
                if ways[0] == ways[2] and ways[1] == ways[3]:
                    continue
                if upto == 0:
                    known -= metres[kind] * _alone(tops, weights, shared, 0 * both, both, *ways)[0]
                    continue
                total, square = _alone(tops, weights, holders, start, end, *ways)
                looks += end - start
                if whole:
                    known += metres[kind] * total
                else:
                    sampled += metres[kind] * total
                    squares += metres[kind] ** 2 * square
        if upto:
            done, share = upto, upto / 16
            if known + (sampled - 1.5 * np.sqrt(squares * (1 - share))) / share > limit:
                return np.inf, looks
    return known + sampled, looks


@kernel
def _changes(b: _Board, skus: IntArray, slots: IntArray, limit: float) -> FloatArray:
    changes = np.zeros(len(skus))
    for i in range(len(skus)):
        if b.slot_of[skus[i]] != slots[i]:
            changes[i] = _change(b, skus[i], slots[i], limit)[0]
    return changes


@kernel
def _try_swaps(
    b: _Board, skus: IntArray, slots: IntArray, tries: FloatArray, heat: float, most: float
) -> int:
    looks = 0
    for i in range(len(tries)):
        sku, slot = proposed(skus, slots, b.slot_of, tries[i, 0], tries[i, 1])
        source, other = b.slot_of[sku], b.occupant[slot]
        looks += LOOKS_A_TRY
        if slot != source:
            allowed = -heat * np.log(1 - tries[i, 2])
            change, taken = _change(b, sku, slot, allowed)
            looks += taken
            if change < allowed and change != 0:
                b.occupant[slot], b.occupant[source] = sku, other
                looks += _move(b, sku, slot) + (_move(b, other, source) if other != EMPTY else 0)
        if looks >= most:
            break
    return looks
