"""Routing by cheapest insertion, for picking and put-away, as in Pang and Chan (2017).

Inserting slot s between consecutive stops a and b costs `d(a, s) + d(s, b) - d(a, b)`.

Picking starts one tour from each eligible unit of the order's scarcest SKU, repeatedly inserts the
cheapest unit that is still needed, and keeps the shortest tour. In put-away, trucks bid their
insertion cost for each load in turn. The paper does not give the order of the loads. By default it
is by slot id here, so that the same slots cost the same metres in whatever order a policy assigns
them.

All choices are made in whole millimetres, so that ties are exact.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray, sort_segments
from slotbench._base.errors import check_choice, check_number
from slotbench._routing.insertion_kernels import (
    SLOT_MASK,
    auction_loads,
    best_tour,
    order_all,
    preference_keys,
    start_slots,
)
from slotbench._routing.paths import metres_along, tour_through
from slotbench._routing.router import Choice, Picker, Router, Tour
from slotbench._warehouse.any_layout import AnyLayout
from slotbench._warehouse.associations import Associations
from slotbench._warehouse.distance import DistanceData
from slotbench._warehouse.layout import Layout
from slotbench._warehouse.orders import Orders


class Insertion(Router):
    """Cheapest insertion, which also chooses the units (Pang and Chan 2017).

    Among units that cost the same to insert and are equally scarce, it takes the one most
    associated with the units stored around it.

    Parameters
    ----------
    radius : float, default 2.0
        The metres, from 0 to 20, within which another unit counts as a neighbour.
    support, confidence : float, default 0.1 and 0.5
        The thresholds of the association rules, each from 0 to 1.
    listing : {"location", "arrival"}, default "location"
        Whether trucks bid for a wave's loads by slot id, or in the order of their assignment.
    """

    def __init__(
        self,
        radius: float = 2.0,
        support: float = 0.1,
        confidence: float = 0.5,
        listing: str = "location",
    ) -> None:
        self.radius = check_number("radius", radius, 0, 20)
        self.support = check_number("support", support, 0, 1)
        self.confidence = check_number("confidence", confidence, 0, 1)
        check_choice("listing", listing, ("location", "arrival"))
        self.listing = listing

    def route(self, layout: AnyLayout, slots: IntArray, classes: IntArray) -> Tour:
        ordered = order_all(
            _millimetre_distances(layout), np.sort(slots), np.array([0, len(slots)])
        )
        return tour_through(layout, ordered.tolist())

    def lengths(
        self, layout: AnyLayout, slots: IntArray, offsets: IntArray, classes: IntArray
    ) -> FloatArray:
        ordered = order_all(_millimetre_distances(layout), sort_segments(slots, offsets), offsets)
        return metres_along(layout, ordered, offsets)

    def put_away(self, layout: AnyLayout, slots: IntArray, capacity: int) -> float:
        listed = np.sort(slots) if self.listing == "location" else slots
        ordered = np.empty_like(listed)
        offsets = auction_loads(_millimetre_distances(layout), listed, capacity, ordered)
        return float(metres_along(layout, ordered, offsets).sum())

    def picker(self, layout: AnyLayout, history: Orders) -> Picker:
        distance_data, neighbours = _millimetre_distances(layout), layout.neighbours(self.radius)
        mined = Associations(history).rules(self.support, self.confidence)
        rules = mined.indptr.astype(np.int64), mined.indices.astype(np.int64), mined.data
        strength = np.zeros(history.n_skus + 1)  # the last is for EMPTY
        group_of = np.zeros(layout.n_slots, np.int64)

        round_trips = layout.entrance_distance + layout.exit_distance
        start_rank = np.argsort(np.argsort(round_trips.round(6), kind="stable"))

        def pick(choice: Choice) -> tuple[IntArray, float]:
            keys = preference_keys(choice, neighbours, rules, strength, group_of)
            keys.sort()
            slots = keys & SLOT_MASK
            starts = start_slots(choice, start_rank)
            tour = best_tour(distance_data, slots, group_of[slots], choice.needed, starts)
            return tour, float(metres_along(layout, tour, np.array([0, len(tour)]))[0])

        return pick

    def _time_model(self, layout: AnyLayout) -> tuple[float, float, float]:
        return 500.0, 300.0, 12.0


@lru_cache(maxsize=8)
def _millimetre_distances(layout: AnyLayout) -> DistanceData:
    """Return distance data in millimetres. Pitches are rounded first, so equal walks stay equal."""
    if not isinstance(layout, Layout):
        return layout.distance_data.in_millimetres()
    pitches = ("aisle_pitch", "position_pitch", "end_gap")
    rounded: dict[str, Any] = {name: round(1000 * getattr(layout, name)) / 1000 for name in pitches}
    return layout.replace(**rounded).distance_data.in_millimetres()
