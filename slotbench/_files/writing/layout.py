"""Writing a layout: as a TOML file, and as plain data for the result store, with its inverse."""

import dataclasses
import json
from typing import Any

import numpy as np

from slotbench._base.arrays import Value
from slotbench._files.formats.toml_file import FORMAT
from slotbench._warehouse.any_layout import AnyLayout
from slotbench._warehouse.floor import Floor
from slotbench._warehouse.layout import Layout
from slotbench._warehouse.locations import Distances
from slotbench._warehouse.zones import Zone

_COMMENTS = {
    "walkways": "centre lines: x1, y1, x2, y2",
    "codes": "the locations that exist: code, aisle, position, side, level. Without this list, all do",
}


def layout_as_toml(layout: AnyLayout) -> str:
    """Return the text of one file that reads back as the layout."""
    data = {key: value for key, value in layout_as_data(layout).items() if value not in (None, [])}
    if "distances" in data:
        raise ValueError("a floor with a table of distances is kept as that table")
    if data.get("slots") == 1:
        del data["slots"]
    locations, attributes = data.pop("locations", None), data.pop("attributes", None)
    lines = [f"format = {FORMAT}"]
    for key in sorted(data, key=lambda key: key in _COMMENTS):  # the long lists last
        if key in (*_COMMENTS, "zones"):
            lines += [f"{key} = [" + (f"  # {_COMMENTS[key]}" if key in _COMMENTS else "")]
            lines += [*(f"  {_toml(each)}," for each in data[key]), "]"]
        else:
            lines.append(f"{key} = {_toml(data[key])}")
    if locations:
        lines += ["", '[locations]  # or, above: locations = "a table of them.csv"']
        lines += [f"{key} = {_toml(column)}" for key, column in locations.items() if column]
    if attributes:
        lines += ["", "[attributes]  # of the locations, which a plan must respect"]
        lines += [f"{_toml(key)} = {_toml(column)}" for key, column in attributes.items()]
    return "\n".join(lines) + "\n"


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(part)}" for key, part in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def layout_as_data(layout: AnyLayout) -> dict[str, Any]:
    """Return all of a layout as JSON's types, with no reference to a file."""
    return {key: value for key, value in _plain(layout).items() if value != {}}


def _plain(value: Any) -> Any:
    if isinstance(value, Value):
        return {f.name: _plain(getattr(value, f.name)) for f in dataclasses.fields(value)}  # type: ignore[arg-type]
    if isinstance(value, Zone):
        return {key: _plain(part) for key, part in value._asdict().items() if part or key == "name"}
    if isinstance(value, dict):
        return {key: _plain(part) for key, part in value.items()}
    if isinstance(value, np.ndarray):
        return value.tolist()
    return list(map(_plain, value)) if isinstance(value, tuple) else value


def layout_from_data(data: dict[str, Any]) -> AnyLayout:
    """Rebuild a layout from what `layout_as_data` returned."""
    if "locations" not in data:
        return Layout(**data)
    table = data.get("distances")
    return Floor(**dict[str, Any](data, distances=table and Distances(**table)))
