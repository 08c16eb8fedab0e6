"""A disk cache for compiled kernels that is never stale.

numba's own cache overlooks edits to callees in other files, fails once a plugin file that it refers
to is edited, and can be left pointing at old code by a full disk. Here each cache file starts with a
digest of all that was compiled into it, and is used only while that digest is unchanged.

numba has no public way to replace its cache. If the private names used here are gone, kernels are
simply compiled in each process.
"""

import contextlib
import hashlib
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from enum import Enum, EnumType
from functools import cached_property
from importlib import import_module
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar

import cloudpickle
import numba
import numpy as np
from numba.extending import is_jitted

_F = TypeVar("_F", bound=Callable[..., Any])
_KNOWN_TO_NUMBA = {"numpy", "numba", *sys.stdlib_module_names} - {"ctypes"}

_sources: dict[Any, str] = {}  # for each decorated function: its module, its text and its options


def record_source(function: _F, options: dict[str, Any]) -> _F:
    """Remember the text of a function's file as it is at import, and return the function."""
    text = cloudpickle.dumps(function.__code__)
    with contextlib.suppress(OSError):
        text = Path(function.__code__.co_filename).read_bytes()
    _sources[function] = f"{function.__module__} {hashlib.sha256(text).hexdigest()} {options}"
    return function


def enable_cache(compiled: Any) -> None:
    """Cache a `numba.njit` function on disk, unless it has no file or there is nowhere to write."""
    with contextlib.suppress(RuntimeError, OSError, ImportError, AttributeError, TypeError):
        cache = import_module("numba.core.caching").FunctionCache(compiled.py_func)
        stem = Path(cache.cache_path, cache._impl.filename_base)
        if hasattr(cache, "_cache_file"):  # or else numba's own index would stay in use
            cache._cache_file = _CacheFiles(compiled.py_func, stem)
            compiled._cache = cache


def _referenced_values(function: Any) -> Iterator[tuple[str, Any]]:
    """Yield a function's defaults, closure and globals, also those written as `module.name`."""
    codes = [function.__code__]
    for code in codes:  # grows as it is read
        codes += [each for each in code.co_consts if isinstance(each, CodeType)]
    names = [name for code in codes for name in code.co_names]
    held = [cell.cell_contents for cell in function.__closure__ or ()]
    held += function.__defaults__ or ()
    yield from (("", value) for value in held if not isinstance(value, ModuleType))
    scopes = [function.__globals__, *(vars(each) for each in held if isinstance(each, ModuleType))]
    for scope in scopes:  # grows as it is read
        for name, value in ((name, scope[name]) for name in names if name in scope):
            if not isinstance(value, ModuleType):
                yield name, value
            elif all(vars(value) is not s for s in scopes):
                scopes.append(vars(value))


def _callees(function: Any) -> Iterator[Any]:
    for _, value in _referenced_values(function):
        if is_jitted(value):
            yield value.py_func
        elif isinstance(value, FunctionType) and value in _sources:
            yield value


class _Uncacheable(Exception):
    """A kernel calls code whose changes cannot be detected, so it must not be cached."""


def _constant(name: str, value: Any) -> Any:
    """Describe a value that numba compiles in, as far as the kernels' files do not determine it."""
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, tuple):
        members = [_constant("", each) for each in value]
        return [*members, *getattr(value, "_fields", ())]
    if isinstance(value, Enum):
        return value.name, _constant("", value.value)
    if isinstance(value, EnumType):
        return _constant("", tuple(value.__members__.values()))
    if isinstance(
        value, int | float | complex | str | bytes | np.generic | np.dtype | numba.types.Type
    ):
        return repr(value)
    return _callable(name, value) if callable(value) else None


def _callable(name: str, value: Any) -> Any:
    """Describe a class or a function that a kernel refers to by `name`."""
    plain = value.py_func if is_jitted(value) else value
    if isinstance(plain, type) and hasattr(plain, "_fields"):
        return plain._fields, _constant("", plain.__new__.__defaults__)
    if not (isinstance(plain, FunctionType) and plain in _sources):
        if is_jitted(value):
            if value.stats.cache_path:  # numba's own cache may hold old code, which we would keep
                raise _Uncacheable
            code = cloudpickle.dumps(plain.__code__)
            return code, value.targetoptions, value.locals, _fixed_signatures(value)
        module = getattr(value, "__module__", None) or type(value).__module__
        if module.partition(".")[0] not in _KNOWN_TO_NUMBA or hasattr(value, "_dispatcher"):
            raise _Uncacheable
    own_name = getattr(plain, "__name__", None)
    unaliased = own_name == name or value is np.int64 or value is vars(np).get(name)
    return None if unaliased else own_name or repr(value)


def _fixed_signatures(compiled: Any) -> Any:
    """Return the signatures that a function was restricted to, or None if it takes any."""
    return None if getattr(compiled, "_can_compile", False) else compiled.signatures


class _CacheFiles:
    """The cache files of one kernel, with the methods of numba's `IndexDataCacheFile`."""

    def __init__(self, function: Any, stem: Path) -> None:
        self._function, self._stem = function, stem

    @cached_property
    def _digest(self) -> bytes | None:
        reached = [self._function]
        for function in reached:  # grows as it is read
            reached += [callee for callee in _callees(function) if callee not in reached]
        try:
            constants = [
                _constant(*each) for function in reached for each in _referenced_values(function)
            ]
        except (_Uncacheable, AttributeError):
            return None
        sources = sorted({_sources[function] for function in reached if function in _sources})
        parts = numba.__version__, sources
        return hashlib.sha256(repr((parts, constants)).encode()).digest()

    def _path(self, key: Any) -> Path:
        signature = hashlib.sha256(repr(key).encode()).hexdigest()[:12]
        return self._stem.with_name(f"{self._stem.name}.{signature}.nbc")

    def load(self, key: Any) -> Any:
        with contextlib.suppress(Exception):  # whatever is wrong with it, compiling mends it
            content = self._path(key).read_bytes()
            if self._digest and content.startswith(self._digest):
                stored_key, data = pickle.loads(content[len(self._digest) :])
                return data if stored_key == key else None
        return None

    def save(self, key: Any, data: Any) -> None:
        if not self._digest:
            return
        draft = self._stem.with_name(f".{uuid.uuid4().hex}.draft")
        with contextlib.suppress(OSError, TypeError, pickle.PicklingError):
            try:
                draft.write_bytes(self._digest + cloudpickle.dumps((key, data)))
                draft.replace(self._path(key))
            finally:
                draft.unlink(missing_ok=True)

    def flush(self) -> None:
        """Do nothing: a stale file is never loaded, as its digest differs."""
