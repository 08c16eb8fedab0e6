"""Walkways as a graph: their junctions, the metres between those, and where points lie on them."""

from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from slotbench._base.arrays import BoolArray, FloatArray, IntArray, frozen
from slotbench._base.errors import InputError

MOST_JUNCTIONS = 6000
TOUCH_M = 0.02  # walkways this close are joined


class Footing(NamedTuple):
    """Where on the walkways some points are reached from."""

    walkway: IntArray  # (points,)
    xy: FloatArray  # (points, 2)
    junctions: IntArray  # (2, points) those on either side, the lower first
    metres: FloatArray  # (2, points) to them


def nearest_on(lines: FloatArray, points: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The nearest point of a line, and how far off that is. Lines and points broadcast."""
    start, step = lines[..., :2], lines[..., 2:] - lines[..., :2]
    length = np.maximum(np.hypot(step[..., 0], step[..., 1]), 1e-12)[..., None]
    along = ((points - start) * (step / length)).sum(axis=-1, keepdims=True)
    nearest = start + np.clip(along, 0, length) * (step / length)
    off = points - nearest
    return nearest, np.hypot(off[..., 0], off[..., 1])


def crossings(line: FloatArray, others: FloatArray) -> tuple[BoolArray, FloatArray]:
    """Which of `others` cross the line, and where."""
    (dx, dy), (ex, ey) = line[2:] - line[:2], (others[:, 2:] - others[:, :2]).T
    fx, fy = (others[:, :2] - line[:2]).T
    with np.errstate(divide="ignore", invalid="ignore"):
        own, theirs = np.array([fx * ey - fy * ex, fx * dy - fy * dx]) / (dx * ey - dy * ex)
    crosses = (own >= 0) & (own <= 1) & (theirs >= 0) & (theirs <= 1)
    return crosses, line[:2] + own[crosses, None] * (dx, dy)


class Network:
    """Straight walkways, joined wherever they cross or touch."""

    def __init__(self, walkways: FloatArray) -> None:
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        self.walkways, ends, cuts = walkways, walkways.reshape(-1, 2), []
        _check_size(len(walkways) // 2)
        for line in walkways:
            touching = ends[nearest_on(line, ends)[1] <= TOUCH_M]
            points = np.unique(np.vstack((touching, crossings(line, walkways)[1])).round(9), axis=0)
            cuts.append(points[np.argsort(points @ (line[2:] - line[:2]), kind="stable")])
        self.xy, merged = _merged(np.vstack(cuts))  # (junctions, 2)
        _check_size(len(self.xy))
        runs = np.split(merged, np.cumsum([len(points) for points in cuts])[:-1])
        self._runs = [run[np.append(True, np.diff(run) != 0)] for run in runs]  # by walkway
        pairs = {(min(pair), max(pair)) for run in self._runs for pair in pairwise(run.tolist())}
        first, second = np.array(sorted(pairs), np.int32).reshape(-1, 2).T
        lengths = np.hypot(*(self.xy[first] - self.xy[second]).T)
        self._graph = coo_array((lengths, (first, second)), (len(self.xy),) * 2).tocsr()
        self.degree = np.bincount(np.append(first, second), minlength=len(self.xy))
        pieces = connected_components(self._graph, directed=False)[1]
        self.piece = pieces[[run[0] for run in self._runs]]  # (walkways,) from 0

    @cached_property
    def table(self) -> FloatArray:  # (junctions, junctions)
        from scipy.sparse.csgraph import dijkstra

        return frozen(dijkstra(self._graph, directed=False))

    def between(self, start: int, end: int) -> FloatArray:
        """The junctions along a shortest walk from one to another, as points."""
        from scipy.sparse.csgraph import dijkstra

        onward = dijkstra(self._graph, directed=False, indices=end, return_predecessors=True)[1]
        passed = [start]
        while passed[-1] != end:
            passed.append(onward[passed[-1]])
        return self.xy[passed]

    def footing(self, points: FloatArray) -> Footing:
        """The nearest points of the walkways."""
        walkway = self._nearest(points)
        xy = nearest_on(self.walkways[walkway], points)[0].round(9)
        junctions = np.empty((2, len(points)), np.int64)
        for number in np.unique(walkway):
            own, run, line = walkway == number, self._runs[number], self.walkways[number]
            heading = line[2:] - line[:2]
            after = np.searchsorted(self.xy[run[1:-1]] @ heading, xy[own] @ heading) + 1
            junctions[:, own] = np.sort([run[after - 1], run[np.minimum(after, len(run) - 1)]], 0)
        return Footing(walkway, xy, junctions, np.linalg.norm(self.xy[junctions] - xy, axis=2))

    def _nearest(self, points: FloatArray) -> IntArray:
        """Of two as near, the walkway that more points are sure of: an aisle, not a cross aisle."""
        least, second = np.full((2, len(points)), np.inf)
        nearest = np.zeros(len(points), np.int64)
        for number, line in enumerate(self.walkways):
            off = nearest_on(line, points)[1]
            nearest[off < least] = number
            least, second = np.minimum(least, off), np.minimum(second, np.maximum(least, off))
        tied = second - least < 1e-6
        sure = np.bincount(nearest[~tied], minlength=len(self.walkways))
        torn = np.flatnonzero(tied)
        for number in np.argsort(-sure, kind="stable"):
            near = nearest_on(self.walkways[number], points[torn])[1] < least[torn] + 1e-6
            nearest[torn[near]], torn = number, torn[~near]
        return nearest


def _merged(points: FloatArray) -> tuple[FloatArray, IntArray]:
    """One point for all that touch, and which each became."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    distinct, own = np.unique(points, axis=0, return_inverse=True)
    pairs = KDTree(distinct).query_pairs(TOUCH_M, output_type="ndarray").T
    close = coo_array((np.ones(pairs.shape[1]), tuple(pairs)), (len(distinct),) * 2)
    groups = connected_components(close, directed=False)[1]
    return distinct[np.unique(groups, return_index=True)[1]], groups[own.ravel()].astype(np.int64)


def _check_size(junctions: int) -> None:
    if junctions > MOST_JUNCTIONS:
        raise InputError(
            f"The walkways have more than {MOST_JUNCTIONS:,} ends and junctions, which is the limit. "
            "Give each straight run as one walkway, or study one picking area at a time."
        )
