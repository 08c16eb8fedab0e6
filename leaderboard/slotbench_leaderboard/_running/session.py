"""What one process does for a command: build scenarios, draw instances and play runs.

Each method returns a failure as a `Record`. Only bad input and Ctrl-C are raised.
"""

import inspect
import logging
import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

import slotbench
from slotbench import InputError, OrderBook, Policy
from slotbench.kit import Instance, WithHindsight, play
from slotbench.shell import Page, Registry, Spec, Worker, recording_reads
from slotbench_leaderboard._running import unranked
from slotbench_leaderboard._running.components import Component, Held, Job, Named
from slotbench_leaderboard._running.pickling import Pickled, fingerprint, variables_behind
from slotbench_leaderboard._running.records import (
    Record,
    clocks,
    failure,
    finished,
    provenance,
    scenario_failure,
    success,
)
from slotbench_leaderboard._running.splits import instance_in
from slotbench_leaderboard._running.versions import SourceFile, source_files, weight_digests


class Result(NamedTuple):
    """The record of a run, and the user's files behind it: imported modules and declared weights."""

    record: Record
    source_files: tuple[SourceFile, ...] = ()


class _RecordingRegistry(Registry):
    """A registry that notes whether it has been asked for a plugin's entry."""

    gave_plugin = False

    def find(self, kind: Any, name: str) -> Any:
        entry = super().find(kind, name)
        self.gave_plugin |= not entry.built_in
        return entry


@dataclass
class Session:
    """The state of one process: its plugin files, and the instance and policy of its next run."""

    plugin_files: tuple[str, ...]
    _instance: Instance | None = None
    _is_test: bool = True  # of that instance
    _policy: Policy | None = None
    _declared: dict[str, dict[str, str]] = field(default_factory=dict)  # digests by policy and path
    _plugin_warnings: dict[str, int] = field(default_factory=dict)

    @cached_property
    def registry(self) -> _RecordingRegistry:
        """The command has reported any broken plugin already, so this registry does not."""
        with divert_log(logging.WARNING) as self._plugin_warnings:
            registry = _RecordingRegistry(self.plugin_files)
            for kind in ("policy", "scenario", "router"):
                registry.entries(kind)
        return registry

    def load(self, component: Component) -> Any:
        """Return a new copy of what a component stands for."""
        payload = component.payload
        if not isinstance(payload, Named):
            return payload.load()
        try:
            registered = not self.registry.find("policy", Spec.parse(payload.spec).name).built_in
        except InputError:
            registered = False
        if not registered:  # although it was in the command's own process
            raise ImportError(" ".join(self._plugin_warnings) or "its plugin is not installed here")
        return self.registry.policy(payload.spec)

    def build_scenario(self, given: Component, debug: bool) -> Component | Record:
        """Build a scenario from its name, its file or an object whose routers may be names.

        It is built once and then sent to every worker, so that all policies meet the same one.
        Whatever building it sets in a plugin's modules is sent along.
        """
        try:
            modules = [] if debug or given.built_in else self._plugin_modules()
            before = {key: fingerprint(value) for key, value in variables_behind(modules).items()}
            source, self.registry.gave_plugin = self.load(given), False
            (scenario,) = self.registry.scenarios([source])
            after = {} if debug else variables_behind([source, *modules])
            changed = {
                k: value for k, value in after.items() if fingerprint(value) != before.get(k)
            }
            payload = Held(scenario) if debug else Pickled.of(scenario, changed)
        except (InputError, KeyboardInterrupt):
            raise
        except BaseException as error:
            return scenario_failure(error)
        notes = getattr(scenario.orders, "note", ""), scenario.note
        about = {
            "layout": Page.layout_as_data(scenario.layout),
            "fixed_orders": isinstance(scenario.orders, OrderBook),
            "note": " ".join(note for note in notes if note and isinstance(note, str)),
            "worst_seed": bool(getattr(scenario.orders, "worst_seed", False)),
            "notice_hours": scenario.notice_hours,
            **unranked.describe(scenario),
        }
        return Component(
            scenario.name,
            fingerprint(scenario.replace(name="", note="")),
            payload,
            built_in=not self.registry.gave_plugin,
            about=about,
            stock_rules=(scenario.stock.name,),
        )

    def _plugin_modules(self) -> list[object]:
        """Return the modules that define the plugins' scenarios and routers."""
        entries = (
            *self.registry.entries("scenario").values(),
            *self.registry.entries("router").values(),
        )
        return [inspect.getmodule(entry.factory) for entry in entries if not entry.built_in]

    def draw_instance(self, scenario: Component, seed: int) -> Record | None:
        """Draw the instance for the runs that follow."""
        clocks()
        self._instance = None  # so that two are never in memory
        self._is_test = scenario.split == "test"
        try:
            self._instance = instance_in(scenario.split, self.load(scenario), seed)
        except (InputError, KeyboardInterrupt):
            raise
        except BaseException as error:
            return scenario_failure(error)
        return None

    def check_policy(self, policy: Component) -> tuple[str, ...]:
        """Return the stock rules that a policy serves, or raise `InputError` for bad parameters.

        Any other fault is left for the runs to show.
        """
        if isinstance(error := self._build(policy), InputError):
            raise error
        return tuple((self._policy or Policy).stock_rules)

    def build_policy(self, policy: Component) -> Record | None:
        """Build the policy for the next run."""
        return None if (error := self._build(policy)) is None else failure(error)

    def _build(self, policy: Component) -> BaseException | None:
        clocks()
        self._policy = None
        try:
            with self._noting_weights(policy):
                self._policy = slotbench.load_policy(self.load(policy))
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            return error
        return None

    @contextmanager
    def _noting_weights(self, policy: Component) -> Iterator[None]:
        """Hash the files that the policy declares. They count for later runs too, as it may keep them."""
        with recording_reads() as read:
            yield
        self._declared.setdefault(policy.digest, {}).update(weight_digests(read))

    def play(self, job: Job) -> Result:
        """Play the policy that was built for a job, on the instance that was drawn for it."""
        instance, policy, clock, step = self._instance, self._policy, clocks(), 0
        assert instance is not None and policy is not None

        def on_step(number: int) -> None:
            nonlocal step
            Worker.report_progress(step := number)

        threads = _one_thread() if job.built_in else nullcontext()
        with threads, divert_log(logging.WARNING) as logged:
            began = clock.elapsed()
            try:
                player = WithHindsight(policy, instance) if job.policy.hindsight else policy
                # Tuning reports no times, so its built-in runs can share the mining of a history.
                trusted = job.built_in and not self._is_test
                with self._noting_weights(job.policy):
                    outcome = play(instance, player, on_step, clock.cpu, trusted=trusted)
                    record = {**success(outcome, clock.elapsed() - began), "notes": list(logged)}
            except KeyboardInterrupt:
                raise
            except BaseException as error:
                return Result({**failure(error), "failed_step": step})
        declared = self._declared[job.policy.digest]
        record |= provenance(job.policy.weights | declared, job.policy.built_in)
        return _result(record, job.built_in, declared)

    def compute(self, job: Job) -> Result:
        """Compute a row that needs no policy, such as the lower bound."""
        clock = clocks()
        began = clock.elapsed()
        try:
            record = self.load(job.policy)(self.load(job.scenario), job.seed)
        except (InputError, KeyboardInterrupt):
            raise
        except BaseException as error:
            return Result(scenario_failure(error))
        return _result({**finished(clock.elapsed() - began), **record}, job.built_in, {})


def _result(record: Record, built_in: bool, declared: dict[str, str]) -> Result:
    if built_in:
        return Result(record)
    weights = (SourceFile(path, "", digest) for path, digest in declared.items())
    return Result(record, (*source_files(list(sys.modules)), *weights))


def _one_thread() -> AbstractContextManager[object]:
    """Limit BLAS to one thread. Its idle threads spin, which would count as the policy's CPU time."""
    Worker.pause_timeout(True)
    import_module("scipy.optimize")  # loads SciPy's own BLAS, and keeps the import out of the times
    Worker.pause_timeout(False)
    return threadpool_limits(1)


@contextmanager
def divert_log(level: int) -> Iterator[dict[str, int]]:
    """Collect what this thread logs to `slotbench` from `level` up, in place of showing it.

    Yields a dict that gains each message, with its level. An inner block takes its messages first.
    """
    messages: dict[str, int] = {}
    log, thread = logging.getLogger("slotbench"), threading.get_ident()

    def divert(record: logging.LogRecord) -> bool:
        if record.levelno < level or threading.get_ident() != thread:
            return True
        messages[record.getMessage()] = record.levelno
        return False

    log.filters.insert(0, divert)
    try:
        yield messages
    finally:
        log.removeFilter(divert)
