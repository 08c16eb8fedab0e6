"""Writing files so that nothing is lost: whole or not at all, and never over an input."""

import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from slotbench._base.errors import InputError


def check_output(path: Path, inputs: Iterable[str | os.PathLike[str] | None] = ()) -> None:
    """Before the work starts, make sure that `path` can be written and is none of `inputs`."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file to write.")
        for source in inputs:
            if source and path.exists() and _is_within(path, Path(source)):
                raise InputError(f"{path} is one of the inputs. Choose another name to write to.")
        path.parent.mkdir(parents=True, exist_ok=True)
        probe = _draft(path)
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise _unwritable(path, error) from error


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a draft to write, which becomes `path` if the block ends well."""
    draft = _draft(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise _unwritable(path, error) from error


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def _is_within(path: Path, source: Path) -> bool:
    return source.exists() and any(map(source.samefile, (path, *path.resolve().parents)))


def _draft(path: Path) -> Path:
    return path.with_name(f".{uuid.uuid4().hex[:12]}.draft{path.suffix}")


def _unwritable(path: Path, error: OSError) -> InputError:
    in_the_way = isinstance(error, FileExistsError | NotADirectoryError)
    cause = "a file stands where its folder should be" if in_the_way else error.strerror or error
    return InputError(f"Cannot write {path}: {cause}. Choose another place.")
