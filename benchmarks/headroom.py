"""The table of docs/results/learning.md on how much is left to win in each scenario, as ratios to `col`.

The policies, hindsight and the bound are read from the published standings. The two controls, a random
offer and the network of `ppo` before any training, are played here on the same seeds. Give scenarios,
with their versions, to measure only those.
"""

import logging
import re
import sys
from pathlib import Path

import pandas as pd
from stable_baselines3 import PPO
from tabulate import tabulate

import slotbench
from slotbench import kit
from slotbench.sb3 import SharedSlotPolicy, TrainVecEnv
from slotbench_leaderboard._running.suites import PAPER_POLICIES
from slotbench_plugins._training.run import RandomOffer
from slotbench_plugins.agent_file import arrays_of
from slotbench_plugins.ppo import Ppo

LEADERBOARD = Path(__file__).parents[1] / "leaderboard"
PAPERS = "col", *PAPER_POLICIES
PUBLISHED = {
    **{name: f"`{name}`" for name in ("greedy", "ppo", "es", "optimize")},
    "hindsight (no bound)": "hindsight",
    "lower bound": "bound",
}
SMALL = {"recorded": "pallet-flow[aisles=2,positions=5,history=7,days=7]"}  # for the env's spaces


def untrained(rule: str, seed: int) -> Ppo:
    model = PPO(SharedSlotPolicy, TrainVecEnv(SMALL.get(rule, "tiny"), 1), seed=seed, device="cpu")
    return Ppo(arrays_of({rule: model.policy.weights()}))


def row(name: str, runs: pd.DataFrame) -> list[str]:
    totals, scenario = runs.groupby("policy").total_m.sum(), slotbench.load_scenario(name)
    controls = pd.Series(0.0, ["random offer", "untrained"])
    for seed in runs.seed.unique().tolist():
        instance = scenario.instance(seed)
        policies = RandomOffer(), untrained(scenario.stock.name, seed)
        controls += [kit.play(instance, policy, trusted=True).total_m for policy in policies]
    shares = pd.concat([totals, controls]) / totals["col"]
    best = shares[[label for label in shares.index if label.split("[")[0] in PAPERS]]
    policy, has_setting, _ = ("col" if best.min() == 1 else best.idxmin()).partition("[")
    return [
        "`{}`".format(re.sub(r"-v\d+", "", name)),
        *(f"{shares[control]:.3f}" for control in controls.index),
        f"{best.min():.3f} `{policy}`" + ", tuned" * bool(has_setting),
        *(f"{shares[label]:.3f}" if label in shares else "" for label in PUBLISHED),
    ]


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    published = pd.concat(map(pd.read_csv, sorted(LEADERBOARD.rglob("results.csv"), reverse=True)))
    published = published[published.scenario.isin(sys.argv[1:] or published.scenario)]
    rows = [row(str(name), runs) for name, runs in published.groupby("scenario", sort=False)]
    headers = "scenario", "random offer", "untrained", "best from the papers", *PUBLISHED.values()
    print(tabulate(rows, headers, "github", disable_numparse=True))
