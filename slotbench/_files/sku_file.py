"""Tables about SKUs: their weights, and the list of those to leave in place."""

import logging
from collections.abc import Sequence

import numpy as np

from slotbench._base.arrays import FloatArray
from slotbench._base.errors import InputError
from slotbench._files import columns
from slotbench._files.columns import Header, Role, find_header
from slotbench._files.numbers import read_numbers
from slotbench._files.sheets import Source, name_of, open_sheets
from slotbench._files.spreadsheet import unguarded
from slotbench._files.table import ColumnBuilder, read_table

_log = logging.getLogger("slotbench")
# These tables have no flag for their SKU column.
SKU = Role("SKU", columns.SKU.usual, columns.SKU.fallback)


def best_header(source: Source, roles: dict[Role, list[str]], encoding: str | None) -> Header:
    """The header, of any sheet, that names the most of `roles`."""
    found = [find_header(sheet, roles) for sheet in open_sheets(source, encoding)]
    header, _ = max(found, key=lambda pair: pair[1], default=(None, 0))
    if header is None:
        wanted = ", ".join(role.title.lower() for role in roles)
        raise InputError(f"{name_of(source)} has no header row with such columns as: {wanted}.")
    return header


def read_weights(
    source: Source,
    ids: Sequence[str],
    column: str | None,
    decimal: str | None,
    encoding: str | None,
) -> FloatArray:
    """The weight of each of `ids`; one that the table lacks gets the median."""
    header = best_header(source, {SKU: [], columns.WEIGHT: [column] if column else []}, encoding)
    # Of several id columns, the right one is the one that holds the orders' SKUs.
    candidates = header.matches(SKU) or [header.need(SKU)]
    weight = header.need(columns.WEIGHT, column)
    table = read_table([(header, [weight, *candidates])])
    known = [len(set(each.values).intersection(ids)) for each in table.columns[1:]]
    best = known.index(max(known))
    weights: dict[str, float] = {}
    numbers = read_numbers(table, table.columns[0], "weight", decimal)
    for row, (sku, number) in enumerate(zip(table.columns[1 + best].texts(), numbers, strict=True)):
        if number < 0:
            raise InputError(f"{table.place(row)}: the weight {number:g} is negative. Correct it.")
        if sku and not np.isnan(number) and weights.setdefault(sku, number) != number:
            raise InputError(f"{table.place(row)}: SKU {sku!r} has a second weight. Keep one.")
    found = np.array([weights.get(sku, np.nan) for sku in ids])
    if np.isnan(found).all():
        raise InputError(
            f"{header.sheet.name} weighs none of the ordered SKUs, such as {ids[0]!r}."
        )
    names = header.names[candidates[best]], header.names[weight]
    _log.info("%s: sku = %s, weight = %s.", header.sheet.name, *names)
    if missing := int(np.isnan(found).sum()):
        _log.warning("%s: %s SKUs have no weight, and get the median.", header.sheet.name, missing)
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
