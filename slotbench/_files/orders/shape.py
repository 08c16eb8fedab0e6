"""What the top of a sheet shows: where its rows begin, and whether it is a table or baskets."""

import re
from collections.abc import Sequence
from functools import cached_property
from itertools import groupby, islice

from slotbench._files import columns
from slotbench._files.columns import Header, plain
from slotbench._files.formats.cells import (
    MISSING,
    NO,
    NULLS,
    YES,
    Row,
    Sheet,
    are_lists,
    rows_below,
)
from slotbench._files.formats.dates import is_date
from slotbench._files.formats.frames import Frame
from slotbench._files.formats.numbers import is_number
from slotbench._files.formats.table import read_table

SAMPLED, TITLE_ROWS = 2000, 10


def first_rows(sheet: Sheet, separator: str) -> list[Row]:
    """Trimmed, and without blank ones."""
    rows = ((n, [c.strip() for c in cells]) for n, cells in islice(sheet.rows(separator), SAMPLED))
    return [(number, cells) for number, cells in rows if any(cells)]


def are_labels(sheet: Sheet, rows: list[Row]) -> bool:
    """Whether the first row is the 0, 1, 2 that pandas gives to columns without names."""
    top = rows[0][1]
    counting = top == [str(i) for i in range(len(top))] and sheet.separators[0] != " "
    if isinstance(sheet, Frame) and rows[0][0] == 1:
        return counting
    level = len(top) > 1 and all(len(cells) == len(top) for _, cells in rows)
    return counting and level and not recurs(top, rows[1:])


def recurs(cells: list[str], rows: list[Row]) -> bool:
    """An item may be called "article", but a header's words do not come again below it."""
    own = set(cells) - {""}
    return any(not own.isdisjoint(others) for _, others in rows)


def is_grouped(texts: Sequence[str]) -> bool:
    """Whether equal texts stand together, as the ids of orders do."""
    return len(list(groupby(texts))) == len(set(texts))


def _start_with_ids(rows: list[Row]) -> bool:
    """Whether the first cells come in runs, and stand nowhere else, as no basket's SKUs do."""
    firsts, others = [cells[0] for _, cells in rows], {c for _, cells in rows for c in cells[1:]}
    return (
        len(rows) > 7
        and all(len(cells) > 1 for _, cells in rows)
        and 2 < len(set(firsts)) < len(firsts)
        and is_grouped(firsts)
        and others.isdisjoint(firsts)
    )


def is_flag(text: str) -> bool:
    return text.lower() in YES or text.lower() in NO


class Top:
    """The first rows of a sheet that has no header of known names. `partial` may have some."""

    def __init__(self, sheet: Sheet, partial: Header | None) -> None:
        self.sheet, self.separator = sheet, partial.separator if partial else sheet.separators[0]
        rows = first_rows(sheet, self.separator) or [(1, [""])]
        self._labels = rows[0] if are_labels(sheet, rows) and len(rows) > 1 else None
        rows = rows[bool(self._labels) :]
        width = max(len(cells) for _, cells in rows)
        if self.separator != " " and _start_with_ids(rows):  # lines with a field to spare at times
            rows = [(number, [*cells, *[""] * (width - len(cells))]) for number, cells in rows]
        if (
            len(rows) > 2
            and rows[-1][1][0] == rows[0][1][-1]
            and all(map(is_number, rows[-1][1][1:] or [""]))
        ):
            rows = rows[:-1]  # the sums of a pivot table
        most = max(sum(map(bool, cells)) for _, cells in rows)
        full = (
            i for i, (_, c) in enumerate(rows) if len(c) == width and 2 * sum(map(bool, c)) > most
        )
        start = next(full, len(rows) - 1)
        self._first, self._body = rows[start], rows[start + 1 :]
        if len(self._body) > 7 and len(self._body[-1][1]) < width:
            self._body.pop()  # a footer
        self._near = start < TITLE_ROWS and start <= len(self._body)
        if partial and partial.number <= self._first[0]:
            below = [row for row in rows if row[0] > partial.number and row[1] != partial.names]
            self._partial = None if recurs(partial.names, below) else partial
        else:
            self._partial = None

    @cached_property
    def header(self) -> Header:
        """The first full row if it reads as names, and else numbers for the columns."""
        number, top = self._first
        if self._partial or self._is_named:
            return self._partial or Header(self.sheet, self.separator, number, top)
        names = [f"column {i + 1}" for i in range(len(top))]
        return Header(self.sheet, self.separator, number - 1, names, made_up=True)

    @property
    def matrix_header(self) -> Header:
        """Here any row of SKUs is one, though they may be numbers."""
        number, top = self._first
        if self._labels and any(is_flag(cell) for cell in top[1:]):
            number, top = self._labels
        elif all(cell.lower() in NO or cell.lower() in YES for cell in top) and len({*top}) < len(
            top
        ):
            return self.header
        return Header(self.sheet, self.separator, number, top)

    @property
    def _is_named(self) -> bool:
        top = self._first[1]
        if any(is_date(c) or is_number(c) or are_lists([c]) for c in top):
            return False
        own = zip(top, self._columns, strict=False)
        over_digits = any(
            not re.search(r"\d", name) and any(texts) and all(re.search(r"\d|^$", t) for t in texts)
            for name, texts in own
        )
        return over_digits or not recurs(top, self._body)

    @cached_property
    def _columns(self) -> list[tuple[str, ...]]:
        return list(zip(*(cells for _, cells in self._body), strict=False))

    @property
    def is_level(self) -> bool:
        """Whether, below any title, there are several rows and all have one width."""
        widths = {len(cells) for _, cells in self._body}
        return self._near and len(self._body) > 1 and widths == {len(self._first[1])}

    @property
    def is_table(self) -> bool:
        """Order lines under names that are not known, or under none, must not pass for baskets."""
        number, top = self._first
        fresh = not recurs(top, self._body) and not any(map(str.isdigit, top))
        if self._partial or (isinstance(self.sheet, Frame) and number == 1 and fresh):
            return True
        if not self.is_level:
            return False
        if fresh and all(top[1:]):
            return True
        whole = [(cell, *texts) for cell, texts in zip(top, self._columns, strict=True)]
        full = [texts for texts in whole[:50] if not any(text.lower() in MISSING for text in texts)]
        sets, telling = list(map(set, full)), len(self._body) > 6 and self.separator != " "
        for texts, own in zip(full, sets, strict=True):
            apart = [own.isdisjoint(other) for other in sets if other is not own]
            grouped = 2 < len(own) < len(texts) and is_grouped(texts)
            alone = bool(apart) and all(apart)  # in baskets, an item may stand in any column
            if all(map(is_date, own)) or (grouped and alone and texts is whole[0]):
                return True
            if telling and (
                (alone and len(full) == sum(map(any, whole))) or (grouped and any(apart))
            ):
                return True
        return False


class Sample:
    """The first rows under like headers, by column."""

    def __init__(self, headers: Sequence[Header]) -> None:
        self.headers, self.header = headers, headers[0]
        below = (cells for h in headers for _, cells in rows_below(h.sheet, h.separator, h.number))
        width = len(self.header.names)
        rows = [[*map(str.strip, cells), *[""] * width][:width] for cells in islice(below, SAMPLED)]
        self._is_all = len(rows) < SAMPLED
        rows = [cells for cells in rows if any(cells) and cells != self.header.names]
        self.height = len(rows)
        self.columns = [["" if row[i] in NULLS else row[i] for row in rows] for i in range(width)]

    def filled(self, index: int) -> list[str]:
        return list(filter(None, self.columns[index]))

    def is_empty(self, index: int) -> bool:
        """In all the rows, and not only in these."""
        return not any(self.columns[index]) and (self._is_all or not self.count_filled([index])[0])

    def count_filled(self, indices: Sequence[int]) -> list[int]:
        """Of all the rows, which are read again for it."""
        table = read_table([(header, indices) for header in self.headers])
        return [int((~column.among(NULLS)).sum()) for column in table.columns]

    def called(self, pattern: str) -> list[int]:
        return [i for i, name in enumerate(self.header.names) if re.search(pattern, plain(name))]


def is_own_output(sheet: Sheet) -> bool:
    """Whether slotbench wrote this table: runs, a plan, a move list, a floor or a training curve."""
    names = next(sheet.rows(sheet.separators[0]), (1, []))[1]
    if Header(sheet, "", 1, names).has(columns.ORDER, ()):
        return False
    marks = {"scenario", "policy"}, {"plan_format"}, {"location", "x", "y"}
    return (
        any(mark <= set(names) for mark in marks)
        or names[:5] == ["step", "action", "sku", "from_location", "to_location"]
        or any(name.endswith("_vs_col") for name in names)
    )
