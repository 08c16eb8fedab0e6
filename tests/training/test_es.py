import json
import shlex
import subprocess
import sys
from pathlib import Path

import gymnasium
import numpy as np
import pandas as pd
import pytest

import slotbench
import slotbench_plugins
from cases import SMALL_ARTOOL, SMALL_GROCERY
from slotbench import InputError
from slotbench.kit import Offers
from slotbench.wrappers import demonstrate
from slotbench_plugins.agent_file import arrays_of, read_agent
from slotbench_plugins.es import Es

STORED = Path(__file__).parents[1] / "stored" / "es-1.npz"


@pytest.mark.parametrize(("scenario", "rule"), [(SMALL_ARTOOL, 0), (SMALL_GROCERY, 1)])
def test_an_agent_of_format_1_takes_the_best_score_of_what_the_env_shows(scenario, rule):
    env = gymnasium.make("slotbench:PutAway-v0", scenario=scenario)
    always, by_rank, opening = read_agent(STORED, "es").arrays["weights"][rule]
    for step in demonstrate(Es(STORED), env, seed=0):
        arrival = dict(
            zip(env.unwrapped.arrival_features, step.observation["arrival"], strict=True)
        )
        scores = step.observation["slots"] @ (
            always + (2 * arrival["rank"] - 1) * by_rank + arrival["opening"] * opening
        )
        assert scores[step.action] == pytest.approx(scores[step.mask].max(), abs=1e-3)


@pytest.mark.parametrize("scenario", [SMALL_ARTOOL, SMALL_GROCERY])
def test_a_network_takes_the_best_score_of_what_the_training_env_shows(scenario):
    env, rng = (
        gymnasium.make("slotbench:PutAwayTrain-v0", scenario=scenario),
        np.random.default_rng(0),
    )
    width, own = len(Offers.COLUMNS) + 1, Offers.OF_THE_SLOT
    w = {"to_hidden": (width, 8), "from_hidden": 8, "linear": (width - own, own)}
    w = {name: rng.normal(size=shape) for name, shape in w.items()}
    for step in demonstrate(Es(arrays_of({"pick-face": w})), env, seed=1000):
        x = np.column_stack((step.observation, np.ones(32)))
        scores = np.maximum(x @ w["to_hidden"], 0) @ w["from_hidden"] + x[:, :own] @ (
            x[0, own:] @ w["linear"]
        )
        assert scores[step.action] == pytest.approx(scores.max(), abs=1e-4)


@pytest.mark.in_process
def test_training_improves_on_its_start_and_records_how(cli):
    scenario = "artool[size=8,skus=10,items=4,history=200,orders=100,router=return]"
    ran = cli("train", "es", "-s", scenario, "--generations", 15, "--jobs", 1, "--out", "a.npz")
    about = read_agent("a.npz", "es").about
    assert about["validation_vs_col"] < about["start_vs_col"] - 0.01
    assert (about["training_seeds"], about["population"]) == ([2000, 2059], 24)
    assert f"untrained, {about['start_vs_col']:.3f}" in " ".join(ran.out.split())
    assert len(pd.read_csv("a.curve.csv")) == 15


@pytest.mark.in_process
def test_the_hint_repeats_the_flags_that_were_given(cli, write):
    write("o.csv", "Ticket;Thing\n" + "".join(f"{i // 2};S{i % 7}\n" for i in range(80)))
    flags = "--orders o.csv --router return --holdout 0.4 --order-column Ticket --sku-column Thing"
    ran = cli(
        "train",
        "es",
        *flags.split(),
        "--generations",
        1,
        "--population",
        4,
        "--jobs",
        1,
        "--out",
        "a.npz",
    )
    hint = ran.out.partition("Rank it with: slotbench ")[2]
    assert flags in hint
    assert cli(*shlex.split(hint), "--seeds", 1, "--jobs", 1).code == 0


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
        return read_agent(tmp_path / name, "es").arrays["unit-load/linear"]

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
    assert 'pip install ".[rl]"' in ran.stderr


def test_a_file_that_is_not_this_agent_is_refused(tmp_path):
    path = tmp_path / "a.npz"
    for entries, message in (
        ({"header": np.array([{"pickled": 1}], object)}, "not a file written by"),
        (
            {"header": json.dumps({"format": 5, "kind": "es", "features": 0, "about": {}})},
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


@pytest.mark.in_process
def test_leaderboard_seeds_cannot_be_trained_on(cli):
    ran = cli("train", "es", "-s", "tiny", "--seed", 5, "--out", "a.npz")
    assert ran.code == 2
    assert "leaderboard" in ran.err
