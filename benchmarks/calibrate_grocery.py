"""Fit the grocery-like generator's four constants to four figures of Chiang et al.

The figures: the top 30 SKUs have just over a third of all lines; an order takes 284 m under random
storage and 244 m under CBAA; ASBH is 13.02% below CBAA. Nothing else is fitted, and only training
seeds are used.
"""

import numpy as np
from scipy.optimize import least_squares

import slotbench
from slotbench.kit import play
from slotbench_envs._grocery import GroceryOrders

NAMES = "draws", "skew", "head", "affinity"
TARGETS = np.array([0.345, 284, 244, 244 * (1 - 0.1302)])
SEEDS = range(1000, 1008)


def figures(constants: np.ndarray, history: int, orders: int) -> np.ndarray:
    source = GroceryOrders(787, history, orders, *constants)
    static = slotbench.PickFace(restock=0)
    scenario = slotbench.load_scenario("grocery").replace(orders=source, stock=static)
    rows = []
    for seed in SEEDS:
        instance = scenario.instance(seed)
        lines = np.sort(instance.problem.history.frequency)
        runs = [play(instance, slotbench.load_policy(name)) for name in ("random", "cbaa", "asbh")]
        rows.append([lines[-30:].sum() / lines.sum(), *(run.pick_m / orders for run in runs)])
    return np.mean(rows, axis=0)


def main() -> None:
    fit = least_squares(
        lambda constants: figures(constants, 60_000, 10_000) / TARGETS - 1,
        x0=[11, 2, 100, 0.5],
        bounds=([2, 0.3, 0, 0], [40, 20, 2000, 1]),
        x_scale=[10, 1, 50, 0.5],
        diff_step=0.08,
        max_nfev=12,
    )
    print("fitted:", dict(zip(NAMES, fit.x.round(3).tolist(), strict=True)))
    shipped = np.array([getattr(GroceryOrders, name) for name in NAMES])
    print("targets:", TARGETS.round(3))
    for label, constants in (("fitted", fit.x), ("shipped", shipped)):
        print(f"{label}, at full size:", figures(constants, 312_665, 25_448).round(3))


if __name__ == "__main__":
    main()
