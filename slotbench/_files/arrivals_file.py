"""Reading the loads that have arrived and need a location."""

from dataclasses import dataclass

import numpy as np

from slotbench._base.arrays import BoolArray, FloatArray
from slotbench._base.errors import InputError
from slotbench._base.limits import check_limit
from slotbench._files.attributes import (
    Attributes,
    is_matched,
    matches_of,
    source_of,
    title_of,
    with_roles,
)
from slotbench._files.columns.choice import Choice
from slotbench._files.columns.header import choose_columns
from slotbench._files.columns.roles import KINDS, RoleColumns
from slotbench._files.columns.sample import KnownSkus
from slotbench._files.formats.cells import NULLS
from slotbench._files.formats.numbers import is_number
from slotbench._files.formats.sheets import Source
from slotbench._files.formats.table import Table, joined
from slotbench._files.locations.stock_file import read_load_counts
from slotbench._files.messages import warn
from slotbench._files.movements.loads import seems_units
from slotbench._files.movements.movement_log import MovementOptions
from slotbench._files.movements.rows import MovementRows
from slotbench._files.movements.times import read_times
from slotbench._files.writing.spreadsheet import unguarded
from slotbench._warehouse.zones import zone_key


@dataclass(frozen=True)
class Arrivals:
    """The arriving loads, in the order of their file."""

    source: str
    skus: list[str]
    pallets: list[str] | None  # each load's own id, if the file has them
    times: FloatArray  # (loads,) seconds, or NaN
    attributes: (
        Attributes  # by SKU, its zone, storage type and temperature where the file gives them
    )
    counted_by: str | None  # the name of the column with the numbers of loads


class _ArrivalRows(MovementRows):
    """Rows that have been read already, as those of a log, so that their times are read alike."""

    def __init__(
        self, table: Table, choice: Choice, options: MovementOptions, kept: BoolArray
    ) -> None:
        self.source, self.table, self.choice = table.name, table, choice
        self.options, self.kept, self.dropped = options, kept, {}


def read_arrivals(
    source: Source, known: KnownSkus, columns: RoleColumns, options: MovementOptions, loads: bool
) -> Arrivals:
    """Read the arrivals. Without `loads`, each row is one arrival, and it has no time."""
    matched = {key: [of_skus] for key, (_, of_skus) in matches_of(options.match).items()}
    kind = with_roles(KINDS["arrivals"], matched)
    unread = ("loads",) * (options.loads == "rows") if loads else ("loads", "date", "time")
    given = {role: ["none"] for role in unread} | kind.parse(columns)
    if str(options.zone_column or "").lower() == "none":
        given = {"zone": ["none"]} | given
    choice = choose_columns(source, kind, given, options.encoding, known, matched)
    table = choice.read()
    filled, skus = table.filled, list(map(unguarded, joined(table.columns["sku"]).texts()))
    has_sku = np.array([bool(sku) for sku in skus], bool)
    if not has_sku.all():
        warn(
            f"{table.place(int(has_sku.argmin()))} has no SKU, and is left out (rows like this: "
            f"{(~has_sku).sum():,})."
        )
    counts, times = has_sku.astype(np.int64), np.full(len(skus), np.nan)
    if loads and "loads" in filled:
        remedy = "count each row as one load with --arrivals-column loads=none"
        counts *= read_load_counts(table, filled["loads"].only(has_sku), options.decimal, remedy)
        if blank := [
            r for r, text in enumerate(filled["loads"].texts()) if skus[r] and not is_number(text)
        ]:
            warn(
                f"{table.place(blank[0])} has no number of loads, and counts as one (rows like this: "
                f"{len(blank):,})."
            )
        check_limit("slots", counts.sum(), f"Correct {table.name}, or {remedy}.")
        doubt = seems_units(counts[has_sku], choice.name("loads") or "")
        if doubt and options.loads is None:
            raise InputError(
                f"{table.name}: {doubt} If so, {remedy}. Otherwise give --loads quantity."
            )
    if loads and "pallet" in filled:
        counts[_repeated_pallets(table, filled["pallet"].only(has_sku).texts())] = 0
    if loads and "date" in filled:
        timed = has_sku & ~filled["date"].among(NULLS)
        times = _times(_ArrivalRows(table, choice, options, timed))
    rows = np.repeat(np.arange(len(skus)), counts)
    pallets = filled["pallet"].take(rows).texts() if "pallet" in filled else None
    attributes = Attributes({}, {})
    for role in filter(is_matched, filled):
        attributes.add(
            role, _by_sku(table, skus, filled[role].texts(), role), source_of(choice, role)
        )
    return Arrivals(
        table.name,
        [skus[row] for row in rows],
        pallets and list(map(unguarded, pallets)),
        times[rows],
        attributes,
        choice.name("loads") if (counts > 1).any() else None,
    )


def _repeated_pallets(table: Table, pallets: list[str]) -> list[int]:
    """Return the rows whose pallet id is in an earlier row, and warn of them."""
    first: dict[str, int] = {}
    rows = [row for row, own in enumerate(pallets) if own and first.setdefault(own, row) != row]
    if rows:
        warn(
            f"{table.place(rows[0])} repeats the pallet {pallets[rows[0]]!r}, which gets one location, "
            f"under the SKU of its first row (rows like this: {len(rows):,}). If that column is no id "
            "of a single load, give --arrivals-column pallet=none."
        )
    return rows


def _times(rows: _ArrivalRows) -> FloatArray:
    try:
        return read_times(rows)
    except InputError as error:
        raise InputError(
            str(error).replace("--date-column", "--arrivals-column date=COLUMN")
        ) from None


def _by_sku(table: Table, skus: list[str], zones: list[str], role: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for row, (sku, zone) in enumerate(zip(skus, map(unguarded, zones), strict=True)):
        if sku and zone and zone_key(found.setdefault(sku, zone)) != zone_key(zone):
            raise InputError(
                f"{table.place(row)}: SKU {sku!r} has a second {title_of(role)}. Keep one."
            )
    return found
