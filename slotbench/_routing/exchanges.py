"""Annealing a set of batches, by moving and swapping their orders.

A kernel cannot call the router, so the search goes in rounds. An exchange whose two tours have been
routed before is decided at once. The others wait, are routed together when the round ends, and are
decided then if their batches are still as they were.

Full batches leave few exchanges that fit, so the search may overload one, at a fine that rises for as
long as any is overloaded. Only batches that all fit are kept.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from slotbench._base.arrays import EMPTY, FloatArray, IntArray, random_stream
from slotbench._base.kernel import inner_no_alloc, kernel

Bits: TypeAlias = NDArray[np.uint64]  # (tours, words) a bit for each slot

_WORK_A_TRY, _WORK_A_ROUND = 60.0, 25_000.0
_TRIES_A_ROUND, _MOST_WAITING, _ROUNDS = 4000, 96, 16
_MOST_TRIES_A_PAIR = 4000  # of orders: a few orders need no long search
_HEAT, _COOLING = 0.04, 0.15  # of a mean tour; the last heat over the first
_TOURS_TO_COOL = 2000  # routed for each order; a shorter search cannot recover from the full heat
_FIRST_FINE = 2.0  # mean tours, for an overload of a whole capacity
_MOST_FINED = 0.06  # of a mean tour; an exchange that is fined more is not worth routing
_REMEMBERED = 1 << 18
_A, _B, _ORDERS, _KEYS = 0, 1, 2, 6  # an exchange: two batches, two orders from each, their keys


class _Board(NamedTuple):
    bits: Bits  # (orders, words)
    sizes: FloatArray  # (orders + 1,) the last is for EMPTY
    marks: IntArray  # (orders + 1,) random; a batch's key is the exclusive or of its orders'
    near: IntArray  # (orders, orders) for each, the others by what they save with it
    batch_of: IntArray  # (orders,)
    best: IntArray  # (orders,) the shortest `batch_of` so far
    members: IntArray  # (orders, orders) each batch's orders, up to its count
    counts: IntArray  # (orders,) of each batch, as are the next three
    keys: IntArray
    loads: FloatArray
    metres: FloatArray
    above: FloatArray  # (1,) metres over the shortest
    known_keys: IntArray  # tours routed, each at the low bits of its key
    known_m: FloatArray
    waiting: IntArray  # (most + 1, 8) exchanges
    asked: Bits  # (tours, words) for the router
    asked_keys: IntArray  # (tours,)


class Exchanges:
    """`saved` is what each pair of orders saves, and guides which exchanges are tried."""

    def __init__(self, bits: Bits, sizes: FloatArray, capacity: float, saved: FloatArray) -> None:
        self._bits, self._sizes, self._capacity = bits, np.append(sizes, 0.0), capacity
        self._near = np.argsort(-saved, axis=1, kind="stable")
        self._rng = random_stream(0, "batches")
        self._marks = np.append(self._rng.integers(1, 1 << 62, size=len(bits)), 0)

    def improve(
        self, batch_of: IntArray, route: Callable[[Bits], tuple[FloatArray, float]], work: float
    ) -> IntArray:
        """The best batches found within `work`. `route` gives tours' metres, and the work done."""
        b, orders = self._board(batch_of, work), len(batch_of)
        tours = np.zeros_like(self._bits)
        np.bitwise_or.at(tours, batch_of, self._bits)
        b.metres[:], done = route(tours)
        used = int(np.count_nonzero(b.counts))
        affordable = work / max(done, 1) * used  # tours
        most = int(np.clip(affordable / (2 * _ROUNDS), 1, min(_MOST_WAITING, 4 * used)))
        mean_m = b.metres.sum() / used
        first_heat = _HEAT * mean_m * min(affordable / (_TOURS_TO_COOL * orders), 1) ** 0.5
        unit_m, fine = mean_m / self._capacity, _FIRST_FINE
        metres: FloatArray = np.empty(0)
        waiting = tried = 0
        seeds = iter(self._rng.integers(1 << 62, size=int(work / _WORK_A_ROUND) + 1).tolist())
        while (progress := max(done / work, tried / (_MOST_TRIES_A_PAIR * orders**2))) < 1:
            overloaded = b.loads.max() > self._capacity
            fine = min(max(fine * (1.02 if overloaded else 0.9), 0.2), 1e6)
            terms = first_heat * _COOLING**progress, fine * unit_m, _MOST_FINED * mean_m
            waiting, asked, tries = _round(
                b, self._capacity, metres, waiting, most, *terms, next(seeds)
            )
            metres, routing = route(b.asked[:asked]) if asked else (metres[:0], 0.0)
            done, tried = done + routing + tries * _WORK_A_TRY + _WORK_A_ROUND, tried + tries
        return b.best

    def _board(self, batch_of: IntArray, work: float) -> _Board:
        n = len(batch_of)
        members, counts = np.zeros((n, n), np.int64), np.zeros(n, np.int64)
        keys, room = np.zeros(n, np.int64), min(1 << int(work / 1000).bit_length(), _REMEMBERED)
        for order, batch in enumerate(batch_of.tolist()):
            members[batch, counts[batch]] = order
            counts[batch] += 1
        np.bitwise_xor.at(keys, batch_of, self._marks[:-1])
        return _Board(
            self._bits,
            self._sizes,
            self._marks,
            self._near,
            batch_of.copy(),
            batch_of.copy(),
            members,
            counts,
            keys,
            loads=np.bincount(batch_of, self._sizes[:-1], n).astype(float),
            metres=np.zeros(n),
            above=np.zeros(1),
            known_keys=np.zeros(room, np.int64),
            known_m=np.zeros(room),
            waiting=np.zeros((_MOST_WAITING + 1, _KEYS + 2), np.int64),
            asked=np.zeros((2 * _MOST_WAITING, self._bits.shape[1]), np.uint64),
            asked_keys=np.zeros(2 * _MOST_WAITING, np.int64),
        )


@inner_no_alloc
def _drawn(state: int) -> tuple[int, float]:
    """Knuth's linear congruence: the next state, and a number from 0 up to 1."""
    state = state * 6364136223846793005 + 1442695040888963407
    return state, (state >> 20 & (1 << 43) - 1) / (1 << 43)


@inner_no_alloc
def _propose(b: _Board, row: int, state: int) -> tuple[int, bool]:
    """An order, perhaps with another, joins one that suits it, in place of up to two others."""
    n = len(b.batch_of)
    state, draw = _drawn(state)
    first = int(draw * n)
    state, draw = _drawn(state)
    here, there = b.batch_of[first], b.batch_of[b.near[first, int(draw * draw * n)]]
    state, kind = _drawn(state)
    if kind < 0.01:  # or it starts a batch
        there = 0
        while there < n - 1 and b.counts[there]:
            there += 1
    state, draw = _drawn(state)
    second = b.members[here, int(draw * b.counts[here])] if kind > 0.7 else EMPTY
    state, draw = _drawn(state)
    third = b.members[there, int(draw * b.counts[there])] if 0.15 < kind < 0.97 else EMPTY
    state, draw = _drawn(state)
    fourth = b.members[there, int(draw * b.counts[there])] if 0.55 < kind < 0.82 else EMPTY
    second, fourth = EMPTY if second == first else second, EMPTY if fourth == third else fourth
    if here == there:
        return state, False
    for column, value in enumerate((here, there, first, second, third, fourth)):
        b.waiting[row, column] = value
    b.waiting[row, _KEYS], b.waiting[row, _KEYS + 1] = b.keys[here], b.keys[there]
    return state, True


@inner_no_alloc
def _overload(b: _Board, row: int, capacity: float) -> float:
    """What an exchange adds to the loads beyond the capacity."""
    here, there, moved = b.loads[b.waiting[row, _A]], b.loads[b.waiting[row, _B]], 0.0
    for i in range(_ORDERS, _ORDERS + 2):
        moved += b.sizes[b.waiting[row, i]] - b.sizes[b.waiting[row, i + 2]]
    before = max(here, capacity) + max(there, capacity)
    return max(here - moved, capacity) + max(there + moved, capacity) - before


@inner_no_alloc
def _after(b: _Board, row: int, side: int) -> tuple[int, float]:
    """The key of one of an exchange's batches after it, and its metres if known, else NaN."""
    key = b.waiting[row, _KEYS + side]
    for column in range(_ORDERS, _KEYS):
        key ^= b.marks[b.waiting[row, column]]
    place = key & len(b.known_keys) - 1
    return key, 0.0 if key == 0 else b.known_m[place] if b.known_keys[place] == key else np.nan


@inner_no_alloc
def _orders_after(b: _Board, row: int, side: int, i: int) -> int:
    """The ith of that batch's orders and the two that may come, or EMPTY if it leaves."""
    batch, leaving = b.waiting[row, side], _ORDERS + 2 * side
    if i >= b.counts[batch]:
        return int(b.waiting[row, _ORDERS + 2 * (1 - side) + i - b.counts[batch]])
    order = b.members[batch, i]
    return EMPTY if order in (b.waiting[row, leaving], b.waiting[row, leaving + 1]) else order


@inner_no_alloc
def _ask(b: _Board, row: int, side: int, asked: int) -> None:
    b.asked_keys[asked] = _after(b, row, side)[0]
    for word in range(b.bits.shape[1]):
        b.asked[asked, word] = 0
    for i in range(b.counts[b.waiting[row, side]] + 2):
        order = _orders_after(b, row, side, i)
        for word in range(0 if order == EMPTY else b.bits.shape[1]):
            b.asked[asked, word] |= b.bits[order, word]


@inner_no_alloc
def _make(b: _Board, row: int, capacity: float) -> None:
    for side in range(2):
        batch, count, load = b.waiting[row, side], 0, 0.0
        for i in range(b.counts[batch] + 2):
            order = _orders_after(b, row, side, i)
            if order != EMPTY:
                b.members[batch, count], b.batch_of[order] = order, batch
                count, load = count + 1, load + b.sizes[order]
        b.above[0] -= b.metres[batch]
        b.keys[batch], b.metres[batch] = _after(b, row, side)
        b.above[0] += b.metres[batch]
        b.counts[batch], b.loads[batch] = count, load
    if b.above[0] < -1e-9:
        for load in b.loads:
            if load > capacity:
                return
        b.above[0] = 0
        for order in range(len(b.best)):
            b.best[order] = b.batch_of[order]


@kernel
def _round(
    b: _Board,
    capacity: float,
    routed: FloatArray,
    waited: int,
    most: int,
    heat: float,
    fine: float,
    most_fined: float,
    state: int,
) -> tuple[int, int, int]:
    """Returns how many exchanges wait, the tours that they ask for, and the tries taken."""
    for i in range(len(routed)):
        place = b.asked_keys[i] & len(b.known_keys) - 1
        b.known_keys[place], b.known_m[place] = b.asked_keys[i], routed[i]
    waiting = asked = tries = 0
    while tries < _TRIES_A_ROUND and waiting < most:
        row, fresh = min(tries, waited), tries >= waited
        tries += 1
        if fresh:
            row = waiting
            state, possible = _propose(b, row, state)
            if not possible:
                continue
        here, there = b.waiting[row, _A], b.waiting[row, _B]
        if b.keys[here] != b.waiting[row, _KEYS] or b.keys[there] != b.waiting[row, _KEYS + 1]:
            continue
        fined = fine * _overload(b, row, capacity)
        if fined > most_fined:
            continue
        afters = _after(b, row, _A)[1], _after(b, row, _B)[1]
        change = fined + afters[0] + afters[1] - b.metres[here] - b.metres[there]
        if not np.isnan(change):
            state, draw = _drawn(state)
            if change < 12 * heat and change <= -heat * np.log(1 - draw):
                _make(b, row, capacity)
        elif fresh:
            waiting += 1
            for side in range(2):
                if np.isnan(afters[side]):
                    _ask(b, row, side, asked)
                    asked += 1
    return waiting, asked, tries
