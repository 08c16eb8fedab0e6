"""What each move saves, also where the batches change with the slotting.

Batches made by `savings` suit the slotting that they were made under. Were they held fixed, nearly
every move would seem to lose; and making them afresh for each move tried is too slow.
"""

import dataclasses

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray
from slotbench._planning.moves import Move, after
from slotbench._simulation.problem import Problem
from slotbench._simulation.tours import Tours
from slotbench._warehouse.orders import Orders

_MOST_STAGES, _MOST_ORDERS_BATCHED = 10, 50_000


def stand_in(problem: Problem) -> Problem:
    """The problem to rank moves on: itself, or with an order a tour if its batches would change."""
    if problem.batch == 1 or problem.batching == "arrival":
        return problem
    return dataclasses.replace(problem, batch=1)


def gains_of(problem: Problem, orders: Orders, before: IntArray, moves: list[Move]) -> FloatArray:
    """The metres that each move saves on `orders`, after those above it.

    Where batches change, they are made afresh at a few stages, the last move among them. The moves
    of a stage share its true saving by what they save on single orders.
    """
    tours = Tours(simple := stand_in(problem), orders, before)
    gains = np.array([tours.swap(move.source, move.target) for move in moves])
    if simple is problem or not moves:
        return gains
    stages = min(max(_MOST_ORDERS_BATCHED // len(orders), 1), _MOST_STAGES, len(moves))
    metres = problem.tour_lengths(orders, before).sum()
    for stage in np.array_split(np.arange(len(moves)), stages):
        was, metres = (
            metres,
            problem.tour_lengths(orders, after(moves[: stage[-1] + 1], before)).sum(),
        )
        sizes = np.abs(gains[stage]) + 1e-9
        gains[stage] += (was - metres - gains[stage].sum()) * sizes / sizes.sum()
    return gains
