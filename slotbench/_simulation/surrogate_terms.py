"""The lanes that may explain a layout's tours. Which of them do is left to the fit."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray
from slotbench._warehouse.any_layout import AnyLayout
from slotbench._warehouse.geometry import clusters
from slotbench._warehouse.layout import Layout

_MARKS = 300  # slots spread over a floor, each standing for those nearest to it
_CORNERS = 5
_DISTRICTS = [3, 8, 20, 50]


class Term(NamedTuple):
    kind: int  # the terms of one kind have the same lanes, and their reaches add up
    lane: IntArray  # (slots,)
    reach: FloatArray  # (slots,)


def terms_of(layout: AnyLayout) -> list[Term]:
    """For a layout whose levels cost nothing."""
    return _of_aisles(layout) if isinstance(layout, Layout) else _of_a_floor(layout)


def _of_sections(
    section: IntArray, deep: FloatArray, near: FloatArray, behind: IntArray
) -> list[Term]:
    """Entering a stretch of aisle, going `deep` into it, and reaching in from the nearer end."""
    halves = 2 * section + behind
    return [
        Term(0, section, np.ones(len(section))),
        Term(0, section, deep),
        Term(1, halves, near),
        Term(1, halves, 1.0 - behind),
        Term(1, halves, 1.0 * behind),
    ]


def _of_aisles(layout: Layout) -> list[Term]:
    depth, one = layout.block_depth_m, np.zeros(layout.n_slots, np.int64)
    inside = layout.y - (layout.block - 1) * depth
    near, behind = layout.section_m.min(axis=0), (inside > depth / 2) * 1
    doors = layout.entrance_xy[0], layout.exit_xy[0]
    return [
        *_of_sections(layout.section, layout.section_m[0], near, behind),
        Term(2, one, np.maximum(min(doors) - layout.x, 0)),
        Term(2, one, layout.width_m - layout.x),
        Term(3, one, np.maximum(layout.x - max(doors), 0)),
        Term(3, one, layout.x),
        Term(4, one, np.abs(layout.y - layout.entrance_xy[1])),
    ]


@lru_cache(maxsize=2)
def _of_a_floor(layout: AnyLayout) -> list[Term]:
    """Beside its aisles: going out to each district, at several scales, and toward each corner."""
    slots, (deep, left) = np.arange(layout.n_slots), layout.section_m
    out = layout.entrance_distance + layout.exit_distance
    marks: list[int] = []
    nearest, away = np.zeros_like(slots), np.full(len(slots), np.inf)
    mark = int(out.argmax())
    while len(marks) < _MARKS and away[mark] > 0:
        walks = layout.distance(mark, slots)
        nearest[walks < away] = len(marks)
        marks.append(mark)
        away = np.minimum(away, walks)
        mark = int(np.minimum(away, out + 1e-6).argmax())
    terms = _of_sections(layout.section, deep, np.minimum(deep, left), (deep > left) * 1)
    districts = clusters(layout.distance(np.array(marks)[:, None], marks), _DISTRICTS)
    for kind, lane in enumerate([0 * slots, *(each[nearest] for each in districts)], 2):
        first = np.full(lane.max() + 1, np.inf)
        np.minimum.at(first, lane, out)
        for reach in (np.ones(len(slots)), first[lane], out - first[lane]):
            terms.append(Term(kind, lane, reach))
    for kind, corner in enumerate(marks[:_CORNERS], terms[-1].kind + 1):
        walks = layout.distance(corner, slots)
        for reach in (walks.max() - walks, out / 2 + walks - (out / 2 + walks).min()):
            terms.append(Term(kind, 0 * slots, reach))
    return terms
