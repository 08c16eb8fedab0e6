"""One-call functions that take names where the layers below take objects."""

from collections.abc import Iterable

import numpy as np

from slotbench._base.arrays import offsets_of
from slotbench._base.errors import InputError, check_number, check_whole
from slotbench._plugins.lookup import (
    PolicyLike,
    ScenarioLike,
    load_policy,
    load_router,
    load_scenario,
)
from slotbench._routing.batches import group
from slotbench._routing.router import Router, Tour
from slotbench._simulation.simulator import Outcome, play
from slotbench._warehouse.any_layout import AnyLayout

_WORK_AN_ORDER, _LEAST_ORDERS = 5e6, 80  # a search for fewer gets the work of so many


def simulate(
    scenario: ScenarioLike, policy: PolicyLike, seed: int = 0, *, test: bool = False
) -> Outcome:
    """Run one policy on one instance, in this process.

    With `test`, the metres are the leaderboard's for any seed. Without, they are for seeds below
    1,000; from there up, a file of orders gives a training episode, drawn from its history.
    """
    return play(load_scenario(scenario).instance(seed, test=test), load_policy(policy))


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


def batch(
    layout: AnyLayout,
    orders: Iterable[Iterable[int]],
    capacity: float,
    router: str | Router = "s-shape",
    sizes: Iterable[float] | None = None,
) -> list[list[int]]:
    """Group orders, each a list of slot ids, into short tours: lists of the orders' indices.

    The `sizes` of a batch's orders, 1 each unless given, add up to at most `capacity`. A slot that
    a batch names twice is visited once. On a floor, name a router such as `shortest`.
    """
    if not isinstance(layout, AnyLayout):
        raise InputError(f"{layout!r:.60} is no layout. Read one with slotbench.read_layout.")
    walker, last = load_router(router), layout.n_slots - 1
    walker.check(layout)
    if not (limit := check_number("capacity", capacity)):
        raise InputError("capacity must be above 0.")
    listed = []
    for i, order in enumerate(orders):
        if not isinstance(order, Iterable):
            raise InputError(f"Order {i} must be a list of slot ids, not {order!r}.")
        listed.append([check_whole(f"A slot id of order {i}", slot, 0, last) for slot in order])
    given = [1] * len(listed) if sizes is None else sizes
    if not isinstance(given, Iterable):
        raise InputError(f"sizes must list a size for each order, and is {sizes!r}.")
    loads = [check_number(f"The size of order {i}", size) for i, size in enumerate(given)]
    if len(loads) != len(listed):
        raise InputError(f"{len(listed)} orders need {len(listed)} sizes, not {len(loads)}.")
    for i, size in enumerate(loads):
        if size > limit:
            raise InputError(
                f"Order {i} has size {size:g}, and the capacity is {limit:g}. Split the order, or "
                "raise the capacity."
            )
    if not listed:
        return []
    slots = np.array([slot for order in listed for slot in order], np.int64)
    lines = slots, offsets_of([len(order) for order in listed]), 0 * slots
    work = _WORK_AN_ORDER * max(_LEAST_ORDERS / len(listed), 1)
    # Sizes such as 0.1 add up to a hair more than they should.
    batch_of = group(walker, layout, lines, np.array(loads), limit * (1 + 1e-12), work)
    by_batch = np.split(np.argsort(batch_of, kind="stable"), np.bincount(batch_of).cumsum()[:-1])
    return [each.tolist() for each in by_batch]
