"""The globals and class attributes of the user's modules, which a pickle leaves behind.

A pickle refers to a class by name, and another process imports it afresh. A policy that is given as an
object must therefore take along whatever was set since the import, as in `mine.ALPHA = 0.3`, or the
worker would run another policy than `simulate` does.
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

from slotbench_leaderboard._running.fingerprint import fingerprint
from slotbench_leaderboard._running.versions import is_library_file, user_module_file


class Variable(NamedTuple):
    """A global or a class attribute."""

    module: str
    owner: str  # a class in the module, or empty for a global
    name: str

    def holder(self) -> Any:
        """Return the module or the class that has this variable."""
        module = import_module(self.module)
        return vars(module)[self.owner] if self.owner else module


class Value(NamedTuple):
    """The value of a variable, pickled."""

    digest: str
    content: bytes  # one object for all the variables that hold one value


ModuleState = dict[Variable, Value]


def capture(root: object) -> ModuleState:
    """Return every variable that can be pickled, in the user's modules that `root` refers to."""
    modules: list[str] = []
    state: ModuleState = {}
    by_id: dict[int, Value] = {}
    _ModuleCollector(BytesIO(), modules).dump(root)
    for module in modules:  # grows as it is read
        for variable, value in _variables(module):
            with contextlib.suppress(Exception):  # a lock, say: each process makes its own
                if id(value) not in by_id:
                    _ModuleCollector(content := BytesIO(), modules).dump(value)
                    by_id[id(value)] = Value(fingerprint(value), content.getvalue())
                state[variable] = by_id[id(value)]
    return state


def changes(before: ModuleState, after: ModuleState) -> ModuleState:
    """Return the variables of `after` that are new, or have another value than `before`."""
    return {
        variable: value
        for variable, value in after.items()
        if variable not in before or before[variable].digest != value.digest
    }


def restore(state: ModuleState) -> None:
    """Set those variables whose values differ from what an import gives in this process."""
    differing = {variable: value for variable, value in state.items() if _differs(variable, value)}
    loaded = {id(each.content): pickle.loads(each.content) for each in differing.values()}
    for variable, value in differing.items():
        setattr(variable.holder(), variable.name, loaded[id(value.content)])


def _differs(variable: Variable, value: Value) -> bool:
    try:
        present = vars(variable.holder())
    except (ImportError, KeyError):  # then nothing can use it here
        return False
    with contextlib.suppress(Exception):
        return fingerprint(present[variable.name]) != value.digest
    return True


class _ModuleCollector(cloudpickle.Pickler):  # type: ignore[misc]
    """Adds to `modules` those of the user's that a pickle refers to, or that its functions import."""

    def __init__(self, file: BytesIO, modules: list[str]) -> None:
        super().__init__(file)
        self._modules = modules

    def reducer_override(self, value: Any) -> Any:
        reduced, names = super().reducer_override(value), []
        if isinstance(value, ModuleType):
            names = [value.__name__]
        elif callable(value) and reduced is NotImplemented:
            names = [str(getattr(value, "__module__", None))]
        if isinstance(value, FunctionType) and not is_library_file(value.__code__.co_filename):
            names += _imported_by(value.__code__)
        for name in names:
            if name not in self._modules and user_module_file(name):
                self._modules.append(name)
        return reduced


def _imported_by(code: CodeType) -> Iterator[str]:
    yield from (each.argval for each in dis.get_instructions(code) if each.opname == "IMPORT_NAME")
    for inner in code.co_consts:
        yield from _imported_by(inner) if isinstance(inner, CodeType) else ()


def _variables(module: str) -> Iterator[tuple[Variable, Any]]:
    holders: dict[str, Any] = {"": sys.modules[module]}
    for name, value in vars(holders[""]).items():
        if isinstance(value, type) and not isinstance(value, EnumType):
            holders |= {name: value} if value.__module__ == module else {}
    for owner, holder in holders.items():
        for name, value in list(vars(holder).items()):
            set_by_python = name.startswith("__") and not isinstance(value, FunctionType)
            if not set_by_python and value is not os.environ:
                yield Variable(module, owner, name), value
