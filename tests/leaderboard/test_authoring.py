import os
import random
import subprocess
import sys

import pandas as pd
import pytest

import slotbench
import slotbench_leaderboard
from slotbench_leaderboard._authoring.conformance import CHECKS, _run_check

POLICIES = slotbench.registered().query("kind == 'policy' and plugin == 'slotbench-policies'").name


@pytest.mark.parametrize(
    "policy", [*POLICIES, "arb[alpha=auto,refit=9]", "mcbh[classes=3,zones=distance]"]
)
def test_every_built_in_policy_conforms(policy):
    policy = {"optimize": "optimize[effort=0.1]", "qap": "qap[effort=0.02]"}.get(policy, policy)
    problems = {name: _run_check(name, lambda: slotbench.load_policy(policy))[0] for name in CHECKS}
    assert problems == dict.fromkeys(CHECKS, "")


def test_each_kind_of_fault_is_found_and_explained():
    class OwnDice(slotbench.Policy):
        def choose(self, state):
            return random.choice(state.free_slots)

    class Remembers(slotbench.Policy):
        steps = 0

        def choose(self, state):
            self.steps += 1
            return state.free_slots[self.steps % len(state.free_slots)]

    class AssumesEmpty(slotbench.Policy):
        def choose(self, state):
            return state.free_slots[0] if state.problem.opens_empty else state.occupant.argmax()

    def problems(policy):
        return slotbench_leaderboard.check(policy).query("not passed").set_index("check").problem

    assert "Take all chance from the rng" in problems(OwnDice)["same seed, same result"]
    assert problems(Remembers).index.tolist() == ["no state carried between runs"]
    found = problems(AssumesEmpty)
    assert "at step 1: slot" in found["legal slots: pick-face, opening random"]
    assert "legal slots: pick-face, opening empty" not in found


def test_a_new_plugin_installs_passes_its_test_and_is_ranked(cli, tmp_path):
    assert cli("new-plugin", "my-idea").code == 0
    assert "exists already" in cli("new-plugin", "my-idea").err
    install = "pip install -q --no-deps --no-build-isolation --no-index --target site ./my-idea"
    subprocess.run([sys.executable, "-m", *install.split()], check=True)
    environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
    for command in ("pytest -q my-idea", "slotbench run -s tiny -p my-idea -p col"):
        subprocess.run([sys.executable, "-m", *command.split()], env=environment, check=True)
    assert (
        pd.read_csv("slotbench-results/runs.csv").query("policy == 'my-idea'").total_m.gt(0).sum()
        == 3
    )
