"""The time of each row of a log, and the order of its rows in time."""

import re

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray
from slotbench._base.errors import InputError, command_line
from slotbench._files.columns.roles import compiled
from slotbench._files.formats.cells import NULLS
from slotbench._files.formats.dates import DAY, read_clock, read_dates
from slotbench._files.formats.numbers import is_number, read_numbers
from slotbench._files.formats.table import Column
from slotbench._files.messages import warn
from slotbench._files.movements.movement_log import SECONDS_IN
from slotbench._files.movements.rows import MovementRows

# A spreadsheet's count of days, 20250131 with or without a time, and Unix time.
_NUMERIC_DATE = re.compile(r"[3-6]\d{4}([.,]\d+)?|(19|20)\d{6}(\d{6})?|\d{9,10}(\.\d+)?|\d{13}")
_SAMPLED = 500  # distinct values, by which a column is judged


def read_times(rows: MovementRows) -> FloatArray:
    """Return each row's time in seconds. Without a date column, rows are a second apart."""
    if not rows.all("date"):
        return np.arange(len(rows.kept), dtype=float)
    table, options, column = rows.table, rows.options, rows.all("date")[0].only(rows.kept)
    if unit := options.time_unit or _unit(rows, column):
        remedy = "name another column with --date-column"
        times = read_numbers(table, column, "time", options.decimal, remedy) * SECONDS_IN[unit]
    else:
        times = read_dates(table, column, options.date_order)
    for clock in rows.all("time"):
        remedy = f"give {rows.choice.flag('time').replace('COLUMN', 'none')}"
        seconds = read_clock(table, clock.only(rows.kept), remedy)
        times = times + np.nan_to_num(seconds) * (times % DAY == 0)  # unless the date has a time
    if len(blank := np.flatnonzero(np.isnan(times) & rows.kept)):
        dated = command_line(f"{rows.choice.name('date')}!=")
        raise InputError(
            f"{table.place(blank[0])}: the time is blank (rows like this: {len(blank):,}). Fill it "
            f"in, or leave such rows out with --where {dated}."
        )
    return times.round(3)  # without the noise of fractions of a day


def _unit(rows: MovementRows, column: Column) -> str | None:
    """Return the unit of a column of plain numbers, or None for a column of dates."""
    texts = [text for text in column.values if text not in NULLS]
    texts, name = texts[:: len(texts) // _SAMPLED + 1], rows.choice.name("date") or ""
    if 2 * sum(map(is_number, texts)) <= len(texts):
        return None
    words = re.findall(r"[^\W\d_]+", name)
    named = [unit for unit in SECONDS_IN if any(map(compiled(f"<{unit}>").fullmatch, words))]
    are_dates = sum(bool(_NUMERIC_DATE.fullmatch(text)) for text in texts) > 0.9 * len(texts)
    if are_dates and named in ([], ["days"]):
        return None
    if not named:
        warn(
            f"{rows.source}: {name} has plain numbers, which are read as seconds. If they are not, "
            "give --time-unit minutes, hours or days."
        )
    return named[0] if named else "seconds"


def time_order(rows: MovementRows, row: IntArray, times: FloatArray, loads: IntArray) -> IntArray:
    """Return the order in time of some entries, given each one's row, time and signed loads."""
    rule, steps = rows.options.same_time, np.diff(times)
    is_newest_first = (steps < 0).sum() > 9 * (steps > 0).sum()
    if not rule and is_newest_first and ((steps == 0) & (np.diff(row) != 0)).any():
        warn(
            f"{rows.source} has the newest rows first, and rows with the same time keep their order. "
            "If those are newest first too, give --same-time reverse."
        )
    ties = {"reverse": -row, "receipts-first": loads < 0}.get(rule or "", row)
    return np.lexsort((ties, times))
