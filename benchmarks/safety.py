"""The table of docs/results/optimize.md on sites that a policy has not seen, as ratios to `col`.

It needs the slapstack package. The runs are stored in the folder given, or in `slotbench-results`.
"""

import sys

import pandas as pd
from tabulate import tabulate

import slotbench_leaderboard

POLICIES = ["optimize", "dos", "ppo", "es"]


def ratios(scenario: str, seeds: int) -> pd.DataFrame:
    """Return each policy's ratio to `col`, with a row for each seed."""
    out = sys.argv[1] if sys.argv[1:] else "slotbench-results"
    runs = slotbench_leaderboard.run(scenario, [*POLICIES, "col"], seeds=seeds, out=out).runs
    metres = runs.pivot(index="seed", columns="policy", values="total_m")
    return metres[POLICIES].div(metres["col"], axis="index")


if __name__ == "__main__":
    sites = ratios("pallet-sites", 50)
    rows = {
        "`pallet-sites`, mean": sites.mean(),
        "`pallet-sites`, worst seed": sites.max(),
        "`pallet-sites`, most behind the best of these on a seed": sites.sub(
            sites.min(axis=1), axis=0
        ).max(),
        **{f"`{name}`": ratios(name, 1).mean() for name in ("wepa", "crossstacks")},
    }
    headers = [f"`{policy}`" for policy in POLICIES]
    print(tabulate(pd.DataFrame(rows).T, headers, "github", floatfmt=".3f"))
