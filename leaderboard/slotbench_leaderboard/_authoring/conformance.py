"""The conformance suite, which every built-in policy passes."""

import contextlib
import os
from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

import slotbench
from slotbench import Layout, PickFace, Policy, Scenario
from slotbench.kit import check_number, play
from slotbench.shell import Progress, Registry, Worker, WorkerLost
from slotbench_leaderboard._authoring.global_generators import GlobalGenerators
from slotbench_leaderboard._running.components import Component
from slotbench_leaderboard._running.executors import WorkerProcess, build_timeout
from slotbench_leaderboard._running.records import clocks, failure
from slotbench_leaderboard._running.session import Session
from slotbench_leaderboard._running.specs import PolicyLike, labelled, policy_component

_SEED = 1000
_ONE_LOAD_A_SLOT = {
    "unit-load": "artool[size=6,skus=12,items=4,history=200,orders=60,router=s-shape]",
    "recorded": "pallet-flow[aisles=2,positions=5,skus=12,history=14,days=7]",
}

_Make = Callable[[], Policy]


class _CheckFailed(Exception):
    """A rule of the suite is broken; the message explains it."""


class Case(NamedTuple):
    """A small scenario that the checks run on."""

    rule: str
    opening: str

    def __str__(self) -> str:
        return f"{self.rule}, opening {self.opening}"

    def scenario(self) -> Scenario:
        if self.rule in _ONE_LOAD_A_SLOT:
            scenario = slotbench.load_scenario(_ONE_LOAD_A_SLOT[self.rule])
            return scenario.replace(opening=self.opening)
        scenario = slotbench.load_scenario("grocery[skus=45,history=150,orders=200]")
        layout = Layout(
            aisles=4, positions=2, blocks=2, levels=2, entrance=(2, "back"), exit=(4, "front")
        )
        scenario = scenario.replace(layout=layout, stock=PickFace(40, 0.2), router="s-shape")
        if self.opening != "current":
            return scenario.replace(opening=self.opening)
        ids = scenario.orders(_SEED).catalogue.ids  # the last few have no slot, and arrive first
        return scenario.replace(opening={sku: slot for slot, sku in enumerate(ids[:40])})


_CASES = (
    *(Case("unit-load", opening) for opening in ("empty", "random", "stale")),
    *(Case("pick-face", opening) for opening in ("empty", "random", "stale", "current")),
    *(Case("recorded", opening) for opening in ("empty", "random", "stale", "inherited")),
)


def _decisions(policy: Policy, scenario: Scenario, seed: int = _SEED) -> np.ndarray:
    Worker.report_progress(0)
    return play(scenario.instance(seed), policy, Worker.report_progress).slots


def _legal(make: _Make, case: Case) -> None:
    _decisions(make(), case.scenario())


def _compare(first: np.ndarray, second: np.ndarray, what: str, remedy: str) -> None:
    if (first != second).any():
        step = int((first != second).argmax())
        raise _CheckFailed(
            f"{what}: slot {first[step]}, then {second[step]}, at step {step + 1}. {remedy}"
        )


def _repeatable(make: _Make, case: Case) -> None:
    _compare(
        _decisions(make(), case.scenario()),
        _decisions(make(), case.scenario()),
        "two new policies chose differently on one seed",
        "Take all chance from the rng given to reset, and keep nothing in globals or the class.",
    )


def _stateless(make: _Make, case: Case) -> None:
    fresh, used = _decisions(make(), case.scenario()), make()
    for rule in used.stock_rules:
        _decisions(used, Case(rule, "random").scenario(), _SEED + 1)
    _decisions(used, case.scenario(), _SEED + 2)
    _compare(
        fresh,
        _decisions(used, case.scenario()),
        "a policy chose differently after earlier runs",
        "Set up all that it remembers in reset, not in __init__.",
    )


def _no_global_draws(make: _Make, case: Case) -> None:
    """Seeding a global generator is not enough, since other code may draw from it too."""

    def check_generators(step: int) -> None:
        Worker.report_progress(step)
        if generator := generators.drawn_from():
            raise _CheckFailed(
                f"it drew from the global generator of {generator}. Take all chance from the rng "
                "given to reset, or from a generator of its own that is seeded from that."
            )
        if step == 2:  # by now its networks are made, which draws weights that are then replaced
            generators.watch_torch()

    instance, generators = case.scenario().instance(_SEED), GlobalGenerators()
    check_generators(len(play(instance, make(), check_generators).slots))


_Check = Callable[[_Make, Case], None]
_OF_EVERY_CASE: dict[str, _Check] = {
    "same seed, same result": _repeatable,
    "no draws from a global generator": _no_global_draws,
    "no state carried between runs": _stateless,
}


def checks_for(rules: Collection[str]) -> dict[str, tuple[_Check, list[Case]]]:
    """Return, by name, each check of a policy that serves these stock rules, and the cases it runs on."""
    cases = [case for case in _CASES if case.rule in rules]
    legal = {f"legal slots: {case}": (_legal, [case]) for case in cases}
    return legal | {name: (function, cases) for name, function in _OF_EVERY_CASE.items()}


def _run_check(function: _Check, make: _Make, case: Case) -> tuple[str, bool]:
    """Return what went wrong, if anything, and whether that happened at a particular step."""
    clocks()
    try:
        function(make, case)
    except _CheckFailed as failed:
        return str(failed), False
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        return failure(error)["error"], True
    return "", False


def _check_in_session(
    session: Session, function: _Check, policy: Component, case: Case
) -> tuple[str, bool]:
    return _run_check(function, lambda: slotbench.load_policy(session.load(policy)), case)


def _build(
    worker: WorkerProcess, policy: Component, timeout: float
) -> tuple[tuple[str, ...], dict[str, str]]:
    """Return the stock rules that a policy serves, and a failed check if it cannot even be built."""
    served, limit = policy.stock_rules, build_timeout(timeout)
    try:
        served = worker.call(Session.check_policy, policy, timeout=limit)
        failed = worker.call(Session.build_policy, policy, timeout=limit)
    except WorkerLost as lost:
        failed = failure(lost)
    return served, {"it can be built": failed["error"]} if failed else {}


def _first_problem(
    worker: WorkerProcess, policy: Component, function: _Check, cases: list[Case], timeout: float
) -> str:
    """Run a check on its cases until one fails, and return what went wrong there, if anything."""
    for case in cases:
        try:
            problem, at_a_step = worker.call(
                _check_in_session, function, policy, case, timeout=timeout
            )
        except WorkerLost as lost:
            problem, at_a_step = str(lost), True
        if at_a_step:
            when = f"at step {worker.progress}" if worker.progress else "before the first step"
            problem = f"{when}: {problem}"
        if problem:
            return f"{case}: {problem}" if len(cases) > 1 else problem
    return ""


def check(
    policy: PolicyLike,
    *,
    plugins: Iterable[str | os.PathLike[str]] = (),
    timeout: float = 60,
    progress: Progress = lambda *_: None,
) -> pd.DataFrame:
    """Run the conformance suite on a policy, in a worker process.

    Every check runs under each stock rule that the policy serves, and each opening state of that rule.

    Parameters
    ----------
    policy
        A name, `name[key=value]`, a `Policy` or its class.
    plugins
        Plugin files or folders.
    timeout
        The limit for one check under one rule and opening state, in seconds.
    progress
        Called before each check, with the checks done, their total and its name.

    Returns
    -------
    pandas.DataFrame
        A DataFrame with a row for each `check`: whether the policy `passed`, and if not, the `problem`.
        `attrs["skipped"]` lists the stock rules that it does not serve.
    """
    check_number("timeout", timeout, 0.001)
    registry = Registry(plugins)
    ((label, (policy,)),) = labelled(policy, registry).items()
    component = policy_component(label, policy, registry)
    sources = {path: registry.sources[path] for path in component.plugins.files}
    with contextlib.closing(WorkerProcess(sources)) as worker:
        served, problems = _build(worker, component, timeout)
        checks = {} if problems else checks_for(served)
        for name, (function, cases) in checks.items():
            progress(len(problems), len(checks), name)
            problems[name] = _first_problem(worker, component, function, cases, timeout)
    rows = [(name, not problem, problem) for name, problem in problems.items()]
    table = pd.DataFrame(rows, columns=["check", "passed", "problem"])
    table.attrs["skipped"] = [rule for rule in Policy.stock_rules if rule not in served]
    return table
