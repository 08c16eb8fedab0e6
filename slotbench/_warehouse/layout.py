"""A regular layout: parallel aisles of one length."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray, frozen, offsets_of
from slotbench._base.errors import InputError, check_choice, check_number, check_whole
from slotbench._base.limits import check_limit
from slotbench._warehouse.any_layout import MAX_WALK_M, AnyLayout, Drawing, Point
from slotbench._warehouse.distance import DistanceData
from slotbench._warehouse.zones import Zone, parse_zone_rules, rules_from_labels, zone_labels

Door = tuple[int, str]  # an aisle, and "front" or "back"
Code = tuple[str, int, int, int, int]  # a location's code, then its aisle, position, side and level


@dataclass(frozen=True)
class Layout(AnyLayout):
    """Parallel aisles in one or more blocks, with a cross aisle at each end of each block.

    Slot ids count from 0, by aisle, then position, side and level. Lengths are in metres: x runs
    across the aisles from aisle 1, and y along them from the front cross aisle.

    Parameters
    ----------
    aisles, positions : int
        The number of aisles, and of positions along one side of an aisle in one block.
    blocks, levels, sides : int, default 1, 1 and 2
        The numbers of blocks, of rack levels, and of aisle sides with racks (1 or 2).
    outer_faces : bool, default True
        If False, the first and last aisle of a two-sided layout have racks on the inner side only.
    aisle_pitch, position_pitch : float, default 3.0 and 1.0
        The metres from centre to centre of neighbouring aisles, and of neighbouring positions.
    end_gap : float, default 1.0
        The metres from a cross aisle's centre line to the nearest position.
    entrance, exit : (int, str), default (1, "front") and the entrance
        Where tours start and end: an aisle, and `"front"` or `"back"`.
    slots : int, default 1
        The number of slots, and so of SKUs, at each location.
    level_m : sequence of float, optional
        The extra metres of a visit to each level, from the lowest.
    zones : dict or sequence of dict, optional
        Rules that put slots in zones by `aisles`, `positions`, `sides`, `levels` and `slots`, such as
        `{"chilled": {"aisles": [1, 2]}}`. Where rules overlap, the last one wins.
    aisle_names : sequence of str, optional
        A name for every aisle.
    codes : sequence of (str, int, int, int, int), optional
        The code, aisle, position, side and level of each slot. Slots left out cannot be used.
    blocked : sequence of int, optional
        The slots that no SKU may take.
    attributes : dict, optional
        What a location master says of the named locations, as columns: `location`, and such as
        `storage_type` or `max_weight_kg`. The readers of a site's files apply them.

    Raises
    ------
    InputError
        If an argument is invalid, or the layout is above the size limits.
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
    attributes: Mapping[str, Sequence[Any]] = field(default_factory=dict, compare=False, repr=False)

    def __post_init__(self) -> None:
        for name in ("aisles", "positions", "blocks", "levels", "slots"):
            self._set(**{name: check_whole(name, getattr(self, name), 1)})
        for name in ("aisle_pitch", "position_pitch", "end_gap"):
            self._set(**{name: check_number(name, getattr(self, name), 0.001)})
        self._set(sides=check_whole("sides", self.sides, 1, 2))
        if not isinstance(self.outer_faces, bool):
            raise InputError(f"outer_faces must be true or false, not {self.outer_faces!r}.")
        self._set(entrance=self._checked_door("entrance", self.entrance))
        self._set(
            exit=self._checked_door("exit", self.entrance if self.exit is None else self.exit)
        )
        if self.n_slots == 0:
            raise InputError("A single aisle without outer faces has no slots. Add an aisle.")
        check_limit("slots", self.n_slots, "Study one picking area at a time.")
        if self.width_m + self.depth_m > MAX_WALK_M:
            raise InputError("The layout is over 100 km across. Give its pitches in metres.")
        self._check_shared_fields()
        sizes = self.aisles, self.positions * self.blocks, self.sides, self.levels, self.slots
        self._set(
            zones=parse_zone_rules(self.zones, sizes), aisle_names=tuple(map(str, self.aisle_names))
        )
        if len(self.aisle_names) not in (0, self.aisles):
            raise InputError(f"aisle_names must name all {self.aisles} aisles, from the first.")
        self._set(codes=tuple(map(tuple, self.codes)))
        _ = self.names  # computing the names validates the codes

    def _checked_door(self, name: str, door: Any) -> Door:
        if not isinstance(door, tuple | list) or len(door) != 2:
            raise InputError(
                f'{name} must be an aisle and an end, like [1, "front"], not {door!r}.'
            )
        check_choice(f"{name} end", door[1], ("front", "back"))
        return check_whole(f"The {name} aisle", door[0], 1, self.aisles), door[1]

    def replace(self, **changes: Any) -> "Layout":
        """Return a validated copy with some of the constructor's arguments changed.

        An exit that is at the entrance moves with the entrance.
        """
        if self.exit == self.entrance:
            changes.setdefault("exit", None)
        return dataclasses.replace(self, **changes)

    def with_zones(self, labels: Sequence[str]) -> "Layout":
        """Return a copy with a zone name for each slot, as in `AnyLayout.with_zones`."""
        return self.replace(zones=rules_from_labels(self._zone_addresses, labels))

    @property
    def default_router(self) -> str:
        """The name of the router that is used when none is given: `"s-shape"`."""
        return "s-shape"

    @property
    def n_slots(self) -> int:
        """The number of slots, including any that are blocked."""
        faces = self.aisles * self.sides - (2 if self._lacks_outer_faces else 0)
        return faces * self.positions * self.blocks * self.levels * self.slots

    @property
    def block_depth_m(self) -> float:
        """The metres between the centre lines of two neighbouring cross aisles."""
        return 2 * self.end_gap + (self.positions - 1) * self.position_pitch

    @property
    def depth_m(self) -> float:
        """The metres from the front cross aisle to the back one."""
        return self.blocks * self.block_depth_m

    @property
    def width_m(self) -> float:
        """The metres from the centre line of the first aisle to that of the last."""
        return (self.aisles - 1) * self.aisle_pitch

    @property
    def entrance_xy(self) -> Point:
        """The x and y at which tours start."""
        return self._door_xy(self.entrance)

    @property
    def exit_xy(self) -> Point:
        """The x and y at which tours end."""
        return self._door_xy(self.exit)

    def _door_xy(self, door: Door) -> Point:
        return (door[0] - 1) * self.aisle_pitch, 0.0 if door[1] == "front" else self.depth_m

    @property
    def _lacks_outer_faces(self) -> bool:
        return self.sides == 2 and not self.outer_faces

    def sides_of(self, aisle: int) -> tuple[int, ...]:
        """Return the sides that have racks, 1 (left), 2 (right) or both, of an aisle counted from 1."""
        if self._lacks_outer_faces and aisle in (1, self.aisles):
            return (2,) if aisle == 1 else (1,)
        return (1, 2)[: self.sides]

    def slot(self, aisle: int, position: int, side: int | None = None, level: int = 1) -> int:
        """Return the id of the first slot at an address, as in `AnyLayout.slot`."""
        aisle = check_whole("aisle", aisle, 1, self.aisles)
        position = check_whole("position", position, 1, self.positions * self.blocks)
        level = check_whole("level", level, 1, self.levels)
        sides = self.sides_of(aisle)
        if side is not None and side not in sides:
            raise InputError(f"Aisle {aisle} has no rack on side {side!r}.")
        face = (position - 1) * len(sides) + (0 if side is None else sides.index(side))
        return int(self.aisle_offsets[aisle - 1]) + (face * self.levels + level - 1) * self.slots

    @cached_property
    def aisle_offsets(self) -> IntArray:  # (aisles + 1,)
        """The first slot id of each aisle, followed by `n_slots`."""
        faces = np.array([len(self.sides_of(a)) for a in range(1, self.aisles + 1)])
        return frozen(offsets_of(faces * self.positions * self.blocks * self.levels * self.slots))

    @cached_property
    def _addresses(self) -> IntArray:  # (4, slots) aisle, position, side, level
        shape = (self.aisles, self.positions * self.blocks, self.sides, self.levels)
        labels = np.indices(shape).reshape(4, -1) + 1
        if self._lacks_outer_faces:
            labels = labels[:, labels[0] != np.where(labels[2] == 1, 1, self.aisles)]
        return frozen(np.repeat(labels, self.slots, axis=1), np.int64)

    @cached_property
    def block(self) -> IntArray:  # (slots,)
        """Each slot's block, from 1 at the front."""
        return frozen((self.position - 1) // self.positions + 1)

    @cached_property
    def x(self) -> FloatArray:  # (slots,)
        """The x of the aisle centre line from which each slot is picked."""
        return frozen((self.aisle - 1) * self.aisle_pitch)

    @cached_property
    def y(self) -> FloatArray:  # (slots,)
        """The metres from the front cross aisle to each slot."""
        inside = self.end_gap + (self.position - 1) % self.positions * self.position_pitch
        return frozen((self.block - 1) * self.block_depth_m + inside)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Each slot's location code, or `""` if it has none. The tuple is empty without `codes`."""
        names = [""] * (self.n_slots if self.codes else 0)
        for code, *place in self.codes:
            try:
                first = self.slot(*place)
            except (InputError, TypeError) as error:
                raise InputError(
                    f"The code {code!r} is outside the layout: {error} Correct one of the two."
                ) from None
            unnamed = [slot for slot in range(first, first + self.slots) if not names[slot]]
            if not unnamed or not isinstance(code, str) or not code:
                raise InputError(f"The code {code!r} needs a name and a place of its own.")
            names[unnamed[0]] = code
        return tuple(names)

    @cached_property
    def _zone_labels(self) -> Sequence[str]:
        return zone_labels(self.zones, self._zone_addresses) if self.zones else ()

    @property
    def _zone_addresses(self) -> IntArray:  # (5, slots) the address, and the slot within it
        return np.vstack((self._addresses, np.arange(self.n_slots) % self.slots + 1))

    @cached_property
    def sequence(self) -> IntArray:
        """Each slot's rank on a pick list, which is its id."""
        return frozen(np.arange(self.n_slots))

    @cached_property
    def section(self) -> IntArray:
        """Each slot's section, from 0. A section is the part of one aisle in one block."""
        return frozen((self.aisle - 1) * self.blocks + self.block - 1)

    @cached_property
    def section_m(self) -> FloatArray:
        """The metres to both ends of each slot's section, the end on the entrance's side first."""
        inside = self.y - (self.block - 1) * self.block_depth_m
        both = [inside, self.block_depth_m - inside]
        return frozen(both if self.entrance[1] == "front" else both[::-1])

    @cached_property
    def depth_share(self) -> FloatArray:
        """How far along its aisle each slot is, from 0 at the entrance's end to 1 at the other."""
        return frozen(np.abs(self.y - self.entrance_xy[1]) / self.depth_m)

    @cached_property
    def inside_share(self) -> FloatArray:
        """How far inside its block each slot is, from 0 at a cross aisle to 1 in the middle."""
        front = (self.block - 1) * self.block_depth_m
        return frozen(1 - np.abs(2 * (self.y - front) / self.block_depth_m - 1))

    @cached_property
    def pick_path(self) -> IntArray:
        """The slot ids along an S-shaped walk through all aisles, from the entrance's side."""
        from_left = self.entrance[0] <= (self.aisles + 1) / 2
        aisle_rank = self.aisle - 1 if from_left else self.aisles - self.aisle
        backward = (aisle_rank % 2 == 1) == (self.entrance[1] == "front")
        return frozen(np.lexsort((np.where(backward, -self.position, self.position), aisle_rank)))

    @cached_property
    def _to_aisles(self) -> FloatArray:
        return frozen([np.abs(self.x - x) for x, _ in (self.entrance_xy, self.exit_xy)])

    @cached_property
    def _to_doors(self) -> FloatArray:
        doors = self.entrance_xy, self.exit_xy
        return frozen([np.abs(self.x - x) + np.abs(self.y - y) for x, y in doors])

    @cached_property
    def _flat_distance_data(self) -> DistanceData:
        x, y = np.hstack(((self.x, self.y), np.array([self.entrance_xy, self.exit_xy]).T))
        blocks = [1 if end == "front" else self.blocks for _, end in (self.entrance, self.exit)]
        fronts = (np.append(self.block, blocks) - 1) * self.block_depth_m
        return DistanceData.for_aisles(x, y, fronts, self.block_depth_m)

    @cached_property
    def _rack_xy(self) -> FloatArray:
        return np.column_stack((self.x + (2 * self.side - 3) * self.aisle_pitch / 3, self.y))

    @cached_property
    def drawing(self) -> Drawing:
        """The shapes that show the layout from above."""
        slots_per_face = self.levels * self.slots
        centres = self._rack_xy[::slots_per_face]
        along = 0, min(self.position_pitch, 1.5 * self.end_gap) * 0.47
        across = self.aisle_pitch * 0.155, 0
        halves = np.broadcast_to([along, across], (len(centres), 2, 2))
        lines = [(x, 0.0, x, self.depth_m) for x in np.arange(self.aisles) * self.aisle_pitch]
        lines += [(0.0, y, self.width_m, y) for y in self._cross_aisle_ys]
        return Drawing(np.arange(self.n_slots) // slots_per_face, centres, halves, np.array(lines))

    @property
    def _cross_aisle_ys(self) -> list[float]:
        return [block * self.block_depth_m for block in range(self.blocks + 1)]

    def corners(self, slots: Sequence[int]) -> list[Point]:
        """Return the points of the walk through these slots, as in `AnyLayout.corners`."""
        stops = zip(self.x[list(slots)].tolist(), self.y[list(slots)].tolist(), strict=True)
        points = [self.entrance_xy]
        for x, y in [*stops, self.exit_xy]:
            from_x, from_y = points[-1]
            if x != from_x:
                _, cross_y = min((abs(from_y - c) + abs(y - c), c) for c in self._cross_aisle_ys)
                points += [(from_x, cross_y), (x, cross_y)]
            points.append((x, y))
        return points
