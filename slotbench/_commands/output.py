"""Results on standard output; progress and warnings on standard error."""

import logging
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
"""A function that is told how much is done, of how much, and a few words on the latest."""


class Notices(logging.Handler):
    """Prints each message once."""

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
    """Text from a file or a plugin, without characters that would steer a terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)


def paragraph(text: str, indent: int = 0) -> str:
    """Text wrapped for a terminal, without characters that would steer one."""
    lines = textwrap.fill(
        printable(text), WIDTH - indent, break_long_words=False, break_on_hyphens=False
    )
    return textwrap.indent(lines, " " * indent)


def table(
    rows: Iterable[Sequence[Any]], headers: Sequence[str], align: str, markdown: bool = False
) -> str:
    """A table for a terminal, where the widest left column wraps, or in Markdown.

    `align` has an l or an r for each column.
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
            row[widest] = textwrap.fill(row[widest], room, break_on_hyphens=False)
    sides = ["left" if side == "l" else "right" for side in align] if cells else None
    style = "pipe" if markdown else "simple"
    return tabulate(cells, headers, style, disable_numparse=True, colalign=sides)


def as_csv(frame: "pd.DataFrame") -> str:
    """A table as CSV, in which no text is a formula to a spreadsheet."""
    from slotbench._files.writing import spreadsheet

    return spreadsheet.as_csv(frame)


def markdown_text(text: str) -> str:
    """Text that Markdown shows as it is."""
    return re.sub(r"([\\`*|<>&]|\](?=\()|\b_|_\b)", r"\\\1", text)


@contextmanager
def progress_bar(title: str) -> Iterator[Progress]:
    """A block around a command's work, which gives a `Progress` to call as it goes.

    That shows as a bar in a terminal, and elsewhere as a line every few seconds. Within the block,
    whatever is printed goes to standard error and `sys.exit` is a failure, so that a plugin cannot
    spoil the results. Print those after it.
    """
    with _bar(title) as progress, plugins_at_work():
        yield progress


@contextmanager
def _bar(title: str) -> Iterator[Progress]:
    if not sys.stderr.isatty():
        shown_at = [0.0]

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
            task, completed=done, total=total, description=printable(note)[:36]
        )
