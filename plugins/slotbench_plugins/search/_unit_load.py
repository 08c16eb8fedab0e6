"""The search for unit-load stock, where a SKU has many slots and so there is no slotting to anneal.

    once: roll out `es`, `greedy` and `col` on orders drawn from the history, and choose the best
    for each wave:
        take the slots that the chosen policy gives
        unless it is the opening wave, repeat:
            move a random load to a free slot near it in its aisle, if that shortens the put-away

Such short moves barely change the pick tours, so only the put-away tours are routed.
"""

import numpy as np

from slotbench import AnyLayout, Problem, State, WavePolicy
from slotbench.kit import BoolArray, IntArray, Rollout
from slotbench_plugins.col import ClosestOpen
from slotbench_plugins.es import Es
from slotbench_plugins.greedy import Greedy

_ROLLOUT_STOCK_TURNS, _MAX_ROLLOUT_LOADS = 10, 40_000  # the length of a rollout, at effort 1
_DEFAULT_ADVANTAGE = 0.985  # a rollout is noisy, so another policy must beat `es` by 1.5%
_TRIES_PER_LOAD, _MAX_TRIES = 3, 600  # in one wave, at effort 1
_NEIGHBOURS = 8  # a load may move to one of this many free slots


class LoadSearch:
    """Slots the waves of one episode under unit-load stock, or when there is no history.

    Parameters
    ----------
    problem : Problem
        The warehouse, its routers and its history.
    effort : float
        Scales the length of the rollouts and of the local search. The default of `optimize` is 1.
    rng : numpy.random.Generator
        The source of all random choices.
    """

    def __init__(self, problem: Problem, effort: float, rng: np.random.Generator) -> None:
        self._problem, self._effort, self._rng = problem, effort, rng
        self._base_policy: WavePolicy | None = None

    def wave(self, state: State) -> IntArray:
        """Return a different free slot for each arrival in `state.wave`, which must not be empty."""
        if self._base_policy is None:
            self._base_policy = self._best_policy(state)
            self._base_policy.reset(self._problem, self._rng)
        slots = np.array(self._base_policy.place_wave(state))
        return self._shorten_put_away(state, slots) if state.wave_number else slots

    def _best_policy(self, state: State) -> WavePolicy:
        problem, policies = self._problem, [Es(), Greedy(), ClosestOpen()]
        if not len(problem.history):
            return policies[0]
        loads = self._effort * min(_ROLLOUT_STOCK_TURNS * problem.loads.sum(), _MAX_ROLLOUT_LOADS)
        orders = int(loads * len(problem.history) / problem.history.units.sum()) + 1
        rollout = Rollout(state, orders, self._rng)
        metres = np.array([rollout.play(policy).total_m for policy in policies])
        metres[0] *= _DEFAULT_ADVANTAGE
        return policies[metres.argmin()]

    def _shorten_put_away(self, state: State, slots: IntArray) -> IntArray:
        """Improve `slots` in place by local search on the real put-away tours, and return them."""
        problem, free, placed = self._problem, state.free.copy(), state.wave_slots
        router = problem.putaway_router or problem.router

        def put_away_m() -> float:
            return router.put_away(
                state.layout, np.concatenate((placed, slots)), problem.truck_capacity
            )

        free[slots], least_m = False, put_away_m()
        tries = int(self._effort * min(_TRIES_PER_LOAD * len(slots), _MAX_TRIES))
        loads, draws = self._rng.integers(len(slots), size=tries), self._rng.random(tries)
        for load, draw in zip(loads, draws, strict=True):
            source = slots[load]
            if len(neighbours := _free_neighbours(problem.layout, free, source)):
                slots[load] = neighbours[int(draw * len(neighbours))]
                if (metres := put_away_m()) < least_m - 1e-6:
                    least_m, free[source], free[slots[load]] = metres, True, False
                else:
                    slots[load] = source
        return slots


def _free_neighbours(layout: AnyLayout, free: BoolArray, slot: int) -> IntArray:
    """Return the free slots of the same aisle whose ids are nearest to `slot`."""
    aisle, offsets = layout.aisle[slot], layout.aisle_offsets
    in_aisle = free[offsets[aisle - 1] : offsets[aisle]].nonzero()[0] + offsets[aisle - 1]
    return in_aisle[abs(in_aisle - slot).argsort(kind="stable")[:_NEIGHBOURS]]
