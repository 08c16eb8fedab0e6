import numpy as np
import pytest
from scipy import stats

from slotbench_leaderboard._ranking.board import load_board
from slotbench_leaderboard._ranking.intervals import Sample, mean_interval, saving
from slotbench_leaderboard._running.store import Store


def coverage(draw, truth):
    rng = np.random.default_rng(0)
    return np.mean(
        [low <= truth <= high for _, low, high in (saving(*draw(rng)) for _ in range(3000))]
    )


@pytest.mark.parametrize("seeds", [3, 10])
def test_intervals_over_seeds_cover_the_true_saving(seeds):
    def draw(rng):
        instances = rng.lognormal(10, 0.2, seeds)
        return instances * rng.normal(0.9, 0.03, seeds), instances * rng.normal(1, 0.02, seeds)

    assert 0.935 < coverage(draw, 10) < 0.965


@pytest.mark.parametrize(("seeds", "chance"), [(1, 0), (3, 0), (5, 0.03)])
def test_intervals_from_blocks_cover_the_orders_and_the_policys_chance(seeds, chance):
    def draw(rng):
        blocks = rng.lognormal(10, 0.1, 10) * np.ones((seeds, 1))
        return blocks * (rng.normal(0.9, 0.03, 10) + rng.normal(0, chance, (seeds, 1))), blocks

    assert 0.93 < coverage(draw, 10) < 0.97


@pytest.mark.parametrize(
    ("ours", "theirs", "spread"), [(3, 1, 0.04), (3, 1, 0), (10, 1, 0.01), (3, 5, 0.04)]
)
def test_a_pooled_interval_covers_the_training_seeds_and_the_instances(ours, theirs, spread):
    rng, covered = np.random.default_rng(0), []
    for _ in range(3000):
        instances = rng.lognormal(10, 0.2, 10)
        agents = rng.normal(0.9, 0.02, 10) + rng.normal(0, spread, (ours, 1))
        rivals = 1 + rng.normal(0, spread * (theirs > 1), (theirs, 1))
        noise = rng.normal(0, 0.005, agents.shape)
        _, low, high = Sample(instances * (agents + noise)).saving_on(Sample(instances * rivals))
        covered.append(low <= 10 <= high)
    assert 0.925 < np.mean(covered) < 0.975


def test_a_mean_interval_is_students():
    assert mean_interval([3, 5, 4, 9])[1:] == pytest.approx(
        stats.ttest_1samp([3, 5, 4, 9], 0).confidence_interval()
    )


def board(hindsight=None, **scenarios):
    rows = [
        {
            "scenario": name,
            "policy": policy,
            "seed": seed,
            "status": "ok" if m else "failed",
            "total_m": m,
        }
        for name, policies in scenarios.items()
        for policy, metres in policies.items()
        for seed, m in enumerate(metres)
    ]
    about = {name: {"fixed_orders": False} for name in scenarios}
    with Store(None) as store:
        request = {"rows": rows, "baseline": "base", "scenarios": about, "hindsight": hindsight}
        return load_board(request, store)


def test_policies_that_cannot_be_told_apart_share_a_rank():
    table = board(
        s={"base": [100, 200, 300], "a": [80, 162, 240], "b": [82, 160, 241], "c": [99, 198, 297.1]}
    ).standings
    assert dict(zip(table.policy, table["rank"], strict=True)) == {
        "a": 1,
        "b": 1,
        "c": 3,
        "base": 4,
    }
    assert table.saving_pct[0] == pytest.approx(100 * (1 - 482 / 600))


def test_a_policy_gains_nothing_by_failing_where_it_is_weak():
    easy = {"base": [100, 100], "honest": [60, 60], "quitter": [50, 50]}
    result = board(
        easy=easy,
        other=easy,
        hard={"base": [100, 100], "honest": [150, 150], "quitter": [10, None]},
    )
    assert result.overall.policy.iloc[-1] == "quitter"
    assert result.standings.iloc[-1][["rank", "total_m", "saving_pct"]].isna().all()


def test_the_hindsight_row_moves_no_rank_and_states_its_gain():
    field = {"base": [100, 200], "a": [80, 160], "b": [90, 180]}
    plain = board(s=field, t=field)
    result = board("h", s={**field, "h": [60, 120]}, t={**field, "h": [88, 176]})
    assert result.overall.equals(plain.overall)
    rows = result.standings.set_index("policy")
    assert rows["rank"].drop("h").tolist() == [1, 2, 3] * 2
    assert rows["rank"]["h"].isna().all()
    assert rows.gain_on["h"].tolist() == ["a", "a"]
    assert rows.gain_pct["h"].tolist() == pytest.approx([25, -10])
    assert rows.saving_pct["h"].tolist() == pytest.approx([40, 12])


@pytest.mark.parametrize(("base", "hindsight"), [([None], [5]), ([5], [None])])
def test_there_is_no_gain_where_either_side_failed(base, hindsight):
    rows = board("h", s={"base": base * 2, "h": hindsight * 2}).standings
    assert rows.gain_pct.isna().all()


def test_the_overall_table_has_only_those_that_ran_everywhere():
    field = {"base": [100, 200], "a": [80, 160]}
    result = board(s=field, t={**field, "guest": [50, 100]})
    assert dict(zip(result.overall.policy, result.overall.mean_rank, strict=True)) == {
        "a": 1.5,
        "base": 2.5,
    }


def test_a_policy_whose_settings_differ_by_scenario_stands_overall_with_its_best():
    overall = board(
        one={"base": [100, 100], "p": [90, 90], "p[k=1]": [50, 50], "lone[k=1]": [95, 95]},
        two={"base": [100, 100], "p": [80, 80], "p[k=2]": [120, 120]},
    ).overall
    assert overall.policy.tolist() == ["p (best setting)", "p", "base"]
    assert overall.saving_pct.tolist() == pytest.approx([(50 + 20) / 2, (10 + 20) / 2, 0])
    assert overall.mean_rank.tolist() == [1, 1.5, 3]
