"""A linear scorer shared by all slots, its weights found by an evolution strategy.

Each arrival takes the free slot whose features, those of the env's observation, score highest. The
weights shift with how popular the SKU is, and in the opening wave, when put-away is free. There is
a set for each stock rule: what is good for a SKU with many slots says little about a SKU with one.
"""

import numpy as np

from slotbench import PickFace, State, UnitLoad, WavePolicy, hookimpl
from slotbench.kit import Features, FloatArray, IntArray
from slotbench_plugins.agent_file import check_shapes, read_agent

STOCK_RULES = UnitLoad.name, PickFace.name
SHAPE = 3, len(Features.SLOT)  # of one set: always, by popularity, and in the opening wave


class Es(WavePolicy):
    """Learned: a linear score over slot features, trained by CMA-ES.

    `weights` is a file from `slotbench train es`; without it, the shipped agent.
    """

    def __init__(self, weights: str | FloatArray | None = None) -> None:
        super().__init__()
        if not isinstance(weights, np.ndarray):
            content = read_agent(weights, "es")
            check_shapes(content, {"weights": (len(STOCK_RULES), *SHAPE)})
            weights = content.arrays["weights"]
        self.weights = weights

    def fit(self) -> None:
        self._features = Features(self.problem)

    def place_wave(self, state: State) -> IntArray:
        always, by_rank, opening = self.weights[STOCK_RULES.index(self.problem.stock_rule)]
        rank = 2 * self._features.of_skus(state.wave, "rank")[:, None] - 1
        weights = always + rank * by_rank + (state.wave_number == 0) * opening
        return self._features.best_slots(state, weights)


@hookimpl
def slotbench_policies() -> dict[str, type]:
    return {"es": Es}
