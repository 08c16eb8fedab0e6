"""The speed table of docs/performance.md: warm, on one core, and the best of three.

Run it on a quiet machine. `--cold` adds the first `slotbench run`, compiling included.
"""

import logging
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import gymnasium
import numpy as np
import pandas as pd
from tabulate import tabulate

import slotbench
from floors import by_cp_sat
from slotbench.kit import play


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def steps_a_second(env: gymnasium.Env, act: Callable[[dict], int], steps: int = 30_000) -> float:
    """Resets between episodes count; drawing the first instance does not."""

    def work() -> None:
        _, info = env.reset()
        for _ in range(steps):
            _, _, terminated, truncated, info = env.step(act(info))
            if terminated or truncated:
                _, info = env.reset()

    return steps / seconds(work)


def env_rows() -> Iterator[tuple[str, str]]:
    cart_pole = steps_a_second(gymnasium.make("CartPole-v1"), lambda _: 0)
    for name in ("artool", "grocery"):
        env = gymnasium.make("slotbench:PutAway-v0", scenario=name)
        env.reset(seed=1000)
        rate = steps_a_second(env, lambda info: int(info["action_mask"].argmax()))
        yield f"env steps a second, `{name}`", f"{rate:,.0f}: {rate / cart_pole:.2f} of CartPole's"


def episode_rows() -> Iterator[tuple[str, str]]:
    for name in ("artool", "artool[size=50,skus=40,items=20]"):
        for policy in ("col", "arb"):
            times = [seconds(partial(slotbench.simulate, name, policy, s), 2) for s in range(3)]
            yield (
                f"a whole `{name}` episode, `{policy}`, mean of 3 seeds",
                f"{np.mean(times):.2f} s",
            )
    grocery = slotbench.load_scenario("grocery")
    yield "generating a `grocery` instance", f"{seconds(partial(grocery.instance, 0)):.2f} s"
    instance = grocery.replace(stock=slotbench.PickFace(restock=0)).instance(0)
    for policy in ("mcbh[reserved=0.4]", "asbh"):
        spent = min(play(instance, slotbench.load_policy(policy)).policy_seconds for _ in range(3))
        yield f"mining and planning `grocery`, `{policy}`", f"{spent:.2f} s"


def router_rows() -> Iterator[tuple[str, str]]:
    layout, rng = slotbench.Layout(aisles=25, positions=30), np.random.default_rng(0)
    tours = [rng.choice(layout.n_slots, 30, replace=False) for _ in range(30)]
    slots, offsets = np.concatenate(tours), np.arange(31) * 30
    solver = seconds(lambda: [by_cp_sat(layout, tour) for tour in tours], 1)
    optimal = slotbench.load_scenario("tiny[router=optimal]").router
    ways = {
        "length alone, as in a run": lambda: optimal.lengths(layout, slots, offsets, 0 * slots),
        "with its path, by `route`": lambda: [slotbench.route(layout, t, "optimal") for t in tours],
    }
    for way, work in ways.items():
        ours = seconds(work, 10)
        result = f"{ours / 30 * 1e6:.0f} µs: {solver / ours:,.0f} times as fast as CP-SAT"
        yield f"`optimal`, 30 picks, 25 aisles, {way}", result


def command_rows(folder: Path) -> Iterator[tuple[str, str]]:
    def command(*words: str, **environment: str) -> None:
        line, variables = [sys.executable, "-m", "slotbench", *words], os.environ | environment
        subprocess.run(line, check=True, capture_output=True, cwd=folder, env=variables)

    rng, lines = np.random.default_rng(0), 1_000_000
    order = np.arange(lines) // 10
    table = {
        "order": order,
        "date": np.datetime64("2025-01-01T00:00:00") + order * 97,
        "sku": np.char.add("S", rng.integers(5000, size=lines).astype(str)),
        "description": "a product, described",
        "quantity": rng.integers(1, 20, lines),
    }
    pd.DataFrame(table).to_csv(folder / "lines.csv", index=False)
    reading = seconds(partial(slotbench.read_orders, folder / "lines.csv"))
    yield "reading a million dated order lines", f"{reading:.1f} s"
    for word in ("--help", "list"):
        yield f"`slotbench {word}`", f"{seconds(partial(command, word)):.2f} s"
    if "--cold" in sys.argv:
        first = seconds(partial(command, "run", NUMBA_CACHE_DIR=str(folder / "cache")), 1)
        yield "the first `slotbench run`, compiling included, two cores", f"{first:.0f} s"


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        rows = [*env_rows(), *episode_rows(), *router_rows(), *command_rows(Path(scratch))]
    print(tabulate(rows, ("work", "measured"), "github"))
