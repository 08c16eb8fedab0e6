"""The attributes of locations as a layout carries them, in `layout.attributes`."""

from collections.abc import Mapping

import pandas as pd

from slotbench._base.errors import InputError
from slotbench._files.attributes import (
    LIMIT_KEYS,
    NAMED,
    NO_ATTRIBUTES,
    THE_LAYOUT,
    Attributes,
    Origin,
    combinations,
    is_matched,
    matched_keys,
    with_unit,
)
from slotbench._files.columns.typed_table import by_location
from slotbench._warehouse.any_layout import AnyLayout, zones_of_slots
from slotbench._warehouse.zones import zone_key


def with_attributes(layout: AnyLayout, attributes: Attributes) -> AnyLayout:
    """Return a layout that carries its locations' attributes. If it has no zones, they serve as those."""
    if attributes.table.empty or not layout.names:
        return layout
    table = by_location(attributes.table).reindex([*filter(None, dict.fromkeys(layout.names))])
    table = table.fillna({key: 0.0 if key in LIMIT_KEYS else "" for key in table})
    units = {key: origin.unit for key, origin in attributes.origins.items()}
    columns = {with_unit(key, units.get(key, "")): table[key].tolist() for key in table}
    if not (columns := {key: values for key, values in columns.items() if any(values)}):
        return layout
    if layout.zone_names == ("",) and matched_keys(columns):
        layout = layout.with_zones(_implied_zones(layout, table[matched_keys(columns)]))
    return layout.replace(attributes={"location": table.index.tolist(), **columns})


def split_attributes(
    layout: AnyLayout, named: Mapping[str, list[str]]
) -> tuple[AnyLayout, Attributes]:
    """Undo `with_attributes`, and drop the attributes whose roles are `named` as none."""
    found = _attributes(layout) if layout.attributes else NO_ATTRIBUTES
    if layout.attributes:
        layout = layout.replace(attributes={})
        implied = _implied_zones(layout, by_location(found.table))
        if [*map(zone_key, zones_of_slots(layout))] == [*map(zone_key, implied)]:
            layout = layout.with_zones(())
    if named.get("zone") == ["none"]:
        layout = layout.with_zones(())
    waived = [key for key in found.origins if named.get(_role_of(key)) == ["none"]]
    columns = tuple(str(found.origins[key]) for key in waived)
    return layout, found.without(*waived)._replace(waived=columns)


def _attributes(layout: AnyLayout) -> Attributes:
    table, origins = pd.DataFrame({"location": map(str, layout.attributes["location"])}), {}
    for name, values in layout.attributes.items():
        key = next((key for key in LIMIT_KEYS if name.startswith(key)), name)
        if name == "location":
            continue
        is_text = is_matched(key) or key in ("status", "site", "limit")
        if any(isinstance(value, str) != is_text for value in values if value):
            raise InputError(
                f"attributes has a wrong value under {name}. Write a status, a storage_type, a "
                "temperature, a hazard or a match_COLUMN as text, and a limit such as max_weight as "
                "a number."
            )
        column = [value or ("" if is_text else None) for value in values]
        table[key] = pd.Series(column, dtype=str if is_text else float)
        unit, waiver = name.removeprefix(key).lstrip("_"), f"--layout-column {_role_of(key)}=none"
        origins[key] = Origin(name, THE_LAYOUT, waiver, unit)
    return Attributes(table, origins)


def _role_of(key: str) -> str:
    return "restriction" if key.startswith(NAMED) else key


def _implied_zones(layout: AnyLayout, table: pd.DataFrame) -> list[str]:
    names = combinations(table, matched_keys(table)).reindex(layout.names, fill_value="")
    return [*names]
