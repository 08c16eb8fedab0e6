"""A warehouse from above as SVG, shaded by picks. The front is at the bottom."""

from collections.abc import Iterator, Sequence
from itertools import cycle, pairwise

import numpy as np
from markupsafe import Markup, escape
from numpy.typing import ArrayLike

from slotbench._base.arrays import EMPTY, BoolArray, FloatArray
from slotbench._warehouse.any_layout import AnyLayout

_SHADES = "#e9ebef", "#ffeec2", "#fed98e", "#feb24c", "#fb7e3a", "#e8452a", "#b81b24", "#6d0019"
_TINTS = "#c9ecd3", "#bfdbfe", "#e2d1fb", "#a7e8e4", "#fbcfe8", "#d9e8a8", "#d6d3d1"
_FONT = 6  # in widths of the pen


def by_face(layout: AnyLayout, picks: ArrayLike) -> FloatArray:
    """Picks summed over the levels."""
    return np.bincount(layout.drawing.face, np.asarray(picks, float)).astype(float)


def heat_map(
    layout: AnyLayout, faces: FloatArray, hottest: float, path: Sequence[Sequence[float]] = ()
) -> Markup:
    """Shades follow the square root of the picks, up to `hottest`; `path` is drawn on top."""
    drawing, doors = layout.drawing, [layout.exit_xy, layout.entrance_xy]
    low, high = np.sort(np.vstack((drawing.bounds, doors)), axis=0)[[0, -1]]
    pen = float((high - low).max()) / 220

    def at(points: ArrayLike) -> FloatArray:  # SVG's y runs down
        return (np.reshape(points, (-1, 2)) - (low[0], high[1])) * (1, -1)

    zones = _zones(layout)
    tinted = drawing._replace(halves=drawing.halves * [[1.1], [1.9]]).outlines
    parts = [_shapes(at(tinted[own]), 4, f'fill="{tint}"') for _, tint, own in zones]
    line = f'fill="none" stroke="#cbd0d8" stroke-width="{pen / 2:.3g}"'
    parts.append(_shapes(at(drawing.walkways), 2, line))
    shades = np.ceil(np.sqrt(np.minimum(faces / (hottest or 1), 1)) * (len(_SHADES) - 1))
    shades[np.bincount(drawing.face, _exists(layout)) == 0] = -1
    outlines = drawing.outlines
    for shade, colour in enumerate(_SHADES):
        parts.append(_shapes(at(outlines[shades == shade]), 4, f'fill="{colour}"'))
    points = " ".join(f"{x:.5g},{y:.5g}" for x, y in at(path))
    parts.append(
        f'<polyline points="{points}" fill="none" stroke="#1d4ed8" stroke-width="{pen:.3g}"/>'
    )
    for (x, y), colour, size in zip(at(doors), ("#111827", "#16a34a"), (3.2, 2.4), strict=True):
        parts.append(f'<circle cx="{x:.5g}" cy="{y:.5g}" r="{size * pen:.3g}" fill="{colour}"/>')

    font, (width, depth) = _FONT * pen, high - low
    spots = [(0.0, 0.0), (width, depth)]
    for name, point, half_width in _aisle_labels(layout, font):
        ((x, y),) = at(point)
        parts.append(_text(name, x, y, 'class="aisle" text-anchor="middle"'))
        spots += [(x - half_width, y - font / 2), (x + half_width, y + font / 2)]
    y = max(y for _, y in spots) + font / 2
    for name, tint, _ in zones:
        y += 1.3 * font
        box = f'y="{y - font / 2:.5g}" width="{font:.3g}" height="{font:.3g}"'
        parts += [f'<rect {box} fill="{tint}"/>', _text(name, 1.4 * font, y, 'class="zone"')]
        spots.append(((1.4 + 0.6 * len(name)) * font, y))
    corner, size = np.min(spots, axis=0) - font, np.ptp(spots, axis=0) + 2 * font
    box = " ".join(f"{number:.5g}" for number in (*corner, *size))
    return Markup(
        f'<svg class="heat" role="img" aria-label="Picks by slot" viewBox="{box}" '
        f'font-size="{font:.3g}" font-family="system-ui, sans-serif">{"".join(parts)}</svg>'
    )


def _shapes(points: FloatArray, corners: int, style: str) -> str:
    shape = "M" + "%.5g %.5g " * corners + "z" * (corners > 2)
    rows = points.round(3).reshape(-1, 2 * corners).tolist()
    return f'<path {style} d="{"".join(shape % tuple(row) for row in rows)}"/>'


def _text(text: str, x: float, y: float, style: str) -> str:
    return f'<text {style} x="{x:.5g}" y="{y:.5g}" dy=".35em" fill="#374151">{escape(text)}</text>'


def _exists(layout: AnyLayout) -> BoolArray:
    return np.array(layout.names) != "" if layout.names else np.ones(layout.n_slots, bool)


def _zones(layout: AnyLayout) -> list[tuple[str, str, BoolArray]]:
    """Each one's caption, its tint, and its faces; of two zones, a face shows the lower."""
    usable = np.flatnonzero(np.array([*layout.zone_names, ""])[layout.zone] != "")
    lowest = np.full(len(layout.drawing.centres), EMPTY)
    lowest[layout.drawing.face[usable[::-1]]] = layout.zone[usable[::-1]]
    zones = []
    for (number, name), tint in zip(enumerate(layout.zone_names), cycle(_TINTS)):
        levels = np.unique(layout.level[layout.zone == number]).tolist()
        where = f" (level {', '.join(map(str, levels))})" * (0 < len(levels) < layout.levels)
        zones += [(name + where, tint, lowest == number)] * bool(name)
    return zones


def _aisle_labels(layout: AnyLayout, font: float) -> Iterator[tuple[str, FloatArray, float]]:
    """Names just off the aisles' first ends, and their half widths; those that would crowd are left out."""
    if not (layout.aisle_names or len(layout.drawing.walkways)):
        return
    names = layout.aisle_names or [str(number + 1) for number in range(layout.aisles)]
    stands, taken = np.column_stack((layout.x, layout.y)), np.empty((0, 3))
    for name, (first, end) in zip(names, pairwise(layout.aisle_offsets), strict=True):
        outward = stands[first] - stands[end - 1]
        outward = outward / np.hypot(*outward) if outward.any() else np.array([0.0, -1.0])
        half = 0.33 * font * len(name)
        clear = np.abs(outward) @ (half, font / 2) + font * 0.55
        x, y = point = stands[first] + outward * (layout.section_m[:, first].min() + clear)
        apart = np.abs(taken[:, :2] - point)
        if not ((apart[:, 0] < taken[:, 2] + half + font / 5) & (apart[:, 1] < font)).any():
            taken = np.vstack((taken, (x, y, half)))
            yield name, point, half


def legend(hottest: float) -> Markup:
    swatches = "".join(f'<i style="background:{colour}"></i>' for colour in _SHADES)
    return Markup(f'<span class="legend">0 {swatches} {hottest:,.0f} picks or more</span>')
