"""A floor of any shape, given by a table of its locations."""

import dataclasses
import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray, frozen, offsets_of
from slotbench._base.errors import InputError, check_number
from slotbench._warehouse.any_layout import AnyLayout, Drawing, Point
from slotbench._warehouse.geometry import Ground, on_table, on_walkways
from slotbench._warehouse.locations import Distances, Locations
from slotbench._warehouse.network import TOUCH_M
from slotbench._warehouse.ways import Ways, walk_pairs

# Copies that differ only in levels or zones share one geometry.
_grounds: WeakValueDictionary[bytes, Ground] = WeakValueDictionary()


class _Order(NamedTuple):
    row: IntArray  # (slots,) in the locations
    labels: IntArray  # (4, slots)
    along: FloatArray  # (slots,) metres from the first of its aisle


@dataclass(frozen=True, eq=False, repr=False)
class Floor(AnyLayout):
    """Locations, and either the walkways among them or a table of the distances between them.

    `locations` is a dict or DataFrame with the column `location`, and any of `x`, `y`, `aisle`,
    `level`, `zone`, `sequence` and `slots`. A walkway is `[x1, y1, x2, y2]`, and the doors are then
    points. `distances` is `(names, metres)`, and the doors are then names.
    """

    locations: Any
    walkways: Any = None
    entrance: Any = None
    exit: Any = None  # left out: the entrance
    distances: Any = None
    level_m: Sequence[float] = ()  # extra metres for each visit to level 1, 2, ...
    reach_m: float | None = None  # how far from a walkway a location may be
    blocked: Sequence[int] = ()  # slots that no SKU may take

    def __post_init__(self) -> None:
        if (self.walkways is None) == (self.distances is None):
            raise InputError("A floor needs either walkways or distances.")
        if not isinstance(self.locations, Locations):
            known = [field.name for field in dataclasses.fields(Locations)]
            if "location" not in self.locations:
                raise InputError("The locations need their names, in a column called location.")
            columns = {name: self.locations[name] for name in known if name in self.locations}
            self._set(locations=Locations(**columns))
        if self.reach_m is not None:
            self._set(reach_m=check_number("reach_m", self.reach_m))
        if self.distances is None:
            self._set(walkways=_checked_walkways(self.walkways, self.locations))
        elif not isinstance(self.distances, Distances):
            self._set(distances=Distances(*self.distances))
        self._set(entrance=self._door("entrance", self.entrance))
        self._set(exit=self._door("exit", self.entrance if self.exit is None else self.exit))
        _ = self._order  # which checks that every location can be reached
        self._check_levels_and_blocked()

    def _door(self, name: str, door: Any) -> Any:
        if self.distances is not None and isinstance(door, str | int):
            return str(door)
        if (
            self.distances is None
            and isinstance(door, tuple | list | np.ndarray)
            and len(door) == 2
        ):
            return tuple(check_number(f"Each of the {name}'s x and y", at, -1e9) for at in door)
        wanted = "a point, like [9, 0]" if self.distances is None else "a name in the distances"
        raise InputError(f"{name} must be {wanted}{'' if door is None else f', not {door!r}'}.")

    def replace(self, **changes: Any) -> "Floor":
        """A copy with other values. An exit that is the entrance moves with it."""
        if self.exit == self.entrance:
            changes.setdefault("exit", None)
        return dataclasses.replace(self, **changes)

    def with_zones(self, labels: Sequence[str]) -> "Floor":
        pairs = list(zip(self._order.row.tolist(), labels, strict=False))
        by_row = {row: label for row, label in reversed(pairs) if label}  # a location's first
        zone = [by_row.get(row, "") for row in range(len(self.locations.location))]
        return self.replace(
            locations=dataclasses.replace(self.locations, zone=zone if labels else None)
        )

    def __repr__(self) -> str:
        return f"Floor({self.n_slots:,} slots, {self.aisles:,} aisles, {self.levels} levels)"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Floor) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    @cached_property
    def _digest(self) -> bytes:
        return _digest(self._shape, *vars(self.locations).values(), self.level_m, self.blocked)

    @cached_property
    def _shape(self) -> bytes:
        table, at = self.distances, self.locations
        ways = (self.walkways,) if table is None else (table.names, table.metres)
        doors = self.entrance, self.exit
        return _digest(at.location, at.x, at.y, at.slots, *ways, doors, self.reach_m)

    @cached_property
    def _geometry(self) -> Ground:
        if (ground := _grounds.get(self._shape)) is None:
            doors = self.entrance, self.exit
            if self.distances is None:
                ground = on_walkways(self.locations, self.walkways, doors, self.reach_m)
            else:
                ground = on_table(self.locations, self.distances, doors)
            _grounds[self._shape] = ground
        return ground

    @cached_property
    def _order(self) -> _Order:
        ground, table = self._geometry, self.locations
        rows = np.arange(len(table.location))
        rows = rows if table.slots is None else np.repeat(rows, table.slots)
        group = ground.group
        if table.aisle:
            number = {name: i for i, name in enumerate(sorted(set(table.aisle), key=aisle_order))}
            group = np.array([number[name] for name in table.aisle])
        aisle = np.unique(group[rows], return_inverse=True)[1] + 1
        rows, aisle = rows[np.argsort(aisle, kind="stable")], np.sort(aisle)
        along, position, side = np.zeros(len(rows)), np.zeros_like(rows), np.ones_like(rows)
        for first, end in pairwise(offsets_of(np.bincount(aisle)[1:])):
            own = slice(first, end)
            along[own], side[own] = _along_aisle(ground, rows[own], table.x is not None)
            position[own] = np.unique(along[own], return_inverse=True)[1] + 1
        level = np.ones_like(rows) if table.level is None else table.level[rows]
        order = np.lexsort((rows, level, side, position, aisle))
        labels = np.array([aisle, position, side, level])[:, order]
        return _Order(rows[order], frozen(labels, np.int64), along[order])

    @property
    def _labels(self) -> IntArray:
        return self._order.labels

    @property
    def n_slots(self) -> int:
        return len(self._order.row)

    @property
    def aisles(self) -> int:
        return int(self.aisle[-1])

    @cached_property
    def levels(self) -> int:
        return int(self.level.max())

    @cached_property
    def aisle_offsets(self) -> IntArray:
        return frozen(offsets_of(np.bincount(self.aisle)[1:]))

    def _by_slot(self, column: Sequence[str] | None) -> tuple[str, ...]:
        return tuple(column[row] for row in self._order.row.tolist()) if column else ()

    @cached_property
    def names(self) -> tuple[str, ...]:
        return self._by_slot(self.locations.location)

    @cached_property
    def aisle_names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self._by_slot(self.locations.aisle)))

    @property
    def _zone_labels(self) -> tuple[str, ...]:
        return self._by_slot(self.locations.zone)

    @cached_property
    def x(self) -> FloatArray:
        return frozen(self._geometry.xy[self._order.row, 0])

    @cached_property
    def y(self) -> FloatArray:
        return frozen(self._geometry.xy[self._order.row, 1])

    @property
    def _racks(self) -> FloatArray:
        return self._geometry.racks[self._order.row]

    @property
    def entrance_xy(self) -> Point:
        return tuple(self._geometry.xy[-2].tolist())

    @property
    def exit_xy(self) -> Point:
        return tuple(self._geometry.xy[-1].tolist())

    @cached_property
    def _ground(self) -> Ways:
        return self._geometry.ways.among(self._order.row)

    @cached_property
    def _to_doors(self) -> FloatArray:
        doors = range(len(self.locations.location), len(self._geometry.xy))
        return frozen([self._geometry.walks(door, self._order.row) for door in doors])

    @cached_property
    def _to_aisles(self) -> FloatArray:
        nearest = np.minimum.reduceat(self._to_doors, self.aisle_offsets[:-1], axis=1)
        return frozen(nearest[:, self.aisle - 1].round(9))

    @cached_property
    def sequence(self) -> IntArray:
        rows, given = self._order.row, self.locations.sequence
        return frozen(np.argsort(np.lexsort((rows,) if given is None else (rows, given[rows]))))

    @cached_property
    def _aisle_m(self) -> FloatArray:  # (2, slots) to its aisle's ends, the entrance's first
        ends = np.array([self.aisle_offsets[:-1], self.aisle_offsets[1:] - 1])[:, self.aisle - 1]
        along, beyond = self._order.along, self._geometry.metres.min(axis=0)[self._order.row]
        metres = beyond[ends] + [along, along[ends[1]] - along]
        first, last = self._to_doors[0][ends]
        return np.where(first <= last + 1e-9, metres, metres[::-1])

    @cached_property
    def depth_m(self) -> float:
        return float(self._aisle_m.sum(axis=0).max())

    @cached_property
    def depth_share(self) -> FloatArray:
        return frozen(self._aisle_m[0] / np.maximum(self._aisle_m.sum(axis=0), 1e-9))

    @cached_property
    def section(self) -> IntArray:
        if self.distances is not None:
            return frozen(self.aisle - 1)
        ends = self._geometry.junctions[:, self._order.row]
        return frozen(np.unique(ends, axis=1, return_inverse=True)[1].ravel(), np.int64)

    @cached_property
    def section_m(self) -> FloatArray:
        ground, rows = self._geometry, self._order.row
        if ground.network is None:
            return frozen(self._aisle_m)
        from_entrance = (
            ground.network.table[ground.junctions[:, -2]].T + ground.metres[:, -2]
        ).min(1)
        (first, second), metres = from_entrance[ground.junctions[:, rows]], ground.metres[:, rows]
        return frozen(np.where(first <= second + 1e-9, metres, metres[::-1]))

    @cached_property
    def inside_share(self) -> FloatArray:
        ground, metres = self._geometry, self.section_m
        share = 2 * metres.min(axis=0)
        if ground.network is not None:  # a dead end is as far inside as can be
            dead = ground.network.degree[ground.junctions[:, self._order.row]].min(axis=0) == 1
            share = np.where(dead, metres[0], share)
        return frozen(np.minimum(share / np.maximum(metres.sum(axis=0), 1e-9), 1))

    @cached_property
    def pick_path(self) -> IntArray:
        """By the sequence; without one, through an aisle and on to the nearest end of another."""
        if self.locations.sequence is not None:
            return frozen(np.argsort(self.sequence))
        ends = np.column_stack((self.aisle_offsets[:-1], self.aisle_offsets[1:] - 1))
        at, runs = self.n_slots, []
        while len(ends):
            metres = walk_pairs(self._ground, np.full(ends.size, at), ends.ravel()).round(6)
            aisle, backward = divmod(int(metres.argmin()), 2)
            run = np.arange(ends[aisle, 0], ends[aisle, 1] + 1)
            runs.append(run[np.argsort(-self.position[run], kind="stable")] if backward else run)
            at, ends = runs[-1][-1], np.delete(ends, aisle, axis=0)
        return frozen(np.concatenate(runs))

    def _pairs_within(self, reach: float, at_racks: bool) -> IntArray:
        if self.locations.x is not None:
            return super()._pairs_within(reach, at_racks)
        from scipy.sparse import csr_array, triu

        places = self._geometry.junctions[0, self._order.row]
        near = triu(csr_array(self.distances.metres <= reach)[places][:, places], 1)
        return np.array([near.row, near.col])

    @cached_property
    def drawing(self) -> Drawing:
        from scipy.spatial import KDTree

        centres, first, face = np.unique(
            self._racks.round(6), axis=0, return_index=True, return_inverse=True
        )
        apart = KDTree(centres).query(centres, [2])[0]
        length = depth = float(np.median(apart)) if len(centres) > 1 else 1.0
        ground, steps = self._geometry, np.diff(self._order.along)
        heading = ground.heading[self._order.row[first]]
        if ground.network is not None:
            length = float(np.median(steps[steps > 0])) if (steps > 0).any() else length
            off = float(np.median(np.hypot(*(self._racks - np.transpose([self.x, self.y])).T)))
            depth = min(off, 2 * depth) if off > 0.2 else depth
        halves = 0.46 * np.stack((length * heading, depth * heading[:, ::-1] * [1, -1]), axis=1)
        lines = np.empty((0, 4)) if ground.network is None else ground.network.walkways
        return Drawing(face.ravel(), centres, halves, lines)

    def corners(self, slots: Sequence[int]) -> list[Point]:
        ground = self._geometry
        spots = [-2, *self._order.row[list(slots)].tolist(), -1]
        points = [ground.xy[-2]]
        for a, b in pairwise(spots):
            ours, theirs = ground.junctions[:, a], ground.junctions[:, b]
            if ground.network is not None and (ours != theirs).any():
                metres = ground.network.table[np.ix_(ours, theirs)]
                best = int((ground.metres[:, a, None] + metres + ground.metres[:, b]).argmin())
                points += list(ground.network.between(ours[best // 2], theirs[best % 2]))
            points.append(ground.xy[b])
        return [(float(x), float(y)) for x, y in points]


def _checked_walkways(given: Any, locations: Locations) -> FloatArray:
    if locations.x is None:
        raise InputError("With walkways, the locations need x and y.")
    lines = list(given) if isinstance(given, Sequence | np.ndarray) else []
    for number, line in enumerate(lines or [given], 1):
        if not lines or not isinstance(line, Sequence | np.ndarray) or len(line) != 4:
            raise InputError(f"Walkway {number} must be four numbers, [x1, y1, x2, y2].")
        x1, y1, x2, y2 = (check_number(f"Each number of walkway {number}", n, -1e9) for n in line)
        if np.hypot(x2 - x1, y2 - y1) <= TOUCH_M:
            raise InputError(f"Walkway {number} has no length. Correct its ends, or remove it.")
    return frozen(lines, np.float64)


def _along_aisle(ground: Ground, rows: IntArray, surveyed: bool) -> tuple[FloatArray, IntArray]:
    """The metres of an aisle's locations from its first, and their sides.

    Its ends are the two farthest apart, and the first is the lower in x or y, or in the table.
    """
    one = int(rows[ground.walks(rows[0], rows).argmax()])
    other = int(rows[ground.walks(one, rows).argmax()])
    step = ground.xy[other] - ground.xy[one]
    if step[np.abs(step).argmax()] < 0 if surveyed else other < one:
        one, step = other, -step
    step = step if step.any() else ground.heading[one]
    x, y = (ground.racks[rows] - ground.xy[rows]).T
    return ground.walks(one, rows).round(6), 1 + (x * step[1] - y * step[0] > 1e-6)


def aisle_order(name: str) -> tuple[Any, ...]:
    """A sort key for aisles' names: A2 before A10, and Z before AA."""
    parts = re.split(r"(\d+)", name.casefold())
    keys = [int(p) if i % 2 else (p.isalpha() * min(len(p), 2), p) for i, p in enumerate(parts)]
    return keys, name


def _digest(*parts: Any) -> bytes:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part.data if isinstance(part, np.ndarray) else repr(part).encode())
    return digest.digest()
