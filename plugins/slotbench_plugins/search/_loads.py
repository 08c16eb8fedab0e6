"""Unit-load stock, where a SKU's tours depend on which of its loads the picker takes.

There is no slotting to anneal, so the search starts from a rule that plays well: the one that does
best in a rehearsal of this warehouse. Each wave of that rule is then nudged along its aisles, as far
as that shortens the trucks' real tours; steps so small cost the picks next to nothing.
"""

import numpy as np

from slotbench import Problem, State, WavePolicy
from slotbench.kit import IntArray, Rehearsal
from slotbench_plugins.col import ClosestOpen
from slotbench_plugins.es import Es
from slotbench_plugins.greedy import Greedy

_TURNS_REHEARSED, _MOST_LOADS = 10, 40_000  # times that the stock turns over; loads picked
_CLEARLY = 0.985  # of the first rule's metres: a rehearsal is a noisy judge
_TRIES_A_LOAD, _MOST_TRIES, _NEIGHBOURS = 3, 600, 8


class LoadSearch:
    """Slots the waves of one episode under unit-load stock."""

    def __init__(self, problem: Problem, effort: float, rng: np.random.Generator) -> None:
        self._problem, self._effort, self._rng = problem, effort, rng
        self._rule: WavePolicy | None = None

    def wave(self, state: State) -> IntArray:
        """A free slot for each arrival in `state.wave`."""
        if self._rule is None:
            self._rule = self._best_rule(state)
            self._rule.reset(self._problem, self._rng)
        slots = np.array(self._rule.place_wave(state))
        return self._nudged(state, slots) if state.wave_number else slots

    def _best_rule(self, state: State) -> WavePolicy:
        problem, rules = self._problem, [Es(), Greedy(), ClosestOpen()]
        if not len(problem.history):
            return rules[0]
        loads = self._effort * min(_TURNS_REHEARSED * problem.loads.sum(), _MOST_LOADS)
        orders = int(loads * len(problem.history) / problem.history.units.sum()) + 1
        rehearsal = Rehearsal(state, orders, self._rng)
        metres = np.array([rehearsal.play(rule).total_m for rule in rules])
        metres[0] *= _CLEARLY
        return rules[metres.argmin()]

    def _nudged(self, state: State, slots: IntArray) -> IntArray:
        problem, layout, free, before = (
            self._problem,
            state.layout,
            state.free.copy(),
            state.wave_slots,
        )
        trucks = problem.putaway_router or problem.router

        def put_away_m() -> float:
            return trucks.put_away(layout, np.append(before, slots), problem.truck_capacity)

        free[slots], least_m = False, put_away_m()
        tries = int(self._effort * min(_TRIES_A_LOAD * len(slots), _MOST_TRIES))
        for load, draw in zip(
            self._rng.integers(len(slots), size=tries), self._rng.random(tries), strict=True
        ):
            slot = slots[load]
            first, end = layout.aisle_offsets[layout.aisle[slot] - 1 :][:2]
            near = first + np.flatnonzero(free[first:end])
            near = near[np.argsort(np.abs(near - slot), kind="stable")[:_NEIGHBOURS]]
            if len(near):
                slots[load] = near[int(draw * len(near))]
                if (metres := put_away_m()) < least_m - 1e-6:
                    least_m, free[slot], free[slots[load]] = metres, True, False
                else:
                    slots[load] = slot
        return slots
