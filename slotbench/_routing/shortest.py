"""Routers that need only a layout's distances, and so work on floors of any shape."""

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray, sort_segments
from slotbench._routing import tsp
from slotbench._routing.optimal import Optimal
from slotbench._routing.paths import metres_along, tour_through
from slotbench._routing.router import Router, Tour
from slotbench._warehouse.any_layout import AnyLayout


class _OrderingRouter(Router):
    """A router that chooses the visiting order, and takes the shortest walk between visits."""

    def _visiting_order(self, layout: AnyLayout, slots: IntArray, offsets: IntArray) -> IntArray:
        raise NotImplementedError

    def route(self, layout: AnyLayout, slots: IntArray, classes: IntArray) -> Tour:
        return tour_through(
            layout, self._visiting_order(layout, slots, np.array([0, len(slots)])).tolist()
        )

    def lengths(
        self, layout: AnyLayout, slots: IntArray, offsets: IntArray, classes: IntArray
    ) -> FloatArray:
        return metres_along(layout, self._visiting_order(layout, slots, offsets), offsets)


class Sequence(_OrderingRouter):
    """In the order of a pick list: by the locations' sequence, or else by row or slot."""

    def _visiting_order(self, layout: AnyLayout, slots: IntArray, offsets: IntArray) -> IntArray:
        return tsp.sort_each_tour(layout.sequence, slots, offsets)

    def put_away(self, layout: AnyLayout, slots: IntArray, capacity: int) -> float:
        """Return the metres of put-away, with trucks filled and driven in pick-list order."""
        offsets = np.append(np.arange(0, len(slots), capacity), len(slots))
        listed = slots[np.argsort(layout.sequence[slots])]
        return float(metres_along(layout, listed, offsets).sum())

    def _time_model(self, layout: AnyLayout) -> tuple[float, float, float]:
        return 200.0, 30.0, 0.0


class Shortest(_OrderingRouter):
    """The shortest tour up to 12 stops, and a local search above."""

    def _visiting_order(self, layout: AnyLayout, slots: IntArray, offsets: IntArray) -> IntArray:
        return tsp.order_stops(
            layout.distance_data, layout.stop, sort_segments(slots, offsets), offsets, False
        )

    def _time_model(self, layout: AnyLayout) -> tuple[float, float, float]:
        return 0.0, 7000.0, 0.0

    def _approximation(self, layout: AnyLayout) -> Router:
        return Optimal()._approximation(layout)
