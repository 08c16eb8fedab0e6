"""Location masters: tables of a site's locations, with or without coordinates."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from slotbench._base.errors import InputError
from slotbench._files.attributes import (
    IN_LAYOUT,
    Attributes,
    combined_label,
    is_matched,
    matched_keys,
    matches_of,
    with_roles,
)
from slotbench._files.columns.choice import Choice
from slotbench._files.columns.header import choose_columns
from slotbench._files.columns.roles import KINDS, ColumnNames, Kind, RoleColumns
from slotbench._files.formats.sheets import Source
from slotbench._files.locations.grid import with_codes, with_room
from slotbench._files.locations.label_placing import by_labels, with_fields
from slotbench._files.locations.location_file import numbers_in
from slotbench._files.locations.pick_locations import (
    named_places,
    pick_rows,
    without_coordinates,
    without_labels,
)
from slotbench._files.locations.place_rows import Rows, named, read_rows
from slotbench._files.messages import warn
from slotbench._warehouse.any_layout import AnyLayout, zones_of_slots
from slotbench._warehouse.layout import Layout
from slotbench._warehouse.zones import zone_key

_FLAG = "--layout-where"


class LayoutOptions(NamedTuple):
    """The user's settings for a table of locations."""

    layout_column: RoleColumns = None
    layout_where: ColumnNames = None
    location_pattern: str | None = None
    numbering: str | Sequence[str] | None = None
    match: ColumnNames = None
    decimal: str | None = None
    encoding: str | None = None

    @classmethod
    def of(cls, reading: Mapping[str, Any]) -> "LayoutOptions":
        """Take the settings from among other keywords."""
        return cls(*map(reading.get, cls._fields))


def read_location_rows(
    source: Source,
    given: dict[str, list[str]],
    options: LayoutOptions,
    is_bare: bool,
    need_xy: bool,
) -> Rows:
    """Read a table of locations. If it `is_bare` of walkways and distances, keep the pick locations."""
    matched = {key: [column] for key, (column, _) in matches_of(options.match).items()}
    if given.get("level") == ["none"]:
        given = {"z": ["none"], **given}

    def choose(kind: Kind) -> Choice:
        own = {role: names for role, names in given.items() if role in kind.roles}
        return choose_columns(
            source, with_roles(kind, matched), own, options.encoding, preferred=matched
        )

    kind = KINDS["locations"]
    choice = choose(kind if need_xy or is_bare else kind._replace(needs=["location"]))
    axes = [choice.sample.distinct(i) for key in "xy" for i in choice.columns[key]]
    is_master = is_bare and (len(axes) < 2 or max(axes) < min(2, choice.sample.height))
    if choice.sample.header.generated:  # it is refused with the flags for coordinates, unless named
        is_master &= bool(given.keys() & {"location", "aisle"})
    if is_master and all(given.get(key, ["none"]) == ["none"] for key in "xy"):
        choice = choose(KINDS["master"])
    rows, kept = read_rows(choice, options.layout_where, _FLAG, decimal=options.decimal)
    if not len(rows):
        raise InputError(f"{rows.table.name} has no locations below its header. Add them.")
    if choice.kind.name == "master":
        rows = named(rows.take(kept))
        return rows.take(pick_rows(rows, without_labels(rows, options.location_pattern), _FLAG))
    rows = rows.take(kept)
    rows = rows.with_columns(name=rows.columns["location"]) if "location" in rows.columns else rows
    lost = without_coordinates(rows) | named_places(rows) if is_bare else {}
    return rows.take(pick_rows(rows, lost, _FLAG))


def layout_of_master(rows: Rows, options: LayoutOptions, given: dict[str, Any]) -> AnyLayout:
    """Return the smallest regular layout that has a master's locations, and no others.

    `given` has keywords of `Layout`.
    """
    pattern, names = options.location_pattern, rows.texts("name")
    rows = with_fields(rows, pattern) if pattern else rows
    layout, row_of, placed_by = by_labels(rows, None, pattern, options.numbering)
    if isinstance(layout, Layout):
        layout = with_codes(layout, {slot: names[row] for slot, row in row_of.items()})
    if "level_m" in given and "level" not in placed_by.columns:
        warn(
            f"{rows.table.name} gives no levels, so they are guessed. Add the column, or "
            "--location-pattern."
        )
    if "slots" in rows.columns:
        counts = numbers_in(rows.table, rows.columns["slots"], "slots", options.decimal)
        counts = np.nan_to_num(counts, nan=1).clip(1, 1000).astype(int)
        layout = with_room(layout, dict(zip(names, counts.tolist(), strict=True)))
    if "zone" in rows.columns:
        zones = dict(zip(names, rows.texts("zone"), strict=True))
        layout = layout.with_zones([name and zones[name] for name in layout.names])
    return layout.replace(**given) if given else layout


def with_attributes(layout: AnyLayout, attributes: Attributes) -> AnyLayout:
    """Return a layout that carries its locations' attributes. If it has no zones, they serve as those."""
    if not (attributes.values and layout.names):
        return layout
    names = list(filter(None, dict.fromkeys(layout.names)))
    columns = {
        key: [own.get(name, "" if is_matched(key) else 0) for name in names]
        for key, own in attributes.values.items()
    }
    if layout.zone_names == ("",) and matched_keys(attributes):
        layout = layout.with_zones(_implied_zones(layout, attributes))
    return layout.replace(attributes={"location": names, **columns})


def stored_attributes(layout: AnyLayout) -> tuple[AnyLayout, Attributes]:
    """Take a layout and its attributes apart again. This is the inverse of `with_attributes`."""
    found, names = Attributes({}, {}), layout.attributes.get("location", ())
    for key, column in layout.attributes.items():
        if key != "location":
            values = {str(name): own for name, own in zip(names, column, strict=True) if own}
            if any(isinstance(own, str) != is_matched(key) for own in values.values()):
                raise InputError(
                    f"attributes has a wrong value under {key}. Write a storage_type, a temperature "
                    "or a match_COLUMN as text, and a max_weight or a max_volume as a number."
                )
            found.add(key, values, key + IN_LAYOUT)
    if not layout.attributes:
        return layout, found
    layout = layout.replace(attributes={})
    own, implied = zones_of_slots(layout), _implied_zones(layout, found)
    return (
        layout.with_zones(()) if [*map(zone_key, own)] == [*map(zone_key, implied)] else layout
    ), found


def _implied_zones(layout: AnyLayout, attributes: Attributes) -> list[str]:
    columns = [attributes.values[key] for key in matched_keys(attributes)]
    return [combined_label([own.get(name, "") for own in columns]) for name in layout.names]
