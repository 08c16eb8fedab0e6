"""Slots for a wave of arrivals, while all other SKUs stay in place.

    put each arrival in its last slot, or else in the nearest free one
    three times, for the arrivals in random parts:
        value each arrival of the part in each of the part's slots, and in other free ones
        solve that assignment problem

An arrival is valued with the others where they stand. Two that belong together could therefore keep
changing places, so the last round has parts of half the size.

A row of the assignment is weighted by the root of its SKU's orders, which lets the most ordered SKUs
choose first. That saves less at once, but more over many waves, since later arrivals gather around them.
"""

import numpy as np

from slotbench import EMPTY, Problem
from slotbench.kit import BoolArray, IntArray
from slotbench_plugins.search._evaluator import EVALUATIONS_PER_SWAP, SwapEvaluator

_MAX_PART = 64  # arrivals
_SPLITS = 1, 1, 2  # of each such part, by round
_MIN_OTHER_SLOTS = 16
_PRIORITY = 0.5  # the power of its orders by which a row is weighted


def start_of_wave(
    problem: Problem, last: IntArray, skus: IntArray, occupant: IntArray, allowed: BoolArray
) -> tuple[IntArray, IntArray]:
    """Return `slot_of` and `occupant` with each arrival in its `last` slot, or else the nearest free.

    A SKU that is out of stock counts as being in its last slot.
    """
    slot_of, occupant = last.copy(), occupant.copy()
    taken = np.flatnonzero(occupant != EMPTY)
    slot_of[occupant[taken]] = taken
    displaced = []
    for sku in skus:
        if occupant[slot_of[sku]] == EMPTY and allowed[slot_of[sku]]:
            occupant[slot_of[sku]] = sku
        else:
            displaced.append(sku)
    nearest = problem.layout.nearest_first
    slot_of[displaced] = nearest[(allowed & (occupant == EMPTY))[nearest]][: len(displaced)]
    occupant[slot_of[displaced]] = displaced
    return slot_of, occupant


def assign_wave(
    problem: Problem,
    evaluator: SwapEvaluator,
    skus: IntArray,
    allowed: BoolArray,
    budget: float,
    rng: np.random.Generator,
) -> None:
    """Move the arrivals `skus` among the `allowed` slots, in the evaluator's slotting.

    The budget of evaluations limits the free slots that are tried. Near ones are the likelier.
    """
    nearest = problem.layout.nearest_first
    nearest = nearest[allowed[nearest]]
    per_slot = len(_SPLITS) * (evaluator.orders_of(skus) + EVALUATIONS_PER_SWAP).sum()
    tried = max(int(budget / per_slot), _MIN_OTHER_SLOTS)
    for splits in _SPLITS:
        parts = min(splits * -(-len(skus) // _MAX_PART), len(skus))
        for part in np.array_split(rng.permutation(skus), parts):
            others = nearest[evaluator.occupant[nearest] == EMPTY]
            chance = np.arange(len(others)) * rng.random(len(others))
            _assign(problem, evaluator, part, others[np.argsort(chance)[:tried]])


def _assign(problem: Problem, evaluator: SwapEvaluator, skus: IntArray, others: IntArray) -> None:
    """Give `skus` the best of their own slots and the empty `others`."""
    from scipy.optimize import linear_sum_assignment

    slot_of, occupant = evaluator.slot_of.copy(), evaluator.occupant
    slots = np.append(slot_of[skus], others)
    occupant[slots] = EMPTY  # so that each is valued as a move, and not as a swap
    added = evaluator.changes(np.repeat(skus, len(slots)), np.tile(slots, len(skus)))
    costs = added.reshape(len(skus), -1) * evaluator.orders_of(skus)[:, None] ** _PRIORITY
    costs += 1e-6 * problem.layout.exit_distance[slots]  # breaks ties
    costs[~problem.fits(skus[:, None], slots) & (slots != slot_of[skus, None])] = np.inf
    slot_of[skus] = slots[linear_sum_assignment(costs)[1]]
    occupant[slot_of[skus]] = skus
    evaluator.set_slotting(slot_of, occupant)
