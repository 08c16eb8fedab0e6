"""Which files of the user's folders are sent to Dask workers."""

import logging
import os
from collections.abc import Iterator
from pathlib import Path

from slotbench_leaderboard._running.store import FILE_NAME

_MOST_BYTES, _MOST_FILES = 100 << 20, 10_000  # of one folder
_NOT_SENT = "pyvenv.cfg", "conda-meta", FILE_NAME  # a subfolder that holds one of these is skipped


def files_to_send(folder: Path) -> Iterator[Path]:
    """Yield the Python files first, and then the others from the smallest, up to the limits."""
    sizes, total = {file: file.stat().st_size for file in _walk(folder)}, 0
    for count, file in enumerate(
        sorted(sizes, key=lambda file: (file.suffix != ".py", sizes[file]))
    ):
        total += sizes[file]
        if total > _MOST_BYTES or count == _MOST_FILES:
            logging.getLogger("slotbench").warning(
                f"{folder} has more than the 100 MB or 10,000 files that are sent to Dask workers. "
                f"{len(sizes) - count} files are left out, such as {file.name}. Give the plugin a "
                "folder of its own."
            )
            return
        yield file


def _walk(folder: Path) -> Iterator[Path]:
    """Yield the readable files, without hidden ones, virtual environments and results."""
    for parent, folders, files in os.walk(folder):
        folders[:] = [
            name
            for name in folders
            if not name.startswith((".", "__pycache__"))
            and not any(os.path.exists(Path(parent, name, mark)) for mark in _NOT_SENT)  # noqa: PTH110
        ]
        paths = (Path(parent, name) for name in files if not name.startswith("."))
        yield from (path for path in paths if os.access(path, os.R_OK) and path.is_file())
