"""The one reader of orders: order lines, baskets or a matrix, from any file, folder or DataFrame."""

import dataclasses
from collections.abc import Sequence
from contextlib import suppress

import pandas as pd

from slotbench._base.errors import InputError, check_choice
from slotbench._files import columns
from slotbench._files.columns import Header, find_header
from slotbench._files.formats.cells import NULLS, Sheet
from slotbench._files.formats.sheets import Source, name_of, open_sheets, within_memory
from slotbench._files.messages import collect_messages, inform, warn
from slotbench._files.orders.baskets import Baskets, read_baskets
from slotbench._files.orders.order_columns import (
    Choice,
    NoSuchColumn,
    choose_lines,
    choose_matrix,
    is_plain_matrix,
)
from slotbench._files.orders.order_doubts import doubt_case, doubt_ids
from slotbench._files.orders.order_lines import filtered_columns, read_lines
from slotbench._files.orders.order_log import Asked, OrderLog
from slotbench._files.orders.shape import Sample, Top, is_own_output
from slotbench._files.orders.sku_file import read_sku_table
from slotbench._warehouse.orders import Catalogue

__all__ = ["OrderLog", "read_orders"]

_Name = str | int  # a column's, or its number from 1
_Parts = list[tuple[Header, Choice]]


def read_orders(
    source: Source,
    *,
    order_column: _Name | Sequence[_Name] | None = None,
    sku_column: _Name | Sequence[_Name] | None = None,
    quantity_column: _Name | None = None,
    date_column: _Name | None = None,
    where: str | Sequence[str] | None = None,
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
    if isinstance(source, pd.Series):
        source = source.to_frame()
    if shape is not None:
        check_choice("shape", shape, ("lines", "baskets", "matrix"))
    quantity, date = (next(iter(_texts(each)), None) for each in (quantity_column, date_column))
    keys = _texts(order_column), _texts(sku_column)
    asked, name = Asked(*keys, quantity, date, date_order, decimal, _texts(where)), name_of(source)
    with collect_messages() as (notes, warnings), within_memory(name):
        sheets = _with_orders(name, list(open_sheets(source, encoding, separator, sheet)))
        log = _read(name, sheets, shape, asked)
        ids = log.catalogue.ids
        doubt_case(name, ids)
        doubt_ids(name, "SKUs", ids)
        for word in sorted(NULLS.intersection(ids)):
            remedy = f" --where '{log.columns['sku']}!=' leaves them out." if log.columns else ""
            warn(
                f"{name}: {word!r} is read as a SKU, though it may mean that rows have none.{remedy}"
            )
        if skus is not None:
            names = asked.sku, weight_column, zone_column
            weights, zones = read_sku_table(skus, ids, *names, decimal, encoding)
            log = dataclasses.replace(log, catalogue=Catalogue(ids, weights), zones=zones)
    return dataclasses.replace(log, notes=tuple(notes), warnings=tuple(warnings))


def written_by_slotbench(path: Source) -> bool:
    """Whether a file is an output of slotbench, which the reader skips in a folder of orders."""
    try:
        sheets = list(open_sheets(path))
    except InputError:
        return False
    return bool(sheets) and all(map(is_own_output, sheets))


def _texts(given: _Name | Sequence[_Name] | None) -> list[str]:
    each = [given] if isinstance(given, _Name) else list(given if given is not None else ())
    return [str(one) for one in each if one != ""]


def _with_orders(source: str, sheets: list[Sheet]) -> list[Sheet]:
    """Without the blank ones, and the results of slotbench that lie in a folder of orders."""
    kept = []
    for each in sheets:
        if each.name != source and is_own_output(each):
            inform(f"{each.name} was written by slotbench, and is left out.")
        elif any("".join(cells).strip() for _, cells in each.rows(each.separators[0])):
            kept.append(each)
    if not kept:
        raise InputError(f"{source} is empty. It needs order lines, or a basket to a line.")
    return kept


def _read(source: str, sheets: list[Sheet], shape: str | None, asked: Asked) -> OrderLog:
    if shape == "baskets":
        if asked.where:
            raise InputError("--where needs a table with columns, and baskets have none.")
        return read_baskets(source, list(map(Baskets, sheets)))
    if shape == "matrix":
        if asked.sku or asked.quantity:
            raise InputError("In a matrix each column is a SKU. Give no SKU or quantity column.")
        return read_lines(source, _matrix([Top(sheet, None) for sheet in sheets], asked), asked)
    given = {columns.ORDER: asked.order, columns.SKU: asked.sku}
    roles = {
        role: [name for name in names if not name.isdecimal()] for role, names in given.items()
    }
    found = [find_header(sheet, roles) for sheet in sheets]
    sure = [h for h, _ in found if h and all(h.has(*each) for each in roles.items())]
    tops = [] if sure else [Top(sheet, h) for sheet, (h, _) in zip(sheets, found, strict=True)]
    headers = sure or [
        h if h and count == len(roles) else top.header
        for top, (h, count) in zip(tops, found, strict=True)
    ]
    parts, refusals = _lines(headers, asked)
    if parts:
        read = {id(header.sheet) for header, _ in parts}
        for sheet in sheets:
            if id(sheet) not in read:
                warn(f"{sheet.name} is left out: no order and SKU columns are found in it.")
        return read_lines(source, parts, asked)
    if sure or shape or asked.sku or asked.quantity:
        raise _refusal(headers[0], refusals)
    with suppress(InputError):
        parts = _matrix(tops, asked) if any(top.is_level for top in tops) else []
    if parts and all(is_plain_matrix(choice) for _, choice in parts):
        return read_lines(source, parts, asked)
    layouts = list(map(Baskets, sheets))
    for top, header, layout in zip(tops, headers, layouts, strict=True):
        if asked.order or asked.date or (top.is_table and not layout.numbered):
            raise _refusal(header, refusals)
    return _read(source, sheets, "baskets", asked)


def _samples(headers: list[Header]) -> list[Sample]:
    """Sheets with the same header are judged together."""
    groups: dict[tuple[str, ...], list[Header]] = {}
    for header in headers:
        groups.setdefault(tuple(header.names), []).append(header)
    return list(map(Sample, groups.values()))


def _lines(headers: list[Header], asked: Asked) -> tuple[_Parts, dict[tuple[str, ...], str]]:
    """The headers that have order lines; and for the others, by their names, what they lack."""
    choices, refusals = {}, {}
    for sample in _samples(headers):
        try:
            choices[tuple(sample.header.names)] = choose_lines(sample, asked)
        except NoSuchColumn as error:
            refusals[tuple(sample.header.names)] = str(error)
    return [(h, choices[tuple(h.names)]) for h in headers if tuple(h.names) in choices], refusals


def _matrix(tops: list[Top], asked: Asked) -> _Parts:
    headers = [top.matrix_header for top in tops]
    choices = {
        tuple(each.header.names): choose_matrix(each, asked, filtered_columns(each.header, asked))
        for each in _samples(headers)
    }
    return [(header, choices[tuple(header.names)]) for header in headers]


def _refusal(header: Header, refusals: dict[tuple[str, ...], str]) -> InputError:
    hint = "If each line is a whole order, give --shape baskets; if each column is a SKU, --shape matrix."
    if header.matches(columns.AISLE) or header.matches(columns.LOCATION):
        hint = "If this is a slotting, it goes with --current or --plan."
    return InputError(f"{refusals[tuple(header.names)]} {hint}")
