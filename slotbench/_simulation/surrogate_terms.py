"""The candidate terms of the tour-cost surrogate. The fit in `surrogate` selects and weights them."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray
from slotbench._warehouse.any_layout import AnyLayout
from slotbench._warehouse.geometry import clusters
from slotbench._warehouse.layout import Layout

_LANDMARKS = 300  # slots spread over a floor, each standing for the slots nearest to it
_CORNERS = 5  # the first landmarks, which are the outermost
_CLUSTER_COUNTS = [3, 8, 20, 50]  # a floor is clustered at each of these scales


class Term(NamedTuple):
    """One regressor: for a tour, the sum over groups of the largest depth that it picks from."""

    grouping: int  # terms with the same number have the same groups, so their depths can be added
    group: IntArray  # (slots,) from 0
    depth: FloatArray  # (slots,)


def candidate_terms(layout: AnyLayout) -> list[Term]:
    """Return the terms for a layout whose levels cost nothing. The first counts the aisles entered."""
    return _regular_terms(layout) if isinstance(layout, Layout) else _floor_terms(layout)


def _section_terms(
    section: IntArray, from_front_m: FloatArray, from_nearer_end_m: FloatArray, in_back: IntArray
) -> list[Term]:
    """Return the terms for walking within a section, which is an aisle between two cross aisles."""
    half = 2 * section + in_back
    return [
        Term(0, section, np.ones(len(section))),  # entering the section
        Term(0, section, from_front_m),  # going in from the entrance's end
        Term(1, half, from_nearer_end_m),  # going in from the nearer end
        Term(1, half, 1.0 - in_back),  # entering its front half
        Term(1, half, 1.0 * in_back),  # entering its back half
    ]


def _regular_terms(layout: Layout) -> list[Term]:
    """Return the section terms, and those for how far a tour extends left, right and back."""
    block_m, one_group = layout.block_depth_m, np.zeros(layout.n_slots, np.int64)
    in_back = (layout.y - (layout.block - 1) * block_m > block_m / 2) * 1
    doors_x = layout.entrance_xy[0], layout.exit_xy[0]
    return [
        *_section_terms(layout.section, layout.section_m[0], layout.section_m.min(axis=0), in_back),
        Term(2, one_group, np.maximum(min(doors_x) - layout.x, 0)),  # to the left of the doors
        Term(2, one_group, layout.width_m - layout.x),  # to the left, from the right wall
        Term(3, one_group, np.maximum(layout.x - max(doors_x), 0)),  # to the right of the doors
        Term(3, one_group, layout.x),  # to the right, from the left wall
        Term(4, one_group, np.abs(layout.y - layout.entrance_xy[1])),  # back from the entrance
    ]


@lru_cache(maxsize=2)
def _floor_terms(layout: AnyLayout) -> list[Term]:
    """Return the section terms, and those for going out to each cluster and toward each corner."""
    slots, (from_front_m, from_back_m) = np.arange(layout.n_slots), layout.section_m
    trip_m, one_group = layout.entrance_distance + layout.exit_distance, 0 * slots
    in_back = (from_front_m > from_back_m) * 1
    terms = _section_terms(
        layout.section, from_front_m, np.minimum(from_front_m, from_back_m), in_back
    )

    landmarks, landmark_of = _landmarks(layout, trip_m)
    scales = clusters(layout.distance(np.array(landmarks)[:, None], landmarks), _CLUSTER_COUNTS)
    for grouping, group in enumerate([one_group, *(each[landmark_of] for each in scales)], 2):
        nearest_m = np.full(group.max() + 1, np.inf)
        np.minimum.at(nearest_m, group, trip_m)
        # Visiting the cluster at all, the round trip to its nearest slot, and going on from there.
        for depth in (np.ones(len(slots)), nearest_m[group], trip_m - nearest_m[group]):
            terms.append(Term(grouping, group, depth))

    for grouping, corner in enumerate(landmarks[:_CORNERS], terms[-1].grouping + 1):
        to_corner_m = layout.distance(corner, slots)
        via_slot_m = trip_m / 2 + to_corner_m
        # How near the tour comes to the corner, and how far it strays from the way there.
        for depth in (to_corner_m.max() - to_corner_m, via_slot_m - via_slot_m.min()):
            terms.append(Term(grouping, one_group, depth))
    return terms


def _landmarks(layout: AnyLayout, trip_m: FloatArray) -> tuple[list[int], IntArray]:
    """Choose slots by farthest-point sampling. Return them, and the index of each slot's nearest."""
    slots = np.arange(layout.n_slots)
    landmarks: list[int] = []
    landmark_of, to_landmark_m = np.zeros_like(slots), np.full(len(slots), np.inf)
    farthest = int(trip_m.argmax())
    while len(landmarks) < _LANDMARKS and to_landmark_m[farthest] > 0:
        walk_m = layout.distance(farthest, slots)
        landmark_of[walk_m < to_landmark_m] = len(landmarks)
        landmarks.append(farthest)
        to_landmark_m = np.minimum(to_landmark_m, walk_m)
        # The doors count as a landmark. The 1e-6 keeps a slot at the doors eligible.
        farthest = int(np.minimum(to_landmark_m, trip_m + 1e-6).argmax())
    return landmarks, landmark_of
