"""The one reader of orders: order lines or baskets, from any file, folder or DataFrame."""

import dataclasses
import logging
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from slotbench._base.arrays import BoolArray, FloatArray, IntArray
from slotbench._base.errors import InputError, check_choice
from slotbench._base.limits import check_limit
from slotbench._files import columns
from slotbench._files.columns import Header, find_header
from slotbench._files.dates import read_dates
from slotbench._files.numbers import read_numbers
from slotbench._files.shape import refuse_a_table
from slotbench._files.sheets import Frame, Sheet, Source, name_of, open_sheets
from slotbench._files.sku_file import read_sku_table
from slotbench._files.table import Column, ColumnBuilder, Table, read_table
from slotbench._warehouse.orders import Catalogue, Orders

_log = logging.getLogger("slotbench")


@dataclass(frozen=True, eq=False)
class OrderLog:
    """What was read: the orders by date, or else as they stand in the file."""

    source: str
    catalogue: Catalogue  # sorted by id
    orders: Orders
    dropped: dict[str, int] = field(default_factory=dict)  # rows, by reason
    columns: dict[str, str | None] = field(default_factory=dict)  # by role; none for baskets
    dates: tuple[str, str] | None = None  # the first and the last
    zones: dict[str, str] = field(default_factory=dict)  # by SKU id, from the table of SKUs


def read_orders(
    source: Source,
    *,
    order_column: str | Sequence[str] | None = None,
    sku_column: str | None = None,
    quantity_column: str | None = None,
    date_column: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    shape: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    skus: Source | None = None,
    weight_column: str | None = None,
    zone_column: str | None = None,
) -> OrderLog:
    """Read orders. What can be recognised needs no keyword; what is ambiguous is an `InputError`."""
    if shape is not None:
        check_choice("shape", shape, ("lines", "baskets"))
    keys = [order_column] if isinstance(order_column, str) else list(order_column or ())
    roles = {columns.ORDER: keys, columns.SKU: [sku_column] if sku_column else []}
    sheets = [
        each
        for each in open_sheets(source, encoding, separator, sheet)
        if any("".join(cells).strip() for _, cells in each.rows(each.separators[0]))
    ]
    if not sheets:
        raise InputError(
            f"{name_of(source)} is empty. It needs order lines, or a basket to a line."
        )
    found = [(None, 0) if shape == "baskets" else find_header(each, roles) for each in sheets]
    headers = [header for header, count in found if header and count == len(roles)]
    if headers:
        for each, (_, count) in zip(sheets, found, strict=True):
            if count < len(roles):
                _log.warning("%s is left out: it has no order and SKU columns.", each.name)
        names = keys, sku_column, quantity_column, date_column
        log = _read_lines(name_of(source), headers, *names, date_order, decimal)
    else:
        wants_lines = shape == "lines" or any((keys, sku_column, quantity_column, date_column))
        for each, (header, _) in zip(sheets, found, strict=True) if shape != "baskets" else ():
            surely = wants_lines or isinstance(each, Frame)
            refuse_a_table(each, header, surely, keys[0] if keys else None, sku_column)
        log = _read_baskets(name_of(source), sheets)
    _warn_of_case(log)
    if skus is not None:
        ids = log.catalogue.ids
        weights, zones = read_sku_table(skus, ids, weight_column, zone_column, decimal, encoding)
        log = dataclasses.replace(log, catalogue=Catalogue(ids, weights), zones=zones)
    return log


def _read_lines(
    source: str,
    headers: list[Header],
    keys: list[str],
    sku: str | None,
    quantity: str | None,
    date: str | None,
    date_order: str | None,
    decimal: str | None,
) -> OrderLog:
    parts = [
        (
            header,
            [
                header.need(columns.SKU, sku),
                header.find(columns.QUANTITY, quantity),
                header.find(columns.DATE, date),
                *(
                    [header.need(columns.ORDER, key) for key in keys]
                    or [header.need(columns.ORDER)]
                ),
            ],
        )
        for header in headers
    ]
    chosen = _chosen_columns(parts)
    _log.info("%s: %s.", source, ", ".join(f"{k} = {v or 'none'}" for k, v in chosen.items()))
    table = read_table(parts)
    skus, quantities, dates, *key_columns = table.columns
    kept, dropped = np.ones(len(skus.codes), bool), {}

    def drop(reason: str, rows: BoolArray) -> None:
        if count := int((rows & kept).sum()):
            dropped[reason] = count
        kept[rows] = False

    drop("blank order id", np.any([column.equals("") for column in key_columns], axis=0))
    drop("blank SKU", skus.equals(""))
    amounts: FloatArray = np.ones(len(kept))
    if chosen["quantity"]:
        amounts = read_numbers(table, _only(quantities, kept), "quantity", decimal)
        drop("blank quantity", np.isnan(amounts))
        drop("return or zero quantity", amounts <= 0)
    if not kept.any():
        reasons = ", ".join(f"{reason}: {count:,}" for reason, count in dropped.items())
        raise InputError(f"{source} has no order lines to use ({reasons or 'only a header'}).")
    order = np.zeros(kept.sum(), np.int64)
    for column in key_columns:  # numbered as they first appear
        order = pd.factorize(order * len(column.values) + column.codes[kept])[0]
    span = None
    if chosen["date"]:
        order, span = _by_date(
            order, read_dates(table, _only(dates, kept), date_order)[kept], table
        )
    catalogue, sku_of = _catalogue(Column(skus.codes[kept], skus.values))
    units = np.ceil(np.minimum(amounts[kept], 2**31 - 1))
    orders = Orders.from_lines(order, sku_of, units, n_skus=len(catalogue))
    return OrderLog(source, catalogue, orders, dropped, chosen, span)


def _chosen_columns(parts: list[tuple[Header, list[int | None]]]) -> dict[str, str | None]:
    first, indices = parts[0]
    for header, others in parts[1:]:
        for role, a, b in zip(("quantity", "date"), indices[1:3], others[1:3], strict=True):
            if (a is None) != (b is None):
                raise InputError(
                    f"Only one of {first.sheet.name} and {header.sheet.name} has a {role} column. "
                    f"Give them the same columns, or use --{role}-column none."
                )
    sku, quantity, date, *keys = (None if i is None else first.names[i] for i in indices)
    return {"order": " + ".join(map(str, keys)), "sku": sku, "quantity": quantity, "date": date}


def _only(column: Column, rows: BoolArray) -> Column:
    """The column with all other rows blank: a dropped row, such as a total, need not parse."""
    used = np.bincount(column.codes[rows], minlength=len(column.values)) > 0
    return Column(
        column.codes, [text * bool(u) for text, u in zip(column.values, used, strict=True)]
    )


def _by_date(
    order: IntArray, seconds: FloatArray, table: Table
) -> tuple[IntArray, tuple[str, str] | None]:
    """Orders renumbered by their earliest line, and the first and last day."""
    times = pd.Series(seconds).groupby(order).min()
    if undated := int(times.isna().sum()):
        _log.warning(
            "%s: %s orders have no date, and stay behind the order above them.",
            table.name,
            f"{undated:,}",
        )
    if undated == len(times):
        return order, None
    first, last = (str(np.datetime64(int(t), "s"))[:10] for t in (times.min(), times.max()))
    return np.argsort(np.argsort(times.ffill().bfill().to_numpy(), kind="stable"))[order], (
        first,
        last,
    )


def _read_baskets(source: str, sheets: list[Sheet]) -> OrderLog:
    builder, sizes, lines = ColumnBuilder(), [], 0
    for sheet in sheets:
        for _, cells in sheet.rows(sheet.separators[0]):
            if cells and re.match(r"#(\s|$)", cells[0]):  # a comment
                continue
            builder.extend(cells)
            sizes.append(len(cells))
            lines += len(cells)
        check_limit("order lines", lines, "Use the most recent orders only.")
    items = builder.finish()
    kept = ~items.equals("")
    catalogue, skus = _catalogue(Column(items.codes[kept], items.values))
    order = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)[kept]
    between = {"": "cells", " ": "spaces", "\t": "tabs"}.get(
        mark := sheets[0].separators[0], repr(mark)
    )
    _log.info("%s: an order to a line, its SKUs split at %s.", source, between)
    return OrderLog(source, catalogue, Orders.from_lines(order, skus, n_skus=len(catalogue)))


def _catalogue(skus: Column) -> tuple[Catalogue, IntArray]:
    """The SKUs in use, sorted so that an index says nothing of when one first appears."""
    used = sorted(np.flatnonzero(np.bincount(skus.codes)).tolist(), key=skus.values.__getitem__)
    index = np.zeros(len(skus.values), np.int32)
    index[used] = np.arange(len(used))
    return Catalogue(tuple(skus.values[code] for code in used)), index[skus.codes]


def _warn_of_case(log: OrderLog) -> None:
    counts = Counter(sku.casefold() for sku in log.catalogue.ids)
    if len(counts) < len(log.catalogue):
        folded = counts.most_common(1)[0][0]
        example = " and ".join(repr(sku) for sku in log.catalogue.ids if sku.casefold() == folded)
        _log.warning(
            "%s: %s SKU codes differ from another only by letter case, such as %s. They are kept "
            "apart.",
            log.source,
            f"{len(log.catalogue) - len(counts):,}",
            example,
        )
