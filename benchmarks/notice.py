"""The table of docs/results/optimize.md on what a notice is worth. It needs the data of `wepa`."""

from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
from tabulate import tabulate
from threadpoolctl import threadpool_limits

import slotbench

HOURS = 0, 12, 24, 48, 72, 168
SEEDS = {"wepa": [0], "crossstacks": [0], "pallet-flow": range(10), "pallet-sites": range(10)}
POLICIES = "optimize", "dos"


def ratios_to_col(scenario: str, policy: str) -> list[float]:
    """Return the ratio of the metres over all seeds, for each notice."""

    def metres(name: str, hours: int) -> float:
        given = f"{scenario}[notice_hours={hours}]"
        return np.sum([slotbench.simulate(given, name, seed).total_m for seed in SEEDS[scenario]])

    col_m = metres("col", 0)
    return [metres(policy, hours) / col_m for hours in HOURS]


if __name__ == "__main__":
    pairs = list(product(SEEDS, POLICIES))
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        ratios = pool.map(ratios_to_col, *zip(*pairs, strict=True))
    rows = [[f"`{s}`", f"`{p}`", *own] for (s, p), own in zip(pairs, ratios, strict=True)]
    headers = "scenario", "policy", *(f"{hours} h" if hours else "none" for hours in HOURS)
    print(tabulate(rows, headers, "github", floatfmt=".3f"))
