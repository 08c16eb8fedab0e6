"""Child processes that run calls one at a time, and can be killed without harm to the parent.

Unlike a multiprocessing pool, a worker needs no `__main__` guard, may be started from a Dask
worker, and still tells how far it got after it has died. Its own side is in `worker_loop`.
"""

import contextlib
import json
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle

from slotbench._base import worker_loop
from slotbench._base.errors import InputError, check_whole
from slotbench._base.plugin_files import PluginSource, module_name, search_path
from slotbench._base.reads import note_reads
from slotbench._base.streams import RunFailed
from slotbench._base.worker_loop import COUNTER_BYTES, Counters, send

_T = TypeVar("_T")
_POSIX = os.name == "posix"
_EXIT_SECONDS = 10  # for an idle worker to run its exit handlers
_ENDED = object()  # in place of an answer: the process has closed its pipe
# The search path is an argument, since PYTHONPATH would be inherited by the worker's own children.
_START = f"""
try:
    import json, sys
    sys.path[:] = json.loads(sys.argv.pop())
    from {worker_loop.__name__} import serve
    serve(sys.argv.pop())
except KeyboardInterrupt:
    raise SystemExit(130)
"""


class WorkerLost(RunFailed):
    """A worker's process ended during a call.

    Parameters
    ----------
    message
        How it ended.
    timed_out
        Whether it was stopped for passing its time limit.
    stack
        The Python stack at the moment of a crash or a timeout, as text; empty if it is not known.
    """

    def __init__(self, message: str, timed_out: bool = False, stack: str = "") -> None:
        super().__init__(message)
        self.timed_out, self.stack = timed_out, stack


def usable_cores() -> int:
    """Return the number of cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Worker:
    """One child process, for a `with` block. It starts with the first call, and again if lost.

    It has this process's environment variables and search path, and what it prints goes to standard
    error. It ends with this process, however that ends, and so do its own children.

    Parameters
    ----------
    sources
        The plugin files that it imports first: a `Registry`'s `sources`, or some of them.
    """

    def __init__(self, sources: Mapping[str, bytes] | None = None) -> None:
        self._sources = [
            PluginSource(path, text, module_name(path)) for path, text in (sources or {}).items()
        ]
        self._process: _Process | None = None
        self._counters = Counters()
        self._closed = False
        self._lock = threading.Lock()

    def __enter__(self) -> "Worker":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def call(
        self, function: Callable[..., _T], *arguments: Any, timeout: float | None = None
    ) -> _T:
        """Call a function in the worker, and return its result.

        Parameters
        ----------
        function, arguments
            What to call, and with what. They are sent with cloudpickle.
        timeout
            The limit in seconds, counted from when the function starts. By default there is none.

        Raises
        ------
        WorkerLost
            If the process ends or passes the limit. Whatever the function raises is raised here too.
        """
        request = cloudpickle.dumps((function, arguments))
        with self._lock:
            if self._closed:
                raise WorkerLost("the command was stopped")
            process = self._process = self._process or _Process(self._sources)
        self._counters = process.counters
        try:
            answer = process.ask(request, timeout)
        except BaseException:  # it is lost, or after Ctrl-C it would still be running
            self._process = None
            process.stop()
            raise
        failed, value, files_read = pickle.loads(answer)
        note_reads(files_read)
        if failed:
            raise value
        return value

    @property
    def progress(self) -> int:
        """What the last call gave to `report_progress`, even if its process has died since."""
        return self._counters.progress

    @staticmethod
    def report_progress(progress: int) -> None:
        """From inside a call, report how far it has come, as any whole number such as the step."""
        worker_loop.counters.progress = progress

    @staticmethod
    def pause_timeout(paused: bool) -> None:
        """From inside a call, stop the clock of its time limit, or restart it with False. Pauses nest."""
        worker_loop.counters.pauses += 1 if paused else -1

    def close(self) -> None:
        """End the process for good. This may be called from another thread.

        An idle worker has ten seconds to exit by itself. One that is still running is interrupted,
        as by Ctrl-C, and killed three seconds later.
        """
        with self._lock:
            self._closed, process = True, self._process
        if process:
            process.stop()


class _Process:
    """One start of a worker: its reaper, its pipes and its status file."""

    def __init__(self, sources: list[PluginSource]) -> None:
        reaper = sys.executable, "-IS", Path(__file__).with_name("reaper.py"), str(os.getpid())
        try:
            # The system deletes it with its last handle. Outside Windows its name is a descriptor.
            self._status = tempfile.TemporaryFile(buffering=0, prefix="slotbench-")  # noqa: SIM115
            self._status.write(bytes(COUNTER_BYTES))
            arguments = str(self._status.name), json.dumps(search_path())
            command = sys.executable, "-P", "-c", _START, *arguments
            self._popen = subprocess.Popen(
                [*(reaper if _POSIX else ()), *command],
                pass_fds=[self._status.fileno()] if _POSIX else [],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                start_new_session=True,  # Ctrl-C is for the parent to handle
            )
        except OSError as error:
            raise InputError(
                f"Cannot start a worker process: {error.strerror or error}. Free some disk or memory."
            ) from error
        self.counters = Counters(self._status.fileno())
        self._unsent: list[object] = [sources]
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._busy, self._stack, self._lock = False, "", threading.Lock()
        threading.Thread(target=self._listen, daemon=True).start()

    def ask(self, request: bytes, timeout: float | None) -> bytes:
        """Send a request and return its answer, or stop the process and raise `WorkerLost`."""
        self._busy, self.counters.progress, self.counters.pauses = True, 0, 1
        self._send(*self._unsent, request)
        self._unsent = []
        spent, answer = 0.0, None
        while answer is None:
            began = time.monotonic()
            try:
                answer = self._answers.get(timeout=0.05)
            except queue.Empty:
                spent += 0 if self.counters.pauses else time.monotonic() - began
                if timeout is not None and spent > timeout:
                    self.stop()
                    message = f"still running after {timeout:g} s"
                    raise WorkerLost(message, True, self._stack) from None
        self._busy = False
        if answer is _ENDED:
            self.stop()
            code = self._popen.returncode
            how = f"signal {signal.strsignal(-code)}" if code < 0 else f"exit code {code}"
            raise WorkerLost(f"its process ended ({how})", False, self._stack)
        return answer

    def stop(self) -> None:
        """Ask the process to exit, and wait until the reaper has ended it and its children."""
        with self._lock:
            if self._status.closed:
                return
            if not self._busy:
                self._send(None)
                with contextlib.suppress(subprocess.TimeoutExpired):
                    self._popen.wait(_EXIT_SECONDS)
            self._popen.terminate()
            self._popen.wait()
            with contextlib.suppress(OSError), self._status:
                self._status.seek(COUNTER_BYTES)
                self._stack = self._status.read().decode(errors="replace")
                self._popen.stdin.close()  # type: ignore[union-attr]

    def _send(self, *messages: object) -> None:
        assert self._popen.stdin
        with contextlib.suppress(OSError, ValueError):  # `_listen` notices a dead process
            for message in messages:
                send(self._popen.stdin, message)

    def _listen(self) -> None:
        assert self._popen.stdout
        with self._popen.stdout as pipe, contextlib.suppress(EOFError, OSError, pickle.PickleError):
            while True:
                self._answers.put(pickle.load(pipe))
        self._answers.put(_ENDED)


class Pool:
    """Several `Worker`s, for a `with` block of calls that do not depend on one another.

    As there is a worker for each core, BLAS and OpenMP get one thread in each, unless a variable
    such as `OMP_NUM_THREADS` is set.

    Parameters
    ----------
    jobs
        The number of workers, which is kept as `size`. By default there is one for each core.
    sources
        The plugin files that each worker imports first, as for `Worker`.
    """

    def __init__(self, jobs: int | None = None, sources: Mapping[str, bytes] | None = None) -> None:
        self.size = check_whole("jobs", usable_cores() if jobs is None else jobs, 1)
        self._workers = [Worker(sources) for _ in range(self.size)]
        self._threads = ThreadPoolExecutor(self.size)
        self._idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
        for worker in self._workers:
            self._idle.put(worker)

    def __enter__(self) -> "Pool":
        return self

    def __exit__(self, *_: object) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        with ThreadPoolExecutor(self.size) as closing:
            list(closing.map(Worker.close, self._workers))

    def map(self, calls: Iterable[Callable[[], _T]]) -> Iterator[_T]:
        """Call functions without arguments, each in an idle worker, and yield their results in order.

        The iterator raises a call's own error, or `WorkerLost` if a worker's process ends.
        """
        return self._threads.map(self._call, calls)

    def _call(self, function: Callable[[], _T]) -> _T:
        worker = self._idle.get()
        try:
            return worker.call(_on_one_thread, function)
        finally:
            self._idle.put(worker)


def _on_one_thread(function: Callable[[], _T]) -> _T:
    from threadpoolctl import threadpool_limits

    set_by_user = any(name.endswith("_NUM_THREADS") for name in os.environ)
    with threadpool_limits(None if set_by_user else 1):
        return function()
