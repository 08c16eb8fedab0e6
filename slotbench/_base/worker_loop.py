"""The child's side of a `Worker`: a loop that receives calls and sends back their results.

Messages are pickles on the process's original standard input and output. The status file is shared
with the parent, which can read it even after the child has died. It starts with two counters, and
`faulthandler` appends the stack to it on a crash or an interruption.
"""

import contextlib
import faulthandler
import mmap
import os
import pickle
import signal
import sys
import traceback
from typing import IO, Any

import cloudpickle

from slotbench._base.plugin_files import import_from_parent
from slotbench._base.reads import recording_reads
from slotbench._base.streams import exit_as_failure, use_utf8

COUNTER_BYTES = 16


class Counters:
    """The two counters at the start of a status file; without a file, they are shared with nobody."""

    def __init__(self, descriptor: int = -1) -> None:
        self._values = memoryview(mmap.mmap(descriptor, COUNTER_BYTES)).cast("q")

    @property
    def progress(self) -> int:
        """How far the present call has come."""
        return self._values[0]

    @progress.setter
    def progress(self, value: int) -> None:
        self._values[0] = value

    @property
    def pauses(self) -> int:
        """The call's time limit does not count while this is above 0."""
        return self._values[1]

    @pauses.setter
    def pauses(self, value: int) -> None:
        self._values[1] = value


counters = Counters()


def send(pipe: IO[bytes], message: object) -> None:
    """Write one message to a pipe."""
    pickle.dump(message, pipe)
    pipe.flush()


def serve(status_name: str) -> None:
    """Answer calls until the parent sends None or ends, and then let the interpreter exit as usual."""
    global counters
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    use_utf8()
    try:
        with contextlib.suppress(EOFError, OSError), requests, answers:  # the parent has ended
            counters = Counters(status := _open_status(status_name))
            faulthandler.enable(status, all_threads=False)
            if os.name == "posix":
                faulthandler.register(signal.SIGINT, status, all_threads=False, chain=True)
            import_from_parent(pickle.load(requests))
            while (request := pickle.load(requests)) is not None:
                with recording_reads() as files_read:
                    failed, value = _call(request)
                send(answers, cloudpickle.dumps((failed, value, files_read)))
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # so that exit handlers are not interrupted


def _open_status(name: str) -> int:
    if sys.platform == "win32":
        return os.open(name, os.O_RDWR | os.O_APPEND | os.O_TEMPORARY)
    os.set_inheritable(int(name), False)
    return int(name)


def _call(request: bytes) -> tuple[bool, Any]:
    """Return whether the call failed, and its error or its result."""
    try:
        function, arguments = pickle.loads(request)
        counters.pauses = 0
        return False, function(*arguments)
    except SystemExit as error:
        return True, exit_as_failure(error)
    except Exception as error:
        error.add_note(f"In the worker process:\n{traceback.format_exc().rstrip()}")
        return True, error
