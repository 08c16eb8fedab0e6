"""DMSA (Chiang, Lin and Chen 2011): slot each wave next to what it is ordered with.

The index of SKU k in slot i is the sum of its weighted support counts with the SKUs of that aisle,
times its turnover, over the slot's distance to the exit. A wave is one assignment problem.

The paper starts from a random layout, so opening stock is placed at random. It cannot place a SKU
without history; here such a SKU scores 0 everywhere and takes a slot that the others leave.
"""

import numpy as np
from scipy.sparse import csr_array

from slotbench import Layout, State, WavePolicy
from slotbench._base.arrays import FloatArray, IntArray
from slotbench_plugins._assignment import aisle_scores, assign, check_size


class Dmsa(WavePolicy):
    """Each wave as one assignment by association index (Chiang et al. 2011)."""

    def place_wave(self, state: State) -> IntArray:
        wave, free = state.wave, state.free_slots
        if state.wave_number == 0:
            return self.rng.choice(free, len(wave), replace=False)
        skus, units = np.unique(wave, return_counts=True)
        check_size(len(skus), len(free))
        pairs, turnover = self.problem.associations.weighted_count, self.problem.history.frequency
        index = _association_index(pairs, turnover, skus, free, state.layout, state.occupant)
        _, chosen = assign(index, units, np.ones_like(free), self.rng)
        slots = np.empty_like(wave)
        slots[np.argsort(wave, kind="stable")] = free[chosen]
        return slots


def _association_index(
    pairs: csr_array,
    turnover: IntArray,
    skus: IntArray,
    slots: IntArray,
    layout: Layout,
    occupant: IntArray,
) -> FloatArray:
    """(skus, slots): equation 1."""
    together = aisle_scores(pairs, skus, layout, occupant)[:, layout.aisle[slots] - 1]
    return together * turnover[skus, None] / layout.exit_distance[slots]
