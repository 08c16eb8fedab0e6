"""Reading a slotting, today's or a planned one: which SKU is where."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, islice

from slotbench._base.errors import InputError
from slotbench._files import columns
from slotbench._files.columns import Header, Role
from slotbench._files.formats.sheets import Source
from slotbench._files.formats.table import joined, read_table
from slotbench._files.locations.bay_columns import bay_and_place
from slotbench._files.locations.location_file import LOCATION, X, Y
from slotbench._files.locations.placing import Rows, by_coordinates, by_labels, by_name, with_fields
from slotbench._files.messages import inform, warn
from slotbench._files.orders.shape import Sample
from slotbench._files.orders.sku_file import SKU, best_header
from slotbench._files.writing.spreadsheet import unguarded
from slotbench._warehouse.any_layout import AnyLayout
from slotbench._warehouse.layout import Layout
from slotbench._warehouse.zones import spread, zone_key

PLAN_FORMAT = 2  # a plan with neither zones nor reserves is written as format 1
RESERVE = "reserve"
LOCATING = "location_column", "location_pattern", "numbering"
_PLACE = {
    "aisle": columns.AISLE,
    "position": columns.POSITION,
    "side": columns.SIDE,
    "level": columns.LEVEL,
}
_OTHERS = {
    "format": Role("plan_format", frozenset({"planformat"})),
    "use": Role("use", frozenset({"use"})),
    "x": X,
    "y": Y,
}


@dataclass(frozen=True)
class Slotting:
    layout: AnyLayout  # with the file's zones, and the reserves blocked
    slots: dict[str, int]  # by SKU id, the one that it is picked from
    codes: dict[int, str]  # the user's, by slot
    listed: frozenset[int]  # the slots that the file names, with a SKU or empty
    reserves: dict[int, str]  # by slot, the SKU that stands there too
    surveyed: bool  # the layout is a guess from the file's coordinates


def read_slotting(
    source: Source,
    layout: AnyLayout | None = None,
    encoding: str | None = None,
    *,
    location_column: str | Sequence[str] | None = None,
    location_pattern: str | None = None,
    numbering: str | Sequence[str] | None = None,
    zone_column: str | None = None,
    sku_column: str | int | Sequence[str | int] | None = None,
) -> Slotting:
    """Rows may repeat, as in order lines that carry locations; one without a SKU is an empty slot.

    Without a layout, one is inferred: from coordinates, or as the smallest that holds every row.
    `sku_column` is that of the orders, which this file may have too.
    """
    parts = [sku_column] if isinstance(sku_column, str | int) else sku_column or ()
    given = [location_column] if isinstance(location_column, str | int) else location_column or ()
    rows = _read_rows(
        source, encoding, list(map(str, parts)), [str(n) for n in given if n], zone_column
    )
    if not len(rows.table.numbers):
        raise InputError(f"{rows.table.name} has no row with both a SKU and a place.")
    if location_pattern and "format" not in rows.columns:
        rows = with_fields(rows, location_pattern)
    placed = None
    if layout is None and not numbering:
        placed = by_coordinates(rows)
    elif layout is not None and layout.names:
        placed = by_name(rows, layout)
        if placed and (location_pattern or numbering):
            inform(
                f"{rows.table.name}: the layout lists these locations, so its places for them stand."
            )
    surveyed = layout is None and placed is not None
    if placed is None:
        assert layout is None or isinstance(layout, Layout)
        placed = by_labels(rows, layout, location_pattern, numbering)
    layout, row_of = placed
    skus, codes = (list(map(unguarded, rows.texts(key))) for key in ("sku", "code"))
    if not any(skus[row] for row in row_of.values()):
        raise InputError(f"{rows.table.name} has no row with both a SKU and a place.")
    if rows.columns.get("zone") and (zone_column or "").lower() != "none":
        zones = list(map(unguarded, rows.texts("zone")))
        layout = _zoned(rows, layout, {slot: zones[row] for slot, row in row_of.items()})

    uses, round_trip = (
        rows.texts("use"),
        (layout.entrance_distance + layout.exit_distance).round(6).tolist(),
    )
    slots: dict[str, int] = {}
    reserves = {}
    for slot in sorted(row_of, key=lambda s: (uses[row_of[s]] == RESERVE, round_trip[s], s)):
        if (sku := skus[row_of[slot]]) and slots.setdefault(sku, slot) != slot:
            reserves[slot] = sku
    if reserves:
        layout = layout.replace(blocked=[*layout.blocked, *reserves])
        if RESERVE not in uses:
            inform(
                f"{rows.table.name}: a SKU in several locations is picked from the nearest to the "
                f"doors, and its others stay occupied: {len(reserves):,} in all, such as one of "
                f"{next(iter(reserves.values()))!r}."
            )
    named = {slot: codes[row] for slot, row in row_of.items() if codes[row]}
    return Slotting(layout, slots, named, frozenset(row_of), reserves, surveyed)


def _read_rows(
    source: Source,
    encoding: str | None,
    parts: list[str],
    given: list[str],
    zone_column: str | None,
) -> Rows:
    location_column = next(iter(given), None)
    header = best_header(
        source,
        {
            SKU: [p for p in parts if not p.isdecimal()],
            LOCATION: given,
            **{r: [] for r in _PLACE.values()},
        },
        encoding,
    )
    sku = _sku_columns(header, parts)
    sample = Sample([header])
    position, in_bay = bay_and_place(sample)
    found = {
        key: position if key == "position" else header.find(role)
        for key, role in (_PLACE | _OTHERS).items()
    }
    labelled = None not in (found["aisle"], found["position"])
    # With aisle and position, a code is only a name, and is not worth a question.
    doubtful = labelled and not location_column and not header.has(LOCATION, ())
    one = len(header.matches(LOCATION)) == 1
    found["code"] = None if doubtful and not one else header.find(LOCATION, location_column)
    more = [header.need(LOCATION, name) for name in given[1:]]
    if more:  # the code says it all
        found |= dict.fromkeys(_PLACE)
    elif in_bay is not None:
        found |= {"code": None if found["code"] == in_bay else found["code"], "place": in_bay}
    own = zone_column if zone_column and header.named(zone_column) else None
    if (zone_column or "").lower() != "none":
        found["zone"] = header.find(columns.ZONE, own)
    if found["code"] is None and not labelled and None in (found["x"], found["y"]):
        raise InputError(
            f"{header.sheet.name} says nothing of where SKUs are: a slotting needs a location column, "
            "or aisle and position. Name it with --location-column, twice for those two, or check the "
            "order of the arguments."
        )
    _doubt_sites(sample)
    parts_of = {key: [index] for key, index in found.items() if index is not None}
    parts_of = {"sku": sku, **parts_of} | ({"code": parts_of["code"] + more} if more else {})
    table = read_table([(header, list(chain(*parts_of.values())))])
    unread = iter(table.columns)
    read = {key: joined(list(islice(unread, len(own)))) for key, own in parts_of.items()}
    filled = {key: column for key, column in read.items() if any(column.values)}
    versions = (
        {text.removesuffix(".0") for text in filled["format"].values}
        if "format" in filled
        else set()
    )
    for version in versions - {"", *map(str, range(1, PLAN_FORMAT + 1))}:
        raise InputError(f"{header.sheet.name} is a plan of format {version}. Upgrade slotbench.")
    if not versions:
        filled.pop("use", None)
    said = [
        f"{'location' if key == 'code' else key} = {' + '.join(header.names[i] for i in own)}"
        for key, own in parts_of.items()
        if key in filled.keys() - {"format", "use"}
    ]
    inform(f"{table.name}: {', '.join(said)}.")
    if "place" in filled and "code" not in filled:  # together, the labels are its name
        keys = sorted(filled.keys() & {*_PLACE, "place"}, key=lambda key: found[key] or 0)
        filled["code"] = joined([filled[key] for key in keys])
    axis = "" if found["x"] is None else header.names[found["x"]]
    return Rows(table, filled, axis)


def _doubt_sites(sample: Sample) -> None:
    header = sample.header
    for i in sample.called("^(warehouse|site|plant|building|werk|lager)(id|no|code|name)?$"):
        if len(sites := set(sample.filled(i))) > 1:
            warn(
                f"{header.sheet.name} has {len(sites)} values of {header.names[i]}, and all its "
                "locations are taken to be on one floor. If they are not, keep the rows of one."
            )


def _sku_columns(header: Header, parts: list[str]) -> list[int]:
    """Those that the orders' SKUs are made of; but for one alone, a plain SKU column comes first."""
    plain = len(parts) < 2 and len(header.matches(SKU)) == 1
    if parts and not plain and all(map(header.named, parts)):
        return [header.need(SKU, name) for name in parts]
    return [header.need(SKU)]


def _zoned(rows: Rows, layout: AnyLayout, zones: dict[int, str]) -> AnyLayout:
    """A layout's own zones stand."""
    if layout.zone_names == ("",):
        layout = layout.with_zones(spread(zones, layout.aisle, layout.level))
        inform(
            f"{rows.table.name}: SKUs keep to their zones, {', '.join(filter(None, layout.zone_names))}. "
            "To ignore those, give --zone-column none."
        )
        return layout
    own = [*map(zone_key, layout.zone_names), None]
    others = [
        s for s, zone in zones.items() if zone and own[layout.zone[s]] not in (zone_key(zone), None)
    ]
    if others:
        warn(
            f"{rows.table.name} puts {len(others):,} locations in another zone than the layout does, "
            f"such as {zones[others[0]]!r}. The layout's zones are used."
        )
    return layout
