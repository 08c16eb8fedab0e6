"""The put-away table of docs/performance.md: time and peak memory as a site grows tenfold.

Each cell is a fresh process that reads made-up files and makes one list with the default policy.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from tabulate import tabulate

import slotbench

SKUS, AISLES, POSITIONS, LEVELS, MOVES, ARRIVALS = 5000, 40, 50, 4, 100_000, 200
KINDS = "without limits", "with types, weights and blocks"


def write_site(folder: Path, scale: int, has_limits: bool) -> None:
    rng, ids = np.random.default_rng(0), np.array([f"S{n}" for n in range(SKUS * scale)])
    at = pd.MultiIndex.from_product([range(1, n + 1) for n in (AISLES * scale, POSITIONS, LEVELS)])
    today = pd.DataFrame({"Location": [f"{a:03}-{p:02}-{v}" for a, p, v in at], "SKU": ""})
    today.loc[rng.permutation(len(today))[: len(ids)], "SKU"] = ids
    skus = pd.DataFrame({"SKU": ids, "Pallet weight (kg)": rng.integers(100, 900, len(ids))})
    if has_limits:
        today["Storage type"] = np.where(at.get_level_values(0) % 4, "Rack", "Cage")
        today["Max weight (kg)"] = np.where(today.SKU == "", rng.choice([400, 1000], len(at)), 1000)
        today["Putaway block"] = rng.choice(["", "X"], len(at), p=[0.98, 0.02])
    moved = np.repeat(rng.choice(ids, MOVES * scale // 2), 2)
    moves = pd.DataFrame({"Seconds": 60 * np.arange(len(moved)), "SKU": moved})
    moves["Pallets"] = np.tile([1, -1], len(moved) // 2)
    arrivals = pd.DataFrame({"SKU": rng.choice(ids, ARRIVALS * scale)})
    for name, table in {"today": today, "skus": skus, "moves": moves, "arrivals": arrivals}.items():
        table.to_csv(folder / f"{name}.csv", index=False)


def measure(folder: Path, has_limits: bool) -> str:
    skus = folder / "skus.csv" if has_limits else None
    files = {"current": folder / "today.csv", "movements": folder / "moves.csv", "skus": skus}
    began = time.perf_counter()
    slotbench.put_away(folder / "arrivals.csv", **files)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return f"{time.perf_counter() - began} {peak_mb}"


def in_a_fresh_process(scale: int, kind: str) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        write_site(Path(folder), scale, kind != KINDS[0])
        words = [sys.executable, __file__, folder, kind]
        return np.array(subprocess.check_output(words, stderr=subprocess.DEVNULL).split(), float)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(measure(Path(sys.argv[1]), sys.argv[2] != KINDS[0]))
    else:
        in_a_fresh_process(1, KINDS[1])  # compiles the kernels
        rows = []
        for kind in KINDS:
            usual, large = (in_a_fresh_process(scale, kind) for scale in (1, 10))
            sizes = [f"{seconds:.1f} s, {mb:,.0f} MB" for seconds, mb in (usual, large)]
            rows.append([kind, *sizes, "{:.1f}, {:.1f}".format(*(large / usual))])
        print(tabulate(rows, ("site", "usual", "10 times", "ratio of time, of memory"), "github"))
