"""The one reader of stock movements, from any file, folder or DataFrame."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from slotbench._base.errors import InputError
from slotbench._base.limits import check_limit
from slotbench._files.attributes import NO_ATTRIBUTES, Attributes, Origin
from slotbench._files.formats.sheet import Sheet
from slotbench._files.formats.sheets import Source, name_of, open_sheets, within_memory
from slotbench._files.loads import are_in_units_of_skus
from slotbench._files.messages import warn
from slotbench._files.movements import counting
from slotbench._files.movements.entries import after_cancelling, read_entries
from slotbench._files.movements.movement_log import MovementLog
from slotbench._files.movements.opening_file import (
    Opening,
    opening_loads,
    opening_stock,
    read_opening,
)
from slotbench._files.movements.rows import MovementRows
from slotbench._files.movements.times import in_time_order
from slotbench._files.orders.order_file import without_own_outputs
from slotbench._files.orders.order_warnings import warn_of_skus
from slotbench._files.orders.sku_file import read_sku_table
from slotbench._files.reading import Reading, as_names
from slotbench._warehouse.movements import Movements
from slotbench._warehouse.orders import Catalogue


def read_movements(source: Source, opening: Opening | None, options: Reading) -> MovementLog:
    """Read a log of receipts and issues.

    Without an `opening` stock, it is the least that supplies every issue.
    """
    name = name_of(source)
    with within_memory(name):
        return _read(MovementRows(name, _sheets(source, opening, options), options), opening)


def _sheets(source: Source, opening: Opening | None, options: Reading) -> list[Sheet]:
    """Open the log. In a folder, pass over the opening stock and what slotbench wrote."""
    name = name_of(source)
    own = Path(opening).resolve() if isinstance(opening, str | os.PathLike) else None
    if own == Path(name).resolve() and not options.sheet:
        raise InputError(
            f"{name} is both the log and the opening stock. Give each its own file, or name the log's "
            "sheet with --sheet."
        )
    sheets = open_sheets(source, options.encoding, options.separator, as_names(options.sheet))
    files = {sheet: sheet.name.partition(", sheet ")[0] for sheet in sheets}
    others = [sheet for sheet, file in files.items() if file == name or Path(file).resolve() != own]
    return without_own_outputs(name, others)


def _read(rows: MovementRows, opening: Opening | None) -> MovementLog:
    entries = counting.with_units(rows, read_entries(rows))
    unit, moved = counting.unit_of_log(rows, entries), entries.sku.unique().tolist()
    held = read_opening(opening, rows, moved, unit)
    catalogue, attributes = _skus(rows, entries, tuple(sorted({*moved, *held.sku})))
    entries = counting.in_loads(rows, entries, attributes.table)
    given = opening_loads(held, rows, attributes.table, unit)
    rows.check()
    warn_of_skus(rows.source, catalogue.ids, rows.choice.name("sku"))

    entries = in_time_order(rows, entries)
    if rows.options.reversals != "move":
        entries["amount"] = after_cancelling(entries)
    entries = counting.by_pallet(entries, held.groupby("pallet").quantity.sum())
    _check_amounts(rows, entries)
    stock = opening_stock(rows, entries, None if opening is None else given)
    loads = counting.whole_loads_moved(rows, entries, stock)

    entries, loads = entries[loads != 0], loads[loads != 0]
    skus = pd.Index(catalogue.ids).get_indexer(entries.sku)
    row = entries.index.to_numpy().repeat(abs(loads))
    at_start = np.ceil(stock).groupby(level=0).sum().reindex(catalogue.ids, fill_value=0)
    moves = Movements(entries.time, skus, loads, at_start.to_numpy(np.int64))
    return MovementLog(rows, catalogue, attributes, moves, opening is not None, unit, row)


def _skus(
    rows: MovementRows, entries: pd.DataFrame, ids: tuple[str, ...]
) -> tuple[Catalogue, Attributes]:
    """Return the catalogue and the SKUs' attributes, with any units to a load that the log gives."""
    if not ids:
        rows.check()
    catalogue, found = Catalogue(ids), NO_ATTRIBUTES
    if rows.options.skus is not None:
        catalogue, found = read_sku_table(rows.options.skus, ids, rows.options)
    if name := rows.choice.name("units_per_load"):
        stated = entries[are_in_units_of_skus(entries, found.table)]
        stated = stated.groupby("sku")[["units_per_load"]].last().dropna()
        origin = Origin(name, rows.source, rows.choice.waiver("units_per_load"))
        origins = {"units_per_load": origin} | found.origins
        found = found._replace(table=found.table.combine_first(stated), origins=origins)
    return catalogue, found


def _check_amounts(rows: MovementRows, entries: pd.DataFrame) -> None:
    loads, sizes = entries.amount, entries.amount.abs()
    largest = f"{rows.table.place(sizes.idxmax())} has {sizes.max():,.0f}"
    check_limit("loads moved", sizes.sum(), f"{largest}. If that is one load, give --loads rows.")
    keys = [entries[key].to_numpy() for key in ("time", "sku", "amount")]
    rows.warn_of_overlap(entries.index.to_numpy(), keys, "time, SKU and loads")
    naming = "With --movement-column, name a column as direction, or two as from and to."
    if not (loads < 0).any():
        raise InputError(
            f"{rows.source} has no issues, only receipts. {naming} If the rows are order lines, "
            "give the file as --orders."
        )
    if not (loads > 0).any():
        warn(
            f"{rows.source} has no receipts, only issues, so a policy has no arrival to place. "
            "Export the receipts too."
        )
