"""A digest of an object's state, which is the same in any process while the object is."""

import hashlib
import os
import types
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any, NamedTuple, TypeVar

import cloudpickle
import numpy as np

_MOST_NAMES = 200
_BOOKKEEPING = "__doc__", "__slotnames__", "_abc_impl", "__firstlineno__", "_cloudpickle_submodules"


class Fingerprint(NamedTuple):
    digest: str
    names: list[str]  # texts among the attributes, which may be the paths of files


def fingerprint(value: object) -> Fingerprint:
    """Covers the state, and code that has no module to be imported from. The rest goes by name."""
    digest = hashlib.sha256()
    pickler = _Steady(types.SimpleNamespace(write=digest.update))
    pickler.dump(value)
    return Fingerprint(digest.hexdigest(), list(islice(pickler.names, _MOST_NAMES)))


class _Steady(cloudpickle.Pickler):  # type: ignore[misc]
    """Writes what could never be loaded: a pickle without addresses, random ids or line numbers."""

    def __init__(self, file: object) -> None:
        super().__init__(file)
        self.names: dict[str, None] = {}

    def persistent_id(self, value: object) -> object:
        if type(value) is str:  # whether equal texts are one object is chance
            return b"text " + value.encode(errors="surrogatepass")
        if type(value) in (set, frozenset):
            return sorted(map(_member, value))  # type: ignore[call-overload]
        return None

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type | types.FunctionType):
            return self._definition(value)
        if (steady := _steady(value)) is not None:
            return tuple, steady
        if not type(value).__module__.startswith("slotbench.") and len(self.names) < _MOST_NAMES:
            self.names |= dict.fromkeys(_texts(value))
        return super().reducer_override(value)

    def _definition(self, value: Any) -> Any:
        """What refers back to the definition goes in the third part, which is written last."""
        reduced = super().reducer_override(value)
        if reduced is NotImplemented or len(reduced) < 3:
            return reduced
        state = [{k: v for k, v in part.items() if k not in _BOOKKEEPING} for part in reduced[2]]
        body = value.__bases__ if isinstance(value, type) else value.__code__
        return tuple, (value.__qualname__, body), state


def _member(value: object) -> bytes:
    plain = isinstance(value, str | int | float)
    return (ascii(value) if plain else fingerprint(value).digest).encode()


def _steady(value: Any) -> tuple[Any, ...] | None:
    """The content of those objects whose pickles differ from one time to the next."""
    module = type(value).__module__
    if isinstance(value, types.CodeType):
        parts = "code consts names varnames freevars argcount kwonlyargcount flags exceptiontable"
        return tuple(getattr(value, f"co_{part}") for part in parts.split())
    if isinstance(value, TypeVar):
        return (value.__name__,)
    if type(value) is np.ndarray and value.dtype.names:  # the padding between fields is arbitrary
        return tuple((name, value[name]) for name in value.dtype.names)
    if type(value) is np.ndarray and not value.dtype.hasobject:
        return value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).digest()
    if module.startswith("numba.") and hasattr(value, "py_func"):
        return value.py_func, getattr(value, "targetoptions", None)
    if module == "torch.storage":  # pickled under its address
        import torch

        content = torch.empty(0, dtype=torch.uint8).set_(
            getattr(value, "_untyped_storage", value).cpu()
        )
        return str(getattr(value, "dtype", "")), content.numpy()
    return None


def _texts(value: object) -> Iterator[str]:
    held = [
        value,
        value.keywords if isinstance(value, partial) else None,
        *getattr(value, "__dict__", {}).values(),
    ]
    for each in held:
        several: Any = each.values() if isinstance(each, dict) else each
        for item in (
            islice(several, _MOST_NAMES) if isinstance(each, dict | list | tuple) else [each]
        ):
            if isinstance(item, str | os.PathLike) and 0 < len(text := os.fsdecode(item)) < 1000:
                yield text
