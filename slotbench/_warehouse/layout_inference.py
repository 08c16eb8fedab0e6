"""Inference of a layout from the coordinates of its locations.

The points are grouped into rows of racks, and the rows give the aisles' centre lines. Evenly
spaced, parallel aisles become a `Layout`. Anything else becomes a `Floor`, with walkways along the
aisles and round their ends. The result is a guess, which the user should check.
"""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from slotbench._base.arrays import FloatArray
from slotbench._warehouse.any_layout import AnyLayout
from slotbench._warehouse.floor import Floor
from slotbench._warehouse.layout import Layout
from slotbench._warehouse.locations import Locations
from slotbench._warehouse.network import Network, crossings, nearest_on
from slotbench._warehouse.rack_rows import (
    Segment,
    aisle_centre_lines,
    align_with_axes,
    find_rack_rows,
    merge_collinear,
    side_neighbours,
)


def infer_layout(locations: Locations, **given: Any) -> AnyLayout:
    """Infer a `Layout` or a `Floor`. Keywords of `Floor` in `given` override what is guessed."""
    xy = np.column_stack((locations.x, locations.y))
    points, inverse_rotation = align_with_axes(xy)
    racks = find_rack_rows(points, locations.aisle, locations.location)
    lines = [
        line
        for axis in sorted({rack.axis for rack in racks})
        for line in aisle_centre_lines([rack for rack in racks if rack.axis == axis])
    ]
    may_be_regular = locations.sequence is None and given.keys() <= {"level_m"}
    if may_be_regular and (
        regular := _as_regular_layout(locations, points, merge_collinear(lines))
    ):
        return regular.replace(**given)
    racks.sort()
    walkways = _infer_walkways(merge_collinear(lines), racks, points)
    walkways = (walkways.reshape(-1, 2) @ inverse_rotation).round(3).reshape(-1, 4) + 0.0
    ends = walkways.reshape(-1, 2)
    gap_m = np.min([nearest_on(line, xy)[1] for line in walkways], axis=0).max()
    guessed = {"entrance": ends[ends.sum(axis=1).argmin()].tolist()}
    return Floor(
        locations,
        walkways,
        **guessed | ({"reach_m": math.ceil(gap_m + 0.1)} if gap_m > 4 else {}) | given,
    )


def _as_regular_layout(
    locations: Locations, points: FloatArray, lines: list[Segment]
) -> Layout | None:
    """Return the regular layout that these aisle centre lines form, or None if they form none."""
    axis, centres = lines[0].axis, np.unique([line.offset for line in lines])
    along, across = points[:, axis], points[:, 1 - axis]
    aisle = np.searchsorted((centres[1:] + centres[:-1]) / 2, across)
    if any(line.axis != axis for line in lines) or not _evenly_spaced(np.diff(centres)):
        return None
    places = np.unique(along)
    pitch = float(np.diff(places).min()) if len(places) > 1 else 1.0
    cuts = np.flatnonzero(np.diff(places) > 1.02 * pitch) + 1
    blocks, gaps = np.split(places, cuts), np.diff(places)[cuts - 1]
    position = np.searchsorted(places, along)
    ends = np.array(
        [[f(position[aisle == a], default=0) for f in (min, max)] for a in range(len(centres))]
    )
    has_short_aisle = (ends[:, 0] + len(places) - 1 - ends[:, 1] > len(places) / 5).any()
    if (
        has_short_aisle
        or len(set(map(len, blocks))) > 1
        or not _evenly_spaced(gaps)
        or (gaps < 1.5 * pitch).any()
    ):
        return None
    end_gap = gaps[0] / 2 if len(gaps) else places[0] if 0.1 <= places[0] <= max(pitch, 3) else 1.0
    lateral = (across - centres[aisle]) * (1 if axis else -1)
    sides = np.where(np.abs(lateral) < 1e-3, 0, 1 + (lateral > 0))
    codes, zones = _location_codes(locations, aisle + 1, position + 1, sides)
    layout = Layout(
        len(centres),
        len(blocks[0]),
        len(blocks),
        levels=max(code[4] for code in codes),
        aisle_pitch=round(float(np.diff(centres).mean()), 3) if len(centres) > 1 else 3.0,
        position_pitch=round(pitch, 3),
        end_gap=round(float(end_gap), 3),
        slots=max(Counter(code[1:] for code in codes).values()),
        aisle_names=_usable_aisle_names(
            [next(line.label for line in lines if line.offset == offset) for offset in centres]
        ),
        codes=codes,
    )
    return layout.with_zones([zones.get(name, "") for name in layout.names]) if zones else layout


def _evenly_spaced(steps: FloatArray) -> bool:
    return not len(steps) or bool(np.ptp(steps) <= 0.02 * steps.min())


def _usable_aisle_names(labels: list[str]) -> list[str]:
    """Return the labels if they are distinct and none is blank, and otherwise an empty list."""
    return labels if all(labels) and len(set(labels)) == len(labels) else []


def _location_codes(locations: Locations, *place: Any) -> tuple[list[Any], dict[str, str]]:
    """Return the `codes` argument of `Layout`, and the zone of each location name.

    Locations that lie on an aisle's centre line (side 0) are put on alternating sides.
    """
    count, names = len(locations.location), locations.location
    ones, codes = np.ones(count, np.int64), []
    level, slots = (ones if each is None else each for each in (locations.level, locations.slots))
    seen: Counter[tuple[int, int, int]] = Counter()
    for name, row in zip(names, np.transpose([*place, level, slots]).tolist(), strict=True):
        aisle, position, side, row_level, slot_count = row
        codes += [
            (name, aisle, position, side or 1 + seen[aisle, position, row_level] % 2, row_level)
        ] * slot_count
        seen[aisle, position, row_level] += 1
    return codes, dict(zip(names, locations.zone or (), strict=False))


def _infer_walkways(lines: list[Segment], racks: list[Segment], points: FloatArray) -> FloatArray:
    """Extend the aisles past their racks, and join neighbouring aisles round both ends."""
    obstacles = np.array([rack.line for rack in racks])
    steps = [
        np.diff(np.unique(points[points[:, 1 - r.axis] == r.offset, r.axis])) for r in racks[:50]
    ]
    step = float(np.median(np.concatenate(steps))) if any(map(len, steps)) else 1.0
    gap_m = np.min([nearest_on(np.array(line.line), points)[1] for line in lines], axis=0)
    # The margin keeps every location nearer to its own aisle than to a cross aisle.
    margin = max(step, math.floor(10 * np.median(gap_m) + 1.5) / 10)
    aisles = [line._replace(low=line.low - margin, high=line.high + margin) for line in lines]
    # Two aisles in line with each other both extend to the cross aisle between them.
    for i, (one, other) in enumerate(pairwise(lines)):
        if one[:2] == other[:2] and other.low - one.high <= max(6, 4 * margin):
            middle = round((one.high + other.low) / 2, 4)
            aisles[i], aisles[i + 1] = (
                aisles[i]._replace(high=middle),
                aisles[i + 1]._replace(low=middle),
            )
    segments = list(aisles)
    pairs = {
        (min(i, j), max(i, j))
        for i, neighbours in enumerate(side_neighbours(lines))
        for j in neighbours
        if j is not None
    }
    for one, other in ((aisles[i], aisles[j]) for i, j in sorted(pairs)):
        for end in (min(one.low, other.low), max(one.high, other.high)):
            bypass = [
                Segment(1 - one.axis, end, one.offset, other.offset),
                *(r._replace(low=min(r.low, end), high=max(r.high, end)) for r in (one, other)),
            ]
            segments += bypass * all(_avoids_racks(segment.line, obstacles) for segment in bypass)
    ordered = sorted(
        merge_collinear(segments),
        key=lambda segment: segment[:2] not in {line[:2] for line in lines},
    )
    return _connect_components(np.array([segment.line for segment in ordered]), obstacles)


def _avoids_racks(line: Sequence[float] | FloatArray, racks: FloatArray) -> bool:
    return not crossings(np.array(line), racks)[0].any()


def _connect_components(walkways: FloatArray, racks: FloatArray) -> FloatArray:
    """Add the shortest links that connect the walkways, crossing racks only as a last resort."""
    while (component := Network(walkways).component).any():
        links = []
        for in_part in (component == 0, component != 0):
            for end in walkways[in_part].reshape(-1, 2):
                points, gap_m = nearest_on(walkways[~in_part], end)
                link = (*end, *points[gap_m.argmin()])
                links.append((not _avoids_racks(link, racks), gap_m.min(), link))
        must_cross, shortest_m, _ = min(links)
        chosen = {
            min(link, link[2:] + link[:2])
            for crosses_rack, metres, link in links
            if crosses_rack == must_cross and metres <= 1.2 * shortest_m
        }
        walkways = np.vstack((walkways, sorted(chosen)))
    return walkways
