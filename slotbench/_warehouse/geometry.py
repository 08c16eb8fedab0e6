"""A floor's geometry, location by location: from walkways, or from a table of distances."""

import math
from dataclasses import dataclass

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray
from slotbench._base.errors import InputError
from slotbench._warehouse.any_layout import LONGEST_WALK_M, Point
from slotbench._warehouse.locations import Distances, Locations, RowError
from slotbench._warehouse.network import TOUCH_M, Network, nearest_on
from slotbench._warehouse.ways import Ways, walk_pairs

_REACH_M, _DOOR_REACH_M = 4.0, 25.0


@dataclass(frozen=True, eq=False)
class Ground:
    """The last two of the spots are the entrance and the exit."""

    ways: Ways
    xy: FloatArray  # (spots, 2) where the picker stands
    racks: FloatArray  # (locations, 2)
    heading: FloatArray  # (locations, 2) of its walkway
    group: IntArray  # (locations,) what serves as its aisle, where none is given
    junctions: IntArray  # (2, spots)
    metres: FloatArray  # (2, spots) to them
    network: Network | None

    def walks(self, start: int, others: IntArray) -> FloatArray:
        return walk_pairs(self.ways, np.full(len(others), start), others)


def on_walkways(
    locations: Locations, walkways: FloatArray, doors: tuple[Point, Point], reach_m: float | None
) -> Ground:
    """A door off the walkways gets one of its own, straight to the nearest."""
    racks = np.column_stack((locations.x, locations.y))
    for name, door in zip(("entrance", "exit"), doors, strict=True):
        points, off = nearest_on(walkways, np.array(door))
        if off.min() > max(_DOOR_REACH_M, reach_m or 0):
            raise InputError(
                f"The {name} is {off.min():,.0f} m from any walkway. Move it, or add a walkway to it."
            )
        if off.min() > TOUCH_M:
            walkways = np.vstack((walkways, [*door, *points[off.argmin()]]))
    network = Network(walkways)
    footing = network.footing(np.vstack((racks, doors)))
    cut_off = network.piece != network.piece[footing.walkway[-2]]
    if cut_off.any():
        rows = np.flatnonzero(cut_off[footing.walkway[:-2]]).tolist()
        number = footing.walkway[rows[0]] if rows else cut_off.argmax()
        message = (
            f"The floor is in {network.piece.max() + 1} pieces: no walk leads from the entrance to "
            f"walkway {number + 1}{f', by {locations.location[rows[0]]!r}' if rows else ''}. Make it "
            "cross or touch another."
        )
        raise RowError(message, rows[0]) if rows else InputError(message)
    _check_reach(locations, np.hypot(*(racks - footing.xy[:-2]).T), reach_m)
    if network.table.max() > LONGEST_WALK_M:
        raise InputError("The floor is over 100 km across. Give it in metres, or set unit_m.")
    steps = (walkways[:, 2:] - walkways[:, :2])[footing.walkway[:-2]]
    return Ground(
        Ways.on_floor(footing.junctions, footing.metres, network.table),
        footing.xy,
        racks,
        steps / np.hypot(*steps.T)[:, None],
        footing.walkway[:-2],
        footing.junctions,
        footing.metres,
        network,
    )


def _check_reach(locations: Locations, off: FloatArray, reach_m: float | None) -> None:
    if reach_m is None:  # wide aisles are told from missing ones by what is usual here
        size = math.hypot(np.ptp(locations.x), np.ptp(locations.y))
        reach_m = max(_REACH_M, min(3 * float(np.median(off)), size / 10))
    beyond = np.flatnonzero(off > reach_m + 1e-9).tolist()
    for row in beyond:
        more = f", nor {len(beyond) - 1:,} more" if len(beyond) > 1 else ""
        raise RowError(
            f"No walkway reaches {locations.location[row]!r}{more}: the nearest is {off[row]:,.1f} m "
            "away. Add a walkway, correct its x and y, or set reach_m to allow as much.",
            row,
        )


def on_table(locations: Locations, distances: Distances, doors: tuple[str, str]) -> Ground:
    index = {name: i for i, name in enumerate(distances.names)}
    for name, door in zip(("entrance", "exit"), doors, strict=True):
        if door not in index:
            raise InputError(
                f"The {name} must name a row of the distances, such as {distances.names[0]!r}, and "
                f"{door!r} is none."
            )
    for row, name in enumerate(locations.location):
        if name not in index:
            raise RowError(f"The distances lack {name!r}. Add it there, or remove the row.", row)
    places = np.array([index[name] for name in (*locations.location, *doors)])
    among = distances.metres[np.ix_(places, places)]
    if locations.x is None:
        xy = _mapped(among)
    else:  # a door is drawn at the location nearest to it
        xy = np.column_stack((locations.x, locations.y))
        xy = np.vstack((xy, xy[among[-2:, :-2].argmin(axis=1)]))
    slots = len(places) - 2 if locations.slots is None else locations.slots.sum()
    group = clusters(among[:-2, :-2], [math.ceil(math.sqrt(slots / 4))])[0]
    junctions, metres = np.array([places, places]), np.zeros((2, len(places)))
    ways = Ways.on_floor(junctions, metres, distances.metres)
    heading = np.broadcast_to([0.0, 1.0], (len(group), 2))
    return Ground(ways, xy, xy[:-2], heading, group, junctions, metres, None)


def clusters(metres: FloatArray, counts: list[int]) -> list[IntArray]:
    """For each count, up to so many compact groups of places, numbered from 0 (Ward 1963)."""
    from scipy.cluster.hierarchy import fcluster, linkage
    from scipy.spatial.distance import squareform

    if len(metres) < 2:
        return [np.zeros(len(metres), np.int64) for _ in counts]
    tree = linkage(squareform(metres, checks=False), "ward")
    return [fcluster(tree, count, "maxclust").astype(np.int64) - 1 for count in counts]


def _mapped(metres: FloatArray) -> FloatArray:
    """Points about as far apart as the places are, by scaling on landmarks (de Silva 2004)."""
    marks = [len(metres) - 1]
    while len(marks) < min(40, len(metres)):
        marks.append(int(metres[marks].min(axis=0).argmax()))
    squares = metres[marks] ** 2
    centred = squares - squares[:, marks].mean(axis=1, keepdims=True)
    centred -= centred.mean(axis=0)
    values, vectors = np.linalg.eigh(-centred[:, marks] / 2)
    xy = -centred.T @ (vectors[:, [-1, -2]] / np.sqrt(np.maximum(values[[-1, -2]], 1e-6))) / 2
    xy *= np.where(xy[-2] > xy.mean(axis=0), -1, 1)  # the entrance toward the lower left
    return (xy - xy.min(axis=0)).round(3)
