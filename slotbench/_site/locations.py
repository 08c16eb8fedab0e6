"""The table of a site's slots: which are usable, and what their locations' rows say of them."""

import re
from collections.abc import Collection

import pandas as pd

from slotbench._base.errors import command_line
from slotbench._files.attributes import (
    BLOCKED,
    FULL,
    SEVERAL,
    Attributes,
    ensure_columns,
    matched_keys,
    title_of,
)
from slotbench._files.columns.roles import compiled
from slotbench._files.columns.typed_table import by_location
from slotbench._files.locations.grid import with_codes, with_room
from slotbench._files.locations.location_names import LABELS
from slotbench._files.locations.placing import loosely
from slotbench._files.locations.stock_file import StockReport
from slotbench._files.messages import inform, warn
from slotbench._warehouse.any_layout import AnyLayout, zones_of_slots
from slotbench._warehouse.layout import Layout
from slotbench._warehouse.zones import zone_key

PLACE_COLUMNS = *LABELS, "place", "x", "y"
_MOST_SLOTS, _MOST_IN_A_LOCATION = 200_000, 1000  # that limits of pallets may give a layout
_MISTYPED = str.maketrans("oil", "011")


def slot_table(
    layout: AnyLayout,
    slots: pd.DataFrame,
    tables: list[Attributes],
    report: StockReport,
    uses_unnamed: bool,
) -> pd.DataFrame:
    """Join the slots with the tables of locations. `is_full` marks those whose status says so."""
    rows = _rows(tables)
    labels = rows.reindex(columns=["location", "name", *PLACE_COLUMNS]).iloc[::-1]
    labels = labels.mask(labels == "").groupby("location").first()
    known = by_location(rows).join(labels).reindex(slots.location).set_axis(slots.index)
    for key, own in slots.items():
        other = known.get(key, own)
        known[key] = other.fillna(own) if key in LABELS else own.mask(own == "", other)
    known["name"] = known.name.astype(object).fillna(slots.location)
    texts = ["location", "name", "status", *PLACE_COLUMNS, *matched_keys(known)]
    slots = ensure_columns(known, texts)

    statuses = slots.status.str.split(SEVERAL, regex=False)
    names = {*slots.location} - {""}
    is_blocked = statuses.map(lambda own: BLOCKED in own)
    is_blocked |= slots.location.isin(_alike(report.withheld, names) | _look_alikes(report, names))
    if count := slots.location[is_blocked].nunique():
        inform(
            f"Locations that are blocked, filtered out or hold other stock, and are not used: {count:,}, "
            f"such as {slots.location[is_blocked].iloc[0]!r}."
        )
    is_real = (slots.location != "") | uses_unnamed | (report.file is None)
    usable = is_real & ~is_blocked & (layout.zone < len(layout.zone_names))
    return slots.assign(
        usable=usable, is_blocked=is_blocked, is_full=statuses.map(lambda own: FULL in own)
    ).drop(columns=["status", "site", "limit"], errors="ignore")


def _rows(tables: list[Attributes]) -> pd.DataFrame:
    filled = [each.table for each in tables if "location" in each.table]
    return (
        pd.concat(filled, ignore_index=True)
        if filled
        else pd.DataFrame({"location": []}, dtype=str)
    )


def _alike(places: Collection[str], names: Collection[str]) -> set[str]:
    """Return the names that differ from any of the places only in case, separators and zeros."""
    keys = {*map(loosely, places)}
    return {name for name in names if keys and loosely(name) in keys}


def _look_alikes(report: StockReport, names: Collection[str]) -> set[str]:
    """Return the locations that a place which is not among them may mean, as "A-01 (1)" may mean A-01.

    One name must be a run of the other's fields, or the two differ only in separators, O for 0 and I for 1.
    """
    places = {loosely(place): place for place in sorted(report.unmatched)}
    is_dock = compiled(r"<no_pick_place>(\s.*)?").fullmatch
    places = {key: place for key, place in places.items() if not is_dock(key)}
    runs = {run: place for key, place in places.items() for run in _runs(key)}
    bare = {_bare(place): place for place in places.values()}
    found = {}
    for name in sorted(names) if places else ():
        within = (places[run] for run in _runs(loosely(name)) if run in places)
        if place := runs.get(loosely(name)) or bare.get(_bare(name)) or next(within, ""):
            found[name] = place
    for name, place in list(found.items())[:1]:
        warn(
            f"{report.file}: {place!r} may mean the location {name!r}, which is therefore not used "
            f"(locations like this: {len(found):,}). Write the names alike, or drop those rows with "
            "--current-where."
        )
    return {*found}


def _runs(name: str) -> list[str]:
    """Return each run of two or more of a name's fields."""
    own = name.split(" ")
    return [" ".join(own[i:j]) for i in range(len(own)) for j in range(i + 2, len(own) + 1)]


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold()).translate(_MISTYPED)


def with_load_slots(
    layout: AnyLayout, slots: pd.DataFrame, tables: list[Attributes]
) -> tuple[AnyLayout, pd.DataFrame]:
    """Give each location a slot for each of the pallets that its limit allows."""
    rows = _rows(tables)
    if "max_loads" not in rows or not slots.location.any():
        return layout, slots
    most = rows.groupby("location").max_loads.min().reindex(slots.location.unique()).dropna()
    most = most.clip(upper=min(_MOST_IN_A_LOCATION, max(_MOST_SLOTS // max(len(most), 1), 10)))
    named = with_codes(layout, slots.location.to_dict()) if isinstance(layout, Layout) else layout
    grown = with_room(named, most.astype(int).to_dict())
    if grown is named:
        return layout, slots
    places = slots.drop_duplicates("location").set_index("location")
    slots = pd.DataFrame({"location": grown.names}, dtype=str).join(places, on="location")
    return grown, slots.assign(zone=zones_of_slots(grown)) if "zone" in slots else slots


def location_questions(slots: pd.DataFrame, tables: list[Attributes]) -> dict[str, str]:
    """Return by column what is ambiguous in the master and in the stock report."""
    found = {}
    for table, origins, _ in tables:
        for key in filter(origins.__contains__, ("site", "status", "limit")):
            origin = origins[key]
            values = table[key].str.split(SEVERAL, regex=False).explode()
            values = values[~values.isin(["", BLOCKED, FULL])].value_counts().index.tolist()
            if values:
                found[str(origin)] = _question(
                    key, origin.header, origin.file, origin.waiver, values
                )
    master, stock = tables
    for key in matched_keys(master.origins.keys() & stock.origins.keys()):
        stated = by_location(slots if key == "zone" else master.table)[key]
        own = stock.table[key].map(zone_key)
        other = stock.table.location.map(stated.map(zone_key)).fillna("")
        if len(wrong := stock.table[(own != other) & (own != "") & (other != "")]):
            row, origin = wrong.iloc[0], stock.origins[key]
            found[str(origin)] = (
                f"{row.row} gives {row.location!r} the {title_of(key)} {row[key]!r}, and the layout "
                f"gives it {stated[row.location]!r} (rows like this: {len(wrong):,}). Correct one, or "
                f"go by the layout with {origin.waiver}."
            )
    return found


def _question(key: str, header: str, file: str, waiver: str, values: list[str]) -> str:
    naming, shown = waiver.split()[0], ", ".join(map(repr, values[:5]))
    flag = "--layout-where" if naming == "--layout-column" else "--current-where"
    keep = command_line(flag, f"{header}={values[0]}")
    if key == "site":
        return (
            f"{file} has several values of {header} ({shown}). Keep one, as with {keep}; or if they "
            f"share one floor, give {waiver}."
        )
    if key == "status":
        return (
            f"{file}: it is not known whether a location may be used if its {header} is {shown}. Keep "
            f"those that may, as with {keep}; or if all may, give {waiver}."
        )
    return (
        f"{file}: {header} is a limit, but it is not known of what. Say so, as with {naming} "
        f"{command_line(f'max_units={header}')}, or likewise max_loads for pallets, max_weight or "
        f"max_volume; or ignore it with {waiver}."
    )
