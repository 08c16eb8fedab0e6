"""In a worker: timing a run, and its record."""

import logging
import platform
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from numba.core import event

import slotbench
from slotbench import IllegalSlotError, InputError
from slotbench.kit import Outcome
from slotbench.shell import Worker, WorkerLost, usable_cores
from slotbench_leaderboard._inputs import taps
from slotbench_leaderboard._inputs.libraries import library_of

Record = dict[str, Any]  # one run, as JSON can hold it

_BLOCKS = 10  # of test orders, for intervals where there is one instance
_LIBRARIES = "numpy", "numba", "scipy", "ortools", "gymnasium"


class _Clock(event.Listener):
    """Stands still while numba compiles, which is no fault of the policy that happens to be first."""

    _depth, _stopped_at, _stood = 0, 0.0, 0.0

    def __call__(self) -> float:
        return time.perf_counter() - self._stood

    def on_start(self, _: object) -> None:
        self._depth += 1
        if self._depth == 1:
            self._stopped_at = time.perf_counter()
            Worker.pause_timeout(True)

    def on_end(self, _: object) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._stood += time.perf_counter() - self._stopped_at
            Worker.pause_timeout(False)


@cache
def working_clock() -> Callable[[], float]:
    event.register("numba:compiler_lock", clock := _Clock())
    return clock


@contextmanager
def notes(level: int) -> Iterator[dict[str, int]]:
    """Keeps what is logged from `level` up, for the command to show: each message with its level."""
    messages: dict[str, int] = {}

    class Keeper(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            messages[record.getMessage()] = record.levelno

    log = logging.getLogger("slotbench")
    log.setLevel(level)
    log.addHandler(keeper := Keeper())
    try:
        yield messages
    finally:
        log.removeHandler(keeper)


def success(outcome: Outcome, seconds: float) -> Record:
    blocks = np.array_split(outcome.order_m, min(_BLOCKS, len(outcome.order_m)))
    return {
        "status": "ok",
        "pick_m": round(outcome.pick_m, 6),
        "putaway_m": round(outcome.putaway_m, 6),
        "total_m": round(outcome.total_m, 6),
        "steps": len(outcome.slots),
        "orders": len(outcome.order_m),
        "seconds": round(seconds, 4),
        "policy_seconds": round(outcome.policy_seconds, 4),
        "block_m": [round(float(block.sum()), 6) for block in blocks],
        "visits": outcome.visits.tolist(),
        "tour": [[float(x), float(y)] for x, y in outcome.last_tour.path],
        **_environment(),
    }


def failure(error: BaseException) -> Record:
    """Why a run failed, and for an error in someone's own code, where."""
    if isinstance(error, InputError | IllegalSlotError | WorkerLost):
        timed_out = isinstance(error, WorkerLost) and error.timed_out
        return {"status": "timeout" if timed_out else "failed", "error": str(error)}
    with taps.deaf():
        frames = [
            f for f in traceback.extract_tb(error.__traceback__) if f.filename != taps.__file__
        ]
        own = [f for f in frames if not library_of(f.filename)] or frames
    where = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return {"status": "failed", "error": f"{type(error).__name__}: {error}"[:500] + where}


def of_the_scenario(failed: Record) -> Record:
    return {**failed, "error": f"the scenario failed: {failed['error']}"}


@cache
def _environment() -> dict[str, str]:
    versions = {
        "slotbench": slotbench.__version__,
        "python": platform.python_version(),
        **{name: version(name) for name in _LIBRARIES},
    }
    return {
        "versions": " ".join(f"{name}={number}" for name, number in versions.items()),
        "machine": f"{platform.system()} {platform.machine()}, {usable_cores()} cores",
    }
