"""Noting which files a command reads, whoever opens them, so that it overwrites none."""

import contextlib
import os
import sys
import threading
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.util import source_from_cache
from typing import Any

_recordings: list[set[str]] = []  # those under way, outermost first
_thread = threading.local()


@contextlib.contextmanager
def recording() -> Iterator[set[str]]:
    """A set that gains the absolute path of each file read and each folder walked through.

    It starts from the set of any enclosing block.
    """
    _listen()
    _recordings.append(paths := set(_recordings[-1] if _recordings else ()))
    try:
        yield paths
    finally:
        _recordings[:] = [each for each in _recordings if each is not paths]


@contextlib.contextmanager
def unrecorded() -> Iterator[None]:
    """For a look at a file that is no input: one of our own outputs, say."""
    before, _thread.unrecorded = getattr(_thread, "unrecorded", False), True
    try:
        yield
    finally:
        _thread.unrecorded = before


def note_reads(paths: Iterable[str | os.PathLike[str]]) -> None:
    """Count files that Python does not see opened here: by a worker, or by native code."""
    if not getattr(_thread, "unrecorded", False):
        absolute = [os.path.abspath(path) for path in paths]  # noqa: PTH100
        for each in _recordings:
            each.update(absolute)


@cache
def _listen() -> None:
    sys.addaudithook(_on_event)


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event in ("sqlite3.connect", "os.scandir") or (
        event == "open" and not arguments[2] & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL)
    ):
        with contextlib.suppress(TypeError, ValueError, OSError):  # a descriptor has no name
            path = os.fsdecode(arguments[0])
            note_reads([source_from_cache(path) if path.endswith(".pyc") else path])
