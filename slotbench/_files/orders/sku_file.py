"""Tables about SKUs: their weights and zones, and the list of those to leave in place."""

import dataclasses
from collections.abc import Sequence
from itertools import chain
from typing import TypeVar

import numpy as np

from slotbench._base.arrays import FloatArray
from slotbench._base.errors import InputError
from slotbench._files import columns
from slotbench._files.columns import Header, Role, find_header
from slotbench._files.formats.numbers import read_numbers
from slotbench._files.formats.sheets import Source, name_of, open_sheets
from slotbench._files.formats.table import ColumnBuilder, Table, joined, read_table
from slotbench._files.messages import inform, warn
from slotbench._files.writing.spreadsheet import unguarded

_T = TypeVar("_T")
# These tables have no flag for their SKU column.
SKU = dataclasses.replace(columns.SKU, flag=None)


def best_header(source: Source, roles: dict[Role, list[str]], encoding: str | None) -> Header:
    """The header, of any sheet, that names the most of `roles`."""
    found = [find_header(sheet, roles) for sheet in open_sheets(source, encoding)]
    header, _ = max(found, key=lambda pair: pair[1], default=(None, 0))
    if header is None:
        wanted = ", ".join(role.title.lower() for role in roles)
        raise InputError(f"{name_of(source)} has no header row with such columns as: {wanted}.")
    return header


def read_sku_table(
    source: Source,
    ids: Sequence[str],
    parts: list[str],
    weight_column: str | None,
    zone_column: str | None,
    decimal: str | None,
    encoding: str | None,
) -> tuple[FloatArray | None, dict[str, str]]:
    """The weight of each of `ids`, and the zone of every SKU that has one. Either may be absent.

    `parts` are the columns that the orders' SKUs are made of, which this table may have too.
    """
    given = {columns.WEIGHT: weight_column, columns.ZONE: zone_column}
    roles = {SKU: parts, **{role: [name] if name else [] for role, name in given.items()}}
    header = best_header(source, roles, encoding)
    # Of several id columns, the right one is the one that holds the orders' SKUs.
    own = [header.need(SKU, name) for name in parts] if all(map(header.named, parts)) else []
    candidates = [[i] for i in header.matches(SKU)] + [own] * bool(own) or [[header.need(SKU)]]
    weight, zone = (header.find(role, name) for role, name in given.items())
    if weight is None and zone is None:
        raise InputError(
            f"{header.sheet.name}, row {header.number}: no weight or zone column among "
            f"{header.listing}. Name one with --weight-column or --zone-column."
        )
    table = read_table([(header, [*chain(*candidates), weight, zone])])
    *read, weights, zones = table.columns
    keys = [joined([read.pop(0) for _ in indices]) for indices in candidates]
    known = [len(set(each.values).intersection(ids)) for each in keys]
    if not max(known):
        raise InputError(
            f"{header.sheet.name} has none of the ordered SKUs, such as {ids[0]!r}. Write the ids "
            "alike in both."
        )
    best = known.index(max(known))
    skus, chosen = keys[best].texts(), {"weight": weight, "zone": zone}
    names = (f"{role} = {header.names[i]}" for role, i in chosen.items() if i is not None)
    sku_name = " + ".join(header.names[i] for i in candidates[best])
    inform(f"{header.sheet.name}: sku = {sku_name}, {', '.join(names)}.")
    zone_of = _by_sku(table, skus, [text or None for text in zones.texts()], "zone")
    if weight is None or (zone_of and weights.values == [""]):
        return None, zone_of
    return _weights(table, skus, read_numbers(table, weights, "weight", decimal), ids), zone_of


def _by_sku(table: Table, skus: list[str], values: list[_T | None], what: str) -> dict[str, _T]:
    found: dict[str, _T] = {}
    for row, (sku, value) in enumerate(zip(skus, values, strict=True)):
        if sku and value is not None and found.setdefault(sku, value) != value:
            raise InputError(f"{table.place(row)}: SKU {sku!r} has a second {what}. Keep one.")
    return found


def _weights(table: Table, skus: list[str], numbers: FloatArray, ids: Sequence[str]) -> FloatArray:
    """One that the table lacks is the median."""
    for row in np.flatnonzero(numbers < 0).tolist():
        raise InputError(
            f"{table.place(row)}: the weight {numbers[row]:g} is negative. Correct it."
        )
    weights = _by_sku(table, skus, [None if np.isnan(n) else n for n in numbers], "weight")
    found = np.array([weights.get(sku, np.nan) for sku in ids])
    if np.isnan(found).all():
        raise InputError(f"{table.name} weighs none of the ordered SKUs, such as {ids[0]!r}.")
    if missing := int(np.isnan(found).sum()):
        warn(f"{table.name}: {missing:,} SKUs have no weight, and get the median.")
    return np.where(np.isnan(found), np.nanmedian(found), found)


def read_sku_list(source: Source, encoding: str | None = None) -> list[str]:
    """A table's SKU column, or without a header every cell."""
    skus = ColumnBuilder()
    for sheet in open_sheets(source, encoding):
        if sheet.separators == (" ",):  # one column, whose names may have spaces
            sheet.separators = (",",)
        if header := find_header(sheet, {SKU: []})[0]:
            skus.extend(read_table([(header, [header.need(SKU)])]).columns[0].values)
        else:
            skus.extend([cell for _, cells in sheet.rows(sheet.separators[0]) for cell in cells])
    listed = [unguarded(sku) for sku in skus.finish().values if sku]
    if not listed:
        raise InputError(f"{name_of(source)} lists no SKUs. Write one to a line.")
    return listed
