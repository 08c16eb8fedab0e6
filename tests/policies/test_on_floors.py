import numpy as np
import pytest

import slotbench
from floors import as_matrix, fishbone, open_floor
from slotbench import Layout, PickFace
from slotbench._pages.heat_map import by_face, heat_map
from slotbench.kit import TourCostSurrogate, Tours, play
from slotbench_plugins.search._route_evaluator import RouteEvaluator

GROCERY = slotbench.load_scenario("grocery[skus=60,history=1500,orders=1500]")
PAPERS = "col dedicated cbaa dmsa arb mcbh asbh arm-exchange qap[effort=0.3]".split()
FLOORS = {
    "open": (open_floor(70), "shortest"),
    "matrix": (as_matrix(Layout(5, 7), ["location"]), "shortest"),
    "fishbone": (fishbone(), "sequence"),
    "levels": (Layout(3, 4, levels=3, level_m=[0, 3, 8]), "s-shape"),
}


def on(layout, router, **more):
    return GROCERY.replace(layout=layout, router=router, **more).instance(1000)


@pytest.mark.parametrize("name", FLOORS)
def test_optimize_beats_every_paper_policy(name):
    instance = on(*FLOORS[name], stock=PickFace(300))
    ours, *theirs = (
        play(instance, slotbench.load_policy(p)).total_m for p in ("optimize[effort=0.4]", *PAPERS)
    )
    assert ours < min(theirs)


@pytest.mark.parametrize("policy", ["col", "dedicated", "optimize[effort=0.1]"])
def test_fast_skus_go_to_the_easy_level(policy):
    layout = Layout(3, 4, levels=3, level_m=[9, 0, 20])
    visits = play(on(layout, "s-shape"), slotbench.load_policy(policy)).visits
    by_level = np.bincount(layout.level, visits)
    assert by_level[2] > by_level[1] > by_level[3]


@pytest.mark.parametrize("name", FLOORS)
def test_the_surrogate_follows_the_tours(name):
    problem, rng = on(*FLOORS[name]).problem, np.random.default_rng(0)
    orders, before = problem.history[:150], rng.permutation(problem.layout.n_slots)[:60]
    surrogate = TourCostSurrogate.fit(problem, problem.history, before, rng)
    after = rng.permutation(before)

    def surrogate_m(slots):
        groupings = zip(
            surrogate.group[:, slots], surrogate.depth[:, slots], surrogate.weight_m, strict=True
        )
        return sum(m * depth[group == g].max() for group, depth, m in groupings for g in set(group))

    modelled = [surrogate_m(after[skus]) - surrogate_m(before[skus]) for skus in orders]
    true = problem.tour_lengths(orders, after) - problem.tour_lengths(orders, before)
    assert np.corrcoef(modelled, true)[0, 1] > 0.7


def test_on_a_pick_list_the_search_values_swaps_as_the_router_does():
    levels = np.arange(70) % 3 + 1
    problem = on(open_floor(70, level=levels).replace(level_m=[0, 1, 4]), "sequence").problem
    orders, rng = problem.history[:300], np.random.default_rng(0)
    slot_of = rng.permutation(70)[:60]
    search, tours = (
        RouteEvaluator(problem, orders, np.ones(300, int), slot_of),
        Tours(problem, orders, slot_of),
    )
    for sku, slot in rng.integers((60, 70), size=(40, 2)):
        change = search.changes(np.array([sku]), np.array([slot]))[0]
        assert change == pytest.approx(-tours.swap(tours.slot_of[sku], slot), abs=0.02)
        search.set_slotting(tours.slot_of, tours.occupant)


def test_the_site_has_three_zones_four_levels_and_aisles_both_ways():
    problem = slotbench.load_scenario("site[history=200,orders=100]").instance(0).problem
    floor = problem.layout
    assert (floor.n_slots, floor.levels, floor.zone_names) == (
        712,
        4,
        ("ambient", "chilled", "frozen"),
    )
    assert np.bincount(problem.sku_zone) / np.bincount(floor.zone) == pytest.approx(
        [660 / 712] * 3, abs=0.01
    )
    along_y = {np.ptp(floor.x[floor.aisle == aisle]) == 0 for aisle in range(1, 12)}
    assert along_y == {True, False}


def test_a_heat_map_names_aisles_and_zones_as_text():
    layout = Layout(2, 3, aisle_names=["<i>", "B"], zones={"R&D": {"aisles": [2]}})
    picture = heat_map(layout, by_face(layout, range(12)), 9)
    assert all(f">{text}</text>" in picture for text in ("&lt;i&gt;", "B", "R&amp;D"))
