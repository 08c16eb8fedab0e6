"""Grouping orders into tours: the savings of Clarke and Wright (1964), then moves and swaps.

The router is only ever asked for `lengths`, many tours at a time, so any router will do.
"""

import numpy as np
from numpy.typing import NDArray

from slotbench._base.arrays import FloatArray, IntArray, concatenated_ranges, offsets_of
from slotbench._base.kernel import kernel
from slotbench._routing.exchanges import Bits, Exchanges
from slotbench._routing.router import Router
from slotbench._warehouse.any_layout import AnyLayout

_MOST_ORDERS, _LEAST_BATCHES = 250, 4  # searched together
_ON_THE_SKETCH = 0.65  # of the work, where a router has one
_BIT_OF = np.zeros(67, np.int64)  # the powers of two leave different remainders
_BIT_OF[[pow(2, bit, 67) for bit in range(64)]] = range(64)


def group(
    router: Router,
    layout: AnyLayout,
    lines: tuple[IntArray, IntArray, IntArray],
    sizes: FloatArray,
    capacity: float,
    work: float,
) -> IntArray:
    """For each order its batch, numbered by their first orders.

    `lines` are the orders' slots, offsets and classes, and `work` is for each order, in the unit of
    `Router._work`. The result is never longer than taking the orders as they come.
    """
    (slots, offsets, classes), batch_of = lines, _as_they_come(sizes, capacity)
    parts = max(min(-(-len(sizes) // _MOST_ORDERS), (batch_of[-1] + 1) // _LEAST_BATCHES), 1)
    part_of = batch_of * parts // (batch_of[-1] + 1)
    for part in range(parts):
        orders = np.flatnonzero(part_of == part)
        counts = np.diff(offsets)[orders]
        own = concatenated_ranges(offsets[orders], counts)
        picks = _Picks(layout, slots[own], offsets_of(counts), classes[own])
        found = _searched(router, picks, sizes[orders], capacity, work * len(orders))
        batch_of[orders] = orders[np.unique(found, return_index=True)[1]][_renumbered(found)]
    return _renumbered(batch_of)


class _Picks:
    """Each order's slots as a row of bits, so that those of a batch are a bitwise or."""

    def __init__(
        self, layout: AnyLayout, slots: IntArray, offsets: IntArray, classes: IntArray
    ) -> None:
        self.layout, self.work = layout, 0.0  # of all the routing so far
        self._slots, first, bit = np.unique(slots, return_index=True, return_inverse=True)
        self._classes = classes[first]
        self.bits = np.zeros((len(offsets) - 1, len(first) // 64 + 1), np.uint64)
        order = np.repeat(np.arange(len(self.bits)), np.diff(offsets))
        np.bitwise_or.at(self.bits, (order, bit // 64), 1 << (bit % 64).astype(np.uint64))

    def of(self, batch_of: IntArray) -> Bits:
        """A row for each batch, and empty ones up to the number of orders."""
        bits = np.zeros_like(self.bits)
        np.bitwise_or.at(bits, batch_of, self.bits)
        return bits

    def metres(self, router: Router, bits: Bits) -> FloatArray:
        return self.routed(router, bits)[0]

    def routed(self, router: Router, bits: Bits) -> tuple[FloatArray, float]:
        """The metres of each row's tour, and the work that it took."""
        slots, offsets, classes, work = _listed(
            bits, self._slots, self._classes, router._work(self.layout)
        )
        self.work += work
        return np.asarray(router.lengths(self.layout, slots, offsets, classes), np.float64), work


def _searched(
    router: Router, picks: _Picks, sizes: FloatArray, capacity: float, work: float
) -> IntArray:
    sketch = router._sketch(picks.layout)
    batch_of, saved = _by_savings(sketch, picks, sizes, capacity)
    batch_of = _without_remnants(sketch, picks, batch_of, sizes, capacity)
    search = Exchanges(picks.bits, sizes, float(capacity), saved)
    work = max(work - picks.work, work / 4)
    if sketch is router:
        batch_of = search.improve(batch_of, lambda bits: picks.routed(router, bits), work)
    else:
        rough = _ON_THE_SKETCH * work
        batch_of = search.improve(batch_of, lambda bits: picks.routed(sketch, bits), rough)
        batch_of = search.improve(batch_of, lambda bits: picks.routed(router, bits), work - rough)
    both = batch_of, _as_they_come(sizes, capacity)
    return min(both, key=lambda each: picks.metres(router, picks.of(each)).sum())


def _by_savings(
    router: Router, picks: _Picks, sizes: FloatArray, capacity: float
) -> tuple[IntArray, FloatArray]:
    """Join the two batches that save most, again and again. Also what each pair of orders saves."""
    bits, loads, batch_of = picks.bits.copy(), sizes.copy(), np.arange(len(sizes))
    metres, saved = picks.metres(router, bits), np.full((len(sizes),) * 2, -np.inf)

    def weigh(a: IntArray | int, b: IntArray) -> None:
        together = picks.metres(router, bits[a] | bits[b])
        saved[a, b] = saved[b, a] = metres[a] + metres[b] - together

    weigh(*np.nonzero(np.triu(loads[:, None] + loads <= capacity, 1)))
    by_pair = saved.copy()
    while True:
        a, b = divmod(int(saved.argmax()), len(saved))
        if saved[a, b] < 0:
            return batch_of, by_pair
        bits[a] |= bits[b]
        metres[a] += metres[b] - saved[a, b]
        loads[a], loads[b], batch_of[batch_of == b] = loads[a] + loads[b], np.inf, a
        saved[a] = saved[b] = saved[:, a] = saved[:, b] = -np.inf
        fits = loads + loads[a] <= capacity
        fits[a] = False
        if fits.any():
            weigh(a, np.flatnonzero(fits))


def _without_remnants(
    router: Router, picks: _Picks, batch_of: IntArray, sizes: FloatArray, capacity: float
) -> IntArray:
    """Savings leave part-filled batches. Share the lightest out among the rest, while that pays."""
    bits = picks.of(batch_of)
    metres = picks.metres(router, bits)
    while True:
        trial, before = batch_of.copy(), metres.sum()
        loads = np.where(np.bincount(trial), np.bincount(trial, sizes), np.inf)
        lightest = loads.argmin()
        loads[lightest], metres[lightest] = np.inf, 0
        by_size = np.argsort(-sizes, kind="stable")
        for order in by_size[batch_of[by_size] == lightest]:
            if not len(roomy := np.flatnonzero(loads + sizes[order] <= capacity)):
                return batch_of
            longer = picks.metres(router, bits[roomy] | picks.bits[order])
            best = (longer - metres[roomy]).argmin()
            trial[order] = batch = roomy[best]
            bits[batch] |= picks.bits[order]
            loads[batch], metres[batch] = loads[batch] + sizes[order], longer[best]
        if metres.sum() >= before:
            return batch_of
        batch_of = trial


def _as_they_come(sizes: FloatArray, capacity: float) -> IntArray:
    batch_of, batch, load = [], 0, 0.0
    for size in sizes.tolist():
        batch, load = (batch, load + size) if load + size <= capacity else (batch + 1, size)
        batch_of.append(batch)
    return np.array(batch_of, np.int64)


def _renumbered(labels: IntArray) -> IntArray:
    return np.unique(labels, return_inverse=True)[1]


@kernel
def _listed(
    bits: NDArray[np.uint64], slots: IntArray, classes: IntArray, work: tuple[float, float, float]
) -> tuple[IntArray, IntArray, IntArray, float]:
    """The slots, offsets and classes of each row's tour, and the work of routing them."""
    one, offsets, total = np.uint64(1), np.zeros(len(bits) + 1, np.int64), 0.0
    for row in range(len(bits)):
        count = 0
        for word in range(bits.shape[1]):
            left = bits[row, word]
            while left:
                left, count = left & (left - one), count + 1
        offsets[row + 1] = offsets[row] + count
        total += (count > 0) * work[0] + count * (work[1] + count * work[2])
    picks, ranks, at = np.empty(offsets[-1], np.int64), np.empty(offsets[-1], np.int64), 0
    for row in range(len(bits)):
        for word in range(bits.shape[1]):
            left = bits[row, word]
            while left:
                rest = left & (left - one)
                bit = 64 * word + _BIT_OF[(left ^ rest) % np.uint64(67)]
                picks[at], ranks[at], left, at = slots[bit], classes[bit], rest, at + 1
    return picks, offsets, ranks, total
