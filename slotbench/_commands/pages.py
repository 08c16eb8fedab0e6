"""The `Page` class for commands. It imports the drawing code lazily, so that startup is fast."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from slotbench._warehouse.any_layout import AnyLayout


class Page:
    """A self-contained HTML page, made from a Jinja template.

    Parameters
    ----------
    template : Path
        A template that extends `base.html` and fills the blocks `title`, `style` and `body`.
    """

    def __init__(self, template: Path) -> None:
        self._template = template

    def render(self, **values: Any) -> str:
        """Return the page, which works offline, with the `values` escaped as the template's variables."""
        from slotbench._pages.page import render

        return render(self._template, **values)

    @staticmethod
    def chart(traces: list[dict[str, Any]], x: str, y: str, **layout: Any) -> str:
        """Return a Plotly figure as JSON.

        Place it in the template with `<div class="chart" data-figure="{{ figure }}"></div>`.

        Parameters
        ----------
        traces : list of dict
            Plotly traces. Their names are shown as plain text, and never read as HTML.
        x, y : str
            The titles of the axes.
        **layout
            Further Plotly layout settings.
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
        """Draw the warehouse shaded by picks, several times on one colour scale.

        Parameters
        ----------
        layout : AnyLayout
            The warehouse.
        picks : mapping of str to sequence of int
            For each map's name, the number of picks from each slot.
        paths : mapping of str to sequence of (x, y), optional
            Under the same names, the points of a tour to draw on top.

        Returns
        -------
        maps : dict of str to str
            The SVG of each map, safe to insert in a template.
        legend : str
            The HTML of their shared legend.
        """
        from slotbench._pages.heat_map import by_face, heat_map, legend

        faces = {name: by_face(layout, list(counts)) for name, counts in picks.items()}
        picked = np.concatenate([[0.0], *faces.values()])
        scale_max = float(np.quantile(picked[picked > 0], 0.99)) if picked.any() else 1.0
        maps: dict[str, str] = {
            name: heat_map(layout, faces[name], scale_max, (paths or {}).get(name, ()))
            for name in faces
        }
        return maps, legend(scale_max)

    @staticmethod
    def layout_as_data(layout: "AnyLayout") -> dict[str, Any]:
        """Return a layout as data that JSON can hold, for results that are stored now and drawn later."""
        from slotbench._files.writing.layout import layout_as_data

        return layout_as_data(layout)

    @staticmethod
    def layout_from_data(data: dict[str, Any]) -> "AnyLayout":
        """Rebuild a layout from what `layout_as_data` returned, in this release or an earlier one."""
        from slotbench._files.writing.layout import layout_from_data

        return layout_from_data(data)
