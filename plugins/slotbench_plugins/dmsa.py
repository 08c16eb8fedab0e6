"""DMSA (Chiang, Lin and Chen 2011): slot each wave next to what it is ordered with.

The index of SKU k in slot i is the sum of its weighted support counts with the SKUs of that aisle,
times its turnover, over the slot's distance to the exit. A wave is one assignment problem.

The paper starts from a random layout, so opening stock is placed at random. It cannot place a SKU
without history; here such a SKU scores 0 everywhere and takes a slot that the others leave.
"""

import numpy as np
from scipy.sparse import csr_array

from slotbench import EMPTY, AnyLayout, InputError, State, WavePolicy, hookimpl
from slotbench.kit import FloatArray, IntArray

_MOST_ARCS = 30_000_000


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
    layout: AnyLayout,
    occupant: IntArray,
) -> FloatArray:
    """(skus, slots): equation 1."""
    together = aisle_scores(pairs, skus, layout, occupant)[:, layout.aisle[slots] - 1]
    return together * turnover[skus, None] / np.maximum(layout.exit_distance[slots], 0.001)


def aisle_scores(
    pairs: csr_array, skus: IntArray, layout: AnyLayout, occupant: IntArray
) -> FloatArray:
    """(skus, aisles): the sum of each SKU's pair values with the distinct SKUs of each aisle."""
    taken = np.flatnonzero(occupant != EMPTY)
    sku, aisle = np.divmod(
        np.unique(occupant[taken] * layout.aisles + layout.aisle[taken] - 1), layout.aisles
    )
    present = csr_array((np.ones(len(sku)), (sku, aisle)), shape=(pairs.shape[0], layout.aisles))
    return (pairs[skus] @ present).toarray()


def check_size(rows: int, columns: int) -> None:
    """Refuse an assignment too large to solve."""
    if rows * columns > _MOST_ARCS:
        raise InputError(
            f"Assigning {rows:,} SKUs to {columns:,} places is beyond the limit of "
            f"{_MOST_ARCS:,} pairs. Use asbh or optimize at this size."
        )


def assign(
    benefit: FloatArray, supply: IntArray, capacity: IntArray, rng: np.random.Generator
) -> tuple[IntArray, IntArray]:
    """Match as many units as can be, for the most benefit; a (row, column) for each, by row.

    Row r has `supply[r]` units and column c takes `capacity[c]`. Ties are broken by `rng`, so that
    the answer does not depend on the solver's version.
    """
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    n_rows = len(supply)
    rows, columns = np.indices(benefit.shape).reshape(2, -1)
    scaled = np.round(benefit.ravel() / (np.abs(benefit).max() or 1) * 2**38).astype(np.int64)
    flow = SimpleMinCostFlow()
    costs = rng.integers(1024, size=len(rows)) - scaled
    arcs = flow.add_arcs_with_capacity_and_unit_cost(rows, n_rows + columns, supply[rows], costs)
    flow.set_nodes_supplies(np.arange(n_rows + len(capacity)), np.concatenate((supply, -capacity)))
    if flow.solve_max_flow_with_min_cost() != flow.OPTIMAL:
        raise RuntimeError("OR-Tools found no optimal assignment.")
    units = flow.flows(arcs)
    return np.repeat(rows, units), np.repeat(columns, units)


@hookimpl
def slotbench_policies() -> dict[str, type]:
    return {"dmsa": Dmsa}
