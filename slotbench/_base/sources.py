"""Importing a plugin file from its text, so that it is the same module in any process."""

import hashlib
import sys
from collections.abc import Mapping
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType


class _Beside(str):
    """An entry that we put at the end of `sys.path`: the folder of a plugin file."""


class _Sources:
    """Finds and loads plugin files, as modules named after their content."""

    def __init__(self) -> None:
        self.by_name: dict[str, tuple[str, bytes]] = {}

    def add(self, filename: str, source: bytes) -> str:
        name = f"slotbench_plugin_{hashlib.sha256(source).hexdigest()[:16]}"
        self.by_name[name] = filename, source
        return name

    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        if name not in self.by_name:
            return None
        return ModuleSpec(name, self, origin=self.by_name[name][0])  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """An ordinary module will do."""

    def exec_module(self, module: ModuleType) -> None:
        module.__file__, source = self.by_name[module.__name__]
        _prefer_neighbours(str(Path(module.__file__).parent))
        # Not through the bytecode cache, which misses an edit made within the same second.
        exec(compile(source, module.__file__, "exec"), module.__dict__)


_sources = _Sources()


def import_source(filename: str, source: bytes) -> ModuleType:
    """Run a plugin file, unless this process has already."""
    name = _sources.add(filename, source)
    if getattr(sys.modules.get(name), "__file__", None) != filename:
        module = sys.modules[name] = module_from_spec(ModuleSpec(name, _sources))  # type: ignore[arg-type]
        try:
            _sources.exec_module(module)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def offer_sources(sources: Mapping[str, bytes]) -> None:
    """In a worker: let a registry's `sources` be imported, each when something first needs it."""
    if _sources not in sys.meta_path:
        sys.meta_path.append(_sources)
    for filename, source in reversed(list(sources.items())):
        _sources.add(filename, source)
    for folder in (str(Path(filename).parent) for filename in sources):
        if folder not in sys.path:
            sys.path.append(_Beside(folder))


def search_path() -> list[str]:
    """`sys.path` as it would be without plugin files."""
    return [str(Path(folder).absolute()) for folder in sys.path if type(folder) is not _Beside]


def _prefer_neighbours(folder: str) -> None:
    """A file's neighbours come after what is installed, but before other plugin files' neighbours."""
    installed = [each for each in sys.path if type(each) is not _Beside]
    if folder in installed:
        return
    others = [each for each in sys.path if type(each) is _Beside and each != folder]
    sys.path[:] = [*installed, _Beside(folder), *others]
    for name, module in list(sys.modules.items()) if others else ():
        if "." not in name and _home(module) in others and PathFinder.find_spec(name, [folder]):
            for loaded in [each for each in sys.modules if each.partition(".")[0] == name]:
                del sys.modules[loaded]


def _home(module: object) -> str | None:
    """The folder on `sys.path` in which a top-level module or package was found."""
    about = getattr(module, "__dict__", {})
    place = next(iter(about.get("__path__") or ()), None) or about.get("__file__")
    return str(Path(place).parent) if isinstance(place, str) else None
