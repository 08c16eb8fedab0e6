"""The geometry of a floor's locations, computed from walkways or from a table of distances."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray, frozen
from slotbench._base.errors import InputError, check_number
from slotbench._warehouse.any_layout import MAX_WALK_M, Point
from slotbench._warehouse.distance import DistanceData, walk_pairs
from slotbench._warehouse.locations import Distances, Locations, RowError
from slotbench._warehouse.network import JOIN_TOLERANCE_M, Network, nearest_on

_MIN_REACH_M, _DOOR_REACH_M = 4.0, 25.0


@dataclass(frozen=True, eq=False)
class FloorGeometry:
    """Where a floor's locations are, and how far apart.

    The points are the rows of the location table, followed by the entrance and the exit.
    """

    distance_data: DistanceData
    xy: FloatArray  # (points, 2) where the picker stands
    rack_xy: FloatArray  # (locations, 2) where the goods are stored
    heading: FloatArray  # (locations, 2) the unit vector along its walkway
    group: IntArray  # (locations,) its walkway or cluster: its aisle if the table names none
    junctions: IntArray  # (2, points) the junctions on either side of each point
    metres: FloatArray  # (2, points) the distances to those junctions
    network: Network | None  # None for a table of distances

    def distances_from(self, start: int, others: IntArray) -> FloatArray:
        """Return the metres from the point `start` to each of the points `others`."""
        return walk_pairs(self.distance_data, np.full(len(others), start), others)


def geometry_from_walkways(
    locations: Locations, walkways: FloatArray, doors: tuple[Point, Point], reach_m: float | None
) -> FloorGeometry:
    """Attach each location to its nearest walkway, and check that all can be reached.

    A door that is not on a walkway is joined to the nearest one by a new, straight walkway.
    """
    racks = np.column_stack((locations.x, locations.y))
    for name, door in zip(("entrance", "exit"), doors, strict=True):
        points, gap_m = nearest_on(walkways, np.array(door))
        if gap_m.min() > max(_DOOR_REACH_M, reach_m or 0):
            raise InputError(
                f"The {name} is {gap_m.min():,.0f} m from any walkway. Move it, or add a walkway to it."
            )
        if gap_m.min() > JOIN_TOLERANCE_M:
            walkways = np.vstack((walkways, [*door, *points[gap_m.argmin()]]))
    network = Network(walkways)
    projection = network.project(np.vstack((racks, doors)))
    unreachable = network.component != network.component[projection.walkway[-2]]
    if unreachable.any():
        rows = np.flatnonzero(unreachable[projection.walkway[:-2]]).tolist()
        number = projection.walkway[rows[0]] if rows else unreachable.argmax()
        message = (
            f"The floor is in {network.component.max() + 1} pieces: no walk leads from the entrance to "
            f"walkway {number + 1}{f', by {locations.location[rows[0]]!r}' if rows else ''}. Make it "
            "cross or touch another."
        )
        raise RowError(message, rows[0]) if rows else InputError(message)
    _check_reach(locations, np.hypot(*(racks - projection.xy[:-2]).T), reach_m)
    if network.distances.max() > MAX_WALK_M:
        raise InputError("The floor is over 100 km across. Give it in metres, or set unit_m.")
    steps = (walkways[:, 2:] - walkways[:, :2])[projection.walkway[:-2]]
    return FloorGeometry(
        DistanceData.for_floor(projection.junctions, projection.metres, network.distances),
        projection.xy,
        racks,
        steps / np.hypot(*steps.T)[:, None],
        projection.walkway[:-2],
        projection.junctions,
        projection.metres,
        network,
    )


def _check_reach(locations: Locations, gap_m: FloatArray, reach_m: float | None) -> None:
    """Refuse locations that are farther than `reach_m` from the nearest walkway."""
    if reach_m is None:  # scale with the median gap, so that wide aisles are accepted
        size = math.hypot(np.ptp(locations.x), np.ptp(locations.y))
        reach_m = max(_MIN_REACH_M, min(3 * float(np.median(gap_m)), size / 10))
    too_far = np.flatnonzero(gap_m > reach_m + 1e-9).tolist()
    for row in too_far:
        more = f", nor {len(too_far) - 1:,} more" if len(too_far) > 1 else ""
        raise RowError(
            f"No walkway reaches {locations.location[row]!r}{more}: the nearest is {gap_m[row]:,.1f} m "
            "away. Add a walkway, correct its x and y, or set reach_m to allow as much.",
            row,
        )


def geometry_from_distances(
    locations: Locations, distances: Distances, doors: tuple[str, str]
) -> FloorGeometry:
    """Build the geometry from a table of distances, in which each place is its own junction."""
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
    between_places = distances.metres[np.ix_(places, places)]
    if locations.x is None:
        xy = _embed_in_plane(between_places)
    else:  # a door is drawn at the location nearest to it
        xy = np.column_stack((locations.x, locations.y))
        xy = np.vstack((xy, xy[between_places[-2:, :-2].argmin(axis=1)]))
    slots = len(places) - 2 if locations.slots is None else locations.slots.sum()
    group = clusters(between_places[:-2, :-2], [math.ceil(math.sqrt(slots / 4))])[0]
    junctions, metres = np.array([places, places]), np.zeros((2, len(places)))
    distance_data = DistanceData.for_floor(junctions, metres, distances.metres)
    heading = np.broadcast_to([0.0, 1.0], (len(group), 2))
    return FloorGeometry(distance_data, xy, xy[:-2], heading, group, junctions, metres, None)


def clusters(metres: FloatArray, counts: list[int]) -> list[IntArray]:
    """Cluster places by the matrix of their distances, with the method of Ward (1963).

    For each of `counts`, the result has an array of cluster numbers from 0, with at most that many
    clusters.
    """
    from scipy.cluster.hierarchy import fcluster, linkage
    from scipy.spatial.distance import squareform

    if len(metres) < 2:
        return [np.zeros(len(metres), np.int64) for _ in counts]
    tree = linkage(squareform(metres, checks=False), "ward")
    return [fcluster(tree, count, "maxclust").astype(np.int64) - 1 for count in counts]


def _embed_in_plane(metres: FloatArray) -> FloatArray:
    """Return coordinates that roughly preserve the distances, by landmark MDS (de Silva 2004)."""
    landmarks = [len(metres) - 1]
    while len(landmarks) < min(40, len(metres)):
        landmarks.append(int(metres[landmarks].min(axis=0).argmax()))
    squares = metres[landmarks] ** 2
    centred = squares - squares[:, landmarks].mean(axis=1, keepdims=True)
    centred -= centred.mean(axis=0)
    values, vectors = np.linalg.eigh(-centred[:, landmarks] / 2)
    xy = -centred.T @ (vectors[:, [-1, -2]] / np.sqrt(np.maximum(values[[-1, -2]], 1e-6))) / 2
    xy *= np.where(xy[-2] > xy.mean(axis=0), -1, 1)  # the entrance toward the lower left
    return (xy - xy.min(axis=0)).round(3)


def checked_walkways(given: Any, locations: Locations) -> FloatArray:
    """Validate the walkways, and return them as a read-only array of shape (walkways, 4)."""
    if locations.x is None:
        raise InputError("With walkways, the locations need x and y.")
    lines = list(given) if isinstance(given, Sequence | np.ndarray) else []
    for number, line in enumerate(lines or [given], 1):
        if not lines or not isinstance(line, Sequence | np.ndarray) or len(line) != 4:
            raise InputError(f"Walkway {number} must be four numbers, [x1, y1, x2, y2].")
        x1, y1, x2, y2 = (check_number(f"Each number of walkway {number}", n, -1e9) for n in line)
        if np.hypot(x2 - x1, y2 - y1) <= JOIN_TOLERANCE_M:
            raise InputError(f"Walkway {number} has no length. Correct its ends, or remove it.")
    return frozen(lines, np.float64)
