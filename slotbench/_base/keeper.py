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
from pathlib import Path

_PR_SET_CHILD_SUBREAPER = 36


def keep(parent: int, command: list[str]) -> int:
    """The worker's exit code, which is negative for a signal."""
    if sys.platform == "linux":  # adopt orphans, even those that left the worker's process group
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    signals, wake = os.pipe()
    os.set_blocking(wake, False)
    signal.set_wakeup_fd(wake)
    for number in (signal.SIGCHLD, signal.SIGTERM, signal.SIGHUP, signal.SIGINT):
        signal.signal(number, lambda *_: None)
    worker = os.posix_spawn(command[0], command, os.environ, setpgroup=0)
    os.close(0)
    os.close(1)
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


if __name__ == "__main__":
    import resource

    code = keep(int(sys.argv[1]), sys.argv[2:])
    if code < 0:  # end as the worker did
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with contextlib.suppress(OSError):
            signal.signal(-code, signal.SIG_DFL)
        os.kill(os.getpid(), -code)
    sys.exit(code)
