"""Detection of rack rows, and of the aisles that they face, from location coordinates alone."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slotbench._base.arrays import FloatArray, IntArray

_CROSS_AISLE_GAP = 1.8  # in location spacings; a wider gap may be a cross aisle


class Segment(NamedTuple):
    """An axis-parallel line segment, which is a row of racks or a walkway."""

    axis: int  # 0 if it runs along x, 1 if along y
    offset: float  # its coordinate on the other axis
    low: float  # where it starts along its axis
    high: float
    label: str = ""  # the name of the aisle that its locations seem to be in

    @property
    def line(self) -> list[float]:
        """The segment as `[x1, y1, x2, y2]`."""
        ends = (self.low, self.offset), (self.high, self.offset)
        return [number for end in ends for number in (end[::-1] if self.axis else end)]


def align_with_axes(points: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Rotate the points so that rows are parallel to the axes, and merge nearly equal coordinates.

    Returns the new points, and the matrix that rotates them back.
    """
    from scipy.spatial import KDTree

    distinct = np.unique(points, axis=0)
    if len(distinct) < 2:
        return points, np.eye(2)
    spacing, nearest = KDTree(distinct).query(distinct, [2])
    # Multiplying the angles to the nearest neighbours by 4 makes all four axis directions equal.
    directions = np.exp(4j * np.arctan2(*(distinct[nearest[:, 0]] - distinct).T[::-1]))
    angle = float(np.angle(directions.mean())) / 4
    if abs(angle) < 0.025 or (np.abs(np.angle(directions)) < 1e-3).mean() > 0.3:
        angle = 0.0
    inverse_rotation = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    rotated = points @ inverse_rotation.T
    for column in rotated.T:
        values, inverse = np.unique(column.round(6), return_inverse=True)
        group = np.cumsum(np.append(0, np.diff(values) > 0.1 * np.median(spacing)))
        column[:] = (np.bincount(group, values) / np.bincount(group))[group][inverse]
    return rotated, inverse_rotation


def find_rack_rows(
    points: FloatArray, aisles: Sequence[str] | None, names: Sequence[str]
) -> list[Segment]:
    """Group the points into rows of racks. If most points are in rows, isolated ones are dropped."""
    points, first = np.unique(points, axis=0, return_index=True)
    labels = (
        np.array(aisles)[first]
        if aisles
        else _aisle_labels_from_names([names[i] for i in first], points)
    )
    axes = _row_directions(points)
    # An aisle has at most two distinct coordinates across it, and more along it.
    for label in set(labels.tolist()) - {""}:
        xs, ys = (len(np.unique(column)) for column in points[labels == label].T)
        if xs != ys and (min(xs, ys) <= 2 < max(xs, ys) or (aisles and min(xs, ys) == 1)):
            axes[labels == label] = ys > xs
    found: list[tuple[int, IntArray]] = []
    for axis in np.unique(axes).tolist():
        members = np.flatnonzero(axes == axis)
        found += [
            (axis, members[row])
            for row in _split_rows(points[members, axis], points[members, 1 - axis])
        ]
    if 2 * sum(len(row) for _, row in found if len(row) > 1) > len(points):
        found = [(axis, row) for axis, row in found if len(row) > 1]
    return [
        Segment(
            axis,
            float(points[row[0], 1 - axis]),
            float(points[row[0], axis]),
            float(points[row[-1], axis]),
            Counter(labels[row].tolist()).most_common(1)[0][0],
        )
        for axis, row in found
    ]


def _row_directions(points: FloatArray) -> IntArray:
    """Return the axis that each point's row runs along.

    That is the axis on which both neighbours are close, since across a row one of them is on the
    far side of an aisle.
    """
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


def _split_rows(along: FloatArray, across: FloatArray) -> list[IntArray]:
    """Return the point indices of each row, cutting rows at wide gaps that nearby rows share."""
    order = np.lexsort((along, across))
    rows = np.split(order, np.flatnonzero(np.diff(across[order])) + 1)
    steps = np.concatenate([np.diff(along[row]) for row in rows])
    step = float(np.median(steps)) if len(steps) else np.inf
    pieces = []
    for number, row in enumerate(rows):
        nearby = np.sort(along[np.concatenate(rows[max(number - 3, 0) : number + 4])])
        starts, ends = along[row[:-1]], along[row[1:]]
        gap_is_shared = np.searchsorted(nearby, starts + step / 2) >= np.searchsorted(
            nearby, ends - step / 2
        )
        pieces += np.split(
            row, np.flatnonzero(gap_is_shared & (ends - starts > _CROSS_AISLE_GAP * step)) + 1
        )
    return pieces


def _aisle_labels_from_names(names: Sequence[str], points: FloatArray) -> NDArray[np.str_]:
    """Return the longest name prefixes that group the points into long, thin aisles, or blanks."""
    fields = [list(re.finditer(r"\d+|[^\W\d_]+", name)) for name in names]
    for count in range(min(map(len, fields)) - 1, 0, -1):
        labels = np.array([tokens[0].string[: tokens[count - 1].end()] for tokens in fields])
        group = np.unique(labels, return_inverse=True)[1]
        extents = [
            np.bincount(np.unique([group, coordinate], axis=1)[0].astype(int))
            for coordinate in points.T
        ]
        thin = (np.min(extents, axis=0) <= 2) & (np.max(extents, axis=0) > 2)
        ends_in_side = {tokens[count - 1][0].upper() for tokens in fields} <= {"L", "R"}
        if thin[group].mean() > 0.7 and not ends_in_side:
            return labels
    return np.full(len(names), "")


def side_neighbours(segments: Sequence[Segment]) -> list[list[int | None]]:
    """Return for each segment the nearest parallel one beside it, on its low and its high side."""
    axis, offset, low, high = np.array([segment[:4] for segment in segments]).T
    found = []
    for segment in segments:
        alongside = (axis == segment.axis) & (low <= segment.high) & (high >= segment.low)
        gaps = [
            np.where(alongside & (signed_gap > 0), signed_gap, np.inf)
            for signed_gap in (segment.offset - offset, offset - segment.offset)
        ]
        found.append([int(gap.argmin()) if gap.min() < np.inf else None for gap in gaps])
    return found


def aisle_centre_lines(rows: list[Segment]) -> list[Segment]:
    """Return the aisle centre line that each of several parallel rows is picked from.

    Two rows face each other across an aisle if they share a label that their other neighbours lack,
    or else if wide and narrow gaps alternate and theirs is a wide one. If neither pattern is found,
    the rows are taken to be the centre lines themselves.
    """
    neighbours_of = side_neighbours(rows)
    gaps = np.array(
        [
            [np.inf if j is None else abs(rows[j].offset - row.offset) for j in neighbours]
            for row, neighbours in zip(rows, neighbours_of, strict=True)
        ]
    )
    faces_neighbour = np.array(
        [
            [j is not None and rows[j].label == row.label for j in neighbours]
            for row, neighbours in zip(rows, neighbours_of, strict=True)
        ]
    )
    faces_neighbour &= (faces_neighbour.sum(axis=1) == 1)[:, None] & (rows[0].label != "")
    for i, side in np.argwhere(faces_neighbour).tolist():
        faces_neighbour[i, side] = faces_neighbour[neighbours_of[i][side], 1 - side]
    narrow, wide = np.sort(gaps[np.isfinite(gaps).all(axis=1)]).T
    back_gap = float(np.median(narrow)) if len(narrow) else 0.0
    alternating = (
        len(narrow) > 1 and np.mean((narrow < 0.8 * wide) & (narrow < 1.1 * back_gap)) > 0.7
    )
    if faces_neighbour.any(axis=1).mean() >= 0.5:
        width, back_gap = float(np.median(gaps[faces_neighbour])), back_gap * alternating
    elif alternating:
        width, faces_neighbour = float(np.median(wide)), np.zeros_like(faces_neighbour)
    else:
        return rows
    lines = []
    for row, neighbours, faces, gap in zip(rows, neighbours_of, faces_neighbour, gaps, strict=True):
        back_to_back = [
            j is not None and (faces_neighbour[j].any() or g < 1.15 * back_gap)
            for j, g in zip(neighbours, gap, strict=True)
        ]
        if faces.any():
            side = int(faces.argmax())
        elif back_to_back[0] != back_to_back[1]:  # the aisle is opposite the row behind it
            side = int(back_to_back[0])
        else:
            side = int(gap.argmin())
        has_opposite_row = faces.any() or (gap[side] <= 2.5 * width and not back_to_back[side])
        shift = (gap[side] if has_opposite_row else width) / 2
        lines.append(row._replace(offset=round(row.offset + (2 * side - 1) * float(shift), 4)))
    return lines


def merge_collinear(segments: Sequence[Segment]) -> list[Segment]:
    """Merge the segments that lie on one line and overlap."""
    ordered = sorted(segments)
    merged = ordered[:1]
    for _, segment in pairwise(ordered):
        last = merged[-1]
        if (
            segment.axis == last.axis
            and abs(segment.offset - last.offset) < 1e-3
            and segment.low <= last.high + 1e-6
        ):
            merged[-1] = last._replace(high=max(last.high, segment.high))
        else:
            merged.append(segment)
    return merged
