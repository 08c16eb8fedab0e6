"""The public functions `simulate`, `lower_bound`, `route` and `batch`, which accept names too."""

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
from slotbench._routing.batches import form_batches
from slotbench._routing.router import Router, Tour
from slotbench._simulation.bound import bound_m
from slotbench._simulation.recorded import Recorded
from slotbench._simulation.simulator import Outcome, play
from slotbench._warehouse.any_layout import AnyLayout

# The search budget of `batch`, in estimated nanoseconds. Fewer orders get the budget of 80.
_BUDGET_PER_ORDER, _MIN_BUDGET_ORDERS = 5e6, 80


def simulate(
    scenario: ScenarioLike, policy: PolicyLike, seed: int = 0, *, test: bool = False
) -> Outcome:
    """Run one policy on one instance of a scenario, in this process.

    Parameters
    ----------
    scenario : str, path or Scenario
        Anything that `load_scenario` accepts, such as `"grocery[skus=200]"`.
    policy : str or Policy
        Anything that `load_policy` accepts, such as `"mcbh[reserved=0.3]"`.
    seed : int, default 0
        The instance's seed. Below 1,000, the metres are those of the leaderboard. From 1,000 up, a
        scenario with fixed orders gives a training episode, taken from its history.
    test : bool, default False
        If True, use the test orders for any seed, as the leaderboard does.

    Raises
    ------
    InputError
        If a name or parameter is invalid, or the stock does not fit the layout.
    IllegalSlotError
        If the policy chooses a slot that is not free.
    """
    return play(load_scenario(scenario).instance(seed, test=test), load_policy(policy))


def lower_bound(scenario: ScenarioLike, seed: int = 0, *, test: bool = False) -> float:
    """Return metres that no policy can beat on one instance of a scenario with recorded stock.

    This is a bound on `simulate(scenario, policy, seed, test=test).total_m`. It holds even for a
    policy that knows every movement to come and places the opening stock itself. The best possible
    total may lie above it.

    Parameters
    ----------
    scenario : str, path or Scenario
        Anything that `load_scenario` accepts.
    seed : int, default 0
        The instance's seed, as in `simulate`.
    test : bool, default False
        If True, use the test movements for any seed, as the leaderboard does.

    Raises
    ------
    InputError
        If the scenario has another stock rule, a name or parameter is invalid, or the stock does
        not fit the layout.
    """
    loaded = load_scenario(scenario)
    if not isinstance(loaded.stock, Recorded):
        raise InputError(
            f"No lower bound is known for {loaded.name}, which has {loaded.stock.name} stock. Use a "
            "scenario with recorded stock, such as pallet-flow or one from a log of movements."
        )
    return bound_m(loaded.instance(seed, test=test))


def route(
    layout: AnyLayout,
    slots: Iterable[int],
    router: str | Router | None = None,
    *,
    classes: Iterable[int] | None = None,
) -> Tour:
    """Return the tour from the entrance through some slots to the exit, which is 0 m without slots.

    Parameters
    ----------
    layout : AnyLayout
        The warehouse.
    slots : iterable of int
        Slot ids in any order. A slot that is listed twice is visited once.
    router : str or Router, optional
        The default is `"s-shape"` on regular aisles, and `"shortest"` on a floor.
    classes : iterable of int, optional
        The weight class of each slot, with 0 the heaviest, for `"heavy-first"`. The default is 0.

    Raises
    ------
    InputError
        If a slot id or class is invalid, or the router is unknown or does not suit the layout.
    """
    chosen_router = load_router(router or layout.default_router)
    chosen_router.check(layout)
    last = layout.n_slots - 1
    ids = [check_whole("A slot id", slot, 0, last) for slot in slots]
    weight_classes = (
        [0] * len(ids) if classes is None else [check_whole("A class", c) for c in classes]
    )
    if len(weight_classes) != len(ids):
        raise InputError(f"{len(ids)} slots need {len(ids)} classes, not {len(weight_classes)}.")
    if not ids:
        return Tour(0.0, ())
    distinct, first = np.unique(np.array(ids, np.int64), return_index=True)
    return chosen_router.route(layout, distinct, np.array(weight_classes, np.int64)[first])


def batch(
    layout: AnyLayout,
    orders: Iterable[Iterable[int]],
    capacity: float,
    router: str | Router = "s-shape",
    sizes: Iterable[float] | None = None,
    effort: float = 1.0,
    seed: int = 0,
) -> list[list[int]]:
    """Group orders into batches, so that the total length of their tours is short.

    The same arguments always give the same batches, and these are never longer than batching the
    orders in the order given.

    Parameters
    ----------
    layout : AnyLayout
        The warehouse.
    orders : iterable of iterable of int
        The slot ids of each order. A slot that occurs twice in a batch is visited once.
    capacity : float
        The maximum total size of a batch, above 0.
    router : str or Router, default "s-shape"
        The router of the tours. On a floor, name one that suits it, such as `"shortest"`.
    sizes : iterable of float, optional
        The size of each order, in the unit of `capacity`. The default is 1.
    effort : float, default 1.0
        Scales the length of the search, from 0.001 to 1000. Above 1, the result is never longer
        than that of effort 1 with the same seed.
    seed : int, default 0
        The seed of the search's random choices, 0 or more.

    Returns
    -------
    list of list of int
        The indices of the orders in each batch.

    Raises
    ------
    InputError
        If an argument is invalid, or a single order is larger than the capacity.
    """
    if not isinstance(layout, AnyLayout):
        raise InputError(f"{layout!r:.60} is no layout. Read one with slotbench.read_layout.")
    chosen_router, last = load_router(router), layout.n_slots - 1
    chosen_router.check(layout)
    if not (limit := check_number("capacity", capacity)):
        raise InputError("capacity must be above 0.")
    effort, seed = check_number("effort", effort, 0.001, 1000), check_whole("seed", seed)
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
    budget = _BUDGET_PER_ORDER * max(_MIN_BUDGET_ORDERS / len(listed), 1)
    # The tolerance allows for rounding error in sums of sizes such as 0.1.
    batch_of = form_batches(
        chosen_router, layout, lines, np.array(loads), limit * (1 + 1e-12), budget, effort, seed
    )
    by_batch = np.split(np.argsort(batch_of, kind="stable"), np.bincount(batch_of).cumsum()[:-1])
    return [each.tolist() for each in by_batch]
