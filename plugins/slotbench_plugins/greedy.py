"""Follow the training env's estimate, without any learning.

`PutAwayTrain-v0` estimates the metres that each offered slot will add to the tours, and uses that as
its marginal reward and as a column of its observation. This policy takes the offer with the lowest
estimate. It is the baseline that an agent trained on that reward has to beat.
"""

import numpy as np

from slotbench import State, WavePolicy, hookimpl
from slotbench.kit import IntArray, Offers


class Greedy(WavePolicy):
    """The offer that the training env expects to add least; no learning.

    Parameters
    ----------
    refit : int, default 0
        Fit again each time that this many more orders have been picked. 0 means never.
    """

    def fit(self) -> None:
        """Compute the features of the history in `self.problem`."""
        self._offers = Offers(self.problem)

    def place_wave(self, state: State) -> IntArray:
        """Return a different free slot for each arrival in `state.wave`.

        Parameters
        ----------
        state : State
            The present state, which has an arrival to slot.

        Returns
        -------
        IntArray of shape (len(state.wave),)
            The slot ids.
        """
        # A network with no hidden units, whose score is minus the column `added`.
        columns = len(Offers.COLUMNS) + 1
        linear = np.zeros((columns - Offers.OF_THE_SLOT, Offers.OF_THE_SLOT))
        linear[-1, Offers.COLUMNS.index("added")] = -1
        return self._offers.best_slots(state, np.zeros((columns, 0)), np.zeros(0), linear)


@hookimpl
def slotbench_policies() -> dict[str, type]:
    return {"greedy": Greedy}
