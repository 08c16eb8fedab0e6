"""Reading a table of what is where, and giving each of its rows a slot."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

from slotbench._base.errors import InputError
from slotbench._files.attributes import OF_SKU, matches_of, with_roles
from slotbench._files.columns.header import choose_columns
from slotbench._files.columns.roles import ColumnNames, Kind, RoleColumns
from slotbench._files.columns.sample import KnownSkus
from slotbench._files.formats.sheets import Source
from slotbench._files.locations.label_placing import by_labels, with_fields
from slotbench._files.locations.layout_file import described
from slotbench._files.locations.pick_locations import (
    named_places,
    pick_rows,
    without_coordinates,
    without_labels,
)
from slotbench._files.locations.place_rows import LABELS, Rows, named, read_rows
from slotbench._files.locations.placing import (
    by_coordinates,
    by_name,
    has_coordinates,
    layout_names,
    not_in_layout,
    with_layout_names,
)
from slotbench._files.messages import inform, warn
from slotbench._warehouse.any_layout import AnyLayout
from slotbench._warehouse.layout import Layout
from slotbench._warehouse.zones import infer_zones, zone_key

PLAN_FORMAT = 3  # the newest, in which plans are written
SLOTTING_KEYWORDS = "slotting_column", "location_column", "current_where"  # need a slotting
SITE_KEYWORDS = *SLOTTING_KEYWORDS, "location_pattern", "numbering", "layout_column", "layout_where"
_FLAG = "--current-where"


class OtherStock(NamedTuple):
    """Stock that takes up room in a location, though its row is left out or has no SKU."""

    location: str
    sku: str
    quantity: float  # NaN if unknown


@dataclass(frozen=True)
class Placement:
    """The rows of a slotting or of a list of stock, each in a slot of the layout."""

    layout: AnyLayout  # with the file's zones
    row_of: dict[int, int]  # by slot, for those that the file names
    rows: Rows  # with the file's own columns
    placed_by: Rows  # the same, with the fields of the codes
    others: Sequence[OtherStock]
    method: str  # "names", "labels" or "coordinates"
    inferred: bool  # no layout was given
    numbering: str | Sequence[str] | None
    zone_source: str  # the column that has the zones, if one does

    @cached_property
    def location_of(self) -> list[int]:
        """For each slot, the first slot of its location.

        Slots at one address are locations of their own if the file has several codes there.
        """
        layout, first = self.layout, dict[object, int]()
        if layout.names:
            return [first.setdefault(name or s, s) for s, name in enumerate(layout.names)]
        assert isinstance(layout, Layout)
        codes = self.rows.texts("name")
        named = {(slot // layout.slots, codes[row]) for slot, row in self.row_of.items()}
        each = 1 if self.inferred or len(named) > len(dict(named)) else layout.slots
        return [slot - slot % each for slot in range(layout.n_slots)]


@dataclass(frozen=True)
class PlaceReader:
    """The user's settings for a table of what is where. It reads the rows, and then places them."""

    encoding: str | None = None
    slotting_column: RoleColumns = None
    location_column: ColumnNames = None
    location_pattern: str | None = None
    numbering: str | Sequence[str] | None = None
    zone_column: str | int | None = None  # shared with the table of SKUs, so the file may lack it
    current_where: ColumnNames = None
    match: ColumnNames = None
    date_order: str | None = None
    decimal: str | None = None

    @classmethod
    def of(cls, reading: Mapping[str, Any]) -> "PlaceReader":
        """Take the settings from among other keywords."""
        return cls(**{each.name: reading.get(each.name) for each in fields(cls)})

    def read(
        self, source: Source, kind: Kind, known: KnownSkus, layout: AnyLayout | None
    ) -> tuple[Rows, Rows]:
        """Return the rows that pass the filter and are at pick locations, and the others."""
        given = kind.parse({"location": self.location_column}) | kind.parse(self.slotting_column)
        preferred = kind.parse({"zone": self.zone_column})
        if preferred == {"zone": ["none"]}:
            given = preferred | given
        if len(given.get("location", ())) > 1:  # the code then says it all
            given = {label: ["none"] for label in LABELS} | given
        matched: dict[str, list[str]] = {}
        for key, (of_location, of_sku) in matches_of(self.match).items():
            matched |= {key: [of_location]} | (
                {OF_SKU + key: [of_sku]} if of_sku != of_location else {}
            )
        kind = with_roles(kind, matched)
        choice = choose_columns(source, kind, given, self.encoding, known, preferred | matched)
        rows, kept = read_rows(choice, self.current_where, _FLAG, self.date_order, self.decimal)
        if not len(rows):
            raise InputError(f"{rows.table.name} has no row with both a SKU and a place.")
        _check_format(rows)
        if given.get("zone") == ["none"]:
            rows = replace(rows, ignores_zones=True)
        every = named(_without_partial_codes(rows, layout))
        rows = every.take(kept)
        rows = rows if layout is None else with_layout_names(rows, layout)
        if layout is not None and "in_layout" in rows.columns:
            lost = not_in_layout(rows, layout)
        elif layout is None and not self.numbering and has_coordinates(rows):
            unplaced = without_labels(rows, self.location_pattern).keys()
            lost = {n: why for n, why in without_coordinates(rows).items() if n in unplaced}
            lost |= named_places(rows)
        else:
            lost = without_labels(rows, self.location_pattern)
        picked = pick_rows(rows, lost, _FLAG)
        kept[kept] = picked
        left_out = every.take(~kept)
        if layout is not None and "in_layout" in rows.columns and len(left_out):
            names = zip(layout_names(left_out, layout), left_out.texts("name"), strict=True)
            left_out = left_out.with_texts("name", [known or own for known, own in names])
        return rows.take(picked), left_out

    def place(self, own: Rows, layout: AnyLayout | None, others: Sequence[OtherStock]) -> Placement:
        """Give each SKU in each location a slot, and likewise each location without a SKU.

        Without a layout, one is inferred: from coordinates, or as the smallest that holds every row.
        """
        is_plan, inferred = "plan_format" in own.columns, layout is None
        pattern, numbering = (None, None) if is_plan else (self.location_pattern, self.numbering)
        rows, placed = own, None
        if pattern and not ("in_layout" in own.columns and "location" not in own.columns):
            rows = with_fields(own, pattern)
        if layout is None and not numbering and (placed := by_coordinates(rows)):
            inform(
                f"{rows.table.name}: {described(placed[0])}, guessed from the coordinates. Check it "
                "on the map."
            )
        elif layout is not None and "in_layout" in rows.columns:
            placed = by_name(rows, layout)
            if pattern or numbering:
                inform(
                    f"{rows.table.name}: the layout lists these locations, so its places for them stand."
                )
        method = "labels" if placed is None else "coordinates" if inferred else "names"
        if placed is None:
            assert layout is None or isinstance(layout, Layout)
            placed = by_labels(rows, layout, pattern, numbering)
        layout, row_of, placed_by = placed
        source = ""
        if "zone" in rows.columns and not rows.ignores_zones:
            zones = rows.texts("zone")
            source = rows.source("zone")
            layout = _zoned(rows, layout, {slot: zones[row] for slot, row in row_of.items()})
        return Placement(
            layout, row_of, own, placed_by, others, method, inferred, numbering, source
        )


def _check_format(rows: Rows) -> None:
    versions = {text.removesuffix(".0") for text in rows.texts("plan_format")} - {""}
    for version in versions - set(map(str, range(1, PLAN_FORMAT + 1))):
        raise InputError(f"{rows.table.name} is a plan of format {version}. Upgrade slotbench.")


def _without_partial_codes(rows: Rows, layout: AnyLayout | None) -> Rows:
    """Drop the codes if most rows have only labels or coordinates, or if any has and the layout has codes."""
    has_codes = isinstance(layout, Layout) and bool(layout.names)
    for pair in (("aisle", "position"), ("x", "y")) if "location" in rows.columns else ():
        places = zip(rows.texts("location"), *map(rows.texts, pair), strict=True)
        lacking = sum(bool(a and b and not code) for code, a, b in places)
        if 2 * lacking >= len(rows) or (lacking and has_codes):
            warn(
                f"{rows.table.name}: some rows have no location code, so all are placed by "
                f"{' and '.join(pair)}."
            )
            return rows.without("location")
    return rows


def _zoned(rows: Rows, layout: AnyLayout, zones: dict[int, str]) -> AnyLayout:
    """Give the layout the file's zones. If it has zones of its own, warn where they differ."""
    if layout.zone_names == ("",):
        layout = layout.with_zones(infer_zones(zones, layout.aisle, layout.level))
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
