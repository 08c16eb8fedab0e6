"""The process reaper: a script that ends a worker and all its descendants.

Usage: `reaper.py PARENT_PID COMMAND...`. It starts COMMAND, the worker, and waits until the worker
ends, the parent ends or a signal arrives. A worker that is still running is then interrupted, as by
Ctrl-C, and has a few seconds to exit. Whatever is left after that is killed.

It is a process of its own because a worker inside compiled code cannot notice that its parent was
killed, and a worker that has crashed cannot end its children.
"""

import contextlib
import ctypes
import os
import select
import signal
import sys
import time
from pathlib import Path
from typing import NoReturn

_GRACE_SECONDS = 3
_PR_SET_CHILD_SUBREAPER = 36


def main(parent: int, command: list[str]) -> NoReturn:
    """Run the worker, and exit as it did."""
    if sys.platform == "linux":  # adopt orphans, even those that left the worker's process group
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    signals = _signal_pipe()
    worker = os.posix_spawn(command[0], command, os.environ, setpgroup=0)
    os.close(0)
    os.close(1)
    try:
        code = _wait(parent, worker, signals)
    finally:
        _kill_descendants(worker)
    _exit_with(code)


def _signal_pipe() -> int:
    """Return a file descriptor from which the number of each signal that arrives can be read."""
    numbers = signal.SIGCHLD, signal.SIGTERM, signal.SIGHUP, signal.SIGINT
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    signal.set_wakeup_fd(writing)
    for number in numbers:
        signal.signal(number, lambda *_: None)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, numbers)
    return reading


def _wait(parent: int, worker: int, signals: int) -> int:
    """Return the worker's exit code, which is negative for a signal."""
    deadline = None
    while deadline is None or time.monotonic() < deadline:
        ready = select.select([signals], [], [], 0.2)[0]
        told_to_stop = ready and set(os.read(signals, 256)) != {signal.SIGCHLD}
        while (ended := os.waitpid(-1, os.WNOHANG))[0]:
            if ended[0] == worker:
                return os.waitstatus_to_exitcode(ended[1])
        if deadline is None and (told_to_stop or os.getppid() != parent):
            os.kill(worker, signal.SIGINT)
            deadline = time.monotonic() + _GRACE_SECONDS
    return -signal.SIGKILL


def _kill_descendants(group: int) -> None:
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


def _exit_with(code: int) -> NoReturn:
    """Exit with that code, or by that signal if it is negative."""
    if code < 0:
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with contextlib.suppress(OSError):
            signal.signal(-code, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [-code])
        os.kill(os.getpid(), -code)
    os._exit(code)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2:])
