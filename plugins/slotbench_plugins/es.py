"""A small network shared by all slots, its weights found by an evolution strategy.

Each arrival takes the offer of the training env that scores highest: eight hidden units, beside a
linear path whose weights shift with the SKU's popularity, its lot, the opening wave and the fill.
There is a network for each stock rule: what is good for a SKU with many slots says little about a
SKU with one. It is trained on the metres of whole episodes, starting from `greedy`.

Under recorded stock the network sees the load alone, and gives the rank of the slot that it should
have. The load takes the free slot closest to that rank. This network is trained from scratch.
"""

import numpy as np

from slotbench import PickFace, Recorded, State, UnitLoad, WavePolicy, hookimpl
from slotbench.kit import Features, FloatArray, IntArray, LoadFeatures, Offers, RankedSlots
from slotbench_plugins.agent_file import (
    STOCK_RULES,
    Arrays,
    apply_network,
    check_shapes,
    networks_in,
    read_agent,
    recorded_network,
)

SHAPE = 3, len(Features.SLOT)  # format 1: base weights, and their shifts by rank and in wave 0
_FARTHEST_TARGET = 1.4  # as a share of the stock


class Es(WavePolicy):
    """Learned: a small network over the offers, trained by an evolution strategy.

    Parameters
    ----------
    weights : str or dict of arrays, optional
        A file from `slotbench train es`, or its arrays. The default is the shipped agent.
    refit : int, default 0
        Fit again each time that this many more orders have been picked. 0 means never.

    Raises
    ------
    InputError
        If the file is missing or damaged, or holds another kind of agent.
    """

    def __init__(self, weights: str | Arrays | None = None, refit: int = 0) -> None:
        super().__init__(refit)
        arrays = weights if isinstance(weights, dict) else read_agent(weights, "es").arrays
        self.networks = networks_in(arrays)
        self.recorded, self._booked = recorded_network(arrays, len(LoadFeatures.COLUMNS))
        if not self.networks:
            check_shapes(arrays, {"weights": (len(STOCK_RULES), *SHAPE)})
            self.weights = arrays["weights"]

    def fit(self) -> None:
        """Compute the features of the history in `self.problem`."""
        self._features: LoadFeatures | Offers | Features
        if self.recorded and self.problem.stock_rule == Recorded.name:
            self._features, self._ranked = LoadFeatures(self._booked), RankedSlots(self.problem)
        else:
            self._features = Offers(self.problem) if self.networks else Features(self.problem)

    def place_wave(self, state: State) -> IntArray:
        if isinstance(self._features, LoadFeatures):
            assert self.recorded
            rows = self._features.of_wave(state)
            return self._ranked.nearest_to(state, target_ranks(self.recorded, rows))
        if isinstance(self._features, Offers):
            network = self.networks.get(self.problem.stock_rule, self.networks[UnitLoad.name])
            return self._features.best_slots(state, **network)
        # An agent of format 1 is linear, and scores every free slot.
        base, by_rank, opening = self.weights[int(self.problem.stock_rule == PickFace.name)]
        rank = 2 * self._features.of_skus(state.wave, "rank")[:, None] - 1
        weights = base + rank * by_rank + (state.wave_number == 0) * opening
        return self._features.best_slots(state, weights)


def target_ranks(network: Arrays, rows: FloatArray) -> FloatArray:
    """Return the target of each row of `LoadFeatures`, as `RankedSlots.nearest_to` takes it."""
    return _FARTHEST_TARGET / 2 * (1 + np.tanh(apply_network(network, rows)))


@hookimpl
def slotbench_policies() -> dict[str, type]:
    return {"es": Es}
