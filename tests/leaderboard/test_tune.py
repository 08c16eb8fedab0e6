import json
import re
import shlex
from pathlib import Path
from typing import ClassVar

import numpy as np
import optuna
import pandas as pd
import pytest
from scipy import stats

import slotbench
from slotbench import InputError, Layout, MovementBook, OrderBook, Orders, Scenario
from slotbench.shell import Registry, Spec
from slotbench_leaderboard import tune
from slotbench_leaderboard._running.splits import instance_in
from slotbench_leaderboard._running.suites import PAPER_POLICIES
from slotbench_leaderboard._tuning.ranges import ends_of
from slotbench_leaderboard._tuning.search import search
from slotbench_leaderboard._tuning.space import SearchSpace

pytestmark = pytest.mark.in_process

SMALL = "artool[size=4,skus=6,items=3,history=60,orders=40,router=s-shape]"
SHOP = "grocery[skus=120,history=1500,orders=400]"
FEW = {"seeds": 2, "validation_seeds": 4}
PLUGIN = """
import slotbench

class Aim(slotbench.Policy):
    parameter_ranges = {"far": [0.0, 0.5, 2.0]}

    def __init__(self, far=1.0):
        self.far = far

    def choose(self, state):
        if self.far > 1:
            raise ValueError("too far")
        metres = state.layout.exit_distance[state.free_slots]
        return int(state.free_slots[abs(metres - self.far * metres.max()).argmin()])

slotbench_policies = slotbench.hookimpl(lambda: {"aim": Aim})
"""


def metres(scenario, policy, seeds):
    return np.array([slotbench.simulate(scenario, policy, seed).total_m for seed in seeds])


def space(policy, **ranges):
    return SearchSpace.of(policy, ranges, Registry())


def test_the_figures_are_those_of_plain_runs_on_separate_training_seeds():
    tuning = tune("cbaa", SHOP, trials=12, **FEW)
    assert (tuning.training_seeds, tuning.validation_seeds) == (
        [1000, 1001],
        [1002, 1003, 1004, 1005],
    )
    in_training = [metres(SHOP, each, [1000, 1001]).mean() for each in tuning.trials.policy]
    assert tuning.trials.total_m.tolist() == pytest.approx(in_training)
    assert tuning.best == tuning.trials.policy[np.argmin(in_training)]
    best, default = (metres(SHOP, each, range(1002, 1006)) for each in (tuning.best, "cbaa"))
    assert tuning.saving_pct == pytest.approx(100 * (1 - best.sum() / default.sum()))
    # The interval is for a ratio, so it is close to Student's for the difference, but not equal.
    low, high = (
        100 * np.array(stats.ttest_rel(default, best).confidence_interval()) / default.mean()
    )
    assert tuning.saving_high - tuning.saving_low == pytest.approx(high - low, rel=0.2)
    assert (tuning.improved, tuning.policy) == (True, tuning.best)
    assert tuning.parameters == Spec.parse(tuning.best).parameters
    assert len(tuning.trials) == 1 + 12
    assert {tuning.optuna, *tuning.trials.optuna} == {optuna.__version__}


def searched(trials, **ranges):
    """Return the values that a search over one range tries, where `classes=17` is best, in order."""
    tried = []

    def score(specs):
        tried.extend(specs)
        return [abs(each.parameters.get("classes", 3) - 17) for each in specs]

    def policy(classes=3, fast=0.2):
        raise NotImplementedError

    search(space(policy, **ranges), trials, 1000, score, 14)
    return [value for each in tried for value in each.parameters.values()]


def test_a_repeated_setting_uses_up_no_trial():
    tried = searched(59, classes=(1, 60))
    assert sorted(tried) == [classes for classes in range(1, 61) if classes != 3]
    assert 17 in tried[:30]
    assert searched(25, classes=(1, 60)) == tried[:25]


def test_a_search_ends_when_rounding_leaves_no_new_setting():
    tried = searched(500, fast=(0.0, 1.0))
    assert sorted([*tried, 0.2]) == [hundredths / 100 for hundredths in range(101)]


def test_a_setting_that_won_by_luck_does_not_replace_the_default():
    class Salted(slotbench.Policy):
        parameter_ranges: ClassVar = {"salt": (1, 4)}

        def __init__(self, salt: int = 0):
            self.salt = salt

        def choose(self, state):
            return int(self.rng.choice(state.free_slots, 5)[self.salt])

    tuning = tune(Salted, SMALL, seeds=1, validation_seeds=8)
    assert tuning.trials.param_salt.tolist() == [0, 1, 2, 3, 4]
    assert tuning.best != "Salted"
    assert (tuning.policy, tuning.parameters, tuning.improved) == ("Salted", {}, False)


def test_a_search_resumes_and_extends_and_does_not_depend_on_the_workers(tmp_path, caplog):
    caplog.set_level("INFO", "slotbench")

    def stop_in_the_second_round(done, *_):
        if done >= 26:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        tune("mcbh", SMALL, trials=20, out=tmp_path, progress=stop_in_the_second_round, **FEW)
    resumed = tune("mcbh", SMALL, trials=30, out=tmp_path, jobs=2, **FEW)
    assert int(re.search(r"Reused (\d+) of", caplog.text)[1]) >= 26
    unbroken = tune("mcbh", SMALL, trials=30, jobs=1, **FEW)
    pd.testing.assert_frame_equal(resumed.trials, unbroken.trials)
    assert pd.read_csv(tmp_path / "trials.csv").policy.tolist() == unbroken.trials.policy.tolist()


def test_of_fixed_orders_only_the_history_is_used_and_in_time_order():
    history = Orders.from_baskets([[sku] for sku in range(16)], n_skus=20)
    catalogue = slotbench.Catalogue(tuple(map(str, range(20))))
    book = OrderBook(catalogue, history, Orders.from_baskets([[19]], n_skus=20))
    scenario = Scenario("mine", Layout(4, 5), book)
    for split, end_of_history, end in (("training", 9, 12), ("validation", 12, 16)):
        instance = instance_in(split, scenario, 1000)
        assert instance.problem.history.skus.tolist() == list(range(end_of_history))
        assert instance.future.skus.tolist() == list(range(end_of_history, end))


def test_changing_the_test_of_a_log_changes_no_figure():
    flow = slotbench.load_scenario("pallet-flow[aisles=2,positions=5,skus=8,history=14,days=7]")
    whole = flow.orders(0)
    shorter = MovementBook(whole.catalogue, whole.movements[:-50], whole.first_test)
    first, second = (
        tune("dos", flow.replace(orders=book), trials=3, seeds=1, validation_seeds=2, jobs=1)
        for book in (whole, shorter)
    )
    pd.testing.assert_frame_equal(first.trials, second.trials)
    assert (first.default_m, first.interval) == (second.default_m, "blocks")


def test_the_command_tunes_a_plugin_past_a_failing_setting_and_names_a_command_that_runs(
    cli, write
):
    write("aim.py", PLUGIN)
    command = "tune", "aim", "--plugin", "aim.py", "-s", SMALL, "--seeds", 1
    ran = cli(*command, "--format", "json")
    found = json.loads(ran.out)
    assert (ran.code, found["policy"], found["improved"]) == (0, "aim[far=0.0]", True)
    assert [trial["total_m"] is None for trial in found["trials"]] == [False, False, False, True]
    assert "1 of 4 settings failed" in ran.err
    assert "too far" in ran.err
    again = cli(*command, "--resume")
    assert "Reused 23 of 24 runs" in again.err
    assert f"a saving of {found['saving_pct']:.1f} ±" in " ".join(again.out.split())
    _, *words = shlex.split(again.out.partition("Test it with: ")[2])
    assert cli(*words, "--seeds", 1).code == 0
    assert set(pd.read_csv("slotbench-results/runs.csv").policy) == {"aim", "aim[far=0.0]"}


def test_a_failing_default_is_a_failed_run(cli, write):
    write("aim.py", PLUGIN)
    ran = cli("tune", "aim[far=2]", "--range", "far=0,1", "--plugin", "aim.py", "-s", SMALL)
    assert (ran.code, ran.out) == (1, "")
    assert "too far" in ran.err


def test_given_ranges_add_to_the_declared_ones_and_brackets_hold_a_parameter():
    found = space("mcbh[classes=3,fast=0.2]", fast="0.1:0.3", refit="0,500")
    assert list(found.distributions) == ["reserved", "zones", "fast", "refit"]
    assert ends_of(found.distributions["fast"]) == (0.1, 0.3)
    setting = found.spec({"reserved": 0.4, "zones": "distance", "fast": 0.123456, "refit": 0})
    assert str(setting) == "mcbh[classes=3,fast=0.123,zones=distance]"


def test_whole_numbers_go_by_the_annotation_and_not_by_the_default():
    assert space("dmsa", refit=(1, 3)).grid(10) == [{"refit": 1}, {"refit": 2}, {"refit": 3}]
    held = "arb[alpha=1,radius=1,support=0,confidence=0]"
    assert space(held, weight_a=(1, 3)).grid(10) is None


@pytest.mark.parametrize("policy", [*PAPER_POLICIES, "dos"])
def test_a_built_in_policy_accepts_the_ends_of_its_ranges(policy):
    found = space(policy)
    ends = [{name: end} for name, each in found.distributions.items() for end in ends_of(each)]
    assert len([slotbench.load_policy(str(found.spec(values))) for values in ends]) >= 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("col -s tiny", "has no parameters"),
        ("greedy -s tiny", "declares no ranges. Give one with --range"),
        ("dmsa[refit=5] -s tiny", "sets every parameter"),
        ("abr -s tiny", "Did you mean 'arb'"),
        ("arb", "one scenario, and none were given"),
        ("arb -s tiny -s artool", "one scenario, and 2 were given"),
        ("arb -s tiny --range alfa=0:1", "no such parameter"),
        ("arb -s tiny --range alpha=0:2", "Change the range of alpha"),
        ("arb -s tiny --range alpha=1:0", "from low to high"),
        ("arb -s tiny --range alpha=0:1:log", "must start above 0"),
        ("arb -s tiny --range alpha=a:b", "Write LOW:HIGH"),
        ("arb -s tiny --range alpha", "Write NAME=LOW:HIGH"),
        ("arb -s tiny --range alpha=0,1 --range alpha=0:1", "given twice"),
        ("arb -s tiny --first-seed 5", "the leaderboard's"),
        ("arb -s tiny --validation-seeds 1", "validation-seeds must be"),
        ("arb -s tiny --trials 0", "trials must be"),
        ("arb --orders trials.csv --out .", "trials.csv"),
    ],
)
def test_bad_input_gets_one_message_and_changes_no_file(cli, write, arguments, message):
    orders = "order,sku\n" + "".join(f"{line // 2},S{line % 5}\n" for line in range(80))
    write("trials.csv", orders)
    ran = cli("tune", *arguments.split())
    assert (ran.code, ran.out, ran.err.count("Error: ")) == (2, "", 1)
    assert message in ran.err
    assert Path("trials.csv").read_text() == orders


def test_an_instance_is_refused_in_place_of_a_class():
    with pytest.raises(InputError, match="name or the class"):
        tune(slotbench.load_policy("arb"), "tiny")
