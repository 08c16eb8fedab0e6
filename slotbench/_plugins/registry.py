"""Loading plugins one by one, so that a broken one is named and the others keep working."""

import dataclasses
import inspect
import logging
import os
import pkgutil
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import pluggy

from slotbench._base.errors import InputError, unknown
from slotbench._base.sources import import_source
from slotbench._base.streams import prints_aside
from slotbench._base.supervisor import loading
from slotbench._plugins import hooks
from slotbench._plugins.spec import call, check_parameters, parameters_of, parse_spec

if TYPE_CHECKING:
    from slotbench._plugins.lookup import PolicyLike, ScenarioLike
    from slotbench._simulation.policy import Policy
    from slotbench._simulation.scenario import Scenario

Kind = Literal["policy", "scenario", "router", "command"]
_HOOKS: dict[Kind, str] = {
    "policy": "slotbench_policies",
    "scenario": "slotbench_scenarios",
    "router": "slotbench_routers",
    "command": "slotbench_commands",
}
# Built-ins that came after the first release. A plugin may have had the name, and keeps it.
_LATECOMERS = "greedy", "sequence", "shortest", "site-v0", "journey-v0", "grocery-batch-v0"
_OWN_PLUGINS = "slotbench-policies", "slotbench-routers", "slotbench-scenarios"
_log = logging.getLogger("slotbench")


@dataclass(frozen=True)
class Entry:
    """One registered name."""

    name: str
    factory: Any
    plugin: str  # the entry point's name, or the file as the user gave it


class _Address(NamedTuple):
    """Where another process finds a factory: at `path`, or under `name` from the hook there."""

    path: str
    name: str | None = None

    def load(self) -> Any:
        found = pkgutil.resolve_name(self.path)
        return found if self.name is None else found()[self.name]


class Registry:
    """The installed plugins, and those in `files`. The first to claim a name keeps it.

    `sources` has the text of each file by its path, for a `Worker` or a `Pool`. Sent to one of
    those, a registry imports only the plugins that it is asked for.
    """

    def __init__(self, files: Iterable[str | os.PathLike[str]] = ()) -> None:
        self.sources: dict[str, bytes] = {}  # of the files that could be imported
        self._manager = pluggy.PluginManager(hooks.PROJECT)
        self._manager.add_hookspecs(hooks)
        self._entries: dict[Kind, dict[str, Entry]] = {}
        self._addresses: dict[tuple[Kind, str], _Address] = {}
        self._paths: dict[str, str] = {}  # to import each plugin by
        self._files = {Path(file).resolve(): Path(file) for file in files}.values()
        for file in self._files:
            if not file.is_file():
                raise InputError(f"There is no plugin file {file}. Give the path of a .py file.")
        for point in sorted(entry_points(group=hooks.PROJECT), key=_built_ins_first):
            self._paths.setdefault(point.name, f"{point.module}:{point.attr or ''}")
            self._load(point.name, point.load)
        for file in self._files:
            self._load(str(file), partial(self._import_file, file))
        modules = (path.partition(":")[0] for path in self._paths.values())
        self._modules = {name: sys.modules.get(name) for name in modules}

    def __getstate__(self) -> dict[str, Any]:
        entries = {
            kind: {
                name: dataclasses.replace(entry, factory=self._addresses[kind, name])
                for name, entry in self.entries(kind).items()
            }
            for kind in _HOOKS
            if kind != "command"
        }
        return {"sources": self.sources, "_entries": entries, "_addresses": self._addresses}

    def policy(self, policy: "PolicyLike") -> "Policy":
        """A new policy from `name[key=value]`; a class is called, and a policy returned as it is."""
        from slotbench._plugins.lookup import load_policy

        return load_policy(policy, self)

    def scenarios(self, scenarios: "ScenarioLike | Iterable[ScenarioLike]") -> "list[Scenario]":
        """One scenario or several, each once: from names, TOML files or `Scenario`s."""
        from slotbench._plugins.lookup import load_scenarios

        return load_scenarios(scenarios, self)

    def names(self, kind: Kind, *, ready: bool = False) -> list[str]:
        """Each `policy`, `scenario` or `router`; with `ready`, those that need no parameter."""
        return [
            name
            for name in self.entries(kind)
            if not (ready and _needs_parameters(self.find(kind, name).factory))
        ]

    def check(self, kind: Kind, spec: str) -> None:
        """Refuse an unknown name or key in `name[key=value]`, without building anything."""
        name, parameters = parse_spec(spec)
        if callable(factory := self.find(kind, name).factory):
            check_parameters(factory, name, parameters)

    def entries(self, kind: Kind) -> Mapping[str, Entry]:
        """What is registered of one kind. Its hook is first called here, so imports can wait."""
        if kind not in self._entries:
            found = self._entries[kind] = {}  # stored first: a hook may build on earlier entries
            for impl in getattr(self._manager.hook, _HOOKS[kind]).get_hookimpls():
                for name, factory in self._offers(kind, impl).items():
                    holder = found.get(name) or _newest_version(name, found)
                    yields = holder and holder.name in _LATECOMERS and holder.plugin in _OWN_PLUGINS
                    if holder and holder.plugin != impl.plugin_name and not yields:
                        taken = f"the {kind} name {name!r} is taken by {holder.plugin}"
                        self._report(impl.plugin_name, f"{taken}; choose another")
                    else:
                        found[name] = Entry(name, factory, impl.plugin_name)
                        self._addresses[kind, name] = self._address(impl, name, factory)
        return self._entries[kind]

    def find(self, kind: Kind, name: str) -> Entry:
        """What is registered under a name: its `name`, `factory` and `plugin`.

        A name without its `-vN` means the newest version.
        """
        entries = self.entries(kind)
        entry = entries.get(name) or _newest_version(name, entries)
        if entry is None:
            raise unknown(kind, name, {re.sub(r"-v\d+$", "", known) for known in entries})
        if isinstance(entry.factory, _Address):
            return dataclasses.replace(entry, factory=entry.factory.load())
        return entry

    def build(self, kind: Kind, spec: str) -> Any:
        """A new policy or router from `name[key=value,...]`."""
        name, parameters = parse_spec(spec)
        return call(self.find(kind, name).factory, name, parameters)

    def _address(self, impl: pluggy.HookImpl, name: str, factory: Any) -> _Address:
        """An installed class or function is found without its hook, which may import many others."""
        module, own_name = getattr(factory, "__module__", ""), getattr(factory, "__name__", "")
        from_file = impl.plugin_name in map(str, self._files)
        if not from_file and getattr(sys.modules.get(module), own_name, None) is factory:
            return _Address(f"{module}:{own_name}")
        plugin, path = impl.plugin, self._paths[impl.plugin_name]
        hook = _name_in(plugin, impl.function)
        return _Address(path + "." * (not path.endswith(":")) + hook, name)

    def _import_file(self, file: Path) -> ModuleType:
        filename, source = str(file.resolve()), file.read_bytes()
        module = import_source(filename, source)
        self.sources[filename] = source
        self._paths[str(file)] = f"{module.__name__}:"
        return module

    def _load(self, name: str, load: Callable[[], object]) -> None:
        try:
            with prints_aside(), loading(name):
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
            with prints_aside(), loading(impl.plugin_name):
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
        _log.warning("Plugin %s: %s.", plugin, problem)


_installed: Registry | None = None


def installed() -> Registry:
    """The registry of installed plugins alone, made anew if their modules have been replaced."""
    global _installed
    if not _installed or any(sys.modules.get(k) is not v for k, v in _installed._modules.items()):
        _installed = Registry()
    return _installed


def _name_in(plugin: object, function: Any) -> str:
    members = getattr(plugin, "__dict__", {}).items()
    return next((name for name, member in members if member is function), function.__name__)


def _needs_parameters(factory: Any) -> bool:
    defaults = parameters_of(factory).values() if callable(factory) else ()
    return any(default is inspect.Parameter.empty for default in defaults)


def _built_ins_first(point: Any) -> tuple[bool, str]:
    return getattr(point.dist, "name", None) != hooks.PROJECT, point.name


def _newest_version(name: str, entries: Mapping[str, Entry]) -> Entry | None:
    matches = (re.fullmatch(rf"{re.escape(name)}-v(\d+)", known) for known in entries)
    versions = {int(match[1]): match[0] for match in matches if match}
    return entries[versions[max(versions)]] if versions else None
