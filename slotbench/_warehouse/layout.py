"""The floor plan: where each slot is, and how far apart slots are."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from slotbench._base.arrays import FloatArray, IntArray, Value, frozen, offsets_of
from slotbench._base.errors import InputError, check_choice, check_number, check_whole
from slotbench._base.limits import check_limit
from slotbench._warehouse.ways import Ways, walk_pairs

Door = tuple[int, str]  # an aisle, and "front" or "back"
_LONGEST_WALK_M = 100_000


class Location(NamedTuple):
    """A slot as a rack label gives it; everything counts from 1, and side 1 is the left."""

    aisle: int
    position: int
    side: int
    level: int


@dataclass(frozen=True)
class Layout(Value):
    """Parallel aisles in one or more blocks, with a cross aisle at each end of each block.

    Slot ids count from 0, by aisle, then position, side and level. Coordinates are metres: x runs
    across the aisles from aisle 1, y along them from the front cross aisle.
    """

    aisles: int
    positions: int  # per aisle side in one block
    blocks: int = 1
    levels: int = 1  # levels add slots, not distance
    sides: int = 2
    outer_faces: bool = True  # False: the first and last aisle have racks on the inner side only
    aisle_pitch: float = 3.0
    position_pitch: float = 1.0
    end_gap: float = 1.0  # from a cross aisle's centre line to the nearest position
    entrance: Door = (1, "front")
    exit: Door = None  # type: ignore[assignment]  # left out: the entrance

    def __post_init__(self) -> None:
        for name in ("aisles", "positions", "blocks", "levels"):
            self._set(**{name: check_whole(name, getattr(self, name), 1)})
        for name in ("aisle_pitch", "position_pitch", "end_gap"):
            self._set(**{name: check_number(name, getattr(self, name), 0.001)})
        self._set(sides=check_whole("sides", self.sides, 1, 2))
        if not isinstance(self.outer_faces, bool):
            raise InputError(f"outer_faces must be true or false, not {self.outer_faces!r}.")
        self._set(entrance=self._door("entrance", self.entrance))
        self._set(exit=self._door("exit", self.entrance if self.exit is None else self.exit))
        if self.n_slots == 0:
            raise InputError("A single aisle without outer faces has no slots. Add an aisle.")
        check_limit("slots", self.n_slots, "Study one picking area at a time.")
        if self.width_m + self.depth_m > _LONGEST_WALK_M:
            raise InputError("The layout is over 100 km across. Give its pitches in metres.")

    def _door(self, name: str, door: Any) -> Door:
        if not isinstance(door, tuple | list) or len(door) != 2:
            raise InputError(
                f'{name} must be an aisle and an end, like [1, "front"], not {door!r}.'
            )
        check_choice(f"{name} end", door[1], ("front", "back"))
        return check_whole(f"The {name} aisle", door[0], 1, self.aisles), door[1]

    def replace(self, **changes: Any) -> "Layout":
        """A copy with other values. An exit that is the entrance moves with it."""
        if self.exit == self.entrance:
            changes.setdefault("exit", None)
        return dataclasses.replace(self, **changes)

    @property
    def n_slots(self) -> int:
        faces = self.aisles * self.sides - (2 if self._trimmed else 0)
        return faces * self.positions * self.blocks * self.levels

    @property
    def block_depth_m(self) -> float:
        return 2 * self.end_gap + (self.positions - 1) * self.position_pitch

    @property
    def depth_m(self) -> float:
        return self.blocks * self.block_depth_m

    @property
    def width_m(self) -> float:
        return (self.aisles - 1) * self.aisle_pitch

    @property
    def entrance_xy(self) -> tuple[float, float]:
        return self._door_xy(self.entrance)

    @property
    def exit_xy(self) -> tuple[float, float]:
        return self._door_xy(self.exit)

    def _door_xy(self, door: Door) -> tuple[float, float]:
        return (door[0] - 1) * self.aisle_pitch, 0.0 if door[1] == "front" else self.depth_m

    @property
    def _trimmed(self) -> bool:
        return self.sides == 2 and not self.outer_faces

    def sides_of(self, aisle: int) -> tuple[int, ...]:
        """The sides of an aisle that have racks."""
        if self._trimmed and aisle in (1, self.aisles):
            return (2,) if aisle == 1 else (1,)
        return (1, 2)[: self.sides]

    def slot(self, aisle: int, position: int, side: int | None = None, level: int = 1) -> int:
        """The id of a slot. Without a side, the first one that has a rack."""
        aisle = check_whole("aisle", aisle, 1, self.aisles)
        position = check_whole("position", position, 1, self.positions * self.blocks)
        level = check_whole("level", level, 1, self.levels)
        sides = self.sides_of(aisle)
        if side is not None and side not in sides:
            raise InputError(f"Aisle {aisle} has no rack on side {side!r}.")
        face = (position - 1) * len(sides) + (0 if side is None else sides.index(side))
        return int(self.aisle_offsets[aisle - 1]) + face * self.levels + level - 1

    def location(self, slot: int) -> Location:
        """The inverse of `slot`."""
        slot = check_whole("A slot id", slot, 0, self.n_slots - 1)
        return Location(*self._labels[:, slot].tolist())

    @cached_property
    def aisle_offsets(self) -> IntArray:  # (aisles + 1,) aisle a has slots [a - 1] up to [a]
        faces = np.array([len(self.sides_of(a)) for a in range(1, self.aisles + 1)])
        return frozen(offsets_of(faces * self.positions * self.blocks * self.levels))

    @cached_property
    def _labels(self) -> IntArray:  # (4, slots) aisle, position, side, level
        shape = (self.aisles, self.positions * self.blocks, self.sides, self.levels)
        labels = np.indices(shape).reshape(4, -1) + 1
        if self._trimmed:
            labels = labels[:, labels[0] != np.where(labels[2] == 1, 1, self.aisles)]
        return frozen(labels, np.int64)

    @property
    def aisle(self) -> IntArray:  # (slots,) from 1
        return self._labels[0]

    @property
    def position(self) -> IntArray:  # (slots,) from 1, running on through the blocks
        return self._labels[1]

    @property
    def side(self) -> IntArray:  # (slots,) 1 left, 2 right
        return self._labels[2]

    @property
    def level(self) -> IntArray:  # (slots,) from 1
        return self._labels[3]

    @cached_property
    def block(self) -> IntArray:  # (slots,) from 1
        return frozen((self.position - 1) // self.positions + 1)

    @cached_property
    def x(self) -> FloatArray:  # (slots,) where the picker stands
        return frozen((self.aisle - 1) * self.aisle_pitch)

    @cached_property
    def y(self) -> FloatArray:  # (slots,)
        inside = self.end_gap + (self.position - 1) % self.positions * self.position_pitch
        return frozen((self.block - 1) * self.block_depth_m + inside)

    @cached_property
    def entrance_distance(self) -> FloatArray:  # (slots,)
        return self._door_distance(*self.entrance_xy)

    @cached_property
    def exit_distance(self) -> FloatArray:  # (slots,)
        return self._door_distance(*self.exit_xy)

    def _door_distance(self, x: float, y: float) -> FloatArray:
        # Rounded, so that slots equally far away tie exactly.
        return frozen(np.round(np.abs(self.x - x) + np.abs(self.y - y), 9))

    @cached_property
    def nearest_first(self) -> IntArray:  # (slots,) slot ids by distance to the exit, then by id
        return frozen(np.argsort(self.exit_distance, kind="stable"))

    @cached_property
    def ways(self) -> Ways:
        """What a kernel hands to `kit.walk`."""
        doors = np.array([self.entrance_xy, self.exit_xy]).T
        blocks = [1 if end == "front" else self.blocks for _, end in (self.entrance, self.exit)]
        fronts = (np.append(self.block, blocks) - 1) * self.block_depth_m
        spots = np.vstack((np.hstack(((self.x, self.y), doors)), fronts))
        return Ways(frozen(spots), self.block_depth_m)

    def distance(self, first: ArrayLike, second: ArrayLike) -> FloatArray:
        """Metres of the shortest walk between slots; the arguments broadcast."""
        a, b = np.broadcast_arrays(self._ids[np.asarray(first)], self._ids[np.asarray(second)])
        return walk_pairs(self.ways, a.flatten(), b.flatten()).reshape(a.shape)[()]

    @cached_property
    def _ids(self) -> IntArray:  # indexed to check slot ids, as kernels do not
        return np.arange(self.n_slots)

    def neighbours(self, radius_m: float, at_racks: bool = False) -> tuple[IntArray, IntArray]:
        """The other slots within a rectilinear distance of each, racks notwithstanding.

        It is measured where the picker stands, or `at_racks`, a third of the pitch to either side.
        Returns `(offsets, slots)`: slot s has the neighbours `slots[offsets[s]:offsets[s + 1]]`.
        """
        from scipy.sparse import coo_array
        from scipy.spatial import KDTree

        reach = radius_m + 1e-9
        x = self.x + at_racks * (2 * self.side - 3) * self.aisle_pitch / 3
        tree = KDTree(np.column_stack((x, self.y)))
        a, b = tree.query_pairs(reach, p=1, output_type="ndarray").T
        both_ways = (np.concatenate((a, b)), np.concatenate((b, a)))
        near = coo_array((np.ones(2 * len(a), bool), both_ways), (self.n_slots,) * 2).tocsr()
        return near.indptr.astype(np.int64), near.indices.astype(np.int64)
