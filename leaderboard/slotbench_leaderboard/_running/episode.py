"""What happens inside a worker process: building policies and instances, and playing one run."""

import logging
import pickle
import platform
import time
import traceback
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np
from numba.core import event

import slotbench
from slotbench import IllegalSlotError, InputError, Policy
from slotbench.kit import Instance, play
from slotbench.shell import Worker, usable_cores
from slotbench_leaderboard._running.fingerprint import fingerprint

Record = dict[str, Any]  # one run, as JSON can hold it

_BLOCKS = 10  # of test orders, for intervals where there is one instance
_LIBRARIES = "numpy", "numba", "scipy", "ortools", "gymnasium"
_instance: list[Instance] = []  # the one that this process has ready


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


class _Notes(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: dict[str, None] = {}

    def emit(self, record: logging.LogRecord) -> None:
        self.messages[record.getMessage()] = None


def failure(error: BaseException) -> Record:
    """Why a run failed, and for an error in someone's own code, where."""
    if isinstance(error, InputError | IllegalSlotError):
        return {"status": "failed", "error": str(error)}
    frames = traceback.extract_tb(error.__traceback__)
    own = [f for f in frames if "site-packages" not in f.filename] or frames
    where = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return {"status": "failed", "error": f"{type(error).__name__}: {error}"[:500] + where}


def build_policy(make: Callable[[], Policy] | Policy) -> tuple[str, bytes] | Record:
    """A policy's fingerprint and its pickle, weights and all; or why it could not be built."""
    try:
        policy = slotbench.load_policy(make)
    except InputError:
        raise
    except BaseException as error:
        return failure(error)
    try:
        pickle.loads(packed := cloudpickle.dumps(policy))
        return fingerprint(policy), packed
    except Exception:  # then each run builds its own
        return fingerprint((make, type(policy))), cloudpickle.dumps(make)


def prepare(scenario: bytes, seed: int) -> Record | None:
    """Build the instance for the runs that follow, or say why that failed."""
    _instance.clear()
    try:
        _instance.append(pickle.loads(scenario).instance(seed))
    except InputError:
        raise
    except BaseException as error:
        return failure(error)
    return None


def run_policy(packed: bytes) -> Record:
    clock, notes, log = working_clock(), _Notes(), logging.getLogger("slotbench")
    log.addHandler(notes)
    began = clock()
    try:
        policy = slotbench.load_policy(pickle.loads(packed))
        outcome = play(_instance[0], policy, Worker.report_progress, clock)
    except BaseException as error:
        return failure(error)
    finally:
        log.removeHandler(notes)
    blocks = np.array_split(outcome.order_m, min(_BLOCKS, len(outcome.order_m)))
    return {
        "status": "ok",
        "pick_m": round(outcome.pick_m, 6),
        "putaway_m": round(outcome.putaway_m, 6),
        "total_m": round(outcome.total_m, 6),
        "steps": len(outcome.slots),
        "orders": len(outcome.order_m),
        "seconds": round(clock() - began, 4),
        "policy_seconds": round(outcome.policy_seconds, 4),
        "block_m": [round(float(block.sum()), 6) for block in blocks],
        "visits": outcome.visits.tolist(),
        "tour": [[float(x), float(y)] for x, y in outcome.last_tour.path],
        "notes": list(notes.messages),
        **_environment(),
    }


@cache
def _environment() -> dict[str, str]:
    versions = {"slotbench": slotbench.__version__}
    versions |= {
        "python": platform.python_version(),
        **{name: version(name) for name in _LIBRARIES},
    }
    return {
        "versions": " ".join(f"{name}={number}" for name, number in versions.items()),
        "machine": f"{platform.system()} {platform.machine()}, {usable_cores()} cores",
    }
