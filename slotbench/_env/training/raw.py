"""The observation under `observation="raw"`: the plain state of the warehouse, beside the offers.

docs/environment.md describes each key. The shapes depend only on the numbers of slots, SKUs and offers.
"""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from slotbench._base.arrays import EMPTY, FloatArray, IntArray
from slotbench._simulation.problem import Problem
from slotbench._simulation.state import State
from slotbench._warehouse.any_layout import AnyLayout
from slotbench._warehouse.orders import Orders

EDGES_PER_SKU = 8
RECENT_ORDERS = 1000

Arrays = dict[str, NDArray[Any]]


class RawObserver:
    """Builds raw observations, and caches the parts that seldom change.

    `rows_space` is that of the offers' rows. Arrays by SKU are padded to `n_skus` entries.
    """

    def __init__(self, layout: AnyLayout, n_skus: int, rows_space: spaces.Box) -> None:
        def ids(count: int, *shape: int) -> spaces.Box:
            return spaces.Box(EMPTY, count - 1, shape, np.int32)

        def shares(*shape: int) -> spaces.Box:
            return spaces.Box(0, 1, shape, np.float32)

        n_slots = layout.n_slots
        self.space = spaces.Dict(
            {
                "rows": rows_space,
                "offers": ids(n_slots, rows_space.shape[0]),
                "sku": ids(n_skus, 1),
                "occupant": ids(n_skus, n_slots),
                "coordinates": shares(n_slots, 3),
                "door_distances": shares(n_slots, 2),
                "demand": shares(n_skus),
                "recent_demand": shares(n_skus),
                "edges": ids(n_skus, n_skus, EDGES_PER_SKU),
                "edge_weights": shares(n_skus, EDGES_PER_SKU),
            }
        )
        self._n_skus, self._cached = n_skus, _geometry(layout)
        self._history: Orders | None = None  # that the cached demand and edges are for
        self._moment: tuple[State, int] | None = None  # that the cached recent demand is for

    def observe(self, state: State, problem: Problem, offers: IntArray, rows: FloatArray) -> Arrays:
        """Return the parts of the observation. `problem` is that of the state, or its latest refit."""
        if problem.history is not self._history:
            self._history = problem.history
            self._cached["demand"] = self._order_shares(problem.history)
            self._cached |= _strongest_edges(problem, self._n_skus)
        if (state, state.orders_picked) != self._moment:
            self._moment = state, state.orders_picked
            latest = [orders[-RECENT_ORDERS:] for orders in (state.history, state.picked)]
            self._cached["recent_demand"] = self._order_shares(Orders.join(latest)[-RECENT_ORDERS:])
        present = {"sku": np.array([state.sku]), "occupant": state.occupant}
        return {**self._cached, **present, "rows": rows, "offers": offers}

    def _order_shares(self, orders: Orders) -> FloatArray:
        """Return the share of the orders that contain each SKU."""
        counts = np.bincount(orders.skus, minlength=self._n_skus)
        return (counts / max(len(orders), 1)).astype(np.float32)


def _geometry(layout: AnyLayout) -> Arrays:
    """Return the slots' coordinates, with one scale for x and y, and their walks to the doors."""
    xy = np.column_stack((layout.x, layout.y))
    levels = _scaled(layout.level - 1)
    doors = np.column_stack((layout.entrance_distance, layout.exit_distance))
    return {
        "coordinates": np.column_stack((_scaled(xy - xy.min(axis=0)), levels)),
        "door_distances": _scaled(doors),
    }


def _scaled(values: NDArray[Any]) -> FloatArray:
    return (values / (values.max() or 1)).astype(np.float32)


def _strongest_edges(problem: Problem, n_skus: int) -> Arrays:
    """Return the SKUs most often ordered with each SKU, and the share of its orders with each."""
    count, frequency = problem.associations.count, problem.associations.frequency
    edges = np.full((n_skus, EDGES_PER_SKU), EMPTY, np.int32)
    weights = np.zeros(edges.shape, np.float32)
    for sku in np.flatnonzero(np.diff(count.indptr)):
        first, end = count.indptr[sku : sku + 2]
        strongest = first + np.argsort(-count.data[first:end], kind="stable")[:EDGES_PER_SKU]
        edges[sku, : len(strongest)] = count.indices[strongest]
        weights[sku, : len(strongest)] = count.data[strongest] / frequency[sku]
    return {"edges": edges, "edge_weights": weights}
