"""The learning curves of docs/results/learning.md: PPO from scratch, for both rewards and three learners.

`measure FILE [RUNS]` trains, and writes the scores on two validation seeds as a ratio to `col`'s metres.
Each learner is trained RUNS times, by default three.
`draw FILE PICTURE` prints the figures of the table and draws the figure, which needs matplotlib.
"""

import logging
import sys
from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import Any

import pandas as pd
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize
from tabulate import tabulate

import slotbench
from slotbench import kit
from slotbench.sb3 import SharedSlotPolicy, TrainVecEnv
from slotbench.wrappers import Agent
from slotbench_plugins._training.paired_ppo import PairedPpo, Settings
from slotbench_plugins._training.run import RandomOffer
from slotbench_plugins.agent_file import arrays_of
from slotbench_plugins.ppo import Ppo

SCENARIOS = {"grocery-live[history=40000]": "pick-face", "pallet-flow-v0": "recorded"}
NETWORKS = {"shared-slot": SharedSlotPolicy, "plain MLP": "MlpPolicy"}
GAMMAS = {"marginal": 0.0, "driven": 0.998}
PAPERS = "col dedicated cbaa dmsa arb mcbh asbh arm-exchange qap".split()
ROLLOUT, ROLLOUTS = 8 * 256, (0, 2, 6, 20, 49)  # steps in one; after how many the agent is scored
LONGER_ROLLOUTS = 150, 490, 980  # for the likeliest learner under recorded stock
PAIRED_STEPS = 0, 30_000, 100_000, 300_000, 1_000_000, 2_000_000
VALIDATION_SEEDS = 1000, 1001
Curve = Iterator[tuple[int, slotbench.Policy]]  # the agent after each number of steps


@cache
def validation(name: str) -> list[kit.Instance]:
    return [slotbench.load_scenario(name).instance(seed) for seed in VALIDATION_SEEDS]


def metres(name: str, policy: slotbench.Policy | str) -> float:
    runs = (
        kit.play(each, slotbench.load_policy(policy), trusted=True) for each in validation(name)
    )
    return sum(run.total_m for run in runs)


def library_curve(name: str, reward: str, network: str, run: int) -> Curve:
    gamma, rate = GAMMAS[reward], 2e-3 if network == "shared-slot" else 1e-3
    envs = VecNormalize(TrainVecEnv(name, 8, reward=reward), norm_obs=False, gamma=gamma)
    model = PPO(NETWORKS[network], envs, rate, 256, 512, 3, gamma, seed=8 * run, device="cpu")
    is_longer = (SCENARIOS[name], reward, network) == ("recorded", "driven", "shared-slot")
    for steps in (ROLLOUT * count for count in ROLLOUTS + LONGER_ROLLOUTS * is_longer):
        if steps:
            model.learn(steps - model.num_timesteps, reset_num_timesteps=False)
        yield steps, Agent(model)


def paired_curve(name: str, reward: str, run: int) -> Curve:
    scenarios, done = [slotbench.load_scenario(name)], 0
    learner = PairedPpo(scenarios, 2000 + 10_000 * run, PAIRED_STEPS[-1], Settings(reward=reward))
    for steps in PAIRED_STEPS:
        while done < steps:
            done += learner.learn(done)
        yield done, Ppo(arrays_of({"recorded": learner.policy.weights()}))


def controls(name: str) -> dict[str, float]:
    """Return the metres of the policies that do not learn here, and the bound if there is one."""
    recorded = SCENARIOS[name] == "recorded"
    papers = {policy: metres(name, policy) for policy in (("col", "dos") if recorded else PAPERS)}
    best = min(papers, key=papers.__getitem__)
    found = {"random offer": metres(name, RandomOffer()), "col": papers["col"], best: papers[best]}
    found |= {policy: metres(name, policy) for policy in ("greedy", "es")}
    if recorded:
        found["bound"] = sum(slotbench.lower_bound(name, seed) for seed in VALIDATION_SEEDS)
    return found


def measure(runs: int) -> Iterator[tuple[object, ...]]:
    torch.set_num_threads(1)
    for name, rule in SCENARIOS.items():
        fixed = controls(name)
        yield from ((name, "control", each, 0, 0, m / fixed["col"]) for each, m in fixed.items())
        curves = {key: library_curve(name, *key) for key in product(GAMMAS, NETWORKS, range(runs))}
        for reward, run in product(GAMMAS, range(runs if rule == "recorded" else 0)):
            curves[reward, "paired PPO", run] = paired_curve(name, reward, run)
        for key, curve in curves.items():
            yield from ((name, *key, n, metres(name, agent) / fixed["col"]) for n, agent in curve)


def draw_controls(panel: Any, fixed: "pd.Series[float]") -> None:
    """Draw a line for each control. The labels are moved apart where the lines are close."""
    gap, height = 0.04 * (panel.get_ylim()[1] - fixed.min()), 0.0
    for label, ratio in fixed.sort_values(kind="stable").items():
        panel.axhline(ratio, color="grey", linewidth=0.8, linestyle=":")
        height = max(ratio, height + gap)
        text, place = f"{ratio:.3f} {label}", panel.get_yaxis_transform()
        panel.text(1.01, height, text, transform=place, va="center", color="dimgrey")


def draw(scores: pd.DataFrame, picture: str) -> None:
    from matplotlib import pyplot

    figure, panels = pyplot.subplots(1, 2, figsize=(12, 5), layout="constrained")
    colours = dict(zip((*NETWORKS, "paired PPO"), ("C0", "C1", "C2"), strict=True))
    rows = []
    for panel, (name, rule) in zip(panels, SCENARIOS.items(), strict=True):
        own = scores[scores.scenario == name]
        learned, fixed = own[own.reward != "control"], own[own.reward == "control"]
        for (reward, learner), runs in learned.groupby(["reward", "learner"], sort=False):
            style = {"color": colours[learner], "linestyle": "-" if reward == "driven" else "--"}
            for _, curve in runs.groupby("run"):
                (line,) = panel.plot(curve.steps, curve.ratio, linewidth=1.2, marker=".", **style)
            line.set_label(f"{learner}, {reward}")
            by_run = runs.groupby("run").ratio
            ends = (", ".join(f"{r:.3f}" for r in end) for end in (by_run.first(), by_run.last()))
            rows.append([f"`{name}`", learner, reward, *ends])
        draw_controls(panel, fixed.set_index("learner").ratio)
        rows += [
            [f"`{name}`", each.learner, "", "", f"{each.ratio:.3f}"] for each in fixed.itertuples()
        ]
        panel.set_xscale("symlog", linthresh=1e4, linscale=0.5)
        panel.set(title=f"{name}: {rule} stock", ylabel="share of col's metres")
        panel.set(xlabel="steps; at 0, the untrained network", xlim=(-1000, 1.3 * own.steps.max()))
    figure.legend(
        *panel.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    figure.savefig(picture, dpi=90)
    headers = "scenario", "learner", "reward", "untrained", "at the end"
    print(tabulate(rows, headers, "github", disable_numparse=True))


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    if sys.argv[1] == "measure":
        columns = "scenario reward learner run steps ratio".split()
        found = measure(int(sys.argv[3]) if sys.argv[3:] else 3)
        pd.DataFrame(found, columns=columns).to_csv(sys.argv[2], index=False)
    else:
        draw(pd.read_csv(sys.argv[2]), sys.argv[3])
