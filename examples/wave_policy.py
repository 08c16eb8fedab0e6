"""Rank it with: slotbench run --plugin examples/wave_policy.py -s grocery-live -p by-tours -p dmsa"""

import numpy as np

import slotbench
from slotbench import kit


class ByTours(slotbench.WavePolicy):
    """Each wave goes where it adds least to the tours of the latest orders."""

    def __init__(self, latest: int = 300, refit: int = 0) -> None:
        super().__init__(refit)
        self.latest = kit.check_whole("latest", latest, 1)  # orders routed for each SKU

    def place_wave(self, state: slotbench.State) -> kit.IntArray:
        nearest = state.layout.nearest_first
        free = nearest[state.free[nearest]][: len(state.wave) + 50]
        if state.wave_number == 0:  # nothing is placed yet, so there are no tours to add to
            return free[: len(state.wave)]
        tours = kit.Tours(self.problem, self.problem.history, state.slot_of)
        skus, own = np.unique(state.wave, return_inverse=True)
        added_m = np.array([tours.added(sku, free, self.latest) for sku in skus])
        return free[assign(added_m[own])]


@kit.kernel
def assign(cost: kit.FloatArray) -> kit.IntArray:
    """A different column for each row: trade columns until no trade lowers the sum."""
    rows, columns = cost.shape
    held, trading = np.arange(columns), True  # past the rows are the columns left over
    while trading:
        trading = False
        for a in range(rows):
            for b in range(a + 1, columns):
                gain = cost[a, held[a]] - cost[a, held[b]]
                if b < rows:
                    gain += cost[b, held[b]] - cost[b, held[a]]
                if gain > 1e-6:
                    held[a], held[b], trading = held[b], held[a], True
    return held[:rows]


@slotbench.hookimpl
def slotbench_policies() -> dict[str, type]:
    return {"by-tours": ByTours}
