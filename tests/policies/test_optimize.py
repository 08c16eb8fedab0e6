from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import slotbench
from cases import SMALL_GROCERY, homes, static
from public_cases import read_case
from slotbench import EMPTY, Layout, Orders
from slotbench.kit import TourCostSurrogate, Tours, occupants
from slotbench_plugins.search import best_of, by_turnover
from slotbench_plugins.search._surrogate_evaluator import SurrogateEvaluator
from strategies import layouts


def random_orders(rng, count, n_skus, size=4):
    lines = np.repeat(np.arange(count), rng.integers(1, size + 1, count))
    return Orders.from_lines(lines, rng.integers(n_skus, size=len(lines)), n_skus=n_skus)


def surrogate_m(surrogate, orders, weights, slot_of):
    total = 0.0
    for skus, weight in zip(orders, weights, strict=True):
        for group, depth, weight_m in zip(*surrogate[:3], strict=True):
            largest = {}
            for sku in skus:
                key = surrogate.class_offset[sku] + group[slot_of[sku]]
                largest[key] = max(largest.get(key, 0), depth[slot_of[sku]])
            total += weight * weight_m * sum(largest.values())
    return total


@settings(max_examples=12)
@given(st.integers(0, 999), st.sampled_from([30, 700]))
def test_incremental_surrogate_values_equal_a_plain_recount(seed, count):
    rng = np.random.default_rng(seed)
    group = np.array([rng.integers(3, size=9), 3 + rng.integers(2, size=9)])
    depth = np.array([rng.integers(4, size=9) * 80, np.ones(9, int)])
    surrogate = TourCostSurrogate(group, depth, rng.random(2), rng.integers(2, size=7) * 5)
    orders, weights = random_orders(rng, count, 7), rng.integers(1, 40, count)
    evaluator = SurrogateEvaluator(surrogate, orders, weights, rng.permutation(9)[:7])
    before = surrogate_m(surrogate, orders, weights, evaluator.slot_of)
    for sku, slot in rng.integers((7, 9), size=(8, 2)):
        change = evaluator.changes(np.array([sku]), np.array([slot]))[0]
        slot_of = evaluator.slot_of.copy()
        slot_of[slot_of == slot], slot_of[sku] = slot_of[sku], slot
        evaluator.set_slotting(slot_of, occupants(slot_of, 9))
        after = surrogate_m(surrogate, orders, weights, evaluator.slot_of)
        assert change == pytest.approx(after - before, abs=1e-5)
        before = after


@settings(max_examples=25)
@given(layouts(), st.sampled_from(["heavy-first", "optimal", "insertion"]), st.integers(0, 999))
def test_rerouting_only_the_orders_touched_equals_rerouting_all(layout, router, seed):
    rng, n_skus = np.random.default_rng(seed), max(layout.n_slots * 2 // 3, 1)
    baskets = [skus.tolist() for skus in random_orders(rng, 25, n_skus)]
    problem = static(layout, baskets, n_skus, router, rng.random(n_skus)).instance(0).problem
    tours = Tours(problem, problem.history, rng.permutation(layout.n_slots)[:n_skus])
    for a, b in rng.integers(layout.n_slots, size=(6, 2)):
        before, gain = tours.total_m, tours.gain(a, b)
        assert tours.swap(a, b) == gain
        assert problem.tour_lengths(problem.history, tours.slot_of).sum() == pytest.approx(
            before - gain
        )
        assert (tours.occupant != EMPTY).sum() == n_skus


def test_the_surrogate_fitted_to_the_return_router_reproduces_it():
    rng = np.random.default_rng(0)
    orders, slot_of = random_orders(rng, 300, 70), rng.permutation(80)[:70]
    problem = (
        static(Layout(5, 8), [skus.tolist() for skus in orders], 70, "return").instance(0).problem
    )
    surrogate = TourCostSurrogate.fit(problem, orders, slot_of, rng)
    true_m = problem.tour_lengths(orders, slot_of).sum()
    assert surrogate_m(surrogate, orders, [1] * 300, slot_of) == pytest.approx(true_m, rel=0.005)


def test_it_finds_families_that_turnover_cannot_see():
    families = np.random.default_rng(0).permutation(24).reshape(6, 4)
    layout = Layout(6, 2, exit=(6, "front"))
    slot_of = homes(static(layout, families.tolist() * 200, 24, "return"), "optimize")
    assert all(len(set(layout.aisle[slot_of[family]])) == 1 for family in families)


def test_the_fast_skus_do_not_stay_in_a_short_aisle():
    """The aisle at the entrance has one side. The 16 fast SKUs fill the next two, which make one round."""
    rng, layout = np.random.default_rng(0), Layout(5, 4, outer_faces=False, exit=(5, "front"))
    baskets = [rng.choice(16, 6, replace=False).tolist() for _ in range(300)]
    problem = static(layout, baskets, layout.n_slots, "traversal").instance(0).problem
    assert np.bincount(layout.aisle)[1:4].tolist() == [4, 8, 8]
    assert set(layout.aisle[best_of(problem, by_turnover(problem))[:16]]) == {2, 3}


def test_a_wave_goes_where_it_adds_least_to_the_tours():
    layout, baskets = Layout(3, 2), [[0, 3], [1, 4], [2, 5]] * 400
    scenario = static(layout, baskets, 6, "return", opening={"0": 8, "1": 0, "2": 6})
    slots = slotbench.simulate(scenario, "optimize").slots
    problem = scenario.instance(0).problem

    def metres(wave):
        return problem.tour_lengths(problem.history[:3], np.array([8, 0, 6, *wave])).sum()

    assert metres(slots) == min(map(metres, permutations(set(range(12)) - {8, 0, 6}, 3)))


@pytest.mark.parametrize("seed", range(5))
def test_arrivals_that_are_ordered_together_end_in_one_aisle(seed):
    """They start at the fronts of two aisles, and each is best in the aisle of the other."""
    layout = Layout(2, 2, sides=1, position_pitch=5, end_gap=20, exit=(2, "front"))
    scenario = static(layout, [[0, 1]] * 50 + [[2]], 3, "return", opening={"2": 3})
    assert layout.aisle[[*layout.nearest_first[:2], 3]].tolist() == [2, 1, 2]
    assert layout.aisle[slotbench.simulate(scenario, "optimize", seed).slots].tolist() == [1, 1]


@pytest.mark.parametrize("router", ["s-shape", "return", "largest-gap", "optimal"])
def test_it_beats_the_papers_where_position_matters(router):
    scenario = slotbench.load_scenario(SMALL_GROCERY.replace("70", "200").replace("800", "6000"))
    rivals = "col", "cbaa", "mcbh", "asbh", "arm-exchange[stage=1]", "qap[effort=0.1]"
    ours, *theirs = (
        slotbench.simulate(scenario.replace(router=router), policy, 1000).pick_m
        for policy in ("optimize", *rivals)
    )
    assert ours < min(theirs)


def test_it_passes_plain_annealing_on_a_public_case(public_data):
    assert (
        slotbench.simulate(
            read_case(public_data / "cases", "online-retail"), "optimize"
        ).order_m.mean()
        < 268.1 * 1.005
    )
