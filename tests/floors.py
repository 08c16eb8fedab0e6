"""Floors shared by the tests, and slow reference calculations on them."""

from itertools import pairwise, permutations

import numpy as np

from slotbench import Floor


def columns_of(layout):
    """Return a regular layout's slots as a location table, 0.1 m to either side of the aisle."""
    return {
        "location": [f"L{slot}" for slot in range(layout.n_slots)],
        "x": layout.x + 0.1 * (2 * layout.side - 3),
        "y": layout.y,
        "aisle": layout.aisle,
        "level": layout.level,
    }


def as_walkways(layout):
    """Rebuild a regular layout as a floor with walkways."""
    lines = [(x, 0, x, layout.depth_m) for x in np.unique(layout.x)]
    lines += [
        (0, y, layout.width_m, y) for y in np.arange(layout.blocks + 1) * layout.block_depth_m
    ]
    doors = layout.entrance_xy, layout.exit_xy
    return Floor(columns_of(layout), lines, *doors, level_m=layout.level_m)


def as_matrix(layout, keep=("location", "aisle", "level")):
    """Rebuild a regular layout as a floor with a table of distances and the columns `keep`."""
    flat, n, columns = layout.flat, layout.n_slots, columns_of(layout)
    metres = np.zeros((n + 2, n + 2))
    metres[:n, :n] = flat.distance(np.arange(n)[:, None], np.arange(n))
    metres[n:, :n] = flat.entrance_distance, flat.exit_distance
    metres[n, n + 1] = np.abs(np.subtract(flat.entrance_xy, flat.exit_xy)).sum()
    table = [*columns["location"], "in", "out"], np.maximum(metres, metres.T)
    kept = {name: columns[name] for name in keep}
    return Floor(kept, None, "in", "out", table, layout.level_m)


def open_floor(count, seed=0, **more):
    """Pallets scattered over a yard, with straight walks between them."""
    points = np.random.default_rng(seed).random((count + 1, 2)) * (60, 40)
    points[-1] = 0
    names = [*(f"P{i}" for i in range(count)), "dock"]
    metres = np.linalg.norm(points[:, None] - points, axis=2)
    return Floor({"location": names[:-1], **more}, distances=(names, metres), entrance="dock")


def fishbone():
    """Aisles that run both ways off two diagonals, which meet at the door."""
    lines, spots = [(0, 0, 24, 24), (0, 0, -24, 24), (-24, 24, 24, 24)], []
    for at in range(-20, 21, 4):
        lines.append((at, abs(at), at, 24))
        spots += [(at + side, y) for y in np.arange(abs(at) + 3, 23, 1.5) for side in (-0.8, 0.8)]
    for at, way in ((at, way) for at in range(4, 21, 4) for way in (-1, 1)):
        lines.append((way * at, at, way * 24, at))
        spots += [(way * x, at + side) for x in np.arange(at + 3, 24, 1.5) for side in (-0.8, 0.8)]
    x, y = np.transpose(spots)
    return Floor({"location": range(len(x)), "x": x, "y": y}, lines, (0, 0))


def walked(layout, order):
    """Return the metres of the tour that visits the slots in this order."""
    between = sum(layout.distance(a, b) for a, b in pairwise(order))
    return layout.entrance_distance[order[0]] + between + layout.exit_distance[order[-1]]


def brute_force(layout, slots):
    orders = np.array(list(permutations(slots)))
    between = layout.distance(orders[:, :-1], orders[:, 1:]).sum(axis=1)
    ends = layout.entrance_distance[orders[:, 0]] + layout.exit_distance[orders[:, -1]]
    return (between + ends).min()
