"""Listening to all that Python code in this process does with files, imports and its environment.

Audit events tell of opening, listing and most child processes. There is none for looking whether a
file exists, reading a variable or importing what is loaded already, so those functions are wrapped.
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
from typing import Any, Protocol
from urllib.parse import unquote, urlsplit

from slotbench_leaderboard._inputs.callers import (
    asks_time,
    is_direct,
    is_for_arrow,
    is_incidental,
    is_resolving,
)
from slotbench_leaderboard._inputs.libraries import library_of
from slotbench_leaderboard._inputs.stamps import Input, Kind

_CHILD_EVENTS = {*"subprocess.Popen os.system os.posix_spawn os.spawn os.fork os.forkpty".split()}
_EVENTS = {
    *"open os.listdir os.scandir os.rename tempfile.mkdtemp sqlite3.connect ctypes.dlopen".split(),
    *_CHILD_EVENTS,
}
_thread = threading.local()


class Listener(Protocol):
    def reads(self, kind: Kind, path: str) -> None: ...

    def depends_on(self, each: Input) -> None:
        """For what is no path."""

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
        for name in ("stat", "lstat", "access"):
            _tap(os, name, self._on_look)
        _tap(os, "readlink", lambda path, *_: self._reads("link", _text(path)))
        _tap(os, "getcwd", self._on_getcwd)
        _tap(os.path, "expanduser", self._on_expanduser)
        _tap(type(os.environ), "__getitem__", self._on_variable)
        if spawner := sys.modules.get("_posixsubprocess"):  # multiprocessing calls it unaudited
            _tap(spawner, "fork_exec", self._on_child)
        builtins.__import__ = self._importing(builtins.__import__)
        importlib.import_module = self._importing(importlib.import_module)

    def find_spec(self, name: str, *_: object, **__: object) -> None:
        if not _is_deaf():
            with deaf():
                self._listener.searches(name, for_library=is_incidental())

    def _on_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event not in _EVENTS or _is_deaf():
            return
        with deaf():
            path = _text(arguments[0]) if arguments else ""
            if event == "open":
                self._on_open(path, arguments[2])
            elif event in _CHILD_EVENTS:
                self._on_child(arguments[1] if event == "subprocess.Popen" else ())
            elif event == "os.rename":
                self._listener.writes(_text(arguments[1]), anew=False)
            elif event == "tempfile.mkdtemp":
                self._listener.makes_scratch_folder(path)
            elif event in ("os.listdir", "os.scandir"):
                by_import = sys._getframe(1).f_code.co_filename.startswith("<frozen importlib")
                if not by_import and not isinstance(arguments[0], int):
                    self._on_listing(path or ".")
            else:
                self._on_named(unquote(urlsplit(path).path) if path.startswith("file:") else path)

    def _on_open(self, path: str, flags: int) -> None:
        if not path:
            return
        anew = bool(flags & (os.O_TRUNC | os.O_EXCL))
        if not anew and not flags & os.O_WRONLY:
            self._reads("file", _source_of(path) if path.endswith(".pyc") else path)
        if flags & (os.O_WRONLY | os.O_RDWR):
            self._listener.writes(path, anew=anew, appending=bool(flags & os.O_APPEND))

    def _on_listing(self, folder: str) -> None:
        self._reads("listing", folder)
        with contextlib.suppress(OSError):
            for entry in (
                Path(folder).iterdir() if asks_time() else ()
            ):  # `DirEntry.stat` is unheard
                self._reads("time", str(entry))

    def _on_look(self, path: object, *_: object) -> None:
        if not is_resolving():
            self._reads("presence", _text(path))
            if asks_time():
                self._reads("time", _text(path))

    def _on_named(self, word: str) -> None:
        if os.path.isfile(word):  # noqa: PTH113 (it takes any text)
            self._reads("named", word)

    def _on_expanduser(self, path: object) -> None:
        """The last that Python sees of a path that pyarrow is about to open."""
        if is_for_arrow():
            self._reads("named", os.path.expanduser(_text(path)))  # noqa: PTH111

    def _on_getcwd(self, _: object) -> None:
        if not is_incidental():
            self._listener.asks_working_folder()

    def _on_variable(self, _: object, name: str | bytes) -> None:
        if is_direct() and not is_incidental():
            self._listener.depends_on(Input("variable", _text(name)))

    def _on_child(self, words: object, *_: object) -> None:
        if not is_incidental():
            self._listener.depends_on(Input("child"))
            for word in words if isinstance(words, list | tuple) else ():
                self._on_named(_text(word))  # so that a cluster is held to these at least

    def _reads(self, kind: Kind, path: str) -> None:
        if path and not is_incidental():
            self._listener.reads(kind, path)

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


def _tap(owner: object, name: str, hear: Callable[..., None]) -> None:
    """Have `hear` called before a function, with its positional arguments or else its `path`."""
    plain = getattr(owner, name)

    @functools.wraps(plain)
    def wrapped(*arguments: Any, **keywords: Any) -> Any:
        if not _is_deaf() and keywords.get("dir_fd") is None:
            with deaf():
                hear(*arguments or [keywords.get("path")])
        return plain(*arguments, **keywords)

    setattr(owner, name, wrapped)
    for able in (os.supports_fd, os.supports_dir_fd, os.supports_follow_symlinks):
        able.update([wrapped] * (plain in able))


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
