"""Reading the shipments that are booked, and have not left."""

import pandas as pd

from slotbench._base.errors import InputError
from slotbench._files.attributes import Attributes
from slotbench._files.columns.header import choose_columns
from slotbench._files.columns.roles import KINDS, compiled, matches
from slotbench._files.columns.rows import Rows, read_rows
from slotbench._files.columns.sample import KnownSkus
from slotbench._files.columns.typed_table import typed
from slotbench._files.formats.cells import NULLS, YES
from slotbench._files.formats.sheets import Source
from slotbench._files.messages import warn
from slotbench._files.movements.times import read_times
from slotbench._files.reading import Reading, RoleColumns


def read_booked(
    source: Source, columns: RoleColumns, reading: Reading, known: KnownSkus
) -> Attributes:
    """Read the open rows that have a SKU and a due `time`, which is in seconds."""
    kind = KINDS["booked"]
    given = kind.parse(columns)
    choice = choose_columns(source, kind, given, reading, known)
    rows, _ = read_rows(choice, reading)
    is_closed, is_blank = _is_closed(rows), (rows["sku"] == "") | rows["date"].isin(NULLS)
    reasons = {"is cancelled or shipped": is_closed, "has no SKU or no due time": is_blank}
    for lack, is_left_out in reasons.items():
        if is_left_out.any():
            warn(
                f"{rows.table.place(int(is_left_out.idxmax()))} {lack}, and is left out (rows like "
                f"this: {is_left_out.sum():,})."
            )
    rows = rows.take(~is_closed & ~is_blank)
    read = typed(rows, reading.decimal, exact=("loads", "quantity"))
    table = read.table.assign(sku=rows["sku"]).astype({"sku": str})
    try:
        table["time"] = read_times(rows.table, choice, reading, (table.sku != "").to_numpy())
    except InputError as error:
        raise InputError(str(error).replace("--date-column", choice.flag("date"))) from None
    if given.get("loads") == ["none"]:
        table["loads"] = 1.0
    return read._replace(table=table)


def _is_closed(rows: Rows) -> pd.Series:
    """Return which rows a status, or a mark in a column such as Cancelled, shows to be no longer open."""
    is_closed, closed = pd.Series(False, rows.cells.index), compiled("<cancelled> <shipped>")
    for key in (key for key in rows.origins if key.startswith("status ")):
        is_closed |= rows[key].map(closed.fullmatch).notna()
        if matches("<cancelling>", rows.origins[key].header):
            is_closed |= rows[key].str.lower().isin(YES)
    return is_closed
