from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings

import slotbench
from floors import as_matrix, as_walkways, brute_force, fishbone, open_floor, walked
from slotbench import Floor, InputError, Layout, Tour, route
from slotbench._plugins.lookup import load_router
from slotbench._warehouse.network import nearest_on
from strategies import pick_lists

SITE = slotbench.load_scenario("site").layout


@settings(max_examples=40)
@given(pick_lists(most=12))
def test_shortest_equals_optimal_however_the_layout_is_written(case):
    layout, slots = case
    metres = route(layout, slots, "optimal").length
    assert route(layout, slots, "shortest").length == pytest.approx(metres)
    for floor in (as_walkways(layout), as_matrix(layout, keep=["location"])):
        same = [floor.slots_at(f"L{slot}")[0] for slot in slots]
        assert route(floor, same).length == pytest.approx(metres)


@pytest.mark.parametrize("floor", [SITE, fishbone(), open_floor(50)], ids=repr)
def test_tours_on_floors_against_brute_force(floor):
    rng = np.random.default_rng(0)
    for size in (1, 2, 3, 5, 7, 7):
        slots = rng.choice(floor.n_slots, size, replace=False).tolist()
        for name in ("shortest", "optimal", "insertion", "sequence"):
            tour = route(floor, slots, name)
            assert sorted(tour.slots) == sorted(slots)
            assert tour.length == pytest.approx(walked(floor, tour.slots))
            if name in ("shortest", "optimal"):
                assert tour.length == pytest.approx(brute_force(floor, slots))


@pytest.mark.parametrize("floor", [SITE, fishbone()], ids=repr)
def test_a_drawn_tour_keeps_to_the_walkways_and_is_as_long_as_it_says(floor):
    tour = route(floor.flat, range(3, floor.n_slots, 23))
    legs = np.array(list(pairwise(tour.path)))
    assert np.linalg.norm(legs[:, 0] - legs[:, 1], axis=1).sum() == pytest.approx(tour.length)
    assert nearest_on(floor.walkways, legs.mean(axis=1)[:, None])[1].min(axis=1).max() < 1e-6


def test_the_local_search_is_within_a_percent_of_the_optimum():
    layout, rng = Layout(15, 12, blocks=2, exit=(9, "back")), np.random.default_rng(1)
    tours = [rng.choice(layout.n_slots, n, replace=False) for n in (13, 20, 30, 30, 45, 80) * 5]
    over = [route(layout, t, "shortest").length / route(layout, t, "optimal").length for t in tours]
    assert min(over) > 1 - 1e-9
    assert np.mean(over) < 1.01


def test_optimal_on_a_floor_beyond_twelve_stops():
    layout = Layout(6, 8)
    slots = range(0, layout.n_slots, 7)
    found = route(as_walkways(layout), slots, "optimal").length
    assert found == pytest.approx(route(layout, slots, "optimal").length)


def test_sequence_follows_the_column_or_else_the_rows():
    columns, line = {"location": "abc", "x": [5, 1, 3], "y": [1, 1, 1]}, [[0, 0, 6, 0]]
    by_row, listed = (
        Floor(columns | more, line, [0, 0]) for more in ({}, {"sequence": [30, 10, 20]})
    )
    assert route(by_row, range(3), "sequence").length == 5 + 4 + 2 + 3
    assert route(listed, range(3), "sequence").length == 10


@pytest.mark.parametrize("name", ["s-shape", "return", "largest-gap", "combined", "heavy-first"])
def test_a_router_that_needs_aisles_suggests_others_on_a_floor(name):
    with pytest.raises(InputError, match=r"parallel aisles.*shortest, sequence, insertion or opt"):
        route(SITE, [0], name)


class ByCoordinates(slotbench.Router):
    def route(self, layout, slots, classes):
        return Tour(2 * float((layout.x + layout.y)[slots].sum()), tuple(slots))


class ByDistances(slotbench.Router):
    def route(self, layout, slots, classes):
        return Tour(walked(layout, slots), tuple(slots))


ROUTERS = (
    "s-shape traversal heavy-first return midpoint combined insertion optimal sequence shortest"
)


@pytest.mark.parametrize("router", [*ROUTERS.split(), ByCoordinates(), ByDistances()])
def test_each_visit_pays_for_its_level_once_under_every_router(router):
    flat, router = Layout(4, 5, levels=3), load_router(router)
    high = flat.replace(level_m=[1, 0, 5])
    slots = np.array(
        [flat.slot(*at) for at in [(1, 2, 1, 3), (1, 2, 2, 3), (3, 4, 1, 1), (4, 1, 2, 2)]]
    )
    offsets = np.array([0, 1, 1, 4])
    lengths = [router.lengths(each, slots, offsets, 0 * slots) for each in (high, flat)]
    assert lengths[0] - lengths[1] == pytest.approx([5, 0, 6])
    assert route(high, slots, router).length == pytest.approx(
        route(flat, slots, router).length + 11
    )
    assert router.put_away(high, slots, 3) == pytest.approx(router.put_away(flat, slots, 3) + 11)
