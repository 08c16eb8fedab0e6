"""The episode without orders in which a policy is asked for slots."""

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray
from slotbench._simulation.problem import Problem
from slotbench._simulation.scenario import Instance
from slotbench._simulation.schedule import Schedule


def one_wave(
    problem: Problem,
    seed: int,
    opening: IntArray,
    slots: IntArray,
    arrivals: IntArray | None = None,
    times: FloatArray | None = None,
    booked: tuple[FloatArray, IntArray] | tuple[()] = (),
) -> Instance:
    """Return an episode that opens with these SKUs in `slots`, and then has any `arrivals`.

    The policy places each opening SKU whose slot is EMPTY. `booked` has the times and the SKUs of
    issues, which the notice shows and which are never picked.
    """
    waves, arrivals = int(arrivals is not None), opening[:0] if arrivals is None else arrivals
    offsets, due = np.array([0, len(arrivals)][: waves + 1]), np.zeros(waves, np.int64)
    schedule = Schedule(opening, arrivals, offsets, due, times, *booked)
    no_orders = problem.history[:0]
    return Instance(
        seed, problem, no_orders, schedule, slots, problem.router, problem.truck_capacity
    )
