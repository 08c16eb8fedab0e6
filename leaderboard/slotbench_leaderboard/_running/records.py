"""The record of one run: its metres and times, or why it failed."""

import os
import platform
import sys
import time
import traceback
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numba.core import event

import slotbench
from slotbench import IllegalSlotError, InputError
from slotbench.kit import FloatArray, Outcome
from slotbench.shell import Worker, WorkerLost, usable_cores
from slotbench_leaderboard._running.versions import is_library_file, library_version

Record = dict[str, Any]  # one run, as JSON can hold it

AT_BREAKPOINT = (
    "it stopped at a breakpoint, and the debugger opens only under slotbench run --debug"
)
_BLOCKS = 10  # of test orders, for intervals where there is one instance
_LIBRARIES = "numpy", "numba", "scipy", "ortools", "gymnasium"


class Clocks(event.Listener):
    """CPU time and elapsed time, without numba's compiling. A worker's time limit pauses too.

    Compiling happens once, and is no fault of the policy that happens to be first.
    """

    _depth, _compiling_cpu, _compiling_elapsed = 0, 0.0, 0.0

    def cpu(self) -> float:
        """Return the CPU seconds of this process's threads, and of its children that have ended."""
        times = os.times()
        children = times.children_user + times.children_system
        return time.process_time() + children - self._compiling_cpu

    def elapsed(self) -> float:
        """Return seconds by the wall clock."""
        return time.perf_counter() - self._compiling_elapsed

    def on_start(self, _: object) -> None:
        self._depth += 1
        if self._depth == 1:
            self._paused_at = self.cpu(), self.elapsed()
            Worker.pause_timeout(True)

    def on_end(self, _: object) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._compiling_cpu += self.cpu() - self._paused_at[0]
            self._compiling_elapsed += self.elapsed() - self._paused_at[1]
            Worker.pause_timeout(False)


@cache
def clocks() -> Clocks:
    """Return this process's clocks, which follow numba's compiler from the first call on."""
    event.register("numba:compiler_lock", listener := Clocks())
    return listener


def success(outcome: Outcome, seconds: float) -> Record:
    """Return the record of a run that finished, in `seconds` of elapsed time."""
    return {
        **finished(seconds),
        **metres(outcome.pick_m, outcome.putaway_m, outcome.order_m),
        "steps": len(outcome.slots),
        "policy_seconds": round(outcome.policy_seconds, 4),
        "visits": outcome.visits.tolist(),
        "tour": [[float(x), float(y)] for x, y in outcome.last_tour.path],
    }


def provenance(weights: dict[str, str], built_in: bool) -> Record:
    """Return what a record says of a policy's weights, and of PyTorch if the policy has imported it."""
    versions = _environment()["versions"]
    if "torch" in sys.modules and not built_in:
        versions += f" torch={library_version('torch')}"
    hashes = "; ".join(f"{Path(path).name}={digest}" for path, digest in weights.items())
    return {"weights": hashes or None, "versions": versions}


def finished(seconds: float) -> Record:
    """Return what the record of any finished row has, whether or not a policy was played."""
    return {"status": "ok", "seconds": round(seconds, 4), **_environment()}


def metres(pick_m: float, putaway_m: float, order_m: FloatArray) -> Record:
    """Return the metres of a record, in all and by block of the test orders."""
    blocks = np.array_split(order_m, min(_BLOCKS, len(order_m)))
    return {
        "pick_m": round(pick_m, 6),
        "putaway_m": round(putaway_m, 6),
        "total_m": round(pick_m + putaway_m, 6),
        "orders": len(order_m),
        "block_m": [round(float(block.sum()), 6) for block in blocks],
    }


def failure(error: BaseException) -> Record:
    """Return the record of a run that failed: a one-line `error`, and the whole `traceback`."""
    if _is_ctrl_c(error):
        raise KeyboardInterrupt from error
    if isinstance(error, WorkerLost):
        status = "timeout" if error.timed_out else "failed"
        return {"status": status, "error": str(error), "traceback": error.stack}
    if isinstance(error, InputError | IllegalSlotError):
        summary = str(error)
    else:
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if not is_library_file(frame.filename)] or frames
        # The debugger quits with BdbQuit, or from Python 3.14 on with SystemExit.
        debugger_quit = frames and Path(frames[-1].filename).name in ("bdb.py", "pdb.py")
        what = AT_BREAKPOINT if debugger_quit else f"{type(error).__name__}: {error}"
        summary = what[:500] + (
            f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
        )
    whole = "".join(traceback.format_exception(error))
    return {"status": "failed", "error": summary, "traceback": whole}


def _is_ctrl_c(error: BaseException | None) -> bool:
    """Tell whether this is Ctrl-C, which numba wraps in a `SystemError` as it leaves a kernel."""
    if isinstance(error, SystemError):
        return _is_ctrl_c(error.__cause__)
    return isinstance(error, KeyboardInterrupt)


def scenario_failure(error: BaseException) -> Record:
    """Return the record of a run that failed because its scenario did."""
    record = failure(error)
    return {**record, "error": f"the scenario failed: {record['error']}"}


@cache
def _environment() -> dict[str, str]:
    versions = {
        "slotbench": slotbench.__version__,
        "python": platform.python_version(),
        **{name: library_version(name) for name in _LIBRARIES},
    }
    return {
        "versions": " ".join(f"{name}={number}" for name, number in versions.items()),
        "machine": f"{platform.system()} {platform.machine()}, {usable_cores()} cores",
    }
