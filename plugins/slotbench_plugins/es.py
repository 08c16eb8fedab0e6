"""A small network shared by all slots, its weights found by an evolution strategy.

Each arrival takes the offer of the training env that scores highest: eight hidden units, beside a
linear path whose weights shift with the SKU's popularity, its lot, the opening wave and the fill.
There is a network for each stock rule: what is good for a SKU with many slots says little about a
SKU with one. It is trained on the metres of whole episodes, starting from `greedy`.
"""

import numpy as np

from slotbench import State, WavePolicy, hookimpl
from slotbench.kit import Features, FloatArray, IntArray, Offers
from slotbench_plugins.agent_file import STOCK_RULES, Arrays, check_shapes, networks_in, read_agent

SHAPE = 3, len(Features.SLOT)  # format 1: base weights, and their shifts by rank and in wave 0


class Es(WavePolicy):
    """Learned: a small network over the offers, trained by an evolution strategy.

    Parameters
    ----------
    weights : str or dict of arrays, optional
        A file from `slotbench train es`, or its arrays. The default is the shipped agent.
        A single array is taken as the weights of format 1.
    refit : int, default 0
        Fit again each time that this many more orders have been picked. 0 means never.

    Raises
    ------
    InputError
        If the file is missing or damaged, or holds another kind of agent.
    """

    def __init__(self, weights: str | Arrays | FloatArray | None = None, refit: int = 0) -> None:
        super().__init__(refit)
        if isinstance(weights, np.ndarray):
            weights = {"weights": weights}
        arrays = weights if isinstance(weights, dict) else read_agent(weights, "es").arrays
        self.networks = networks_in(arrays)
        if not self.networks:
            check_shapes(arrays, {"weights": (len(STOCK_RULES), *SHAPE)})
            self.weights = arrays["weights"]

    def fit(self) -> None:
        """Compute the features of the history in `self.problem`."""
        self._features = Offers(self.problem) if self.networks else Features(self.problem)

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
        if isinstance(self._features, Offers):
            return self._features.best_slots(state, **self.networks[self.problem.stock_rule])
        # An agent of format 1 is linear, and scores every free slot.
        base, by_rank, opening = self.weights[STOCK_RULES.index(self.problem.stock_rule)]
        rank = 2 * self._features.of_skus(state.wave, "rank")[:, None] - 1
        weights = base + rank * by_rank + (state.wave_number == 0) * opening
        return self._features.best_slots(state, weights)


@hookimpl
def slotbench_policies() -> dict[str, type]:
    return {"es": Es}
