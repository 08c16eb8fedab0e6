"""Finding the rows of racks among bare coordinates, and the aisles that they face."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slotbench._base.arrays import FloatArray, IntArray

_BREAK = 1.8  # steps between locations; a wider gap may be a cross aisle


class Run(NamedTuple):
    """A straight stretch along one axis: of racks, or of a walkway."""

    axis: int
    at: float  # on the other axis
    low: float
    high: float
    label: str = ""  # the aisle that its locations seem to be in

    @property
    def line(self) -> list[float]:
        ends = (self.low, self.at), (self.high, self.at)
        return [number for end in ends for number in (end[::-1] if self.axis else end)]


def squared(points: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The points turned so that rows follow the axes, and evened out; and the turn back."""
    from scipy.spatial import KDTree

    distinct = np.unique(points, axis=0)
    if len(distinct) < 2:
        return points, np.eye(2)
    apart, nearest = KDTree(distinct).query(distinct, [2])
    turns = np.exp(4j * np.arctan2(*(distinct[nearest[:, 0]] - distinct).T[::-1]))
    angle = float(np.angle(turns.mean())) / 4
    if abs(angle) < 0.025 or (np.abs(np.angle(turns)) < 1e-3).mean() > 0.3:
        angle = 0.0
    back = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    turned = points @ back.T
    for column in turned.T:
        values, own = np.unique(column.round(6), return_inverse=True)
        group = np.cumsum(np.append(0, np.diff(values) > 0.1 * np.median(apart)))
        column[:] = (np.bincount(group, values) / np.bincount(group))[group][own]
    return turned, back


def rows_of(points: FloatArray, aisles: Sequence[str] | None, names: Sequence[str]) -> list[Run]:
    """The racks. A location that stands alone is in none."""
    points, first = np.unique(points, axis=0, return_index=True)
    labels = (
        np.array(aisles)[first] if aisles else _aisles_in_names([names[i] for i in first], points)
    )
    axes = _axes(points)
    for label in set(labels.tolist()) - {
        ""
    }:  # an aisle runs the way in which it has more than two sides
        xs, ys = (len(np.unique(column)) for column in points[labels == label].T)
        if xs != ys and (min(xs, ys) <= 2 < max(xs, ys) or (aisles and min(xs, ys) == 1)):
            axes[labels == label] = ys > xs
    found: list[tuple[int, IntArray]] = []
    for axis in np.unique(axes).tolist():
        own = np.flatnonzero(axes == axis)
        found += [(axis, own[run]) for run in _runs(points[own, axis], points[own, 1 - axis])]
    if 2 * sum(len(run) for _, run in found if len(run) > 1) > len(points):
        found = [(axis, run) for axis, run in found if len(run) > 1]
    return [
        Run(
            axis,
            float(points[run[0], 1 - axis]),
            float(points[run[0], axis]),
            float(points[run[-1], axis]),
            Counter(labels[run].tolist()).most_common(1)[0][0],
        )
        for axis, run in found
    ]


def _axes(points: FloatArray) -> IntArray:
    """A row runs the way in which neither neighbour is far: across it, one is beyond an aisle."""
    from scipy.spatial import KDTree

    widest = np.zeros((2, len(points)))
    for axis in range(2):
        order = np.lexsort((points[:, axis], points[:, 1 - axis]))
        steps = np.diff(points[order], axis=0)
        gaps = np.pad(np.where(steps[:, 1 - axis] == 0, steps[:, axis], 0), 1)
        lines = np.split(np.maximum(gaps[:-1], gaps[1:]), np.flatnonzero(steps[:, 1 - axis]) + 1)
        widest[axis, order] = np.repeat(list(map(np.median, lines)), list(map(len, lines)))
    widest[widest == 0] = np.inf
    along_x = widest[0] < widest[1] - 1e-6
    if not 0.1 < along_x.mean() < 0.9 or len(points) < 40:
        return np.full(len(points), int(along_x.mean() <= 0.5))
    return (along_x[KDTree(points).query(points, 15)[1]].mean(axis=1) <= 0.5).astype(np.int64)


def _runs(along: FloatArray, across: FloatArray) -> list[IntArray]:
    """Rows, cut at the gaps that the rows beside them have too."""
    order = np.lexsort((along, across))
    rows = np.split(order, np.flatnonzero(np.diff(across[order])) + 1)
    steps = np.concatenate([np.diff(along[row]) for row in rows])
    step = float(np.median(steps)) if len(steps) else np.inf
    runs = []
    for number, row in enumerate(rows):
        beside = np.sort(along[np.concatenate(rows[max(number - 3, 0) : number + 4])])
        starts, ends = along[row[:-1]], along[row[1:]]
        clear = np.searchsorted(beside, starts + step / 2) >= np.searchsorted(
            beside, ends - step / 2
        )
        runs += np.split(row, np.flatnonzero(clear & (ends - starts > _BREAK * step)) + 1)
    return runs


def _aisles_in_names(names: Sequence[str], points: FloatArray) -> NDArray[np.str_]:
    """The longest start of the names that marks out long thin groups; blank if none does."""
    fields = [list(re.finditer(r"\d+|[^\W\d_]+", name)) for name in names]
    for count in range(min(map(len, fields)) - 1, 0, -1):
        labels = np.array([own[0].string[: own[count - 1].end()] for own in fields])
        group = np.unique(labels, return_inverse=True)[1]
        spans = [np.bincount(np.unique([group, at], axis=1)[0].astype(int)) for at in points.T]
        thin = (np.min(spans, axis=0) <= 2) & (np.max(spans, axis=0) > 2)
        if thin[group].mean() > 0.7 and not {own[count - 1][0].upper() for own in fields} <= {
            "L",
            "R",
        }:
            return labels
    return np.full(len(names), "")


def beside(runs: Sequence[Run]) -> list[list[int | None]]:
    """For each run, the nearest that lies alongside it on the lower side, and on the higher."""
    axis, at, low, high = np.array([run[:4] for run in runs]).T
    found = []
    for run in runs:
        alongside = (axis == run.axis) & (low <= run.high) & (high >= run.low)
        gaps = [np.where(alongside & (way > 0), way, np.inf) for way in (run.at - at, at - run.at)]
        found.append([int(gap.argmin()) if gap.min() < np.inf else None for gap in gaps])
    return found


def aisles_of(rows: list[Run]) -> list[Run]:
    """The centre line that each row is picked from, among rows that run one way.

    Two rows face each other if they share a label that their other neighbours lack, or else if
    gaps are wide and narrow by turns. With neither sign, the coordinates are on the centre lines.
    """
    near = beside(rows)
    gaps = np.array(
        [
            [np.inf if j is None else abs(rows[j].at - row.at) for j in js]
            for row, js in zip(rows, near, strict=True)
        ]
    )
    alike = np.array(
        [
            [j is not None and rows[j].label == row.label for j in js]
            for row, js in zip(rows, near, strict=True)
        ]
    )
    alike &= (alike.sum(axis=1) == 1)[:, None] & (rows[0].label != "")
    for i, side in np.argwhere(alike).tolist():
        alike[i, side] = alike[near[i][side], 1 - side]
    narrow, wide = np.sort(gaps[np.isfinite(gaps).all(axis=1)]).T
    back = float(np.median(narrow)) if len(narrow) else 0.0
    by_turns = len(narrow) > 1 and np.mean((narrow < 0.8 * wide) & (narrow < 1.1 * back)) > 0.7
    if alike.any(axis=1).mean() >= 0.5:
        width, back = float(np.median(gaps[alike])), back * by_turns
    elif by_turns:
        width, alike = float(np.median(wide)), np.zeros_like(alike)
    else:
        return rows
    lines = []
    for row, js, own, gap in zip(rows, near, alike, gaps, strict=True):
        backs = [
            j is not None and (alike[j].any() or g < 1.15 * back)
            for j, g in zip(js, gap, strict=True)
        ]
        side = int(
            own.argmax() if own.any() else backs[0] if backs[0] != backs[1] else gap.argmin()
        )
        shared = own.any() or (gap[side] <= 2.5 * width and not backs[side])
        off = (gap[side] if shared else width) / 2
        lines.append(row._replace(at=round(row.at + (2 * side - 1) * float(off), 4)))
    return lines


def joined(runs: Sequence[Run]) -> list[Run]:
    """With those that overlap in one line made one."""
    ordered = sorted(runs)
    merged = ordered[:1]
    for _, run in pairwise(ordered):
        last = merged[-1]
        if run.axis == last.axis and abs(run.at - last.at) < 1e-3 and run.low <= last.high + 1e-6:
            merged[-1] = last._replace(high=max(last.high, run.high))
        else:
            merged.append(run)
    return merged
