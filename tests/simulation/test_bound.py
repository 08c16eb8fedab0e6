"""The lower bound, against enumeration through the simulator and against OR-Tools' min-cost flow."""

import copy
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

import slotbench
from floors import open_floor
from logs import random_log
from slotbench import Catalogue, Layout, MovementBook, Movements, Recorded, Scenario
from slotbench._simulation.bound import most_trips, stays_by_zone
from slotbench._simulation.simulator import Simulator


def scenario_of(layout, log, zones=None, **more):
    catalogue = Catalogue([f"s{sku}" for sku in range(len(log.opening))], zones=zones)
    return Scenario("log", layout, MovementBook(catalogue, log, 0), Recorded(), **more)


def optimum(scenario):
    """Try every legal slot at every step. Racks in the same state share their result."""
    instance, known = scenario.instance(0), {}
    zone, sku_zone = instance.problem.layout.zone, instance.problem.sku_zone

    def best(simulator):
        racks = simulator.racks
        key = racks.steps, racks.occupant.tobytes(), racks.stocked_in.tobytes()
        if not simulator.done and key not in known:
            free = (racks.occupant == slotbench.EMPTY) & (zone == sku_zone[simulator.state.sku])
            copies = [(slot, copy.deepcopy(simulator)) for slot in np.flatnonzero(free)]
            known[key] = min(driven(each, slot) + best(each) for slot, each in copies)
        return 0 if simulator.done else known[key]

    def driven(simulator, slot):
        before = simulator.racks.pick_m + simulator.racks.putaway_m
        simulator.place(slot)
        return simulator.racks.pick_m + simulator.racks.putaway_m - before

    start = Simulator(instance, trusted=True)
    return start.racks.pick_m + best(start)


SITES = {
    "one aisle": (Layout(1, 4, sides=1), {}),
    "ties": (Layout(1, 2), {}),
    "two doors": (Layout(2, 1, levels=2, sides=1, exit=(2, "back"), level_m=(0, 5)), {}),
    "blocked": (Layout(2, 3, sides=1, blocked=[0, 4]), {}),
    "zones": (Layout(2, 3, sides=1, blocked=[1], zones={"cold": {"aisles": [2]}}), {}),
    "floor": (open_floor(4), {}),
    "two routers": (Layout(2, 2, sides=1), {"router": "return", "putaway_router": "traversal"}),
    "the reverse": (Layout(2, 2, sides=1), {"router": "traversal", "putaway_router": "return"}),
}


def small_scenario(site, seed, opening, moves=8):
    layout, routers = SITES[site]
    zones = ("", "cold", "cold") if site == "zones" else None
    sku_zone = [layout.zone_names.index(name) for name in zones or ("",) * 3]
    sizes = np.bincount(layout.zone)[: len(layout.zone_names)]
    log = random_log(np.random.default_rng(seed), sku_zone, sizes, moves)
    return scenario_of(layout, log, zones, opening=opening, **routers)


@pytest.mark.parametrize("site", SITES)
@settings(max_examples=8)
@given(st.integers(0, 10**6), st.sampled_from(["empty", "empty", "random", "stale"]))
def test_no_sequence_of_decisions_beats_the_bound(site, seed, opening):
    scenario = small_scenario(site, seed, opening)
    assert 0 <= slotbench.lower_bound(scenario) <= optimum(scenario) + 1e-9


def test_a_worked_example_in_which_the_near_slot_is_best_left_empty():
    # The trips are 2, 4 and 6 m. SKU 0 comes first and stays, while SKU 1 comes and goes twice.
    # SKU 2 is there at the start and leaves last.
    log = Movements(range(6), [0, 1, 1, 1, 1, 2], [1, 1, -1, 1, -1, -1], [0, 0, 1])
    scenario = scenario_of(Layout(1, 3, sides=1), log, router="return")
    assert slotbench.lower_bound(scenario) == 4 * 2 + 4 + 6 == optimum(scenario)
    assert slotbench.simulate(scenario, "col").total_m == 2 + 4 + 4 * 6


def flow_optimum(log, slots):
    """The most trips for this many slots. Node i is the moment before entry i of the log."""
    end = len(log) + 1
    queues, stays = [[0] * count for count in log.opening], []
    for node, (sku, load) in enumerate(zip(log.skus, log.loads, strict=True), 1):
        if load > 0:
            queues[sku].append(node)
        else:
            stays.append((queues[sku].pop(0), node))
    stays += [(start, end) for queue in queues for start in queue]
    flow = SimpleMinCostFlow()
    for start, stop in stays:
        flow.add_arc_with_capacity_and_unit_cost(start, stop, 1, -(start > 0) - (stop < end))
    for start, stop in pairwise(range(end + 1)):
        flow.add_arc_with_capacity_and_unit_cost(start, stop, slots, 0)
    flow.set_node_supply(0, slots)
    flow.set_node_supply(end, -slots)
    assert flow.solve() == flow.OPTIMAL
    return -flow.optimal_cost()


@given(st.integers(0, 10**6), st.integers(1, 8), st.integers(1, 20), st.integers(1, 80))
def test_the_greedy_pass_gives_the_optimum_of_the_flow(seed, skus, slots, moves):
    log = random_log(np.random.default_rng(seed), [0] * skus, [slots], moves)
    (stays,) = stays_by_zone(log, np.zeros(skus, int)).values()
    for k in range(1, slots + 1):
        assert {most_trips(stays, k, guess)[0] for guess in range(k + 1)} == {flow_optimum(log, k)}


def test_the_values_of_k_that_are_not_solved_lose_a_little_and_add_nothing():
    log = random_log(np.random.default_rng(1), [0] * 12, [150], 1500)
    scenario = scenario_of(open_floor(150), log)
    trip_m = np.sort(scenario.instance(0).problem.trip_m)
    (stays,) = stays_by_zone(log, np.zeros(12, int)).values()
    served = np.diff([most_trips(stays, k)[0] for k in range(151)])
    assert 1 - 1e-4 <= slotbench.lower_bound(scenario) / (served @ trip_m) < 1


def test_a_training_seed_has_its_own_bound_unless_it_is_a_test():
    log = random_log(np.random.default_rng(2), [0] * 3, [8], 80)
    book = MovementBook(Catalogue(["a", "b", "c"]), log, 40)
    scenario = Scenario("log", Layout(2, 2), book, Recorded())
    bound = slotbench.lower_bound(scenario)
    assert slotbench.lower_bound(scenario, 1000, test=True) == bound
    assert slotbench.lower_bound(scenario, 1000) < bound


def test_other_stock_rules_have_no_bound():
    with pytest.raises(slotbench.InputError, match="No lower bound is known for tiny"):
        slotbench.lower_bound("tiny")
