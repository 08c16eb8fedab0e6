"""Fit the weights of the marginal estimate under unit-load stock, on training seeds.

From the present weights, an evolution strategy looks for those under which `greedy` drives least
on a spread of warehouses. That settles them up to a common factor, which check_estimate.py measures.
"""

import numpy as np

import slotbench
from slotbench import kit
from slotbench._env.training.estimate import LOAD_WEIGHTS

SCENARIOS = (
    "artool[orders=500]",
    "artool[size=20,skus=20,items=8,fill=0.5,orders=600]",
    "artool[size=24,skus=60,items=15,fill=0.75,orders=400]",
    "artool[size=14,skus=30,items=8,orders=400,router=s-shape]",
)
# About how many metres each term varies by among the offers, so that steps are comparable.
SPREAD_M = np.array([10, 2, 1, 1, 11, 12, 5, 4, 3, 3, 10, 6, 4, 8, 5, 4, 20, 20, 10])
GENERATIONS, PAIRS, NOISE, STEP = 80, 8, 0.15, 0.08


def metres(instance: kit.Instance, weights: np.ndarray) -> float:
    LOAD_WEIGHTS.update(zip(LOAD_WEIGHTS, (weights / SPREAD_M).T.tolist(), strict=True))
    return kit.play(instance, slotbench.load_policy("greedy"), trusted=True).total_m


def main() -> None:
    rng, weights = np.random.default_rng(1000), np.transpose(list(LOAD_WEIGHTS.values())) * SPREAD_M
    searched, size = weights != 0, np.linalg.norm(weights)
    weights, momentum = weights * 4 / size, 0 * weights
    for generation in range(GENERATIONS):
        name = SCENARIOS[generation % len(SCENARIOS)]
        instance = slotbench.load_scenario(name).instance(2000 + generation)
        noise = rng.normal(size=(PAIRS, *weights.shape)) * searched
        tried = np.array(
            [[metres(instance, weights + sign * NOISE * n) for sign in (1, -1)] for n in noise]
        )
        change = tried[:, 0] - tried[:, 1]
        momentum = 0.7 * momentum + 0.3 * np.tensordot(change / np.linalg.norm(change), noise, 1)
        weights = weights - STEP * min(1, 2 - 2 * generation / GENERATIONS) * momentum
        col_m = kit.play(instance, slotbench.load_policy("col")).total_m
        print(f"{name}: {tried.mean() / col_m:.3f} of col", flush=True)
    for term, pair in zip(LOAD_WEIGHTS, (weights * size / 4 / SPREAD_M).T, strict=True):
        print(f'"{term}": {tuple(pair.round(4).tolist())},')


if __name__ == "__main__":
    main()
