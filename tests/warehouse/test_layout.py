import pickle

import numpy as np
import pytest
from hypothesis import given
from scipy.sparse.csgraph import shortest_path

from slotbench import InputError, Layout
from strategies import layouts


@given(layouts())
def test_slot_and_location_are_inverses(layout):
    assert len(layout.aisle) == layout.n_slots
    assert [layout.slot(*layout.location(s)) for s in range(layout.n_slots)] == [
        *range(layout.n_slots)
    ]


@given(layouts())
def test_distances_equal_shortest_paths_along_the_aisles(layout):
    crossings = [block * layout.block_depth_m for block in range(layout.blocks + 1)]
    ys = sorted({*layout.y.tolist(), *crossings})
    nodes = {(a * layout.aisle_pitch, y): None for a in range(layout.aisles) for y in ys}
    x, y = np.array(list(nodes)).T
    on_crossing = (y[:, None] == y) & np.isin(y, crossings)
    edges = np.where((x[:, None] == x) | on_crossing, abs(x[:, None] - x) + abs(y[:, None] - y), 0)
    walks, number = shortest_path(edges), list(nodes).index
    slots = [number(point) for point in zip(layout.x, layout.y, strict=True)]
    ids = np.arange(layout.n_slots)
    assert np.allclose(layout.distance(ids[:, None], ids), walks[np.ix_(slots, slots)])
    assert np.allclose(layout.exit_distance, walks[number(layout.exit_xy), slots])
    assert np.allclose(layout.entrance_distance, walks[number(layout.entrance_xy), slots])


def test_neighbours_are_within_the_radius():
    layout = Layout(aisles=2, positions=4)
    for at_racks, expected in ((False, [0, 2, 3, 4, 5]), (True, [0, 3, 5, 8, 10])):
        offsets, slots = layout.neighbours(2, at_racks)
        assert slots[offsets[1] : offsets[2]].tolist() == expected


def test_an_exit_at_the_entrance_moves_with_it():
    assert Layout(3, 2).replace(entrance=(2, "back")).exit == (2, "back")
    assert Layout(3, 2, exit=(3, "front")).replace(entrance=(2, "back")).exit == (3, "front")


def test_arrays_stay_frozen_through_pickling():
    layout = Layout(3, 2)
    assert layout.x[-1] == 6
    with pytest.raises(ValueError, match="WRITEABLE"):
        pickle.loads(pickle.dumps(layout)).x.flags.writeable = True


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"aisles": 0}, "aisles must be a whole number"),
        ({"positions": 2.5}, "positions must be a whole number"),
        ({"aisle_pitch": float("nan")}, "aisle_pitch must be a number"),
        ({"entrance": (9, "front")}, "entrance aisle must be .* from 1 to 3"),
        ({"exit": (1, "frnt")}, "Did you mean 'front'"),
        ({"aisles": 10**6, "positions": 10**6}, "beyond the limit"),
    ],
)
def test_a_bad_layout_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        Layout(**{"aisles": 3, "positions": 2, **keys})
