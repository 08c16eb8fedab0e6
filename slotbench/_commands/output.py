"""Results on standard output; progress and warnings on standard error."""

import logging
import math
import re
import sys
import textwrap
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from slotbench._base.streams import plugins_at_work

if TYPE_CHECKING:
    import pandas as pd

WIDTH = 80
Progress = Callable[[int, int, str], None]
"""A function that is told how much is done, of how much, and a few words on what is under way."""


class StderrHandler(logging.Handler):
    """A logging handler that prints each distinct message once, to standard error."""

    def __init__(self) -> None:
        super().__init__()
        self._seen: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = printable(record.getMessage())
        if message not in self._seen:
            self._seen.add(message)
            prefix = "Warning: " if record.levelno >= logging.WARNING else ""
            print(prefix + message, file=sys.stderr)


def printable(text: str) -> str:
    """Return text with spaces in place of terminal control characters."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)


def paragraph(text: str, indent: int = 0) -> str:
    """Return text wrapped to 80 columns with `indent` spaces, without terminal control characters."""
    lines = textwrap.fill(
        printable(text), WIDTH - indent, break_long_words=False, break_on_hyphens=False
    )
    return textwrap.indent(lines, " " * indent)


def table(
    rows: Iterable[Sequence[Any]], headers: Sequence[str], align: str, markdown: bool = False
) -> str:
    """Return a table as text.

    Parameters
    ----------
    rows
        The cells of each row, which are shown with `str`.
    headers
        The name of each column.
    align
        An `l` or an `r` for each column.
    markdown
        Whether to write Markdown. Otherwise the table is for a terminal, and its widest left-aligned
        column wraps to fit 80 columns.
    """
    from tabulate import tabulate

    cells = [[printable(" ".join(str(cell).split())) for cell in row] for row in rows]
    if markdown:
        cells = [[markdown_text(cell) for cell in row] for row in cells]
    elif cells:
        columns = zip(zip(*cells, strict=True), headers, strict=True)
        widths = [max(*map(len, column), len(header) + 2) for column, header in columns]
        widest = max(range(len(widths)), key=lambda i: widths[i] * (align[i] == "l"))
        room = max(widths[widest] + WIDTH - sum(widths) - 2 * (len(widths) - 1), 12)
        for row in cells:
            row[widest] = _wrapped(row[widest], room)
    sides = ["left" if side == "l" else "right" for side in align] if cells else None
    style = "pipe" if markdown else "simple"
    return tabulate(cells, headers, style, disable_numparse=True, colalign=sides)


def _wrapped(text: str, width: int) -> str:
    """Wrap at spaces, or text without any, such as `name[a=1,b=2]`, after commas and equals signs."""
    if " " in text or len(text) <= width:
        return textwrap.fill(text, width, break_on_hyphens=False)
    breaks = ",=" if text.find("=") < width else ",=["
    spaced = re.sub(f"([{re.escape(breaks)}])", r"\1 ", text)
    return textwrap.fill(spaced, width, break_on_hyphens=False).replace(" ", "")


def as_csv(frame: "pd.DataFrame") -> str:
    """Return a table as CSV without its index, so that a spreadsheet takes no text for a formula."""
    from slotbench._files.writing import spreadsheet

    return spreadsheet.as_csv(frame)


def markdown_text(text: str) -> str:
    """Return one line of text, escaped so that Markdown shows it as it is."""
    return re.sub(r"([\\`*|<>&]|\](?=\()|\b_|_\b)", r"\\\1", text)


@contextmanager
def progress_bar(title: str, *, animated: bool = True) -> Iterator[Progress]:
    """Show the progress of a command's work, for a `with` block that gets the `Progress` to call.

    Within the block, whatever is printed goes to standard error and `sys.exit` is a failure, so that
    a plugin cannot spoil the results. Print those after it.

    Parameters
    ----------
    title
        What is counted, such as `Runs`.
    animated
        Whether to draw a bar in a terminal. Without, and elsewhere, a line is printed at most every
        ten seconds.
    """
    with _bar(title, animated) as progress, plugins_at_work():
        yield progress


@contextmanager
def _bar(title: str, animated: bool) -> Iterator[Progress]:
    if not (animated and sys.stderr.isatty()):
        shown_at = [-math.inf]

        def print_line(done: int, total: int, note: str) -> None:
            if time.monotonic() - shown_at[0] > 10:
                shown_at[0] = time.monotonic()
                print(printable(f"{title}: {done}/{total} {note}").rstrip(), file=sys.stderr)

        yield print_line
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn(title),
        progress.BarColumn(20),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
    )
    console = Console(stderr=True)
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, total, note: bar.update(
            task, completed=done, total=total, description=printable(note)[:42]
        )
