"""A command's files: checked before the work, written together, and never over an input."""

import contextlib
import os
import shutil
import signal
import threading
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from slotbench._base.errors import InputError
from slotbench._base.reads import note_reads, recording_reads, unrecorded

if TYPE_CHECKING:
    import pandas as pd


class Outputs:
    """The files that a command will write, for a `with` block around all its work.

    Entering the block makes sure that each file can be written. None may be an input, by whatever
    name: a file that slotbench reads, here or in a `Worker`, or one given to `note_reads`.

    Parameters
    ----------
    paths
        The files to be written, as far as they are known.
    inputs
        Files and folders that the command will read. A clash with these is refused before any work.

    Raises
    ------
    InputError
        If a path is an input or a folder, or cannot be written. `check` and `write` raise it too.
    """

    def __init__(self, *paths: Path, inputs: Iterable[str | os.PathLike[str] | None] = ()) -> None:
        self._paths, self._inputs = paths, [each for each in inputs if each]
        self._read: set[str] = set()
        self._stack = contextlib.ExitStack()

    def __enter__(self) -> "Outputs":
        with contextlib.ExitStack() as stack:
            self._read = stack.enter_context(recording_reads(enclosing=True))
            note_reads(self._inputs)
            self.check()
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def check(self) -> None:
        """Check the paths again, which is worth doing once the inputs are loaded, before long work."""
        for path in self._paths:
            with _as_input_error(path):
                self._refuse(path)
                path.parent.mkdir(parents=True, exist_ok=True)
                (probe := _draft(path)).touch()
                probe.unlink()

    def reading_back(self) -> AbstractContextManager[None]:
        """Return a block in which reading an earlier output, such as a checkpoint, makes it no input."""
        return unrecorded()

    def write(self, files: Mapping[Path, "str | bytes | pd.DataFrame | None"]) -> None:
        """Write all of these files, or leave all as they were. It may be called more than once.

        Parameters
        ----------
        files
            The content for each path. Text is written as UTF-8. A DataFrame is written as xlsx or
            CSV, by the name, with its text kept from running as a formula. None removes a file.
        """
        contents = {path: _as_bytes(path, content) for path, content in files.items()}
        drafts = {path: _draft(path) for path, content in contents.items() if content is not None}
        with _signals_deferred(), contextlib.ExitStack() as cleanup:
            for path, content in contents.items():
                with _as_input_error(path):
                    self._refuse(path)
                    if content is not None:
                        cleanup.callback(_remove, drafts[path])
                        _write_and_sync(drafts[path], content)
            with contextlib.ExitStack() as undo:
                for path in contents:
                    with _as_input_error(path):
                        _swap(path, drafts.get(path), undo, cleanup)
                undo.pop_all()

    def _refuse(self, path: Path) -> None:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file to write.")
        if _is_among(path, self._inputs) or (
            _is_among(path, self._read) and not self._is_skipped_output(path)
        ):
            raise InputError(f"{path} is one of the inputs. Choose another name to write to.")
        if path.is_file():
            path.open("r+b").close()  # fails if it is write-protected
            path.replace(path)  # fails on Windows while another program has it open

    def _is_skipped_output(self, path: Path) -> bool:
        """Whether it is an earlier output in a folder of orders, opened only to be left out."""
        if not _is_among(path.parent, self._read):
            return False
        from slotbench._files.orders.order_file import written_by_slotbench

        return written_by_slotbench(path)


def _is_among(path: Path, others: Iterable[str | os.PathLike[str]]) -> bool:
    """Whether `path` is the same file as one of `others`, through any link."""
    if path.exists():
        status = path.stat()
        for other in list(others):
            with contextlib.suppress(OSError, ValueError):
                if os.path.samestat(status, Path(other).stat()):
                    return True
    return False


def _as_bytes(path: Path, content: "str | bytes | pd.DataFrame | None") -> bytes | None:
    if content is None or isinstance(content, bytes):
        return content
    if isinstance(content, str):
        return content.encode(errors="replace")
    from slotbench._files.writing.spreadsheet import table_file

    return table_file(content, path.suffix)


def _write_and_sync(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _swap(
    path: Path, draft: Path | None, undo: contextlib.ExitStack, cleanup: contextlib.ExitStack
) -> None:
    """Put `draft` in the place of `path`, and add the step that reverses this to `undo`."""
    backup = _draft(path) if os.path.lexists(path) else None
    if backup:  # no hard link, since Windows cannot remove one to a file that is open
        cleanup.callback(_remove, backup)
        shutil.copy2(path, backup, follow_symlinks=False)
    if draft:
        draft.replace(path)
    else:
        path.unlink(missing_ok=True)
    undo.callback(partial(backup.replace, path) if backup else partial(_remove, path))


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()


def _draft(path: Path) -> Path:
    return path.with_name(f".{uuid.uuid4().hex[:12]}.draft")


@contextlib.contextmanager
def _signals_deferred() -> Iterator[None]:
    """Delay Ctrl-C and other requests to stop until the block has ended."""
    arrived: list[int] = []
    names = "SIGINT", "SIGTERM", "SIGHUP"
    try:
        with contextlib.ExitStack() as stack:
            for name in names if threading.current_thread() is threading.main_thread() else ():
                if (number := getattr(signal, name, None)) and signal.getsignal(number) is not None:
                    before = signal.signal(number, lambda number, _: arrived.append(number))
                    stack.callback(signal.signal, number, before)
            yield
    finally:
        for number in arrived:
            signal.raise_signal(number)


@contextlib.contextmanager
def _as_input_error(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if isinstance(error, PermissionError) and os.path.lexists(path):
            raise InputError(
                f"Cannot write {path}: another program has it open, or it is write-protected. "
                "Close it there, or choose another name."
            ) from error
        in_the_way = isinstance(error, FileExistsError | NotADirectoryError)
        cause = (
            "a file stands where its folder should be" if in_the_way else error.strerror or error
        )
        raise InputError(f"Cannot write {path}: {cause}. Choose another place.") from error
