"""The questions that every layout answers, be it regular aisles or a floor of any shape."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from slotbench._base.arrays import FloatArray, IntArray, Value, frozen
from slotbench._base.errors import InputError, check_number, check_whole
from slotbench._warehouse.ways import Ways, walk_pairs
from slotbench._warehouse.zones import numbered

Point = tuple[float, float]
LONGEST_WALK_M = 100_000


class Location(NamedTuple):
    """A slot as a rack label gives it; everything counts from 1, and side 1 is the left."""

    aisle: int
    position: int
    side: int
    level: int


class Drawing(NamedTuple):
    """A layout from above. A face is the rectangle of all the slots that lie over one another."""

    face: IntArray  # (slots,)
    centres: FloatArray  # (faces, 2)
    halves: FloatArray  # (faces, 2, 2) from the centre to an edge: along the aisle, and across it
    walkways: FloatArray  # (lines, 4)

    @property
    def outlines(self) -> FloatArray:  # (faces, 4, 2) the corners, in turn
        return self.centres[:, None] + np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) @ self.halves

    @property
    def bounds(self) -> FloatArray:  # (2, 2) the least x and y, and the greatest
        points = np.vstack((self.outlines.reshape(-1, 2), self.walkways.reshape(-1, 2)))
        return np.array([points.min(axis=0), points.max(axis=0)])


class AnyLayout(Value, ABC):
    """Base of `Layout` and `Floor`. Slot ids count from 0, aisle by aisle and along each.

    Half of a level's metres count on the way to a slot and half on the way from it, so distances
    add up to tours.
    """

    if TYPE_CHECKING:  # each kind has these, as a field or a property
        # fmt: off
        @property
        def n_slots(self) -> int: ...
        @property
        def aisles(self) -> int: ...
        @property
        def levels(self) -> int: ...
        @property
        def level_m(self) -> Sequence[float]: ...
        @property
        def blocked(self) -> Sequence[int]: ...  # slots that no SKU may take
        @property
        def aisle_names(self) -> Sequence[str]: ...  # empty where aisles have only numbers
        @property
        def names(self) -> Sequence[str]: ...  # each slot's location; empty where they have none
        @property
        def aisle_offsets(self) -> IntArray: ...  # (aisles + 1,) aisle a has [a - 1] up to [a]
        @property
        def x(self) -> FloatArray: ...  # (slots,) where the picker stands
        @property
        def y(self) -> FloatArray: ...
        @property
        def entrance_xy(self) -> Point: ...
        @property
        def exit_xy(self) -> Point: ...
        @property
        def depth_m(self) -> float: ...  # of the longest aisle
        @property
        def sequence(self) -> IntArray: ...  # (slots,) each one's place on a pick list
        @property
        def pick_path(self) -> IntArray: ...  # (slots,) slot ids along a walk past them all
        @property
        def section(self) -> IntArray: ...  # (slots,) its stretch of aisle between cross aisles
        @property
        def section_m(self) -> FloatArray: ...  # (2, slots) to its ends, the entrance's first
        @property
        def depth_share(self) -> FloatArray: ...  # (slots,) from its aisle's end by the entrance
        @property
        def inside_share(self) -> FloatArray: ...  # (slots,) 0 at a cross aisle, 1 between two
        @property
        def drawing(self) -> Drawing: ...
        @property
        def _labels(self) -> IntArray: ...  # (4, slots) aisle, position, side, level
        @property
        def _zone_labels(self) -> Sequence[str]: ...  # for each slot; empty without zones
        @property
        def _racks(self) -> FloatArray: ...  # (slots, 2) where the goods are
        @property
        def _ground(self) -> Ways: ...  # without levels, as the next two are
        @property
        def _to_doors(self) -> FloatArray: ...  # (2, slots) entrance and exit
        @property
        def _to_aisles(self) -> FloatArray: ...  # (2, slots) from the doors to its aisle
        # fmt: on

    @abstractmethod
    def replace(self, **changes: Any) -> Self:
        """A copy with other values."""

    @abstractmethod
    def with_zones(self, labels: Sequence[str]) -> Self:
        """A copy with this zone for each slot; with no labels, one without zones."""

    @abstractmethod
    def corners(self, slots: Sequence[int]) -> list[Point]:
        """The walk from the entrance past these slots in turn to the exit, for drawing."""

    def _check_levels_and_blocked(self) -> None:
        if not isinstance(self.level_m, Sequence | np.ndarray) or isinstance(self.level_m, str):
            raise InputError(f"level_m must be a list such as [0, 0, 2], not {self.level_m!r}.")
        level_m = tuple(check_number("Each of level_m", m, 0, 1000) for m in self.level_m)
        if 0 < len(level_m) < self.levels:
            raise InputError(
                f"level_m has {len(level_m)} numbers, and there are {self.levels} levels. Give one "
                "for each, from the lowest."
            )
        blocked = {check_whole("A blocked slot", s, 0, self.n_slots - 1) for s in self.blocked}
        self._set(level_m=level_m, blocked=tuple(sorted(blocked)))

    @property
    def default_router(self) -> str:
        return "shortest"

    @property
    def aisle(self) -> IntArray:  # (slots,) from 1
        return self._labels[0]

    @property
    def position(self) -> IntArray:  # (slots,) from 1 along the aisle, on through its blocks
        return self._labels[1]

    @property
    def side(self) -> IntArray:  # (slots,) 1 left, 2 right
        return self._labels[2]

    @property
    def level(self) -> IntArray:  # (slots,) from 1
        return self._labels[3]

    def location(self, slot: int) -> Location:
        """The inverse of `slot`."""
        slot = check_whole("A slot id", slot, 0, self.n_slots - 1)
        return Location(*self._labels[:, slot].tolist())

    def slot(self, aisle: int, position: int, side: int | None = None, level: int = 1) -> int:
        """The id of a slot. Without a side, the first one that has a rack."""
        there = (self.aisle == aisle) & (self.position == position) & (self.level == level)
        for slot in np.flatnonzero(there & (side is None or self.side == side)):
            return int(slot)
        raise InputError(f"No slot is at aisle {aisle}, position {position}, level {level}.")

    def slots_at(self, name: str) -> list[int]:
        """The slots of the location of this name; none if there is no such location."""
        return list(self._by_name.get(name, ()))

    @cached_property
    def _by_name(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for slot, name in enumerate(self.names):
            found.setdefault(name, []).append(slot)
        found.pop("", None)
        return found

    @property
    def zone_names(self) -> tuple[str, ...]:
        """By number. The slots in no zone, if any, make up the first, whose name is empty."""
        return self._zoning[0]

    @property
    def zone(self) -> IntArray:  # (slots,)
        """Each slot's zone. One that is blocked has `len(zone_names)`, which no SKU has."""
        return self._zoning[1]

    @cached_property
    def _zoning(self) -> tuple[tuple[str, ...], IntArray]:
        names, zone = numbered(self._zone_labels, self.n_slots)
        zone[list(self.blocked)] = len(names)
        zone[[slot for slot, name in enumerate(self.names) if not name]] = len(names)
        return names, frozen(zone)

    @cached_property
    def visit_m(self) -> FloatArray:  # (slots,) what its level adds to a tour
        return frozen(np.array(self.level_m or [0.0] * self.levels)[self.level - 1])

    @cached_property
    def flat(self) -> Self:
        """The same, with levels that cost nothing."""
        return self.replace(level_m=()) if self.level_m else self

    @cached_property
    def stop(self) -> IntArray:  # (slots,) the same for slots that are picked from one place
        apart = (
            walk_pairs(self._ground, np.arange(self.n_slots - 1), np.arange(1, self.n_slots)) > 0
        )
        return frozen(np.cumsum(np.append(0, apart)))

    @cached_property
    def entrance_distance(self) -> FloatArray:  # (slots,)
        # Rounded, so that slots equally far away tie exactly.
        return frozen(np.round(self._to_doors[0] + self.visit_m / 2, 9))

    @cached_property
    def exit_distance(self) -> FloatArray:  # (slots,)
        return frozen(np.round(self._to_doors[1] + self.visit_m / 2, 9))

    @property
    def aisle_entrance_distance(self) -> FloatArray:  # (slots,) from the entrance to its aisle
        return self._to_aisles[0]

    @property
    def aisle_exit_distance(self) -> FloatArray:  # (slots,)
        return self._to_aisles[1]

    @cached_property
    def nearest_first(self) -> IntArray:  # (slots,) slot ids by distance to the exit, then by id
        return frozen(np.argsort(self.exit_distance, kind="stable"))

    @cached_property
    def path_share(self) -> FloatArray:  # (slots,) its place along `pick_path`, from 0 to 1
        return frozen(np.argsort(self.pick_path) / max(self.n_slots - 1, 1))

    @cached_property
    def ways(self) -> Ways:
        """What a kernel hands to `kit.walk`."""
        return self._ground.with_levels(self.visit_m)

    def distance(self, first: ArrayLike, second: ArrayLike) -> FloatArray:
        """Metres of the shortest walk between slots; the arguments broadcast."""
        a, b = np.broadcast_arrays(self._ids[np.asarray(first)], self._ids[np.asarray(second)])
        return walk_pairs(self.ways, a.flatten(), b.flatten()).reshape(a.shape)[()]

    @cached_property
    def _ids(self) -> IntArray:  # indexed to check slot ids, as kernels do not
        return np.arange(self.n_slots)

    def neighbours(self, radius_m: float, at_racks: bool = False) -> tuple[IntArray, IntArray]:
        """The other slots within a rectilinear distance of each, racks notwithstanding.

        It is measured where the picker stands, or `at_racks`. Returns `(offsets, slots)`: slot s has
        the neighbours `slots[offsets[s]:offsets[s + 1]]`.
        """
        from scipy.sparse import coo_array

        a, b = self._pairs_within(radius_m + 1e-9, at_racks)
        both_ways = (np.concatenate((a, b)), np.concatenate((b, a)))
        near = coo_array((np.ones(2 * len(a), bool), both_ways), (self.n_slots,) * 2).tocsr()
        return near.indptr.astype(np.int64), near.indices.astype(np.int64)

    def _pairs_within(self, reach: float, at_racks: bool) -> IntArray:  # (2, pairs) each once
        from scipy.spatial import KDTree

        tree = KDTree(self._racks if at_racks else np.column_stack((self.x, self.y)))
        return tree.query_pairs(reach, p=1, output_type="ndarray").T
