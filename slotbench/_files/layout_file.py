"""A layout as TOML: the keywords of `Layout`, at the top or under `[layout]`."""

import dataclasses
import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from slotbench._base.arrays import Value
from slotbench._files.toml_file import FORMAT, Model, blaming, read_toml, validated
from slotbench._warehouse.any_layout import AnyLayout
from slotbench._warehouse.floor import Floor
from slotbench._warehouse.layout import Layout
from slotbench._warehouse.locations import Distances
from slotbench._warehouse.zones import Zone


class _LayoutKeys(Model):
    aisles: int
    positions: int
    blocks: int | None = None
    levels: int | None = None
    sides: int | None = None
    outer_faces: bool | None = None
    aisle_pitch: float | None = None
    position_pitch: float | None = None
    end_gap: float | None = None
    entrance: tuple[int, str] | None = None
    exit: tuple[int, str] | None = None


def layout_from(content: dict[str, Any]) -> Layout:
    keys = validated(_LayoutKeys, content, "layout").model_dump(exclude_none=True)
    for door in {"entrance", "exit"} & keys.keys():
        keys[door] = keys[door][0], keys[door][1].strip().lower()
    return Layout(**keys)


def read_layout(source: str | os.PathLike[str] | Layout) -> Layout:
    """The layout in a TOML file."""
    if isinstance(source, Layout):
        return source
    content = read_toml(Path(source))
    with blaming(Path(source)):
        return layout_from(
            content["layout"] if isinstance(content.get("layout"), dict) else content
        )


def layout_as_toml(layout: Layout) -> str:
    keys = {"format": FORMAT, **dict(list(layout_as_data(layout).items())[:11])}
    return "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())


def layout_as_data(layout: AnyLayout) -> dict[str, Any]:
    """All of a layout as JSON's types, with no reference to a file."""
    return _plain(layout)


def _plain(value: Any) -> Any:
    if isinstance(value, Value):
        return {f.name: _plain(getattr(value, f.name)) for f in dataclasses.fields(value)}  # type: ignore[arg-type]
    if isinstance(value, Zone):
        return {key: _plain(part) for key, part in value._asdict().items() if part or key == "name"}
    if isinstance(value, np.ndarray):
        return value.tolist()
    return list(map(_plain, value)) if isinstance(value, tuple) else value


def layout_from_data(data: dict[str, Any]) -> Any:
    """The inverse of `layout_as_data`."""
    if "locations" not in data:
        return Layout(**data)
    table = data.get("distances")
    return Floor(**dict[str, Any](data, distances=table and Distances(**table)))
