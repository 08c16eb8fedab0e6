"""Longest open location, a rule of thumb listed by Chiang et al. (2011).

A slot that is emptied joins the end of the queue. So the head of the queue is kept from wave to wave,
and all free slots are ranked only when that is used up.
"""

import numpy as np

from slotbench import State, hookimpl
from slotbench.kit import IntArray
from slotbench_plugins.col import ClosestOpen

_KEPT = 200  # slots beyond those of the present wave


class LongestOpen(ClosestOpen):
    """The slot that has been free the longest."""

    def fit(self) -> None:
        self._heads: dict[int, tuple[IntArray, int]] = {}  # by zone, with the orders picked by then

    def rank(self, state: State, slots: IntArray) -> IntArray:
        return state.open_since[slots]

    def place_wave(self, state: State) -> IntArray:
        head, ranked_at = self._heads.get(state.zone, (np.empty(0, np.int64), 0))
        head = head[state.free[head] & (self.rank(state, head) < ranked_at)]
        if len(head) < (arrivals := len(state.wave)):
            head = self._lowest(state, arrivals + _KEPT)
            self._heads[state.zone] = head, state.orders_picked
        return head[:arrivals]


@hookimpl
def slotbench_policies() -> dict[str, type]:
    return {"longest-open": LongestOpen}
