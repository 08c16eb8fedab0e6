"""The table of docs/results/learning.md on `slotbench train es` under recorded stock, with defaults.

Each agent is trained with one of three seeds, and scored on the test as a ratio to `col`'s metres. The
untrained score is on the trainer's validation seeds. Give scenarios to measure only those.
"""

import logging
import sys
import tempfile
import time
from pathlib import Path

from tabulate import tabulate

import slotbench
import slotbench_plugins
from slotbench_plugins._training.run import RandomOffer

TEST_SEEDS = {"wepa": 1, "pallet-flow": 10, "examples/pallets/scenario.toml": 1}
TRAINING_SEEDS = 1000, 11_000, 21_000


def row(name: str, out: Path) -> list[str]:
    scenario, seeds = slotbench.load_scenario(name), range(TEST_SEEDS.get(name, 1))

    def metres(policy: str | slotbench.Policy) -> float:
        return sum(slotbench.simulate(scenario, policy, seed).total_m for seed in seeds)

    col_m, untrained, trained, seconds = metres("col"), [], [], []
    for seed in TRAINING_SEEDS:
        began = time.process_time()
        untrained.append(slotbench_plugins.train("es", name, out, seed=seed).attrs["start_vs_col"])
        seconds.append(time.process_time() - began)
        trained.append(metres(f"es[weights={out}]") / col_m)
    return [
        f"`{name}`",
        *(f"{metres(policy) / col_m:.3f}" for policy in (RandomOffer(), "greedy", "dos")),
        ", ".join(f"{ratio:.2f}" for ratio in untrained),
        ", ".join(f"{ratio:.3f}" for ratio in trained),
        f"{sum(slotbench.lower_bound(scenario, seed) for seed in seeds) / col_m:.3f}",
        f"{max(seconds):.0f}",
    ]


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    headers = "scenario", "random offer", "`greedy`", "`dos`", "untrained", "trained", "bound"
    with tempfile.TemporaryDirectory() as scratch:
        rows = [row(name, Path(scratch) / "es.npz") for name in sys.argv[1:] or TEST_SEEDS]
    print(tabulate(rows, (*headers, "CPU seconds, at most"), "github", disable_numparse=True))
