import csv
import re
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import plain
from slotbench import InputError, Layout, route
from slotbench._plugins.lookup import load_router
from slotbench._routing.tsp_cp_sat import shortest_order
from strategies import pick_lists

ROUTERS = [
    "s-shape",
    "traversal",
    "heavy-first",
    "return",
    "midpoint",
    "largest-gap",
    "combined",
    "insertion",
    "optimal",
]


def defined_on(layout):
    for name in ROUTERS:
        try:
            load_router(name).check(layout)
        except InputError:
            continue
        yield name


@settings(max_examples=300)
@given(pick_lists(most=12, most_blocks=1))
def test_one_block_heuristics_equal_their_formulas(case):
    layout, slots = case
    classes = [slot % 3 for slot in slots]
    expected = {
        "s-shape": plain.s_shape(layout, slots),
        "traversal": plain.s_shape(layout, slots, to_the_end=True),
        "heavy-first": plain.s_shape(layout, slots, classes),
        "return": plain.returning(layout, slots),
        "combined": plain.combined(layout, slots),
    }
    if layout.exit == layout.entrance:
        expected["midpoint"] = plain.ring(layout, slots, by_gap=False)
        expected["largest-gap"] = plain.ring(layout, slots, by_gap=True)
    found = {name: route(layout, slots, name, classes=classes).length for name in expected}
    assert found == pytest.approx(expected)


def test_s_shape_takes_the_farthest_block_first():
    layout = Layout(aisles=3, positions=4, blocks=2)  # blocks 5 m deep, aisles 3 m apart
    slots = [layout.slot(*at) for at in [(1, 2), (2, 6), (3, 7), (2, 3)]]
    tour = route(layout, slots, "s-shape")
    assert tour.slots == tuple(slots)
    # Up aisle 1 to the middle, over, up aisle 2, over, down aisle 3, back, down aisle 2, home.
    assert tour.length == 5 + 3 + 5 + 3 + 5 + 3 + 5 + 3


@given(pick_lists())
def test_insertion_equals_the_plain_version(case):
    assert route(*case, "insertion").length == pytest.approx(plain.insertion(*case))


@given(pick_lists(most=14), st.integers(1, 6))
def test_put_away_bidding_equals_the_plain_version(case, capacity):
    layout, slots = case
    for router, listed in (("insertion", sorted(slots)), ("insertion[listing=arrival]", slots)):
        metres = load_router(router).put_away(layout, np.array(slots), capacity)
        assert metres == pytest.approx(plain.bidding(layout, listed, capacity))


def test_other_routers_fill_trucks_aisle_by_aisle():
    layout = Layout(aisles=3, positions=4)
    slots = np.array([layout.slot(*at) for at in [(3, 1), (1, 4), (1, 2)]])
    assert load_router("return").put_away(layout, slots, 2) == 2 * 4 + 2 * (6 + 1)
    assert load_router("return").put_away(layout, slots, 1) == 2 * 4 + 2 * 2 + 2 * (6 + 1)


@settings(max_examples=200)
@given(pick_lists(most=6, most_blocks=4))
def test_optimal_equals_brute_force(case):
    assert route(*case, "optimal").length == pytest.approx(plain.shortest(*case))


@settings(max_examples=15)
@given(pick_lists(most=14))
def test_the_dynamic_programme_equals_cp_sat(case):
    layout, slots = case
    by_solver = plain.length(layout, shortest_order(layout, np.array(slots)))
    assert route(layout, slots, "optimal").length == pytest.approx(by_solver)


@settings(max_examples=300)
@given(pick_lists(most=14))
def test_tours_are_walkable_and_none_beats_optimal(case):
    layout, slots = case
    crossings = [block * layout.block_depth_m for block in range(layout.blocks + 1)]
    classes = np.array(slots) % 3
    best = route(layout, slots, "optimal").length
    names = list(defined_on(layout))
    assert set(ROUTERS) - set(names) <= {"midpoint", "largest-gap", "combined"}
    for name in names:
        tour = route(layout, slots, name, classes=classes)
        assert sorted(tour.slots) == sorted(slots)
        assert (tour.path[0], tour.path[-1]) == (layout.entrance_xy, layout.exit_xy)
        for (ax, ay), (bx, by) in pairwise(tour.path):
            assert ax == bx or (ay == by and ay in crossings), f"{name} crosses a rack"
        corners = list(tour.path)
        for slot in tour.slots:
            corners = corners[corners.index((layout.x[slot], layout.y[slot])) :]
        assert np.abs(np.diff(tour.path, axis=0)).sum() == pytest.approx(tour.length)
        assert tour.length >= best - 1e-9
        twice, offsets = np.array(slots * 2), np.array([0, 1, 1, 2]) * len(slots)
        batch = load_router(name).lengths(layout, twice, offsets, np.tile(classes, 2))
        assert batch == pytest.approx([tour.length, 0, tour.length])


@given(pick_lists(most=14))
def test_heavy_first_picks_in_class_order(case):
    layout, slots = case
    tour = route(layout, slots, "heavy-first", classes=[slot % 3 for slot in slots])
    assert [slot % 3 for slot in tour.slots] == sorted(slot % 3 for slot in slots)


@pytest.mark.parametrize("blocks", [1, 2])
def test_optimal_matches_the_published_optima(public_data, blocks):
    folder = public_data / "routing"
    table = folder / ("results_SPRP.csv" if blocks == 1 else "results_SPRP_two_block.csv")
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert len(rows) == 2400
    for row in rows:
        name = row.get("filename") or (
            "unit_F1_m{num aisles}_C{num cells}_a{num articles}_{random seed}.txt".format_map(row)
        )
        text = (folder / "instances" / name).read_text("latin-1")
        head = dict(re.findall(r"(\w+) : (\S+)", text))
        door = int(head["DEPOT_AISLE"]) + 1, "front" if head["DEPOT_LOCATION"] == "top" else "back"
        cells = int(head["NUM_CELLS"]) // blocks
        layout = Layout(int(head["NUM_AISLES"]), cells, blocks, entrance=door)
        picks = re.findall(r"AISLE (\d+) CELL (\d+)", text)
        slots = [layout.slot(int(aisle) + 1, int(cell) + 1) for aisle, cell in picks]
        published = float(row.get("objective") or row["DP cost"])
        assert route(layout, slots, "optimal").length == published, name


@pytest.mark.parametrize("name", ROUTERS)
def test_an_empty_tour_has_no_length_and_a_repeated_slot_is_visited_once(name):
    layout = Layout(aisles=3, positions=4, exit=(3, "front"))
    assert route(layout, [], name).length == 0
    assert route(layout, [9, 9], name) == route(layout, [9], name)


@pytest.mark.parametrize(
    ("layout", "slots", "router", "message"),
    [
        (Layout(3, 4, blocks=2), [0], "midpoint", "defined for one block"),
        (Layout(3, 4, exit=(1, "back")), [0], "largest-gap", "same cross aisle"),
        (Layout(3, 4), [24], "s-shape", "from 0 to 23"),
        (Layout(3, 4), [-1], "s-shape", "from 0 to 23"),
        (Layout(3, 4), [0], "optimum", "Did you mean 'optimal'"),
    ],
)
def test_what_cannot_be_routed_gets_a_clear_error(layout, slots, router, message):
    with pytest.raises(InputError, match=message):
        route(layout, slots, router)
