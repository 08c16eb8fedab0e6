"""Pickles of the user's objects for worker processes, and their digests for the result store.

A pickle refers to a class by name, and a worker imports it afresh. So an object takes along the globals
and class attributes of the user's modules, or `mine.ALPHA = 0.3` would be lost on the way.

`cloudpickle.register_pickle_by_value` does not do instead. It copies a module's functions apart from
the module, so a cached function, a late import and `helper.VALUE` would silently see other values.
"""

import contextlib
import hashlib
import os
import pickle
import sys
from dataclasses import dataclass
from enum import EnumType
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import cloudpickle
from numba.extending import is_jitted

from slotbench_leaderboard._running.versions import user_module_file

Variables = dict[tuple[Any, str], Any]  # values, by the module or class that has each and its name

# Entries of a pickled class or function that vary without changing what it does.
_VARYING = "__doc__", "__slotnames__", "_abc_impl", "__firstlineno__", "_cloudpickle_submodules"


@dataclass(frozen=True)
class Pickled:
    """An object for another process, with the variables to set there."""

    content: bytes
    module_files: tuple[str, ...]  # of the modules that have those variables

    @staticmethod
    def of(value: object, variables: Variables) -> "Pickled":
        """Pickle both at once, so that what they share stays shared."""
        files = {user_module_file(_module_name(holder)) for holder, _ in variables}
        return Pickled(cloudpickle.dumps((value, variables)), tuple(sorted(filter(None, files))))

    def load(self) -> Any:
        """Set the variables that differ in this process, and return a new copy of the object."""
        value, variables = pickle.loads(self.content)
        for (holder, name), sent in variables.items():
            if name not in vars(holder) or fingerprint(vars(holder)[name]) != fingerprint(sent):
                setattr(holder, name, sent)
        return value


def variables_behind(root: object) -> Variables:
    """Return every variable that can be pickled, in the user's modules that `root` leads to."""
    finder, variables = _ModuleFinder(), Variables()
    finder.dump(root)
    for module in finder.modules:  # grows as it is read
        classes = [each for each in vars(module).values() if _is_class_of(module, each)]
        for holder in (module, *classes):
            for name, value in list(vars(holder).items()):
                set_by_python = name.startswith("__") and not isinstance(value, FunctionType)
                if not set_by_python and value is not os.environ:
                    with contextlib.suppress(Exception):  # a lock, say: each process makes its own
                        finder.clear_memo()
                        finder.dump((value, getattr(value, "__code__", None)))
                        variables[holder, name] = value
    return variables


def _is_class_of(module: ModuleType, value: object) -> bool:
    is_class = isinstance(value, type) and not isinstance(value, EnumType)
    return is_class and value.__module__ == module.__name__


def _module_name(value: object) -> str:
    return (
        value.__name__ if isinstance(value, ModuleType) else str(getattr(value, "__module__", ""))
    )


class _ModuleFinder(cloudpickle.Pickler):  # type: ignore[misc]
    """Lists the user's modules that a pickle refers to, or that its code may import."""

    def __init__(self) -> None:
        super().__init__(SimpleNamespace(write=lambda _: None))
        self.modules: list[ModuleType] = []

    def reducer_override(self, value: Any) -> Any:
        reduced, names = super().reducer_override(value), tuple[str, ...]()
        if isinstance(value, CodeType):
            names = value.co_names
        elif reduced is NotImplemented and (callable(value) or isinstance(value, ModuleType)):
            names = (_module_name(value),)
        for name in filter(user_module_file, names):
            if sys.modules[name] not in self.modules:
                self.modules.append(sys.modules[name])
        return reduced


def fingerprint(value: object) -> str:
    """Return a digest of an object's pickle that is the same in any process.

    Code from a script or a notebook is included, and code that can be imported counts by its name. An
    object that cannot be pickled gets a random digest, so it equals nothing.
    """
    digest = hashlib.sha256()
    try:
        _RepeatablePickler(SimpleNamespace(write=digest.update)).dump(value)
    except Exception:
        digest.update(os.urandom(16))
    return digest.hexdigest()


class _RepeatablePickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Writes a pickle without addresses, random ids or line numbers. It is hashed, never loaded."""

    def persistent_id(self, value: Any) -> object:
        if type(value) is str:  # whether equal texts are one object is chance
            return value.encode(errors="surrogatepass")
        if type(value) in (set, frozenset):
            return sorted(fingerprint(each).encode() for each in value)
        if isinstance(value, CodeType):
            return value.replace(co_filename="", co_firstlineno=1, co_linetable=b"")
        if is_jitted(value):
            return value.py_func, value.targetoptions
        if "torch" in sys.modules and isinstance(value, sys.modules["torch"].Tensor):
            return value.numpy(force=True)
        return None

    def reducer_override(self, value: Any) -> Any:
        reduced = super().reducer_override(value)
        if reduced is NotImplemented or len(reduced) < 3:
            return reduced
        # A class or a function that is pickled by value. Among its texts is a random id.
        _, arguments, state, *_ = reduced
        definition = tuple(each for each in arguments if not isinstance(each, str))
        return (
            tuple,
            definition,
            [{k: part[k] for k in part if k not in _VARYING} for part in state],
        )
