"""Incremental evaluation of moves and swaps, using the problem's own router."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from slotbench._base.arrays import EMPTY, FloatArray, IntArray, occupants
from slotbench._base.errors import IllegalSlotError, InputError, check_whole
from slotbench._base.kernel import kernel
from slotbench._simulation.problem import (
    Problem,
    check_zone,
    merge_into_tours,
    route_tours,
    tour_shares,
)
from slotbench._warehouse.orders import Orders


class Tours:
    """The tours of some orders under a slotting that changes step by step.

    Only the orders that a change affects are routed again. A change that would take a SKU out of
    its zone is valued as infinitely bad, and refused if it is made.

    Orders share tours according to `problem.batch`. Batches by savings are formed once, under the
    initial slotting, so a gain leaves out what forming them again would add.

    Parameters
    ----------
    problem : Problem
        Gives the layout, the router, the zones and the batching.
    orders : Orders
        The orders to route.
    slot_of : array-like of shape (skus,)
        The initial slot of each SKU, which is copied. Lines of a SKU with EMPTY are skipped.
    weights : ndarray of shape (orders,), optional
        How many times each order counts. The default is once.

    Attributes
    ----------
    slot_of, occupant : ndarray
        The current slot of each SKU, and the current SKU in each slot. Both may hold EMPTY.
    lines_routed : int
        The order lines routed for trial changes so far, which can serve as a search's budget.

    Raises
    ------
    InputError
        If `slot_of` has the wrong length or an invalid slot id.
    """

    slot_of: IntArray  # (skus,) the current slot of each SKU, or EMPTY
    occupant: IntArray  # (slots,) SKU or EMPTY
    lines_routed: int  # the order lines routed for trial changes so far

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
            weighted_shares = weights * tour_shares(orders, tour_of, 0 * self.slot_of)
            orders = merge_into_tours(orders, tour_of)
            weights = np.bincount(tour_of, weighted_shares).astype(float)
        self._problem, self._orders, self._weights = problem, orders, weights
        self.occupant = occupants(self.slot_of, n_slots)
        self._metres = np.full(len(orders), np.nan)  # routed when first needed
        self._trial: tuple[object, IntArray, FloatArray] | None = None  # of the last `gain_of`
        self.lines_routed = 0

    @property
    def total_m(self) -> float:
        """The weighted total metres of all orders under the current slotting."""
        return float((self._current_metres(np.arange(len(self._orders))) * self._weights).sum())

    def gain(self, a: int, b: int) -> float:
        """Return the metres that swapping the contents of slots `a` and `b` would save.

        If one of the slots is empty, the swap is a move. The saving is negative for a loss, and
        `-inf` if a SKU would end outside its zone. Raises `IllegalSlotError` if a slot id is
        outside the layout.
        """
        zone, sku_zone = self._problem.layout.zone, self._problem.sku_zone
        if any(sku_zone[sku] != zone[slot] for sku, slot in self._movers(a, b)):
            return -np.inf
        return self._reroute(a, b)[0]

    def swap(self, a: int, b: int) -> float:
        """Swap the contents of slots `a` and `b`, and return the metres saved.

        If one of the slots is empty, the swap is a move. Raises `IllegalSlotError` if a slot id is
        outside the layout, or a SKU would end outside its zone.
        """
        for sku, slot in self._movers(a, b):
            check_zone(self._problem, sku, slot)
        gain, touched, metres = self._reroute(a, b)
        self._metres[touched], self._trial = metres, None
        self.occupant[[a, b]] = self.occupant[[b, a]]
        for slot in (a, b):
            if self.occupant[slot] != EMPTY:
                self.slot_of[self.occupant[slot]] = slot
        return gain

    def gain_of(self, skus: IntArray, slots: IntArray) -> float:
        """Return the metres that moving several SKUs at once would save, as in a chain or a cycle.

        The saving is negative for a loss. Zones are not checked.

        Parameters
        ----------
        skus, slots : ndarray of int
            Distinct SKUs, and a different slot for each. A slot must be empty or hold one of `skus`.

        Raises
        ------
        IllegalSlotError
            If a slot is given twice, or holds a SKU that does not move.
        """
        if len({*slots}) < len(slots) or {*self.occupant[slots]} - {*skus, EMPTY}:
            raise IllegalSlotError("Tours was given a slot that is not free")
        touched = np.unique(np.concatenate([*map(self._orders_with, skus)])).astype(np.int64)
        before_m, sources = self._current_metres(touched), self.slot_of[skus]
        self.slot_of[skus] = slots
        after_m = self._route(touched, np.array([EMPTY]), np.array([EMPTY]))
        self.slot_of[skus] = sources
        self._trial = (skus.tolist(), slots.tolist()), touched, after_m
        return round(float((before_m - after_m) @ self._weights[touched]), 6)

    def move(self, skus: IntArray, slots: IntArray) -> float:
        """Move several SKUs at once, and return the metres saved.

        The arguments and errors are those of `gain_of`. If that was the last call, the tours are
        not routed again.
        """
        if self._trial is None or self._trial[0] != (skus.tolist(), slots.tolist()):
            self.gain_of(skus, slots)
        assert self._trial is not None
        (_, touched, after_m), self._trial = self._trial, None
        gain = round(float((self._metres[touched] - after_m) @ self._weights[touched]), 6)
        sources = self.slot_of[skus]
        self.occupant[sources[sources != EMPTY]] = EMPTY
        self.occupant[slots], self.slot_of[skus], self._metres[touched] = skus, slots, after_m
        return gain

    def added(self, sku: int, slots: ArrayLike, latest: int | None = None) -> FloatArray:
        """Return the metres that putting a SKU in each of several empty slots would add.

        Parameters
        ----------
        sku : int
            The SKU, which may be placed or not.
        slots : array-like of int
            The empty slots to try.
        latest : int, optional
            If given, only this many of the SKU's latest tours are routed, and the result is scaled
            up to all of them.

        Returns
        -------
        ndarray of float
            The change from the current total for each slot, or `inf` outside the SKU's zone.

        Raises
        ------
        InputError
            If `sku` or `latest` is out of range.
        IllegalSlotError
            If one of the slots is not an empty slot of the layout.
        """
        slots = self._checked_free_slots(sku, slots)
        all_orders = self._orders_with(sku).astype(np.int64)
        sample = all_orders if latest is None else all_orders[-check_whole("latest", latest, 1) :]
        zone_penalty = np.where(
            self._problem.layout.zone[slots] == self._problem.sku_zone[sku], 0, np.inf
        )
        if not (len(sample) and len(slots)):
            return zone_penalty
        changes = self._route(sample, np.full(len(slots), sku), slots).reshape(
            -1, len(sample)
        ) - self._current_metres(sample)
        return zone_penalty + (
            changes
            @ self._weights[sample]
            * (self._weights[all_orders].sum() / self._weights[sample].sum())
        )

    def put(self, sku: int, slot: int) -> None:
        """Put a SKU in an empty slot, and empty any slot that it had.

        Raises `InputError` if `sku` is out of range, and `IllegalSlotError` if `slot` is not empty
        or is outside the SKU's zone.
        """
        self._checked_free_slots(sku, [slot])
        check_zone(self._problem, sku, slot)
        if self.slot_of[sku] != EMPTY:
            self.occupant[self.slot_of[sku]] = EMPTY
        self.slot_of[sku], self.occupant[slot] = slot, sku
        self._metres[self._orders_with(sku)], self._trial = np.nan, None

    def _movers(self, a: int, b: int) -> list[tuple[int, int]]:
        """Return `(sku, new slot)` for each SKU that swapping slots a and b would move."""
        if not (0 <= a < len(self.occupant) and 0 <= b < len(self.occupant)):
            raise IllegalSlotError(f"Tours needs two slots of the layout, not {a} and {b}")
        pairs = (self.occupant[a], b), (self.occupant[b], a)
        return [(sku, slot) for sku, slot in pairs if sku != EMPTY]

    def _checked_free_slots(self, sku: int, slots: ArrayLike) -> IntArray:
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

    def _orders_with(self, sku: int) -> NDArray[np.uint32]:
        offsets, orders = self._orders.by_sku
        return orders[:0] if sku == EMPTY else orders[offsets[sku] : offsets[sku + 1]]

    def _current_metres(self, orders: IntArray) -> FloatArray:
        if len(unknown := orders[np.isnan(self._metres[orders])]):
            self._metres[unknown] = route_tours(self._problem, self._orders[unknown], self.slot_of)
        return self._metres[orders]

    def _reroute(self, a: int, b: int) -> tuple[float, IntArray, FloatArray]:
        """Return the gain of swapping two slots, the orders affected, and their new metres."""
        skus = self.occupant[[a, b]]
        touched = _union(*map(self._orders_with, skus))
        metres = self._route(touched, skus[None], np.array([[b, a]]))
        gain = ((self._current_metres(touched) - metres) * self._weights[touched]).sum()
        return round(float(gain), 6), touched, metres

    def _route(self, which: IntArray, skus: IntArray, slots: IntArray) -> FloatArray:
        """Return the metres of the orders `which` for each trial i, in which `skus[i]` take `slots[i]`."""
        problem, orders, rows = self._problem, self._orders, (len(skus), -1)
        bounds = np.zeros(len(skus) * len(which) + 1, np.int64)
        lines = _trial_tours(
            which,
            orders.offsets,
            orders.skus,
            self.slot_of,
            problem.catalogue.weight_class,
            skus.reshape(rows),
            slots.reshape(rows),
            bounds,
        )
        picks, classes = lines[:, : bounds[-1]]
        self.lines_routed += len(picks)
        return problem.router.lengths(problem.layout, picks, bounds, classes)


@kernel
def _union(first: NDArray[np.uint32], second: NDArray[np.uint32]) -> IntArray:
    """Return the sorted union of two ascending arrays."""
    both, i, j, count = np.empty(len(first) + len(second), np.int64), 0, 0, 0
    while i < len(first) or j < len(second):
        from_first = j == len(second) or (i < len(first) and first[i] <= second[j])
        both[count] = first[i] if from_first else second[j]
        i += from_first
        j += j < len(second) and second[j] == both[count]
        count += 1
    return both[:count]


@kernel
def _trial_tours(
    orders: IntArray,
    offsets: IntArray,
    skus: IntArray,
    slot_of: IntArray,
    sku_classes: IntArray,
    movers: IntArray,
    targets: IntArray,
    bounds: IntArray,
) -> IntArray:
    """Return a row of slots and one of classes for the orders' tours, for one trial after another.

    In trial i, the one or two SKUs `movers[i]` are in the slots `targets[i]`. The tours' offsets are
    written to `bounds`, and the rows have unused room beyond the last.
    """
    lines = 0
    for order in orders:
        lines += len(movers) * (offsets[order + 1] - offsets[order])
    picks, count = np.empty((2, lines), np.int64), 0
    for trial in range(len(movers)):
        a = movers[trial, 0]
        b = movers[trial, -1]
        to_a = targets[trial, 0]
        to_b = targets[trial, -1]
        for i in range(len(orders)):
            for line in range(offsets[orders[i]], offsets[orders[i] + 1]):
                sku = skus[line]
                slot = to_a if sku == a else to_b if sku == b else slot_of[sku]
                picks[0, count], picks[1, count] = slot, sku_classes[sku]
                count += slot != EMPTY
            bounds[trial * len(orders) + i + 1] = count
    return picks
