"""Simple slottings, from which the search starts, and which its result must not be worse than."""

import numpy as np

from slotbench import Problem
from slotbench.kit import (
    BoolArray,
    IntArray,
    approach_by_gain,
    approach_by_turnover,
    shortest_slotting,
)

_ORDERS_COMPARED = 2000


def by_turnover(problem: Problem) -> list[IntArray]:
    """Return distinct slottings with the most ordered SKUs nearest, each as the slot of every SKU.

    Nearest is to the exit, to both doors, or aisle by aisle, with weight classes or without. The
    aisles are filled from the entrance on, or the longest first: a router that walks whole aisles
    gains little from a short one, and single swaps cannot take the fast SKUs out of it. The first
    slotting is that of `col`.
    """
    layout, ranked = problem.layout, problem.history.most_ordered_first
    to_doors = layout.entrance_distance + layout.exit_distance
    by_class = ranked[np.argsort(problem.catalogue.weight_class[ranked], kind="stable")]
    by_aisle = to_doors, layout.aisle, layout.aisle_entrance_distance
    slottings = [
        problem.deal(skus, slots)[np.argsort(skus)]
        for slots in (
            layout.nearest_first,
            np.argsort(to_doors, kind="stable"),
            np.lexsort(by_aisle),
            np.lexsort((*by_aisle, -np.bincount(layout.aisle)[layout.aisle])),
        )
        for skus in (ranked, by_class)
    ]
    return list({each.tobytes(): each for each in slottings}.values())


def best_of(problem: Problem, slottings: list[IntArray]) -> IntArray:
    """Return the slotting with the shortest tours for the history's latest 2,000 orders.

    Each of `slottings` holds the slot of every SKU. In a tie, the first is returned.
    """
    return shortest_slotting(problem, problem.history[-_ORDERS_COMPARED:], slottings)


def from_today(problem: Problem, home: IntArray, usable: BoolArray, most: int) -> list[IntArray]:
    """Return today's slotting, and what each slotting by turnover makes of it within the cap."""
    wanted = by_turnover(problem)
    return [
        home,
        approach_by_gain(problem, home, wanted[0], usable, most),
        *(approach_by_turnover(problem, home, each, usable, most) for each in wanted),
    ]
