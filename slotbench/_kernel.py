"""The decorator for hot loops."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_F = TypeVar("_F", bound=Callable[..., Any])


def kernel(function: _F) -> _F:
    """Compile with numba on first use, caching on disk where some folder can be written.

    The cache does not notice a change to a callee in another file, so a kernel and its callees
    stay in one module.
    """
    try:
        return cast(_F, numba.njit(cache=True, error_model="numpy")(function))
    except RuntimeError:  # a read-only install and no home folder
        return cast(_F, numba.njit(error_model="numpy")(function))
