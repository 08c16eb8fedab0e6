"""Child processes that run calls one at a time, and can be killed without harm to the parent.

Unlike a multiprocessing pool, a worker needs no `__main__` guard, may be started from a Dask
worker, and still tells how far it got after it has died.
"""

import contextlib
import mmap
import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import IO, Any, TypeVar

import cloudpickle

from slotbench._base.errors import InputError, check_whole
from slotbench._base.reads import note_reads, recording
from slotbench._base.sources import offer_sources, search_path
from slotbench._base.streams import RunFailed, exited, process_ended

_T = TypeVar("_T")
_PROGRESS, _PAUSES = range(2)  # what a worker shares with its parent
_CLOSED = object()
_shared = memoryview(bytearray(16)).cast("q")


class WorkerLost(RunFailed):
    """A worker's process ended during a call; with `timed_out`, it was killed for taking too long."""

    def __init__(self, message: str, timed_out: bool = False) -> None:
        super().__init__(message)
        self.timed_out = timed_out


def usable_cores() -> int:
    """The number of cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Worker:
    """One child process, for a `with` block. It starts with the first call, and again if lost.

    It ends with this process, however that ends, and takes its own children along. What it prints
    goes to standard error. `sources` are a `Registry`'s: the plugin files that calls may refer to.
    """

    def __init__(self, sources: Mapping[str, bytes] | None = None) -> None:
        self._sources = dict(sources or {})
        self._process: subprocess.Popen[bytes] | None = None
        self._shared = memoryview(bytearray(16)).cast("q")
        self._closed = False
        self._held, self._lock = contextlib.ExitStack(), threading.Lock()

    def __enter__(self) -> "Worker":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def call(
        self, function: Callable[..., _T], *arguments: Any, timeout: float | None = None
    ) -> _T:
        """The function's result; what it raises is raised here, and `WorkerLost` if it cannot end.

        The `timeout`, in seconds, counts from when the function starts.
        """
        request = pickle.dumps((self._sources, cloudpickle.dumps((function, arguments))))
        with self._lock:
            process = self._process or self._start()
        self._shared[_PROGRESS], self._shared[_PAUSES] = 0, 1
        with contextlib.suppress(OSError, ValueError):  # a dead worker is noticed below
            _send(process.stdin, request)
        spent, answer = 0.0, None
        while answer is None:
            began = time.monotonic()
            try:
                answer = self._answers.get(timeout=0.05)
            except queue.Empty:
                spent += 0 if self._shared[_PAUSES] else time.monotonic() - began
                if timeout is not None and spent > timeout:
                    self._stop()
                    raise WorkerLost(f"still running after {timeout:g} s", True) from None
        if answer is _CLOSED:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(2)
            self._stop()
            raise WorkerLost(process_ended(process.wait()))
        failed, value, files_read = pickle.loads(answer)
        note_reads(files_read)
        if failed:
            raise value
        return value

    @property
    def progress(self) -> int:
        """What the last call gave to `report_progress`, even if its process has died since."""
        return self._shared[_PROGRESS]

    @staticmethod
    def report_progress(progress: int) -> None:
        """From inside a call: say how far it has come."""
        _shared[_PROGRESS] = progress

    @staticmethod
    def pause_timeout(paused: bool) -> None:
        """From inside a call: stop the clock of its time limit, or restart it. Pauses may nest."""
        _shared[_PAUSES] += 1 if paused else -1

    def close(self) -> None:
        """Kill the process for good; may be called from another thread."""
        self._closed = True
        self._stop()

    def _stop(self) -> None:
        with self._lock, self._held:
            process, self._process = self._process, None
            if process:
                process.terminate()
                process.wait()
                with contextlib.suppress(OSError):
                    process.stdin.close()  # type: ignore[union-attr]

    def _start(self) -> "subprocess.Popen[bytes]":
        if self._closed:
            raise WorkerLost("the command was stopped")
        one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
        fixed = {"PYTHONHASHSEED": "0", "PYTHONPATH": os.pathsep.join(search_path())}
        keeper = [
            sys.executable,
            "-IS",
            str(Path(__file__).with_name("keeper.py")),
            str(os.getpid()),
        ]
        try:
            serve = f"import {__name__} as w; w.serve({self._share()!r})"
            self._process = process = subprocess.Popen(
                [*(keeper if os.name == "posix" else ()), sys.executable, "-P", "-c", serve],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={**one_thread, **os.environ, **fixed},
                start_new_session=True,  # Ctrl-C is for the parent to handle
            )
        except OSError as error:
            raise InputError(
                f"Cannot start a worker process: {error.strerror or error}. Free some disk or memory."
            ) from error
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=_listen, args=(process.stdout, self._answers), daemon=True).start()
        return process

    def _share(self) -> str:
        """Map a few bytes that the child will map too, and return their path."""
        if hasattr(os, "memfd_create") and Path("/proc/self/fd").is_dir():  # needs no disk
            handle = os.memfd_create("slotbench")
            path = f"/proc/{os.getpid()}/fd/{handle}"
        else:
            handle, path = tempfile.mkstemp(prefix="slotbench-")
        self._held.callback(os.close, handle)
        os.write(handle, bytes(16))
        self._shared = memoryview(mmap.mmap(handle, 16)).cast("q")
        return path


class Pool:
    """Several `Worker`s, for a `with` block of calls that do not depend on one another.

    `jobs` is their number, by default one for each core; it is kept as `size`.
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
    """The child's main loop."""
    global _shared
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    try:
        _shared = memoryview(mmap.mmap(os.open(shared_path, os.O_RDWR), 16)).cast("q")
    except FileNotFoundError:  # the command has ended already
        return
    with contextlib.suppress(OSError):
        Path(shared_path).unlink()
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen_until_orphaned() -> None:
        _listen(requests, inbox)
        os._exit(0)

    threading.Thread(target=listen_until_orphaned, daemon=True).start()
    while (request := inbox.get()) is not _CLOSED:
        with recording() as files_read:
            failed, value = _answer(request)
        _send(answers, cloudpickle.dumps((failed, value, files_read)))


def _answer(request: bytes) -> tuple[bool, Any]:
    try:
        sources, call = pickle.loads(request)
        offer_sources(sources)
        function, arguments = pickle.loads(call)
        _shared[_PAUSES] = 0
        return False, function(*arguments)
    except SystemExit as error:
        return True, exited(error)
    except Exception as error:
        return True, error
