"""Simulated annealing of a slotting, with a price on each SKU that leaves its slot of today.

    for each temperature T, until its share of the budget is spent:
        draw a proposal                                                     (_neighbourhood)
        threshold = -T * log(uniform draw) - price * (SKUs that it takes away from home)
        if it adds less than the threshold to the tours: make it            (the Metropolis rule)
        raise the price a little if the cap is reached, and lower it if not

So the price settles at what the least useful move saves. While it is above that, such moves are taken
back, which makes room for better ones. Its steps shrink with the temperature, since a good move that is
taken back is slow to find again. Without a cap the price stays at a minimum, which only breaks ties.

Work is counted and never timed, which keeps the results the same on every machine. Its unit is the
evaluation, which is about the work of looking at one line of one order.
"""

from abc import ABC, abstractmethod

import numpy as np

from slotbench.kit import FloatArray, IntArray, inner_no_alloc, report_progress
from slotbench_plugins.search._neighbourhood import THRESHOLD_DRAW, Neighbourhood

# The entries of the array that a kernel updates as it goes.
TEMPERATURE, PRICE, MIN_PRICE, PRICE_RATE, MOVED = range(5)
# The change of log(price) over a whole budget, for a schedule at 1; and over a last descent.
_LOG_PRICE_CHANGE, _LAST_LOG_PRICE_FALL = 75.0, 4.0
_MIN_PRICE = 1e-4  # as a share of the temperature's unit


class Annealer(ABC):
    """A slotting, with a way to value proposals."""

    slot_of: IntArray  # (skus,)
    occupant: IntArray  # (slots,) SKU or EMPTY

    def anneal(
        self,
        neighbourhood: Neighbourhood,
        unit: float,
        schedule: FloatArray,
        budget: float,
        rng: np.random.Generator,
    ) -> None:
        """Anneal the slotting in place, at the temperatures `unit * schedule`.

        The budget of evaluations is shared equally among the temperatures. If the last is 0, the price
        only falls there, which uses up what is left of the cap.
        """
        least = _MIN_PRICE * unit + 1e-6
        moved = neighbourhood.count_moved(self.slot_of)
        price = max(unit * (moved >= neighbourhood.most - 1), least)
        control = np.array([0, price, least, 0, moved], float)
        for done, temperature in enumerate(schedule, 1):
            control[TEMPERATURE], left = unit * temperature, budget / len(schedule)
            control[PRICE_RATE] = _LOG_PRICE_CHANGE * temperature / budget
            if done == len(schedule) and not temperature:
                control[PRICE_RATE] = -_LAST_LOG_PRICE_FALL / left
            while left > 0:
                left -= self._run(neighbourhood, control, left, rng)
            report_progress(done / len(schedule))

    @abstractmethod
    def _run(
        self, n: Neighbourhood, control: FloatArray, budget: float, rng: np.random.Generator
    ) -> float:
        """Decide on some proposals, within the budget. Return the evaluations used."""


@inner_no_alloc
def threshold(control: FloatArray, draws: FloatArray, added_moves: int) -> float:
    """Return the most that a proposal may add to the tours."""
    allowance = -control[TEMPERATURE] * np.log(1 - draws[THRESHOLD_DRAW])
    return float(allowance - control[PRICE] * added_moves)


@inner_no_alloc
def adjust_price(control: FloatArray, most: int, evaluations: float) -> None:
    """Change the price in proportion to the work done. At a negative rate, it only falls."""
    step = min(abs(control[PRICE_RATE]) * evaluations, 0.5)
    rises = control[MOVED] > max(most - 2, 0) and control[PRICE_RATE] > 0
    control[PRICE] = max(control[PRICE] * (1 + step if rises else 1 - step), control[MIN_PRICE])
