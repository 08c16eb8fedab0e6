"""Calling a hook through pluggy, such that a broken plugin is reported and the others still count.

pluggy decides the order of the calls and runs the wrappers. It does not say which plugin gave which
result, and one exception ends the whole call. So each implementation is registered again behind a
guard, with its own options, and the guard notes what it offered.
"""

import logging
import re
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

import pluggy

from slotbench._base.errors import BrokenInstallation
from slotbench._base.streams import protect_results
from slotbench._plugins import hooks

_NAME = r"[^\[\]\s]([^\[\]]*[^\[\]\s])?"
_inside: ContextVar[tuple[tuple[str, str], ...]] = ContextVar("inside", default=())


class Offer(NamedTuple):
    """A name that a hook returned, and what it stands for."""

    name: str
    factory: Any
    plugin: str
    from_wrapper: bool  # a wrapper added it or replaced it


@contextmanager
def inside(activity: str, plugin: str) -> Iterator[None]:
    """Mark a block in which a plugin runs one of its hooks, or is imported."""
    token = _inside.set((*_inside.get(), (activity, plugin)))
    try:
        yield
    finally:
        _inside.reset(token)


def plugins_inside(activity: str) -> set[str]:
    """Return the plugins that are in the midst of this activity, in this thread.

    A plugin may itself look up a name, and must not be called again for that.
    """
    return {plugin for doing, plugin in _inside.get() if doing == activity}


def report(plugin: str, problem: str) -> None:
    """Warn of a problem with one plugin."""
    logging.getLogger("slotbench").warning("Plugin %s: %s.", plugin, problem)


def report_failure(plugin: str, what: str, error: BaseException) -> None:
    """Warn that a plugin raised an error. Nothing works without a built-in one, so that is raised."""
    if plugin in _built_in_plugins():
        raise BrokenInstallation(
            f"slotbench's own plugin {plugin} failed to load ({_describe(error)}). Install slotbench "
            "again in a new virtual environment."
        ) from error
    report(plugin, f"{what} ({_describe(error)})")


def is_built_in(point: EntryPoint) -> bool:
    """Whether an entry point is one of slotbench's own."""
    return getattr(point.dist, "name", None) == hooks.PROJECT


def _built_in_plugins() -> set[str]:
    return {point.name for point in entry_points(group=hooks.PROJECT) if is_built_in(point)}


def _describe(error: BaseException) -> str:
    """Return an error's type and message, and the line that raised it."""
    frames = traceback.extract_tb(error.__traceback__)
    outside = [f for f in frames if Path(__file__).parents[1] not in Path(f.filename).parents]
    last = [f for f in outside if not f.filename.startswith("<")][-1:]
    where = "".join(f", in {Path(frame.filename).name}, line {frame.lineno}" for frame in last)
    return f"{type(error).__name__}: {error}{where}"


def is_wrapper(impl: pluggy.HookImpl) -> bool:
    """Whether a hook implementation is a wrapper, of pluggy's new or old style."""
    return impl.wrapper or impl.hookwrapper


def call_hook(hook: str, impls: Sequence[pluggy.HookImpl]) -> list[Offer]:
    """Return what a hook's implementations offer, in the order of pluggy's calls.

    Among implementations of equal priority, that is the order of `impls`.
    """
    try:
        return _call(hook, impls)
    except BrokenInstallation:
        raise
    except (Exception, SystemExit):  # any other comes from a wrapper: find out which
        working = [impl for impl in impls if not is_wrapper(impl)]
    for wrapper in filter(is_wrapper, impls):
        try:
            _call(hook, [*working, wrapper])
            working.append(wrapper)
        except (Exception, SystemExit) as error:
            report_failure(wrapper.plugin_name, f"its wrapper of {hook} failed", error)
    return _call(hook, working)


def _call(hook: str, impls: Sequence[pluggy.HookImpl]) -> list[Offer]:
    manager, offered = pluggy.PluginManager(hooks.PROJECT), list[Offer]()
    manager.add_hookspecs(hooks)
    for impl in reversed(impls):  # pluggy calls the last one registered first
        manager.register(SimpleNamespace(**{hook: _guard(hook, impl, offered)}))
    wrappers = [impl.plugin_name for impl in impls if is_wrapper(impl)]
    with protect_results():
        results = getattr(manager.hook, hook)()
    if not isinstance(results, list) or not all(isinstance(each, Mapping) for each in results):
        raise TypeError("a wrapper must return a list of dicts, as its yield gives one")
    offers = []
    for name, factory in (item for result in results for item in result.items()):
        same = [each for each in offered if each.name == name and each.factory is factory]
        if same:
            offered.remove(same[0])
            offers.append(same[0])
        elif _is_valid(hook, wrappers[0], name, factory):
            offers.append(Offer(name, factory, wrappers[0], True))
    return offers


def _guard(hook: str, impl: pluggy.HookImpl, offered: list[Offer]) -> Callable[[], Any]:
    """Return an implementation with the options of `impl`, which calls that one.

    Unless it is a wrapper, it reports its errors, and it adds its valid names to `offered`.
    """
    plugin = impl.plugin_name

    def wrapper() -> Any:
        with inside(hook, plugin):
            return (yield from impl.function())  # type: ignore[misc]

    def plain() -> dict[str, Any] | None:
        try:
            with inside(hook, plugin):
                result = impl.function() or {}
        except (Exception, SystemExit) as error:
            report_failure(plugin, f"{hook} failed", error)
            return None
        if not isinstance(result, Mapping):
            report(plugin, f"{hook} must return a dict keyed by name")
            return None
        valid = {k: v for k, v in result.items() if _is_valid(hook, plugin, k, v)}
        offered.extend(Offer(name, factory, plugin, False) for name, factory in valid.items())
        return valid

    mark = hooks.hookimpl(
        wrapper=impl.wrapper,
        hookwrapper=impl.hookwrapper,
        tryfirst=impl.tryfirst,
        trylast=impl.trylast,
    )
    return mark(wrapper if is_wrapper(impl) else plain)


def _is_valid(hook: str, plugin: str, name: object, factory: object) -> bool:
    if not isinstance(name, str) or not re.fullmatch(_NAME, name):
        report(plugin, f"the name {name!r} must be text without brackets")
    elif hook != "slotbench_scenarios" and not callable(factory):
        report(plugin, f"{name!r} must be a class or a function")
    else:
        return True
    return False
