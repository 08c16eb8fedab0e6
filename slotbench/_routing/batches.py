"""Order batching by the savings algorithm of Clarke and Wright (1964), then simulated annealing.

The saving of joining batches A and B is `length(A) + length(B) - length(A and B together)`. The
pair with the largest saving that fits the capacity is joined, until every such saving is negative.
The smallest batches are then dissolved where that shortens the total, and `BatchAnnealer` improves
the result. Any effort above 1 goes into a second, colder pass of annealing, which starts from the
result of effort 1 and so cannot lose to it.

Only the router's `lengths` is called, on many tours at a time, so any router can be used.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from slotbench._base.arrays import FloatArray, IntArray, concatenated_ranges, offsets_of
from slotbench._base.kernel import kernel
from slotbench._routing.batch_annealing import FIRST_PASS, SECOND_PASS, BatchAnnealer, Bits
from slotbench._routing.router import Router
from slotbench._warehouse.any_layout import AnyLayout

_MAX_PART_ORDERS, _MIN_PART_BATCHES = 250, 4  # of a part, which is searched on its own
_APPROXIMATE_SHARE = 0.65  # of the budget, where the router has a faster approximation
# Finds the index of a single set bit: the 64 powers of two all differ modulo 67.
_BIT_OF = np.zeros(67, np.int64)
_BIT_OF[[pow(2, bit, 67) for bit in range(64)]] = range(64)


def form_batches(
    router: Router,
    layout: AnyLayout,
    lines: tuple[IntArray, IntArray, IntArray],
    sizes: FloatArray,
    capacity: float,
    budget_per_order: float,
    effort: float = 1.0,
    seed: int = 0,
) -> IntArray:
    """Group orders into batches, and return each order's batch number.

    `lines` holds the orders' slots, offsets and weight classes. The `sizes` in a batch add up to at
    most `capacity`. The budget is in the nanoseconds of `Router._time_model`, and `effort` multiplies
    the annealing's share of it.

    Batches are numbered in the order of their first orders. Their total length is never more than
    that of batching by arrival.
    """
    (slots, offsets, classes), batch_of = lines, _by_arrival(sizes, capacity)
    parts = max(min(-(-len(sizes) // _MAX_PART_ORDERS), (batch_of[-1] + 1) // _MIN_PART_BATCHES), 1)
    part_of = batch_of * parts // (batch_of[-1] + 1)
    for part in range(parts):
        orders = np.flatnonzero(part_of == part)
        counts = np.diff(offsets)[orders]
        part_lines = concatenated_ranges(offsets[orders], counts)
        order_bits = _OrderBits(layout, slots[part_lines], offsets_of(counts), classes[part_lines])
        budget = budget_per_order * len(orders)
        found = _search(router, order_bits, sizes[orders], capacity, budget, effort, seed)
        batch_of[orders] = orders[np.unique(found, return_index=True)[1]][_renumbered(found)]
    return _renumbered(batch_of)


class _OrderBits:
    """Each order's slots as a row of bits, so that a batch's slots are the bitwise or of its rows."""

    def __init__(
        self, layout: AnyLayout, slots: IntArray, offsets: IntArray, classes: IntArray
    ) -> None:
        self.layout, self.time_spent = layout, 0.0  # the estimated time of all routing so far
        self._slots, first, bit = np.unique(slots, return_index=True, return_inverse=True)
        self._classes = classes[first]
        self.bits = np.zeros((len(offsets) - 1, len(first) // 64 + 1), np.uint64)
        order = np.repeat(np.arange(len(self.bits)), np.diff(offsets))
        np.bitwise_or.at(self.bits, (order, bit // 64), 1 << (bit % 64).astype(np.uint64))

    def union_by_batch(self, batch_of: IntArray) -> Bits:
        """Return a row of bits for each batch, padded with empty rows to the number of orders."""
        bits = np.zeros_like(self.bits)
        np.bitwise_or.at(bits, batch_of, self.bits)
        return bits

    def metres(self, router: Router, bits: Bits) -> FloatArray:
        return self.route(router, bits)[0]

    def route(self, router: Router, bits: Bits) -> tuple[FloatArray, float]:
        """Return the metres of each row's tour, and the estimated time of routing them."""
        offsets = np.zeros(len(bits) + 1, np.int64)
        (slots, classes), time = _unpack_bits(
            bits, self._slots, self._classes, router._time_model(self.layout), offsets
        )
        self.time_spent += time
        return np.asarray(router.lengths(self.layout, slots, offsets, classes), np.float64), time


def _search(
    router: Router,
    order_bits: _OrderBits,
    sizes: FloatArray,
    capacity: float,
    budget: float,
    effort: float,
    seed: int,
) -> IntArray:
    """Batch one part of the orders, falling back on arrival order if that is shorter."""
    approximation = router._approximation(order_bits.layout)
    batch_of, saved = _by_savings(approximation, order_bits, sizes, capacity)
    batch_of = _dissolve_small_batches(approximation, order_bits, batch_of, sizes, capacity)
    annealer = BatchAnnealer(order_bits.bits, sizes, float(capacity), saved, seed)
    budget = max(budget - order_bits.time_spent, budget / 4)
    stages = [(router, budget)]
    if approximation is not router:
        approximate_budget = _APPROXIMATE_SHARE * budget
        stages = [(approximation, approximate_budget), (router, budget - approximate_budget)]
    passes = [(min(effort, 1), FIRST_PASS)]
    if effort > 1:
        passes.append((effort - 1, SECOND_PASS))
    best = _by_arrival(sizes, capacity)
    for pass_effort, schedule in passes:
        for stage_router, stage_budget in stages:
            route = partial(order_bits.route, stage_router)
            batch_of = annealer.improve(batch_of, route, stage_budget, pass_effort, schedule)
        batch_of = best = min(
            (batch_of, best),
            key=lambda each: order_bits.metres(router, order_bits.union_by_batch(each)).sum(),
        )
    return best


def _by_savings(
    router: Router, order_bits: _OrderBits, sizes: FloatArray, capacity: float
) -> tuple[IntArray, FloatArray]:
    """Run the savings algorithm. Return the batches, and the saving of each pair of orders."""
    bits, loads, batch_of = order_bits.bits.copy(), sizes.copy(), np.arange(len(sizes))
    metres, saved = order_bits.metres(router, bits), np.full((len(sizes),) * 2, -np.inf)

    def update_savings(a: IntArray | int, b: IntArray) -> None:
        together = order_bits.metres(router, bits[a] | bits[b])
        saved[a, b] = saved[b, a] = metres[a] + metres[b] - together

    update_savings(*np.nonzero(np.triu(loads[:, None] + loads <= capacity, 1)))
    pair_savings = saved.copy()
    while True:
        a, b = divmod(int(saved.argmax()), len(saved))
        if saved[a, b] < 0:
            return batch_of, pair_savings
        bits[a] |= bits[b]
        metres[a] += metres[b] - saved[a, b]
        loads[a], loads[b], batch_of[batch_of == b] = loads[a] + loads[b], np.inf, a
        saved[a] = saved[b] = saved[:, a] = saved[:, b] = -np.inf
        fits = loads + loads[a] <= capacity
        fits[a] = False
        if fits.any():
            update_savings(a, np.flatnonzero(fits))


def _dissolve_small_batches(
    router: Router, order_bits: _OrderBits, batch_of: IntArray, sizes: FloatArray, capacity: float
) -> IntArray:
    """Spread the lightest batch over the others, repeatedly, while that shortens the total."""
    bits = order_bits.union_by_batch(batch_of)
    metres = order_bits.metres(router, bits)
    while True:
        trial, before = batch_of.copy(), metres.sum()
        loads = np.where(np.bincount(trial), np.bincount(trial, sizes), np.inf)
        lightest = loads.argmin()
        loads[lightest], metres[lightest] = np.inf, 0
        by_size = np.argsort(-sizes, kind="stable")
        for order in by_size[batch_of[by_size] == lightest]:
            if not len(with_space := np.flatnonzero(loads + sizes[order] <= capacity)):
                return batch_of
            longer = order_bits.metres(router, bits[with_space] | order_bits.bits[order])
            best = (longer - metres[with_space]).argmin()
            trial[order] = batch = with_space[best]
            bits[batch] |= order_bits.bits[order]
            loads[batch], metres[batch] = loads[batch] + sizes[order], longer[best]
        if metres.sum() >= before:
            return batch_of
        batch_of = trial


def _by_arrival(sizes: FloatArray, capacity: float) -> IntArray:
    """Batch the orders in the order given, starting a new batch whenever one does not fit."""
    batch_of, batch, load = [], 0, 0.0
    for size in sizes.tolist():
        batch, load = (batch, load + size) if load + size <= capacity else (batch + 1, size)
        batch_of.append(batch)
    return np.array(batch_of, np.int64)


def _renumbered(labels: IntArray) -> IntArray:
    return np.unique(labels, return_inverse=True)[1]


@kernel
def _unpack_bits(
    bits: NDArray[np.uint64],
    slots: IntArray,
    classes: IntArray,
    time_model: tuple[float, float, float],
    offsets: IntArray,
) -> tuple[IntArray, float]:
    """Fill the `offsets` of the rows' tours. Return their slots and classes, and the time to route them."""
    one, total = np.uint64(1), 0.0
    for row in range(len(bits)):
        count = 0
        for word in range(bits.shape[1]):
            remaining = bits[row, word]
            while remaining:
                remaining, count = remaining & (remaining - one), count + 1
        offsets[row + 1] = offsets[row] + count
        total += (count > 0) * time_model[0] + count * (time_model[1] + count * time_model[2])
    picks = np.empty((2, offsets[-1]), np.int64)
    at = 0
    for row in range(len(bits)):
        for word in range(bits.shape[1]):
            remaining = bits[row, word]
            while remaining:
                rest = remaining & (remaining - one)
                bit = 64 * word + _BIT_OF[(remaining ^ rest) % np.uint64(67)]
                picks[0, at] = slots[bit]
                picks[1, at] = classes[bit]
                remaining = rest
                at = at + 1
    return picks, total
