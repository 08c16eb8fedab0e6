"""Simulated annealing of order batches, by moving and swapping orders between two batches.

An exchange that changes the cost by `delta` is accepted with probability
`min(1, exp(-delta / temperature))`, and the temperature falls geometrically. Full batches leave few
exchanges that fit, so the search may overload a batch:

    cost = total tour length + penalty_rate * total load above the capacity

The penalty rate rises while any batch is overloaded, and falls otherwise. Only a solution without
overload is recorded as the best.

A kernel cannot call the router, so the search runs in rounds. Tour lengths are cached by a Zobrist
hash of the batch's orders. An exchange whose two tours are cached is decided at once. The others
are left pending and routed together when the round ends. They are decided in the next round, if
their batches have not changed in the meantime.
"""

from collections.abc import Callable, Iterator
from copy import deepcopy
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from slotbench._base.arrays import EMPTY, FloatArray, IntArray, random_stream
from slotbench._base.kernel import inner_no_alloc, kernel

Bits: TypeAlias = NDArray[np.uint64]  # (tours, words) a bit for each slot

_TIME_PER_TRIAL, _TIME_PER_ROUND = 60.0, 25_000.0  # estimated nanoseconds
_TRIALS_PER_ROUND, _MAX_PENDING, _MIN_ROUNDS = 4000, 96, 16
_MAX_TRIALS_PER_PAIR = 4000  # of orders at effort 1, which keeps the search short if there are few
# With a budget of fewer tours per order than this, the search starts at a lower temperature.
_FULL_SEARCH_TOURS = 2000
_START_PENALTY = 2.0  # in mean tour lengths, for an overload of one whole capacity
_MAX_PENALTY = 0.06  # in mean tour lengths; an exchange with a larger penalty is not routed
# The columns of an exchange: its two batches, up to two orders leaving each, and the batches' keys.
_BATCH_A, _BATCH_B, _ORDERS, _KEYS = 0, 1, 2, 6


class Schedule(NamedTuple):
    """The settings of one pass of annealing."""

    start_temperature: float  # in mean tour lengths
    final_temperature_ratio: float  # the final temperature divided by the starting one
    max_cache_size: int  # tours, a power of two


FIRST_PASS = Schedule(0.04, 0.15, 1 << 18)
# Colder, so that the batches change slowly and most exchanges find their tours in the cache.
SECOND_PASS = Schedule(0.02, 0.15, 1 << 21)


class _SearchState(NamedTuple):
    """The arrays that the kernels read and update."""

    bits: Bits  # (orders, words)
    sizes: FloatArray  # (orders + 1,) the last is for EMPTY
    order_keys: IntArray  # (orders + 1,) random; a batch's key is the XOR of its orders' keys
    partners: IntArray  # (orders, orders) each order's partners, by descending saving
    batch_of: IntArray  # (orders,)
    best: IntArray  # (orders,) the shortest `batch_of` so far
    members: IntArray  # (orders, orders) each batch's orders, up to its count
    counts: IntArray  # (orders,) indexed by batch, as are the next three
    keys: IntArray
    loads: FloatArray
    metres: FloatArray
    above_best: FloatArray  # (1,) the current total length minus the best
    cache_keys: IntArray  # a hash table of routed tours, indexed by the low bits of the key
    cache_m: FloatArray
    pending: IntArray  # (_MAX_PENDING + 1, 8) exchanges that wait for the router
    to_route: Bits  # (tours, words) the tours that those need
    to_route_keys: IntArray  # (tours,)


class BatchAnnealer:
    """Improves a batching. `saved[a, b]`, the saving of joining two orders, guides the proposals."""

    def __init__(
        self, bits: Bits, sizes: FloatArray, capacity: float, saved: FloatArray, seed: int
    ) -> None:
        self._bits, self._sizes, self._capacity = bits, np.append(sizes, 0.0), capacity
        self._partners = np.argsort(-saved, axis=1, kind="stable")
        self._rng = random_stream(seed, "batches")
        self._order_keys = np.append(self._rng.integers(1, 1 << 62, size=len(bits)), 0)

    def improve(
        self,
        batch_of: IntArray,
        route: Callable[[Bits], tuple[FloatArray, float]],
        budget: float,
        effort: float,
        schedule: Schedule,
    ) -> IntArray:
        """Return the best batches found within `effort * budget`, starting from `batch_of`.

        `route` returns the metres of some tours, and the part of the budget that routing them used.
        """
        orders = len(batch_of)
        budget, max_trials = effort * budget, effort * _MAX_TRIALS_PER_PAIR * orders**2
        cache_size = min(1 << int(budget / 1000).bit_length(), schedule.max_cache_size)
        state = self._initial_state(batch_of, cache_size)
        tours = np.zeros_like(self._bits)
        np.bitwise_or.at(tours, batch_of, self._bits)
        state.metres[:], spent = route(tours)
        used = int(np.count_nonzero(state.counts))
        affordable = budget / max(spent, 1) * used  # tours
        max_pending = int(np.clip(affordable / (2 * _MIN_ROUNDS), 1, min(_MAX_PENDING, 4 * used)))
        mean_m = state.metres.sum() / used
        temperature_scale = min(affordable / (_FULL_SEARCH_TOURS * orders), 1) ** 0.5
        start_temperature = schedule.start_temperature * mean_m * temperature_scale
        unit_m, penalty_rate = mean_m / self._capacity, _START_PENALTY
        metres: FloatArray = np.empty(0)
        n_pending = total_trials = 0
        seeds = _round_seeds(deepcopy(self._rng))
        # The next call draws from beyond the seeds of the most rounds that this one can run.
        self._rng.bit_generator.advance(int(budget / _TIME_PER_ROUND) + 1)  # type: ignore[attr-defined]
        while (progress := max(spent / budget, total_trials / max_trials)) < 1:
            overloaded = state.loads.max() > self._capacity
            penalty_rate = min(max(penalty_rate * (1.02 if overloaded else 0.9), 0.2), 1e6)
            settings = (
                start_temperature * schedule.final_temperature_ratio**progress,
                penalty_rate * unit_m,
                _MAX_PENALTY * mean_m,
            )
            n_pending, n_to_route, trials = _run_round(
                state, self._capacity, metres, n_pending, max_pending, *settings, next(seeds)
            )
            metres, routing_time = (
                route(state.to_route[:n_to_route]) if n_to_route else (metres[:0], 0.0)
            )
            spent = spent + routing_time + trials * _TIME_PER_TRIAL + _TIME_PER_ROUND
            total_trials = total_trials + trials
        return state.best

    def _initial_state(self, batch_of: IntArray, cache_size: int) -> _SearchState:
        n = len(batch_of)
        members, counts = np.zeros((n, n), np.int64), np.zeros(n, np.int64)
        keys = np.zeros(n, np.int64)
        for order, batch in enumerate(batch_of.tolist()):
            members[batch, counts[batch]] = order
            counts[batch] += 1
        np.bitwise_xor.at(keys, batch_of, self._order_keys[:-1])
        return _SearchState(
            self._bits,
            self._sizes,
            self._order_keys,
            self._partners,
            batch_of.copy(),
            batch_of.copy(),
            members,
            counts,
            keys,
            loads=np.bincount(batch_of, self._sizes[:-1], n).astype(float),
            metres=np.zeros(n),
            above_best=np.zeros(1),
            cache_keys=np.zeros(cache_size, np.int64),
            cache_m=np.zeros(cache_size),
            pending=np.zeros((_MAX_PENDING + 1, _KEYS + 2), np.int64),
            to_route=np.zeros((2 * _MAX_PENDING, self._bits.shape[1]), np.uint64),
            to_route_keys=np.zeros(2 * _MAX_PENDING, np.int64),
        )


def _round_seeds(rng: np.random.Generator) -> Iterator[int]:
    """Yield a seed for each round. They are drawn in blocks, as a long search needs millions."""
    while True:
        yield from rng.integers(1 << 62, size=256).tolist()


@inner_no_alloc
def _next_random(rng_state: int) -> tuple[int, float]:
    """Step Knuth's linear congruential generator. Return its state and a number in [0, 1)."""
    rng_state = rng_state * 6364136223846793005 + 1442695040888963407
    return rng_state, (rng_state >> 20 & (1 << 43) - 1) / (1 << 43)


@inner_no_alloc
def _propose(state: _SearchState, row: int, rng_state: int) -> tuple[int, bool]:
    """Write a random exchange to `pending[row]`. Return the random state and whether it is valid.

    One or two orders move to the batch of a promising partner, and up to two of that batch's orders
    move back.
    """
    n = len(state.batch_of)
    rng_state, draw = _next_random(rng_state)
    first = int(draw * n)
    rng_state, draw = _next_random(rng_state)
    batch_a = state.batch_of[first]
    batch_b = state.batch_of[state.partners[first, int(draw * draw * n)]]
    # `kind` decides how many orders leave each batch: `second` goes with `first`, and `third` and
    # `fourth` come back.
    rng_state, kind = _next_random(rng_state)
    if kind < 0.01:  # occasionally, move to an empty batch instead
        batch_b = 0
        while batch_b < n - 1 and state.counts[batch_b]:
            batch_b += 1
    rng_state, draw = _next_random(rng_state)
    second = state.members[batch_a, int(draw * state.counts[batch_a])] if kind > 0.7 else EMPTY
    rng_state, draw = _next_random(rng_state)
    third = (
        state.members[batch_b, int(draw * state.counts[batch_b])] if 0.15 < kind < 0.97 else EMPTY
    )
    rng_state, draw = _next_random(rng_state)
    fourth = (
        state.members[batch_b, int(draw * state.counts[batch_b])] if 0.55 < kind < 0.82 else EMPTY
    )
    second, fourth = EMPTY if second == first else second, EMPTY if fourth == third else fourth
    if batch_a == batch_b:
        return rng_state, False
    for column, value in enumerate((batch_a, batch_b, first, second, third, fourth)):
        state.pending[row, column] = value
    state.pending[row, _KEYS] = state.keys[batch_a]
    state.pending[row, _KEYS + 1] = state.keys[batch_b]
    return rng_state, True


@inner_no_alloc
def _added_overload(state: _SearchState, row: int, capacity: float) -> float:
    """Return how much an exchange would add to the total load above the capacity."""
    load_a = state.loads[state.pending[row, _BATCH_A]]
    load_b = state.loads[state.pending[row, _BATCH_B]]
    moved = 0.0
    for i in range(_ORDERS, _ORDERS + 2):
        moved += state.sizes[state.pending[row, i]] - state.sizes[state.pending[row, i + 2]]
    before = max(load_a, capacity) + max(load_b, capacity)
    return max(load_a - moved, capacity) + max(load_b + moved, capacity) - before


@inner_no_alloc
def _lookup_after(state: _SearchState, row: int, side: int) -> tuple[int, float]:
    """Return the key that batch `side` (0 or 1) has after an exchange, and its metres or NaN."""
    key = state.pending[row, _KEYS + side]
    for column in range(_ORDERS, _KEYS):
        key ^= state.order_keys[state.pending[row, column]]
    cache_index = key & len(state.cache_keys) - 1
    if key == 0:  # the batch is empty
        return key, 0.0
    return key, state.cache_m[cache_index] if state.cache_keys[cache_index] == key else np.nan


@inner_no_alloc
def _order_after(state: _SearchState, row: int, side: int, i: int) -> int:
    """Return entry i of the batch's members followed by the two arriving orders; EMPTY if it leaves."""
    batch, leaving = state.pending[row, side], _ORDERS + 2 * side
    if i >= state.counts[batch]:
        return int(state.pending[row, _ORDERS + 2 * (1 - side) + i - state.counts[batch]])
    order = state.members[batch, i]
    return (
        EMPTY if order in (state.pending[row, leaving], state.pending[row, leaving + 1]) else order
    )


@inner_no_alloc
def _queue_for_routing(state: _SearchState, row: int, side: int, n_to_route: int) -> None:
    """Write the tour that batch `side` has after an exchange to the next row of `to_route`."""
    state.to_route_keys[n_to_route] = _lookup_after(state, row, side)[0]
    for word in range(state.bits.shape[1]):
        state.to_route[n_to_route, word] = 0
    for i in range(state.counts[state.pending[row, side]] + 2):
        order = _order_after(state, row, side, i)
        for word in range(0 if order == EMPTY else state.bits.shape[1]):
            state.to_route[n_to_route, word] |= state.bits[order, word]


@inner_no_alloc
def _apply(state: _SearchState, row: int, capacity: float) -> None:
    """Carry out an exchange, and record the batching if it is feasible and the best so far."""
    for side in range(2):
        batch, count, load = state.pending[row, side], 0, 0.0
        for i in range(state.counts[batch] + 2):
            order = _order_after(state, row, side, i)
            if order != EMPTY:
                state.members[batch, count], state.batch_of[order] = order, batch
                count, load = count + 1, load + state.sizes[order]
        state.above_best[0] -= state.metres[batch]
        state.keys[batch], state.metres[batch] = _lookup_after(state, row, side)
        state.above_best[0] += state.metres[batch]
        state.counts[batch], state.loads[batch] = count, load
    if state.above_best[0] < -1e-9:
        for load in state.loads:
            if load > capacity:
                return
        state.above_best[0] = 0
        for order in range(len(state.best)):
            state.best[order] = state.batch_of[order]


@kernel
def _run_round(
    state: _SearchState,
    capacity: float,
    routed: FloatArray,
    was_pending: int,
    max_pending: int,
    temperature: float,
    penalty_rate: float,
    max_penalty: float,
    rng_state: int,
) -> tuple[int, int, int]:
    """Cache the lengths just `routed`, decide the pending exchanges, and then try new ones.

    Returns the numbers of exchanges now pending, of tours to be routed for them, and of trials
    made.
    """
    for i in range(len(routed)):
        cache_index = state.to_route_keys[i] & len(state.cache_keys) - 1
        state.cache_keys[cache_index] = state.to_route_keys[i]
        state.cache_m[cache_index] = routed[i]
    n_pending = n_to_route = trials = 0
    while trials < _TRIALS_PER_ROUND and n_pending < max_pending:
        row, is_new = min(trials, was_pending), trials >= was_pending
        trials += 1
        if is_new:
            row = n_pending
            rng_state, possible = _propose(state, row, rng_state)
            if not possible:
                continue
        batch_a, batch_b = state.pending[row, _BATCH_A], state.pending[row, _BATCH_B]
        if (
            state.keys[batch_a] != state.pending[row, _KEYS]
            or state.keys[batch_b] != state.pending[row, _KEYS + 1]
        ):
            continue
        penalty = penalty_rate * _added_overload(state, row, capacity)
        if penalty > max_penalty:
            continue
        lengths_after = (
            _lookup_after(state, row, _BATCH_A)[1],
            _lookup_after(state, row, _BATCH_B)[1],
        )
        change = (
            penalty
            + lengths_after[0]
            + lengths_after[1]
            - state.metres[batch_a]
            - state.metres[batch_b]
        )
        if not np.isnan(change):
            rng_state, draw = _next_random(rng_state)
            if change < 12 * temperature and change <= -temperature * np.log(1 - draw):
                _apply(state, row, capacity)
        elif is_new:
            n_pending += 1
            for side in range(2):
                if np.isnan(lengths_after[side]):
                    _queue_for_routing(state, row, side, n_to_route)
                    n_to_route += 1
    return n_pending, n_to_route, trials
