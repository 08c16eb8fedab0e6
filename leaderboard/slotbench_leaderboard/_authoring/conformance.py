"""The conformance suite, which every built-in policy passes."""

import contextlib
import os
from collections.abc import Callable, Iterable
from functools import partial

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
    "recorded": "pallet-flow-v0[aisles=2,positions=5,skus=12,history=14,days=7]",
}


class _CheckFailed(Exception):
    """A rule of the suite is broken; the message explains it."""


def _scenario(rule: str, opening: str = "empty") -> Scenario:
    if rule in _ONE_LOAD_A_SLOT:
        return slotbench.load_scenario(_ONE_LOAD_A_SLOT[rule]).replace(opening=opening)
    scenario = slotbench.load_scenario("grocery[skus=45,history=150,orders=200]")
    layout = Layout(
        aisles=4, positions=2, blocks=2, levels=2, entrance=(2, "back"), exit=(4, "front")
    )
    scenario = scenario.replace(layout=layout, stock=PickFace(40, 0.2), router="s-shape")
    if opening != "current":
        return scenario.replace(opening=opening)
    ids = scenario.orders(_SEED).catalogue.ids  # the last few have no slot, and arrive first
    return scenario.replace(opening={sku: slot for slot, sku in enumerate(ids[:40])})


def _decisions(policy: Policy, scenario: Scenario, seed: int = _SEED) -> np.ndarray:
    Worker.report_progress(0)
    return play(scenario.instance(seed), policy, Worker.report_progress).slots


def _legal(rule: str, opening: str, make: Callable[[], Policy]) -> None:
    _decisions(make(), _scenario(rule, opening))


def _compare(first: np.ndarray, second: np.ndarray, what: str, remedy: str) -> None:
    if (first != second).any():
        step = int((first != second).argmax())
        raise _CheckFailed(
            f"{what}: slot {first[step]}, then {second[step]}, at step {step + 1}. {remedy}"
        )


def _repeatable(make: Callable[[], Policy]) -> None:
    for scenario in map(_scenario, ("unit-load", "pick-face")):
        _compare(
            _decisions(make(), scenario),
            _decisions(make(), scenario),
            "two new policies chose differently on one seed",
            "Take all chance from the rng given to reset, and keep nothing in globals or the class.",
        )


def _stateless(make: Callable[[], Policy]) -> None:
    for scenario in map(_scenario, ("unit-load", "pick-face")):
        fresh, used = _decisions(make(), scenario), make()
        for other in ("unit-load", "pick-face"):
            _decisions(used, _scenario(other, "random"), _SEED + 1)
        _compare(
            fresh,
            _decisions(used, scenario),
            "a policy chose differently after earlier runs",
            "Set up all that it remembers in reset, not in __init__.",
        )


def _no_global_draws(make: Callable[[], Policy]) -> None:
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

    for scenario in map(_scenario, ("unit-load", "pick-face")):
        instance, generators = scenario.instance(_SEED), GlobalGenerators()
        check_generators(len(play(instance, make(), check_generators).slots))


CHECKS: dict[str, Callable[[Callable[[], Policy]], None]] = {
    **{
        f"legal slots: {rule}, opening {opening}": partial(_legal, rule, opening)
        for rule in ("unit-load", "pick-face")
        for opening in ("empty", "random", "stale", "current")
        if (rule, opening) != ("unit-load", "current")
    },
    "legal slots: recorded, opening empty": partial(_legal, "recorded", "empty"),
    "same seed, same result": _repeatable,
    "no draws from a global generator": _no_global_draws,
    "no state carried between runs": _stateless,
}


def _run_check(name: str, make: Callable[[], Policy]) -> tuple[str, bool]:
    """Return what went wrong, if anything, and whether that happened at a particular step."""
    clocks()
    try:
        CHECKS[name](make)
    except _CheckFailed as failed:
        return str(failed), False
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        return failure(error)["error"], True
    return "", False


def _check_in_session(session: Session, name: str, policy: Component) -> tuple[str, bool]:
    return _run_check(name, lambda: slotbench.load_policy(session.load(policy)))


def check(
    policy: PolicyLike,
    *,
    plugins: Iterable[str | os.PathLike[str]] = (),
    timeout: float = 60,
    progress: Progress = lambda *_: None,
) -> pd.DataFrame:
    """Run the conformance suite on a policy, in a worker process.

    Parameters
    ----------
    policy
        A name, `name[key=value]`, a `Policy` or its class.
    plugins
        Plugin files or folders.
    timeout
        The limit for one check, in seconds.
    progress
        Called before each check, with the checks done, their total and its name.

    Returns
    -------
    pandas.DataFrame
        A DataFrame with a row for each `check`: whether the policy `passed`, and if not, the `problem`.
    """
    check_number("timeout", timeout, 0.001)
    registry = Registry(plugins)
    ((label, policy),) = labelled(policy, registry).items()
    component = policy_component(label, policy, registry)
    sources = {path: registry.sources[path] for path in component.plugins.files}
    rows: list[dict[str, object]] = []
    with contextlib.closing(WorkerProcess(sources)) as worker:
        with contextlib.suppress(WorkerLost):  # then the checks fail too
            worker.call(Session.check_policy, component, timeout=build_timeout(timeout))
        for name in CHECKS:
            progress(len(rows), len(CHECKS), name)
            try:
                problem, at_a_step = worker.call(
                    _check_in_session, name, component, timeout=timeout
                )
            except WorkerLost as lost:
                problem, at_a_step = str(lost), True
            if at_a_step:
                when = f"at step {worker.progress}" if worker.progress else "before the first step"
                problem = f"{when}: {problem}"
            rows.append({"check": name, "passed": not problem, "problem": problem})
    return pd.DataFrame(rows)
