"""Inputs, named so that another process or machine can find its own, and their present state."""

import hashlib
import os
import stat
import sys
import time
from collections.abc import Iterable
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import Literal, NamedTuple

from slotbench_leaderboard._inputs.libraries import library_of

Kind = Literal[
    "file",  # that was opened, by its content
    "named",  # a file or a whole folder that native code may have read, by its content
    "time",  # when a file was last changed
    "presence",  # whether a path is a file, a folder or nothing
    "link",  # where a symbolic link leads
    "listing",  # the names in a folder
    "module",  # a library by its version, or other code by its content
    "variable",  # of the environment, by a digest, as it may be a secret
    "child",  # a process, whose reads cannot be seen
    "working folder",
    "Python",
    "written",  # the last two are no inputs, but qualify the others
    "appended",
]
MISSING = "missing"
CHANGED = "changed"  # while it was in use, so no later state is the same
_SETTLED_NS = 2 * 10**9  # after this, another edit cannot have the same time of change


class Input(NamedTuple):
    """A path is as the run gave it, or is taken from the folder that holds the module `base`.

    For a module, `base` has the plugin files whose neighbours it may be.
    """

    kind: Kind
    name: str = ""
    base: str = ""


Inputs = dict[Input, str]  # each with its stamp


def merged(*parts: Inputs) -> Inputs:
    together: Inputs = {}
    for part in parts:
        for each, stamp in part.items():
            together[each] = stamp if together.get(each, stamp) == stamp else CHANGED
    return together


def was_written(each: Input, inputs: Inputs) -> bool:
    return each.kind not in ("module", "variable") and each._replace(kind="written") in inputs


def without_outputs(inputs: Inputs) -> Inputs:
    """A run's own log is no input, though the run names it or looks whether it exists."""
    return {
        each: stamp
        for each, stamp in inputs.items()
        if each.kind not in ("written", "appended")
        and not (each.kind in ("named", "time") and was_written(each, inputs))
        and not (each.kind == "presence" and each._replace(kind="appended") in inputs)
    }


def is_plugin_file(spec: ModuleSpec) -> bool:
    """Such a module is named after its content, and need not be on this machine's disk."""
    return not spec.has_location and Path(spec.origin or "").is_absolute()


def place_of(spec: ModuleSpec) -> str:
    """A package's folder, or a module's file."""
    return next(iter(spec.submodule_search_locations or ()), spec.origin or "")


class Stamps:
    """The state of inputs in this worker process, whose search path begins with `ahead`."""

    def __init__(self, ahead: Iterable[str] = ()) -> None:
        given = os.environ.get("PYTHONPATH", "").split(os.pathsep)
        self._installed = [*ahead, *(folder for folder in sys.path if folder in given)]
        self._neighbours = [folder for folder in sys.path if folder not in given]
        self._finders = list(sys.meta_path)
        self._digests: dict[tuple[int, ...], str] = {}
        self._variables = dict(os.environ)
        self.working_folder = Path.cwd()

    def of(self, each: Input) -> str:
        try:
            match each.kind:
                case "module":
                    return self._of_module(self.find(each.name, each.base))
                case "Python":
                    return "{} {}.{}".format(sys.implementation.name, *sys.version_info)
                case "working folder":
                    return str(self.working_folder)
                case "variable":
                    value = self._variables.get(each.name)
                    return MISSING if value is None else _digest(value)
                case "child":
                    return CHANGED
                case "time":
                    status = self.path(each).stat()
                    return f"{status.st_mtime_ns}/{status.st_ctime_ns}"
                case "named":
                    return self._of_named(self.path(each))
                case "link":
                    return str(self.path(each).readlink())
                case "listing":
                    names = sorted(
                        {entry.name for entry in self.path(each).iterdir()} - {"__pycache__"}
                    )
                    return _digest(names)
                case "presence":
                    return "a folder" if stat.S_ISDIR(self.path(each).stat().st_mode) else "a file"
            return self._of_file(self.path(each))
        except (OSError, ValueError):
            return MISSING

    def path(self, each: Input) -> Path:
        return (self.home(each.base) if each.base else self.working_folder) / each.name

    def home(self, module: str) -> Path:
        """The folder that holds a top-level module."""
        if spec := self.find(module):
            return Path(place_of(spec)).parent
        raise FileNotFoundError(module)

    def find(self, name: str, plugins: str = "") -> ModuleSpec | None:
        """The module that an import would load, after those plugin files. Nothing is imported."""
        top, *inner = name.split(".")
        nearest = [str(Path(s.origin or "").parent) for s in map(self.find, plugins.split()) if s]
        path = [*self._installed, *nearest, *self._neighbours]
        specs = (f.find_spec(top, path if f is PathFinder else None) for f in self._finders)
        spec = next(filter(None, specs), None)
        for part in inner:
            folders = list(spec.submodule_search_locations or ()) if spec else []
            spec = PathFinder.find_spec(part, folders)
        if spec and spec.origin is None and spec.submodule_search_locations is not None:
            # A namespace package would search `sys.path` again, in place of ours.
            spec.submodule_search_locations = list(spec.submodule_search_locations)
        return spec

    def _of_module(self, spec: ModuleSpec | None) -> str:
        if spec is None:
            return MISSING
        if not is_plugin_file(spec) and (library := library_of(place_of(spec))):
            return library
        if not spec.has_location:
            return "present"
        return self._of_file(Path(getattr(spec.loader, "archive", None) or spec.origin or ""))

    def _of_named(self, path: Path) -> str:
        if path.is_dir():
            files = sorted(file for file in path.rglob("*") if file.is_file())
            return _digest([(str(file.relative_to(path)), self._of_file(file)) for file in files])
        log = Path(f"{path}-wal")  # where SQLite keeps the latest changes
        pending = self._of_file(log) if log.is_file() and log.stat().st_size else ""
        return self._of_file(path) + pending

    def _of_file(self, path: Path) -> str:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            return "a folder"
        if not stat.S_ISREG(status.st_mode):  # a pipe, which reading would drain
            return CHANGED
        key = status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
        if key in self._digests:
            return self._digests[key]
        settled = time.time_ns() - max(key[-2:]) > _SETTLED_NS
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()[:24]
        if settled:
            self._digests[key] = digest
        return digest


def _digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:24]
