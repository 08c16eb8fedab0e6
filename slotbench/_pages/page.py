"""Rendering of page templates and of the charts in them."""

import html
import json
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup


def render(template: Path, **values: Any) -> str:
    """Render a template that extends `base.html`, with every value escaped."""
    from plotly.offline import get_plotlyjs

    loader = FileSystemLoader([template.parent, Path(__file__).parent])
    pages = Environment(
        loader=loader,
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters["number"] = lambda value, digits=0: f"{value:,.{digits}f}"
    return pages.get_template(template.name).render(plotly=Markup(get_plotlyjs()), **values)


def chart(traces: list[dict[str, Any]], x: str, y: str, **layout: Any) -> str:
    """Return a Plotly figure as JSON, for the `data-figure` attribute of a chart's element."""
    grid = {"gridcolor": "#e5e7eb", "zerolinecolor": "#9ca3af", "automargin": True}
    for axis, title in (("xaxis", x), ("yaxis", y)):
        layout[axis] = {"title": {"text": title}, **grid, **layout.get(axis, {})}
    shared = {"margin": {"t": 30, "r": 20}, "font": {"family": "system-ui, sans-serif"}}
    return json.dumps({"data": traces, "layout": {**shared, **layout}})


def label(text: str) -> str:
    """Escape text for a chart, where Plotly would otherwise interpret HTML tags in it."""
    return html.escape(text, quote=False)
