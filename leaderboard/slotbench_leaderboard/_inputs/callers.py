"""What the stack tells of a call that a tap has heard: who made it, and what for."""

import sys
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from types import CodeType, FrameType

from slotbench_leaderboard._inputs.libraries import library_of

# These read caches, source lines and facts about the machine, none of which decides a slot. The
# reader of workbooks gives its child process bytes that were seen being read.
_MACHINERY = tuple(
    f"{name}."
    for name in """numba llvmlite inspect traceback warnings tempfile platform sysconfig gettext
    zipimport ctypes.util importlib.metadata importlib_metadata slotbench._base
    slotbench._files.formats.workbook""".split()
)
_OURSELVES = __name__, f"{__package__}.taps"
_GO_BETWEENS = "os", "collections.abc", "posixpath", "ntpath"
_TIMES = {"getmtime", "getctime", "st_mtime", "st_mtime_ns", "st_ctime", "st_ctime_ns"}


def is_incidental() -> bool:
    """Whether the call serves machinery or a library's import, and not the caller above."""
    for frame in _callers():
        if f"{_module(frame)}.".startswith(_MACHINERY):
            return True
        if _is_own(frame):
            return False
        if frame.f_code.co_name == "<module>":
            return True
    return False


def is_direct() -> bool:
    """Whether someone's own code asks, with no library between."""
    return next((_is_own(f) for f in _callers() if _module(f) not in _GO_BETWEENS), False)


def is_resolving() -> bool:
    """Making a path absolute looks at every folder on the way; only its links matter."""
    names = "realpath", "_joinrealpath", "resolve"
    return any(f.f_code.co_name in names and not _is_own(f) for f in islice(_callers(), 2))


def is_for_arrow() -> bool:
    """Whether pyarrow asks, and not on behalf of one of its writers."""
    names = [f.f_code.co_qualname for f in _callers() if _module(f).startswith("pyarrow.")]
    return bool(names) and not any("write" in name.lower() for name in names)


def asks_time() -> bool:
    """Whether `getmtime` asks, or the nearest own function speaks of when a file was changed."""
    for frame in _callers():
        if frame.f_code.co_name in _TIMES:
            return True
        if _is_own(frame):
            return _mentions_time(frame.f_code)
    return False


@lru_cache(1024)
def _mentions_time(code: CodeType) -> bool:
    inner = (each for each in code.co_consts if isinstance(each, CodeType))
    return not _TIMES.isdisjoint(code.co_names) or any(map(_mentions_time, inner))


def _callers() -> Iterator[FrameType]:
    """The nearest first."""
    frame: FrameType | None = sys._getframe()
    while frame:
        if _module(frame) not in _OURSELVES:
            yield frame
        frame = frame.f_back


def _module(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__"))


def _is_own(frame: FrameType) -> bool:
    return not library_of(frame.f_code.co_filename)
