"""The decorators that compile hot loops with numba."""

import contextlib
from collections.abc import Callable
from importlib import import_module
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

from slotbench._base.kernel_cache import enable_cache, record_source

_F = TypeVar("_F", bound=Callable[..., Any])


def _if_supported(option: str, value: object) -> dict[str, Any]:
    """Return an undocumented option of numba's that only saves time, if this version has it."""
    with contextlib.suppress(ImportError, AttributeError):
        getattr(import_module("numba.core.cpu").CPUTargetOptions, option)
        return {option: value}
    return {}


_OPTIONS = {"error_model": "numpy", **_if_supported("no_cfunc_wrapper", True)}
_NO_REFERENCE_COUNTS = _if_supported("_nrt", False)

as_int64: Callable[[Any], int] = np.int64  # type: ignore[assignment]
"""A cast for kernels. On a literal, it also keeps numba from compiling a callee for that one value."""


def kernel(function: _F) -> _F:
    """Compile a function over arrays and numbers in numba's nopython mode, on first use.

    The machine code is cached on disk where there is room. It is compiled again when the file of the
    function or of any kernel that it calls is edited, or when a constant or a `numba.njit` function
    that they use changes. A kernel that calls other code, such as a jitclass, an overload or a function
    with `cache=True`, is compiled anew in each process. Indices are not checked, and division by zero
    gives infinity.

    Return at most one array, and no named tuple; fill further arrays that are passed in. If Ctrl-C comes
    while numba returns several, it loses the interrupt or crashes.
    """
    compiled = numba.njit(**_OPTIONS)(record_source(function, _OPTIONS))
    enable_cache(compiled)
    return cast(_F, compiled)


def inner(function: _F) -> _F:
    """Mark a function that kernels call. It compiles faster than a kernel of its own would.

    Called from Python, it runs as plain Python.
    """
    return register_jitable(**_OPTIONS)(record_source(function, _OPTIONS))


def inner_no_alloc(function: _F) -> _F:
    """Like `inner`, for a function that allocates and returns no array, so needs no reference counts."""
    options = _OPTIONS | _NO_REFERENCE_COUNTS
    return register_jitable(**options)(record_source(function, options))
