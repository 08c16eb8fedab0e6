"""The decorators for hot loops, and a disk cache for them that is never stale."""

import contextlib
import hashlib
import marshal
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from enum import Enum, EnumType
from functools import cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps
from numba.core.types import Type
from numba.extending import is_jitted, register_jitable

_F = TypeVar("_F", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_KNOWN_TO_NUMBA = {"numpy", "numba", *sys.stdlib_module_names} - {"ctypes"}

# Inside a kernel: widen to 64 bits. On a literal, it also spares a callee compiled for that value.
as_int64: Callable[[Any], int] = np.int64  # type: ignore[assignment]

_sources: dict[Any, str] = {}  # for each compiled function, its module as it was imported


def kernel(function: _F) -> _F:
    """Compile a function over arrays and numbers with numba, on first use.

    The result is kept on disk where there is room, until the file of the function or of any kernel
    that it calls is edited, or a constant or a `numba.njit` function that they use changes. One that
    calls other foreign code, such as a jitclass or an overload, is compiled anew in each process.
    Indices are not checked, and division by zero gives infinity.
    """
    compiled: Any = numba.njit(**_OPTIONS)(_noted(function))
    with contextlib.suppress(RuntimeError, OSError, AttributeError):  # no file, or nowhere to write
        cache: Any = FunctionCache(function)
        cache._cache_file = _CacheFiles(function, Path(cache.cache_path, cache._impl.filename_base))
        compiled._cache = cache
    return cast(_F, compiled)


def inner(function: _F) -> _F:
    """Mark a function that kernels call. It compiles faster than a kernel, and from Python it runs
    as plain Python."""
    return register_jitable(**_OPTIONS)(_noted(function))


def inner_no_alloc(function: _F) -> _F:
    """`inner` for a function that makes no array, and so need not count references to any."""
    return register_jitable(**_OPTIONS, _nrt=False)(_noted(function))


def _noted(function: _F) -> _F:
    text = function.__code__.co_code
    with contextlib.suppress(OSError):
        text = Path(function.__code__.co_filename).read_bytes()
    _sources[function] = f"{function.__module__} {hashlib.sha256(text).hexdigest()}"
    return function


def _named(function: Any) -> Iterator[tuple[str, Any]]:
    """The globals that it names, itself or as `module.name`, its defaults and what it closes over."""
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
    for _, value in _named(function):
        if is_jitted(value):
            yield value.py_func
        elif isinstance(value, FunctionType) and value in _sources:
            yield value


class _Opaque(Exception):
    """Nothing would show that what a kernel calls has changed."""


def _constant(name: str, value: Any) -> Any:
    """What numba compiles in for a name, as far as the files of the kernels do not settle it."""
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, tuple):
        members = [_constant("", each) for each in value]
        return [*members, *getattr(value, "_fields", ())]
    if isinstance(value, Enum):
        return value.name, _constant("", value.value)
    if isinstance(value, EnumType):
        return _constant("", tuple(value.__members__.values()))
    if isinstance(value, int | float | complex | str | bytes | np.generic | np.dtype | Type):
        return repr(value)
    return _callable(name, value) if callable(value) else None


def _callable(name: str, value: Any) -> Any:
    plain = value.py_func if is_jitted(value) else value
    if isinstance(plain, type) and hasattr(plain, "_fields"):
        return plain._fields, _constant("", plain.__new__.__defaults__)
    if not (isinstance(plain, FunctionType) and plain in _sources):
        if is_jitted(value):
            code = marshal.dumps(plain.__code__, 2)  # later versions vary with reference counts
            return code, value.targetoptions, value.locals, _fixed_signatures(value)
        module = getattr(value, "__module__", None) or type(value).__module__
        if module.partition(".")[0] not in _KNOWN_TO_NUMBA or hasattr(value, "_dispatcher"):
            raise _Opaque
    own_name = getattr(plain, "__name__", None)
    unaliased = own_name == name or value is as_int64 or value is vars(np).get(name)
    return None if unaliased else own_name or repr(value)


def _fixed_signatures(compiled: Any) -> Any:
    return None if compiled._can_compile else compiled.signatures


class _CacheFiles:
    """In place of numba's index, which overlooks callees in other files, fails once a plugin file
    that it refers to is edited, and can be left pointing at old code by a full disk."""

    def __init__(self, function: Any, stem: Path) -> None:
        self._function, self._stem = function, stem

    @cached_property
    def _stamp(self) -> bytes | None:
        reached = [self._function]
        for function in reached:  # grows as it is read
            reached += [callee for callee in _callees(function) if callee not in reached]
        try:
            constants = [_constant(*each) for function in reached for each in _named(function)]
        except _Opaque:
            return None
        sources = sorted({_sources[function] for function in reached if function in _sources})
        parts = numba.__version__, _OPTIONS, sources
        return hashlib.sha256(repr((parts, constants)).encode()).digest()

    def _path(self, key: Any) -> Path:
        signature = hashlib.sha256(repr(key).encode()).hexdigest()[:12]
        return self._stem.with_name(f"{self._stem.name}.{signature}.nbc")

    def load(self, key: Any) -> Any:
        with contextlib.suppress(Exception):  # whatever is wrong with it, compiling mends it
            content = self._path(key).read_bytes()
            if self._stamp and content.startswith(self._stamp):
                stored_key, data = pickle.loads(content[len(self._stamp) :])
                return data if stored_key == key else None
        return None

    def save(self, key: Any, data: Any) -> None:
        if not self._stamp:
            return
        draft = self._stem.with_name(f".{uuid.uuid4().hex}.draft")
        with contextlib.suppress(OSError):
            try:
                draft.write_bytes(self._stamp + dumps((key, data)))
                draft.replace(self._path(key))
            finally:
                draft.unlink(missing_ok=True)

    def flush(self) -> None:
        """Nothing to forget: what is stale fails its stamp."""
