"""Listening to all that Python code in this process does with files and imports.

Audit events tell of opening and listing. There is none for looking whether a file exists, nor for
importing what is loaded already, so those functions are wrapped.
"""

import builtins
import contextlib
import functools
import importlib
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from importlib.util import source_from_cache
from pathlib import Path
from types import FrameType
from typing import Any, Protocol

from slotbench_leaderboard._inputs.libraries import library_of
from slotbench_leaderboard._inputs.stamps import Kind

# These read caches, source lines and facts about the machine, none of which decides a slot.
_MACHINERY = tuple(
    f"{name}."
    for name in """numba llvmlite linecache inspect traceback warnings tempfile platform sysconfig
    gettext zipimport ctypes.util importlib.metadata importlib_metadata slotbench._base""".split()
)
_EVENTS = {
    *"open os.listdir os.scandir os.rename tempfile.mkdtemp".split(),
    *"sqlite3.connect ctypes.dlopen subprocess.Popen".split(),
}
_thread = threading.local()


class Listener(Protocol):
    def reads(self, kind: Kind, path: str) -> None: ...

    def writes(self, path: str, *, anew: bool, appending: bool = False) -> None: ...

    def makes_scratch_folder(self, path: str) -> None: ...

    def asks_working_folder(self) -> None: ...

    def searches(self, module: str, *, for_library: bool) -> None: ...

    def imports(self, module: str, importer: str | None) -> AbstractContextManager[object]:
        """`importer` is the module being loaded, if the import stands at its top level."""


@contextlib.contextmanager
def deaf() -> Iterator[None]:
    """Nothing that this thread does within the block is heard."""
    before, _thread.deaf = _is_deaf(), True
    try:
        yield
    finally:
        _thread.deaf = before


def _is_deaf() -> bool:
    return getattr(_thread, "deaf", False)


class Taps:
    """Tells a listener, for the rest of the process's life."""

    def __init__(self, listener: Listener) -> None:
        self._listener = listener
        sys.addaudithook(self._on_event)
        sys.meta_path.insert(0, self)
        for name in ("stat", "lstat", "access", "readlink", "getcwd"):
            self._wrap_in_os(name)
        builtins.__import__ = self._importing(builtins.__import__)
        importlib.import_module = self._importing(importlib.import_module)

    def find_spec(self, name: str, *_: object, **__: object) -> None:
        if not _is_deaf():
            with deaf():
                self._listener.searches(name, for_library=_is_incidental())

    def _on_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event not in _EVENTS or _is_deaf():
            return
        with deaf():
            path = _text(arguments[0])
            if event == "open" and path:
                self._on_open(path, arguments[2])
            elif event == "os.rename" and (target := _text(arguments[1])):
                self._listener.writes(target, anew=False)
            elif event == "tempfile.mkdtemp":
                self._listener.makes_scratch_folder(path)
            elif event in ("os.listdir", "os.scandir"):
                by_import = sys._getframe(1).f_code.co_filename.startswith("<frozen importlib")
                if not by_import and not isinstance(arguments[0], int):
                    self._reads("listing", path or ".")
            elif event != "open":
                words = arguments[1] if event == "subprocess.Popen" else ()
                for word in (path, *map(_text, words if isinstance(words, list | tuple) else ())):
                    if os.path.isfile(word):  # noqa: PTH113 (it takes any text)
                        self._reads("named", word)

    def _on_open(self, path: str, flags: int) -> None:
        anew = bool(flags & (os.O_TRUNC | os.O_EXCL))
        if not anew and not flags & os.O_WRONLY:
            self._reads("file", _source_of(path) if path.endswith(".pyc") else path)
        if flags & (os.O_WRONLY | os.O_RDWR):
            self._listener.writes(path, anew=anew, appending=bool(flags & os.O_APPEND))

    def _reads(self, kind: Kind, path: str) -> None:
        if path and not _is_incidental():
            self._listener.reads(kind, path)

    def _wrap_in_os(self, name: str) -> None:
        plain = getattr(os, name)

        @functools.wraps(plain)
        def wrapped(*arguments: Any, **keywords: Any) -> Any:
            if not _is_deaf() and keywords.get("dir_fd") is None:
                with deaf():
                    path = _text(arguments[0] if arguments else keywords.get("path"))
                    if name == "readlink":
                        self._reads("link", path)
                    elif name != "getcwd" and not _is_resolving(sys._getframe(1)):
                        self._reads("presence", path)
                    elif name == "getcwd" and not _is_incidental():
                        self._listener.asks_working_folder()
            return plain(*arguments, **keywords)

        setattr(os, name, wrapped)
        for able in (os.supports_fd, os.supports_dir_fd, os.supports_follow_symlinks):
            able.update([wrapped] * (plain in able))

    def _importing(self, plain: Callable[..., Any]) -> Any:
        @functools.wraps(plain)
        def wrapped(name: str, *arguments: Any, **keywords: Any) -> Any:
            level = arguments[3] if len(arguments) > 3 else keywords.get("level")
            if _is_deaf() or level or not isinstance(name, str) or name[:1] in ("", "."):
                return plain(name, *arguments, **keywords)
            caller = sys._getframe().f_back
            at_top = caller and caller.f_code.co_name == "<module>"
            importer = caller.f_globals.get("__name__") if caller and at_top else None
            with self._listener.imports(name, importer):
                return plain(name, *arguments, **keywords)

        return wrapped


def _text(path: Any) -> str:
    """Empty for what is no path, such as a file descriptor."""
    return os.fsdecode(path) if isinstance(path, str | bytes | os.PathLike) else ""


def _source_of(bytecode: str) -> str:
    """Python trusts bytecode whose source has the same size and second. We refuse it unless it is
    newer than the source's last change, and the import then compiles the source."""
    try:
        source = source_from_cache(bytecode)
        doubtful = Path(bytecode).stat().st_mtime_ns <= Path(source).stat().st_ctime_ns
    except (ValueError, OSError):
        return "" if "__pycache__" in bytecode else bytecode
    if doubtful and not library_of(source):
        raise FileNotFoundError(bytecode)
    return source


def _is_incidental() -> bool:
    """Whether the present call serves machinery or a library's import, and not the caller above."""
    frame: FrameType | None = sys._getframe(1)
    while frame:
        if frame.f_globals is not globals():
            if f"{frame.f_globals.get('__name__')}.".startswith(_MACHINERY):
                return True
            if not library_of(frame.f_code.co_filename):
                return False
            if frame.f_code.co_name == "<module>":
                return True
        frame = frame.f_back
    return False


def _is_resolving(frame: FrameType) -> bool:
    """Making a path absolute looks at every folder on the way; only its links matter."""
    callers = frame, frame.f_back or frame
    names = "realpath", "_joinrealpath", "resolve"
    return any(f.f_code.co_name in names and library_of(f.f_code.co_filename) for f in callers)
