"""A greedy search for the best moves when only a limited number of SKUs may be displaced.

    for each round:
        for each SKU that has not been displaced:
            value its best target so far, and some random slots, by metres saved per SKU displaced
            remember the best as its target
        for the SKUs with the best targets, up to the round's quota:
            make the move if the router confirms that it shortens the tours

The first rounds have no quota, and only collect targets. The quota then spreads the allowance over the
rounds, so that later moves are valued with the earlier ones made. A move to a free slot displaces one
SKU, and a swap two.
"""

import math
from collections.abc import Sequence

import numpy as np

from slotbench import EMPTY, Problem
from slotbench.kit import BoolArray, FloatArray, IntArray, Tours
from slotbench_plugins.search._evaluator import SwapEvaluator

_WARM_UP_ROUNDS = 3  # before any move
_MAX_ROUNDS = 40
_EXTRA_ROUNDS = 7  # to use up what is left of the allowance
_LINES_PER_ROUND, _CANDIDATES_PER_ROUND = 3e7, 2e5  # the most that are evaluated, at effort 1
_MIN_CANDIDATES = 4  # for each SKU in each round


class LimitedMoves:
    """One run of the search, from the evaluator's slotting, which it changes.

    `checks` are real tours under the same slotting; a move must shorten every one of them.
    `allowance` is the number of SKUs that may be displaced.
    """

    def __init__(
        self,
        problem: Problem,
        evaluator: SwapEvaluator,
        checks: Sequence[Tours],
        usable: BoolArray,
        allowance: int,
        rng: np.random.Generator,
    ) -> None:
        self._problem, self._evaluator, self._checks, self._rng = problem, evaluator, checks, rng
        self._usable = usable.copy()  # a slot is struck off when a SKU moves into it
        self._allowance = allowance
        self._target = evaluator.slot_of.copy()  # (skus,) the best slot found so far

    def run(self, effort: float, n_lines: int) -> IntArray:
        """Return each SKU's slot after the moves. `n_lines` is the size of the evaluator's orders."""
        rounds = min(self._allowance, _MAX_ROUNDS)
        for rounds_left in range(_WARM_UP_ROUNDS + rounds, -_EXTRA_ROUNDS, -1):
            skus, slots = self._movable()
            if not (self._allowance and len(skus) and len(slots)):
                break
            per_sku = min(_LINES_PER_ROUND / n_lines, _CANDIDATES_PER_ROUND / len(skus), len(slots))
            savings = self._update_targets(skus, slots, max(int(effort * per_sku), _MIN_CANDIDATES))
            if rounds_left <= rounds:
                # A swap displaces two SKUs, and so uses two of the allowance.
                quota = math.ceil(self._allowance / (2 * max(rounds_left, 1)))
                self._make_moves(skus[np.argsort(-savings, kind="stable")], quota)
        return self._evaluator.slot_of

    def _movable(self) -> tuple[IntArray, IntArray]:
        """Return the SKUs that may still move, and the slots that they may take."""
        skus = np.flatnonzero(self._usable[self._evaluator.slot_of])
        slots = np.flatnonzero(self._usable)
        if self._allowance == 1:  # too little for a swap
            slots = slots[self._evaluator.occupant[slots] == EMPTY]
            skus = skus[np.isin(self._problem.sku_zone[skus], self._problem.layout.zone[slots])]
        return skus, slots

    def _update_targets(self, skus: IntArray, slots: IntArray, per_sku: int) -> FloatArray:
        """Try `per_sku` slots for each SKU. Return the saving, per SKU displaced, of each one's best."""
        evaluator, targets = self._evaluator, self._target[skus]
        candidates = self._problem.draw(np.repeat(skus[:, None], per_sku, 1), slots, self._rng)
        candidates[:, 0] = np.where(np.isin(targets, slots), targets, candidates[:, 0])
        changes = evaluator.changes(np.repeat(skus, per_sku), candidates.ravel(), 0.0)
        displaced = 1 + (evaluator.occupant[candidates] != EMPTY)
        savings = -changes.reshape(candidates.shape) / displaced
        self._target[skus] = candidates[np.arange(len(skus)), savings.argmax(axis=1)]
        return savings.max(axis=1)

    def _make_moves(self, best_first: IntArray, quota: int) -> None:
        """Move up to `quota` SKUs to their targets. More are tried, since some will be refused."""
        for sku in best_first[: 2 * quota + 8]:
            if quota and self._try_move(sku):
                quota -= 1

    def _try_move(self, sku: int) -> bool:
        """Move a SKU to its target if that is still allowed and saves metres. Return whether it did."""
        source, slot = int(self._evaluator.slot_of[sku]), int(self._target[sku])
        displaced = 1 + int(self._evaluator.occupant[slot] != EMPTY)
        allowed = displaced <= self._allowance and self._usable[source] and self._usable[slot]
        if not (allowed and all(tours.gain(source, slot) > 0 for tours in self._checks)):
            return False
        for tours in self._checks:
            tours.swap(source, slot)
        self._evaluator.swap(sku, slot)
        self._usable[slot], self._usable[source] = False, displaced == 1
        self._allowance -= displaced
        return True
