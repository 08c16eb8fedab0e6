"""The options of the movement reader, and its result."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from slotbench._base.arrays import IntArray
from slotbench._base.errors import InputError, check_choice
from slotbench._files.attributes import NO_ATTRIBUTES, Attributes
from slotbench._files.columns.roles import ColumnNames, RoleColumns
from slotbench._files.formats.sheets import Source
from slotbench._files.formats.table import Column, Table
from slotbench._warehouse.movements import Movements
from slotbench._warehouse.orders import Catalogue

SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400}
_CHOICES = {
    "loads": ("rows", "quantity"),
    "reversals": ("cancel", "move", "ignore-sign"),
    "same_time": ("keep", "reverse", "receipts-first"),
    "time_unit": tuple(SECONDS_IN),
}


@dataclass(frozen=True)
class MovementOptions:
    """The keywords that say how a log is read. docs/movements.md describes them."""

    movement_column: RoleColumns = None
    opening_column: RoleColumns = None
    receipt: ColumnNames = None
    issue: ColumnNames = None
    loads: str | None = None
    reversals: str | None = None
    same_time: str | None = None
    time_unit: str | None = None
    # The rest are as for `read_orders`.
    sku_column: ColumnNames = None
    quantity_column: ColumnNames = None
    date_column: ColumnNames = None
    where: ColumnNames = None
    date_order: str | None = None
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None
    sheet: ColumnNames = None
    skus: Source | None = None
    weight_column: str | int | None = None
    zone_column: str | int | None = None
    skus_column: RoleColumns = None
    match: ColumnNames = None

    @classmethod
    def of(cls, reading: Mapping[str, Any]) -> "MovementOptions":
        """Check the keywords. One that is None counts as not given, whatever its name."""
        given = {key: value for key, value in reading.items() if value is not None}
        for key in sorted(given.keys() - {each.name for each in fields(cls)}):
            hint = " Its columns are named with --movement-column ROLE=COLUMN." * ("column" in key)
            raise InputError(
                f"--{key.replace('_', '-')} does not apply to a log of movements. Leave it out.{hint}"
            )
        for key in given.keys() & _CHOICES.keys():
            check_choice(f"value of --{key.replace('_', '-')}", given[key], _CHOICES[key])
        return cls(**given)


@dataclass(frozen=True, eq=False)
class MovementLog:
    """The movements that `read_movements` found, and where each stands in the file.

    Attributes
    ----------
    source : str
        The name of the file or folder.
    catalogue : Catalogue
        The SKUs of the log and of the opening stock, sorted by id, with any weights and zones.
    movements : Movements
        One entry for each load, in time order. Dates are seconds since 1970.
    opening_given : bool
        Whether the opening stock was given. If not, it is the least that supplies every issue.
    table : Table
        The columns that were read.
    rows : ndarray of shape (len(movements),)
        Each load's row in `table`.
    places : dict of str to Column
        Each load's `location`, and its `aisle`, `position`, `side` and `level`, as far as the log
        has them.
    dropped : dict of str to int
        The number of rows left out, by reason.
    notes, warnings : tuple of str
        What was logged while reading.
    sku_attributes : tuple
        All that the table of SKUs says of them, such as zones and storage types.
    """

    source: str
    catalogue: Catalogue
    movements: Movements
    opening_given: bool
    table: Table = field(repr=False)
    rows: IntArray = field(repr=False)
    places: dict[str, Column] = field(repr=False)
    dropped: dict[str, int]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    sku_attributes: Attributes = field(default=NO_ATTRIBUTES, repr=False)

    @property
    def locations(self) -> list[str] | None:
        """The location of each load moved, "" where it is blank; None if the log has none."""
        return self.places["location"].texts() if self.places else None

    def place(self, load: int) -> str:
        """Return the file and row of an entry of `movements`, for a message."""
        return self.table.place(int(self.rows[load]))
