"""Tables about SKUs: their weights and zones, and the list of those to leave in place."""

from collections.abc import Collection
from typing import TypeVar

import numpy as np

from slotbench._base.arrays import FloatArray
from slotbench._base.errors import InputError
from slotbench._files.columns.choice import Choice
from slotbench._files.columns.header import FirstRows, choose_columns, find_header
from slotbench._files.columns.roles import KINDS, RoleColumns
from slotbench._files.columns.sample import KnownSkus, Sample
from slotbench._files.formats.numbers import read_numbers
from slotbench._files.formats.sheets import Source, name_of, open_sheets
from slotbench._files.formats.table import Table, column_of, joined
from slotbench._files.messages import warn
from slotbench._files.writing.spreadsheet import unguarded

_T = TypeVar("_T")


def read_sku_table(
    source: Source,
    known: KnownSkus,
    given: dict[str, list[str]],
    decimal: str | None,
    encoding: str | None,
) -> tuple[FloatArray | None, dict[str, str]]:
    """Return the weight of each known SKU, if there are weights, and each SKU's zone."""
    table, ids = choose_columns(source, KINDS["skus"], given, encoding, known).read(), [*known.ids]
    skus, filled = joined(table.columns["sku"]).texts(), table.filled
    if set(ids).isdisjoint(skus):
        raise InputError(
            f"{table.name} has none of the ordered SKUs, such as {ids[0]!r}. Write the ids alike in "
            "both, or name their column with --skus-column sku=COLUMN."
        )
    zones = {}
    if "zone" in filled:
        zones = _by_sku(table, skus, [text or None for text in filled["zone"].texts()], "zone")
    if "weight" not in (filled if zones else table.columns):
        return None, zones
    numbers = read_numbers(table, table.columns["weight"][0], "weight", decimal)
    return _weights(table, skus, numbers, ids), zones


def _by_sku(table: Table, skus: list[str], values: list[_T | None], what: str) -> dict[str, _T]:
    found: dict[str, _T] = {}
    for row, (sku, value) in enumerate(zip(skus, values, strict=True)):
        if sku and value is not None and found.setdefault(sku, value) != value:
            raise InputError(f"{table.place(row)}: SKU {sku!r} has a second {what}. Keep one.")
    return found


def _weights(table: Table, skus: list[str], numbers: FloatArray, ids: list[str]) -> FloatArray:
    """Return the weight of each of `ids`. One that the table lacks is the median."""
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


def read_sku_list(
    source: Source, known: Collection[str], column: RoleColumns, encoding: str | None
) -> list[str]:
    """Return the SKUs in a table's SKU column, or in every cell if it has no such column."""
    kind, skus = KINDS["pin"], []
    given = kind.parse(column)
    for sheet in open_sheets(source, encoding):
        if sheet.separators == (" ",):  # one column, whose names may have spaces
            sheet.separators = (",",)
        header = find_header(sheet, kind, given)
        if header or given:
            sample = Sample([header or FirstRows(sheet, None).header(known)], KnownSkus(known))
            skus += joined(Choice(sample, kind, given).read().columns["sku"]).values
        else:
            skus += [cell for _, cells in sheet.rows(sheet.separators[0]) for cell in cells]
    listed = [unguarded(sku) for sku in column_of(skus).values if sku]
    if not listed:
        raise InputError(f"{name_of(source)} lists no SKUs. Write one to a line.")
    return listed
