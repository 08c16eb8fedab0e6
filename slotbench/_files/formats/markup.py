"""Tables in HTML or in Excel's XML, which many systems save under the name .xls."""

import re
from collections.abc import Iterable
from html.parser import HTMLParser

from slotbench._base.errors import InputError
from slotbench._base.limits import check_limit
from slotbench._files.formats.cells import Cells

_OPENING = re.compile(
    r"\s*(<(!doctype|!--|\?xml|(html|head|body|table|meta|style|div|h\d|p)[\s>])|mime-version:)",
    re.IGNORECASE,
)
_ROW, _CELL = ("tr", "row", "ss:row"), ("td", "th", "cell", "ss:cell")


def is_markup(head: bytes) -> bool:
    return bool(_OPENING.match(head.replace(b"\0", b"").decode("ascii", "ignore")))


def markup_sheet(name: str, parts: Iterable[str]) -> Cells:
    """Return one sheet with the rows of all of a page's tables."""
    text, parser = "".join(parts), _Tables()
    if not text.lstrip().lower().startswith("mime"):
        parser.feed(text)
        parser.handle_endtag("tr")
    if not parser.rows:
        raise InputError(
            f"{name} is a page with no table that can be read. Save it as CSV or xlsx."
        )
    sheet = Cells(name, len(parser.rows), lambda: map(list, parser.rows))
    sheet.separators = ("\t",)  # its numbers are written for people, so 1.200 may be either
    return sheet


class _Tables(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self._text: list[str] | None = None  # of the open cell
        self._span = 1, 1
        self._from_above: dict[int, tuple[int, str]] = {}  # by column: the last row, and the text
        self._cells = 0

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in _ROW:
            self.handle_endtag(tag)
            self.rows.append([])
        elif tag in _CELL and self.rows:
            self.handle_endtag(tag)
            given = {k: min(int(v), 9999) for k, v in attrs if v and v.isdecimal() and len(v) < 9}
            self._pad(given.get("ss:index", 0) - 1)
            self._text = []
            self._span = (
                given.get("rowspan", given.get("ss:mergedown", 0) + 1),
                given.get("colspan", given.get("ss:mergeacross", 0) + 1),
            )
        elif tag == "br":
            self.handle_data(" ")

    def handle_data(self, data: str) -> None:
        if self._text is not None:
            self._text.append(data)

    def handle_endtag(self, tag: str) -> None:
        if self._text is not None and (tag in _CELL or tag in _ROW):
            row, text, (down, across) = self.rows[-1], "".join(self._text), self._span
            self._text = None
            row.append(" ".join(text.split()))
            if down > 1:
                self._from_above[len(row) - 1] = len(self.rows) + down - 1, row[-1]
            self._pad(len(row) + across - 1)
        elif tag in _ROW and self.rows:
            self._pad(0)

    def _pad(self, width: int) -> None:
        """Lengthen the row to `width`, and past any cells that reach down into it."""
        row = self.rows[-1]
        while True:
            last, text = self._from_above.get(len(row), (0, ""))
            if last < len(self.rows) and len(row) >= width:
                return
            added = [text] if last >= len(self.rows) else [""] * (width - len(row))
            row += added
            self._cells += len(added)
            check_limit("cells", self._cells, "Save the table as CSV.")
