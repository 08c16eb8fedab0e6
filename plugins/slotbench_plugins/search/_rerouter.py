"""Swapping SKUs on the tours themselves, for floors whose shape lanes catch only in part.

Every order keeps a visiting order. A pick that moves is cut out of it and put back where it adds
least, and the tour is then untangled; under a router that follows the pick list, it goes where the
list has it. As with lanes, a swap is first valued on a sample of its orders.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slotbench import EMPTY, Orders, Problem
from slotbench.kit import FloatArray, IntArray, inner, kernel
from slotbench_plugins.search._swapper import LOOKS_A_TRY, Swapper, proposed

MOST_STOPS = 5000
_SAMPLED_ABOVE = 24  # orders
_Ids = NDArray[np.uint32]  # unsigned, which spares the check for a negative index


class _Board(NamedTuple):
    table: (
        FloatArray  # (stops + 1, stops + 1) the last row is the entrance, the last column the exit
    )
    stop: _Ids  # (slots,)
    visit_m: FloatArray  # (slots,)
    sequence: IntArray  # (slots,)
    at: _Ids  # (skus,) its stop
    turn: IntArray  # (skus,) on the pick list; empty where the picker chooses the order
    weights: FloatArray  # (orders,)
    picks: FloatArray  # (skus,) its orders, weighted
    offsets: IntArray
    visits: _Ids  # (lines,) each order's SKUs, in visiting order
    holder_offsets: IntArray
    holders: _Ids
    slot_of: IntArray
    occupant: IntArray


class Rerouter(Swapper):
    """`orders` must be shuffled, so that the first of a SKU's orders are a fair sample."""

    def __init__(
        self, problem: Problem, orders: Orders, weights: IntArray, slot_of: IntArray
    ) -> None:
        layout, flat = problem.layout, problem.layout.flat
        stops = np.unique(layout.stop, return_index=True)[1]
        table = np.zeros((len(stops) + 1,) * 2, np.float32)
        for row, slot in enumerate(stops):
            table[row, :-1] = flat.distance(slot, stops)
        table[-1, :-1], table[:-1, -1] = flat.entrance_distance[stops], flat.exit_distance[stops]
        self.slot_of, self.occupant = slot_of.copy(), np.full(layout.n_slots, EMPTY)
        self.occupant[slot_of] = np.arange(len(slot_of))
        turn = layout.sequence[slot_of]
        listed = orders.skus[np.lexsort((turn[orders.skus], orders.line_orders))]
        self._board = _Board(
            table,
            layout.stop.astype(np.uint32),
            layout.visit_m,
            layout.sequence,
            layout.stop[slot_of].astype(np.uint32),
            turn if _follows_the_list(problem, orders[:200], slot_of) else turn[:0],
            weights.astype(float),
            np.bincount(orders.skus, weights[orders.line_orders], orders.n_skus).astype(float),
            orders.offsets,
            listed.astype(np.uint32),
            *orders.by_sku,
            self.slot_of,
            self.occupant,
        )
        _untangle_all(self._board)

    def _move(self, sku: int, slot: int) -> None:
        _move(self._board, sku, slot)

    def _try(
        self, skus: IntArray, slots: IntArray, tries: FloatArray, heat: float, most: float
    ) -> int:
        return _try_swaps(self._board, skus, slots, tries, heat, most)

    def changes(self, skus: IntArray, slots: IntArray, limit: float = np.inf) -> FloatArray:
        return _changes(self._board, skus, slots, limit)


def _follows_the_list(problem: Problem, orders: Orders, slot_of: IntArray) -> bool:
    layout, metres = problem.layout, 0.0
    for skus in orders:
        slots = slot_of[skus][np.argsort(layout.sequence[slot_of[skus]])]
        metres += layout.entrance_distance[slots[0]] + layout.exit_distance[slots[-1]]
        metres += layout.distance(slots[:-1], slots[1:]).sum()
    return bool(np.isclose(metres, problem.tour_lengths(orders, slot_of).sum()))


@inner
def _moved(
    table: FloatArray,
    at: _Ids,
    turn: IntArray,
    visits: _Ids,
    start: int,
    end: int,
    mover: int,
    partner: int,
    old: int,
    new: int,
    its_turn: int,
) -> tuple[float, int, int]:
    """What a pick's move between stops adds; its place in `visits`, and the one that it goes before."""
    door = np.uint32(len(table) - 1)
    before, to_new = door, table[door, new]
    least, saved, was, goes = np.float32(np.inf), np.float32(0), -2, end
    for i in range(start, end + 1):
        sku = visits[np.uint64(min(i, end - 1))]
        if i < end and sku == partner:  # the order holds both, and keeps its slots
            return 0.0, was, goes
        if i < end and sku == mover:
            was = i
            continue
        after = at[sku] if i < end else door
        leg, onward = table[before, after], table[new, after]
        if was == i - 1:
            saved = table[before, old] + table[old, after] - leg
        added = to_new + onward - leg
        if len(turn):
            if least == np.inf and (i == end or turn[sku] > its_turn):
                least, goes = added, i
        elif added < least:
            least, goes = added, i
        before, to_new = after, onward
    return float(least - saved), was, goes


@inner
def _untangle(table: FloatArray, at: _Ids, visits: _Ids, start: int, end: int) -> int:
    """2-opt. Returns the looks taken."""
    door, again, looks = np.uint32(len(table) - 1), True, 0
    while again:
        again = False
        looks += (end - start) ** 2 // 2
        for i in range(start, end - 1):
            a = at[visits[i - 1]] if i > start else door
            for j in range(i + 1, end):
                b, c = at[visits[i]], at[visits[j]]
                d = at[visits[j + 1]] if j + 1 < end else door
                if table[a, c] + table[b, d] < 0.99999 * (table[a, b] + table[c, d]):
                    again = True
                    for k in range((j + 1 - i) // 2):
                        visits[i + k], visits[j - k] = visits[j - k], visits[i + k]
    return looks


@kernel
def _untangle_all(b: _Board) -> None:
    for order in range(0 if len(b.turn) else len(b.weights)):
        _untangle(b.table, b.at, b.visits, b.offsets[order], b.offsets[order + 1])


@kernel
def _change(b: _Board, sku: int, slot: int, limit: float) -> tuple[float, int]:
    """What the swap would add, or infinity if that is seen to pass `limit`; and the looks taken."""
    table, at, turn, visits, offsets = b.table, b.at, b.turn, b.visits, b.offsets
    holders, weights, source, other = b.holders, b.weights, b.slot_of[sku], b.occupant[slot]
    if source == slot:
        return 0.0, 0
    net_picks = b.picks[sku] - (0.0 if other == EMPTY else b.picks[other])
    known = (b.visit_m[slot] - b.visit_m[source]) * net_picks
    sampled, squares, looks, done = 0.0, 0.0, 0, 0
    for upto in (1, 2, 4, 8, 16):  # sixteenths of the orders
        for second in range(1 if other == EMPTY else 2):
            mover, partner, to = (other, sku, source) if second else (sku, other, slot)
            move = mover, partner, at[mover], b.stop[to], b.sequence[to]
            first = b.holder_offsets[mover]
            count = b.holder_offsets[mover + 1] - first
            whole = count <= _SAMPLED_ABOVE
            start = count * (done > 0) if whole else count * done // 16
            for i in range(first + start, first + (count if whole else count * upto // 16)):
                order = holders[i]
                lines = offsets[order], offsets[order + 1]
                change = weights[order] * _moved(table, at, turn, visits, *lines, *move)[0]
                looks += lines[1] - lines[0] + 2
                known += change * whole
                sampled += change * (not whole)
                squares += change * change * (not whole)
        done, share = upto, upto / 16
        if known + (sampled - np.sqrt(squares * (1 - share))) / share > limit:
            return np.inf, looks
    return known + sampled, looks


@kernel
def _changes(b: _Board, skus: IntArray, slots: IntArray, limit: float) -> FloatArray:
    return np.array([_change(b, skus[i], slots[i], limit)[0] for i in range(len(skus))])


@kernel
def _move(b: _Board, sku: int, slot: int) -> int:
    """Returns the looks taken."""
    table, at, turn, visits, offsets = b.table, b.at, b.turn, b.visits, b.offsets
    old, new, its_turn, looks = at[sku], b.stop[slot], b.sequence[slot], 0
    b.slot_of[sku], at[sku] = slot, new
    if len(turn):
        turn[sku] = its_turn
    for order in b.holders[b.holder_offsets[sku] : b.holder_offsets[sku + 1]]:
        start, end = offsets[order], offsets[order + 1]
        _, was, goes = _moved(table, at, turn, visits, start, end, sku, EMPTY, old, new, its_turn)
        goes, step = (goes - 1, 1) if goes > was else (goes, -1)
        for i in range(was, goes, step):
            visits[i] = visits[i + step]
        visits[goes] = sku
        looks += end - start + (0 if len(turn) else _untangle(table, at, visits, start, end))
    return looks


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
