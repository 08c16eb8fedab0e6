"""An SVG heat map of a warehouse seen from above, with the front at the bottom."""

from collections.abc import Iterator, Sequence
from itertools import cycle, pairwise

import numpy as np
from markupsafe import Markup, escape
from numpy.typing import ArrayLike

from slotbench._base.arrays import EMPTY, BoolArray, FloatArray
from slotbench._warehouse.any_layout import AnyLayout

_SHADES = "#e9ebef", "#ffeec2", "#fed98e", "#feb24c", "#fb7e3a", "#e8452a", "#b81b24", "#6d0019"
_ZONE_COLOURS = "#c9ecd3", "#bfdbfe", "#e2d1fb", "#a7e8e4", "#fbcfe8", "#d9e8a8", "#d6d3d1"
_FONT = 6  # the font size, in line widths


def by_face(layout: AnyLayout, picks: ArrayLike) -> FloatArray:
    """Sum a value of each slot over the slots of each face, which lie above one another."""
    return np.bincount(layout.drawing.face, np.asarray(picks, float)).astype(float)


def heat_map(
    layout: AnyLayout, faces: FloatArray, scale_max: float, path: Sequence[Sequence[float]] = ()
) -> Markup:
    """Draw the layout with each face shaded by its value in `faces`, and `path` on top.

    The shade is proportional to `sqrt(min(value / scale_max, 1))`.
    """
    drawing, doors = layout.drawing, [layout.exit_xy, layout.entrance_xy]
    low, high = np.sort(np.vstack((drawing.bounds, doors)), axis=0)[[0, -1]]
    line_width = float((high - low).max()) / 220

    def to_svg(points: ArrayLike) -> FloatArray:  # SVG's y runs down
        return (np.reshape(points, (-1, 2)) - (low[0], high[1])) * (1, -1)

    zones = _zones(layout)
    tinted = drawing._replace(halves=drawing.halves * [[1.1], [1.9]]).outlines
    parts = [
        _svg_path(to_svg(tinted[zone_faces]), 4, f'fill="{tint}"') for _, tint, zone_faces in zones
    ]
    line = f'fill="none" stroke="#cbd0d8" stroke-width="{line_width / 2:.3g}"'
    parts.append(_svg_path(to_svg(drawing.walkways), 2, line))
    shades = np.ceil(np.sqrt(np.minimum(faces / (scale_max or 1), 1)) * (len(_SHADES) - 1))
    shades[np.bincount(drawing.face, _slot_exists(layout)) == 0] = -1
    outlines = drawing.outlines
    for shade, colour in enumerate(_SHADES):
        parts.append(_svg_path(to_svg(outlines[shades == shade]), 4, f'fill="{colour}"'))
    points = " ".join(f"{x:.5g},{y:.5g}" for x, y in to_svg(path))
    parts.append(
        f'<polyline points="{points}" fill="none" stroke="#1d4ed8" stroke-width="{line_width:.3g}"/>'
    )
    for (x, y), colour, size in zip(to_svg(doors), ("#111827", "#16a34a"), (3.2, 2.4), strict=True):
        parts.append(
            f'<circle cx="{x:.5g}" cy="{y:.5g}" r="{size * line_width:.3g}" fill="{colour}"/>'
        )

    font, (width, depth) = _FONT * line_width, high - low
    extent = [(0.0, 0.0), (width, depth)]
    for name, point, half_width in _aisle_labels(layout, font):
        ((x, y),) = to_svg(point)
        parts.append(_svg_text(name, x, y, 'class="aisle" text-anchor="middle"'))
        extent += [(x - half_width, y - font / 2), (x + half_width, y + font / 2)]
    y = max(y for _, y in extent) + font / 2
    for name, tint, _ in zones:
        y += 1.3 * font
        box = f'y="{y - font / 2:.5g}" width="{font:.3g}" height="{font:.3g}"'
        parts += [f'<rect {box} fill="{tint}"/>', _svg_text(name, 1.4 * font, y, 'class="zone"')]
        extent.append(((1.4 + 0.6 * len(name)) * font, y))
    corner, size = np.min(extent, axis=0) - font, np.ptp(extent, axis=0) + 2 * font
    box = " ".join(f"{number:.5g}" for number in (*corner, *size))
    return Markup(
        f'<svg class="heat" role="img" aria-label="Picks by slot" viewBox="{box}" '
        f'font-size="{font:.3g}" font-family="system-ui, sans-serif">{"".join(parts)}</svg>'
    )


def _svg_path(points: FloatArray, corners: int, style: str) -> str:
    shape = "M" + "%.5g %.5g " * corners + "z" * (corners > 2)
    rows = points.round(3).reshape(-1, 2 * corners).tolist()
    return f'<path {style} d="{"".join(shape % tuple(row) for row in rows)}"/>'


def _svg_text(text: str, x: float, y: float, style: str) -> str:
    return f'<text {style} x="{x:.5g}" y="{y:.5g}" dy=".35em" fill="#374151">{escape(text)}</text>'


def _slot_exists(layout: AnyLayout) -> BoolArray:
    return np.array(layout.names) != "" if layout.names else np.ones(layout.n_slots, bool)


def _zones(layout: AnyLayout) -> list[tuple[str, str, BoolArray]]:
    """Return each zone's caption, colour and mask of faces. A face takes its lowest slot's zone."""
    usable = np.flatnonzero(np.array([*layout.zone_names, ""])[layout.zone] != "")
    lowest = np.full(len(layout.drawing.centres), EMPTY)
    lowest[layout.drawing.face[usable[::-1]]] = layout.zone[usable[::-1]]
    zones = []
    for (number, name), tint in zip(enumerate(layout.zone_names), cycle(_ZONE_COLOURS)):
        levels = np.unique(layout.level[layout.zone == number]).tolist()
        where = f" (level {', '.join(map(str, levels))})" * (0 < len(levels) < layout.levels)
        zones += [(name + where, tint, lowest == number)] * bool(name)
    return zones


def _aisle_labels(layout: AnyLayout, font: float) -> Iterator[tuple[str, FloatArray, float]]:
    """Yield each aisle label's text, position and half width, skipping labels that would overlap."""
    if not (layout.aisle_names or len(layout.drawing.walkways)):
        return
    names = layout.aisle_names or [str(number + 1) for number in range(layout.aisles)]
    picker_xy, placed_labels = np.column_stack((layout.x, layout.y)), np.empty((0, 3))
    for name, (first, end) in zip(names, pairwise(layout.aisle_offsets), strict=True):
        outward = picker_xy[first] - picker_xy[end - 1]
        outward = outward / np.hypot(*outward) if outward.any() else np.array([0.0, -1.0])
        half = 0.33 * font * len(name)
        clearance = np.abs(outward) @ (half, font / 2) + font * 0.55
        x, y = point = picker_xy[first] + outward * (layout.section_m[:, first].min() + clearance)
        apart = np.abs(placed_labels[:, :2] - point)
        if not ((apart[:, 0] < placed_labels[:, 2] + half + font / 5) & (apart[:, 1] < font)).any():
            placed_labels = np.vstack((placed_labels, (x, y, half)))
            yield name, point, half


def legend(scale_max: float) -> Markup:
    """Return the HTML legend of the shades, from 0 to `scale_max` picks."""
    swatches = "".join(f'<i style="background:{colour}"></i>' for colour in _SHADES)
    return Markup(f'<span class="legend">0 {swatches} {scale_max:,.0f} picks or more</span>')
