"""Running a command in a child of the process that was started, so that no plugin decides its end.

The first process only waits: it passes signals on, and has the last word on the exit code. Its child
is a keeper, which ends all below it when either neighbour ends. The keeper's child does the work.
"""

import contextlib
import ctypes
import mmap
import os
import signal
import sys
import time
from collections.abc import Iterator
from typing import NoReturn

from slotbench._base.keeper import adopt_orphans, end_as, keep
from slotbench._base.streams import process_ended

_TICK = 0.1  # seconds; waits are counted in these, so that a suspended command loses no time
_TO_HEED = 3  # seconds for Ctrl-C to be noticed, which compiled code never does
_TO_LOAD = 10  # seconds that loading a plugin may take beyond the limit for a run
_PR_SET_PDEATHSIG = 1


class _Shared(ctypes.Structure):
    """What the working process tells the first."""

    _fields_ = (
        ("pid", ctypes.c_int),
        ("heeded", ctypes.c_bool),  # the latest Ctrl-C
        ("finished", ctypes.c_bool),
        ("imports", ctypes.c_uint),  # so far
        ("plugin", ctypes.c_char * 1024),  # that is being loaded
    )


_shared = _Shared()


@contextlib.contextmanager
def supervised(timeout: float | None) -> Iterator[None]:
    """On Linux, only a new process enters the block; this one ends when that has.

    With a `timeout`, a plugin that stalls while `loading` ends the command.
    """
    if sys.platform == "linux":
        with contextlib.suppress(OSError):  # no process to be had, so the work goes unwatched
            _split(timeout)
    try:
        yield
    finally:
        _shared.finished = True


@contextlib.contextmanager
def loading(plugin: str) -> Iterator[None]:
    """Around a plugin's import or hook, so that it can be timed and named."""
    before, _shared.plugin = _shared.plugin, os.fsencode(plugin)[-1000:]
    _shared.imports += 1
    try:
        yield
    finally:
        _shared.plugin = before


def _split(timeout: float | None) -> None:
    global _shared
    _shared, first = _Shared.from_buffer(mmap.mmap(-1, ctypes.sizeof(_Shared))), os.getpid()
    endings = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
    awaited = {signal.SIGCHLD, *(n for n in endings if signal.getsignal(n) != signal.SIG_IGN)}
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, awaited)
    try:
        if keeper := os.fork():
            _wait_for(keeper, awaited, timeout)
        adopt_orphans()
        if worker := os.fork():
            _shared.pid = worker
            os.setpgid(0, 0)  # to outlive a kill of the group; the worker stays with the terminal
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM, 0, 0, 0)
            end_as(keep(first, lambda: worker))
        if signal.SIGINT in awaited:
            _heed_interrupts()
        if timeout:
            sys.addaudithook(_count_imports)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _heed_interrupts() -> None:
    """A terminal's Ctrl-C comes twice: directly, and passed on."""
    latest = -1.0

    def interrupt(*_: object) -> None:
        nonlocal latest
        _shared.heeded = True
        if time.monotonic() - latest > 1:
            latest = time.monotonic()
            raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)


def _count_imports(event: str, _: object) -> None:
    """A plugin that is still loading libraries has not stalled."""
    if event == "import":
        _shared.imports += 1


def _wait_for(keeper: int, awaited: set[signal.Signals], timeout: float | None) -> NoReturn:
    received: set[int] = set()
    unheeded, stalled, imports, problem = 0.0, 0.0, 0, ""
    while not (ended := os.waitpid(keeper, os.WNOHANG))[0]:
        arrived = signal.sigtimedwait(awaited, _TICK)
        if arrived and arrived.si_signo != signal.SIGCHLD:
            received.add(arrived.si_signo)
            _shared.heeded = False
            with contextlib.suppress(ProcessLookupError):
                os.kill(_shared.pid or keeper, arrived.si_signo)
        unheeded = unheeded + _TICK if signal.SIGINT in received and not _shared.heeded else 0
        stalled = stalled + _TICK if _shared.plugin and _shared.imports == imports else 0
        imports = _shared.imports
        if timeout and stalled > timeout + _TO_LOAD:
            problem = f"nothing happened for {timeout + _TO_LOAD:g} s"
        if problem or unheeded > _TO_HEED:
            os.kill(keeper, signal.SIGTERM)
    code = os.waitstatus_to_exitcode(ended[1])
    if _shared.finished and code >= 0:
        end_as(code)
    with contextlib.suppress(OSError):
        os.write(2, b"\x1b[?25h\n" * os.isatty(2))  # a progress bar hides the cursor
    if received:
        end_as(130 if received == {signal.SIGINT} else -max(received))
    where = f" while the plugin {os.fsdecode(_shared.plugin)} was loading" * bool(_shared.plugin)
    with contextlib.suppress(OSError):
        os.write(2, os.fsencode(f"Error: a run failed: {problem or process_ended(code)}{where}.\n"))
    end_as(1)
