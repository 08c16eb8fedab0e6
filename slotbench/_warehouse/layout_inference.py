"""A layout from its locations' coordinates alone: a guess, to be looked at and corrected."""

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
from slotbench._warehouse.rack_rows import Run, aisles_of, beside, joined, rows_of, squared


def infer_layout(locations: Locations, **given: Any) -> AnyLayout:
    """Regular aisles if the coordinates form those, else a floor. `given` are keywords of `Floor`."""
    xy = np.column_stack((locations.x, locations.y))
    points, back = squared(xy)
    racks = rows_of(points, locations.aisle, locations.location)
    lines = [
        line
        for axis in sorted({rack.axis for rack in racks})
        for line in aisles_of([rack for rack in racks if rack.axis == axis])
    ]
    plain = locations.sequence is None and given.keys() <= {"level_m"}
    if plain and (regular := _regular(locations, points, joined(lines))):
        return regular.replace(**given)
    racks.sort()
    walkways = _walkways(joined(lines), racks, points)
    walkways = (walkways.reshape(-1, 2) @ back).round(3).reshape(-1, 4) + 0.0
    ends = walkways.reshape(-1, 2)
    off = np.min([nearest_on(line, xy)[1] for line in walkways], axis=0).max()
    guessed = {"entrance": ends[ends.sum(axis=1).argmin()].tolist()}
    return Floor(
        locations,
        walkways,
        **guessed | ({"reach_m": math.ceil(off + 0.1)} if off > 4 else {}) | given,
    )


def _regular(locations: Locations, points: FloatArray, lines: list[Run]) -> Layout | None:
    axis, centres = lines[0].axis, np.unique([line.at for line in lines])
    along, across = points[:, axis], points[:, 1 - axis]
    aisle = np.searchsorted((centres[1:] + centres[:-1]) / 2, across)
    if any(line.axis != axis for line in lines) or not _even(np.diff(centres)):
        return None
    places = np.unique(along)
    pitch = float(np.diff(places).min()) if len(places) > 1 else 1.0
    cuts = np.flatnonzero(np.diff(places) > 1.02 * pitch) + 1
    blocks, gaps = np.split(places, cuts), np.diff(places)[cuts - 1]
    position = np.searchsorted(places, along)
    ends = np.array(
        [[f(position[aisle == a], default=0) for f in (min, max)] for a in range(len(centres))]
    )
    short = (ends[:, 0] + len(places) - 1 - ends[:, 1] > len(places) / 5).any()
    if short or len(set(map(len, blocks))) > 1 or not _even(gaps) or (gaps < 1.5 * pitch).any():
        return None
    end_gap = gaps[0] / 2 if len(gaps) else places[0] if 0.1 <= places[0] <= max(pitch, 3) else 1.0
    off = (across - centres[aisle]) * (1 if axis else -1)
    sides = np.where(np.abs(off) < 1e-3, 0, 1 + (off > 0))
    codes, zones = _codes(locations, aisle + 1, position + 1, sides)
    layout = Layout(
        len(centres),
        len(blocks[0]),
        len(blocks),
        levels=max(code[4] for code in codes),
        aisle_pitch=round(float(np.diff(centres).mean()), 3) if len(centres) > 1 else 3.0,
        position_pitch=round(pitch, 3),
        end_gap=round(float(end_gap), 3),
        slots=max(Counter(code[1:] for code in codes).values()),
        aisle_names=_names([next(line.label for line in lines if line.at == at) for at in centres]),
        codes=codes,
    )
    return layout.with_zones([zones.get(name, "") for name in layout.names]) if zones else layout


def _even(steps: FloatArray) -> bool:
    return not len(steps) or bool(np.ptp(steps) <= 0.02 * steps.min())


def _names(labels: list[str]) -> list[str]:
    return labels if all(labels) and len(set(labels)) == len(labels) else []


def _codes(locations: Locations, *place: Any) -> tuple[list[Any], dict[str, str]]:
    """A code for each slot, and each one's zone. Those on a centre line take the sides by turns."""
    count, names = len(locations.location), locations.location
    ones, codes = np.ones(count, np.int64), []
    level, slots = (ones if each is None else each for each in (locations.level, locations.slots))
    seen: Counter[tuple[int, int, int]] = Counter()
    for name, row in zip(names, np.transpose([*place, level, slots]).tolist(), strict=True):
        aisle, position, side, tier, holds = row
        codes += [
            (name, aisle, position, side or 1 + seen[aisle, position, tier] % 2, tier)
        ] * holds
        seen[aisle, position, tier] += 1
    return codes, dict(zip(names, locations.zone or (), strict=False))


def _walkways(lines: list[Run], racks: list[Run], points: FloatArray) -> FloatArray:
    """The aisles, carried on past their racks, and a way round each end to the next aisle."""
    obstacles = np.array([rack.line for rack in racks])
    steps = [np.diff(np.unique(points[points[:, 1 - r.axis] == r.at, r.axis])) for r in racks[:50]]
    step = float(np.median(np.concatenate(steps))) if any(map(len, steps)) else 1.0
    off = np.min([nearest_on(np.array(line.line), points)[1] for line in lines], axis=0)
    margin = max(step, math.floor(10 * np.median(off) + 1.5) / 10)  # no bay is nearer a cross aisle
    aisles = [line._replace(low=line.low - margin, high=line.high + margin) for line in lines]
    for i, (one, other) in enumerate(pairwise(lines)):  # both meet the cross aisle between them
        if one[:2] == other[:2] and other.low - one.high <= max(6, 4 * margin):
            middle = round((one.high + other.low) / 2, 4)
            aisles[i], aisles[i + 1] = (
                aisles[i]._replace(high=middle),
                aisles[i + 1]._replace(low=middle),
            )
    runs = list(aisles)
    pairs = {
        (min(i, j), max(i, j)) for i, js in enumerate(beside(lines)) for j in js if j is not None
    }
    for one, other in ((aisles[i], aisles[j]) for i, j in sorted(pairs)):
        for end in (min(one.low, other.low), max(one.high, other.high)):
            way = [
                Run(1 - one.axis, end, one.at, other.at),
                *(r._replace(low=min(r.low, end), high=max(r.high, end)) for r in (one, other)),
            ]
            runs += way * all(_clear(run.line, obstacles) for run in way)
    ordered = sorted(joined(runs), key=lambda run: run[:2] not in {line[:2] for line in lines})
    return _connected(np.array([run.line for run in ordered]), obstacles)


def _clear(line: Sequence[float] | FloatArray, racks: FloatArray) -> bool:
    return not crossings(np.array(line), racks)[0].any()


def _connected(walkways: FloatArray, racks: FloatArray) -> FloatArray:
    """With the shortest links between its pieces, through racks only if there is no other way."""
    while (piece := Network(walkways).piece).any():
        links = []
        for own in (piece == 0, piece != 0):
            for end in walkways[own].reshape(-1, 2):
                points, off = nearest_on(walkways[~own], end)
                link = (*end, *points[off.argmin()])
                links.append((not _clear(link, racks), off.min(), link))
        blocked, least, _ = min(links)
        chosen = {
            min(link, link[2:] + link[:2])
            for through, metres, link in links
            if through == blocked and metres <= 1.2 * least
        }
        walkways = np.vstack((walkways, sorted(chosen)))
    return walkways
