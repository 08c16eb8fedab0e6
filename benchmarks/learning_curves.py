"""The learning curves of docs/training.md: PPO from scratch, for both rewards and both networks.

`measure FILE` trains, and writes the agents' scores on two validation seeds as a share of `col`'s
metres. `draw FILE PICTURE` prints the table and draws the figure, which needs matplotlib.
"""

import logging
import sys
from collections.abc import Iterator
from itertools import product

import pandas as pd
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize
from tabulate import tabulate

import slotbench
from slotbench import kit
from slotbench.sb3 import SharedSlotPolicy, TrainVecEnv
from slotbench.wrappers import Agent

SCENARIOS = {"grocery-live[history=40000]": "pick-face", "artool[orders=300]": "unit-load"}
NETWORKS = {"shared-slot": SharedSlotPolicy, "plain MLP": "MlpPolicy"}
GAMMAS = {"marginal": 0.0, "driven": 0.998}
PAPERS = "col dedicated cbaa dmsa arb mcbh asbh arm-exchange qap".split()
ROLLOUT, ROLLOUTS = 8 * 256, (0, 2, 6, 20, 49)  # steps in one; after how many the agent is scored
VALIDATION_SEEDS = 1000, 1001


def ratio(instances: list[kit.Instance], policy: slotbench.Policy | str) -> float:
    ours, col = (
        sum(kit.play(each, slotbench.load_policy(p), trusted=True).total_m for each in instances)
        for p in (policy, "col")
    )
    return ours / col


def validation(name: str) -> list[kit.Instance]:
    return [slotbench.load_scenario(name).instance(seed) for seed in VALIDATION_SEEDS]


def measure() -> Iterator[tuple[object, ...]]:
    torch.set_num_threads(1)
    for name in SCENARIOS:
        instances = validation(name)
        for reward, network, seed in product(GAMMAS, NETWORKS, range(3)):
            envs = VecNormalize(
                TrainVecEnv(name, 8, reward=reward), norm_obs=False, gamma=GAMMAS[reward]
            )
            rate = 2e-3 if network == "shared-slot" else 1e-3
            model = PPO(
                NETWORKS[network],
                envs,
                rate,
                256,
                512,
                3,
                GAMMAS[reward],
                seed=8 * seed,
                device="cpu",
            )
            for steps in (ROLLOUT * count for count in ROLLOUTS):
                if steps:
                    model.learn(steps - model.num_timesteps, reset_num_timesteps=False)
                yield name, reward, network, seed, steps, ratio(instances, Agent(model))


def draw(scores: pd.DataFrame, picture: str) -> None:
    from matplotlib import pyplot

    figure, panels = pyplot.subplots(1, 2, figsize=(11, 4.4), layout="constrained")
    rows = []
    for panel, (name, rule) in zip(panels, SCENARIOS.items(), strict=True):
        instances = validation(name)
        fixed = {policy: ratio(instances, policy) for policy in (*PAPERS, "es")}
        best = min(PAPERS, key=fixed.__getitem__)
        for policy in dict.fromkeys(("col", best, "es")):
            panel.axhline(fixed[policy], color="grey", linewidth=0.8, linestyle=":")
            label = policy + "\n(best paper)" * (policy == best)
            panel.annotate(
                label,
                (1.01, fixed[policy]),
                xycoords=("axes fraction", "data"),
                ha="left",
                va="center",
                color="dimgrey",
            )
        groups = scores[scores.scenario == name].groupby(["reward", "network"], sort=False)
        for colour, ((reward, network), runs) in zip(("C0", "C2", "C3", "C1"), groups, strict=True):
            curves = runs.pivot(index="steps", columns="seed", values="ratio")
            lines = panel.plot(curves.index / 1000, curves, color=colour, linewidth=1.2, marker=".")
            lines[0].set_label(f"{reward}, {network}")
            ends = (", ".join(f"{r:.3f}" for r in curves.iloc[at]) for at in (0, -1))
            rows.append([f"`{name}`", reward, network, *ends])
        rows.append(
            [f"`{name}`", "", f"`{best}`; `es`", "", f"{fixed[best]:.3f}; {fixed['es']:.3f}"]
        )
        panel.set(
            title=f"{name}: {rule} stock",
            xlabel="thousands of steps",
            ylabel="share of col's metres",
        )
        panel.margins(y=0.08)
    figure.legend(
        *panel.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    figure.savefig(picture, dpi=90)
    print(tabulate(rows, ("scenario", "reward", "network", "untrained", "at the end"), "github"))


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    if sys.argv[1] == "measure":
        columns = "scenario reward network seed steps ratio".split()
        pd.DataFrame(measure(), columns=columns).to_csv(sys.argv[2], index=False)
    else:
        draw(pd.read_csv(sys.argv[2]), sys.argv[3])
