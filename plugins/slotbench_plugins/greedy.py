"""The training env's own estimate, followed without any learning.

`PutAwayTrain-v0` rewards, and shows, what each offer is expected to add to the tours. This policy
takes the least of that. An agent trained on the marginal reward has learned something of its own
only as far as it beats this row.
"""

import numpy as np

from slotbench import State, WavePolicy, hookimpl
from slotbench.kit import IntArray, Offers


class Greedy(WavePolicy):
    """The offer that the training env expects to add least; no learning."""

    def fit(self) -> None:
        self._offers = Offers(self.problem)

    def place_wave(self, state: State) -> IntArray:
        columns = len(Offers.COLUMNS) + 1
        linear = np.zeros((columns - Offers.OF_THE_SLOT, Offers.OF_THE_SLOT))
        linear[-1, Offers.COLUMNS.index("added")] = -1
        return self._offers.best_slots(state, np.zeros((columns, 0)), np.zeros(0), linear)


@hookimpl
def slotbench_policies() -> dict[str, type]:
    return {"greedy": Greedy}
