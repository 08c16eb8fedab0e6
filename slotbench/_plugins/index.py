"""The names that plugins register. Plugins load one by one, so a broken one stops no other."""

import inspect
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

import pluggy

from slotbench._base.errors import unknown
from slotbench._base.plugin_files import ModuleClash, import_plugin, plugin_files
from slotbench._base.reads import note_reads
from slotbench._base.streams import protect_results
from slotbench._base.workers import Worker
from slotbench._plugins import hooks
from slotbench._plugins.hook_calls import (
    Offer,
    call_hook,
    inside,
    is_built_in,
    is_wrapper,
    plugins_inside,
    report,
    report_failure,
)
from slotbench._plugins.hooks import HOOKS, Kind
from slotbench._plugins.placeholders import Summaries, placeholder_plugin, summarise
from slotbench._plugins.spec import call, check_parameters, parameters_of, parse_spec


@dataclass(frozen=True)
class Entry:
    """One registered name."""

    name: str
    factory: Any
    plugin: str  # the entry point's name, or the file as the user gave it
    built_in: bool = False  # slotbench's own, and no plugin has replaced it
    files: tuple[str, ...] = ()  # the keys of `sources` that another process needs to find it
    packages: tuple[str, ...] = ()  # likewise, the top-level modules of installed plugins


class PluginIndex:
    """The base of `Registry`: it finds factories by name, and knows nothing of what they build."""

    sources: dict[
        str, bytes
    ]  # the text of each plugin file by its path, for a `Worker` or a `Pool`

    def __init__(self, files: Iterable[str | os.PathLike[str]] = ()) -> None:
        self.sources = {}
        self._manager = pluggy.PluginManager(hooks.PROJECT)
        self._manager.add_hookspecs(hooks)
        self._entries: dict[Kind, dict[str, Entry]] = {}
        self._file_of: dict[str, str] = {}  # by plugin, for those from files
        self._package_of: dict[str, str] = {}  # by plugin, for installed ones that are not built in
        found = {file.resolve(): file for each in files for file in plugin_files(Path(each))}
        note_reads(found)
        for point in sorted(entry_points(group=hooks.PROJECT), key=_built_ins_first):
            if point.name in plugins_inside("import"):
                continue
            if self._load(point.name, point.load) and not is_built_in(point):
                self._package_of[point.name] = point.module.partition(".")[0]
        for path, file in found.items():
            if self._load(str(file), partial(self._import_file, path)):
                self._file_of[str(file)] = str(path)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (list(self.sources),)

    def names(self, kind: Kind, *, ready: bool = False) -> list[str]:
        """Return the names of one `kind`: `policy`, `scenario`, `router` or `command`.

        With `ready`, those that need a parameter are left out.
        """
        entries = self.entries(kind).values()
        return [each.name for each in entries if not (ready and _needs_parameters(each.factory))]

    def check(self, kind: Kind, spec: str) -> None:
        """Check a name or `name[key=value,...]`, without building anything.

        `InputError` is raised if the name or a key is unknown, or a key that is needed is missing.
        """
        name, parameters = parse_spec(spec)
        if callable(factory := self.find(kind, name).factory):
            check_parameters(factory, name, parameters)

    def entries(self, kind: Kind) -> Mapping[str, Entry]:
        """Return all that is registered of one kind, by name, as `find` gives each.

        The hook is first called here, so that a plugin can put off its imports until then.
        """
        if kind in self._entries:
            return self._entries[kind]
        hook = HOOKS[kind]
        plugins = [name for name, _ in self._manager.list_name_plugin()]
        impls = getattr(self._manager.hook, hook).get_hookimpls()
        impls.sort(key=lambda impl: plugins.index(impl.plugin_name))
        asking = plugins_inside(hook)  # a hook that builds on other entries sees the earlier ones
        end = next((i for i, impl in enumerate(impls) if impl.plugin_name in asking), len(impls))
        wrappers = [impl.plugin_name for impl in impls if is_wrapper(impl)]
        entries = self._settle_names(kind, call_hook(hook, impls[:end]), wrappers)
        # No lock is held while plugins run. Threads that get here together take the first result.
        return entries if end < len(impls) else self._entries.setdefault(kind, entries)

    def find(self, kind: Kind, name: str) -> Entry:
        """Return what is registered under a name, or raise `InputError`.

        Without its `-vN`, a name means the newest version. The entry has the full `name`, the `factory`,
        the `plugin` that gave it, and whether it is `built_in`. Its `files` and `packages` are the plugins
        that another process needs for it.
        """
        entries = self.entries(kind)
        entry = entries.get(name) or _newest_version(name, entries)
        if entry is None:
            raise unknown(kind, name, {re.sub(r"-v\d+$", "", known) for known in entries})
        return entry

    def build(self, kind: Kind, spec: str) -> Any:
        """Return a new policy or router from its name, or from `name[key=value,...]`."""
        name, parameters = parse_spec(spec)
        return call(self.find(kind, name).factory, name, parameters)

    def _settle_names(
        self, kind: Kind, offers: list[Offer], wrappers: list[str]
    ) -> dict[str, Entry]:
        """Give each name to the first plugin that offers it, and report the others."""
        entries: dict[str, Entry] = {}
        for offer in offers:
            entry = self._entry(offer, wrappers)
            holder = entries.get(offer.name) or _newest_version(offer.name, entries)
            if not holder or (holder.plugin == offer.plugin and holder.name != offer.name):
                entries[offer.name] = entry
            elif not entry.built_in:
                taken = f"the {kind} name {offer.name!r} is taken by {holder.plugin}"
                report(offer.plugin, f"{taken}; choose another")
            else:
                report(holder.plugin, f"it replaces the built-in {kind} {offer.name!r}")
        return entries

    def _entry(self, offer: Offer, wrappers: list[str]) -> Entry:
        others = [*self._file_of, *self._package_of]
        if offer.plugin not in others:
            return Entry(offer.name, offer.factory, offer.plugin, built_in=True)
        # What a wrapper offers may be made from what any other plugin offers.
        needed = dict.fromkeys(others if offer.from_wrapper else [offer.plugin, *wrappers])
        files = tuple(self._file_of[each] for each in needed if each in self._file_of)
        packages = tuple(self._package_of[each] for each in needed if each in self._package_of)
        return Entry(offer.name, offer.factory, offer.plugin, False, files, packages)

    def _import_file(self, path: Path) -> object:
        try:
            self.sources[str(path)], module = import_plugin(path)
        except ModuleClash as clash:
            text = path.read_bytes()
            plugin = placeholder_plugin(_summaries_from_worker(str(path), text), clash)
            self.sources[str(path)] = text
            return plugin
        return module

    def _load(self, name: str, load: Callable[[], object]) -> bool:
        """Import and register one plugin. Return whether it was added."""
        try:
            with protect_results(), inside("import", name):
                plugin = load()
        except (Exception, SystemExit) as error:
            report_failure(name, "it failed to import", error)
            return False
        if self._manager.is_registered(plugin):
            return False
        if self._manager.has_plugin(name):
            report(name, "another plugin has the same entry-point name; choose another")
            return False
        try:
            self._manager.register(plugin, name)
        except Exception as error:
            self._manager.unregister(name=name)
            report(name, " ".join(str(error).split()).rstrip("."))
            return False
        used = [caller.name for caller in self._manager.get_hookcallers(plugin) or ()]
        for hook in used:
            if hook not in HOOKS.values():
                report(name, str(unknown("hook", hook, HOOKS.values())).rstrip("."))
        if not used:
            report(name, "it has no function marked with @slotbench.hookimpl")
        return True


def installed() -> PluginIndex:
    """Return the index of the installed plugins alone."""
    return _installed(frozenset(plugins_inside("import")))


@cache
def _installed(_being_imported: frozenset[str]) -> PluginIndex:
    """An index made while a plugin is being imported lacks that plugin, so it is kept apart."""
    return PluginIndex()


@cache
def _summaries_from_worker(path: str, text: bytes) -> Summaries:
    with Worker({path: text}) as worker:
        return worker.call(_summaries, path)


def _summaries(path: str) -> Summaries:
    index = PluginIndex([path])
    return {
        HOOKS[kind]: {
            name: summarise(entry.factory)
            for name, entry in index.entries(kind).items()
            if entry.plugin == path
        }
        for kind in ("policy", "scenario", "router")
    }


def _needs_parameters(factory: Any) -> bool:
    defaults = parameters_of(factory).values() if callable(factory) else ()
    return any(default is inspect.Parameter.empty for default in defaults)


def _built_ins_first(point: Any) -> tuple[bool, str]:
    return not is_built_in(point), point.name


def _newest_version(name: str, entries: Mapping[str, Entry]) -> Entry | None:
    matches = (re.fullmatch(rf"{re.escape(name)}-v(\d+)", known) for known in entries)
    versions = {int(match[1]): match[0] for match in matches if match}
    return entries[versions[max(versions)]] if versions else None
