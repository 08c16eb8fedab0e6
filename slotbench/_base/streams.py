"""Keeping standard output for results, and the exit code for the command."""

import contextlib
import ctypes
import os
import signal
import sys
from collections.abc import Iterator


class RunFailed(Exception):
    """Work ended without a result, through no fault of the input."""


@contextlib.contextmanager
def prints_aside() -> Iterator[None]:
    """Send to standard error whatever is printed: by Python, by native code or by a child."""
    _flush()
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):  # a stream is closed
            stack.callback(os.close, results := os.dup(1))
            os.dup2(2, 1)
            stack.callback(os.dup2, results, 1)
        stack.callback(_flush)
        with contextlib.redirect_stdout(sys.stderr):
            yield


@contextlib.contextmanager
def plugins_at_work() -> Iterator[None]:
    """Around code that calls plugins: what they print is no result, and `sys.exit` is a failure."""
    try:
        with prints_aside():
            yield
    except SystemExit as error:
        raise exited(error) from error


def exited(error: SystemExit) -> RunFailed:
    return RunFailed(f"a plugin called sys.exit({error.code!r})")


def process_ended(code: int) -> str:
    how = f"signal {signal.strsignal(-code)}" if code < 0 else f"exit code {code}"
    return f"its process ended ({how})"


def _flush() -> None:
    for stream in (sys.stdout, sys.__stdout__):
        with contextlib.suppress(AttributeError, OSError, ValueError):
            stream.flush()  # type: ignore[union-attr]
    with contextlib.suppress(AttributeError, OSError, TypeError):  # no C library by that name
        ctypes.CDLL(None).fflush(None)
