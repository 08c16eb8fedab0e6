"""HTML pages for commands, behind one name that is quick to import."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from slotbench._warehouse.any_layout import AnyLayout


class Page:
    """One HTML file that works offline, from a Jinja template that extends `base.html`.

    The template fills the blocks `title`, `style` and `body`. Every value is escaped.
    """

    def __init__(self, template: Path) -> None:
        self._template = template

    def render(self, **values: Any) -> str:
        """The page, with `values` as the template's variables."""
        from slotbench._pages.page import render

        return render(self._template, **values)

    @staticmethod
    def chart(traces: list[dict[str, Any]], x: str, y: str, **layout: Any) -> str:
        """A Plotly figure with the axis titles `x` and `y`, whose traces' names stay plain text.

        Place it with `<div class="chart" data-figure="{{ figure }}"></div>`.
        """
        from slotbench._pages.page import chart, label

        named = [{**t, "name": label(t["name"])} if "name" in t else t for t in traces]
        return chart(named, x, y, **layout)

    @staticmethod
    def heat_maps(
        layout: "AnyLayout",
        picks: Mapping[str, Sequence[int]],
        paths: Mapping[str, Sequence[Sequence[float]]] | None = None,
    ) -> tuple[dict[str, str], str]:
        """For each name, the warehouse shaded by its picks from each slot; and their one legend.

        `paths` has, under the same names, the points of a tour to draw on top.
        """
        from slotbench._pages.heat_map import by_face, heat_map, legend

        faces = {name: by_face(layout, list(counts)) for name, counts in picks.items()}
        picked = np.concatenate([[0.0], *faces.values()])
        hottest = float(np.quantile(picked[picked > 0], 0.99)) if picked.any() else 1.0
        maps: dict[str, str] = {
            name: heat_map(layout, faces[name], hottest, (paths or {}).get(name, ()))
            for name in faces
        }
        return maps, legend(hottest)

    @staticmethod
    def layout_as_data(layout: "AnyLayout") -> dict[str, Any]:
        """A layout as JSON can hold it, for results that are stored now and drawn later."""
        from slotbench._files.locations.layout_file import layout_as_data

        return layout_as_data(layout)

    @staticmethod
    def layout_from_data(data: dict[str, Any]) -> "AnyLayout":
        """The layout that `layout_as_data` gave this for, in this release or an earlier one."""
        from slotbench._files.locations.layout_file import layout_from_data

        return layout_from_data(data)
