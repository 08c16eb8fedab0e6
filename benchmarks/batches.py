"""The figures of docs/batches.md on grouping: how near the optimum, and how fast.

The instances follow Henn and Wäscher (2012): 10 aisles of 90 slots, orders of 5 to 25 items, and a
capacity counted in items. The optimum is a set partition over every batch that fits, in CP-SAT;
where that runs out of time, its lower bound stands in.
"""

import time
from collections.abc import Iterator
from itertools import compress, product

import numpy as np
from ortools.sat.python import cp_model
from scipy.optimize import linprog
from tabulate import tabulate

import slotbench

LAYOUT = slotbench.Layout(10, 45, aisle_pitch=5)
ROUTERS = (
    "s-shape",
    "return",
    "largest-gap",
    "combined",
    "optimal",
    "sequence",
    "insertion",
    "shortest",
)
Lists = list[list[int]]


def drawn(count: int, seed: int, least: int = 5, most: int = 25) -> Lists:
    rng = np.random.default_rng(seed)
    sizes = rng.integers(least, most + 1, count)
    return [rng.integers(LAYOUT.n_slots, size=size).tolist() for size in sizes]


def metres(orders: Lists, batches: Lists, router: str) -> list[float]:
    tours = ([slot for order in batch for slot in orders[order]] for batch in batches)
    return [slotbench.route(LAYOUT, slots, router).length for slots in tours]


def fitting(sizes: list[int], room: int, first: int = 0) -> Iterator[list[int]]:
    for order in range(first, len(sizes)):
        if sizes[order] <= room:
            yield [order]
            yield from ([order, *rest] for rest in fitting(sizes, room - sizes[order], order + 1))


def optimum(orders: Lists, capacity: int, router: str, known_m: float) -> float:
    """Batches whose reduced cost rules them out of anything within `known_m` are dropped first."""
    sizes = list(map(len, orders))
    batches, fewest = list(fitting(sizes, capacity)), -(-sum(sizes) // capacity)
    costs = np.round(metres(orders, batches, router)).astype(int)  # whole on this layout
    holds = np.array([[order in batch for batch in batches] for order in range(len(orders))], int)
    relaxed = linprog(costs, -np.ones((1, len(costs))), [-fewest], holds, np.ones(len(orders)))
    kept = relaxed.fun + relaxed.lower.marginals <= known_m + 1e-3
    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    used = [model.new_bool_var("") for _ in costs[kept]]
    for row in holds[:, kept]:
        model.add_exactly_one(compress(used, row))
    model.add(sum(used) >= fewest)
    model.minimize(cp_model.LinearExpr.weighted_sum(used, costs[kept].tolist()))
    solver.parameters.num_workers, solver.parameters.linearization_level = 1, 2
    solver.parameters.max_time_in_seconds = 4
    solver.solve(model)
    return max(solver.best_objective_bound, float(relaxed.fun))


def gaps() -> Iterator[list[object]]:
    for count, capacity in ((12, 60), (20, 45), (40, 30)):
        above = []
        for router, seed in product(("s-shape", "largest-gap"), range(3)):
            orders = drawn(count, seed)
            batches = slotbench.batch(LAYOUT, orders, capacity, router, map(len, orders))
            found_m = sum(metres(orders, batches, router))
            above.append(found_m / optimum(orders, capacity, router, found_m) - 1)
        proven = f"{sum(gap < 1e-9 for gap in above)} of {len(above)}"
        yield [count, capacity, proven, f"{np.mean(above):.2%}", f"{max(above):.2%}"]


def seconds() -> Iterator[list[object]]:
    orders = drawn(100, 0, 15, 15)
    for router in ROUTERS:
        slotbench.batch(LAYOUT, orders[:4], 2, router)  # compiles
        row: list[object] = [f"`{router}`"]
        for capacity in (2, 5, 16):
            began = time.process_time()
            slotbench.batch(LAYOUT, orders, capacity, router)
            row.append(time.process_time() - began)
        yield row


if __name__ == "__main__":
    headers = "100 orders of 15 lines", "seconds, batches of 2", "of 5", "of 16"
    print(tabulate(seconds(), headers, "github", floatfmt=".2f"), end="\n\n", flush=True)
    slotbench.simulate("grocery[history=500,orders=100,batch=8,batching=savings]", "col")
    began = time.process_time()
    slotbench.simulate("grocery[batch=8,batching=savings]", "col")
    print(f"grocery[batch=8,batching=savings]: {time.process_time() - began:.1f} s\n", flush=True)
    print(
        tabulate(
            gaps(), ("orders", "capacity", "proven optimal", "mean gap", "worst gap"), "github"
        )
    )
