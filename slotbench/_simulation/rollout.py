"""Rollouts: simulating ahead from the current state, on orders sampled from the history."""

import copy
from collections.abc import Iterable

import numpy as np

from slotbench._base.arrays import EMPTY
from slotbench._base.errors import InputError, check_whole
from slotbench._simulation.policy import Policy
from slotbench._simulation.recorded import Recorded, sampled_future, schedule_of
from slotbench._simulation.scenario import Instance
from slotbench._simulation.simulator import Outcome, Simulator, run_to_end
from slotbench._simulation.state import State


class Rollout:
    """A snapshot of the current state, with sampled orders on which to simulate ahead.

    Every call of `play` starts from the snapshot and meets the same orders and arrivals, so two
    results can be compared as a pair. SKUs that are neither in stock nor arriving are left out of
    the orders. A policy cannot know how much of a pick face's lot is left, so that is sampled too.
    Under recorded stock, the orders and arrivals are a random stretch of the history, without the
    issues that would find no stock and the receipts that would find no room. A notice shows the
    issues of that stretch, and not those that are really booked.

    Parameters
    ----------
    state : State
        The state to start from.
    orders : int
        The number of orders to draw from the history, with replacement.
    rng : numpy.random.Generator
        The source of randomness.

    Raises
    ------
    InputError
        If the history is empty, the episode has ended, or `orders` is below 1.
    """

    def __init__(self, state: State, orders: int, rng: np.random.Generator) -> None:
        problem, racks = state.problem, copy.deepcopy(state._racks)
        if not len(problem.history) or state.sku == EMPTY:
            raise InputError("A rollout needs a history to draw from, and an arrival to slot.")
        orders, zoning = check_whole("orders", orders, 1), problem.zoning
        held = np.concatenate((racks.occupant[racks.occupant != EMPTY], racks.wave[racks.placed :]))
        stock = np.bincount(held, minlength=len(problem.catalogue))
        if isinstance(problem.stock, Recorded):
            assert problem.movements is not None
            now = max(state.time or 0, racks.wave_times.max(initial=-np.inf))
            ahead = sampled_future(problem.movements, orders, stock, now, zoning, rng)
            future = ahead.issues
            schedule = schedule_of(problem.movements, ahead, zoning, problem.stock)
        else:
            drawn = problem.history[rng.integers(len(problem.history), size=orders)]
            future, schedule = problem.stock.resume(problem.history, drawn, stock, zoning, rng)
        instance = Instance(
            int(rng.integers(2**63)),
            problem,
            future,
            schedule,
            schedule.opening,
            problem.putaway_router or problem.router,
            problem.truck_capacity,
        )
        self._snapshot = Simulator(instance, trusted=True, racks=racks)

    def play(self, policy: Policy, first: Iterable[int] = ()) -> Outcome:
        """Simulate from the snapshot to the end of the sampled orders, and return that part's outcome.

        Parameters
        ----------
        policy : Policy
            The policy that makes the decisions. It is reset, so it must not be the calling policy.
        first : iterable of int, optional
            Slots for the next arrivals, which are placed before `policy` takes over.

        Raises
        ------
        InputError
            If `policy` is not a `Policy`, or `first` has more slots than there are arrivals.
        IllegalSlotError
            If a slot in `first`, or one that the policy chooses, is not free.
        """
        if not isinstance(policy, Policy):
            raise InputError(f"A rollout plays a Policy object, not {policy!r:.60}.")
        simulator = copy.deepcopy(self._snapshot)
        for slot in first:
            if simulator.done:
                raise InputError("first has more slots than the rollout has arrivals.")
            simulator.place(slot)
        return run_to_end(simulator, policy)
