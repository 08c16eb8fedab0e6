"""Follow the training env's estimate, without any learning.

`PutAwayTrain-v0` estimates the metres that each offered slot will add to the tours, and uses that as
its marginal reward and as a column of its observation. This policy takes the offer with the lowest
estimate. It is the baseline that an agent trained on that reward has to beat. Under recorded stock
the estimate is the load's own two trips, so it takes the nearest slot.
"""

import numpy as np

from slotbench import Recorded, State, WavePolicy, hookimpl
from slotbench.kit import FloatArray, IntArray, Offers, RankedSlots


class Greedy(WavePolicy):
    """The offer that the training env expects to add least; no learning.

    Parameters
    ----------
    refit : int, default 0
        Fit again each time that this many more orders have been picked. 0 means never.
    """

    def fit(self) -> None:
        """Compute the features of the history in `self.problem`."""
        recorded = self.problem.stock_rule == Recorded.name
        self._offers = RankedSlots(self.problem) if recorded else Offers(self.problem)

    def place_wave(self, state: State) -> IntArray:
        if isinstance(self._offers, RankedSlots):
            return self._offers.nearest_to(state, 0)
        return self._offers.best_slots(state, **greedy_network())


def greedy_network() -> dict[str, FloatArray]:
    """Return a network for `Offers.best_slots` whose score is minus the column `added`."""
    columns = len(Offers.COLUMNS) + 1
    linear = np.zeros((columns - Offers.OF_THE_SLOT, Offers.OF_THE_SLOT))
    linear[-1, Offers.COLUMNS.index("added")] = -1
    return {"to_hidden": np.zeros((columns, 0)), "from_hidden": np.zeros(0), "linear": linear}


@hookimpl
def slotbench_policies() -> dict[str, type]:
    return {"greedy": Greedy}
