"""The HTML page that shows a layout."""

from pathlib import Path

import numpy as np

from slotbench._pages.heat_map import by_face, heat_map
from slotbench._pages.page import render
from slotbench._warehouse.any_layout import AnyLayout


def floor_plan(layout: AnyLayout, name: str, summary: str) -> str:
    """Return a page with each rack shaded by its round trip, which makes a missing walkway obvious."""
    metres = layout.flat.entrance_distance + layout.flat.exit_distance
    faces = by_face(layout, metres) / by_face(layout, np.ones(layout.n_slots))
    nearness = (faces.max() - faces) / (np.ptp(faces) or 1) * 0.99 + 0.01
    sizes = np.bincount(layout.zone, minlength=len(layout.zone_names)).tolist()
    return render(
        Path(__file__).with_name("floor_plan.html"),
        name=name,
        summary=summary,
        picture=heat_map(layout, nearness**2, 1),
        trips=(metres.min(), metres.max()),
        zones=[pair for pair in zip(layout.zone_names, sizes, strict=False) if pair[0]],
    )
