"""Simulated annealing over swaps, for any model that can say what a swap does to the tours.

    for each temperature T, and each zone:
        until its share of the evaluation budget is spent:
            propose a SKU and a slot; the slot's occupant, if any, would take the SKU's place
            threshold = -T * log(uniform draw)
            if the swap adds less than the threshold: make it        (the Metropolis rule)

The threshold is drawn first, so that a model can give up on a swap once a sample of the orders shows
that it will not pass. Work is counted in evaluations and never in seconds, which keeps the results
the same on every machine. One evaluation is about the work of looking at one line of one order.
"""

from collections.abc import Callable
from itertools import product
from typing import Any, ClassVar, NamedTuple

import numpy as np

from slotbench import EMPTY
from slotbench.kit import FloatArray, IntArray, inner, kernel

SAMPLE_PARTS = 16  # a SKU's orders are sampled in sixteenths
_EVALUATIONS_PER_PROPOSAL = 120  # the fixed cost of proposing a swap
_PROPOSALS_PER_CALL = 20_000
_ANY_SLOT_SHARE = 0.3  # of the proposals; the rest pair SKUs of similar turnover
_OTHER_DRAWS_MIDDLE, _OTHER_DRAWS_RADIUS = (1 + _ANY_SLOT_SHARE) / 2, (1 - _ANY_SLOT_SHARE) / 2
_MIN_RANK_WINDOW = 12  # how far apart such a pair may be in rank; it grows by half the rank

# In a kernel, this widens to 64 bits. On a literal, it also stops numba from compiling a callee a
# second time for that one value.
as_int64: Callable[[Any], int] = np.int64  # type: ignore[assignment]


class Kernels(NamedTuple):
    """The compiled entry points of one model. Each takes the model's tables first."""

    move: Callable[..., None]
    changes: Callable[..., FloatArray]
    try_swaps: Callable[..., int]


class SwapEvaluator:
    """A slotting, with a model of the tours that values swaps incrementally.

    A subclass gives its `kernels`, from `kernels_for`, and its tables: a named tuple that has at
    least the arrays `slot_of` and `occupant`.
    """

    kernels: ClassVar[Kernels]

    def __init__(self, tables: Any) -> None:
        self.tables = tables
        self.slot_of: IntArray = tables.slot_of  # (skus,)
        self.occupant: IntArray = tables.occupant  # (slots,) SKU or EMPTY

    def changes(self, skus: IntArray, slots: IntArray, limit: float = np.inf) -> FloatArray:
        """Return the weighted metres that swapping each SKU into its slot would add.

        A change that is likely to exceed `limit` may be returned as infinity.
        """
        return self.kernels.changes(self.tables, skus, slots, limit)

    def typical_change(self, skus: IntArray, others: IntArray) -> float:
        """Return the median absolute change of swapping these pairs: the unit of temperature."""
        return float(np.median(np.abs(self.changes(skus, self.slot_of[others]))))

    def set_slotting(self, slot_of: IntArray, occupant: IntArray) -> None:
        """Change to another slotting, by moving only the SKUs whose slots differ."""
        for sku in np.flatnonzero(slot_of != self.slot_of).tolist():
            self.kernels.move(self.tables, sku, slot_of[sku])
        self.occupant[:] = occupant

    def swap(self, sku: int, slot: int) -> None:
        """Put `sku` in `slot`, and the slot's occupant, if any, where the SKU was."""
        source, other = self.slot_of[sku], self.occupant[slot]
        self.occupant[slot], self.occupant[source] = sku, other
        self.kernels.move(self.tables, sku, slot)
        if other != EMPTY:
            self.kernels.move(self.tables, other, source)

    def anneal(
        self,
        zones: list[tuple[IntArray, IntArray]],
        temperatures: FloatArray,
        budget: float,
        rng: np.random.Generator,
    ) -> None:
        """Anneal the slotting in place.

        Each zone is its SKUs, the most ordered first, and the slots that they may take. The budget of
        evaluations is shared equally among the temperatures, and among the zones by their SKUs.
        """
        n_skus = sum(len(skus) for skus, _ in zones)
        for temperature, (skus, slots) in product(temperatures, zones):
            left = budget / len(temperatures) * (len(skus) / n_skus)
            while left > 0:
                proposals = min(int(left / _EVALUATIONS_PER_PROPOSAL) + 1, _PROPOSALS_PER_CALL)
                draws = rng.random((proposals, 3))
                left -= self.kernels.try_swaps(self.tables, skus, slots, draws, temperature, left)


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
    def changes(tables: Any, skus: IntArray, slots: IntArray, limit: float) -> FloatArray:
        added = np.zeros(len(skus))
        for i in range(len(skus)):
            if tables.slot_of[skus[i]] != slots[i]:
                added[i] = swap_change(tables, skus[i], slots[i], limit)[0]
        return added

    @kernel
    def try_swaps(
        tables: Any,
        skus: IntArray,
        slots: IntArray,
        draws: FloatArray,
        temperature: float,
        budget: float,
    ) -> int:
        """Take a Metropolis step for each row of `draws`, within the budget. Return what was spent."""
        spent = 0
        for i in range(len(draws)):
            sku, slot = _propose(skus, slots, tables.slot_of, draws[i, 0], draws[i, 1])
            source, other = tables.slot_of[sku], tables.occupant[slot]
            spent += _EVALUATIONS_PER_PROPOSAL
            if slot != source:
                threshold = -temperature * np.log(1 - draws[i, 2])
                change, evaluations = swap_change(tables, sku, slot, threshold)
                spent += evaluations
                if change < threshold and change != 0:
                    tables.occupant[slot], tables.occupant[source] = sku, other
                    spent += move_sku(tables, sku, slot)
                    if other != EMPTY:
                        spent += move_sku(tables, other, source)
            if spent >= budget:
                break
        return spent

    return Kernels(move, changes, try_swaps)


@inner
def _propose(
    skus: IntArray, slots: IntArray, slot_of: IntArray, sku_draw: float, slot_draw: float
) -> tuple[int, int]:
    """Turn two uniform draws into a SKU and a slot for it.

    The slot is most often that of a SKU of similar turnover, since such swaps are accepted most.
    """
    rank = int(sku_draw * len(skus))
    if slot_draw < _ANY_SLOT_SHARE:
        return skus[rank], slots[int(slot_draw / _ANY_SLOT_SHARE * len(slots))]
    direction = (slot_draw - _OTHER_DRAWS_MIDDLE) / _OTHER_DRAWS_RADIUS  # from -1 to 1
    other_rank = rank + int(direction * (_MIN_RANK_WINDOW + rank // 2))
    return skus[rank], slot_of[skus[min(abs(other_rank), len(skus) - 1)]]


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


def occupants(slot_of: IntArray, n_slots: int) -> IntArray:
    """Return the SKU in each slot, or EMPTY."""
    occupant = np.full(n_slots, EMPTY)
    occupant[slot_of] = np.arange(len(slot_of))
    return occupant
