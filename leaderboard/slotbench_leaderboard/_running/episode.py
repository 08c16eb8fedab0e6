"""In a worker: building policies, scenarios and instances, and playing one run."""

import dataclasses
import logging
import os
import sys
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import cloudpickle

import slotbench
from slotbench import InputError, OrderBook, Scenario
from slotbench.kit import Instance, WithHistory, play
from slotbench.shell import Page, Worker
from slotbench_leaderboard._inputs.compartments import Compartment, Compartments
from slotbench_leaderboard._inputs.fingerprint import fingerprint
from slotbench_leaderboard._inputs.settings import Settings, changed_since, settings_behind
from slotbench_leaderboard._inputs.stamps import CHANGED, Input, Inputs, merged
from slotbench_leaderboard._inputs.taps import deaf
from slotbench_leaderboard._running.entrants import Named, Packed
from slotbench_leaderboard._running.outcomes import (
    Record,
    failure,
    notes,
    of_the_scenario,
    success,
    working_clock,
)

_compartments: list[Compartments] = []  # this process's, once it has begun


@dataclass(frozen=True)
class Built:
    """A policy or a scenario, weights and orders included, that any worker can load."""

    name: str
    digest: str
    packed: Packed
    inputs: Inputs  # of building it, as far as they may matter beyond its digest
    about: dict[str, Any] = field(default_factory=dict)  # a scenario, for the report
    notes: dict[str, int] = field(default_factory=dict)
    hindsight: bool = False  # a policy that is shown the test orders


class _Ready(NamedTuple):
    instance: Instance
    inputs: Inputs
    routers: Packed | None  # if either is a plugin's


_ready: list[_Ready] = []


def begin(*ahead: str) -> None:
    """Start to watch this process, with the folders `ahead` first on its search path."""
    if not _compartments:
        Worker.pause_timeout(True)
        working_clock()
        _compartments.append(Compartments(ahead))
        Worker.pause_timeout(False)


def compartments() -> Compartments:
    begin()
    return _compartments[0]


def present_stamps(inputs: list[Input]) -> Inputs:
    stamps = compartments().stamps
    with deaf():
        return {each: stamps.of(each) for each in inputs}


def build_policy(label: str, maker: Packed) -> Built | Record:
    """The policy, or why it could not be built. Bad input is raised."""
    with compartments().enter(f"policy {label}") as own:
        try:
            make = (maker := maker.trimmed()).load()
            code = make.factory() if isinstance(make, Named) else make
            before = settings_behind(code) if callable(code) else {}
            policy = slotbench.load_policy(make)
        except InputError:
            raise
        except BaseException as error:
            return failure(error)
        spec = make.spec if isinstance(make, Named) else None  # parameters may leave no trace
        state: object = spec, policy
        settings = maker.settings | changed_since(before, code)  # by its constructor
        try:
            (packed := _pack(policy, own, settings)).load()
        except Exception:  # then each run builds its own
            packed = maker
            state = spec or make, type(policy)
        digest = _digest(state, own, settings)
    return Built(label, digest, packed, compartments().inputs(own))


def build_scenario(maker: Packed) -> Built | Record:
    """The scenario, or why it could not be built. Bad input is raised."""
    owner = f"maker {fingerprint(maker.content).digest}"
    with compartments().enter(owner) as own, notes(logging.INFO) as logged:
        try:
            scenario: Scenario = (maker := maker.trimmed()).load()()
            packed = _pack(scenario, own, maker.settings)
            digest = _digest(scenario.replace(name=""), own, maker.settings)
        except InputError:
            raise
        except BaseException as error:
            return of_the_scenario(failure(error))
    about = {
        "layout": Page.layout_as_data(scenario.layout),
        "fixed_orders": isinstance(scenario.orders, OrderBook),
        "note": note if isinstance(note := getattr(scenario.orders, "note", ""), str) else "",
    }
    named = {each: stamp for each, stamp in own.inputs.items() if each.kind in ("named", "written")}
    return Built(scenario.name, digest, packed, named, about, logged)


def prepare(digest: str, scenario: Packed, seed: int) -> tuple[Record | None, Inputs]:
    """Build the instance for the runs that follow. Returns why that failed, if it did."""
    _ready.clear()
    failed = None
    with compartments().enter(f"scenario {digest}") as own:
        try:
            instance = scenario.load().instance(seed, test=True)
            pair = instance.problem.router, instance.putaway_router
            built_in = all(type(each).__module__.startswith("slotbench.") for each in pair)
            routers = None if built_in else _pack(pair, own, scenario.settings)
        except BaseException as error:
            failed = {**of_the_scenario(failure(error)), "bad_input": isinstance(error, InputError)}
    inputs = compartments().inputs(own)
    if not failed:
        _ready.append(_Ready(instance, inputs, routers))
    return failed, inputs


def run_policy(label: str, policy: Packed, scenario: str, hindsight: bool) -> tuple[Record, Inputs]:
    """Play the instance that is ready. A plugin's router works in the policy's compartment, so
    that what it reads and keeps counts for every run."""
    (instance, of_instance, routers), clock = _ready[0], working_clock()
    owner = f"policy {label} on {scenario}" if routers else f"policy {label}"
    with compartments().enter(owner) as own, notes(logging.WARNING) as logged:
        began = clock()
        try:
            if routers:
                instance = _with_routers(instance, *routers.load())
            player = slotbench.load_policy(policy.load())
            if hindsight:
                player = WithHistory(player, instance.future)
            outcome = play(instance, player, Worker.report_progress, clock)
            record = {**success(outcome, clock() - began), "notes": list(logged)}
        except BaseException as error:
            record = failure(error)
    return record, merged(of_instance, compartments().inputs(own))


def _with_routers(instance: Instance, router: Any, putaway: Any) -> Instance:
    problem = dataclasses.replace(instance.problem, router=router, putaway_router=putaway)
    return dataclasses.replace(instance, problem=problem, putaway_router=putaway)


def _pack(value: object, own: Compartment, settings: Settings) -> Packed:
    return Packed(_plugins(own), cloudpickle.dumps(value), settings)


def _plugins(own: Compartment) -> tuple[str, ...]:
    return tuple(name for name in reversed(own.plugins) if name in sys.modules)


def _digest(value: object, own: Compartment, settings: Settings) -> str:
    """The files that its attributes name are noted too, since native code may open them."""
    try:
        digests = sorted((*place, setting.digest) for place, setting in settings.items())
        digest, names = fingerprint((_plugins(own), value, *digests))
    except Exception:  # nothing will show that it is unchanged
        return f"{CHANGED} {os.urandom(16).hex()}"
    with deaf():
        for name in names:
            if os.path.isfile(name) or ("." in name and not os.path.exists(name)):  # noqa: PTH110, PTH113
                compartments().reads("named", name)
    return digest
