"""DMSA (Chiang, Lin and Chen 2011): slot each wave next to the SKUs that it is ordered with.

A wave is one assignment problem, which maximises the sum over its SKUs k and their slots i of

    index(k, i) = turnover(k) / exit_distance(i)
                  * sum over SKUs j in the aisle of i of weighted_support_count(k, j)

The paper starts from a random layout, so opening stock is placed at random. It cannot place a SKU
without history; here such a SKU scores 0 everywhere and takes a slot that the others leave. If no order
has two SKUs, as under recorded stock, every assignment scores 0, and one is drawn at random.
"""

from typing import ClassVar

import numpy as np
from scipy.sparse import csr_array

from slotbench import EMPTY, AnyLayout, InputError, State, WavePolicy, hookimpl
from slotbench.kit import FloatArray, FreeSlots, IntArray

_MAX_ARCS = 30_000_000


class Dmsa(WavePolicy):
    """Each wave as one assignment by association index (Chiang et al. 2011).

    Parameters
    ----------
    refit : int, default 0
        The number of orders after which to learn again, as in `WavePolicy`; 0 for never.
    """

    parameter_ranges: ClassVar = {"refit": [0, 2000, 5000, 10000]}

    def fit(self) -> None:
        self._free = FreeSlots(self.problem.layout, np.arange(self.problem.layout.n_slots))

    def place_wave(self, state: State) -> IntArray:
        wave, pairs = state.wave, self.problem.associations.weighted_count
        if state.wave_number == 0 or not pairs.nnz:
            return self._free.draw(state, self.rng)
        skus, units = np.unique(wave, return_counts=True)
        free, turnover = state.free_slots, self.problem.history.frequency
        check_size(len(skus), len(free))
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
    """Return the index of the paper's equation 1, with a row for each SKU and a column for each slot."""
    together = aisle_scores(pairs, skus, layout, occupant)[:, layout.aisle[slots] - 1]
    return together * turnover[skus, None] / np.maximum(layout.exit_distance[slots], 0.001)


def aisle_scores(
    pairs: csr_array, skus: IntArray, layout: AnyLayout, occupant: IntArray
) -> FloatArray:
    """Sum the pair values of each of `skus` over the distinct SKUs stored in each aisle.

    `pairs` has a value for each pair of SKUs, such as `Associations.weighted_count`, and `occupant`
    has the SKU in each slot, or EMPTY. The result has the shape (len(skus), aisles).
    """
    taken = np.flatnonzero(occupant != EMPTY)
    sku, aisle = np.divmod(
        np.unique(occupant[taken] * layout.aisles + layout.aisle[taken] - 1), layout.aisles
    )
    present = csr_array((np.ones(len(sku)), (sku, aisle)), shape=(pairs.shape[0], layout.aisles))
    return (pairs[skus] @ present).toarray()


def check_size(rows: int, columns: int) -> None:
    """Raise `InputError` if assigning `rows` SKUs to `columns` places has over 30 million pairs."""
    if rows * columns > _MAX_ARCS:
        raise InputError(
            f"Assigning {rows:,} SKUs to {columns:,} places is beyond the limit of "
            f"{_MAX_ARCS:,} pairs. Use asbh or optimize at this size."
        )


def assign(
    benefit: FloatArray, supply: IntArray, capacity: IntArray, rng: np.random.Generator
) -> tuple[IntArray, IntArray]:
    """Assign as many units as possible, with the greatest total benefit, by minimum-cost flow.

    Parameters
    ----------
    benefit : ndarray of shape (rows, columns)
        The benefit of assigning one unit of a row to a column.
    supply, capacity : ndarray of int
        The units that each row has, and that each column takes.
    rng : numpy.random.Generator
        Breaks ties, so that the result does not depend on the solver's version.

    Returns
    -------
    rows, columns : ndarray of int
        The row and the column of each assigned unit, sorted by row.

    Raises
    ------
    RuntimeError
        If OR-Tools finds no optimal flow.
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
