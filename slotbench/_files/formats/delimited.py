"""Text with a separator between its cells, read as a stream."""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterator
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from slotbench._base.errors import InputError
from slotbench._files.formats.cells import Row, Sheet, pattern_of

_SEPARATORS = "\t", ";", "|", ","
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*(?=\n)', re.IGNORECASE)


class Irregular(Exception):
    """Not every line is one whole row, quoted by the standard."""


class Delimited(Sheet):
    """A sheet of delimited text. `parts` yields that text in pieces that end where a line does."""

    def __init__(
        self, name: str, height: int, parts: Callable[[], Iterator[str]], separator: str | None
    ) -> None:
        self.name, self.height, self._all_parts = name, height, parts
        head = next(filter(None, parts()), "")[:30_000]
        declared = _DECLARED.match(head)
        self._start = declared.end() if declared else 0
        lines = re.sub(r'"[^"]*"', "", head).split("\n")
        used = {mark: sum(mark in line for line in lines) for mark in _SEPARATORS}
        ranked = sorted((mark for mark in _SEPARATORS if used[mark]), key=lambda mark: -used[mark])
        separator = separator or (declared[1] if declared else None)
        self.separators = (separator,) if separator else (*ranked, " ")

    def _parts(self) -> Iterator[str]:
        parts = filter(None, self._all_parts())
        return chain([next(parts, "")[self._start :]], parts)

    def rows(self, separator: str) -> Iterator[Row]:
        return self._words() if separator == " " else self._records(separator)

    def _words(self) -> Iterator[Row]:
        for number, line in enumerate(chain.from_iterable(map(io.StringIO, self._parts())), 1):
            quoted = '"' in line
            words = re.findall(r'"[^"]*"|\S+', line) if quoted else line.split()
            yield number, [word.strip('"') for word in words] if quoted else words

    def _records(self, separator: str) -> Iterator[Row]:
        recent: list[str] = []  # the lines that follow the first `gone`
        ended = gone = 0

        def batches() -> Iterator[list[str]]:
            nonlocal gone
            for part in self._parts():
                del recent[: ended - gone]
                gone, lines = ended, io.StringIO(part).readlines()
                recent.extend(lines)
                yield lines
            if ended < gone + len(recent):  # the text ends within quotes
                raise csv.Error

        lines = chain.from_iterable(batches())
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        try:
            for cells in reader:
                number, ended = ended + 1, reader.line_num
                if ended > number:
                    _check_record(
                        self.name, number, recent[number - 1 - gone : ended - gone], separator
                    )
                yield number, cells
        except csv.Error as error:
            raise open_quote(self.name, ended + 1) from error

    def columns(
        self, separator: str, start: int, width: int, indices: Collection[int]
    ) -> Iterator[tuple[str, dict[int, pa.Array]]]:
        """Yield the text from row `start` in parts, each with the columns at `indices`.

        This is several times as fast as `rows`, which must take over if it raises `Irregular`.
        """
        if separator == " " or width < 2 or not separator.isascii():
            raise Irregular
        names, wanted, parts = list(map(str, range(width))), list(map(str, indices)), self._parts()
        options = (
            pa.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pa.csv.ConvertOptions(
                column_types=dict.fromkeys(wanted, pa.large_string()), include_columns=wanted
            ),
        )
        while group := list(islice(parts, 64)):
            *above, text = "".join(group).split("\n", start - 1)
            if (start := start - len(above)) > 1 or not text:
                continue
            text = text.removesuffix("\n")
            # A quote that is left open would take in the last row, which is added to show that.
            data = f"{text}\n{separator * (width - 1)}\n".encode()
            whole = pa.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data))
            try:
                table = pa.csv.read_csv(pa.BufferReader(data), whole, *options)
            except pa.ArrowInvalid:
                raise Irregular from None
            spaced = (pc.match_substring_regex(column, '^ +"') for column in table.columns)
            if len(table) != data.count(b"\n") or (
                ' "' in text and any(pc.any(s).as_py() for s in spaced)
            ):
                raise Irregular
            yield text, {i: table[str(i)].combine_chunks()[:-1] for i in indices}

    def count_filled(self, separator: str, padding: Collection[str]) -> Iterator[int]:
        for part in self._parts():
            bare = re.sub(r'"[^"\n]*"', "q", part) if '"' in part else part
            letters = np.frombuffer(bare.encode(), np.uint8)
            ends = (letters == separator.encode()[0]) | (letters == ord("\n"))
            pads = sum(bare.count(separator + word) for word in padding if word)
            yield int(np.count_nonzero(ends[1:] > ends[:-1])) - pads


def open_quote(name: str, number: int) -> InputError:
    return InputError(
        f'{name}, row {number}: a quote (") is not closed, and takes in the rows below. Close or '
        "remove it."
    )


def _check_record(name: str, number: int, lines: list[str], separator: str) -> None:
    """Refuse a record of several lines if it is badly quoted, or if each line looks like a row."""
    try:
        next(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        raise open_quote(name, number) from None
    first, *others = (
        re.sub(r'"[^"]*"', "a", line).replace('"', "").rstrip("\n").split(separator)
        for line in lines
        if line.strip()
    )
    if len(first) > 1 and all(len(other) == len(first) for other in others):
        for other in others:
            alike = sum(pattern_of(a) == pattern_of(b) for a, b in zip(first, other, strict=True))
            if 2 * alike > len(first):
                raise open_quote(name, number)
