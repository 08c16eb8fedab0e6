"""The readers' notes and warnings, which are logged and can be collected for a result."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_kept: ContextVar[dict[int, list[str]] | None] = ContextVar("notes", default=None)


def inform(text: str, level: int = logging.INFO) -> None:
    logging.getLogger("slotbench").log(level, "%s", text)
    if kept := _kept.get():
        kept[level].append(text)


def warn(text: str) -> None:
    inform(text, logging.WARNING)


@contextmanager
def collect_messages() -> Iterator[tuple[list[str], list[str]]]:
    """Collect the notes and the warnings issued within the block, whatever the logger's level."""
    notes: list[str] = []
    warnings: list[str] = []
    token = _kept.set({logging.INFO: notes, logging.WARNING: warnings})
    try:
        yield notes, warnings
    finally:
        _kept.reset(token)
