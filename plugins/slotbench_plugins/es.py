"""A linear scorer shared by all slots, its weights found by an evolution strategy.

Each arrival takes the free slot whose features, those of the env's observation, score highest.
There is a row of weights for each stock rule: what is good for a SKU with many slots says little
about a SKU with one.
"""

import numpy as np

from slotbench import PickFace, Policy, Problem, State, UnitLoad
from slotbench._arrays import FloatArray
from slotbench._env.features import SLOT_FEATURES, Features
from slotbench_plugins._agent_file import check_shapes, read_agent

STOCK_RULES = UnitLoad.name, PickFace.name


class Es(Policy):
    """Learned: a linear score over slot features, trained by CMA-ES.

    `weights` is a file from `slotbench train es`; without it, the shipped agent.
    """

    def __init__(self, weights: str | FloatArray | None = None) -> None:
        if not isinstance(weights, np.ndarray):
            content = read_agent(weights, "es")
            check_shapes(content, {"weights": (len(STOCK_RULES), len(SLOT_FEATURES))})
            weights = content.arrays["weights"]
        self.weights = weights

    def reset(self, problem: Problem, rng: np.random.Generator) -> None:
        super().reset(problem, rng)
        self._features = Features(problem)
        self._row = np.array(self.weights[STOCK_RULES.index(problem.stock_rule)])

    def choose(self, state: State) -> int:
        self._features.update(state)
        return self._features.best_free_slot(self._row)
