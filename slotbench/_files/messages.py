"""What a reader has to say: logged, and kept for whoever passes the result on."""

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
    """What is told and what is warned of within the block, whatever the logger's level."""
    told: list[str] = []
    warned: list[str] = []
    token = _kept.set({logging.INFO: told, logging.WARNING: warned})
    try:
        yield told, warned
    finally:
        _kept.reset(token)
