import json
import subprocess
import sys

import gymnasium
import numpy as np
import pandas as pd
import pytest

import slotbench
import slotbench_plugins
from cases import SMALL_ARTOOL, SMALL_GROCERY
from slotbench import InputError
from slotbench.wrappers import demonstrate
from slotbench_plugins.agent_file import read_agent


@pytest.mark.parametrize(("scenario", "rule"), [(SMALL_ARTOOL, 0), (SMALL_GROCERY, 1)])
def test_the_agent_takes_the_best_score_of_what_the_env_shows(scenario, rule):
    env = gymnasium.make("slotbench:PutAway-v0", scenario=scenario)
    always, by_rank, opening = read_agent(None, "es").arrays["weights"][rule]
    for step in demonstrate("es", env, seed=0):
        arrival = dict(
            zip(env.unwrapped.arrival_features, step.observation["arrival"], strict=True)
        )
        scores = step.observation["slots"] @ (
            always + (2 * arrival["rank"] - 1) * by_rank + arrival["opening"] * opening
        )
        assert scores[step.action] == pytest.approx(scores[step.mask].max(), abs=1e-3)


def test_training_improves_on_its_start_and_records_how(cli):
    scenario = "grocery[skus=400,history=2000,orders=600]"
    assert (
        cli("train", "es", "-s", scenario, "--generations", 12, "--jobs", 1, "--out", "a.npz").code
        == 0
    )
    curve, about = pd.read_csv("a.curve.csv"), read_agent("a.npz", "es").about
    assert curve.median_vs_col[-3:].mean() < curve.median_vs_col[:3].mean()
    assert (about["training_seeds"], about["population"]) == ([2000, 2011], 16)
    assert (
        slotbench.simulate(scenario, "es[weights=a.npz]").total_m
        != slotbench.simulate(scenario, "es").total_m
    )


def test_an_interrupted_training_resumes_to_the_same_agent(tmp_path):
    def interrupt(done, total, note):
        if done == 2:
            raise KeyboardInterrupt

    def train(name, **more):
        slotbench_plugins.train(
            "es",
            SMALL_ARTOOL,
            tmp_path / name,
            generations=4,
            **{"population": 5, "jobs": 1, **more},
        )
        return read_agent(tmp_path / name, "es").arrays["weights"]

    with pytest.raises(KeyboardInterrupt):
        train("a.npz", progress=interrupt)
    assert len(pd.read_csv(tmp_path / "a.curve.csv")) == 2
    with pytest.raises(InputError, match="population 5, not 6"):
        train("a.npz", population=6)
    assert np.array_equal(train("a.npz"), train("b.npz", jobs=2))
    assert not (tmp_path / "a.npz.checkpoint").exists()


def test_the_shipped_agents_run_without_pytorch_and_training_says_what_to_install(tmp_path):
    script = f"""
import sys
sys.modules["torch"] = sys.modules["sb3_contrib"] = None
import slotbench
from slotbench._commands.main import main
print([slotbench.simulate("tiny", agent).total_m > 0 for agent in ("es", "ppo")])
main(["train", "ppo", "-s", "tiny", "--out", {str(tmp_path / "a.npz")!r}])
"""
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (ran.stdout, ran.returncode) == ("[True, True]\n", 2)
    assert "pip install '.[rl]'" in ran.stderr


def test_a_file_that_is_not_this_agent_is_refused(tmp_path):
    path = tmp_path / "a.npz"
    for entries, message in (
        ({"header": np.array([{"pickled": 1}], object)}, "not a file written by"),
        (
            {"header": json.dumps({"format": 2, "kind": "es", "features": 0, "about": {}})},
            "newer slotbench",
        ),
        (
            {"header": json.dumps({"format": 1, "kind": "ppo", "features": 0, "about": {}})},
            "holds ppo, not es",
        ),
    ):
        np.savez(path, **entries)
        with pytest.raises(InputError, match=message):
            slotbench.load_policy(f"es[weights={path}]")


def test_leaderboard_seeds_cannot_be_trained_on(cli):
    ran = cli("train", "es", "-s", "tiny", "--seed", 5, "--out", "a.npz")
    assert ran.code == 2
    assert "leaderboard" in ran.err
