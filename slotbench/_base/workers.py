"""Child processes that run calls one at a time, and can be killed without harm to the parent.

Unlike a multiprocessing pool, a worker needs no `__main__` guard, may be started from a Dask
worker, and still tells how far it got after it has died.
"""

import contextlib
import mmap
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
from typing import IO, Any, TypeVar

import cloudpickle

from slotbench._base.sources import import_sources

_T = TypeVar("_T")
_PROGRESS, _PAUSED = range(2)  # what a worker shares with its parent
_CLOSED = object()
_shared = memoryview(bytearray(16)).cast("q")


class WorkerLost(Exception):
    """The worker's process ended during a call."""


class WorkerTimeout(WorkerLost):
    """A call took too long, and the worker was killed."""


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def report_progress(progress: int) -> None:
    """From inside a call: how far it has come."""
    _shared[_PROGRESS] = progress


def pause_timeout(paused: bool) -> None:
    """From inside a call: stop or restart the clock of its time limit."""
    _shared[_PAUSED] = paused


class Worker:
    """One child process. It starts with the first call, and again after it has been lost.

    `sources` are those of a registry: the plugin files that its calls may refer to.
    """

    def __init__(self, sources: Mapping[str, bytes] | None = None) -> None:
        self.sources = dict(sources or {})
        self._process: subprocess.Popen[bytes] | None = None
        self._shared = memoryview(bytearray(16)).cast("q")
        self._closed = False

    def __enter__(self) -> "Worker":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def progress(self) -> int:
        return self._shared[_PROGRESS]

    def call(
        self, function: Callable[..., _T], *arguments: Any, timeout: float | None = None
    ) -> _T:
        """The function's result; what it raises is raised here."""
        request = pickle.dumps((self.sources, cloudpickle.dumps((function, arguments))))
        process = self._process or self._start()
        self._shared[_PROGRESS] = self._shared[_PAUSED] = 0
        with contextlib.suppress(OSError, ValueError):  # a dead worker is noticed below
            _send(process.stdin, request)
        spent, answer = 0.0, None
        while answer is None:
            began = time.monotonic()
            try:
                answer = self._answers.get(timeout=0.05)
            except queue.Empty:
                spent += 0 if self._shared[_PAUSED] else time.monotonic() - began
                if timeout is not None and spent > timeout:
                    self.stop()
                    raise WorkerTimeout(f"still running after {timeout:g} s") from None
        if answer is _CLOSED:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(2)
            self.stop()
            code = process.returncode
            how = f"signal {signal.strsignal(-code)}" if code < 0 else f"exit code {code}"
            raise WorkerLost(f"its process ended ({how})")
        failed, value = pickle.loads(answer)
        if failed:
            raise value
        return value

    def stop(self) -> None:
        """Kill the process, and whatever it started."""
        process, self._process = self._process, None
        if process:
            with contextlib.suppress(OSError, AttributeError):  # gone already, or no process groups
                os.killpg(process.pid, signal.SIGKILL)
            process.kill()
            process.wait()
            with contextlib.suppress(OSError):
                process.stdin.close()  # type: ignore[union-attr]

    def close(self) -> None:
        """Stop for good; may be called from another thread."""
        self._closed = True
        self.stop()

    def _start(self) -> "subprocess.Popen[bytes]":
        if self._closed:
            raise WorkerLost("the command was stopped")
        handle, path = tempfile.mkstemp(prefix="slotbench-")
        os.write(handle, bytes(16))
        self._shared = memoryview(mmap.mmap(handle, 16)).cast("q")
        os.close(handle)
        one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
        fixed = {
            "PYTHONHASHSEED": "0",
            "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        }
        self._process = process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"import {__name__} as w; w.serve({path!r})"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**one_thread, **os.environ, **fixed},
            start_new_session=True,  # Ctrl-C is for the parent to handle
        )
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=_listen, args=(process.stdout, self._answers), daemon=True).start()
        return process


class Pool:
    """Several workers, for calls that do not depend on one another."""

    def __init__(self, size: int, sources: Mapping[str, bytes] | None = None) -> None:
        self._workers = [Worker(sources) for _ in range(size)]
        self._threads = ThreadPoolExecutor(size)
        self._idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
        for worker in self._workers:
            self._idle.put(worker)

    def __enter__(self) -> "Pool":
        return self

    def __exit__(self, *_: object) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.close()

    def map(self, calls: Iterable[Callable[[], _T]]) -> Iterator[_T]:
        """The results, in the order of the calls."""
        return self._threads.map(self._call, calls)

    def _call(self, function: Callable[[], _T]) -> _T:
        worker = self._idle.get()
        try:
            return worker.call(function)
        finally:
            self._idle.put(worker)


def _send(pipe: IO[bytes] | None, message: bytes) -> None:
    assert pipe is not None
    pickle.dump(message, pipe)
    pipe.flush()


def _listen(pipe: IO[bytes], inbox: "queue.SimpleQueue[Any]") -> None:
    with pipe, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            inbox.put(pickle.load(pipe))
    inbox.put(_CLOSED)


def serve(shared_path: str) -> None:
    """The child's main loop. Whatever a call prints goes to standard error."""
    global _shared
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    handle = os.open(shared_path, os.O_RDWR)
    _shared = memoryview(mmap.mmap(handle, 16)).cast("q")
    with contextlib.suppress(OSError):
        os.unlink(shared_path)  # noqa: PTH108
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen_until_orphaned() -> None:
        _listen(requests, inbox)
        os._exit(0)

    threading.Thread(target=listen_until_orphaned, daemon=True).start()
    while (request := inbox.get()) is not _CLOSED:
        try:
            sources, call = pickle.loads(request)
            import_sources(sources)
            function, arguments = pickle.loads(call)
            answer = False, function(*arguments)
        except Exception as error:
            answer = True, error
        _send(answers, cloudpickle.dumps(answer))
