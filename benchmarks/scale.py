"""The scale table of docs/performance.md: time and peak memory as one dimension grows tenfold.

Each cell is a fresh process that generates grocery-like orders and plays one episode.
"""

import resource
import subprocess
import sys
import time
from dataclasses import replace

from tabulate import tabulate

import slotbench

SIZES = {  # SKUs, history orders, test orders, aisles, positions
    "usual": (787, 312_665, 25_448, 20, 20),
    "10 times the orders": (787, 3_126_650, 254_480, 20, 20),
    "10 times the slots": (787, 312_665, 25_448, 64, 63),
    "10 times the SKUs, in those slots": (7870, 312_665, 25_448, 64, 63),
    "100,000 slots, 50,000 SKUs, 10 million lines": (50_000, 1_050_000, 150_000, 200, 250),
}
POLICIES = "col", "cbaa", "asbh"


def measure(size: str, policy: str) -> str:
    skus, history, orders, aisles, positions = SIZES[size]
    slotbench.simulate("grocery[history=50,orders=50]", policy)  # loads the compiled kernels
    scenario = slotbench.load_scenario(f"grocery[skus={skus},history={history},orders={orders}]")
    # The fast movers grow in number with the range, or most SKUs would never be ordered.
    source = replace(scenario.orders, head=scenario.orders.head * skus / 787)
    scenario = scenario.replace(layout=slotbench.Layout(aisles, positions), orders=source)
    began = time.perf_counter()
    slotbench.simulate(scenario, policy)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return f"{time.perf_counter() - began:.1f} s, {peak_mb:,.0f} MB"


def in_a_fresh_process(size: str, policy: str) -> str:
    return subprocess.check_output([sys.executable, __file__, size, policy], text=True).strip()


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(measure(*sys.argv[1:]))
    else:
        rows = [[size, *(in_a_fresh_process(size, p) for p in POLICIES)] for size in SIZES]
        print(tabulate(rows, ("size", *(f"`{policy}`" for policy in POLICIES)), "github"))
