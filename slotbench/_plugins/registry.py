"""Loading plugins one by one, so that a broken one is named and the others keep working."""

import contextlib
import logging
import os
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any, Literal

import pluggy

from slotbench._base.errors import InputError, unknown
from slotbench._base.sources import import_source
from slotbench._plugins import hooks
from slotbench._plugins.spec import call, parse_spec

Kind = Literal["policy", "scenario", "router", "command"]
_HOOKS: dict[Kind, str] = {
    "policy": "slotbench_policies",
    "scenario": "slotbench_scenarios",
    "router": "slotbench_routers",
    "command": "slotbench_commands",
}
_log = logging.getLogger("slotbench")


@dataclass(frozen=True)
class Entry:
    """One registered name."""

    name: str
    factory: Any
    plugin: str  # the entry point's name, or the file as the user gave it


class Registry:
    """The installed plugins, and those in `files`. The first to claim a name keeps it."""

    def __init__(self, files: Iterable[str | os.PathLike[str]] = ()) -> None:
        self.files = tuple({Path(file).resolve(): Path(file) for file in files}.values())
        self.problems: list[str] = []  # each has been logged as a warning
        self.sources: dict[str, bytes] = {}  # of the files that could be imported
        self._manager = pluggy.PluginManager(hooks.PROJECT)
        self._manager.add_hookspecs(hooks)
        self._entries: dict[Kind, dict[str, Entry]] = {}
        for file in self.files:
            if not file.is_file():
                raise InputError(f"There is no plugin file {file}. Give the path of a .py file.")
        for point in sorted(entry_points(group=hooks.PROJECT), key=_built_ins_first):
            self._load(point.name, point.load)
        for file in self.files:
            self._load(str(file), partial(self._import_file, file))

    def entries(self, kind: Kind) -> Mapping[str, Entry]:
        """What is registered of one kind. Its hook is first called here, so imports can wait."""
        if kind not in self._entries:
            found = self._entries[kind] = {}  # stored first: a hook may build on earlier entries
            for impl in getattr(self._manager.hook, _HOOKS[kind]).get_hookimpls():
                for name, factory in self._offers(kind, impl).items():
                    holder = found.get(name) or _newest_version(name, found)
                    if holder and holder.plugin != impl.plugin_name:
                        taken = f"the {kind} name {name!r} is taken by {holder.plugin}"
                        self._report(impl.plugin_name, f"{taken}; choose another")
                    else:
                        found[name] = Entry(name, factory, impl.plugin_name)
        return self._entries[kind]

    def find(self, kind: Kind, name: str) -> Entry:
        """The entry of that name; a name without its `-vN` means the newest version."""
        entries = self.entries(kind)
        entry = entries.get(name) or _newest_version(name, entries)
        if entry is None:
            raise unknown(kind, name, {re.sub(r"-v\d+$", "", known) for known in entries})
        return entry

    def build(self, kind: Kind, spec: str) -> Any:
        """A new policy or router from `name[key=value,...]`."""
        name, parameters = parse_spec(spec)
        return call(self.find(kind, name).factory, name, parameters)

    def _import_file(self, file: Path) -> ModuleType:
        filename, source = str(file.resolve()), file.read_bytes()
        module = import_source(filename, source)
        self.sources[filename] = source
        return module

    def _load(self, name: str, load: Callable[[], object]) -> None:
        try:
            with contextlib.redirect_stdout(sys.stderr):
                plugin = load()
        except (Exception, SystemExit) as error:
            self._report(name, f"it failed to import ({type(error).__name__}: {error})")
            return
        if self._manager.is_registered(plugin):
            return
        if self._manager.has_plugin(name):
            self._report(name, "another plugin has the same entry-point name; choose another")
            return
        try:
            self._manager.register(plugin, name)
        except Exception as error:
            self._manager.unregister(name=name)
            self._report(name, " ".join(str(error).split()).rstrip("."))
            return
        used = [caller.name for caller in self._manager.get_hookcallers(plugin) or ()]
        for hook in used:
            if hook not in _HOOKS.values():
                self._report(name, str(unknown("hook", hook, _HOOKS.values())).rstrip("."))
        if not used:
            self._report(name, "it has no function marked with @slotbench.hookimpl")

    def _offers(self, kind: Kind, impl: pluggy.HookImpl) -> dict[str, Any]:
        hook = _HOOKS[kind]
        try:
            with contextlib.redirect_stdout(sys.stderr):
                offered = impl.function() or {}
        except (Exception, SystemExit) as error:
            self._report(impl.plugin_name, f"{hook} failed ({type(error).__name__}: {error})")
            return {}
        if not isinstance(offered, Mapping):
            self._report(impl.plugin_name, f"{hook} must return a dict keyed by name")
            return {}
        sound = {}
        for name, factory in offered.items():
            if not isinstance(name, str) or not re.fullmatch(
                r"[^\[\]\s]([^\[\]]*[^\[\]\s])?", name
            ):
                self._report(impl.plugin_name, f"the name {name!r} must be text without brackets")
            elif kind != "scenario" and not callable(factory):
                self._report(impl.plugin_name, f"{name!r} must be a class or a function")
            else:
                sound[name] = factory
        return sound

    def _report(self, plugin: str, problem: str) -> None:
        self.problems.append(f"Plugin {plugin}: {problem}.")
        _log.warning("%s", self.problems[-1])


@cache
def installed() -> Registry:
    """The registry of installed plugins alone."""
    return Registry()


def _built_ins_first(point: Any) -> tuple[bool, str]:
    return getattr(point.dist, "name", None) != hooks.PROJECT, point.name


def _newest_version(name: str, entries: Mapping[str, Entry]) -> Entry | None:
    matches = (re.fullmatch(rf"{re.escape(name)}-v(\d+)", known) for known in entries)
    versions = {int(match[1]): match[0] for match in matches if match}
    return entries[versions[max(versions)]] if versions else None
