"""A floor of any shape, given by a table of its locations."""

import dataclasses
import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray, frozen, offsets_of
from slotbench._base.errors import InputError, check_number
from slotbench._warehouse.any_layout import AnyLayout, Drawing, Point
from slotbench._warehouse.distance import DistanceData, walk_pairs
from slotbench._warehouse.geometry import (
    FloorGeometry,
    checked_walkways,
    geometry_from_distances,
    geometry_from_walkways,
)
from slotbench._warehouse.locations import Distances, Locations
from slotbench._warehouse.slot_numbering import SlotNumbering, number_slots

# Copies that differ only in levels or zones share one geometry.
_geometry_cache: WeakValueDictionary[bytes, FloorGeometry] = WeakValueDictionary()


@dataclass(frozen=True, eq=False, repr=False)
class Floor(AnyLayout):
    """A layout of any shape, given by its locations and either walkways or a table of distances.

    Parameters
    ----------
    locations : dict or DataFrame
        The column `location`, with distinct names, and any of `x`, `y` (metres), `aisle`, `level`
        (from 1), `zone`, `sequence` (the order of a pick list) and `slots` (SKUs held, default 1).
    walkways : sequence of [x1, y1, x2, y2], optional
        Straight lines that pickers walk along, joined where they cross or touch. They need `x` and
        `y`. Give either this or `distances`.
    entrance, exit : (float, float) or str
        Where tours start and end: points with `walkways`, and names with `distances`. The exit
        defaults to the entrance.
    distances : (names, metres), optional
        The names of all locations and doors, and the symmetric matrix of metres between them.
    level_m : sequence of float, optional
        The extra metres of a visit to each level, from the lowest.
    reach_m : float, optional
        How far a location may be from the nearest walkway. The default is 4 m, or more where most
        locations are far from theirs.
    blocked : sequence of int, optional
        The slots that no SKU may take.
    attributes : dict, optional
        What a location master says of the named locations, as columns: `location`, and such as
        `storage_type` or `max_weight_kg`. The readers of a site's files apply them.

    Raises
    ------
    InputError
        If an argument is invalid, or a location cannot be reached from the entrance.
    """

    locations: Any
    walkways: Any = None
    entrance: Any = None
    exit: Any = None  # left out: the entrance
    distances: Any = None
    level_m: Sequence[float] = ()  # extra metres for each visit to level 1, 2, ...
    reach_m: float | None = None  # how far from a walkway a location may be
    blocked: Sequence[int] = ()  # slots that no SKU may take
    attributes: Mapping[str, Sequence[Any]] = field(default_factory=dict, compare=False, repr=False)

    def __post_init__(self) -> None:
        if (self.walkways is None) == (self.distances is None):
            raise InputError("A floor needs either walkways or distances.")
        if not isinstance(self.locations, Locations):
            known = [each.name for each in dataclasses.fields(Locations)]
            if "location" not in self.locations:
                raise InputError("The locations need their names, in a column called location.")
            columns = {name: self.locations[name] for name in known if name in self.locations}
            self._set(locations=Locations(**columns))
        if self.reach_m is not None:
            self._set(reach_m=check_number("reach_m", self.reach_m))
        if self.distances is None:
            self._set(walkways=checked_walkways(self.walkways, self.locations))
        elif not isinstance(self.distances, Distances):
            self._set(distances=Distances(*self.distances))
        self._set(entrance=self._checked_door("entrance", self.entrance))
        self._set(
            exit=self._checked_door("exit", self.entrance if self.exit is None else self.exit)
        )
        _ = self._numbering  # numbering the slots checks that every location can be reached
        self._check_shared_fields()

    def _checked_door(self, name: str, door: Any) -> Any:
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
        """Return a validated copy with some of the constructor's arguments changed.

        An exit that is at the entrance moves with the entrance.
        """
        if self.exit == self.entrance:
            changes.setdefault("exit", None)
        return dataclasses.replace(self, **changes)

    def with_zones(self, labels: Sequence[str]) -> "Floor":
        """Return a copy with a zone name for each slot, as in `AnyLayout.with_zones`.

        A location with several slots takes the first of their names that is not empty.
        """
        pairs = list(zip(self._numbering.row.tolist(), labels, strict=False))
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
        return _digest(
            self._geometry_key, *vars(self.locations).values(), self.level_m, self.blocked
        )

    @cached_property
    def _geometry_key(self) -> bytes:
        table, rows = self.distances, self.locations
        paths = (self.walkways,) if table is None else (table.names, table.metres)
        doors = self.entrance, self.exit
        return _digest(rows.location, rows.x, rows.y, rows.slots, *paths, doors, self.reach_m)

    @cached_property
    def _geometry(self) -> FloorGeometry:
        if (geometry := _geometry_cache.get(self._geometry_key)) is None:
            doors = self.entrance, self.exit
            if self.distances is None:
                geometry = geometry_from_walkways(
                    self.locations, self.walkways, doors, self.reach_m
                )
            else:
                geometry = geometry_from_distances(self.locations, self.distances, doors)
            _geometry_cache[self._geometry_key] = geometry
        return geometry

    @cached_property
    def _numbering(self) -> SlotNumbering:
        return number_slots(self._geometry, self.locations)

    @property
    def _addresses(self) -> IntArray:
        return self._numbering.addresses

    @property
    def n_slots(self) -> int:
        """The number of slots, including any that are blocked."""
        return len(self._numbering.row)

    @property
    def aisles(self) -> int:
        """The number of aisles. If the locations name none, walkways or clusters serve as aisles."""
        return int(self.aisle[-1])

    @cached_property
    def levels(self) -> int:
        """The highest level."""
        return int(self.level.max())

    @cached_property
    def aisle_offsets(self) -> IntArray:
        """The first slot id of each aisle, followed by `n_slots`."""
        return frozen(offsets_of(np.bincount(self.aisle)[1:]))

    def _by_slot(self, column: Sequence[str] | None) -> tuple[str, ...]:
        return tuple(column[row] for row in self._numbering.row.tolist()) if column else ()

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The name of each slot's location."""
        return self._by_slot(self.locations.location)

    @cached_property
    def aisle_names(self) -> tuple[str, ...]:
        """The name of each aisle. The tuple is empty if the locations have no `aisle` column."""
        return tuple(dict.fromkeys(self._by_slot(self.locations.aisle)))

    @property
    def _zone_labels(self) -> tuple[str, ...]:
        return self._by_slot(self.locations.zone)

    @cached_property
    def x(self) -> FloatArray:
        """The x at which the picker stands for each slot. It is estimated if the locations have none."""
        return frozen(self._geometry.xy[self._numbering.row, 0])

    @cached_property
    def y(self) -> FloatArray:
        """The y at which the picker stands for each slot. It is estimated if the locations have none."""
        return frozen(self._geometry.xy[self._numbering.row, 1])

    @property
    def _rack_xy(self) -> FloatArray:
        return self._geometry.rack_xy[self._numbering.row]

    @property
    def entrance_xy(self) -> Point:
        """The x and y at which tours start."""
        return tuple(self._geometry.xy[-2].tolist())

    @property
    def exit_xy(self) -> Point:
        """The x and y at which tours end."""
        return tuple(self._geometry.xy[-1].tolist())

    @cached_property
    def _flat_distance_data(self) -> DistanceData:
        return self._geometry.distance_data.subset(self._numbering.row)

    @cached_property
    def _to_doors(self) -> FloatArray:
        doors = range(len(self.locations.location), len(self._geometry.xy))
        return frozen([self._geometry.distances_from(door, self._numbering.row) for door in doors])

    @cached_property
    def _to_aisles(self) -> FloatArray:
        nearest = np.minimum.reduceat(self._to_doors, self.aisle_offsets[:-1], axis=1)
        return frozen(nearest[:, self.aisle - 1].round(9))

    @cached_property
    def sequence(self) -> IntArray:
        """Each slot's rank on a pick list: by the `sequence` column, or else by table row."""
        rows, given = self._numbering.row, self.locations.sequence
        return frozen(np.argsort(np.lexsort((rows,) if given is None else (rows, given[rows]))))

    @cached_property
    def _to_aisle_ends(self) -> FloatArray:  # (2, slots)
        """The metres to both ends of each slot's aisle, the end nearer the entrance first."""
        ends = np.array([self.aisle_offsets[:-1], self.aisle_offsets[1:] - 1])[:, self.aisle - 1]
        along = self._numbering.along
        to_junction = self._geometry.metres.min(axis=0)[self._numbering.row]
        metres = to_junction[ends] + [along, along[ends[1]] - along]
        first, last = self._to_doors[0][ends]
        return np.where(first <= last + 1e-9, metres, metres[::-1])

    @cached_property
    def depth_m(self) -> float:
        """The length of the longest aisle in metres."""
        return float(self._to_aisle_ends.sum(axis=0).max())

    @cached_property
    def depth_share(self) -> FloatArray:
        """How far along its aisle each slot is, from 0 at the end nearer the entrance to 1."""
        return frozen(self._to_aisle_ends[0] / np.maximum(self._to_aisle_ends.sum(axis=0), 1e-9))

    @cached_property
    def section(self) -> IntArray:
        """Each slot's section, from 0: a stretch between two junctions, or without walkways an aisle."""
        if self.distances is not None:
            return frozen(self.aisle - 1)
        ends = self._geometry.junctions[:, self._numbering.row]
        return frozen(np.unique(ends, axis=1, return_inverse=True)[1].ravel(), np.int64)

    @cached_property
    def section_m(self) -> FloatArray:
        """The metres to both ends of each slot's section, the end nearer the entrance first."""
        geometry, rows = self._geometry, self._numbering.row
        if geometry.network is None:
            return frozen(self._to_aisle_ends)
        from_entrance = (
            geometry.network.distances[geometry.junctions[:, -2]].T + geometry.metres[:, -2]
        ).min(1)
        (first, second), metres = (
            from_entrance[geometry.junctions[:, rows]],
            geometry.metres[:, rows],
        )
        return frozen(np.where(first <= second + 1e-9, metres, metres[::-1]))

    @cached_property
    def inside_share(self) -> FloatArray:
        """How far inside its section each slot is, from 0 at a junction to 1 midway or at a dead end."""
        geometry, metres = self._geometry, self.section_m
        share = 2 * metres.min(axis=0)
        if geometry.network is not None:
            dead_end = (
                geometry.network.degree[geometry.junctions[:, self._numbering.row]].min(axis=0) == 1
            )
            share = np.where(dead_end, metres[0], share)
        return frozen(np.minimum(share / np.maximum(metres.sum(axis=0), 1e-9), 1))

    @cached_property
    def pick_path(self) -> IntArray:
        """The slot ids along one walk past them all.

        The walk follows the `sequence` column. Without one, it goes through an aisle and on to the
        nearest end of another.
        """
        if self.locations.sequence is not None:
            return frozen(np.argsort(self.sequence))
        ends = np.column_stack((self.aisle_offsets[:-1], self.aisle_offsets[1:] - 1))
        current, path = self.n_slots, []
        while len(ends):
            metres = walk_pairs(
                self._flat_distance_data, np.full(ends.size, current), ends.ravel()
            ).round(6)
            aisle, backward = divmod(int(metres.argmin()), 2)
            aisle_slots = np.arange(ends[aisle, 0], ends[aisle, 1] + 1)
            path.append(
                aisle_slots[np.argsort(-self.position[aisle_slots], kind="stable")]
                if backward
                else aisle_slots
            )
            current, ends = path[-1][-1], np.delete(ends, aisle, axis=0)
        return frozen(np.concatenate(path))

    def _pairs_within(self, radius_m: float, at_racks: bool) -> IntArray:
        if self.locations.x is not None:
            return super()._pairs_within(radius_m, at_racks)
        from scipy.sparse import csr_array, triu

        places = self._geometry.junctions[0, self._numbering.row]
        near = triu(csr_array(self.distances.metres <= radius_m)[places][:, places], 1)
        return np.array([near.row, near.col])

    @cached_property
    def drawing(self) -> Drawing:
        """The shapes that show the floor from above."""
        from scipy.spatial import KDTree

        centres, first, face = np.unique(
            self._rack_xy.round(6), axis=0, return_index=True, return_inverse=True
        )
        spacing = KDTree(centres).query(centres, [2])[0]
        length = depth = float(np.median(spacing)) if len(centres) > 1 else 1.0
        geometry, steps = self._geometry, np.diff(self._numbering.along)
        heading = geometry.heading[self._numbering.row[first]]
        if geometry.network is not None:
            length = float(np.median(steps[steps > 0])) if (steps > 0).any() else length
            rack_gap_m = float(
                np.median(np.hypot(*(self._rack_xy - np.transpose([self.x, self.y])).T))
            )
            depth = min(rack_gap_m, 2 * depth) if rack_gap_m > 0.2 else depth
        halves = 0.46 * np.stack((length * heading, depth * heading[:, ::-1] * [1, -1]), axis=1)
        lines = np.empty((0, 4)) if geometry.network is None else geometry.network.walkways
        return Drawing(face.ravel(), centres, halves, lines)

    def corners(self, slots: Sequence[int]) -> list[Point]:
        """Return the points of the walk through these slots, as in `AnyLayout.corners`."""
        geometry = self._geometry
        stops = [-2, *self._numbering.row[list(slots)].tolist(), -1]
        points = [geometry.xy[-2]]
        for a, b in pairwise(stops):
            from_junctions, to_junctions = geometry.junctions[:, a], geometry.junctions[:, b]
            if geometry.network is not None and (from_junctions != to_junctions).any():
                metres = geometry.network.distances[np.ix_(from_junctions, to_junctions)]
                best = int((geometry.metres[:, a, None] + metres + geometry.metres[:, b]).argmin())
                points += list(
                    geometry.network.shortest_path(
                        from_junctions[best // 2], to_junctions[best % 2]
                    )
                )
            points.append(geometry.xy[b])
        return [(float(x), float(y)) for x, y in points]


def _digest(*parts: Any) -> bytes:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part.data if isinstance(part, np.ndarray) else repr(part).encode())
    return digest.digest()
