"""The rows under a header, as columns of distinct texts and codes into them."""

import csv
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import compress, islice
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from slotbench._base.arrays import BoolArray, IntArray, offsets_of
from slotbench._base.errors import InputError
from slotbench._base.limits import LIMITS, check_rows
from slotbench._files.formats.cells import Sheet, are_lists, normalised, rows_below
from slotbench._files.formats.delimited import Delimited, Irregular
from slotbench._files.formats.frames import Frame
from slotbench._files.formats.sheets import natural_order

_Chunk = tuple[Sequence[int] | IntArray, list[tuple[str, ...] | pa.Array]]  # row numbers, columns

_ROWS_AT_ONCE = 200  # few enough that the garbage collector never sees them
_UNTIDY = r"[^ -~]|^[ =]| $"
_INVISIBLE = "\u200b\u200e\u200f\u2060"


@dataclass(frozen=True)
class Header:
    """The header row of a sheet."""

    sheet: Sheet
    separator: str
    number: int  # of its row, from 1
    names: list[str]
    generated: bool = False  # the sheet has no header, and its rows start below row `number`

    @classmethod
    def numbered(cls, sheet: Sheet, separator: str, first_row: int, width: int) -> "Header":
        """Return generated names for a sheet that has no header, and starts in `first_row`."""
        return cls(sheet, separator, first_row - 1, [f"column {i + 1}" for i in range(width)], True)

    def named(self, name: str) -> list[int]:
        """Return the columns of this name, or else those that differ only in case and spacing."""
        exact = [i for i, own in enumerate(self.names) if own == name.strip()]
        bare = normalised(name)
        return exact or [i for i, own in enumerate(self.names) if own and normalised(own) == bare]

    def find(self, name: str) -> list[int]:
        """Return the columns of this name, or else the one with this number from 1."""
        numbered = name.isdecimal() and 1 <= int(name) <= len(self.names)
        return self.named(name) or ([int(name) - 1] if numbered else [])

    def reference(self, index: int) -> str:
        """Return what a user types to name a column: its name if that will do, or its number."""
        name = self.names[index]
        return (
            name if name and self.named(name) == [index] and not self.generated else str(index + 1)
        )


class Column(NamedTuple):
    """A dictionary-encoded column: row i holds `values[codes[i]]`. The values are trimmed."""

    codes: IntArray
    values: list[str]

    def equals(self, text: str) -> BoolArray:
        return self.codes == (self.values.index(text) if text in self.values else -1)

    def among(self, texts: Collection[str]) -> BoolArray:
        return np.array([value in texts for value in self.values], bool)[self.codes]

    def texts(self) -> list[str]:
        return [self.values[code] for code in self.codes.tolist()]

    def ranks(self) -> IntArray:
        """Return each row's place, were the rows sorted by their texts with 2 before 10."""
        texts = self.texts()
        return np.argsort(sorted(range(len(texts)), key=lambda row: natural_order(texts[row])))

    def take(self, rows: IntArray | BoolArray) -> "Column":
        return Column(self.codes[rows], self.values)

    def compact(self) -> "Column":
        """Return the column without the values that no row holds."""
        used = np.bincount(self.codes, minlength=len(self.values)) > 0
        codes = (np.cumsum(used, dtype=np.int32) - 1)[self.codes]
        return Column(codes, list(compress(self.values, used)))

    def only(self, rows: BoolArray) -> "Column":
        """Blank the values that these rows do not hold, so that a dropped row need not parse."""
        used = np.bincount(self.codes[rows], minlength=len(self.values)) > 0
        texts = [text if u else "" for text, u in zip(self.values, used.tolist(), strict=True)]
        return Column(self.codes, texts)


def combined(columns: Sequence[Column]) -> IntArray:
    """Return a number for each distinct row of these columns."""
    codes = columns[0].codes
    for column in columns[1:]:
        codes = pd.factorize(codes.astype(np.int64) * len(column.values) + column.codes)[0]
    return codes


def joined(columns: Sequence[Column]) -> Column:
    """Join columns into one id, such as R1-7. Another mark is used if - would make two ids one."""
    if len(columns) == 1:
        return columns[0]
    _, firsts, codes = np.unique(combined(columns), return_index=True, return_inverse=True)
    rows = list(zip(*(column.take(firsts).texts() for column in columns), strict=True))
    for mark in "-|\x1f":
        values = [mark.join(row).rstrip(mark) for row in rows]
        if len(set(values)) == len(rows):
            break
    return Column(codes, values)


def stacked(columns: Sequence[Column]) -> Column:
    """Concatenate columns, one below the other."""
    number: dict[str, int] = {}
    codes = [
        np.array([number.setdefault(text, len(number)) for text in column.values], int)[
            column.codes
        ]
        for column in columns
    ]
    return Column(np.concatenate(codes), list(number))


def column_of(texts: list[str]) -> Column:
    """Return the column that holds these texts, trimmed."""
    builder = ColumnBuilder()
    builder.extend(texts)
    return builder.finish()


class ColumnBuilder:
    """Collects texts without keeping a Python object for each.

    With `skus_of`, the name of their source, it stops as soon as there are too many SKUs.
    """

    def __init__(self, skus_of: str | None = None) -> None:
        self._skus_of = skus_of
        self._waiting: list[str] = []
        self._chunks: list[pa.Array] = []
        self._uncoded = 0
        self._distinct = pa.array([], pa.large_string())
        self._codes: list[IntArray] = []

    def extend(self, texts: list[str] | tuple[str, ...] | pa.Array) -> None:
        if not isinstance(texts, (list, tuple)):
            if self._waiting:
                self._flush()
            self._add(pc.cast(texts, pa.large_string()))
        else:
            self._waiting += texts
            if len(self._waiting) > 2000:
                self._flush()

    def _flush(self) -> None:
        self._add(pa.array(self._waiting, pa.large_string()))
        self._waiting = []

    def _add(self, chunk: pa.Array) -> None:
        self._chunks.append(chunk)
        self._uncoded += len(chunk)
        if self._uncoded > max(1 << 20, 2 * len(self._distinct)):
            self._encode()

    def _encode(self) -> None:
        """Encode the waiting chunks. Texts that were seen before keep their codes."""
        encoded = pa.concat_arrays([self._distinct, *self._chunks]).dictionary_encode()
        self._codes.append(encoded.indices.to_numpy()[len(self._distinct) :].copy())
        self._distinct, self._chunks, self._uncoded = encoded.dictionary, [], 0
        many = len(self._distinct) > LIMITS["SKUs"] + 100  # blanks and padding are none
        if self._skus_of and many and not are_lists(self._distinct[:100].to_pylist()):
            raise InputError(
                f"{self._skus_of} goes beyond the limit of {LIMITS['SKUs']:,} SKUs. Check the SKU "
                "column, or study one picking area at a time."
            )

    def finish(self) -> Column:
        self._flush()
        self._encode()
        codes, texts = np.concatenate(self._codes), self._distinct.to_pylist()
        self._codes = []
        if not pc.any(pc.match_substring_regex(self._distinct, _UNTIDY)).as_py():
            return Column(codes, texts)
        numbers: dict[str, int] = {}
        merged = [numbers.setdefault(_tidy(text), len(numbers)) for text in texts]
        return Column(np.array(merged, np.int32)[codes], list(numbers))


def _tidy(text: str) -> str:
    text = text.replace("\u00a0", " ").strip()
    if text.startswith('="') and text.endswith('"') and text.count('"') == 2:
        return text[2:-1].strip()  # how exports keep a spreadsheet from eating leading zeros
    return text if text.isascii() else unicodedata.normalize("NFC", text).strip(_INVISIBLE).strip()


@dataclass(frozen=True)
class Table:
    """Chosen columns of one or more sheets, without blank rows and repeated headers."""

    columns: dict[str, list[Column]]  # by role; several where the role is made of several
    numbers: IntArray  # (rows,) each one's number in its sheet
    headers: list[Header]
    offsets: IntArray  # (sheets + 1,)

    @property
    def name(self) -> str:
        return self.headers[0].sheet.name

    @property
    def sheet_of(self) -> IntArray:  # (rows,) the index of each one's sheet
        return np.repeat(np.arange(len(self.headers), dtype=np.int32), np.diff(self.offsets))

    @property
    def filled(self) -> dict[str, Column]:
        """By role, its columns joined into one, for the roles that have any text."""
        read = {role: joined(own) for role, own in self.columns.items()}
        return {role: column for role, column in read.items() if any(column.values)}

    def take(self, rows: IntArray) -> "Table":
        """Return the table of these rows, which ascend and may repeat."""
        columns = {role: [c.take(rows) for c in own] for role, own in self.columns.items()}
        return Table(columns, self.numbers[rows], self.headers, np.searchsorted(rows, self.offsets))

    def place(self, row: int) -> str:
        """Return a row's file and number, for a message."""
        header = self.headers[int(np.searchsorted(self.offsets, row, "right")) - 1]
        return f"{header.sheet.name}, row {self.numbers[row]}"

    def place_of(self, column: Column, value: str) -> str:
        return self.place(int(column.equals(value).argmax()))


def read_table(
    parts: Sequence[tuple[Header, Mapping[str, Sequence[int]]]], limit_skus: bool = False
) -> Table:
    """Read from each sheet the columns at these indices, by role. One that it lacks is blank.

    With `limit_skus`, reading stops as soon as the role `sku` has too many values.
    """
    by_sheet = [
        {(role, n): index for role, own in wanted.items() for n, index in enumerate(own)}
        for _, wanted in parts
    ]
    name = parts[0][0].sheet.name
    builders = {
        label: ColumnBuilder(name if limit_skus and label == ("sku", 0) else None)
        for wanted in by_sheet
        for label in wanted
    }
    numbers, sizes, total = [np.empty(0, np.int32)], [], 0
    for (header, _), wanted in zip(parts, by_sheet, strict=True):
        sizes.append(0)
        for row_numbers, columns in _chunks(header, list(map(wanted.get, builders))):
            numbers.append(np.array(row_numbers, np.int32))
            sizes[-1] += len(row_numbers)
            check_rows(header.sheet.name, total := total + len(row_numbers))
            for builder, texts in zip(builders.values(), columns, strict=True):
                builder.extend(texts)
    finished: dict[str, list[Column]] = {}
    for (role, _), builder in builders.items():
        finished.setdefault(role, []).append(builder.finish())
    return Table(finished, np.concatenate(numbers), [part[0] for part in parts], offsets_of(sizes))


def _chunks(header: Header, indices: Sequence[int | None]) -> Iterator[_Chunk]:
    sheet = header.sheet
    if isinstance(sheet, Frame) and header.number == 1:
        yield from sheet.columns(indices)
        return
    first = next(index for index in indices if index is not None)
    done = header.number
    if isinstance(sheet, Delimited):
        done = next(rows_below(sheet, header.separator, done), (done + 1,))[0] - 1
        wanted = {index for index in indices if index is not None}
        with suppress(Irregular):
            for text, found in sheet.columns(header.separator, done + 1, len(header.names), wanted):
                odd = pc.is_in(
                    pc.utf8_trim_whitespace(found[first]), pa.array(["", header.names[first]])
                )
                kept = ~odd.to_numpy(zero_copy_only=False)
                lines = text.split("\n") if odd.true_count else []
                for i in np.flatnonzero(~kept).tolist():
                    row = next(csv.reader([lines[i]], delimiter=header.separator))
                    kept[i] = _fit_to_header(header, indices, done + 1 + i, row)
                blank = pa.repeat("", len(kept))
                arrays = [(blank if i is None else found[i]).filter(kept) for i in indices]
                yield done + 1 + np.flatnonzero(kept), arrays
                done += len(kept)
            return
    yield from _row_by_row(header, indices, first, done)


def _row_by_row(
    header: Header, indices: Sequence[int | None], first: int, done: int
) -> Iterator[_Chunk]:
    rows = rows_below(header.sheet, header.separator, done)
    title, width = header.names[first], len(header.names)
    while chunk := list(islice(rows, _ROWS_AT_ONCE)):
        kept_rows = [
            row
            for row in chunk
            if (len(row[1]) == width and row[1][first].strip() not in ("", title))
            or _fit_to_header(header, indices, *row)
        ]
        if kept_rows:
            row_numbers, cells = zip(*kept_rows, strict=True)
            columns = list(zip(*cells, strict=True))
            yield row_numbers, [("",) * len(cells) if i is None else columns[i] for i in indices]


def _fit_to_header(
    header: Header, indices: Sequence[int | None], number: int, cells: list[str]
) -> bool:
    """Bring an unusual row to the header's width; False if it is blank or the header again."""
    width = len(header.names)
    if any(cell.strip() for cell in cells[width:]):
        raise InputError(
            f"{header.sheet.name}, row {number}: {len(cells)} fields under a header of {width}. "
            f"Put quotes around values that contain {header.separator!r}."
        )
    cells[:] = [cell.strip() for cell in cells[:width]] + [""] * (width - len(cells))
    again = {i for i in indices if i is not None and cells[i] == header.names[i]}
    again = {i for i in again if cells[i] and not cells[i].isdigit()}  # a count may equal an id
    return any(cells) and cells != header.names and len(again) < 2
