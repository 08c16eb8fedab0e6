"""The table of docs/results/learning.md on `slotbench train ppo`: from scratch, with its defaults.

Each agent is scored on leaderboard seeds 0 to 2, as a ratio to `col`'s metres, beside the best
policy from the papers there and a random offer. The untrained score is on the trainer's validation
seeds.
"""

import logging
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from tabulate import tabulate

import slotbench
import slotbench_plugins
from slotbench import kit
from slotbench_plugins._training.run import RandomOffer

PAPERS = "col dedicated cbaa dmsa arb mcbh asbh arm-exchange qap".split()
TRAINING_SEEDS = {
    "grocery-live": 5,
    "grocery": 5,
    "grocery-live[history=40000,router=return]": 1,
    "grocery-live[history=40000,skus=300,router=optimal]": 1,
    "grocery[history=40000,orders=8000,router=largest-gap]": 1,
    "grocery[history=40000,orders=8000,skus=1500,router=s-shape]": 1,
}


def rows(folder: Path) -> Iterator[list[str]]:
    for name, count in TRAINING_SEEDS.items():
        instances = [slotbench.load_scenario(name).instance(seed) for seed in range(3)]

        def metres(
            policy: str | slotbench.Policy, instances: list[kit.Instance] = instances
        ) -> float:
            runs = (
                kit.play(each, slotbench.load_policy(policy), trusted=True) for each in instances
            )
            return sum(run.total_m for run in runs)

        papers, found = {policy: metres(policy) for policy in PAPERS}, []
        for seed in range(1000, 1000 + 10_000 * count, 10_000):
            began, out = time.process_time(), folder / "ppo.npz"
            about = slotbench_plugins.train("ppo", name, out, seed=seed).attrs
            seconds = time.process_time() - began
            found.append(
                (about["start_vs_col"], metres(f"ppo[weights={out}]") / papers["col"], seconds)
            )
        untrained, trained, seconds = np.transpose(found)
        best = min(papers, key=papers.__getitem__)
        yield [
            f"`{name}`",
            f"`{best}` {papers[best] / papers['col']:.3f}",
            f"{metres(RandomOffer()) / papers['col']:.3f}",
            f"{metres('greedy') / papers['col']:.3f}",
            ", ".join(f"{ratio:.2f}" for ratio in untrained),
            ", ".join(f"{ratio:.3f}" for ratio in trained),
            f"{seconds.max():.0f}",
        ]


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    headers = (
        "scenario",
        "best from the papers",
        "random offer",
        "`greedy`",
        "untrained",
        "trained",
        "CPU seconds, at most",
    )
    with tempfile.TemporaryDirectory() as scratch:
        print(tabulate(rows(Path(scratch)), headers, "github", disable_numparse=True))
