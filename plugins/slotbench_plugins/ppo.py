"""A network shared by all slots, trained by PPO on `PutAwayTrain-v0` and run here without PyTorch.

Each arrival takes the offer that scores highest: one hidden layer, beside a linear path. There is a
network for each stock rule. Under pick-face stock it is rewarded by the estimate that `greedy` follows,
and scores about the same. Under unit-load stock it is the linear path alone, starts from `greedy` and is
rewarded by the metres driven. Under recorded stock it is rewarded by those too, and learns to give up
near slots for loads that leave sooner.
"""

import numpy as np

from slotbench import Recorded, State, UnitLoad, WavePolicy, hookimpl
from slotbench.kit import Features, IntArray, Offers, RecordedOffers
from slotbench_plugins.agent_file import (
    Arrays,
    apply_network,
    check_shapes,
    networks_in,
    read_agent,
    recorded_network,
)

OFFERS, HIDDEN = 64, 32  # in format 1
_SHAPES = {
    "slot_to_hidden": (len(Features.SLOT), HIDDEN),
    "arrival_to_hidden": (len(Features.ARRIVAL), HIDDEN),
    "hidden_bias": (HIDDEN,),
    "hidden_to_score": (HIDDEN,),
    "slot_to_score": (len(Features.SLOT),),
}


class Ppo(WavePolicy):
    """Learned: a network over the offers, trained by PPO.

    Parameters
    ----------
    weights : str or dict of arrays, optional
        A file from `slotbench train ppo`, or its arrays. The default is the shipped agent.
    refit : int, default 0
        Fit again each time that this many more orders have been picked. 0 means never.

    Raises
    ------
    InputError
        If the file is missing or damaged, or holds another kind of agent.
    """

    def __init__(self, weights: str | Arrays | None = None, refit: int = 0) -> None:
        super().__init__(refit)
        self.weights = weights if isinstance(weights, dict) else read_agent(weights, "ppo").arrays
        self.networks = networks_in(self.weights)
        self.recorded, self._booked = recorded_network(self.weights, len(RecordedOffers.COLUMNS))
        if not self.networks:
            check_shapes(self.weights, _SHAPES)

    def fit(self) -> None:
        """Compute the features of the history in `self.problem`."""
        self._features: RecordedOffers | Offers | Features
        if self.recorded and self.problem.stock_rule == Recorded.name:
            self._features = RecordedOffers(self.problem, booked=self._booked)
        else:
            self._features = Offers(self.problem) if self.networks else Features(self.problem)

    def place_wave(self, state: State) -> IntArray:
        if isinstance(self._features, RecordedOffers):
            own = self.recorded
            assert own
            return self._features.best_slots(state, lambda rows: apply_network(own, rows).round(9))
        assert isinstance(self._features, Offers)
        network = self.networks.get(self.problem.stock_rule, self.networks[UnitLoad.name])
        return self._features.best_slots(state, **network)

    def choose(self, state: State) -> int:
        if isinstance(self._features, Offers | RecordedOffers):
            return super().choose(state)
        # An agent of format 1 scores the slots that the `TopKAction` wrapper offers.
        self._features.update(state)
        offers = self._features.nearest(state, OFFERS)
        w, slots = self.weights, self._features.slots(offers).astype(float)
        context = self._features.arrival() @ w["arrival_to_hidden"] + w["hidden_bias"]
        hidden = np.maximum(slots @ w["slot_to_hidden"] + context, 0)
        scores = hidden @ w["hidden_to_score"] + slots @ w["slot_to_score"]
        # Rounded, so that equal slots tie whatever order a matrix library sums in.
        return int(offers[scores.round(9).argmax()])


@hookimpl
def slotbench_policies() -> dict[str, type]:
    return {"ppo": Ppo}
