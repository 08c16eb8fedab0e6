"""The stock at the start of a log: from a table or a mapping, or else the least that will do."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from slotbench._base.arrays import IntArray
from slotbench._base.errors import InputError, check_whole
from slotbench._base.limits import LIMITS
from slotbench._files.columns.choice import Choice
from slotbench._files.columns.header import choose_columns
from slotbench._files.columns.roles import KINDS, matches
from slotbench._files.columns.sample import KnownSkus
from slotbench._files.formats.cells import as_text
from slotbench._files.formats.numbers import read_numbers
from slotbench._files.formats.sheets import Source
from slotbench._files.formats.table import Table, joined
from slotbench._files.messages import warn
from slotbench._files.movements.loads import MOST_LOADS
from slotbench._files.reading import Reading

Opening: TypeAlias = Source | Mapping[Any, int]


def read_opening(opening: Opening, known: KnownSkus, options: Reading) -> dict[str, int]:
    """Return the loads of each SKU by its id. The rows of one SKU add up."""
    stock: Counter[str] = Counter()
    if isinstance(opening, Mapping | pd.Series):
        name = "The opening stock"
        if options.opening_column:
            raise InputError("--opening-column is for a table of stock. Give one with --opening.")
        for sku, count in opening.items():
            what = f"The opening stock of SKU {sku!r}"
            stock[as_text(sku).strip()] += check_whole(what, count, 0, LIMITS["loads moved"])
    else:
        kind = KINDS["opening"]
        choice = choose_columns(
            opening, kind, kind.parse(options.opening_column), options.encoding, known
        )
        table = choice.read()
        name, skus = table.name, joined(table.columns["sku"]).texts()
        for sku, count in zip(skus, _loads(table, choice, options).tolist(), strict=True):
            stock[sku] += count
    stock.pop("", None)  # empty locations
    warn_of_lost_zeros(name, stock, known.ids)
    if stock and stock.keys().isdisjoint(known.ids):
        raise InputError(
            f"{name} has none of the log's SKUs: it has {next(iter(stock))!r}, and the log has "
            f"{next(iter(known.ids))!r}. Write the ids alike in both, or name their column with "
            "--opening-column sku=COLUMN."
        )
    return stock


def warn_of_lost_zeros(name: str, skus: Iterable[str], known: Iterable[str]) -> None:
    """Warn if ids are unknown, but equal known ones apart from leading zeros, as spreadsheets leave them."""
    ids = set(known)
    padded = {sku.lstrip("0"): sku for sku in sorted(ids)}
    if alike := sorted(sku for sku in set(skus) - ids if sku.lstrip("0") in padded):
        warn(
            f"{name} has the SKU {alike[0]!r}, and the history has {padded[alike[0].lstrip('0')]!r}. "
            f"They count as different SKUs (ids like this: {len(alike):,}). If they are the same, "
            "write them alike."
        )


def _loads(table: Table, choice: Choice, options: Reading) -> IntArray:
    """Return the loads in each row. Without a quantity, a row is one load."""
    name, skus = choice.name("quantity"), joined(table.columns["sku"])
    if name is None:
        return np.ones(len(table.numbers), np.int64)
    has_sku, remedy = ~skus.equals(""), f"name another column with {choice.flag('quantity')}"
    column = table.columns["quantity"][0].only(has_sku)
    counts = read_numbers(table, column, "quantity", options.decimal, remedy).round(6)
    if blank := int((np.isnan(counts) & has_sku).sum()):
        warn(f"{table.name}: rows with a SKU and no quantity count as no load: {blank:,}.")
    counts = np.where(has_sku, np.nan_to_num(counts), 0)
    counts = np.ceil(counts) if options.loads == "quantity" else counts
    by_rows = "If each row is one load, give --opening-column quantity=none."
    for row in np.flatnonzero((counts < 0) | (counts % 1 > 0) | (counts > LIMITS["loads moved"])):
        raise InputError(
            f"{table.place(int(row))}: SKU {skus.values[skus.codes[row]]!r} cannot have {counts[row]:g} "
            f"loads in stock. Give a whole number of loads, 0 or more. {by_rows}"
        )
    lists_loads = has_sku.sum() > 1.5 * len(skus.values) and np.median(counts[has_sku]) > MOST_LOADS
    is_settled = (
        "quantity" in choice.given or matches("<loads>", name) or options.loads == "quantity"
    )
    if (lists_loads or options.loads == "rows") and not is_settled and (counts > 1).any():
        raise InputError(
            f"{table.name}: {name} may count units and not loads such as pallets. {by_rows} If it "
            f"does count loads, give {choice.flag('quantity', choice.columns['quantity'][0])}."
        )
    return counts.astype(np.int64)


def least_opening(skus: IntArray, loads: IntArray, n_skus: int) -> IntArray:
    """Return the least stock of each SKU with which no issue goes short."""
    opening = np.zeros(n_skus, np.int64)
    np.maximum.at(opening, skus, -pd.Series(loads).groupby(skus).cumsum().to_numpy())
    return opening
