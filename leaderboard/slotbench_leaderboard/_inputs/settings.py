"""The globals and class attributes of the user's own modules, which a pickle leaves behind.

A pickle names a class, and another process imports it afresh. Whatever was set since the import has
to go along, or that process runs another policy.
"""

import contextlib
import dis
import os
import pickle
import sys
from collections.abc import Iterator
from enum import EnumType
from importlib import import_module
from io import BytesIO
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from slotbench_leaderboard._inputs.fingerprint import fingerprint
from slotbench_leaderboard._inputs.libraries import library_of
from slotbench_leaderboard._inputs.taps import deaf

_NOT_THE_USERS = "__main__ slotbench slotbench_plugins slotbench_envs slotbench_leaderboard".split()


class Place(NamedTuple):
    module: str
    owner: str  # a class in the module, or empty for a global
    name: str

    def holder(self) -> Any:
        module = import_module(self.module)
        return vars(module)[self.owner] if self.owner else module


class Setting(NamedTuple):
    digest: str
    content: bytes  # one object for all the places that hold one value


Settings = dict[Place, Setting]


def settings_behind(value: object) -> Settings:
    """All that can be pickled in the user's modules that `value` leads to."""
    modules: list[str] = []
    settings: Settings = {}
    by_id: dict[int, Setting] = {}
    with deaf():
        with contextlib.suppress(Exception):
            _Tracer(BytesIO(), modules).dump(value)
        for module in modules:  # grows as it is read
            for place, held in _places(module):
                with contextlib.suppress(Exception):  # a lock, say: each process makes its own
                    if id(held) not in by_id:
                        _Tracer(content := BytesIO(), modules).dump(held)
                        by_id[id(held)] = Setting(fingerprint(held).digest, content.getvalue())
                    settings[place] = by_id[id(held)]
    return settings


def unlike_here(settings: Settings) -> Settings:
    """Those that importing their modules in this process does not give."""
    differing = {}
    for place, setting in settings.items():
        try:
            held = vars(place.holder())
        except (ImportError, KeyError):  # then nothing can use it here
            continue
        with deaf(), contextlib.suppress(Exception):
            if fingerprint(held[place.name]).digest == setting.digest:
                continue
        differing[place] = setting
    return differing


def changed_since(before: Settings, value: object) -> Settings:
    """What was set behind `value`, in the modules that were known `before`."""
    known = {place.module for place in before}
    return {
        place: setting
        for place, setting in (settings_behind(value) if known else {}).items()
        if place.module in known and (place not in before or before[place].digest != setting.digest)
    }


def apply(settings: Settings) -> None:
    values = {id(each.content): pickle.loads(each.content) for each in settings.values()}
    for place, setting in settings.items():
        setattr(place.holder(), place.name, values[id(setting.content)])


class _Tracer(cloudpickle.Pickler):  # type: ignore[misc]
    """Adds to `modules` those of the user's that a pickle refers to, or its functions import."""

    def __init__(self, file: BytesIO, modules: list[str]) -> None:
        super().__init__(file)
        self._modules = modules

    def reducer_override(self, value: Any) -> Any:
        reduced, names = super().reducer_override(value), []
        if isinstance(value, ModuleType):
            names = [value.__name__]
        elif callable(value) and reduced is NotImplemented:
            names = [str(getattr(value, "__module__", None))]
        if isinstance(value, FunctionType) and not library_of(value.__code__.co_filename):
            names += _imported_by(value.__code__)
        self._modules += [n for n in dict.fromkeys(names) if n not in self._modules and _is_own(n)]
        return reduced


def _imported_by(code: CodeType) -> Iterator[str]:
    yield from (each.argval for each in dis.get_instructions(code) if each.opname == "IMPORT_NAME")
    for inner in code.co_consts:
        yield from _imported_by(inner) if isinstance(inner, CodeType) else ()


def _is_own(module: str) -> bool:
    if module.partition(".")[0] in _NOT_THE_USERS or module not in sys.modules:
        return False
    about = getattr(sys.modules[module], "__dict__", {})
    file = about.get("__file__") or next(iter(about.get("__path__") or ()), "")
    return bool(file) and not library_of(file)


def _places(module: str) -> Iterator[tuple[Place, Any]]:
    holders: dict[str, Any] = {"": sys.modules[module]}
    for name, value in vars(holders[""]).items():
        if isinstance(value, type) and not isinstance(value, EnumType):
            holders |= {name: value} if value.__module__ == module else {}
    for owner, holder in holders.items():
        for name, value in list(vars(holder).items()):
            pythons_own = name.startswith("__") and not isinstance(value, FunctionType)
            if not pythons_own and value is not os.environ:
                yield Place(module, owner, name), value
