"""The record of a command's input files, which no output may overwrite.

Each reader reports the files that it opens with `note_reads`, and `Outputs` checks against them.
"""

import contextlib
import os
import threading
from collections.abc import Iterable, Iterator

_recordings: dict[object, set[str]] = {}  # those under way, in any thread
_thread = threading.local()


@contextlib.contextmanager
def recording_reads(enclosing: bool = False) -> Iterator[set[str]]:
    """Yield a set that gains the absolute path of each file given to `note_reads` within the block.

    With `enclosing`, it starts with the paths of the blocks that are under way.
    """
    earlier = list(_recordings.values()) if enclosing else []
    paths, token = set[str]().union(*earlier), object()
    _recordings[token] = paths
    try:
        yield paths
    finally:
        del _recordings[token]


@contextlib.contextmanager
def unrecorded() -> Iterator[None]:
    """Do not count what this thread reads within the block, such as an earlier output."""
    before, _thread.unrecorded = getattr(_thread, "unrecorded", False), True
    try:
        yield
    finally:
        _thread.unrecorded = before


def note_reads(paths: Iterable[str | os.PathLike[str]]) -> None:
    """Declare files as inputs of the present command, so that no `Outputs` overwrites them.

    slotbench declares the files that it reads itself, and any file that a parameter in
    `name[key=value]` names. A plugin calls this for other files that it opens, such as a policy's
    weights, of which `slotbench run` then records a hash. It also works inside a `Worker`. A relative
    path counts from the present working folder.
    """
    if not getattr(_thread, "unrecorded", False):
        absolute = [os.path.abspath(path) for path in paths]  # noqa: PTH100
        for each in list(_recordings.values()):
            each.update(absolute)
