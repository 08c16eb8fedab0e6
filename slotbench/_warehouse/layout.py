"""A regular layout: parallel aisles of one length."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray, frozen, offsets_of
from slotbench._base.errors import InputError, check_choice, check_number, check_whole
from slotbench._base.limits import check_limit
from slotbench._warehouse.any_layout import LONGEST_WALK_M, AnyLayout, Drawing, Point
from slotbench._warehouse.ways import Ways
from slotbench._warehouse.zones import Zone, as_rules, rules_for, zone_labels

Door = tuple[int, str]  # an aisle, and "front" or "back"
Code = tuple[str, int, int, int, int]  # a location's code, then its aisle, position, side and level


@dataclass(frozen=True)
class Layout(AnyLayout):
    """Parallel aisles in one or more blocks, with a cross aisle at each end of each block.

    Slot ids count from 0, by aisle, then position, side and level. Coordinates are metres: x runs
    across the aisles from aisle 1, y along them from the front cross aisle.
    """

    aisles: int
    positions: int  # per aisle side in one block
    blocks: int = 1
    levels: int = 1
    sides: int = 2
    outer_faces: bool = True  # False: the first and last aisle have racks on the inner side only
    aisle_pitch: float = 3.0
    position_pitch: float = 1.0
    end_gap: float = 1.0  # from a cross aisle's centre line to the nearest position
    entrance: Door = (1, "front")
    exit: Door = None  # type: ignore[assignment]  # left out: the entrance
    slots: int = 1  # SKUs that a location holds
    level_m: Sequence[float] = ()  # extra metres for each visit to level 1, 2, ...
    zones: Sequence[Zone] = ()  # or a dict such as {"chilled": {"aisles": [1, 2]}}
    aisle_names: Sequence[str] = field(default=(), compare=False)
    codes: Sequence[Code] = field(default=(), repr=False)  # if given, no other location exists
    blocked: Sequence[int] = ()  # slots that no SKU may take

    def __post_init__(self) -> None:
        for name in ("aisles", "positions", "blocks", "levels", "slots"):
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
        if self.width_m + self.depth_m > LONGEST_WALK_M:
            raise InputError("The layout is over 100 km across. Give its pitches in metres.")
        self._check_levels_and_blocked()
        sizes = self.aisles, self.positions * self.blocks, self.sides, self.levels
        self._set(zones=as_rules(self.zones, sizes), aisle_names=tuple(map(str, self.aisle_names)))
        if len(self.aisle_names) not in (0, self.aisles):
            raise InputError(f"aisle_names must name all {self.aisles} aisles, from the first.")
        self._set(codes=tuple(map(tuple, self.codes)))
        _ = self.names  # which checks them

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

    def with_zones(self, labels: Sequence[str]) -> "Layout":
        return self.replace(zones=rules_for(self._labels, labels))

    @property
    def default_router(self) -> str:
        return "s-shape"

    @property
    def n_slots(self) -> int:
        faces = self.aisles * self.sides - (2 if self._trimmed else 0)
        return faces * self.positions * self.blocks * self.levels * self.slots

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
    def entrance_xy(self) -> Point:
        return self._door_xy(self.entrance)

    @property
    def exit_xy(self) -> Point:
        return self._door_xy(self.exit)

    def _door_xy(self, door: Door) -> Point:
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
        return int(self.aisle_offsets[aisle - 1]) + (face * self.levels + level - 1) * self.slots

    @cached_property
    def aisle_offsets(self) -> IntArray:  # (aisles + 1,) aisle a has slots [a - 1] up to [a]
        faces = np.array([len(self.sides_of(a)) for a in range(1, self.aisles + 1)])
        return frozen(offsets_of(faces * self.positions * self.blocks * self.levels * self.slots))

    @cached_property
    def _labels(self) -> IntArray:  # (4, slots) aisle, position, side, level
        shape = (self.aisles, self.positions * self.blocks, self.sides, self.levels)
        labels = np.indices(shape).reshape(4, -1) + 1
        if self._trimmed:
            labels = labels[:, labels[0] != np.where(labels[2] == 1, 1, self.aisles)]
        return frozen(np.repeat(labels, self.slots, axis=1), np.int64)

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
    def names(self) -> tuple[str, ...]:
        names = [""] * (self.n_slots if self.codes else 0)
        for code, *place in self.codes:
            try:
                first = self.slot(*place)
            except (InputError, TypeError) as error:
                raise InputError(
                    f"The code {code!r} is outside the layout: {error} Correct one of the two."
                ) from None
            room = [slot for slot in range(first, first + self.slots) if not names[slot]]
            if not room or not isinstance(code, str) or not code:
                raise InputError(f"The code {code!r} needs a name and a place of its own.")
            names[room[0]] = code
        return tuple(names)

    @cached_property
    def _zone_labels(self) -> Sequence[str]:
        return zone_labels(self.zones, self._labels)

    @cached_property
    def sequence(self) -> IntArray:
        return frozen(np.arange(self.n_slots))

    @cached_property
    def section(self) -> IntArray:
        return frozen((self.aisle - 1) * self.blocks + self.block - 1)

    @cached_property
    def section_m(self) -> FloatArray:
        inside = self.y - (self.block - 1) * self.block_depth_m
        both = [inside, self.block_depth_m - inside]
        return frozen(both if self.entrance[1] == "front" else both[::-1])

    @cached_property
    def depth_share(self) -> FloatArray:
        return frozen(np.abs(self.y - self.entrance_xy[1]) / self.depth_m)

    @cached_property
    def inside_share(self) -> FloatArray:
        front = (self.block - 1) * self.block_depth_m
        return frozen(1 - np.abs(2 * (self.y - front) / self.block_depth_m - 1))

    @cached_property
    def pick_path(self) -> IntArray:
        from_left = self.entrance[0] <= (self.aisles + 1) / 2
        turn = self.aisle - 1 if from_left else self.aisles - self.aisle
        backward = (turn % 2 == 1) == (self.entrance[1] == "front")
        return frozen(np.lexsort((np.where(backward, -self.position, self.position), turn)))

    @cached_property
    def _to_aisles(self) -> FloatArray:
        return frozen([np.abs(self.x - x) for x, _ in (self.entrance_xy, self.exit_xy)])

    @cached_property
    def _to_doors(self) -> FloatArray:
        doors = self.entrance_xy, self.exit_xy
        return frozen([np.abs(self.x - x) + np.abs(self.y - y) for x, y in doors])

    @cached_property
    def _ground(self) -> Ways:
        x, y = np.hstack(((self.x, self.y), np.array([self.entrance_xy, self.exit_xy]).T))
        blocks = [1 if end == "front" else self.blocks for _, end in (self.entrance, self.exit)]
        fronts = (np.append(self.block, blocks) - 1) * self.block_depth_m
        return Ways.on_aisles(x, y, fronts, self.block_depth_m)

    @cached_property
    def _racks(self) -> FloatArray:
        return np.column_stack((self.x + (2 * self.side - 3) * self.aisle_pitch / 3, self.y))

    @cached_property
    def drawing(self) -> Drawing:
        each = self.levels * self.slots
        centres = self._racks[::each]
        along = 0, min(self.position_pitch, 1.5 * self.end_gap) * 0.47
        across = self.aisle_pitch * 0.155, 0
        halves = np.broadcast_to([along, across], (len(centres), 2, 2))
        lines = [(x, 0.0, x, self.depth_m) for x in np.arange(self.aisles) * self.aisle_pitch]
        lines += [(0.0, y, self.width_m, y) for y in self._crossings]
        return Drawing(np.arange(self.n_slots) // each, centres, halves, np.array(lines))

    @property
    def _crossings(self) -> list[float]:
        return [block * self.block_depth_m for block in range(self.blocks + 1)]

    def corners(self, slots: Sequence[int]) -> list[Point]:
        stops = zip(self.x[list(slots)].tolist(), self.y[list(slots)].tolist(), strict=True)
        points = [self.entrance_xy]
        for x, y in [*stops, self.exit_xy]:
            from_x, from_y = points[-1]
            if x != from_x:
                _, crossing = min((abs(from_y - c) + abs(y - c), c) for c in self._crossings)
                points += [(from_x, crossing), (x, crossing)]
            points.append((x, y))
        return points


# Any layout, where it is handed to users: programs typed for regular ones must still check.
SomeLayout: TypeAlias = Layout | Any
