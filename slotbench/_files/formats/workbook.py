"""Workbooks, read in a process of their own.

A few kilobytes can describe billions of cells, and the library that reads them ends its process
when memory runs out. There its memory is capped, and its end is a message.
"""

import io
import os
import pickle
import re
import subprocess
import sys
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, islice
from typing import Any
from xml.etree import ElementTree

from slotbench._base.errors import InputError, unknown
from slotbench._base.limits import check_limit, check_size
from slotbench._files.formats.cells import Cells, as_text, damaged
from slotbench._files.messages import inform

# The package is found but not run, which would load Gymnasium and NumPy for nothing.
_START = f"""
import importlib.util as util, sys
sys.modules["slotbench"] = util.module_from_spec(util.find_spec("slotbench"))
from {__name__} import _serve
_serve()
"""
_MEMORY = 4 << 30
_REMEDY = "Delete any stray cells far from the table, or save it as CSV."
_LITERAL = r'"[^"]*"|\\.|[- ]'


class Workbooks:
    """A reader of workbooks. Its process runs from the first workbook until `close`."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def read(self, name: str, data: bytes, sheets: Sequence[str]) -> Iterator[Cells]:
        """Yield the sheets with these titles, or else all that are not hidden."""
        process = self._process = self._process or subprocess.Popen(
            [sys.executable, "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        )
        assert process.stdin and process.stdout
        try:
            pickle.dump((name, data, sheets), process.stdin)
            process.stdin.flush()
            answer = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            answer = _too_large(name)
        if isinstance(answer, InputError):
            raise answer
        for title, height, chunks in answer:
            if chunks is None:
                inform(f"{title} is hidden, and is left out. To read it, name it with --sheet.")
            else:
                yield Cells(title, height, partial(_unpickled, chunks))

    def close(self) -> None:
        if self._process:
            with suppress(OSError), self._process:
                self._process.kill()


def stated_rows(archive: zipfile.ZipFile) -> int:
    """Count the rows that an xlsx file's sheets say they have, as far as their size bears it out."""
    rows = 0
    for member in archive.infolist():
        if member.filename.startswith("xl/worksheets/"):
            with archive.open(member) as stream:
                if stated := re.search(rb'dimension ref="\w+:[A-Z]+(\d{1,9})"', stream.read(2000)):
                    rows += min(int(stated[1]) - 1, member.file_size // 60)
    return rows


def _unpickled(chunks: list[bytes]) -> Iterator[list[str]]:
    return chain.from_iterable(map(pickle.loads, chunks))


def _too_large(name: str) -> InputError:
    return InputError(f"{name} goes beyond the limit of a workbook's cells or memory. {_REMEDY}")


def _serve() -> None:
    with suppress(ImportError, ValueError, OSError):  # no such caps here, or a lower one is set
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
    while True:
        name, data, sheets = pickle.load(sys.stdin.buffer)
        answer: object
        try:
            answer = list(_sheets(name, data, sheets))
        except InputError as error:
            answer = error
        except MemoryError:
            answer = _too_large(name)
        except BaseException as error:  # a panic in the library is no Exception
            answer = _too_large(name) if "limit" in str(error) else damaged(name, error)
        pickle.dump(answer, sys.stdout.buffer)
        sys.stdout.buffer.flush()


def _sheets(name: str, data: bytes, only: Sequence[str]) -> Iterator[tuple[str, int, Any]]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book, size = CalamineWorkbook.from_filelike(io.BytesIO(data)), 0
    for absent in (title for title in only if title not in book.sheet_names):
        raise unknown(f"sheet of {name}", absent, book.sheet_names)
    for about in book.sheets_metadata:
        title = f"{name}, sheet {about.name}" if len(book.sheet_names) > 1 else name
        if not only and about.visible != SheetVisibleEnum.Visible:
            yield title, 0, None
        elif not only or about.name in only:
            sheet, chunks = book.get_sheet_by_name(about.name), []
            height, width = (last + 1 for last in sheet.end or (-1, -1))
            check_limit("cells", height * width, f"{title} spans that many. {_REMEDY}")
            rows = _rows(title, sheet, width, _padded_cells(data, about.name))
            while height and (chunk := list(islice(rows, 200))):
                chunks.append(pickle.dumps(chunk))
                check_size(name, "a workbook, unpacked", size := size + len(chunks[-1]))
            yield title, height, chunks


def _rows(
    title: str, sheet: Any, width: int, padded: dict[int, list[tuple[int, str]]]
) -> Iterator[list[str]]:
    """Yield the rows as they are displayed: with leading zeros, and merged cells on each row."""
    merges: dict[int, list[tuple[int, int]]] = {}
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        merges.setdefault(top, []).append((column, bottom))
    spanning: dict[int, tuple[int, str]] = {}
    number = -1
    try:
        for number, row in enumerate(sheet.iter_rows()):
            cells = [""] * (width - len(row)) + [c if type(c) is str else as_text(c) for c in row]
            for column, code in padded.get(number, ()):
                if column < width and cells[column].isdigit():
                    cells[column] = _displayed(cells[column], code)
            for column, (bottom, text) in spanning.items():
                if number <= bottom:
                    cells[column] = text
            for column, bottom in merges.get(number, ()):
                if column < width:
                    spanning[column] = bottom, cells[column]
            yield cells
    except BaseException as error:
        if type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"{title}, row {number + 2}: a cell cannot be read. If a long number there is formatted "
            "as a date and shows as ####, format it as a number or as text."
        ) from None


def _padded_cells(data: bytes, title: str) -> dict[int, list[tuple[int, str]]]:
    """Return by row the column and format of each xlsx number with a format such as 00000."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        styles, book, links = (
            ElementTree.fromstring(archive.read(f"xl/{part}"))
            for part in ("styles.xml", "workbook.xml", "_rels/workbook.xml.rels")
        )
    except (zipfile.BadZipFile, KeyError):  # another kind of workbook, or one without styles
        return {}
    codes = {
        each.get("numFmtId"): code
        for each in styles.iterfind("{*}numFmts/*")
        for code in [each.get("formatCode", "").split(";")[0]]
        if re.fullmatch("#*00+", re.sub(_LITERAL, "", code))
    }
    formats = {
        str(i).encode(): codes[each.get("numFmtId")]
        for i, each in enumerate(styles.iterfind("{*}cellXfs/*"))
        if each.get("numFmtId") in codes
    }
    found: dict[int, list[tuple[int, str]]] = {}
    if formats:
        sheet = next(each for each in book.iterfind("{*}sheets/*") if each.get("name") == title)
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
        xml = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
        style = b"|".join(formats)
        cell = rb'<(?:\w+:)?c(?=[^>]* s="(%s)")(?![^>]* t="[^n])[^>]* r="([A-Z]+)(\d+)"' % style
        for match in re.finditer(cell, xml):
            column = sum((letter - 64) * 26**i for i, letter in enumerate(match[2][::-1])) - 1
            found.setdefault(int(match[3]) - 1, []).append((column, formats[match[1]]))
    return found


def _displayed(digits: str, code: str) -> str:
    parts = re.findall(f"{_LITERAL}|0", code)
    places = [i for i, part in enumerate(parts) if part == "0"]
    shown = [part.strip('"').removeprefix("\\") for part in parts]
    digits = digits.zfill(len(places))
    extra = len(digits) - len(places) + 1
    for place, own in zip(places, [digits[:extra], *digits[extra:]], strict=True):
        shown[place] = own
    return "".join(shown)
