"""The table of docs/results/learning.md on `slotbench train ppo` under recorded stock, with defaults.

Each agent is scored on leaderboard seeds 0 to 9 of `pallet-flow` and on the test of `wepa`, as a share
of `col`'s metres. Give a folder, in which the agents are kept; one that is already there is not trained
again. The untrained network is that of the first training seed.
"""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from tabulate import tabulate

import slotbench
import slotbench_plugins
from slotbench_plugins._training.paired_ppo import PairedPpo, Settings
from slotbench_plugins._training.run import RandomOffer
from slotbench_plugins.agent_file import arrays_of
from slotbench_plugins.ppo import Ppo

TEST_SEEDS = {"pallet-flow": 10, "wepa": 1}
TRAINING_SEEDS = 1000, 11_000, 21_000
Metres = Callable[[slotbench.Scenario, int], float]


def driven(policy: str | slotbench.Policy) -> Metres:
    return lambda scenario, seed: slotbench.simulate(scenario, policy, seed).total_m


def trained(folder: Path, name: str, seed: int) -> Metres:
    if not (out := folder / f"{name}-{seed}.npz").exists():
        began = time.process_time()
        slotbench_plugins.train("ppo", name, out, seed=seed)
        print(f"{out} took {time.process_time() - began:.0f} CPU seconds.", file=sys.stderr)
    return driven(Ppo(str(out)))


def entries(folder: Path) -> Iterator[tuple[str, list[Metres]]]:
    start = PairedPpo([slotbench.load_scenario("pallet-flow")], 2000, 1, Settings()).policy
    yield "a random offer", [driven(RandomOffer())]
    yield "the untrained network", [driven(Ppo(arrays_of({"recorded": start.weights()})))]
    yield from ((f"`{policy}`", [driven(policy)]) for policy in ("greedy", "dos"))
    for name in TEST_SEEDS:
        yield f"`train ppo -s {name}`", [trained(folder, name, seed) for seed in TRAINING_SEEDS]
    yield from ((f"the shipped `{policy}`", [driven(policy)]) for policy in ("ppo", "es"))
    yield "the bound", [slotbench.lower_bound]


def rows(folder: Path) -> Iterator[list[str]]:
    tests = {slotbench.load_scenario(name): range(count) for name, count in TEST_SEEDS.items()}

    def total(metres: Metres, scenario: slotbench.Scenario) -> float:
        return sum(metres(scenario, seed) for seed in tests[scenario])

    col_m = {scenario: total(driven("col"), scenario) for scenario in tests}
    for label, runs in entries(folder):
        cells = (", ".join(f"{total(run, s) / col_m[s]:.3f}" for run in runs) for s in tests)
        yield [label, *cells]


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    headers = "", *(f"`{name}`" for name in TEST_SEEDS)
    print(tabulate(rows(Path(sys.argv[1])), headers, "github", disable_numparse=True))
