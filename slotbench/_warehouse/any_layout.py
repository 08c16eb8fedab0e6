"""The interface shared by regular layouts and floors of any shape."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from slotbench._base.arrays import FloatArray, IntArray, Value, frozen
from slotbench._base.errors import InputError, check_number, check_whole
from slotbench._warehouse.distance import DistanceData, walk_pairs
from slotbench._warehouse.zones import number_zones

Point = tuple[float, float]
MAX_WALK_M = 100_000


class Location(NamedTuple):
    """A slot's address, as on a rack label. All fields count from 1, and side 1 is the left."""

    aisle: int
    position: int
    side: int
    level: int


class Drawing(NamedTuple):
    """The shapes that show a layout from above.

    A face is the rectangle shared by all the slots that lie above one another.
    """

    face: IntArray  # (slots,) the index of each slot's face
    centres: FloatArray  # (faces, 2)
    halves: (
        FloatArray  # (faces, 2, 2) vectors from the centre to an edge: along the aisle, across it
    )
    walkways: FloatArray  # (lines, 4) x1, y1, x2, y2

    @property
    def outlines(self) -> FloatArray:  # (faces, 4, 2)
        """The four corners of each face, in order round its edge."""
        return self.centres[:, None] + np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) @ self.halves

    @property
    def bounds(self) -> FloatArray:  # (2, 2)
        """The minimum x and y, and the maximum x and y, of all faces and walkways."""
        points = np.vstack((self.outlines.reshape(-1, 2), self.walkways.reshape(-1, 2)))
        return np.array([points.min(axis=0), points.max(axis=0)])


def zones_of_slots(layout: "AnyLayout") -> list[str]:
    """Return the name of each slot's zone, or "", whether or not the slot is usable."""
    names, numbers = number_zones(layout._zone_labels, layout.n_slots)
    return [names[number] for number in numbers.tolist()]


class AnyLayout(Value, ABC):
    """The base class of `Layout` and `Floor`: slots, and the distances between them.

    Slot ids count from 0, aisle by aisle and along each aisle. All distances are in metres. Half of
    a level's cost counts on the way to a slot and half on the way from it, so the distances along a
    tour add up to its length.

    Attributes
    ----------
    n_slots, aisles, levels : int
        The numbers of slots, aisles and levels.
    level_m : sequence of float
        The extra metres of a visit to each level, from the lowest. Empty if levels cost nothing.
    blocked : sequence of int
        The slots that no SKU may take.
    attributes : dict of str to sequence
        The columns of a location master: `location`, and such as `storage_type`. Empty without one.
    aisle_names, names : sequence of str
        The name of each aisle, and of each slot's location. Empty if there are no names.
    aisle_offsets : ndarray of shape (aisles + 1,)
        Aisle a has the slots from `aisle_offsets[a - 1]` up to `aisle_offsets[a]`.
    x, y : ndarray of shape (slots,)
        Where the picker stands to reach each slot.
    entrance_xy, exit_xy : tuple of float
        Where tours start and end.
    depth_m : float
        The length of the longest aisle.
    sequence : ndarray of shape (slots,)
        Each slot's rank on a pick list.
    pick_path : ndarray of shape (slots,)
        The slot ids in the order of one walk past them all.
    section : ndarray of shape (slots,)
        The index of each slot's section, which is a stretch of aisle between two cross aisles.
    section_m : ndarray of shape (2, slots)
        The distances to the two ends of the section, the end nearer the entrance first.
    depth_share : ndarray of shape (slots,)
        How far along its aisle a slot is, from 0 at the end nearer the entrance to 1 at the other.
    inside_share : ndarray of shape (slots,)
        How far inside its section a slot is, from 0 at a cross aisle to 1 midway between two.
    drawing : Drawing
        The shapes that show the layout from above.
    """

    if TYPE_CHECKING:  # each subclass has these, as a field or as a property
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
        def blocked(self) -> Sequence[int]: ...
        @property
        def attributes(self) -> Mapping[str, Sequence[Any]]: ...
        @property
        def aisle_names(self) -> Sequence[str]: ...
        @property
        def names(self) -> Sequence[str]: ...
        @property
        def aisle_offsets(self) -> IntArray: ...
        @property
        def x(self) -> FloatArray: ...
        @property
        def y(self) -> FloatArray: ...
        @property
        def entrance_xy(self) -> Point: ...
        @property
        def exit_xy(self) -> Point: ...
        @property
        def depth_m(self) -> float: ...
        @property
        def sequence(self) -> IntArray: ...
        @property
        def pick_path(self) -> IntArray: ...
        @property
        def section(self) -> IntArray: ...
        @property
        def section_m(self) -> FloatArray: ...
        @property
        def depth_share(self) -> FloatArray: ...
        @property
        def inside_share(self) -> FloatArray: ...
        @property
        def drawing(self) -> Drawing: ...
        @property
        def _addresses(self) -> IntArray: ...  # (4, slots) aisle, position, side, level
        @property
        def _zone_labels(self) -> Sequence[str]: ...  # one for each slot; empty without zones
        @property
        def _rack_xy(self) -> FloatArray: ...  # (slots, 2) where the goods are stored
        @property
        def _flat_distance_data(self) -> DistanceData: ...  # this and the next two ignore levels
        @property
        def _to_doors(self) -> FloatArray: ...  # (2, slots) metres to the entrance and the exit
        @property
        def _to_aisles(self) -> FloatArray: ...  # (2, slots) metres from the doors to its aisle
        # fmt: on

    @abstractmethod
    def replace(self, **changes: Any) -> Self:
        """Return a copy with some of the constructor's arguments changed."""

    @abstractmethod
    def with_zones(self, labels: Sequence[str]) -> Self:
        """Return a copy in which `labels` gives each slot's zone name, or `""` for none.

        An empty sequence removes all zones.
        """

    @abstractmethod
    def corners(self, slots: Sequence[int]) -> list[Point]:
        """Return the points of the walk from the entrance through `slots`, in that order, to the exit.

        They are the x and y of the doors, the slots and the turns between them, for drawing.
        """

    def _check_shared_fields(self) -> None:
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
        columns = {key: tuple(column) for key, column in self.attributes.items()}
        if any(len(column) != len(columns.get("location", ())) for column in columns.values()):
            raise InputError("attributes needs a list called location, and lists of that length.")
        self._set(attributes=columns)

    @property
    def default_router(self) -> str:
        """The name of the router that is used when none is given."""
        return "shortest"

    @property
    def aisle(self) -> IntArray:  # (slots,)
        """Each slot's aisle, from 1."""
        return self._addresses[0]

    @property
    def position(self) -> IntArray:  # (slots,)
        """Each slot's position along its aisle, from 1. The count continues across blocks."""
        return self._addresses[1]

    @property
    def side(self) -> IntArray:  # (slots,)
        """Each slot's side of the aisle: 1 for left, 2 for right."""
        return self._addresses[2]

    @property
    def level(self) -> IntArray:  # (slots,)
        """Each slot's level, from 1 for the lowest."""
        return self._addresses[3]

    def location(self, slot: int) -> Location:
        """Return the address `(aisle, position, side, level)` of a slot. This is the inverse of `slot`.

        Raises `InputError` if the layout has no such slot.
        """
        slot = check_whole("A slot id", slot, 0, self.n_slots - 1)
        return Location(*self._addresses[:, slot].tolist())

    def slot(self, aisle: int, position: int, side: int | None = None, level: int = 1) -> int:
        """Return the id of the first slot at an address.

        Parameters
        ----------
        aisle, position : int
            The aisle and the position along it, both from 1.
        side : {1, 2}, optional
            Left or right. By default, the first side that has a rack.
        level : int, default 1
            The level, from 1.

        Raises
        ------
        InputError
            If there is no slot at that address.
        """
        matches = (self.aisle == aisle) & (self.position == position) & (self.level == level)
        for slot in np.flatnonzero(matches & (side is None or self.side == side)):
            return int(slot)
        raise InputError(f"No slot is at aisle {aisle}, position {position}, level {level}.")

    def slots_at(self, name: str) -> list[int]:
        """Return the slot ids of a named location, or an empty list if no location has that name."""
        return list(self._slots_by_name.get(name, ()))

    @cached_property
    def _slots_by_name(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for slot, name in enumerate(self.names):
            found.setdefault(name, []).append(slot)
        found.pop("", None)
        return found

    @property
    def zone_names(self) -> tuple[str, ...]:
        """The zones' names, by zone number. Any slots in no zone form zone 0, named `""`."""
        return self._zoning[0]

    @property
    def zone(self) -> IntArray:  # (slots,)
        """Each slot's zone number. An unusable slot has `len(zone_names)`, which no SKU has."""
        return self._zoning[1]

    @cached_property
    def _zoning(self) -> tuple[tuple[str, ...], IntArray]:
        names, zone = number_zones(self._zone_labels, self.n_slots)
        zone[list(self.blocked)] = len(names)
        zone[[slot for slot, name in enumerate(self.names) if not name]] = len(names)
        return names, frozen(zone)

    @cached_property
    def visit_m(self) -> FloatArray:  # (slots,)
        """The metres that each slot's level adds to a tour that visits it."""
        return frozen(np.array(self.level_m or [0.0] * self.levels)[self.level - 1])

    @cached_property
    def flat(self) -> Self:
        """The same layout without level costs."""
        return self.replace(level_m=()) if self.level_m else self

    @cached_property
    def stop(self) -> IntArray:  # (slots,)
        """Each slot's stop number. Slots that are picked from the same point share a stop."""
        is_new_stop = (
            walk_pairs(
                self._flat_distance_data, np.arange(self.n_slots - 1), np.arange(1, self.n_slots)
            )
            > 0
        )
        return frozen(np.cumsum(np.append(0, is_new_stop)))

    @cached_property
    def entrance_distance(self) -> FloatArray:  # (slots,)
        """The metres from the entrance to each slot."""
        # Rounded, so that slots equally far away tie exactly.
        return frozen(np.round(self._to_doors[0] + self.visit_m / 2, 9))

    @cached_property
    def exit_distance(self) -> FloatArray:  # (slots,)
        """The metres from each slot to the exit."""
        return frozen(np.round(self._to_doors[1] + self.visit_m / 2, 9))

    @property
    def aisle_entrance_distance(self) -> FloatArray:  # (slots,)
        """The metres from the entrance to each slot's aisle."""
        return self._to_aisles[0]

    @property
    def aisle_exit_distance(self) -> FloatArray:  # (slots,)
        """The metres from each slot's aisle to the exit."""
        return self._to_aisles[1]

    @cached_property
    def nearest_first(self) -> IntArray:  # (slots,)
        """The slot ids, sorted by distance to the exit and then by id."""
        return frozen(np.argsort(self.exit_distance, kind="stable"))

    @cached_property
    def path_share(self) -> FloatArray:  # (slots,)
        """Each slot's rank along `pick_path`, scaled to run from 0 to 1."""
        return frozen(np.argsort(self.pick_path) / max(self.n_slots - 1, 1))

    @cached_property
    def distance_data(self) -> DistanceData:
        """The arrays that a kernel passes to `kit.walk` to compute distances."""
        return self._flat_distance_data.with_levels(self.visit_m)

    def distance(self, first: ArrayLike, second: ArrayLike) -> FloatArray:
        """Return the metres of the shortest walks between the slots `first` and `second`.

        Each is a slot id or an array of them, and the two are broadcast against each other. Raises
        `IndexError` if an id is too large for the layout.
        """
        a, b = np.broadcast_arrays(
            self._slot_ids[np.asarray(first)], self._slot_ids[np.asarray(second)]
        )
        return walk_pairs(self.distance_data, a.flatten(), b.flatten()).reshape(a.shape)[()]

    @cached_property
    def _slot_ids(self) -> IntArray:  # indexing this checks slot ids, which kernels do not
        return np.arange(self.n_slots)

    def neighbours(self, radius_m: float, at_racks: bool = False) -> tuple[IntArray, IntArray]:
        """Find the other slots within a radius of each slot.

        The distance is `|dx| + |dy|`, straight through any racks, and ignores levels. A floor that
        has no coordinates uses its table of distances.

        Parameters
        ----------
        radius_m : float
            The radius in metres, inclusive.
        at_racks : bool, default False
            Whether to measure between the racks themselves, so that slots back to back are near. By
            default, it is measured between the points where the picker stands.

        Returns
        -------
        offsets, slots : ndarray
            Slot s has the neighbours `slots[offsets[s]:offsets[s + 1]]`.
        """
        from scipy.sparse import coo_array

        a, b = self._pairs_within(radius_m + 1e-9, at_racks)
        both_ways = (np.concatenate((a, b)), np.concatenate((b, a)))
        near = coo_array((np.ones(2 * len(a), bool), both_ways), (self.n_slots,) * 2).tocsr()
        return near.indptr.astype(np.int64), near.indices.astype(np.int64)

    def _pairs_within(self, radius_m: float, at_racks: bool) -> IntArray:  # (2, pairs)
        from scipy.spatial import KDTree

        tree = KDTree(self._rack_xy if at_racks else np.column_stack((self.x, self.y)))
        return tree.query_pairs(radius_m, p=1, output_type="ndarray").T
