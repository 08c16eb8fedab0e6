"""The table of docs/performance.md on `slotbench plan`: its saving and time, by the cap on moves.

    python benchmarks/plans.py FOLDER

The folder has `online-retail` and `saci-lines.csv`. The first is slotted at random today, and the second
gives its own locations. The saving is on the latest fifth of the orders, which the plan does not see.
"""

import logging
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tabulate import tabulate

import slotbench

CAPS = 20, 200, None


def at_random(orders: Any, layout: slotbench.Layout) -> dict[str, Any]:
    """Return the arguments of `plan` for these orders, with their SKUs in random slots today."""
    skus = slotbench.read_orders(orders).catalogue.ids
    slots = np.random.default_rng(0).permutation(layout.n_slots).tolist()
    rows = [(sku, *layout.location(slot)) for sku, slot in zip(skus, slots, strict=False)]
    today = pd.DataFrame(rows, columns=["sku", "aisle", "position", "side", "level"])
    return {"orders": orders, "layout": layout, "current": today}


def repeated_orders() -> dict[str, Any]:
    """Return a site of 36 SKUs, whose 50,000 orders are 60 different ones."""
    rng = np.random.default_rng(0)
    kinds = [rng.choice(36, 4, replace=False) for _ in range(60)]
    lines = [
        (i, f"s{sku}")
        for i, kind in enumerate(rng.integers(60, size=50_000))
        for sku in kinds[kind]
    ]
    site = at_random(
        pd.DataFrame(lines, columns=["order", "sku"]), slotbench.Layout(3, 3, blocks=2)
    )
    return site | {"router": "optimal"}


def rows(folder: Path) -> Iterator[list[object]]:
    retail = at_random(folder / "online-retail", slotbench.Layout(40, 52))
    sites = {
        "Online Retail": (retail, CAPS),
        "Saci": (dict.fromkeys(("orders", "current"), folder / "saci-lines.csv"), CAPS),
        "repeated orders": (repeated_orders(), CAPS[-1:]),
    }
    for site, _ in sites.values():  # compiles the kernels
        slotbench.plan(**site, policy="optimize[effort=0.05]", max_moves=4)
    for name, (site, caps) in sites.items():
        for cap in caps:
            rule = slotbench.plan(**site, policy="col", max_moves=cap).summary
            began = time.process_time()
            s = slotbench.plan(**site, max_moves=cap).summary
            savings = (f"{each['saving_pct']:.1f}" for each in (rule, s))
            work = s["skus_moved"], s["jobs"], f"{s['handlings'] / s['skus_moved']:.2f}"
            yield [name, cap or "none", *savings, *work, round(time.process_time() - began)]


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    headers = (
        "site",
        "cap",
        "`col` saves, %",
        "`optimize`, %",
        "SKUs moved",
        "jobs",
        "handlings a SKU",
        "seconds",
    )
    print(tabulate(rows(Path(sys.argv[1])), headers, "github", disable_numparse=True))
