"""One-call functions that take names where the layers below take objects."""

from collections.abc import Iterable

import numpy as np

from slotbench._base.errors import InputError, check_whole
from slotbench._plugins.lookup import (
    PolicyLike,
    ScenarioLike,
    load_policy,
    load_router,
    load_scenario,
)
from slotbench._routing.router import Router, Tour
from slotbench._simulation.simulator import Outcome, play
from slotbench._warehouse.any_layout import AnyLayout


def simulate(scenario: ScenarioLike, policy: PolicyLike, seed: int = 0) -> Outcome:
    """Run one policy on one instance, in this process; the leaderboard gives the same metres."""
    return play(load_scenario(scenario).instance(seed), load_policy(policy))


def route(
    layout: AnyLayout,
    slots: Iterable[int],
    router: str | Router | None = None,
    *,
    classes: Iterable[int] | None = None,
) -> Tour:
    """The tour from the entrance through `slots` to the exit; a slot named twice is visited once.

    Left out, the router is `s-shape` on regular aisles and `shortest` on a floor. `classes`
    gives each slot's weight class, 0 the heaviest, for `heavy-first`.
    """
    walker = load_router(router or layout.default_router)
    walker.check(layout)
    last = layout.n_slots - 1
    ids = [check_whole("A slot id", slot, 0, last) for slot in slots]
    ranks = [0] * len(ids) if classes is None else [check_whole("A class", c) for c in classes]
    if len(ranks) != len(ids):
        raise InputError(f"{len(ids)} slots need {len(ids)} classes, not {len(ranks)}.")
    if not ids:
        return Tour(0.0, ())
    distinct, first = np.unique(np.array(ids, np.int64), return_index=True)
    return walker.route(layout, distinct, np.array(ranks, np.int64)[first])
