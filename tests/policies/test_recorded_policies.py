"""The policies under recorded stock, and `dos` under the other rules."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import slotbench
import slotbench_plugins
from cases import homes, static
from logs import SMALL_FLOW, recorded_scenarios, slots_of_col
from slotbench import Catalogue, Layout, MovementBook, Movements, Recorded, Scenario
from slotbench.kit import WithHindsight, play
from slotbench_plugins.agent_file import read_agent

BUILT_IN = slotbench.registered().query("plugin == 'slotbench-policies'").name.tolist()
STORED = Path(__file__).parents[1] / "stored"
RELEASED = [f"{path.stem.split('-')[0]}[weights='{path}']" for path in STORED.glob("*.npz")]


@settings(max_examples=12)
@given(recorded_scenarios())
def test_every_policy_runs_and_none_beats_the_bound(scenario):
    bound, instance = slotbench.lower_bound(scenario), scenario.instance(0)
    for name in (*BUILT_IN, *sorted(RELEASED), "dos[refit=5]", "asbh[refit=5]"):
        policy = slotbench.load_policy("qap[effort=0.001,exact=0]" if name == "qap" else name)
        assert play(instance, policy).total_m >= bound - 1e-6
    hindsight = WithHindsight(slotbench.load_policy("optimize"), instance)
    assert play(instance, hindsight).total_m >= bound - 1e-6


@settings(max_examples=40)
@given(recorded_scenarios(), st.sampled_from([0.001, 1]))
def test_with_a_notice_no_policy_that_uses_it_beats_the_bound(scenario, hours):
    bound, told = slotbench.lower_bound(scenario), scenario.replace(notice_hours=hours)
    for name in ("dos", "optimize", *(name for name in RELEASED if "-4" in name)):
        assert slotbench.simulate(told, name).total_m >= bound - 1e-6


def fast_and_slow():
    """Ten slow loads stay for ten rounds each. In each round one of them and five fast ones come."""
    skus, loads = [0, 1, 0, 1] * 60, [-1, -5, 1, 5] * 60
    log = Movements(np.arange(len(skus)), skus, loads, opening=[10, 5])
    book = MovementBook(Catalogue(("slow", "fast")), log, len(log) // 2)
    return Scenario("two", Layout(1, 20, sides=1), book, Recorded())


@pytest.mark.parametrize("policy", ["dos", "optimize"])
def test_the_near_slots_are_kept_for_short_stays(policy):
    scenario = fast_and_slow()
    instance = scenario.instance(0)
    slots = play(instance, slotbench.load_policy(policy)).slots[15:]
    assert set(slots[instance.schedule.arrivals == 1]) == {0, 1, 2, 3, 4}


def site_of(skus, stays, zones=None):
    """A load arrives every ten minutes and stays for so many arrivals. The racks are one long aisle."""
    count = len(skus)
    times = 600 * np.append(np.arange(count), np.arange(count) + stays)
    order, signs = np.argsort(times, kind="stable")[: 2 * count - 400], np.repeat([1, -1], count)
    log = Movements(
        times[order], np.tile(skus, 2)[order], signs[order], np.zeros(skus.max() + 1, int)
    )
    layout = Layout(1, 400).with_zones(["a", "b"] * 400 if zones else ())
    catalogue = Catalogue(tuple(map(str, range(skus.max() + 1))), zones=zones)
    book = MovementBook(catalogue, log, len(log) // 2)
    return Scenario("site", layout, book, Recorded(1), opening="inherited")


def ratio_to_col(scenario, policy):
    return (
        slotbench.simulate(scenario, policy).total_m / slotbench.simulate(scenario, "col").total_m
    )


@pytest.mark.parametrize("policy", ["dos", "optimize"])
def test_where_each_sku_comes_once_and_stays_are_alike_no_harm_is_done(policy):
    stays = np.random.default_rng(0).uniform(60, 140, 2000)
    assert ratio_to_col(site_of(np.arange(2000), stays), policy) < 1.005


@pytest.mark.parametrize("policy", ["dos", "optimize"])
def test_a_change_of_the_stays_during_the_test_is_followed(policy):
    rng = np.random.default_rng(0)
    skus = rng.integers(10, size=5000)
    is_fast = (skus < 5) == (np.arange(5000) < 2600)
    stays = np.where(is_fast, 20, 200) * rng.uniform(0.8, 1.2, 5000)
    assert ratio_to_col(site_of(skus, stays), policy) < 0.85


@pytest.mark.parametrize("policy", ["dos", "optimize"])
def test_each_zone_leaves_col_only_on_its_own_evidence(policy):
    rng = np.random.default_rng(0)
    skus = rng.integers(8, size=5000)
    stays = np.array([20, 20, 300, 300, 200, 200, 200, 200])[skus]
    instance = site_of(skus, stays, zones=["a"] * 4 + ["b"] * 4).instance(0)
    own, col = (play(instance, slotbench.load_policy(each)) for each in (policy, "col"))
    in_a, trip_m = instance.schedule.arrivals < 4, instance.problem.trip_m
    assert trip_m[own.slots[in_a]].sum() < 0.85 * trip_m[col.slots[in_a]].sum()
    assert own.slots[~in_a].tolist() == col.slots[~in_a].tolist()


@pytest.mark.parametrize("policy", ["dos", "optimize"])
@pytest.mark.parametrize("opening", ["inherited", "empty"])
def test_stock_that_never_moves_does_not_stretch_the_targets(policy, opening):
    """The site keeps 300 such loads at the back. Shares of the whole stock would leave wide gaps."""
    rng = np.random.default_rng(0)
    skus = rng.integers(10, size=3000)
    plain = site_of(skus, np.where(skus < 5, 20, 200) * rng.uniform(0.8, 1.2, 3000))
    log, first_test = plain.orders.movements, plain.orders.first_test
    slots = np.append(range(500, 800), slots_of_col(log, plain.layout, np.zeros(10, int)))
    entries = np.append(0, log.times), np.append(10, log.skus), np.append(300, log.loads)
    log = Movements(*entries, np.zeros(11, int))
    book = MovementBook(Catalogue(tuple("0123456789X")), log, first_test + 300, slots)
    with_dormant = plain.replace(orders=book, opening=opening)
    assert ratio_to_col(with_dormant, policy) < 0.9


@pytest.mark.parametrize("seed", range(1000, 1004))
def test_no_generated_site_is_harmed(seed):
    instance = slotbench.load_scenario("pallet-sites").instance(seed)
    col, *others = (play(instance, slotbench.load_policy(p)) for p in ("col", "dos", "optimize"))
    assert max(each.total_m for each in others) < 1.02 * col.total_m


def test_forecasts_beat_col_and_true_stays_beat_forecasts():
    scenario, names = slotbench.load_scenario("pallet-flow[aisles=4,skus=50]"), ("dos", "es", "ppo")
    metres = dict.fromkeys(("col", "greedy", *names, "optimize", "hindsight"), 0)
    for instance in map(scenario.instance, (1000, 1001, 1002)):
        for name in metres:
            policy = slotbench.load_policy(name.replace("hindsight", "optimize"))
            player = WithHindsight(policy, instance) if name == "hindsight" else policy
            metres[name] += play(instance, player).total_m
    assert metres["greedy"] == metres["col"]
    assert max(metres[name] for name in names) < 0.96 * metres["col"]
    assert metres["optimize"] < 1.01 * min(metres[name] for name in names)
    assert metres["hindsight"] < 0.97 * metres["optimize"]


@pytest.mark.parametrize("policy", ["dos", "optimize"])
def test_where_each_sku_comes_once_a_notice_helps_and_a_long_one_more(policy):
    stays = np.random.default_rng(0).choice([10, 60, 350], 4000)  # in steps of ten minutes
    site = site_of(np.arange(4000), stays)
    none, short, long, whole = (
        ratio_to_col(site.replace(notice_hours=hours), policy) for hours in (0, 3, 12, 1000)
    )
    assert max(whole, long) + 0.1 < short < none - 0.1


@pytest.mark.parametrize("agent", ["es", "ppo"])
def test_an_agent_learns_from_the_bookings_and_runs_without_them(agent, tmp_path):
    if agent == "ppo":
        pytest.importorskip("sb3_contrib", reason="needs the rl extra")
    site = site_of(np.arange(3000), np.random.default_rng(0).choice([10, 200], 3000))
    budget = {"generations": 60} if agent == "es" else {"steps": 300_000}
    told, out = site.replace(notice_hours=12), tmp_path / "agent.npz"
    slotbench_plugins.train(agent, told, out, **budget)
    policy = f"{agent}[weights='{out}']"
    assert ratio_to_col(told, policy) < 0.95 < ratio_to_col(site, policy)


@pytest.mark.parametrize("agent", ["es", "ppo"])
def test_a_stored_agent_reads_the_bookings_from_format_4_on(agent):
    scenario = slotbench.load_scenario(SMALL_FLOW)
    for version, reads in ((3, False), (4, True)):
        policy = f"{agent}[weights='{STORED / f'{agent}-{version}.npz'}']"
        blind, told = (
            slotbench.simulate(scenario.replace(notice_hours=hours), policy) for hours in (0, 48)
        )
        assert (blind.total_m != told.total_m) == reads


def test_without_a_spread_dos_is_col():
    assert ratio_to_col(fast_and_slow(), "dos[spread=0]") == 1


def test_under_pick_face_stock_dos_orders_the_skus_by_turnover():
    scenario = static(Layout(1, 6, sides=1), [[2], [2], [2], [0], [0], [1]], 3)
    assert homes(scenario, "dos").tolist() == [1, 2, 0]


def test_an_agent_trained_on_a_log_learns_from_scratch_and_resumes(tmp_path):
    def interrupt(done, total, note):
        if done == 30:
            raise KeyboardInterrupt

    def train(name, **more):
        return slotbench_plugins.train("es", SMALL_FLOW, tmp_path / name, generations=60, **more)

    with pytest.raises(KeyboardInterrupt):
        train("a.npz", progress=interrupt)
    about, curve = train("a.npz").attrs, train("b.npz")
    resumed, unbroken = (read_agent(tmp_path / name, "es").arrays for name in ("a.npz", "b.npz"))
    assert np.array_equal(resumed["recorded/linear"], unbroken["recorded/linear"])
    assert about["bound_vs_col"] < about["validation_vs_col"] < 0.98
    assert about["greedy_vs_col"] == 1 < min(about["start_vs_col"], about["random_offer_vs_col"])
    assert set(curve.bound_vs_col) == {about["bound_vs_col"]}
    # It has no network of its own for the other rules.
    agent = f"es[weights={tmp_path / 'a.npz'}]"
    assert slotbench.simulate("tiny", agent).total_m == slotbench.simulate("tiny", "greedy").total_m
