"""Runs on a Dask cluster, whose results count only if they came from the same code and inputs."""

import contextlib
import dataclasses
import logging
import pickle
import threading
import uuid
import warnings
from collections.abc import Mapping
from typing import Any

from slotbench import InputError
from slotbench.shell import Worker, need_extra
from slotbench_leaderboard._inputs.stamps import (
    CHANGED,
    MISSING,
    Input,
    Inputs,
    was_written,
    without_outputs,
)
from slotbench_leaderboard._running import episode, luggage, outpost
from slotbench_leaderboard._running.stations import Job, Result

_PATIENCE = 30  # seconds for the scheduler to answer
_NOUNS = {"listing": "folder", "variable": "environment variable"} | {
    kind: kind for kind in ("module", "Python", "working folder")
}
_ASPECTS = {"variable": "value", "time": "time of change"}


class SchedulerLost(Exception):
    """No more runs can be made."""


class Cluster:
    """A connection to a Dask scheduler. It opens no port of its own.

    `here` is a worker on this machine, which says what the inputs should be.
    """

    def __init__(
        self, address: str, here: Worker, sources: Mapping[str, bytes], timeout: float | None
    ) -> None:
        distributed = need_extra("cluster", "distributed", "--scheduler")
        try:
            self._client = distributed.Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, and give "
                "the address that it prints, such as tcp://127.0.0.1:8786."
            ) from error
        self._log = logging.getLogger("distributed.client")  # it tells of a loss at length
        self._level = self._log.level
        self._log.setLevel(logging.CRITICAL + 1)
        self._here, self._lost = here, False
        self._terms = outpost.Terms(uuid.uuid4().hex, 0, dict(sources), timeout)
        self._luggage: luggage.Luggage = {}
        self._stamps: Inputs = {}
        self._sent: dict[object, Any] = {}
        self._lock = threading.Lock()

    def threads(self) -> int:
        """How many runs the cluster can take at once, or `SchedulerLost`."""
        with contextlib.suppress(Exception):
            if not self._lost and self._client.status == "running":
                ask = self._client.scheduler.ncores
                return sum(self._client.sync(ask, callback_timeout=_PATIENCE).values())
        self._lost = True
        raise SchedulerLost

    def run(self, job: Job, near: str | None) -> tuple[Result, str | None]:
        """The result and who made it. Dask itself reruns what a lost worker had.

        A run that lacked one of the user's helpers, or had another version, is sent it and made again.
        """
        while True:
            terms = self._terms
            try:
                result, near = self._submit(job, near).result()
            except Exception as error:
                self.threads()
                return _failed(f"the cluster could not make this run: {error!r:.300}"), None
            with self._lock:
                differing = self._differing(result.inputs)
                if not differing:
                    return result, near
                self._send_along([*differing, *job.policy.inputs])
                if self._terms is terms:
                    each = min(differing, key=lambda each: (each.kind != "module", each))
                    how = _difference(each, result.inputs[each], self._stamps[each])
                    return _failed(f"the Dask worker {near} {how}. Make it the same there"), None

    def close(self) -> None:
        with contextlib.suppress(Exception):
            self.threads()
            self._client.run(outpost.close, self._terms.command, on_error="ignore")
        with contextlib.suppress(Exception):
            self._client.close(timeout=2 if self._lost else 10)
        if not self._lost:
            self._log.setLevel(self._level)

    def _submit(self, job: Job, near: str | None) -> Any:
        with self._lock, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(
                outpost.run,
                self._terms,
                self._held(self._terms.edition, self._luggage),
                self._held(job.scenario.digest, job.scenario),
                self._held((job.policy.name, job.policy.digest), job.policy),
                job.seed,
                pure=False,
                workers=near,
                allow_other_workers=bool(near),
            )

    def _held(self, key: object, value: object) -> Any:
        """A value sent once, as a task, which outlives any one worker."""
        if key not in self._sent:
            self._sent[key] = self._client.submit(bytes, pickle.dumps(value), pure=False)
        return self._sent[key]

    def _differing(self, inputs: Inputs) -> list[Input]:
        """What a run looked for in vain and then wrote is its own affair."""
        read = [
            each
            for each, stamp in without_outputs(inputs).items()
            if not (stamp in (MISSING, CHANGED) and was_written(each, inputs))
            and (each.kind, stamp) != ("named", CHANGED)  # as by a native writer
        ]
        if unknown := [each for each in read if self._stamps.get(each) != inputs[each]]:
            self._stamps |= self._here.call(episode.present_stamps, unknown)
        return [each for each in read if inputs[each] != self._stamps[each]]

    def _send_along(self, inputs: list[Input]) -> None:
        wanted = [each for each in inputs if each.kind not in ("written", "appended")]
        more = self._here.call(luggage.pack, wanted, list(self._terms.sources))
        if more.keys() - self._luggage.keys():
            self._luggage = more | self._luggage
            self._terms = dataclasses.replace(self._terms, edition=self._terms.edition + 1)


class ClusterStation:
    """Keeps to one Dask worker while it can, as that one has the instance ready."""

    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        self._last: tuple[tuple[str, int], str | None] | None = None

    def run(self, job: Job) -> Result:
        near = self._last[1] if self._last and self._last[0] == job.instance else None
        result, address = self._cluster.run(job, near)
        self._last = job.instance, address
        return result

    def close(self) -> None:
        """The cluster is closed by whoever opened it."""


def _failed(reason: str) -> Result:
    return Result({"status": "failed", "error": reason}, {})


def _difference(each: Input, there: str, here: str) -> str:
    what = f"{_NOUNS.get(each.kind, 'file')} {each.name}".strip()
    if there == MISSING:
        return f"lacks the {what}"
    if here == MISSING:
        return f"has the {what}, which this machine lacks"
    if " " in there or each.kind == "working folder":
        return f"has another {what}: {there}, against {here} here"
    return f"has another {_ASPECTS.get(each.kind, 'version')} of the {what}"
