"""What a move or a swap does to the tours of a set of orders, under the real router."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from slotbench._base.arrays import EMPTY, FloatArray, IntArray
from slotbench._base.errors import IllegalSlotError, InputError, check_whole
from slotbench._base.kernel import kernel
from slotbench._simulation.problem import Problem, check_zone, merged, shares, walked
from slotbench._warehouse.orders import Orders


class Tours:
    """The tours of `orders` under a slotting that changes. Only the orders touched are rerouted.

    `slot_of` has a slot for each SKU, or EMPTY for one that is not placed and whose lines are
    skipped. Each order counts `weights` times. What would take a SKU out of its zone is valued as
    infinitely bad, and refused if it is done.

    Orders share tours as `problem.batch` says. Under `savings` the batches are formed once, under
    `slot_of` as given, so a change is valued without what batching afresh would add to its gain.
    """

    slot_of: IntArray  # (skus,) as it stands now
    occupant: IntArray  # (slots,) SKU or EMPTY
    lines_routed: int  # so far: a count to bound a search by

    def __init__(
        self, problem: Problem, orders: Orders, slot_of: IntArray, weights: FloatArray | None = None
    ) -> None:
        n_slots, self.slot_of = problem.layout.n_slots, np.array(slot_of, np.int64)
        if (
            self.slot_of.shape != (orders.n_skus,)
            or not EMPTY <= min(slot_of) <= max(slot_of) < n_slots
        ):
            raise InputError(
                f"slot_of needs a slot id or EMPTY for each of the {orders.n_skus} SKUs."
            )
        weights = np.ones(len(orders)) if weights is None else weights
        if problem.batch > 1:
            tour_of = problem.batches(orders, self.slot_of)
            weighed = weights * shares(orders, tour_of, 0 * self.slot_of)
            orders, weights = merged(orders, tour_of), np.bincount(tour_of, weighed).astype(float)
        self._problem, self._orders, self._weights = problem, orders, weights
        self.occupant = np.full(n_slots, EMPTY)
        placed = np.flatnonzero(self.slot_of != EMPTY)
        self.occupant[self.slot_of[placed]] = placed
        self._metres = np.full(len(orders), np.nan)  # routed when first needed
        self.lines_routed = 0

    @property
    def total_m(self) -> float:
        """The metres of all the orders."""
        return float((self._now(np.arange(len(self._orders))) * self._weights).sum())

    def gain(self, a: int, b: int) -> float:
        """The metres that swapping slots a and b would save. With one of them empty, it is a move."""
        zone, sku_zone = self._problem.layout.zone, self._problem.sku_zone
        if any(sku_zone[sku] != zone[slot] for sku, slot in self._movers(a, b)):
            return -np.inf
        return self._reroute(a, b)[0]

    def swap(self, a: int, b: int) -> float:
        """Swap them, and return the metres saved."""
        for sku, slot in self._movers(a, b):
            check_zone(self._problem, sku, slot)
        gain, touched, metres = self._reroute(a, b)
        self._metres[touched] = metres
        self.occupant[[a, b]] = self.occupant[[b, a]]
        for slot in (a, b):
            if self.occupant[slot] != EMPTY:
                self.slot_of[self.occupant[slot]] = slot
        return gain

    def added(self, sku: int, slots: ArrayLike, latest: int | None = None) -> FloatArray:
        """The metres that putting `sku` in each of these free slots would add, from where it is now.

        With `latest`, only so many of its tours are routed, and stand for all.
        """
        slots, every = self._free(sku, slots), self._holding(sku).astype(np.int64)
        some = every if latest is None else every[-check_whole("latest", latest, 1) :]
        barred = np.where(
            self._problem.layout.zone[slots] == self._problem.sku_zone[sku], 0, np.inf
        )
        if not (len(some) and len(slots)):
            return barred
        changes = self._route(some, np.full(len(slots), sku), slots).reshape(
            -1, len(some)
        ) - self._now(some)
        return barred + (
            changes @ self._weights[some] * (self._weights[every].sum() / self._weights[some].sum())
        )

    def put(self, sku: int, slot: int) -> None:
        """Put a SKU, placed or not, in a free slot."""
        self._free(sku, [slot])
        check_zone(self._problem, sku, slot)
        if self.slot_of[sku] != EMPTY:
            self.occupant[self.slot_of[sku]] = EMPTY
        self.slot_of[sku], self.occupant[slot] = slot, sku
        self._metres[self._holding(sku)] = np.nan

    def _movers(self, a: int, b: int) -> list[tuple[int, int]]:
        """The SKUs in two slots, each with the other's."""
        if not (0 <= a < len(self.occupant) and 0 <= b < len(self.occupant)):
            raise IllegalSlotError(f"Tours needs two slots of the layout, not {a} and {b}")
        pairs = (self.occupant[a], b), (self.occupant[b], a)
        return [(sku, slot) for sku, slot in pairs if sku != EMPTY]

    def _free(self, sku: int, slots: ArrayLike) -> IntArray:
        if not 0 <= sku < len(self.slot_of):
            raise InputError(f"Tours needs a SKU from 0 to {len(self.slot_of) - 1}, not {sku}.")
        ids = np.array(slots, np.int64).ravel()
        if (
            (ids < 0).any()
            or (ids >= len(self.occupant)).any()
            or (self.occupant[ids] != EMPTY).any()
        ):
            raise IllegalSlotError("Tours was given a slot that is not free")
        return ids

    def _holding(self, sku: int) -> NDArray[np.uint32]:
        offsets, orders = self._orders.by_sku
        return orders[:0] if sku == EMPTY else orders[offsets[sku] : offsets[sku + 1]]

    def _now(self, orders: IntArray) -> FloatArray:
        if len(unknown := orders[np.isnan(self._metres[orders])]):
            self._metres[unknown] = walked(self._problem, self._orders[unknown], self.slot_of)
        return self._metres[orders]

    def _reroute(self, a: int, b: int) -> tuple[float, IntArray, FloatArray]:
        skus = self.occupant[[a, b]]
        touched = _union(*map(self._holding, skus))
        metres = self._route(touched, skus[None], np.array([[b, a]]))
        gain = ((self._now(touched) - metres) * self._weights[touched]).sum()
        return round(float(gain), 6), touched, metres

    def _route(self, which: IntArray, skus: IntArray, slots: IntArray) -> FloatArray:
        """These orders' metres, once for each trial: a row of SKUs, and the slots that they take."""
        problem, orders, rows = self._problem, self._orders, (len(skus), -1)
        picks, bounds, classes = _tried(
            which,
            orders.offsets,
            orders.skus,
            self.slot_of,
            problem.catalogue.weight_class,
            skus.reshape(rows),
            slots.reshape(rows),
        )
        self.lines_routed += len(picks)
        return problem.router.lengths(problem.layout, picks, bounds, classes)


@kernel
def _union(first: NDArray[np.uint32], second: NDArray[np.uint32]) -> IntArray:
    """Of two ascending lists."""
    both, i, j, count = np.empty(len(first) + len(second), np.int64), 0, 0, 0
    while i < len(first) or j < len(second):
        from_first = j == len(second) or (i < len(first) and first[i] <= second[j])
        both[count] = first[i] if from_first else second[j]
        i += from_first
        j += j < len(second) and second[j] == both[count]
        count += 1
    return both[:count]


@kernel
def _tried(
    orders: IntArray,
    offsets: IntArray,
    skus: IntArray,
    slot_of: IntArray,
    sku_classes: IntArray,
    movers: IntArray,
    targets: IntArray,
) -> tuple[IntArray, IntArray, IntArray]:
    """The slots, bounds and classes of the orders' tours, trial after trial of one or two movers."""
    lines = 0
    for order in orders:
        lines += len(movers) * (offsets[order + 1] - offsets[order])
    slots, classes = np.empty(lines, np.int64), np.empty(lines, np.int64)
    bounds, count = np.zeros(len(movers) * len(orders) + 1, np.int64), 0
    for trial in range(len(movers)):
        a, b, to_a, to_b = (
            movers[trial, 0],
            movers[trial, -1],
            targets[trial, 0],
            targets[trial, -1],
        )
        for i in range(len(orders)):
            for line in range(offsets[orders[i]], offsets[orders[i] + 1]):
                sku = skus[line]
                slot = to_a if sku == a else to_b if sku == b else slot_of[sku]
                slots[count], classes[count] = slot, sku_classes[sku]
                count += slot != EMPTY
            bounds[trial * len(orders) + i + 1] = count
    return slots[:count], bounds, classes[:count]
