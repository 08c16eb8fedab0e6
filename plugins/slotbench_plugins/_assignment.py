"""What DMSA and MCBH share: SKUs scored against aisles, and an assignment solved exactly."""

import numpy as np
from scipy.sparse import csr_array

from slotbench import EMPTY, InputError, Layout
from slotbench._base.arrays import FloatArray, IntArray

_MOST_ARCS = 30_000_000


def aisle_scores(
    pairs: csr_array, skus: IntArray, layout: Layout, occupant: IntArray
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
