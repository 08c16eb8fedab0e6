"""A digest of an object's state, which is the same in any process. It is part of a cache key."""

import hashlib
import types
from typing import Any, TypeVar

import cloudpickle
import numpy as np

# Entries of a pickled class or function that vary without changing what it does.
_BOOKKEEPING = "__doc__", "__slotnames__", "_abc_impl", "__firstlineno__", "_cloudpickle_submodules"


def fingerprint(value: object) -> str:
    """Return a digest of an object's pickled state.

    Code from a script or a notebook is included. Code that can be imported counts by its name alone.
    """
    digest = hashlib.sha256()
    _CanonicalPickler(types.SimpleNamespace(write=digest.update)).dump(value)
    return digest.hexdigest()


class _CanonicalPickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Writes a pickle without addresses, random ids or line numbers. It is hashed, never loaded."""

    def persistent_id(self, value: object) -> object:
        if type(value) is str:  # whether equal texts are one object is chance
            return b"text " + value.encode(errors="surrogatepass")
        if type(value) in (set, frozenset):
            return sorted(map(_set_member, value))  # type: ignore[call-overload]
        return None

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type | types.FunctionType):
            return self._definition(value)
        if (content := _canonical_content(value)) is not None:
            return tuple, content
        return super().reducer_override(value)

    def _definition(self, value: Any) -> Any:
        """Reduce a class or a function. Its attributes may refer back to it, so they go last.

        If cloudpickle lays its state out otherwise, its own form is used. That form covers the
        content too, but differs between processes, so it costs only reuse.
        """
        reduced = super().reducer_override(value)
        parts = reduced[2] if isinstance(reduced, tuple) and len(reduced) > 2 else None
        if not isinstance(parts, tuple) or not all(isinstance(part, dict) for part in parts):
            return reduced
        state = [{k: v for k, v in part.items() if k not in _BOOKKEEPING} for part in parts]
        body = value.__bases__ if isinstance(value, type) else value.__code__
        return tuple, (value.__qualname__, body), state


def _set_member(value: object) -> bytes:
    plain = isinstance(value, str | int | float)
    return (ascii(value) if plain else fingerprint(value)).encode()


def _canonical_content(value: Any) -> tuple[Any, ...] | None:
    """Return the content of an object whose pickle differs from one time to the next; else None."""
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
