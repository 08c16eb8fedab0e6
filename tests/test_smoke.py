"""A short pass through every library that slotbench needs. CI repeats it on their lowest versions."""

import json
from pathlib import Path

import gymnasium
import numpy as np
import pandas as pd
import pytest

import slotbench
from commands import FAR, NEAR, metres, signed_policy

SHOP = "grocery[skus=60,history=1500,orders=5000]"
EXAMPLE = Path(__file__).parents[1] / "examples" / "warehouse"
pytestmark = pytest.mark.portable


@pytest.mark.parametrize("policy", ["greedy", "optimize[effort=0.05]", "es", "ppo", "dmsa", "asbh"])
def test_policies_that_learn_from_the_history_beat_random(policy):
    assert slotbench.simulate(SHOP, policy).total_m < slotbench.simulate(SHOP, "random").total_m


def test_the_training_env_and_its_vector_form_give_their_spaces():
    single = gymnasium.make("slotbench:PutAwayTrain-v0", scenario=SHOP)
    vector = gymnasium.make_vec("slotbench:PutAwayTrain-v0", 2, scenario=SHOP)
    for env, action in ((single, 0), (vector, np.zeros(2, int))):
        env.reset(seed=1000)
        assert env.step(action)[0] in env.observation_space


@pytest.mark.parametrize("form", ["csv", "parquet", "xlsx"])
def test_each_format_of_orders_is_read(tmp_path, form):
    frame = pd.DataFrame({"Order": [1, 1, 2], "SKU": ["Größe", "b", "b"], "Qty": [2, 1, 3]})
    write = {"csv": frame.to_csv, "parquet": frame.to_parquet, "xlsx": frame.to_excel}[form]
    encoding = {"encoding": "cp1252"} if form == "csv" else {}
    write(path := tmp_path / f"orders.{form}", index=False, **encoding)
    log = slotbench.read_orders(path)
    assert (log.catalogue.ids, log.orders.quantities.sum()) == (("Größe", "b"), 6)


def test_a_plugin_is_ranked_and_reported(cli, write):
    write("mine.py", signed_policy("mine", -1))
    ran = cli("run", "-s", "tiny", "-p", "mine", "-p", "col", "--plugin", "mine.py", "--seeds", 1)
    assert (ran.code, metres()) == (0, {"mine": FAR, "col": NEAR})
    assert "--resume" in cli("run", "--help").out


def test_a_policy_is_tuned(cli):
    few = "--trials", 12, "--seeds", 1, "--validation-seeds", 2, "--jobs", 1
    ran = cli("tune", "mcbh", "-s", SHOP, *few, "--format", "json")
    assert len(json.loads(ran.out)["trials"]) == 13, ran.err


def test_a_plan_is_written(cli):
    files = "--layout", EXAMPLE / "layout.toml", "--current", EXAMPLE / "current.csv"
    ran = cli(
        "plan", EXAMPLE / "orders.csv", *files, "-p", "col", "--out", "p.xlsx", "--format", "json"
    )
    assert json.loads(ran.out)["skus"] == len(pd.read_excel("p.xlsx", engine="calamine")) == 180


@pytest.mark.parametrize("settings", ["es --generations 1 --population 4", "ppo --steps 300"])
def test_an_agent_is_trained(cli, settings):
    if "ppo" in settings:
        pytest.importorskip("sb3_contrib", reason="needs the rl extra")
    ran = cli("train", *settings.split(), "-s", SHOP, "--jobs", 1, "--out", "a.npz")
    assert ran.code == 0, ran.err
    trained = slotbench.simulate(SHOP, f"{settings.split()[0]}[weights=a.npz]")
    assert len(trained.slots) >= 60
