"""Policies that serve some stock rules, pooled rows, and the record of weights."""

import hashlib
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import slotbench
import slotbench_leaderboard
import slotbench_plugins
from commands import FAR, NEAR, runs
from logs import SMALL_FLOW
from slotbench import InputError
from slotbench.wrappers import Agent

pytestmark = pytest.mark.in_process

STORED = Path(__file__).parents[1] / "stored"
PLUGIN = """
from functools import cache
from pathlib import Path
import slotbench
from slotbench import shell
from slotbench.wrappers import Agent

def pallets(weights="a.txt"):
    shell.note_reads([weights])
    offer = int(Path(weights).read_text())
    return Agent(lambda rows, mask: offer + 21 - rows.shape[1], offers=8, stock_rules=("recorded",))

@cache
def load_late():
    import torch
    shell.note_reads(["a.txt"])

class Late(slotbench.Policy):
    def choose(self, state):
        load_late()
        return state.free_slots[0]

slotbench_policies = slotbench.hookimpl(lambda: {"pallets": pallets, "late": Late})
"""


@pytest.fixture
def run(cli, write):
    for name, text in {"mine.py": PLUGIN, "a.txt": "0", "b.txt": "3", "c.txt": "7"}.items():
        write(name, text)
    return lambda flags: cli("run", "--plugin", "mine.py", "--jobs", "1", *flags.split())


def hashed(path):
    return f"{Path(path).name}={hashlib.sha256(Path(path).read_bytes()).hexdigest()}"


def test_an_agent_for_pallets_passes_the_checks_of_its_rule(run, cli):
    ran = cli("check", "pallets", "--plugin", "mine.py")
    assert (ran.code, ran.out.count("skip "), ran.out.count("slots: recorded")) == (0, 2, 4)
    assert "passed 7 of 7" in ran.out


def test_a_policy_that_cannot_be_built_fails_one_check(run, cli):
    ran = cli("check", "pallets[weights=nowhere.txt]", "--plugin", "mine.py")
    assert (ran.code, ran.out.count("FileNotFoundError")) == (1, 1)


def test_a_policy_skips_the_scenarios_that_it_does_not_serve(run, cli):
    ran = run(f"-s tiny -s {SMALL_FLOW} -p pallets -p col --seeds 2 --debug")
    assert ran.code == 0
    assert "pallets skips tiny-v0" in ran.err
    assert runs().query("scenario == 'tiny-v0'").policy.unique().tolist() == ["col"]
    assert len(runs().query("policy == 'pallets' and status == 'ok'")) == 2
    board = slotbench_leaderboard.report()
    assert (board.baseline, board.overall.policy.tolist()) == ("col", ["col"])
    assert "Skipped, as not serving this stock rule: pallets." in cli("report").out
    assert run(f"-s tiny -s {SMALL_FLOW} -p pallets --seeds 1 --debug").code == 0
    assert "tiny-v0" not in {*runs().scenario}


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run -s tiny -p pallets", "No policy serves"),
        (f"run -s tiny -s {SMALL_FLOW} -p col --baseline pallets", "must run on every scenario"),
        ("tune pallets -s tiny --range weights=a.txt,b.txt", "does not serve"),
        ("run -s tiny -p col -p col=random", "both called col"),
    ],
)
def test_what_cannot_run_is_refused(run, cli, command, message):
    ran = cli(*command.split(), "--plugin", "mine.py")
    assert (ran.code, message in ran.err) == (2, True), ran.err


@pytest.mark.parametrize("rules", ["recorded", (), ("pallets",), None])
def test_malformed_stock_rules_are_refused(rules):
    policy = slotbench.load_policy("col")
    policy.stock_rules = rules
    with pytest.raises(InputError, match=r"stock.rule"):
        slotbench.simulate(SMALL_FLOW, policy)


def test_policies_with_one_label_are_pooled_and_published(run):
    members = [f"pallets[weights={name}.txt]" for name in "abc"]
    flags = " ".join(f"-p mine={member}" for member in members)
    ran = run(f"-s {SMALL_FLOW} -p col {flags} --seeds 4 --publish page --debug")
    expected = np.array(
        [
            [
                slotbench.simulate(SMALL_FLOW, Agent(lambda *_, n=n: n, offers=8), s).total_m
                for s in range(4)
            ]
            for n in (0, 3, 7)
        ]
    )
    published = pd.read_csv("page/results.csv").query("policy == 'mine'")
    assert published.total_m.tolist() == pytest.approx(expected.ravel())
    assert published.member.unique().tolist() == members
    assert published.weights.unique().tolist() == [hashed(f"{name}.txt") for name in "abc"]
    row = slotbench_leaderboard.report().standings.set_index("policy").loc["mine"]
    savings = 100 * (1 - expected.mean(axis=1) / expected[0].mean())  # offer 0 is col's slot
    assert row.saving_pct == pytest.approx(savings.mean())
    assert row.saving_low < savings.min() < savings.max() < row.saving_high
    listed = ", ".join(f"{each:z.1f}" for each in savings)
    assert (
        f"mean of 3 policies, whose savings in % are {listed}."
        in Path("page/README.md").read_text()
    )
    assert "mean of 4 seeds" in " ".join(ran.out.split())


def test_a_pool_may_be_the_baseline():
    board = slotbench_leaderboard.run(
        "tiny",
        {"col": "col", "both": ["col", "farthest-open"]},
        seeds=1,
        baseline="both",
        debug=True,
    )
    rows = board.standings.set_index("policy")
    assert rows.total_m.tolist() == [NEAR, (NEAR + FAR) / 2]
    assert (rows.saving_low["both"], rows.saving_high["both"]) == (0, 0)
    assert rows["rank"].tolist() == [1, 1]  # two members so far apart prove nothing


def test_a_pool_with_one_agent_twice_is_refused(run):
    shutil.copy(STORED / "es-2.npz", "a.npz")
    shutil.copy(STORED / "es-2.npz", "b.npz")
    ran = run("-s tiny -p col -p mine=es[weights=a.npz] -p mine=es -p mine=es[weights=b.npz]")
    assert ran.code == 2
    assert "a.npz] and es[weights=b.npz] have the same weights" in " ".join(ran.err.split())


def test_a_failed_member_is_named_and_unranks_its_row(run, write):
    write("b.txt", "99")
    ran = run(
        f"-s {SMALL_FLOW} -p col -p mine=pallets -p mine=pallets[weights=b.txt] --seeds 1 --debug"
    )
    assert (ran.code, "failed 1 of 2" in ran.out) == (1, True)
    assert "mine (pallets[weights=b.txt]) failed" in " ".join(ran.err.split())


def test_runs_record_their_weights_and_pytorch(run):
    pytest.importorskip("torch", reason="needs the rl extra")
    shutil.copy(STORED / "es-2.npz", "own.npz")
    run("-s tiny -p col -p es -p es[weights=own.npz] -p late --seeds 2")
    shipped = Path(slotbench_plugins.__file__).with_name("weights") / "es.npz"
    expected = ["", hashed(shipped), hashed("own.npz"), hashed("a.txt")]
    assert runs().weights.fillna("").tolist() == np.repeat(expected, 2).tolist()
    assert runs().policy[runs().versions.str.contains(r"torch=\d")].tolist() == ["late"] * 2


def test_an_agent_keeps_the_hash_of_the_file_that_it_was_loaded_from(tmp_path):
    sb3 = pytest.importorskip("stable_baselines3", reason="needs the rl extra")
    from slotbench.sb3 import TrainVecEnv

    env, agents, hashes = TrainVecEnv(SMALL_FLOW, 2, observation="log"), [], []
    for seed in (1, 2):
        model = sb3.PPO("MultiInputPolicy", env, n_steps=32, n_epochs=1, seed=seed).learn(64)
        model.save(path := tmp_path / "model.zip")
        agents.append(Agent(path))
        hashes.append(hashed(path))
    policies = {"col": "col", "mine": agents}
    board = slotbench_leaderboard.run(["tiny", SMALL_FLOW], policies, seeds=1, debug=True)
    mine = board.runs.query("policy == 'mine'")
    assert (mine.weights.tolist(), mine.status.tolist()) == (hashes, ["ok", "ok"])


def test_resuming_makes_the_runs_of_changed_weights_again(run, write):
    flags = f"-s {SMALL_FLOW} -p pallets --seeds 1 --resume"
    run(flags)
    assert "Reused 2 of 2" in run(flags).err
    write("a.txt", "5")
    assert "Reused 1 of 2" in run(flags).err  # the lower bound
    assert runs().weights[0] == hashed("a.txt")


def test_a_stored_pool_opens(tmp_path):
    shutil.copy(STORED / "results-4.sqlite", tmp_path / "results.sqlite")
    board = slotbench_leaderboard.report(tmp_path)
    assert board.standings.set_index("policy").total_m["both"] == (NEAR + FAR) / 2
    assert board.runs.member.dropna().unique().tolist() == ["col", "farthest-open"]
