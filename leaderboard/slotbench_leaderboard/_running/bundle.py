"""The file bundle: the folders of the user's code, as they are sent to Dask workers."""

import logging
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from slotbench_leaderboard._running.store import FILE_NAME

_MOST_BYTES, _MOST_FILES = 100 << 20, 10_000  # of one folder
_NOT_SENT = "pyvenv.cfg", "conda-meta", FILE_NAME  # a subfolder that holds one of these is skipped


@dataclass(frozen=True)
class Bundle:
    """The content of some folders. Paths on the command's machine are kept as POSIX text."""

    folders: dict[str, dict[str, bytes]]  # for each folder, its files by their relative paths

    @staticmethod
    def pack(folders: Iterable[Path]) -> "Bundle":
        """Read the folders, without hidden files, virtual environments and results."""
        listed = set(folders)
        outermost = sorted(each for each in listed if listed.isdisjoint(each.parents))
        return Bundle({folder.as_posix(): _read(folder) for folder in outermost})

    def unpack(self, target: Path) -> None:
        """Write the files below `target`."""
        for folder, files in self.folders.items():
            for name, content in files.items():
                path = Path(str(self.copy_of(f"{folder}/{name}", target)))
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content)

    def content_of(self, original: Path) -> bytes | None:
        """Return a file's content as it was packed; None if it is not in the bundle."""
        for folder, files in self.folders.items():
            if original.is_relative_to(folder):
                return files.get(original.relative_to(folder).as_posix())
        return None

    def copy_of(self, original: str, target: Path) -> str | None:
        """Return where a path is once unpacked below `target`; None if it is in none of the folders."""
        for number, folder in enumerate(self.folders):
            if Path(original).is_relative_to(folder):
                return str(target / str(number) / Path(original).relative_to(folder))
        return None


def import_folder(file: str) -> Path:
    """Return the folder from which a file is imported: its own, or the one above its package."""
    return next(up for up in Path(file).parents if not (up / "__init__.py").is_file())


def _read(folder: Path) -> dict[str, bytes]:
    """Read Python files first, and then the others from the smallest, up to the limits."""
    sizes = {file: file.stat().st_size for file in _walk(folder)}
    files, room, left_out = dict[str, bytes](), _MOST_BYTES, []
    for file in sorted(sizes, key=lambda file: (file.suffix != ".py", sizes[file])):
        if sizes[file] <= room and len(files) < _MOST_FILES:
            files[file.relative_to(folder).as_posix()] = file.read_bytes()
            room -= sizes[file]
        else:
            left_out.append(file)
    if left_out:
        logging.getLogger("slotbench").warning(
            "%s has more than the 100 MB or 10,000 files that are sent to Dask workers. %d files are "
            "left out, such as %s. Give the plugin a folder of its own.",
            folder,
            len(left_out),
            left_out[-1].name,
        )
    return files


def _walk(folder: Path) -> Iterator[Path]:
    for parent, folders, files in os.walk(folder):
        folders[:] = [
            name
            for name in folders
            if not name.startswith((".", "__pycache__"))
            and not any(os.path.exists(Path(parent, name, mark)) for mark in _NOT_SENT)  # noqa: PTH110
        ]
        paths = (Path(parent, name) for name in files if not name.startswith("."))
        yield from (path for path in paths if os.access(path, os.R_OK) and path.is_file())
