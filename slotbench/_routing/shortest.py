"""Routers that need nothing of a layout but its distances."""

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray, sort_segments
from slotbench._routing import visits
from slotbench._routing.optimal import Optimal
from slotbench._routing.paths import metres_along, tour_through
from slotbench._routing.router import Router, Tour
from slotbench._warehouse.any_layout import AnyLayout


class _Ordering(Router):
    """Settles the order of the visits, and takes the shortest walk from each to the next."""

    def _ordered(self, layout: AnyLayout, slots: IntArray, offsets: IntArray) -> IntArray:
        raise NotImplementedError

    def route(self, layout: AnyLayout, slots: IntArray, classes: IntArray) -> Tour:
        return tour_through(
            layout, self._ordered(layout, slots, np.array([0, len(slots)])).tolist()
        )

    def lengths(
        self, layout: AnyLayout, slots: IntArray, offsets: IntArray, classes: IntArray
    ) -> FloatArray:
        return metres_along(layout, self._ordered(layout, slots, offsets), offsets)


class Sequence(_Ordering):
    """In the order of a pick list: by the locations' sequence, or else by row or slot."""

    def _ordered(self, layout: AnyLayout, slots: IntArray, offsets: IntArray) -> IntArray:
        return visits.sorted_by(layout.sequence, slots, offsets)

    def put_away(self, layout: AnyLayout, slots: IntArray, capacity: int) -> float:
        """Trucks are filled in that order too."""
        offsets = np.append(np.arange(0, len(slots), capacity), len(slots))
        listed = slots[np.argsort(layout.sequence[slots])]
        return float(metres_along(layout, listed, offsets).sum())

    def _work(self, layout: AnyLayout) -> tuple[float, float, float]:
        return 200.0, 30.0, 0.0


class Shortest(_Ordering):
    """The shortest tour up to 12 stops, and a local search above."""

    def _ordered(self, layout: AnyLayout, slots: IntArray, offsets: IntArray) -> IntArray:
        return visits.shortest(
            layout.distance_data, layout.stop, sort_segments(slots, offsets), offsets, False
        )

    def _work(self, layout: AnyLayout) -> tuple[float, float, float]:
        return 0.0, 7000.0, 0.0

    def _sketch(self, layout: AnyLayout) -> Router:
        return Optimal()._sketch(layout)
