"""What `optimize` promises for a site in use, under any cap on the SKUs that move."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import slaprp
import slotbench
from cases import static
from sites import Case, cases, handled, replay
from slotbench import InputError, Layout, Router, Tour
from slotbench_plugins.search import choose_smoothing

FILES = Path(__file__).parents[1] / "files" / "sites"
QUICK = "optimize[effort=0.1]"


def named(layout):
    return layout.replace(codes=[(f"L{s}", *layout.location(s)) for s in range(layout.n_slots)])


@settings(max_examples=6)
@given(cases(), st.integers(1, 12), st.sampled_from([QUICK, "optimize[effort=0.1,smoothing=0]"]))
def test_it_never_loses_to_a_simple_rule_and_a_larger_cap_saves_no_less(case, most, policy):
    today_m, saved = case.metres(case.today), []
    for cap in (most, 2 * most + 2, None):
        made = case.plan(policy, cap)
        places = replay(made.moves, case.places())
        after_m = case.metres({sku: int(code[1:]) for sku, code in places.items()})
        moved = sum(places[sku] != code for sku, code in case.places().items())
        assert after_m == pytest.approx(made.summary["after_m"])
        assert moved <= (cap or moved)
        assert handled(made.moves).total() <= 1.25 * moved
        assert after_m <= min(today_m, case.plan("col", cap).summary["after_m"]) + 1e-6
        assert after_m <= case.metres(case.by_popularity(cap or len(places))) + 1e-6
        saved.append(today_m - after_m)
    assert np.diff(saved).min() >= -0.02 * today_m


@pytest.mark.parametrize("most", [40, None])
def test_families_that_stand_together_far_from_the_door_are_moved(most):
    orders = FILES / "families_orders.csv"
    made = slotbench.plan(orders, current=FILES / "families.csv", policy=QUICK, max_moves=most)
    assert made.summary["before_m"] / made.summary["scored_orders"] == pytest.approx(75, abs=0.5)
    assert slotbench.evaluate(orders, made.slotting, layout=made.layout)["m_per_order"] < 4.95
    assert made.summary["skus_moved"] == 40


def test_a_family_moves_whole_where_turnover_would_split_it():
    """By turnover, part of the cap goes on a single SKU's small gain, and the family is left apart."""
    layout = named(Layout(3, 10, sides=1))
    today = {f"s{slot}": slot for slot in range(30)}
    orders = [["s1"]] * 21 + [["s27", "s28", "s29"]] * 20
    case = Case(layout, "return", orders, today)
    made = case.plan("optimize[effort=0.3,smoothing=0]", 6)
    # The family goes at least as near as the front of the second aisle, which is 12 m for a tour.
    assert made.summary["saving_m"] >= 20 * (32 - 12)
    assert case.metres(today) - case.metres(case.by_popularity(6)) < 100


@pytest.mark.parametrize("seed", range(3))
def test_with_a_cap_of_two_it_finds_the_best_swap_of_all(seed):
    rng, layout = np.random.default_rng(seed), named(Layout(3, 3))
    today = {f"s{slot}": slot for slot in range(18)}
    orders = [sorted({*rng.choice(list(today), 3).tolist()}) for _ in range(30)]
    case = Case(layout, "s-shape", orders, today)
    best_m = min(case.metres(today | {a: today[b], b: today[a]}) for a, b in combinations(today, 2))
    assert case.plan("optimize[effort=0.2,smoothing=0]", 2).summary["after_m"] == best_m


def test_it_searches_within_limits_of_weight():
    """Only positions 4 and 9 bear the heavy SKU. By turnover alone, it would go to position 1."""
    stock = pd.DataFrame({"sku": ["a", "b", "c", "d", "e", "f", "g", "light", "heavy"]})
    stock = stock.assign(location=[f"01-{position:02}" for position in range(1, 10)])
    stock = stock.assign(
        max_weight=[10, 10, 10, 99, 10, 10, 10, 10, 99], unit_weight=[1] * 8 + [50]
    )
    orders = pd.DataFrame({"order": range(30), "sku": ["heavy", "heavy", "light"] * 10})
    for policy in (QUICK, "col"):
        made = slotbench.plan(orders, current=stock, policy=policy, holdout=0)
        places = made.slotting.set_index("sku").location
        assert places.heavy == "01-04"
        assert places.light in ("01-01", "01-02")


def test_without_smoothing_it_matches_a_plain_annealer_on_published_instances(public_data):
    best = pd.read_csv(public_data / "slaprp" / "best.csv")[::3]
    found = [
        slaprp.planned_m(public_data / "slaprp" / f"{row.instance}.txt", row.router)
        for row in best.itertuples()
    ]
    assert np.mean(found / best.best_m) < 1.02


def test_smoothing_is_chosen_by_whether_pairs_recur():
    rng, layout = np.random.default_rng(0), Layout(6, 12)
    families = rng.permutation(140).reshape(28, 5)
    by_family = static(layout, families[rng.integers(28, size=120)].tolist(), 140)
    shares = 1 / np.arange(1, 141)
    by_chance = static(layout, rng.choice(140, (200, 5), p=shares / shares.sum()).tolist(), 140)
    little, much = (
        [choose_smoothing(each.instance(0).problem, 1, rng) for _ in range(5)]
        for each in (by_family, by_chance)
    )
    assert min(little) == 0 < min(much)
    assert max(little) < max(much)
    with pytest.raises(InputError, match="smoothing must be a number"):
        slotbench.load_policy("optimize[smoothing=2]")


class Counting(Router):
    """A router of a plugin, which is taken to be slow."""

    tours = 0

    def route(self, layout, slots, classes):
        return Tour(2 * layout.entrance_distance[slots].max(), tuple(slots))

    def lengths(self, layout, slots, offsets, classes):
        self.tours += len(offsets) - 1
        return (
            2
            * np.maximum.reduceat(layout.entrance_distance[slots], offsets[:-1])[: len(offsets) - 1]
        )


def test_repeated_orders_are_searched_once():
    rng, counts = np.random.default_rng(0), []
    orders = [[f"s{sku}" for sku in rng.choice(36, 3, replace=False)] for _ in range(40)]
    for repeats in (10, 200):
        router = Counting()
        case = Case(named(Layout(3, 6)), router, orders * repeats, {f"s{s}": s for s in range(36)})
        assert case.plan(QUICK, None).summary["saving_m"] > 0
        counts.append(router.tours)
    # Routing the history once for each swap tried would be thousands of times.
    assert (counts[1] - counts[0]) / (190 * len(orders)) < 40


def test_progress_rises_to_the_end():
    reports = []
    slotbench.plan(
        FILES / "orders.csv",
        current=FILES / "current.csv",
        policy=QUICK,
        progress=lambda *report: reports.append(report),
    )
    done = [report[0] for report in reports]
    assert done == sorted(done)
    assert len(set(done)) > 30
    assert reports[-1][1:] == (100, "listing the jobs")


@pytest.mark.parametrize("policy", [QUICK, "col", "asbh"])
def test_a_plan_for_an_empty_site_keeps_to_the_limits(policy):
    master = pd.DataFrame({"location": [f"01-0{position}" for position in range(1, 7)]})
    master["max_weight"] = [10, 10, 60, 10, 99, 10]
    skus = pd.DataFrame({"sku": [*"abcde"], "unit_weight": [50, 90, 1, 1, 500]})
    orders = pd.DataFrame(
        {"order": range(15), "sku": np.repeat(skus.sku, [4, 5, 3, 2, 1]).tolist()}
    )
    with pytest.raises(
        slotbench.InputError, match=r"such as 'e', find no location.*max_weight=none"
    ):
        slotbench.plan(orders, layout=master, skus=skus, policy=policy, holdout=0)
    made = slotbench.plan(orders[:-1], layout=master, skus=skus, policy=policy, holdout=0)
    places = made.slotting.set_index("sku").location
    assert (places.a, places.b, places.is_unique) == ("01-03", "01-05", True)
    assert policy != QUICK or (places.c, places.d) == ("01-01", "01-02")
