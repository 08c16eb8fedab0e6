"""A warehouse from above as SVG, shaded by picks. The front is at the bottom."""

from collections.abc import Sequence

import numpy as np
from markupsafe import Markup

from slotbench._base.arrays import FloatArray, IntArray
from slotbench._warehouse.layout import Layout

_SHADES = "#e9ebef", "#ffeec2", "#fed98e", "#feb24c", "#fb7e3a", "#e8452a", "#b81b24", "#6d0019"


def by_face(layout: Layout, picks: IntArray | list[int]) -> FloatArray:
    """Picks summed over the levels."""
    return np.asarray(picks, float).reshape(-1, layout.levels).sum(axis=1)


def heat_map(
    layout: Layout, faces: FloatArray, hottest: float, path: Sequence[Sequence[float]] = ()
) -> Markup:
    """Shades follow the square root of the picks, up to `hottest`; `path` is drawn on top."""
    shades = np.ceil(np.sqrt(np.minimum(faces / (hottest or 1), 1)) * (len(_SHADES) - 1))
    every = slice(None, None, layout.levels)
    width = layout.aisle_pitch * 0.31
    height = min(layout.position_pitch, 1.5 * layout.end_gap) * 0.94
    left = (layout.x + (2 * layout.side - 3) * layout.aisle_pitch / 3)[every] - width / 2
    top = layout.depth_m - layout.y[every] - height / 2
    parts = []
    for shade, colour in enumerate(_SHADES):
        corners = zip(left[shades == shade], top[shades == shade], strict=True)
        boxes = "".join(
            f"M{x:.5g} {y:.5g}h{width:.3g}v{height:.3g}h-{width:.3g}z" for x, y in corners
        )
        parts.append(f'<path fill="{colour}" d="{boxes}"/>')
    pen = max(layout.width_m + layout.aisle_pitch, layout.depth_m) / 220
    points = " ".join(f"{x:.5g},{layout.depth_m - y:.5g}" for x, y in path)
    parts.append(
        f'<polyline points="{points}" fill="none" stroke="#1d4ed8" stroke-width="{pen:.3g}"/>'
    )
    for (x, y), colour, size in (
        (layout.exit_xy, "#111827", 4),
        (layout.entrance_xy, "#16a34a", 3),
    ):
        parts.append(
            f'<circle cx="{x:g}" cy="{layout.depth_m - y:g}" r="{size * pen:.3g}" fill="{colour}"/>'
        )
    side, end = max(layout.aisle_pitch * 0.6, 5 * pen), 5 * pen
    box = f"{-side:g} {-end:g} {layout.width_m + 2 * side:g} {layout.depth_m + 2 * end:g}"
    return Markup(
        f'<svg class="heat" role="img" aria-label="Picks by slot" viewBox="{box}">{"".join(parts)}</svg>'
    )


def legend(hottest: float) -> Markup:
    swatches = "".join(f'<i style="background:{colour}"></i>' for colour in _SHADES)
    return Markup(f'<span class="legend">0 {swatches} {hottest:,.0f} picks or more</span>')
