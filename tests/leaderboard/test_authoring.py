import os
import random
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import slotbench
import slotbench_leaderboard
from cases import SMALL_GROCERY
from slotbench._simulation.simulator import Simulator
from slotbench.shell import Registry
from slotbench_leaderboard._authoring.conformance import Case, _run_check, checks_for
from slotbench_leaderboard._authoring.global_generators import GlobalGenerators

POLICIES = slotbench.registered().query("kind == 'policy' and plugin == 'slotbench-policies'").name


@pytest.mark.parametrize(
    "policy", [*POLICIES, "arb[alpha=auto,refit=9]", "mcbh[classes=3,zones=distance]"]
)
def test_every_built_in_policy_conforms(policy):
    policy = {"optimize": "optimize[effort=0.1]", "qap": "qap[effort=0.02]"}.get(policy, policy)
    for function, cases in checks_for(slotbench.Policy.stock_rules).values():
        for case in cases[::5]:  # of a check on every case, one under each rule
            assert _run_check(function, lambda: slotbench.load_policy(policy), case)[0] == "", case


def test_each_kind_of_fault_is_found_and_explained():
    class GlobalRandom(slotbench.Policy):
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

    assert "Take all chance from the rng" in problems(GlobalRandom)["same seed, same result"]
    assert problems(Remembers).index.tolist() == ["no state carried between runs"]
    found = problems(AssumesEmpty)
    assert "at step 1: slot" in found["legal slots: pick-face, opening random"]
    assert "legal slots: pick-face, opening empty" not in found


@pytest.mark.parametrize("generator", ["random", "numpy.random", "numba", "torch"])
def test_a_global_generator_is_found_even_if_the_policy_seeds_it(generator):
    module = pytest.importorskip(generator)
    if generator == "numba":
        seed = module.njit(lambda: np.random.seed(0))  # noqa: NPY002
        draw = module.njit(lambda: np.random.random())  # noqa: NPY002
    elif generator == "torch":
        seed, draw = lambda: module.manual_seed(0), lambda: float(module.rand(1))
    else:
        seed, draw = lambda: module.seed(0), module.random

    class Seeds(slotbench.Policy):
        def reset(self, problem, rng):
            seed()

        def choose(self, state):
            return state.free_slots[0]

    class Draws(Seeds):
        def choose(self, state):
            return state.free_slots[int(draw() * len(state.free_slots))]

    function, _ = checks_for(["recorded"])["no draws from a global generator"]
    case = Case("recorded", "inherited")
    assert f"global generator of {generator}." in _run_check(function, Draws, case)[0]
    assert _run_check(function, Seeds, case)[0] == ""


@pytest.mark.parametrize(
    "case",
    [Case("recorded", "inherited"), Case("pick-face", "current"), Case("unit-load", "stale")],
)
def test_chance_under_a_single_rule_and_opening_is_found(case):
    own = case.scenario().instance(1000)
    rule, occupant = case.rule, Simulator(own).state.occupant

    class Leaky(slotbench.Policy):
        def choose(self, state):
            if not state.step:
                self.leaks = state.problem.stock_rule == rule and (state.occupant == occupant).all()
            return random.choice(state.free_slots) if self.leaks else state.free_slots[0]

    failed = slotbench_leaderboard.check(Leaky).query("not passed").set_index("check").problem
    assert failed["same seed, same result"].startswith(f"{case}: two new policies")
    assert failed["no draws from a global generator"].startswith(f"{case}: it drew")


def test_the_other_generators_are_checked_if_numba_hides_its_own(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba._helperlib", None)
    generators = GlobalGenerators()
    assert generators.drawn_from() is None
    random.random()
    assert generators.drawn_from() == "random"


@pytest.mark.in_process
def test_a_new_plugin_installs_passes_its_test_and_is_ranked(cli, tmp_path):
    assert cli("new-plugin", "my-idea").code == 0
    assert "exists already" in cli("new-plugin", "my-idea").err
    assert "passed 14 of 14" in cli("check", "my-idea", "--plugin", "my-idea").out
    assert cli("run", "-s", "tiny", "-p", "my-idea", "--plugin", "my-idea/").code == 0
    install = "pip install -q --no-deps --no-build-isolation --no-index --target site ./my-idea"
    subprocess.run([sys.executable, "-m", *install.split()], check=True)
    environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
    for command in ("pytest -q my-idea", "slotbench run -s tiny -p my-idea -p col"):
        subprocess.run([sys.executable, "-m", *command.split()], env=environment, check=True)
    assert (
        pd.read_csv("slotbench-results/runs.csv").query("policy == 'my-idea'").total_m.gt(0).sum()
        == 3
    )


@pytest.mark.in_process
@pytest.mark.parametrize("policy", ["dmsa", "es"])
def test_a_copy_of_a_policy_drives_its_metres_under_the_new_name(cli, tmp_path, policy):
    assert cli("new-plugin", "my-copy", "--copy", policy).code == 0
    registry = Registry([tmp_path / "my-copy" / "slotbench_policy_my_copy" / "__init__.py"])
    copied, original = (registry.policy(name) for name in ("my-copy", policy))
    assert type(copied) is not type(original)
    metres = [slotbench.simulate(SMALL_GROCERY, each).total_m for each in (copied, original)]
    assert metres[0] == metres[1]
    test = (tmp_path / "my-copy" / "tests" / "test_slotbench_policy_my_copy.py").read_text()
    assert f"check({type(original).__name__})" in test


@pytest.mark.in_process
def test_a_copy_registers_nothing_else_from_its_file(cli, write):
    source = """
        from slotbench import Policy, hookimpl, load_scenario
        class Last(Policy):
            def choose(self, state):
                return state.free_slots[-1]
        slotbench_policies = hookimpl(lambda: {"last": Last, "nameless": lambda: Last()})
        @hookimpl
        def slotbench_scenarios():
            return {"small": load_scenario("tiny")}
    """
    plugin = "--plugin", write("p.py", source)
    assert cli("new-plugin", "mine", "--copy", "last", *plugin).code == 0
    listed = slotbench.registered(["mine/slotbench_policy_mine/__init__.py"])
    assert listed[listed.plugin.str.startswith("mine")].name.tolist() == ["mine"]
    assert "cannot be copied" in cli("new-plugin", "other", "--copy", "nameless", *plugin).err
    assert "Did you mean 'dmsa'" in cli("new-plugin", "other", "--copy", "dsma").err
