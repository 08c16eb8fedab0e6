"""This checkout against another, in one run: the tables of the manual that name an earlier commit.

    python benchmarks/against.py CHECKOUT cases FOLDER     the public cases, alone and in batches
    python benchmarks/against.py CHECKOUT plan FOLDER      `plan` on Online Retail under `shortest`
    python benchmarks/against.py CHECKOUT first-run        `slotbench run`, compiling included

Get the other checkout with `git worktree add CHECKOUT COMMIT`. For the first two, both run at once on a
core each, and the seconds are CPU time. The third uses all cores, so they take turns, and it is elapsed time.
"""

import json
import logging
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
from tabulate import tabulate

import plans
import slotbench
from cases import ROUTERS
from public_cases import NAMES, read_case

Row = tuple[str, float, float]  # the work, its metres and its seconds
SEEDS = 4  # of the search on a public case, whose results differ by up to 2%


def cases(folder: str) -> Iterator[Row]:
    settings = [*((router, 1) for router in ROUTERS), ("traversal", 16)]
    for router in ROUTERS:  # compiles the kernels
        slotbench.simulate(
            f"grocery[history=5000,orders=9,router={router}]", "optimize[effort=0.01]"
        )
    for name in NAMES:
        for router, batch in settings:
            scenario = read_case(Path(folder), name, router).replace(batch=batch)
            began = time.process_time()
            outcomes = [slotbench.simulate(scenario, "optimize", seed) for seed in range(SEEDS)]
            metres = sum(outcome.order_m.mean() for outcome in outcomes) / SEEDS
            label = f"{name}, `{router}`" + f", batches of {batch}" * (batch > 1)
            yield label, metres, (time.process_time() - began) / SEEDS


def plan(folder: str) -> Iterator[Row]:
    slotbench.plan(
        **plans.repeated_orders() | {"router": "shortest"}, policy="optimize[effort=0.1]"
    )
    site = plans.at_random(Path(folder, "online-retail"), slotbench.Layout(40, 52))
    began = time.process_time()
    summary = slotbench.plan(**site, router="shortest").summary
    metres = summary["after_m"] / summary["scored_orders"]
    yield "Online Retail, `shortest`", metres, time.process_time() - began


def first_run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        cold, began = os.environ | {"NUMBA_CACHE_DIR": folder}, time.perf_counter()
        words = sys.executable, "-m", "slotbench", "run"
        subprocess.run(words, cwd=folder, env=cold, check=True, capture_output=True)
        seconds, runs = (
            time.perf_counter() - began,
            pd.read_csv(f"{folder}/slotbench-results/runs.csv"),
        )
    yield "the first run; the metres of `col`", runs.total_m[runs.policy == "col"].mean(), seconds


def measured_in(checkout: Path) -> list[Row]:
    folders = (checkout.resolve() / part for part in ("", "plugins", "environments", "leaderboard"))
    own = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, folders))}
    return json.loads(
        subprocess.check_output([sys.executable, __file__, "", *sys.argv[2:]], env=own)
    )


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    other, work, *arguments = sys.argv[1:]
    if not other:
        measure = {"cases": cases, "plan": plan, "first-run": first_run}[work]
        print(json.dumps(list(measure(*arguments))))
        sys.exit()
    with ThreadPoolExecutor(1 if work == "first-run" else 2) as pool:
        ours, theirs = pool.map(measured_in, (Path(__file__).parents[1], Path(other)))
    rows = [
        [label, metres, metres / their_m, seconds, seconds / their_s]
        for (label, metres, seconds), (_, their_m, their_s) in zip(ours, theirs, strict=True)
    ]
    headers = "work", "metres", "ratio to the other", "seconds", "ratio to the other"
    print(tabulate(rows, headers, "github", floatfmt=("", ".1f", ".3f", ".1f", ".2f")))
