"""What swapping two slots' SKUs does to the tours of a set of orders, under the real router."""

import numpy as np

from slotbench._base.arrays import EMPTY, FloatArray, IntArray, offsets_of
from slotbench._base.kernel import kernel
from slotbench._simulation.problem import Problem
from slotbench._warehouse.orders import Orders


def orders_by_sku(orders: Orders) -> tuple[IntArray, IntArray]:
    """Offsets, and for each SKU the orders that hold it, ascending."""
    by_sku = np.argsort(orders.skus, kind="stable")
    return offsets_of(orders.frequency), orders.line_orders[by_sku].astype(np.uint32)


class Tours:
    """The metres of each order under a slotting that changes. Only orders touched are rerouted."""

    def __init__(
        self, problem: Problem, orders: Orders, slot_of: IntArray, weights: FloatArray | None = None
    ) -> None:
        self._problem, self._orders, self._by_sku = problem, orders, orders_by_sku(orders)
        self._weights = np.ones(len(orders)) if weights is None else weights
        self.slot_of = slot_of.copy()
        self.occupant = np.full(problem.layout.n_slots, EMPTY)
        self.occupant[slot_of] = np.arange(len(slot_of))
        self._metres = problem.tour_lengths(orders, slot_of)
        self.lines_routed = 0

    @property
    def total_m(self) -> float:
        return float((self._metres * self._weights).sum())

    def gain(self, a: int, b: int) -> float:
        """The metres that swapping slots a and b would save. Either may be empty."""
        return self._reroute(a, b)[0]

    def swap(self, a: int, b: int) -> float:
        """Swap them, and return the metres saved."""
        gain, touched, metres = self._reroute(a, b)
        self._metres[touched] = metres
        self.occupant[[a, b]] = self.occupant[[b, a]]
        for slot in (a, b):
            if self.occupant[slot] != EMPTY:
                self.slot_of[self.occupant[slot]] = slot
        return gain

    def _reroute(self, a: int, b: int) -> tuple[float, IntArray, FloatArray]:
        problem, orders, (offsets, holders) = self._problem, self._orders, self._by_sku
        first, second = (
            holders[offsets[s] : offsets[s + 1]] if s != EMPTY else holders[:0]
            for s in self.occupant[[a, b]]
        )
        touched, bounds, slots, classes = _swapped_tours(
            first,
            second,
            orders.offsets,
            orders.skus,
            self.slot_of,
            problem.catalogue.weight_class,
            a,
            b,
        )
        self.lines_routed += len(slots)
        metres = problem.router.lengths(problem.layout, slots, bounds, classes)
        gain = ((self._metres[touched] - metres) * self._weights[touched]).sum()
        return round(float(gain), 6), touched, metres


@kernel
def _swapped_tours(
    first: IntArray,
    second: IntArray,
    offsets: IntArray,
    skus: IntArray,
    slot_of: IntArray,
    sku_classes: IntArray,
    a: int,
    b: int,
) -> tuple[IntArray, IntArray, IntArray, IntArray]:
    """The orders in either ascending list, and their slots and classes with a and b swapped."""
    touched = np.empty(len(first) + len(second), np.int64)
    bounds = np.zeros(len(touched) + 1, np.int64)
    i = j = count = 0
    while i < len(first) or j < len(second):
        from_first = j == len(second) or (i < len(first) and first[i] <= second[j])
        order = np.int64(first[i] if from_first else second[j])
        i += from_first
        j += j < len(second) and second[j] == order
        touched[count] = order
        bounds[count + 1] = bounds[count] + offsets[order + 1] - offsets[order]
        count += 1
    slots, classes = np.empty(bounds[count], np.int64), np.empty(bounds[count], np.int64)
    for tour in range(count):
        for line in range(bounds[tour], bounds[tour + 1]):
            sku = skus[offsets[touched[tour]] + line - bounds[tour]]
            slot = slot_of[sku]
            slots[line], classes[line] = (
                b if slot == a else a if slot == b else slot,
                sku_classes[sku],
            )
    return touched[:count], bounds[: count + 1], slots, classes
