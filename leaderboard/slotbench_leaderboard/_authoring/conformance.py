"""The conformance suite, which every built-in policy passes."""

import contextlib
import os
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
import pandas as pd

import slotbench
from slotbench import InputError, Layout, PickFace, Policy, Scenario
from slotbench.kit import check_number, play
from slotbench.shell import Progress, Registry, Worker, WorkerLost
from slotbench_leaderboard._authoring.dice import GlobalGenerators
from slotbench_leaderboard._running.entrants import Packed, PolicyLike, entrants
from slotbench_leaderboard._running.outcomes import failure, working_clock

_SEED = 1000


class _Broken(Exception):
    """A rule of the suite is broken; the message explains it."""


def _scenario(rule: str, opening: str = "empty") -> Scenario:
    if rule == "unit-load":
        small = "artool[size=6,skus=12,items=4,history=200,orders=60,router=s-shape]"
        return slotbench.load_scenario(small).replace(opening=opening)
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
        raise _Broken(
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


def _forgetful(make: Callable[[], Policy]) -> None:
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


def _own_dice(make: Callable[[], Policy]) -> None:
    """A policy that seeds a global generator repeats itself, until something else draws from it."""

    def look(step: int) -> None:
        Worker.report_progress(step)
        if generator := generators.drawn_from():
            raise _Broken(
                f"it drew from the global generator of {generator}. Take all chance from the rng "
                "given to reset, or from a generator of its own that is seeded from that."
            )
        if step == 2:  # by now its networks are made, which draws weights that are then replaced
            generators.watch_torch()

    for scenario in map(_scenario, ("unit-load", "pick-face")):
        instance, generators = scenario.instance(_SEED), GlobalGenerators()
        look(len(play(instance, make(), look).slots))


CHECKS: dict[str, Callable[[Callable[[], Policy]], None]] = {
    **{
        f"legal slots: {rule}, opening {opening}": partial(_legal, rule, opening)
        for rule in ("unit-load", "pick-face")
        for opening in ("empty", "random", "stale", "current")
        if (rule, opening) != ("unit-load", "current")
    },
    "same seed, same result": _repeatable,
    "no draws from a global generator": _own_dice,
    "no state carried between runs": _forgetful,
}


def _run_check(name: str, make: Callable[[], Policy]) -> tuple[str, bool]:
    """What went wrong, if anything, and whether it was at one step."""
    working_clock()
    try:
        CHECKS[name](make)
    except _Broken as broken:
        return str(broken), False
    except BaseException as error:
        return failure(error)["error"], True
    return "", False


def _new_policy(maker: Packed) -> Policy:
    return slotbench.load_policy(maker.trimmed().load())


def _refuse_bad_input(make: Callable[[], Policy]) -> None:
    """Bad parameters are bad input; any other fault shows in the checks."""
    try:
        make()
    except InputError:
        raise
    except BaseException:
        return


def check(
    policy: PolicyLike,
    *,
    plugins: Iterable[str | os.PathLike[str]] = (),
    timeout: float = 60,
    progress: Progress = lambda *_: None,
) -> pd.DataFrame:
    """A row for each check: whether the policy `passed`, and if not, the `problem`."""
    check_number("timeout", timeout, 0.001)
    registry = Registry(plugins)
    (maker,) = entrants(policy, registry).values()
    make = partial(_new_policy, maker)
    rows: list[dict[str, object]] = []
    with Worker(registry.sources) as worker:
        with contextlib.suppress(WorkerLost):
            worker.call(_refuse_bad_input, make, timeout=timeout + 10)
        for name in CHECKS:
            progress(len(rows), len(CHECKS), name)
            try:
                problem, at_a_step = worker.call(_run_check, name, make, timeout=timeout)
            except WorkerLost as lost:
                problem, at_a_step = str(lost), True
            if at_a_step:
                when = f"at step {worker.progress}" if worker.progress else "before the first step"
                problem = f"{when}: {problem}"
            rows.append({"check": name, "passed": not problem, "problem": problem})
    return pd.DataFrame(rows)
