"""A command's output streams and exit code, which a plugin's prints and `sys.exit` must not spoil."""

import contextlib
import ctypes
import io
import os
import sys
import threading
from collections.abc import Iterator


class RunFailed(Exception):
    """Work ended without a result, through no fault of the input."""


class _Redirection:
    """Sends standard output to standard error: that of Python, of native code and of children.

    A process has one standard output, so blocks that nest or overlap across threads share one
    redirection, which ends with the last of them.
    """

    def __init__(self) -> None:
        self._lock, self._blocks = threading.Lock(), 0
        self._undo = contextlib.ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._blocks:
                flush_output()
                with contextlib.suppress(OSError):  # a stream is closed
                    self._undo.callback(os.close, results := os.dup(1))
                    os.dup2(2, 1)
                    self._undo.callback(os.dup2, results, 1)
                self._undo.callback(flush_output)
                self._undo.enter_context(contextlib.redirect_stdout(sys.stderr))
            self._blocks += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._blocks -= 1
            if not self._blocks:
                self._undo.close()


_to_stderr = _Redirection()
_commands: list[object] = []  # those under way in this process


@contextlib.contextmanager
def running_command() -> Iterator[None]:
    """Mark a block as a command, whose standard output is reserved for its results."""
    _commands.append(token := object())
    try:
        yield
    finally:
        _commands.remove(token)


def protect_results() -> contextlib.AbstractContextManager[None]:
    """Within a command, send prints to standard error; leave another program's streams alone."""
    return _to_stderr if _commands else contextlib.nullcontext()


@contextlib.contextmanager
def plugins_at_work() -> Iterator[None]:
    """Send prints to standard error, and turn `sys.exit` into `RunFailed`, within the block."""
    try:
        with _to_stderr:
            yield
    except SystemExit as error:
        raise exit_as_failure(error) from error


def exit_as_failure(error: SystemExit) -> RunFailed:
    """Return the error that reports a plugin's call of `sys.exit`."""
    return RunFailed(f"a plugin called sys.exit({error.code!r})")


def use_utf8() -> None:
    """Write redirected output as UTF-8. A terminal gets escapes for the characters that it lacks."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def flush_output() -> None:
    """Flush the buffers of standard output, both Python's and the C library's."""
    for stream in (sys.stdout, sys.__stdout__):
        with contextlib.suppress(AttributeError, OSError, ValueError):
            stream.flush()  # type: ignore[union-attr]
    with contextlib.suppress(AttributeError, OSError, TypeError):  # no C library by that name
        ctypes.CDLL(None).fflush(None)
