"""A last descent on the router's own tours, among the swaps that a model of them rates best."""

import numpy as np

from slotbench import Orders, Problem
from slotbench.kit import IntArray, Tours, kernel, report_progress
from slotbench_plugins.search._evaluator import SwapEvaluator
from slotbench_plugins.search._neighbourhood import (
    REFUSED,
    Neighbourhood,
    added_moves,
)

_PROPOSED, _ROUTED = 400, 20  # swaps in each round
_NANOSECONDS_PER_EVALUATION = 0.4  # turns the annealing's budget into one of `Problem.routing_cost`
_NANOSECONDS_PER_CALL = 60_000


def polish(
    problem: Problem,
    orders: Orders,
    tours: Tours,
    evaluator: SwapEvaluator,
    n: Neighbourhood,
    evaluations: float,
    rng: np.random.Generator,
) -> IntArray:
    """Make swaps that shorten `tours`, which are those of `orders`. Return the slotting.

    The evaluator is brought to the same slotting. The work is in proportion to `evaluations`.
    """
    evaluator.set_slotting(tours.slot_of, tours.occupant)
    sizes, budget, overhead = orders.sizes, evaluations * _NANOSECONDS_PER_EVALUATION, 0.0
    line_cost = (sizes * problem.routing_cost(sizes)).sum() / (sizes**2.0).sum()
    moved = n.count_moved(tours.slot_of)
    while (spent := overhead + line_cost * tours.lines_routed) < budget:
        report_progress(spent / budget)
        movers = rng.choice(n.skus, _PROPOSED)
        swaps = np.column_stack([tours.slot_of[movers], problem.draw(movers, n.slots, rng)])
        # The model's error grows with the root of the number of orders that a swap touches, for
        # which the mover's own orders stand in.
        scores = evaluator.changes(movers, swaps[:, 1].copy()) / np.sqrt(
            1 + orders.frequency[movers]
        )
        scores[(scores == 0) | (_added_moves(n, tours.occupant, swaps, moved) == REFUSED)] = np.inf
        overhead += _ROUTED * _NANOSECONDS_PER_CALL
        for i in np.argsort(scores, kind="stable")[: min(_ROUTED, np.isfinite(scores).sum())]:
            source, target = swaps[i] = tours.slot_of[movers[i]], swaps[i, 1]
            added = _added_moves(n, tours.occupant, swaps[i : i + 1], moved)[0]
            if line_cost * tours.lines_routed > budget:
                break
            if added != REFUSED and tours.gain(source, target) > 0:
                tours.swap(source, target)
                evaluator.swap(movers[i], target)
                moved += added
    return tours.slot_of.copy()


@kernel
def _added_moves(n: Neighbourhood, occupant: IntArray, swaps: IntArray, moved: int) -> IntArray:
    """Return `added_moves` for each swap by itself."""
    added = np.empty(len(swaps), np.int64)
    for i in range(len(swaps)):
        added[i] = added_moves(n, occupant, swaps[i : i + 1], 1, moved)
    return added
