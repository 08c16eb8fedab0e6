"""The helper modules and data files that go with plugin files to another machine."""

import contextlib
import hashlib
from collections.abc import Iterable, Iterator, Mapping
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.metadata import entry_points
from pathlib import Path

from slotbench_leaderboard._inputs.libraries import library_of
from slotbench_leaderboard._inputs.stamps import Input, is_plugin_file, place_of
from slotbench_leaderboard._inputs.taps import deaf
from slotbench_leaderboard._running.episode import compartments

Luggage = dict[str, bytes]  # by path in the folder that it is unpacked to

_MOST_BYTES = 100 << 20  # of one file
_SEARCH_PATH = "path"  # the folder for modules that are not beside a plugin file


def pack(inputs: Iterable[Input], plugin_files: list[str]) -> Luggage:
    """In a worker on the command's machine: the files for those of the inputs that may travel.

    Libraries and installed plugins may not: each machine has its own.
    """
    folders, luggage = {Path(file).parent for file in plugin_files}, {}
    compartments()
    with deaf():
        installed = {point.module.partition(".")[0] for point in entry_points(group="slotbench")}
        for each in inputs:
            for home, file in _files(each, installed):
                with contextlib.suppress(OSError):
                    inner = file.relative_to(home)
                    if (
                        file.is_file()
                        and file.stat().st_size <= _MOST_BYTES
                        and ".." not in inner.parts
                    ):
                        folder = _folder_for(home) if home in folders else _SEARCH_PATH
                        luggage[f"{folder}/{inner.as_posix()}"] = file.read_bytes()
    return luggage


def unpack(
    luggage: Luggage, sources: Mapping[str, bytes], folder: Path
) -> tuple[dict[str, bytes], str]:
    """Write the files. Returns the plugin files where they now are, and the folder of modules."""
    for name, content in luggage.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    moved = {}
    for filename, source in sources.items():
        file = Path(filename)
        if (home := folder / _folder_for(file.parent)).is_dir():
            (file := home / file.name).write_bytes(source)
        moved[str(file)] = source
    return moved, str(folder / _SEARCH_PATH)


def _files(each: Input, installed: set[str]) -> Iterator[tuple[Path, Path]]:
    """The module that an input is or lies beside, and then the input; each with the module's home."""
    stamps, is_module = compartments().stamps, each.kind == "module"
    top = each.name.partition(".")[0] if is_module else each.base
    if not top or top in installed or top in compartments().shared:
        return
    if not (spec := stamps.find(top, each.base if is_module else "")):
        return
    place = Path(place_of(spec))
    if not is_plugin_file(spec):
        if library_of(str(place)) or place.name.endswith(tuple(EXTENSION_SUFFIXES)):
            return
        yield from ((place.parent, file) for file in (place, *place.rglob("*.py")))
    if not is_module:
        path = place.parent / each.name
        within = {"listing": "*", "named": "**/*"}.get(each.kind)
        yield from ((place.parent, f) for f in (path, *(path.glob(within) if within else ())))


def _folder_for(home: Path) -> str:
    return hashlib.sha256(bytes(home)).hexdigest()[:12]
