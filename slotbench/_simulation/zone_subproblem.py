"""The restriction of a problem to one zone, so that policies can plan each zone on its own."""

import dataclasses

import numpy as np

from slotbench._base.arrays import EMPTY, FloatArray, IntArray, frozen
from slotbench._routing.router import Router, Tour
from slotbench._simulation.problem import Problem
from slotbench._warehouse.any_layout import AnyLayout
from slotbench._warehouse.capacity import Capacity
from slotbench._warehouse.movements import Movements
from slotbench._warehouse.sub_layout import SubLayout


def zone_subproblem(problem: Problem, zone: int) -> tuple[Problem, IntArray, IntArray]:
    """Return the problem of one zone, and the original ids of its SKUs and of its slots."""
    skus = np.flatnonzero(problem.sku_zone == zone)
    slots = np.flatnonzero(problem.layout.zone == zone)
    new_index, capacity = np.full(len(problem.catalogue), EMPTY), problem.capacity
    new_index[skus] = np.arange(len(skus))
    subproblem = dataclasses.replace(
        problem,
        layout=SubLayout(problem.layout, frozen(slots)),
        catalogue=problem.catalogue.among(skus),
        history=problem.history.renumbered(new_index, len(skus)),
        router=_SubLayoutRouter(problem.router),
        loads=problem.loads[skus],
        putaway_router=_SubLayoutRouter(problem.putaway_router or problem.router),
        movements=_among(problem.movements, skus, new_index),
        hindsight=_among(problem.hindsight, skus, new_index),
        capacity=capacity and Capacity(capacity.stock[skus], capacity.limit[slots]),
    )
    return subproblem, skus, slots


def _among(log: Movements | None, skus: IntArray, new_index: IntArray) -> Movements | None:
    """Return the movements of these SKUs, renumbered."""
    if log is None:
        return None
    kept = new_index[log.skus] != EMPTY
    return Movements(log.times[kept], new_index[log.skus[kept]], log.loads[kept], log.opening[skus])


class _SubLayoutRouter(Router):
    """Routes on a `SubLayout` by running another router on the whole layout."""

    def __init__(self, router: Router) -> None:
        self._router = router

    def route(self, layout: AnyLayout, slots: IntArray, classes: IntArray) -> Tour:
        assert isinstance(layout, SubLayout)
        tour = self._router.route(layout.whole, layout.ids[slots], classes)
        return dataclasses.replace(
            tour, slots=tuple(np.searchsorted(layout.ids, tour.slots).tolist())
        )

    def lengths(
        self, layout: AnyLayout, slots: IntArray, offsets: IntArray, classes: IntArray
    ) -> FloatArray:
        assert isinstance(layout, SubLayout)
        return self._router.lengths(layout.whole, layout.ids[slots], offsets, classes)

    def put_away(self, layout: AnyLayout, slots: IntArray, capacity: int) -> float:
        assert isinstance(layout, SubLayout)
        return self._router.put_away(layout.whole, layout.ids[slots], capacity)
