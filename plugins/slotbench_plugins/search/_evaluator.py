"""Annealing on a model of the tours that values swaps incrementally, inside one kernel.

A proposal of several swaps is valued by making all but the last, and is undone if it is refused. The
threshold is drawn first, so that a model can give up on a swap once a sample of the orders shows that
it will not pass.
"""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from slotbench import EMPTY
from slotbench.kit import FloatArray, IntArray, inner, kernel
from slotbench_plugins.search._annealing import MOVED, Annealer, adjust_price, threshold
from slotbench_plugins.search._neighbourhood import (
    DRAWS,
    MAX_SWAPS,
    REFUSED,
    Neighbourhood,
    added_moves,
    exchange,
    propose,
)

SAMPLE_PARTS = 16  # a SKU's orders are sampled in sixteenths
_EVALUATIONS_PER_PROPOSAL, EVALUATIONS_PER_SWAP = 30, 90  # fixed costs, to draw and to value
_PROPOSALS_PER_CALL = 5_000


class Kernels(NamedTuple):
    """The compiled entry points of one model. Each takes the model's tables first."""

    move: Callable[..., None]
    changes: Callable[..., FloatArray]
    try_swaps: Callable[..., int]


class SwapEvaluator(Annealer):
    """A slotting, with a model of the tours that values swaps incrementally.

    A subclass gives its `kernels`, from `kernels_for`, and its tables: a named tuple that has at
    least the arrays `slot_of`, `occupant` and `sku_offsets`.
    """

    kernels: ClassVar[Kernels]

    def __init__(self, tables: Any) -> None:
        self.tables = tables
        self.slot_of, self.occupant = tables.slot_of, tables.occupant

    def orders_of(self, skus: IntArray) -> IntArray:
        """Return the number of orders that hold each SKU."""
        return np.asarray(self.tables.sku_offsets[skus + 1] - self.tables.sku_offsets[skus])

    def changes(self, skus: IntArray, slots: IntArray) -> FloatArray:
        """Return the weighted metres that swapping each SKU into its slot would add."""
        return self.kernels.changes(self.tables, skus, slots)

    def typical_change(self, skus: IntArray, others: IntArray) -> float:
        """Return the median absolute change of swapping these pairs: the unit of temperature."""
        return float(np.median(np.abs(self.changes(skus, self.slot_of[others]))))

    def set_slotting(self, slot_of: IntArray, occupant: IntArray) -> None:
        """Change to another slotting, by moving only the SKUs whose slots differ."""
        for sku in np.flatnonzero(slot_of != self.slot_of).tolist():
            self.kernels.move(self.tables, sku, slot_of[sku])
        self.occupant[:] = occupant

    def _run(
        self, n: Neighbourhood, control: FloatArray, budget: float, rng: np.random.Generator
    ) -> float:
        proposals = min(int(budget / EVALUATIONS_PER_SWAP) + 1, _PROPOSALS_PER_CALL)
        return self.kernels.try_swaps(
            self.tables, n, control, rng.random((proposals, DRAWS)), budget
        )


def kernels_for(
    swap_change: Callable[[Any, int, int, float], tuple[float, int]],
    move_sku: Callable[[Any, int, int], int],
) -> Kernels:
    """Build the kernels of a model from its two `inner` functions, which are compiled into them.

    `swap_change(tables, sku, slot, limit)` returns what a swap would add, and the evaluations used.
    `move_sku(tables, sku, slot)` updates the tables but for `occupant`, and returns the evaluations.
    """

    @kernel
    def move(tables: Any, sku: int, slot: int) -> None:
        move_sku(tables, sku, slot)

    @kernel
    def changes(tables: Any, skus: IntArray, slots: IntArray) -> FloatArray:
        added = np.zeros(len(skus))
        for i in range(len(skus)):
            if tables.slot_of[skus[i]] != slots[i]:
                added[i] = swap_change(tables, skus[i], slots[i], np.inf)[0]
        return added

    @kernel
    def try_swaps(
        tables: Any, n: Neighbourhood, control: FloatArray, draws: FloatArray, budget: float
    ) -> int:
        """Take a Metropolis step for each row of `draws`, within the budget. Return what was spent."""
        spent, occupant, swaps = 0, tables.occupant, np.empty((MAX_SWAPS, 2), np.int64)
        on_groups = 0
        for i in range(len(draws)):
            is_group, work = on_groups < n.group_share * spent, _EVALUATIONS_PER_PROPOSAL
            count = propose(n, tables.slot_of, occupant, draws[i], is_group, swaps)
            added = added_moves(n, occupant, swaps, count, int(control[MOVED]))
            count *= added != REFUSED
            limit, total, accepted = threshold(control, draws[i], added), 0.0, True
            # Go forward through the swaps, and if the last is refused, back through the others.
            row = 0
            while 0 <= row < count:
                a, b = swaps[row, 0], swaps[row, 1]
                a, b = (b, a) if occupant[a] == EMPTY else (a, b)
                if accepted and occupant[a] != EMPTY:
                    room = limit - total if row == count - 1 else np.inf
                    change, evaluations = swap_change(tables, occupant[a], b, room)
                    total, work = total + change, work + evaluations + EVALUATIONS_PER_SWAP
                if accepted and row == count - 1 and total >= limit:
                    accepted = False
                else:
                    exchange(occupant, swaps, row)
                    for slot in (b, a):
                        if occupant[slot] != EMPTY:
                            work += move_sku(tables, occupant[slot], slot)
                row += 1 if accepted else -1
            control[MOVED] += added * (accepted and count > 0)
            adjust_price(control, n.most, work)
            spent, on_groups = spent + work, on_groups + work * is_group
            if spent >= budget:
                break
        return spent

    return Kernels(move, changes, try_swaps)


@inner
def stage_range(first: int, count: int, done: int, upto: int, in_full: bool) -> tuple[int, int]:
    """Return the range of a SKU's `count` orders that takes a sample from `done` to `upto` sixteenths.

    A SKU that is evaluated `in_full` has all its orders in the first stage, and none in the others.
    """
    if in_full:
        return first + count * (done > 0), first + count
    return first + count * done // SAMPLE_PARTS, first + count * upto // SAMPLE_PARTS


@inner
def lower_bound(exact: float, sampled: float, squares: float, upto: int, errors: float) -> float:
    """Return a lower confidence bound on a swap's change, `errors` standard errors below the estimate.

    `sampled` and `squares` are the sum and the sum of squares of the changes in `upto` sixteenths of
    the sampled orders. `exact` is the part of the change that is not sampled.
    """
    share = upto / SAMPLE_PARTS
    return exact + (sampled - errors * np.sqrt(squares * (1 - share))) / share
