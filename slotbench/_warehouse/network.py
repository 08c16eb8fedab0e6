"""Walkways as a graph: its junctions, the distances between them, and where points lie on it."""

from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from slotbench._base.arrays import BoolArray, FloatArray, IntArray, frozen
from slotbench._base.errors import InputError

MAX_JUNCTIONS = 6000
JOIN_TOLERANCE_M = 0.02  # walkways this close are joined


class Projection(NamedTuple):
    """The points on the walkways that are nearest to some given points."""

    walkway: IntArray  # (points,)
    xy: FloatArray  # (points, 2)
    junctions: IntArray  # (2, points) the junctions on either side, the lower index first
    metres: FloatArray  # (2, points) the distances to those junctions


def nearest_on(lines: FloatArray, points: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the nearest point on a line segment `(x1, y1, x2, y2)`, and the distance to it.

    The leading dimensions of `lines` and `points` are broadcast against each other.
    """
    start, step = lines[..., :2], lines[..., 2:] - lines[..., :2]
    length = np.maximum(np.hypot(step[..., 0], step[..., 1]), 1e-12)[..., None]
    along = ((points - start) * (step / length)).sum(axis=-1, keepdims=True)
    nearest = start + np.clip(along, 0, length) * (step / length)
    off = points - nearest
    return nearest, np.hypot(off[..., 0], off[..., 1])


def crossings(line: FloatArray, others: FloatArray) -> tuple[BoolArray, FloatArray]:
    """Return a mask of the segments in `others` that cross `line`, and the crossing points."""
    (dx, dy), (ex, ey) = line[2:] - line[:2], (others[:, 2:] - others[:, :2]).T
    fx, fy = (others[:, :2] - line[:2]).T
    with np.errstate(divide="ignore", invalid="ignore"):
        along_line, along_other = np.array([fx * ey - fy * ex, fx * dy - fy * dx]) / (
            dx * ey - dy * ex
        )
    crosses = (along_line >= 0) & (along_line <= 1) & (along_other >= 0) & (along_other <= 1)
    return crosses, line[:2] + along_line[crosses, None] * (dx, dy)


class Network:
    """A graph of straight walkways, with a junction wherever they end, cross or touch."""

    def __init__(self, walkways: FloatArray) -> None:
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        self.walkways, ends, cuts = walkways, walkways.reshape(-1, 2), []
        _check_size(len(walkways) // 2)
        for line in walkways:
            touching = ends[nearest_on(line, ends)[1] <= JOIN_TOLERANCE_M]
            points = np.unique(np.vstack((touching, crossings(line, walkways)[1])).round(9), axis=0)
            cuts.append(points[np.argsort(points @ (line[2:] - line[:2]), kind="stable")])
        self.xy, merged = _merge_close_points(np.vstack(cuts))  # (junctions, 2)
        _check_size(len(self.xy))
        chains = np.split(merged, np.cumsum([len(points) for points in cuts])[:-1])
        # The junctions of each walkway, in order along it.
        self._junctions_along = [chain[np.append(True, np.diff(chain) != 0)] for chain in chains]
        pairs = {
            (min(pair), max(pair))
            for chain in self._junctions_along
            for pair in pairwise(chain.tolist())
        }
        first, second = np.array(sorted(pairs), np.int32).reshape(-1, 2).T
        lengths = np.hypot(*(self.xy[first] - self.xy[second]).T)
        self._graph = coo_array((lengths, (first, second)), (len(self.xy),) * 2).tocsr()
        self.degree = np.bincount(np.append(first, second), minlength=len(self.xy))
        components = connected_components(self._graph, directed=False)[1]
        # The connected component of each walkway, numbered from 0.
        self.component = components[[chain[0] for chain in self._junctions_along]]

    @cached_property
    def distances(self) -> FloatArray:  # (junctions, junctions)
        """The metres of the shortest walk between each pair of junctions."""
        from scipy.sparse.csgraph import dijkstra

        return frozen(dijkstra(self._graph, directed=False))

    def shortest_path(self, start: int, end: int) -> FloatArray:
        """Return the coordinates of the junctions on a shortest walk from `start` to `end`."""
        from scipy.sparse.csgraph import dijkstra

        predecessor = dijkstra(self._graph, directed=False, indices=end, return_predecessors=True)[
            1
        ]
        path = [start]
        while path[-1] != end:
            path.append(predecessor[path[-1]])
        return self.xy[path]

    def project(self, points: FloatArray) -> Projection:
        """Project each point onto its nearest walkway."""
        walkway = self._nearest_walkway(points)
        xy = nearest_on(self.walkways[walkway], points)[0].round(9)
        junctions = np.empty((2, len(points)), np.int64)
        for number in np.unique(walkway):
            on_walkway = walkway == number
            chain = self._junctions_along[number]
            line = self.walkways[number]
            heading = line[2:] - line[:2]
            after = np.searchsorted(self.xy[chain[1:-1]] @ heading, xy[on_walkway] @ heading) + 1
            junctions[:, on_walkway] = np.sort(
                [chain[after - 1], chain[np.minimum(after, len(chain) - 1)]], 0
            )
        return Projection(walkway, xy, junctions, np.linalg.norm(self.xy[junctions] - xy, axis=2))

    def _nearest_walkway(self, points: FloatArray) -> IntArray:
        """Return the index of each point's nearest walkway.

        A tie goes to the walkway that is clearly nearest to more points, so that an aisle is
        preferred to a cross aisle.
        """
        least, second = np.full((2, len(points)), np.inf)
        nearest = np.zeros(len(points), np.int64)
        for number, line in enumerate(self.walkways):
            gap_m = nearest_on(line, points)[1]
            nearest[gap_m < least] = number
            least, second = np.minimum(least, gap_m), np.minimum(second, np.maximum(least, gap_m))
        tied = second - least < 1e-6
        votes = np.bincount(nearest[~tied], minlength=len(self.walkways))
        undecided = np.flatnonzero(tied)
        for number in np.argsort(-votes, kind="stable"):
            near = nearest_on(self.walkways[number], points[undecided])[1] < least[undecided] + 1e-6
            nearest[undecided[near]], undecided = number, undecided[~near]
        return nearest


def _merge_close_points(points: FloatArray) -> tuple[FloatArray, IntArray]:
    """Merge points within the join tolerance. Return those left, and each input's index in them."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    distinct, inverse = np.unique(points, axis=0, return_inverse=True)
    pairs = KDTree(distinct).query_pairs(JOIN_TOLERANCE_M, output_type="ndarray").T
    close = coo_array((np.ones(pairs.shape[1]), tuple(pairs)), (len(distinct),) * 2)
    groups = connected_components(close, directed=False)[1]
    return distinct[np.unique(groups, return_index=True)[1]], groups[inverse.ravel()].astype(
        np.int64
    )


def _check_size(junctions: int) -> None:
    if junctions > MAX_JUNCTIONS:
        raise InputError(
            f"The walkways have more than {MAX_JUNCTIONS:,} ends and junctions, which is the limit. "
            "Give each straight run as one walkway, or study one picking area at a time."
        )
