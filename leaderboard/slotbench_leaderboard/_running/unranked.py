"""The rows that stand below the ranked policies: hindsight, the site's own metres and the lower bound."""

from collections.abc import Callable
from typing import Any

import numpy as np

import slotbench
from slotbench import EMPTY, InputError, MovementBook, Recorded, Scenario
from slotbench_leaderboard._running.components import Component, Held
from slotbench_leaderboard._running.records import Record, metres

HINDSIGHT, SITE, BOUND = "hindsight (no bound)", "site (as driven)", "lower bound"
LABELS = {"hindsight": HINDSIGHT, "site": SITE, "bound": BOUND}  # by their keys in a stored request


def describe(scenario: Scenario) -> dict[str, Any]:
    """Return what decides a scenario's unranked rows.

    `located` says that the site's own slot is known for every move of the test.
    """
    book, recorded, located = scenario.orders, isinstance(scenario.stock, Recorded), False
    if recorded and isinstance(book, MovementBook) and book.site_slots is not None:
        slots, count = book.site_slots[book.first_test :], scenario.layout.n_slots
        if len(outside := slots[(slots != EMPTY) & ((slots < 0) | (slots >= count))]):
            raise InputError(
                f"The site_slots of {scenario.name} have slot {outside[0]}, but its layout has 0 to "
                f"{count - 1}. Use the site's own layout, or leave out site_slots."
            )
        located = EMPTY not in slots
    return {"recorded": recorded, "located": located, "inherited": scenario.opening == "inherited"}


def computed_rows(scenario: Component | Record) -> dict[str, Component]:
    """Return, by label, the rows that a scenario gets without a policy being played."""
    about = scenario.about if isinstance(scenario, Component) else {}
    rows: dict[str, Callable[[Scenario, int], Record]] = {}
    if about.get("located"):
        rows[SITE] = _site
    if about.get("recorded"):
        rows[BOUND] = _bound
    return {
        label: Component(label, label, Held(function), built_in=True, computed=True)
        for label, function in rows.items()
    }


def _bound(scenario: Scenario, seed: int) -> Record:
    return {"total_m": round(slotbench.lower_bound(scenario, seed, test=True), 6)}


def _site(scenario: Scenario, seed: int) -> Record:
    """Price the slots that the site used."""
    book, problem = scenario.orders, scenario.instance(seed, test=True).problem
    assert isinstance(book, MovementBook) and book.site_slots is not None
    slots, issued = book.site_slots[book.first_test :], book.test.loads < 0
    move_m = np.where(issued, problem.trip_m[slots], problem.putaway_trip_m[slots])
    # As in a run, a put-away counts with the issue that follows it, or else with the last.
    order = np.minimum(issued.cumsum() - issued, issued.sum() - 1)
    order_m = np.bincount(order, move_m).astype(float)
    return metres(move_m[issued].sum(), move_m[~issued].sum(), order_m)
