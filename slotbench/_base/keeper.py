"""A script that stands between a command and its worker: `keeper.py PARENT_PID COMMAND...`.

A worker inside compiled code cannot notice that its command was killed, and a dead one cannot end
its children. So this process waits for either to end, or for a signal, and then kills the rest.
"""

import contextlib
import ctypes
import os
import select
import signal
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

_PR_SET_CHILD_SUBREAPER = 36


def adopt_orphans() -> None:
    """Even those that left the worker's process group."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def keep(parent: int, start: Callable[[], int]) -> int:
    """The exit code, negative for a signal, of the worker whose id `start` returns."""
    waking = signal.SIGCHLD, signal.SIGTERM, signal.SIGHUP, signal.SIGINT
    signals, wake = os.pipe()
    os.set_blocking(wake, False)
    signal.set_wakeup_fd(wake)
    for number in waking:
        signal.signal(number, lambda *_: None)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, waking)
    worker = start()
    try:
        while os.getppid() == parent:
            ready = select.select([signals], [], [], 0.2)[0]
            if ready and set(os.read(signals, 256)) != {signal.SIGCHLD}:
                break
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                if ended[0] == worker:
                    return os.waitstatus_to_exitcode(ended[1])
        return -signal.SIGKILL
    finally:
        _kill_all(worker)


def _kill_all(group: int) -> None:
    with contextlib.suppress(OSError):
        os.killpg(group, signal.SIGKILL)
    with contextlib.suppress(ChildProcessError):  # none is left
        while True:
            for child in _children():
                with contextlib.suppress(OSError):
                    os.kill(child, signal.SIGKILL)
            os.wait()


def _children() -> list[int]:
    found = []
    for status in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError, IndexError):
            if int((status / "stat").read_bytes().rpartition(b")")[2].split()[1]) == os.getpid():
                found.append(int(status.name))
    return found


def end_as(code: int) -> NoReturn:
    """With that exit code, or by that signal if it is negative."""
    if code < 0:
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with contextlib.suppress(OSError):
            signal.signal(-code, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [-code])
        os.kill(os.getpid(), -code)
    os._exit(code)


def _spawn() -> int:
    worker = os.posix_spawn(sys.argv[2], sys.argv[2:], os.environ, setpgroup=0)
    os.close(0)
    os.close(1)
    return worker


if __name__ == "__main__":
    adopt_orphans()
    end_as(keep(int(sys.argv[1]), _spawn))
