"""A network shared by all slots, trained by PPO on `PutAwayTrain-v0` and run here without PyTorch.

Each arrival takes the offer that scores highest: one hidden layer, beside a linear path. There is a
network for each stock rule. Its reward is the estimate that `greedy` follows, so it comes out near that.
"""

import numpy as np

from slotbench import State, WavePolicy, hookimpl
from slotbench.kit import Features, IntArray, Offers
from slotbench_plugins.agent_file import Arrays, check_shapes, networks_in, read_agent

OFFERS, HIDDEN = 64, 32  # in format 1
_SHAPES = {
    "slot_to_hidden": (len(Features.SLOT), HIDDEN),
    "arrival_to_hidden": (len(Features.ARRIVAL), HIDDEN),
    "hidden_bias": (HIDDEN,),
    "hidden_to_score": (HIDDEN,),
    "slot_to_score": (len(Features.SLOT),),
}


class Ppo(WavePolicy):
    """Learned: a network over the offers, trained by PPO from scratch.

    `weights` is a file from `slotbench train ppo`; without it, the shipped agent.
    """

    def __init__(self, weights: str | Arrays | None = None, refit: int = 0) -> None:
        super().__init__(refit)
        self.weights = weights if isinstance(weights, dict) else read_agent(weights, "ppo").arrays
        self.networks = networks_in(self.weights)
        if not self.networks:
            check_shapes(self.weights, _SHAPES)

    def fit(self) -> None:
        self._view = Offers(self.problem) if self.networks else Features(self.problem)

    def place_wave(self, state: State) -> IntArray:
        assert isinstance(self._view, Offers)
        return self._view.best_slots(state, **self.networks[self.problem.stock_rule])

    def choose(self, state: State) -> int:
        if isinstance(self._view, Offers):
            return super().choose(state)
        # An agent of format 1 weighs the slots that the `TopKAction` wrapper offers.
        self._view.update(state)
        offers = self._view.nearest(state, OFFERS)
        w, slots = self.weights, self._view.slots(offers).astype(float)
        context = self._view.arrival() @ w["arrival_to_hidden"] + w["hidden_bias"]
        hidden = np.maximum(slots @ w["slot_to_hidden"] + context, 0)
        scores = hidden @ w["hidden_to_score"] + slots @ w["slot_to_score"]
        # Rounded, so that equal slots tie whatever order a matrix library sums in.
        return int(offers[scores.round(9).argmax()])


@hookimpl
def slotbench_policies() -> dict[str, type]:
    return {"ppo": Ppo}
