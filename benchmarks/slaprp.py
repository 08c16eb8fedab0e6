"""`optimize[smoothing=0]` on the instances of Silva, Coelho, Darvish and Renaud (2020).

    python benchmarks/slaprp.py FOLDER

The folder has the instances as in the repository of Prunet, Absi and Cattaruzza, and `best.csv` with the
columns instance, router and best_m. The orders that are planned from are also those that are scored.
"""

import sys
import time
from pathlib import Path

import pandas as pd
from tabulate import tabulate

import slotbench


def read_instance(path: Path) -> tuple[slotbench.Layout, pd.DataFrame]:
    """Return the layout and the order lines. The orders start on the sixth line."""
    rows = [line.split() for line in path.read_text("utf-8").splitlines()]
    orders = rows[5 : 5 + int(rows[3][0])]
    lines = [(f"order {i}", f"sku {sku}") for i, order in enumerate(orders) for sku in order]
    layout = slotbench.Layout(*map(int, rows[0]), aisle_pitch=1)
    return layout, pd.DataFrame(lines, columns=["order", "sku"])


def planned_m(
    path: Path, router: str, policy: str = "optimize[smoothing=0]", seed: int = 0
) -> float:
    layout, lines = read_instance(path)
    made = slotbench.plan(lines, layout=layout, router=router, policy=policy, holdout=0, seed=seed)
    return float(made.summary["after_m"])


def main(folder: Path) -> None:
    cases = pd.read_csv(folder / "best.csv")
    for router in cases.router.unique():  # compiles the kernels
        planned_m(folder / f"{cases.instance[0]}.txt", router, "optimize[effort=0.1,smoothing=0]")
    for row, case in cases.iterrows():
        began = time.process_time()
        cases.loc[row, "found_m"] = planned_m(folder / f"{case.instance}.txt", case.router)
        cases.loc[row, "seconds"] = time.process_time() - began
    cases["gap"] = 100 * (cases.found_m / cases.best_m - 1)
    rows = [
        [name, len(own), (own.gap < 1e-6).sum(), own.gap.mean(), own.gap.max(), own.seconds.max()]
        for name, own in [*cases.groupby("router"), ("all", cases)]
    ]
    headers = "router", "instances", "as good or better", "mean gap, %", "worst, %", "most seconds"
    print(tabulate(rows, headers, "github", floatfmt=".1f"))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
