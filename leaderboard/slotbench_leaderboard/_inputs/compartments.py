"""In a worker: what each policy and each scenario has read.

A worker serves many runs, and a module that it has imported, or a file that such a module has
cached, is not opened again. So each policy and each scenario works in a compartment, with its own
copy of every module that is not an installed library, and keeps all that it ever read there.
"""

import contextlib
import linecache
import os
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from types import ModuleType

import cloudpickle

from slotbench.shell import Worker
from slotbench_leaderboard._inputs.libraries import STANDARD, library_of
from slotbench_leaderboard._inputs.stamps import (
    CHANGED,
    Input,
    Inputs,
    Kind,
    Stamps,
    is_plugin_file,
    merged,
    place_of,
)
from slotbench_leaderboard._inputs.taps import Taps, deaf

_NO_FILES = "/proc/", "/sys/", "/dev/"
_IN_MEMORY = "/dev/shm/"  # files all the same


@dataclass(eq=False)
class Compartment:
    path: list[str]  # its `sys.path`
    inputs: Inputs = field(default_factory=dict)
    modules: dict[str, ModuleType] = field(default_factory=dict)  # while they are put away
    imported: set[str] = field(default_factory=set)  # top-level names, loaded before or not
    plugins: list[str] = field(default_factory=list)  # the modules of plugin files, latest first
    homes: dict[str, Path] = field(default_factory=dict)  # the folder of each top-level module
    covered: set[str] = field(default_factory=set)  # files that are its modules, or its own work
    scratch: list[str] = field(default_factory=list)  # temporary folders
    asked_working_folder: bool = False


class Compartments:
    """Made once in a worker, before any plugin is imported. What is loaded by then is shared."""

    def __init__(self, ahead: Iterable[str] = ()) -> None:
        self.stamps = Stamps(ahead := list(ahead))
        sys.path[:0] = ahead
        self.shared = {_top(name) for name in sys.modules}
        self._by_owner: dict[str, Compartment] = {}
        self._common = self._open = Compartment(list(sys.path))
        self._fresh: Inputs = {}  # noted since the open compartment was entered
        self._needs: dict[str, set[str]] = defaultdict(set)  # what each library imports
        self._native: dict[str, set[Compartment]] = {}  # users of code that cannot load twice
        self._libraries: dict[str, str | None] = {}
        for name, module in list(sys.modules.items()):
            # The rest is the interpreter's own start-up, such as the hooks of .pth files.
            if _file(module) and not name.startswith("_") and not name.endswith("customize"):
                self.searches(name, for_library=True)
        Taps(self)

    @contextlib.contextmanager
    def enter(self, owner: str) -> Iterator[Compartment]:
        if owner not in self._by_owner:
            self._by_owner[owner] = Compartment(list(self._common.path))
        own = self._open = self._by_owner[owner]
        before, self._fresh = set(sys.modules), {}
        sys.modules.update(own.modules)
        sys.path[:] = own.path
        # Classes that came by value would otherwise be shared, with whatever they have cached.
        getattr(cloudpickle.cloudpickle, "_DYNAMIC_CLASS_TRACKER_BY_ID", {}).clear()
        for name, entry in list(linecache.cache.items()):
            if len(entry) > 1 and entry[1] is not None:  # the lines of a real file
                del linecache.cache[name]
        try:
            yield own
        finally:
            with deaf():
                own.path, sys.path[:] = list(sys.path), self._common.path
                self._put_away(own, set(sys.modules) - before)
                for each, stamp in self._fresh.items():
                    if self.stamps.of(each) != stamp:
                        own.inputs[each] = CHANGED
                self._open = self._common

    def inputs(self, own: Compartment) -> Inputs:
        """All that the work in a compartment can have depended on so far."""
        used = [*own.imported | self._common.imported]
        for name in used:  # grows as it is read
            used += self._needs[name] - set(used)
        sharers = {own}
        for name in self._native.keys() & used:
            self._native[name].add(own)
            sharers |= self._native[name]
        with deaf():
            versions = {Input("module", name): self._library(name) for name in used}
            general = {each: v for each, v in versions.items() if v and v != STANDARD}
            general[Input("Python")] = self.stamps.of(Input("Python"))
            if any(map(_depends_on_working_folder, sharers)):
                general[Input("working folder")] = str(self.stamps.working_folder)
        return merged(general, self._common.inputs, *(each.inputs for each in sharers))

    def reads(self, kind: Kind, path: str) -> None:
        if each := self._input(kind, path):
            stamp = self._note(each, self._open)
            if stamp == "a file" and Path(path).is_file():  # which native code may open next
                self._note(each._replace(kind="named"), self._open)

    def depends_on(self, each: Input) -> None:
        if self._open is not self._common:
            self._note(each, self._open)

    def writes(self, path: str, *, anew: bool, appending: bool = False) -> None:
        if each := self._input("written", path):
            self._open.inputs[each] = ""
            if appending:
                self._open.inputs[each._replace(kind="appended")] = ""
            if anew and not Path(path).is_dir():
                self._open.covered.add(_absolute(path))

    def makes_scratch_folder(self, path: str) -> None:
        self._open.scratch.append(_absolute(path) + os.sep)

    def asks_working_folder(self) -> None:
        self._open.asked_working_folder = True

    def searches(self, module: str, *, for_library: bool) -> None:
        top = _top(module)
        own = self._common if top in self.shared else self._open
        if self._library(top):
            own.imported.add(top)
            return
        plugins = " ".join(own.plugins)
        spec = self.stamps.find(module, plugins)
        if spec or not for_library:
            self._note(Input("module", module, plugins), own)
        if spec and spec.has_location:
            own.covered.add(spec.origin or "")
        if spec and module == top and own is not self._common:
            own.homes[top] = Path(place_of(spec)).parent
            if is_plugin_file(spec) and top not in own.plugins:
                own.plugins.insert(0, top)

    @contextlib.contextmanager
    def imports(self, module: str, importer: str | None) -> Iterator[None]:
        """Loading a library is no more a run's fault than compiling is, so its time limit waits."""
        top = _top(module)
        with deaf():
            if importer and (_top(importer) in self.shared or self._library(_top(importer))):
                self._needs[_top(importer)].add(top)
            self._open.imported.add(top)
            loading = module not in sys.modules and (top in self.shared or self._library(top))
        if loading:
            Worker.pause_timeout(True)
        try:
            yield
        finally:
            if loading:
                Worker.pause_timeout(False)

    def _library(self, top: str) -> str | None:
        if top not in self._libraries:
            spec = self.stamps.find(top)
            if spec and spec.origin in ("built-in", "frozen"):
                self._libraries[top] = STANDARD
            else:
                sound = spec and not is_plugin_file(spec)
                self._libraries[top] = library_of(place_of(spec)) if spec and sound else None
        return self._libraries[top]

    def _note(self, each: Input, own: Compartment) -> str:
        if own is self._open and each in self._fresh:
            return self._fresh[each]
        stamp = self.stamps.of(each)
        if own is self._open:
            self._fresh[each] = stamp
        if own.inputs.setdefault(each, stamp) != stamp:
            own.inputs[each] = CHANGED
        return stamp

    def _input(self, kind: Kind, path: str) -> Input | None:
        """A path under the name by which it can be found again, unless it is no input."""
        own, absolute = self._open, _absolute(path)
        if (
            own is self._common
            or absolute in own.covered
            or absolute in self._common.covered
            or (f"{absolute}{os.sep}".startswith(_NO_FILES) and not absolute.startswith(_IN_MEMORY))
            or f"{absolute}{os.sep}".startswith(tuple(own.scratch))
            or "__pycache__" in absolute
            or library_of(absolute)
        ):
            return None
        if not Path(path).is_absolute() and Path.cwd() == self.stamps.working_folder:
            return Input(kind, str(Path(path)))
        own.asked_working_folder |= not Path(path).is_absolute()
        whole = Path.cwd() / path
        bases = [
            name for name in (*own.plugins, *own.homes) if whole.is_relative_to(own.homes[name])
        ]
        if not bases:
            return Input(kind, str(whole))
        base = max(bases, key=lambda name: len(own.homes[name].parts))
        return Input(kind, str(whole.relative_to(own.homes[base])), base)

    def _put_away(self, own: Compartment, names: set[str]) -> None:
        """Take the compartment's modules out of `sys.modules`."""
        mine = {
            top
            for top in set(map(_top, names)) - self.shared - self._native.keys()
            if top in own.homes or _is_editable(_file(sys.modules.get(top)))
        }
        for name in names:
            if _top(name) in mine and _file(sys.modules[name]).endswith(tuple(EXTENSION_SUFFIXES)):
                self._native[_top(name)] = {own}
        mine -= self._native.keys()
        own.modules = {name: sys.modules.pop(name) for name in names if _top(name) in mine}


def _depends_on_working_folder(own: Compartment) -> bool:
    """An absolute path may have been made from a relative one."""
    return own.asked_working_folder and any(
        each.kind in ("file", "named", "time", "presence", "link", "listing")
        and (each.base or Path(each.name).is_absolute())
        for each in own.inputs
    )


def _absolute(path: str) -> str:
    return os.path.abspath(path)  # noqa: PTH100 (links stay as they are)


def _top(module: str) -> str:
    return module.partition(".")[0]


def _file(module: object) -> str:
    file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
    return file if isinstance(file, str) else ""


def _is_editable(file: str) -> bool:
    return Path(file).is_absolute() and not library_of(file)
