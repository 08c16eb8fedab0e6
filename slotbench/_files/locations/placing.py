"""Finding a slotting's locations in a layout by their names, or inferring one from coordinates."""

import re
from collections import Counter
from collections.abc import Collection

import numpy as np

from slotbench._base.errors import InputError
from slotbench._files.columns.rows import Rows
from slotbench._files.locations.grid import with_room
from slotbench._files.locations.location_file import check_unit, numbers_in
from slotbench._files.locations.location_names import AREAS, in_areas
from slotbench._files.locations.rack_labels import level_numbers
from slotbench._files.messages import warn
from slotbench._warehouse.any_layout import AnyLayout
from slotbench._warehouse.layout import Layout
from slotbench._warehouse.layout_inference import infer_layout
from slotbench._warehouse.locations import Locations


def names_in(layout: AnyLayout, codes: Collection[str]) -> dict[str, str | None]:
    """Return the layout's name for each code that is not blank, or None.

    Letter case, separators and leading zeros may differ, where that leaves no doubt.
    """
    found = {code: code if layout.slots_at(code) else None for code in {*codes} - {""}}
    for key in (str.casefold, loosely) if None in found.values() else ():
        keys = {name: key(name) for name in {*layout.names} - {""}}
        counts = Counter(keys.values())
        spelt = {own: name for name, own in keys.items() if counts[own] == 1}
        found = {code: name or spelt.get(key(code)) for code, name in found.items()}
    return found


def loosely(code: str) -> str:
    """Return a code without its letter case, separators and leading zeros."""
    return " ".join(part.lstrip("0") for part in re.findall(r"\d+|[^\W\d_]+", code.casefold()))


def layout_names(rows: Rows, layout: AnyLayout) -> list[str]:
    """Return the layout's name for each row's location, or "". It may have the area in front."""
    codes = rows.texts("code")
    ways = [in_areas(rows.texts(role), codes) for role in AREAS if role in rows.columns]
    names = [""] * len(rows)
    for own in (*ways, codes):
        known = names_in(layout, own) if own is codes else {n: n for n in own if layout.slots_at(n)}
        names = [name or known.get(code) or "" for name, code in zip(names, own, strict=True)]
    return names


def with_layout_names(rows: Rows, layout: AnyLayout) -> Rows:
    """Add the role `in_layout`, unless the rows are better placed by their labels."""
    if not layout.names:
        return rows
    names = layout_names(rows, layout)
    if isinstance(layout, Layout) and rows.columns.keys() >= {"aisle", "position"}:
        is_known = dict(zip(rows.texts("name"), map(bool, names), strict=True))
        if 2 * sum(is_known.values()) <= len(is_known):
            return rows
    if "location" not in rows.columns and not any(names):
        raise InputError(
            f"{rows.table.name} needs a column of the layout's locations, such as "
            f"{next(filter(None, layout.names))!r}. Name it with --location-column."
        )
    return rows.with_texts("in_layout", names)


def not_in_layout(rows: Rows, layout: AnyLayout) -> dict[str, str]:
    """Return the rows' locations that the layout lacks, each with the reason."""
    example = next(filter(None, layout.names))
    return {
        name: f"the layout has no location {name!r}; its names are like {example!r}. Add it there."
        for name, own in zip(rows.texts("name"), rows.texts("in_layout"), strict=True)
        if name and not own
    }


def with_slots_for(rows: Rows, layout: AnyLayout) -> AnyLayout:
    """Return the layout with a slot for each SKU in each of the rows' locations, which it must name."""
    names = rows.texts("in_layout" if "in_layout" in rows.columns else "name")
    held = Counter(name for name, sku in {*zip(names, rows.texts("sku"), strict=True)} if sku)
    layout = with_room(layout, held)
    for row, name in enumerate(names):
        if held[name] > (count := len(layout.slots_at(name))):
            remedy = "raise its slots, a column of the table of locations"
            remedy = "list it again under codes there" if isinstance(layout, Layout) else remedy
            raise InputError(
                f"{rows.table.place(row)}: {name!r} holds more SKUs than the {count} that the layout "
                f"gives it. Move one, or {remedy}."
            )
    return layout


def has_coordinates(rows: Rows) -> bool:
    """Return whether the rows have an x and a y, and these are not the same in all."""
    columns = rows.columns
    if not columns.keys() >= {"x", "y"} or "plan_format" in columns:
        return False
    is_labelled = "location" in columns or columns.keys() >= {"aisle", "position"}
    return not is_labelled or any(len({*columns[key].values} - {""}) > 1 for key in "xy")


def by_coordinates(rows: Rows) -> AnyLayout | None:
    """Infer a floor from the rows' x and y. Return None if their labels must be used instead."""
    if not has_coordinates(rows):
        return None
    labelled = "location" in rows.columns or rows.columns.keys() >= {"aisle", "position"}
    try:
        return infer_layout(_locations(rows))
    except InputError as error:
        if not labelled:
            raise
        warn(f"{error} The coordinates are passed over, and the labels are used.")
        return None


def _locations(rows: Rows) -> Locations:
    table, columns, axis = rows.table, rows.columns, rows.origins["x"].header
    x, y = (numbers_in(table, columns[key], key, None) for key in "xy")
    codes, first = rows.texts("name"), dict[str, int]()
    for row, code in enumerate(codes):
        if code and not (x[row] == x[known := first.setdefault(code, row)] and y[row] == y[known]):
            raise InputError(f"{table.place(row)}: {code!r} needs one x and one y. Correct them.")
    own = list(first.values())
    check_unit(table.name, x[own], y[own], None, axis)
    held = Counter(code for code, sku in set(zip(codes, rows.texts("sku"), strict=True)) if sku)
    aisle = level = None
    if "aisle" in columns:
        aisle = np.array(rows.texts("aisle"))[own].tolist()
    if "level" in columns:
        level = np.array([n or 1 for n in level_numbers(table, columns["level"])])[own]
    slots = [held[code] or 1 for code in first] if max(held.values(), default=1) > 1 else None
    return Locations(list(first), x[own], y[own], aisle, level, slots=slots)
