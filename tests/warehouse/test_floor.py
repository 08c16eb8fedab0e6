import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings

import slotbench
from floors import as_matrix, as_walkways, fishbone, open_floor
from slotbench import Floor, InputError, Layout
from slotbench._files.writing.layout import layout_as_data, layout_from_data
from slotbench._warehouse.distance import walk_to_each
from strategies import layouts

SITE = slotbench.load_scenario("site").layout
KINDS = {
    "regular": Layout(4, 3, 2, 2, level_m=[0, 3], zones={"cold": {"aisles": [2]}}, slots=2),
    "site": SITE,
    "fishbone": fishbone(),
    "open": open_floor(40),
}
L_SHAPE = {"location": ["a", "b", "c"], "x": [1, 4, 9], "y": [3, 1, -1]}


def all_pairs(layout):
    return layout.distance(np.arange(layout.n_slots)[:, None], np.arange(layout.n_slots))


@settings(max_examples=40)
@given(layouts())
def test_a_regular_layout_rebuilt_as_a_floor_has_the_same_distances(layout):
    layout = layout.replace(level_m=[0.5, 3])
    names = tuple(f"L{slot}" for slot in range(layout.n_slots))
    walkways, matrix = as_walkways(layout), as_matrix(layout)
    assert walkways.names == names
    assert sorted(matrix.names) == sorted(names)  # a matrix has no sides, so its order may differ
    for floor in (walkways, matrix):
        same = [floor.slots_at(name)[0] for name in names]
        assert all_pairs(floor)[np.ix_(same, same)] == pytest.approx(all_pairs(layout))
        for name in ("entrance_distance", "exit_distance", "aisle", "position", "level"):
            assert getattr(floor, name)[same] == pytest.approx(getattr(layout, name))


def test_depth_and_inside_shares_on_a_floor_match_the_regular_layout():
    layout = Layout(4, 5, blocks=2, entrance=(2, "back"))
    floor = as_walkways(layout)
    assert floor.depth_share == pytest.approx(1 - layout.y / 12)
    assert floor.inside_share == pytest.approx(layout.inside_share)
    assert (floor.side == layout.side).all()


def test_an_l_shaped_floor_has_the_distances_worked_out_by_hand():
    floor = Floor(L_SHAPE, [[0, 0, 10, 0], [0, -2, 0, 6]], entrance=[6, -2], exit=[0, 6])
    a, b, c = (floor.slots_at(name)[0] for name in "abc")
    assert floor.distance([a, a, b], [b, c, c]).tolist() == [3 + 4, 3 + 9, 5]
    assert floor.entrance_distance[[a, b, c]].tolist() == [2 + 6 + 3, 2 + 2, 2 + 3]
    assert floor.exit_distance[[a, b, c]].tolist() == [3, 6 + 4, 6 + 9]
    assert floor.aisle[[a, b, c]].tolist() == [2, 1, 1]


def test_walkways_that_overlap_or_cross_diagonally_are_joined():
    lines = [[0, 0, 6, 0], [4, 0, 12, 0], [6, -4, 12, 4]]
    floor = Floor({"location": ["a"], "x": [12], "y": [4]}, lines, [0, 0])
    assert floor.entrance_distance[0] == pytest.approx(9 + 5)


@pytest.mark.parametrize("layout", KINDS.values(), ids=KINDS)
def test_every_kind_of_layout_satisfies_the_common_interface(layout):
    assert (
        np.repeat(np.arange(layout.aisles), np.diff(layout.aisle_offsets)) + 1 == layout.aisle
    ).all()
    assert (np.diff(layout.position)[np.diff(layout.aisle) == 0] >= 0).all()
    for share in (layout.depth_share, layout.inside_share, layout.path_share):
        assert 0 <= share.min() < share.max() <= 1
        assert not share.flags.writeable
    assert sorted(layout.pick_path) == list(range(layout.n_slots))
    assert layout.location(layout.slot(*layout.location(17))) == layout.location(17)
    data, walks = layout.distance_data.normalised(10), np.zeros(layout.n_slots, np.float32)
    walk_to_each(data, 7, data.points, layout.n_slots, walks)
    assert 10 * walks == pytest.approx(all_pairs(layout)[7], abs=1e-3)
    stored = json.loads(json.dumps(layout_as_data(layout)))
    for copy in (pickle.loads(pickle.dumps(layout)), layout_from_data(stored)):
        assert (copy, hash(copy), copy.zone_names) == (layout, hash(layout), layout.zone_names)


def test_an_open_floor_gets_compact_aisles_and_true_neighbours():
    floor = open_floor(120)
    metres, together = all_pairs(floor), floor.aisle[:, None] == floor.aisle
    assert metres[together].mean() < metres[~together].mean() / 2
    offsets, near = floor.neighbours(6)
    assert sorted([5, *near[offsets[5] : offsets[6]]]) == np.flatnonzero(metres[5] <= 6).tolist()
    drawn = np.hypot(floor.x[:, None] - floor.x, floor.y[:, None] - floor.y)
    assert drawn == pytest.approx(metres, abs=0.01)


def test_a_location_holds_as_many_skus_as_it_has_slots():
    floor = Floor(L_SHAPE | {"slots": [2, 0, 3]}, [[0, 0, 10, 0], [0, 0, 0, 6]], [0, 0])
    assert floor.names == ("c", "c", "c", "a", "a")
    assert floor.distance(0, 2) == 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"walkways": [[0, 0, 0, 6]]}, "No walkway reaches 'c': the nearest is 9.1 m"),
        ({"walkways": [[0, 0, 0, 6], [2, 0, 9, 0]]}, "in 2 pieces.*walkway 2, by 'b'"),
        ({"walkways": [[0, 0, 1]]}, "Walkway 1 must be four numbers"),
        ({"walkways": [[0, 0, 9, 0], [1, 1, 1, 1]]}, "Walkway 2 has no length"),
        ({"entrance": [0, 900]}, "The entrance is 894 m from any walkway"),
        ({"entrance": "dock"}, "entrance must be a point"),
        ({"locations": L_SHAPE | {"location": "aba"}}, "'a' is listed twice"),
        ({"locations": L_SHAPE | {"x": [1, None, 2]}}, "'b' has no x"),
        ({"locations": L_SHAPE | {"level": [1, 2, 3]}, "level_m": [0, 1]}, "there are 3 levels"),
    ],
)
def test_a_bad_floor_is_explained(changes, message):
    sound = {"locations": L_SHAPE, "walkways": [[0, 0, 10, 0], [0, 0, 0, 6]], "entrance": [0, 0]}
    with pytest.raises(InputError, match=message):
        Floor(**sound | changes)
