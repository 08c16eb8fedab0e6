"""A small network shared by all slots, trained by MaskablePPO and run here in NumPy.

It scores the free slots that the `TopKAction` wrapper offers, from each one's features and the
arrival's: one hidden layer, beside a linear path.
"""

import numpy as np

from slotbench import Policy, Problem, State, hookimpl
from slotbench.kit import Features, FloatArray
from slotbench_plugins.agent_file import check_shapes, read_agent

OFFERS, HIDDEN = 64, 32


class Ppo(Policy):
    """Learned: a network over slot features, trained by MaskablePPO.

    `weights` is a file from `slotbench train ppo`; without it, the shipped agent.
    """

    def __init__(self, weights: str | dict[str, FloatArray] | None = None) -> None:
        if not isinstance(weights, dict):
            content = read_agent(weights, "ppo")
            shapes = {
                "slot_to_hidden": (len(Features.SLOT), HIDDEN),
                "arrival_to_hidden": (len(Features.ARRIVAL), HIDDEN),
                "hidden_bias": (HIDDEN,),
                "hidden_to_score": (HIDDEN,),
                "slot_to_score": (len(Features.SLOT),),
            }
            check_shapes(content, shapes)
            weights = content.arrays
        self.weights = weights

    def reset(self, problem: Problem, rng: np.random.Generator) -> None:
        super().reset(problem, rng)
        self._features = Features(problem)

    def choose(self, state: State) -> int:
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
