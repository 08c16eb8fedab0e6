"""Any file, folder or DataFrame as sheets: rows of text, with their row numbers."""

import csv
import datetime
import gzip
import io
import os
import re
import zipfile
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from slotbench._base.errors import InputError, unknown
from slotbench._files.text import decode, read_bytes

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame
Row = tuple[int, list[str]]  # its number from 1, and its cells

SEPARATORS = "\t", ";", "|", ","
_NOT_TABLES = ".toml", ".json", ".html", ".xml", ".md", ".pdf", ".py"
_CHUNK = 1 << 20
_MOST_BYTES = 4 << 30  # of one file, unpacked


class Sheet(ABC):
    """One table-like thing. Text can be split in several ways; the others in one."""

    name: str  # for messages
    separators: tuple[str, ...] = ("",)  # the ways to try, the likeliest first

    @abstractmethod
    def rows(self, separator: str) -> Iterator[Row]: ...


class _Text(Sheet):
    def __init__(self, name: str, text: str, separator: str | None) -> None:
        self.name = name
        if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):
            separator, text = separator or declared[1], text[declared.end() - 1 :]
        self._text = text
        lines = re.sub(r'"[^"\n]*"', "", text[:30_000]).split("\n")
        used = {mark: sum(mark in line for line in lines) for mark in SEPARATORS}
        ranked = sorted((mark for mark in SEPARATORS if used[mark]), key=lambda mark: -used[mark])
        self.separators = (separator,) if separator else (*ranked, " ")

    def rows(self, separator: str) -> Iterator[Row]:
        lines = chain.from_iterable(map(io.StringIO, self._chunks()))
        if separator == " ":
            for number, line in enumerate(lines, 1):
                quoted = '"' in line
                words = re.findall(r'"[^"]*"|\S+', line) if quoted else line.split()
                yield number, [word.strip('"') for word in words] if quoted else words
            return
        reader, ended = csv.reader(lines, delimiter=separator, skipinitialspace=True), 0
        try:
            for cells in reader:
                if reader.line_num > ended + 1:
                    self._check_quotes(ended + 1, cells, separator)
                yield ended + 1, cells
                ended = reader.line_num
        except csv.Error as error:
            raise self._open_quote(ended + 1) from error

    def _check_quotes(self, number: int, cells: list[str], separator: str) -> None:
        """A cell may span lines, but not ones that look like rows: those a stray quote swallowed."""
        for cell in cells:
            later = cell.split("\n")[1:]
            like_rows = sum(line.count(separator) >= max(len(cells) - 1, 1) for line in later)
            if like_rows > 1 or (cell.endswith("\n") and self._text.endswith(cell)):
                raise self._open_quote(number)

    def _open_quote(self, number: int) -> InputError:
        return InputError(
            f'{self.name}, row {number}: a quote (") is not closed. Close or remove it.'
        )

    def _chunks(self) -> Iterator[str]:
        start = 0
        while start < len(self._text):
            end = self._text.find("\n", start + _CHUNK) + 1 or len(self._text)
            yield self._text[start:end]
            start = end


class _Cells(Sheet):
    def __init__(self, name: str, cells: list[list[Any]]) -> None:
        self.name, self._cells = name, cells

    def rows(self, separator: str) -> Iterator[Row]:
        return enumerate(([as_text(cell) for cell in row] for row in self._cells), 1)


class Frame(Sheet):
    """Columns that come with their names, which can be read without going row by row."""

    def __init__(self, name: str, frame: pd.DataFrame) -> None:
        named_index = any(frame.index.names) and not set(frame.index.names) & set(frame.columns)
        self.name, self.frame = name, frame.reset_index() if named_index else frame

    def rows(self, separator: str) -> Iterator[Row]:
        rows = chain([self.frame.columns], self.frame.itertuples(index=False))
        return enumerate(([as_text(cell) for cell in row] for row in rows), 1)


def as_text(cell: Any) -> str:
    """A typed cell as it would be written: 7.0 is 7."""
    if isinstance(cell, str):
        return cell
    if (
        cell is None
        or cell is pd.NA
        or cell is pd.NaT
        or (isinstance(cell, float) and cell != cell)
    ):
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    return cell.isoformat() if isinstance(cell, datetime.date) else str(cell)


def name_of(source: Source) -> str:
    return "The DataFrame" if isinstance(source, pd.DataFrame) else os.fspath(source)


def open_sheets(
    source: Source,
    encoding: str | None = None,
    separator: str | None = None,
    sheet: str | None = None,
) -> Iterator[Sheet]:
    """Each file of a folder or zip, in name order, and each sheet of a workbook."""
    separator = {"tab": "\t", "\\t": "\t", "space": " "}.get(separator or "", separator)
    if separator and (len(separator) != 1 or separator in '"\r\n'):
        raise InputError(f"The separator must be one character, tab or space, not {separator!r}.")
    if isinstance(source, pd.DataFrame):
        yield Frame(name_of(source), source)
        return
    path = Path(source)
    files = [path]
    if path.is_file() and path.suffix.lower() in _NOT_TABLES:
        raise InputError(
            f"{path} is no table. Give CSV, xlsx or Parquet, and check the arguments' order."
        )
    if path.is_dir():
        files = [file for file in path.rglob("*") if file.is_file()]
        files = [file for file in files if _wanted(file.relative_to(path).as_posix())]
        if not files:
            raise InputError(f"The folder {path} has no files. Check the path.")
    for file in sorted(files, key=lambda file: natural_order(str(file))):
        yield from _unpack(str(file), read_bytes(file), encoding, separator, sheet)


def natural_order(text: str) -> list[str | int]:
    """A sort key under which day2 comes before day10."""
    return [int(part) if i % 2 else part.lower() for i, part in enumerate(re.split(r"(\d+)", text))]


def _wanted(name: str) -> bool:
    """Not a hidden file, a lock file, a note or a page."""
    return not name.lower().endswith(_NOT_TABLES) and not re.search(
        r"(^|/)(\.|~\$|__MACOSX|readme|licen[cs]e|thumbs\.db|desktop\.ini)", name.lower()
    )


def _unpack(
    name: str,
    data: bytes,
    encoding: str | None,
    separator: str | None,
    sheet: str | None,
    depth: int = 0,
) -> Iterator[Sheet]:
    if len(data) > _MOST_BYTES or depth > 3:
        raise InputError(f"{name} unpacks to over 4 GB, or is packed many times. Split it up.")
    try:
        if data.startswith(b"\x1f\x8b"):
            unpacked = gzip.GzipFile(fileobj=io.BytesIO(data))
            parts = iter(
                lambda: unpacked.read(_CHUNK) if unpacked.tell() <= _MOST_BYTES else b"", b""
            )
            yield from _unpack(name, b"".join(parts), encoding, separator, sheet, depth + 1)
        elif data.startswith(b"PAR1"):
            yield Frame(name, _parquet(name, data))
        elif data.startswith(b"\xd0\xcf\x11\xe0"):
            yield from _workbook(name, data, sheet)
        elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            archive = zipfile.ZipFile(io.BytesIO(data))
            if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                yield from _workbook(name, data, sheet)
                return
            for member in sorted(archive.namelist(), key=natural_order):
                if _wanted(member) and not member.endswith("/"):
                    inner = archive.open(member).read(_MOST_BYTES + 1)
                    yield from _unpack(
                        f"{name}/{member}", inner, encoding, separator, sheet, depth + 1
                    )
        else:
            yield _Text(name, decode(data, name, encoding), separator)
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise _damaged(name, error) from error


def _parquet(name: str, data: bytes) -> pd.DataFrame:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        return pq.ParquetFile(pa.BufferReader(data)).read().to_pandas(integer_object_nulls=True)
    except pa.ArrowException as error:
        raise _damaged(name, error) from error


def _workbook(name: str, data: bytes, sheet: str | None) -> Iterator[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if sheet is not None and sheet not in book.sheet_names:
            raise unknown(f"sheet of {name}", sheet, book.sheet_names)
        for title in [sheet] if sheet is not None else book.sheet_names:
            cells = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            yield _Cells(f"{name}, sheet {title}" if len(book.sheet_names) > 1 else name, cells)
    except CalamineError as error:
        raise _damaged(name, error) from error


def _damaged(name: str, error: Exception) -> InputError:
    return InputError(f"{name} is damaged or locked ({error}). Export it again.")
