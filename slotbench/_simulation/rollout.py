"""Looking ahead without seeing the future: the present state, played on with orders of the past."""

import copy
from collections.abc import Iterable

import numpy as np

from slotbench._base.arrays import EMPTY
from slotbench._base.errors import InputError, check_whole
from slotbench._simulation.policy import Policy
from slotbench._simulation.scenario import Instance
from slotbench._simulation.simulator import Outcome, Simulator, finish
from slotbench._simulation.state import State


class Rehearsal:
    """A copy of the present, and `orders` orders drawn from the history to play it forward on.

    Every `play` starts from that copy and meets the same orders and arrivals, so the difference of
    two is paired. SKUs that are neither in stock nor arriving are left out of the orders. How much
    of a pick face's lot is left is not known to a policy, and is drawn.
    """

    def __init__(self, state: State, orders: int, rng: np.random.Generator) -> None:
        problem, racks = state.problem, copy.deepcopy(state._racks)
        if not len(problem.history) or state.sku == EMPTY:
            raise InputError("A rehearsal needs a history to draw from, and an arrival to slot.")
        drawn = problem.history[
            rng.integers(len(problem.history), size=check_whole("orders", orders, 1))
        ]
        held = np.concatenate((racks.occupant[racks.occupant != EMPTY], racks.wave[racks.placed :]))
        stock = np.bincount(held, minlength=len(problem.catalogue))
        future, schedule = problem.stock.resume(problem.history, drawn, stock, problem.room, rng)
        instance = Instance(
            int(rng.integers(2**63)),
            problem,
            future,
            schedule,
            schedule.opening,
            problem.putaway_router or problem.router,
            problem.truck_capacity,
        )
        self._present = Simulator(instance, trusted=True, racks=racks)

    def play(self, policy: Policy, first: Iterable[int] = ()) -> Outcome:
        """The next arrivals take the slots `first`, and `policy`, which is reset, does the rest.

        The metres are those from here on. Give another policy object than the one that is asking.
        """
        if not isinstance(policy, Policy):
            raise InputError(f"A rehearsal plays a Policy object, not {policy!r:.60}.")
        simulator = copy.deepcopy(self._present)
        for slot in first:
            if simulator.done:
                raise InputError("first has more slots than the rehearsal has arrivals.")
            simulator.place(slot)
        return finish(simulator, policy)
