from itertools import product
from pathlib import Path

import pandas as pd
import pytest

import slotbench
from slotbench_leaderboard._running.runner import SUITES

FOLDER = Path(__file__).parents[2] / "leaderboard"
RUNS = pd.read_csv(FOLDER / "results.csv").set_index(["scenario", "policy", "seed"])


def test_every_built_in_policy_stands_on_the_full_suite():
    policies = slotbench.registered().query("plugin == 'slotbench-policies'").name
    scenarios = [slotbench.load_scenario(name).name for name in SUITES["full"][0]]
    assert sorted(RUNS.index) == sorted(product(scenarios, policies, range(10)))
    assert (RUNS.status == "ok").all()


@pytest.mark.parametrize(
    ("scenario", "policy", "seed"),
    [
        ("artool-v0", "arb", 0),
        ("artool-v0", "dedicated", 1),
        ("artool-v0", "es", 2),
        ("artool-v0", "ppo", 3),
        ("artool-large-v0", "cbaa", 4),
        ("grocery-v0", "mcbh", 5),
        ("grocery-live-v0", "optimize", 6),
        ("grocery-drift-v0", "dmsa", 7),
        ("pallet-v0", "arm-exchange", 8),
        ("pallet-v0", "asbh", 9),
    ],
)
def test_a_published_row_is_what_the_code_gives(scenario, policy, seed):
    outcome, row = slotbench.simulate(scenario, policy, seed), RUNS.loc[scenario, policy, seed]
    # Another processor may round a score differently, and one other slot changes all that follows.
    leeway = 0.02 if policy in ("es", "ppo", "optimize") else 1e-9
    assert outcome.total_m == pytest.approx(row.total_m, rel=leeway)
    assert len(outcome.slots) == row.steps


def test_the_page_shows_the_means_of_the_rows():
    sections = (FOLDER / "README.md").read_text("utf-8").split("\n## ")
    for (scenario, policy), metres in RUNS.total_m.groupby(["scenario", "policy"]).mean().items():
        section = next(section for section in sections if section.startswith(f"{scenario}\n"))
        rows = ([cell.strip() for cell in line.split("|")] for line in section.splitlines())
        assert [policy, f"{metres / 1000:,.1f}"] in [row[2:4] for row in rows]
