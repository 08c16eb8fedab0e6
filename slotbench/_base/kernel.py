"""The decorators for hot loops."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

_F = TypeVar("_F", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}

# Inside a kernel: widen to 64 bits. On a literal, it also spares a callee compiled for that value.
wide: Callable[[Any], int] = np.int64  # type: ignore[assignment]


def kernel(function: _F) -> _F:
    """Compile with numba on first use, caching on disk where some folder can be written.

    The cache does not notice a change to a callee in another file, so a kernel and its callees
    stay in one module.
    """
    try:
        return cast(_F, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # a read-only install and no home folder
        return cast(_F, numba.njit(**_OPTIONS)(function))


def inner(function: _F) -> _F:
    """For what only kernels call: it needs no way in from Python, so it compiles faster."""
    return register_jitable(**_OPTIONS)(function)
