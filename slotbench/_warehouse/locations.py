"""The tables that a floor is made from: its locations, and perhaps the distances between them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from slotbench._base.arrays import BoolArray, Value, frozen
from slotbench._base.errors import InputError
from slotbench._base.limits import check_limit
from slotbench._warehouse.any_layout import MAX_WALK_M

MAX_PLACES = 4000  # in a table of distances


class RowError(InputError):
    """An error in one row or cell of a table, counted from 0. A file reader adds where that is."""

    def __init__(self, message: str, row: int = 0, column: int = 0) -> None:
        super().__init__(message)
        self.row, self.column = row, column


@dataclass(frozen=True, eq=False)
class Locations(Value):
    """The validated table of a floor's locations. All columns but `location` are optional."""

    location: Sequence[str]
    x: Any = None  # metres
    y: Any = None
    aisle: Sequence[str] | None = None
    level: Any = None  # from 1
    zone: Sequence[str] | None = None
    sequence: Any = None  # numbers that increase along a pick list
    slots: Any = None  # the number of SKUs that the location holds

    def __post_init__(self) -> None:
        for name, column in list(vars(self).items()):
            if column is not None and len(column) != len(self.location):
                raise InputError(f"{name} must have a value for each of the locations.")
            if column is not None:
                is_text = name in ("location", "aisle", "zone")
                self._set(**{name: tuple(map(str, column)) if is_text else self._numbers(name)})
        if (self.x is None) != (self.y is None):
            raise InputError("The locations need both x and y, or neither.")
        seen: set[str] = set()
        for row, name in enumerate(self.location):
            if not name:
                raise RowError("A location has no name. Give it one, or remove the row.", row)
            if name in seen:
                raise RowError(
                    f"The location {name!r} is listed twice. Keep one row; if it holds several SKUs, "
                    "say how many in a column called slots.",
                    row,
                )
            seen.add(name)
        if self.aisle:
            self._refuse(np.array(self.aisle) == "", "has no aisle. Fill it in")
        total = len(self.location) if self.slots is None else self.slots.sum()
        if not total:
            raise InputError("There are no locations with a slot.")
        check_limit("slots", total, "Study one picking area at a time.")

    def _numbers(self, name: str) -> Any:
        """Return a column as a validated, read-only array of numbers."""
        try:
            values = np.array(getattr(self, name), np.float64)
        except (TypeError, ValueError):
            raise InputError(f"The locations' {name} must be numbers.") from None
        self._refuse(~np.isfinite(values), f"has no {name}. Fill it in, or remove the row")
        if name not in ("level", "slots"):
            return frozen(values)
        low, high = (1, 1000) if name == "level" else (0, 100_000)
        wrong = (values % 1 != 0) | (values < low) | (values > high)
        self._refuse(wrong, f"must have a whole number from {low} to {high:,} as its {name}")
        return frozen(values, np.int64)

    def _refuse(self, rows: BoolArray, problem: str) -> None:
        """Raise a `RowError` for the first row in the mask, if there is one."""
        for row in np.flatnonzero(rows).tolist():
            raise RowError(f"The location {self.location[row]!r} {problem}.", row)


@dataclass(frozen=True, eq=False)
class Distances(Value):
    """The validated, symmetric matrix of metres between all locations and doors.

    NaN marks a missing entry. Either every pair is given in both directions with equal values, or
    every pair is given in one direction only.
    """

    names: Sequence[str]
    metres: Any  # (places, places)

    def __post_init__(self) -> None:
        names = tuple(map(str, self.names))
        check_places(len(names))
        metres = np.array(self.metres, np.float64)
        if metres.shape != (len(names),) * 2 or len(set(names)) < len(names):
            raise InputError("Distances need a row and a column for each name, and no name twice.")
        np.fill_diagonal(metres, np.nan)
        given = ~np.isnan(metres)
        if not (given & given.T).any():
            metres = np.fmax(metres, metres.T)
        np.fill_diagonal(metres, 0)
        gaps = np.isnan(metres)
        for wrong, problem in (
            (gaps & gaps.T, "is missing. Fill it in"),
            (gaps, "is missing, and the way back is {back:g}. Give both ways"),
            (metres < 0, "is {there:g}. Give 0 or more"),
            (metres > MAX_WALK_M, "is {there:g}, over 100 km. Give metres, or set unit_m"),
            (
                (metres > metres.T + 1e-3) | (metres < metres.T - 1e-3),
                "is {there:g}, and the way back {back:g}. One-way walks are not modelled: make them equal",
            ),
        ):
            if wrong.any():
                a, b = divmod(int(wrong.argmax()), len(names))
                complaint = problem.format(there=metres[a, b], back=metres[b, a])
                raise RowError(f"The distance from {names[a]!r} to {names[b]!r} {complaint}.", a, b)
        self._set(names=names, metres=frozen(np.minimum(metres, metres.T)))


def check_places(count: int) -> None:
    """Refuse a table of distances with too many places."""
    if count > MAX_PLACES:
        raise InputError(
            f"A table of distances may have {MAX_PLACES:,} places, and this has {count:,}. Give "
            "walkways instead, or one row for each bay, with a slots column."
        )
