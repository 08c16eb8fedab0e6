"""The saving of each move, including when the batches depend on the slotting.

Batches formed by savings suit the slotting that they were formed under. If they were held fixed,
nearly every move would appear to lose, and forming them again for every move is too slow.
"""

import dataclasses

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray
from slotbench._planning.moves import Move, apply_moves
from slotbench._simulation.problem import Problem
from slotbench._simulation.tours import Tours
from slotbench._warehouse.orders import Orders

_MAX_STAGES, _MAX_ORDERS_BATCHED = 10, 50_000


def ranking_problem(problem: Problem) -> Problem:
    """Return the problem on which to rank moves: with single-order tours if it batches by savings."""
    if problem.batch == 1 or problem.batching == "arrival":
        return problem
    return dataclasses.replace(problem, batch=1)


def move_gains(problem: Problem, orders: Orders, before: IntArray, moves: list[Move]) -> FloatArray:
    """Return the metres that each move saves on `orders`, given the moves before it.

    With batching by savings, the list is cut into a few stages, and the batches are formed again
    after each. The gains measured on single orders are then corrected to add up to the stage's true
    saving, each in proportion to its absolute size.
    """
    tours = Tours(ranking := ranking_problem(problem), orders, before)
    gains = np.array([tours.swap(move.source, move.target) for move in moves])
    if ranking is problem or not moves:
        return gains
    stages = min(max(_MAX_ORDERS_BATCHED // len(orders), 1), _MAX_STAGES, len(moves))
    metres = problem.tour_lengths(orders, before).sum()
    for stage in np.array_split(np.arange(len(moves)), stages):
        previous_m = metres
        metres = problem.tour_lengths(orders, apply_moves(moves[: stage[-1] + 1], before)).sum()
        sizes = np.abs(gains[stage]) + 1e-9
        gains[stage] += (previous_m - metres - gains[stage].sum()) * sizes / sizes.sum()
    return gains
