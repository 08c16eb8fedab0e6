"""Tables about SKUs: their weights and other attributes, and the list of those to leave in place."""

from collections.abc import Collection
from itertools import chain
from typing import Any

import numpy as np

from slotbench._base.arrays import FloatArray
from slotbench._base.errors import InputError
from slotbench._files.attributes import (
    Attributes,
    is_matched,
    matches_of,
    measure_key,
    source_of,
    title_of,
    unused_in,
    with_roles,
)
from slotbench._files.columns.choice import Choice
from slotbench._files.columns.header import FirstRows, choose_columns, find_header
from slotbench._files.columns.roles import KINDS, ColumnNames, RoleColumns
from slotbench._files.columns.sample import KnownSkus, Sample
from slotbench._files.formats.numbers import read_numbers
from slotbench._files.formats.sheets import Source, name_of, open_sheets
from slotbench._files.formats.table import Table, column_of, joined
from slotbench._files.formats.units import read_amounts, unit_in
from slotbench._files.messages import warn
from slotbench._files.writing.spreadsheet import unguarded


def sku_columns(
    weight: ColumnNames, zone: ColumnNames, any_role: RoleColumns
) -> dict[str, list[str]]:
    """Return the columns of the table of SKUs that the user names, by role."""
    kind = KINDS["skus"]
    return kind.parse({"weight": weight, "zone": zone}) | kind.parse(any_role)


def read_sku_table(
    source: Source,
    known: KnownSkus,
    given: dict[str, list[str]],
    match: ColumnNames,
    decimal: str | None,
    encoding: str | None,
) -> tuple[FloatArray | None, Attributes]:
    """Return the weight of each known SKU, if there are weights, and the attributes of all SKUs."""
    matched = {key: [of_skus] for key, (_, of_skus) in matches_of(match).items()}
    kind = with_roles(KINDS["skus"], matched)
    if matched or "none" in chain(*given.values()):  # then no other column is needed
        kind = kind._replace(needs=["sku"])
    choice = choose_columns(source, kind, given, encoding, known, matched)
    table, ids = choice.read(), [*known.ids]
    skus, filled = joined(table.columns["sku"]).texts(), table.filled
    if set(ids).isdisjoint(skus):
        raise InputError(
            f"{table.name} has none of the ordered SKUs, such as {ids[0]!r}. Write the ids alike in "
            "both, or name their column with --skus-column sku=COLUMN."
        )
    found = Attributes({}, {}, unused_in(choice, table))
    for role in filter(is_matched, filled):
        texts = [unguarded(text) or None for text in filled[role].texts()]
        found.add(role, _by_sku(table, skus, texts, role), source_of(choice, role))
    if "volume" in filled:
        numbers, unit = read_amounts(
            table, filled["volume"], choice.name("volume"), "volume", decimal
        )
        volumes = _by_sku(table, skus, [n if n > 0 else None for n in numbers.tolist()], "volume")
        found.add(measure_key("volume", unit), volumes, source_of(choice, "volume"))
    if "weight" not in (filled if found.values else table.columns):
        return None, found
    numbers = read_numbers(table, table.columns["weight"][0], "weight", decimal)
    for row in np.flatnonzero(numbers < 0).tolist():
        raise InputError(
            f"{table.place(row)}: the weight {numbers[row]:g} is negative. Correct it."
        )
    weights = _by_sku(table, skus, [None if np.isnan(n) else n for n in numbers.tolist()], "weight")
    unit = unit_in(choice.name("weight") or "", "weight")
    found.add(measure_key("weight", unit), weights, source_of(choice, "weight"))
    return _weights(table, weights, ids), found


def _by_sku(table: Table, skus: list[str], values: list[Any], role: str) -> dict[str, Any]:
    """Return each SKU's value. Only a second zone or weight is refused; of others, the first counts."""
    found: dict[str, Any] = {}
    for row, (sku, value) in enumerate(zip(skus, values, strict=True)):
        if sku and value is not None and found.setdefault(sku, value) != value:
            problem = f"{table.place(row)}: SKU {sku!r} has a second {title_of(role)}."
            if role in ("zone", "weight"):
                raise InputError(f"{problem} Keep one.")
            warn(f"{problem} Each SKU's first is used.")
            pairs = zip(reversed(skus), reversed(values), strict=True)
            return {sku: value for sku, value in pairs if sku and value is not None}
    return found


def _weights(table: Table, weights: dict[str, float], ids: list[str]) -> FloatArray:
    """Return the weight of each of `ids`. One that the table lacks is the median."""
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
