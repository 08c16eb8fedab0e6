"""The rows under a header, as columns of distinct texts and codes into them."""

import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import dropwhile, islice
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from slotbench._base.arrays import BoolArray, IntArray, offsets_of
from slotbench._base.errors import InputError
from slotbench._base.limits import check_limit
from slotbench._files.columns import Header
from slotbench._files.sheets import Frame, as_text

_ROWS_AT_ONCE = 200  # few enough that the garbage collector never sees them
_INVISIBLE = "\u200b\u200e\u200f\u2060"


class Column(NamedTuple):
    """Row i holds `values[codes[i]]`. The values are distinct, and trimmed."""

    codes: IntArray
    values: list[str]

    def equals(self, text: str) -> BoolArray:
        return self.codes == (self.values.index(text) if text in self.values else -1)

    def texts(self) -> list[str]:
        return [self.values[code] for code in self.codes]


class ColumnBuilder:
    """Collects texts without keeping a Python object for each."""

    def __init__(self) -> None:
        self._chunks: list[pa.Array] = []
        self._waiting: list[str] = []

    def extend(self, texts: Sequence[str] | pa.Array) -> None:
        if isinstance(texts, pa.Array):
            self._flush()
            self._chunks.append(texts.cast(pa.large_string()))
        else:
            self._waiting += texts
            if len(self._waiting) > 2000:
                self._flush()

    def _flush(self) -> None:
        self._chunks.append(pa.array(self._waiting, pa.large_string()))
        self._waiting = []

    def finish(self) -> Column:
        self._flush()
        encoded = pa.concat_arrays(self._chunks).dictionary_encode()
        self._chunks = []
        numbers: dict[str, int] = {}
        merged = [
            numbers.setdefault(_tidy(t), len(numbers)) for t in encoded.dictionary.to_pylist()
        ]
        return Column(np.array(merged, np.int32)[encoded.indices.to_numpy()], list(numbers))


def _tidy(text: str) -> str:
    text = text.replace("\u00a0", " ").strip()
    if text.startswith('="') and text.endswith('"') and text.count('"') == 2:
        return text[2:-1].strip()  # how exports keep a spreadsheet from eating leading zeros
    return text if text.isascii() else unicodedata.normalize("NFC", text).strip(_INVISIBLE).strip()


@dataclass(frozen=True)
class Table:
    """Chosen columns of one or more sheets, without blank rows and repeated headers."""

    columns: list[Column]
    numbers: IntArray  # (rows,) each one's number in its sheet
    headers: list[Header]
    offsets: IntArray  # (sheets + 1,)

    @property
    def name(self) -> str:
        return self.headers[0].sheet.name

    def place(self, row: int) -> str:
        """Where a row is, for a message."""
        header = self.headers[int(np.searchsorted(self.offsets, row, "right")) - 1]
        return f"{header.sheet.name}, row {self.numbers[row]}"

    def place_of(self, column: Column, value: str) -> str:
        return self.place(int(column.equals(value).argmax()))


def read_table(parts: Sequence[tuple[Header, Sequence[int | None]]]) -> Table:
    """From each sheet, the columns at these indices; one that a sheet lacks is blank there."""
    builders = [ColumnBuilder() for _ in parts[0][1]]
    numbers, sizes = [np.empty(0, np.int32)], []
    for header, indices in parts:
        sizes.append(0)
        for row_numbers, columns in _chunks(header, indices):
            numbers.append(np.array(row_numbers, np.int32))
            sizes[-1] += len(row_numbers)
            check_limit("order lines", sum(sizes), "Use the most recent orders only.")
            for builder, texts in zip(builders, columns, strict=True):
                builder.extend(texts)
    finished = [builder.finish() for builder in builders]
    return Table(finished, np.concatenate(numbers), [part[0] for part in parts], offsets_of(sizes))


def _chunks(
    header: Header, indices: Sequence[int | None]
) -> Iterator[tuple[Sequence[int], list[Sequence[str] | pa.Array]]]:
    sheet, width = header.sheet, len(header.names)
    if isinstance(sheet, Frame) and header.number == 1:
        kept = np.flatnonzero(sheet.frame.notna().any(axis=1))
        blank = pd.Series([None] * len(kept))
        series = [blank if i is None else sheet.frame.iloc[kept, i] for i in indices]
        yield kept + 2, [_frame_texts(each) for each in series]  # type: ignore[misc]
        return
    first = next(index for index in indices if index is not None)
    rows = dropwhile(lambda row: row[0] <= header.number, sheet.rows(header.separator))
    title = header.names[first]
    while chunk := list(islice(rows, _ROWS_AT_ONCE)):
        kept_rows = [
            row
            for row in chunk
            if (len(row[1]) == width and row[1][first].strip() not in ("", title))
            or _mend(header, *row)
        ]
        if kept_rows:
            row_numbers, cells = zip(*kept_rows, strict=True)
            columns = list(zip(*cells, strict=True))
            yield row_numbers, [("",) * len(cells) if i is None else columns[i] for i in indices]


def _mend(header: Header, number: int, cells: list[str]) -> bool:
    """Bring an unusual row to the header's width; False if it is blank or the header again."""
    width = len(header.names)
    if any(cell.strip() for cell in cells[width:]):
        raise InputError(
            f"{header.sheet.name}, row {number}: {len(cells)} fields under a header of {width}. "
            f"Put quotes around values that contain {header.separator!r}."
        )
    cells[:] = [cell.strip() for cell in cells[:width]] + [""] * (width - len(cells))
    return any(cells) and cells != header.names


def _frame_texts(series: pd.Series) -> pa.Array:
    try:
        codes, values = pd.factorize(series)
    except TypeError:  # lists or dicts in the cells
        codes, values = pd.factorize(series.map(as_text))
    texts = pa.array([*map(as_text, values.tolist()), ""], pa.large_string())
    return texts.take(np.where(codes < 0, len(values), codes))
