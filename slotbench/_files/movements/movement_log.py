"""The result of the movement reader."""

from dataclasses import dataclass, field

from slotbench._base.arrays import IntArray
from slotbench._files.attributes import NO_ATTRIBUTES, Attributes
from slotbench._files.formats.table import Column, Table
from slotbench._warehouse.movements import Movements
from slotbench._warehouse.orders import Catalogue

SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400}


@dataclass(frozen=True, eq=False)
class MovementLog:
    """The movements that `read_movements` found, and where each stands in the file.

    Attributes
    ----------
    source : str
        The name of the file or folder.
    catalogue : Catalogue
        The SKUs of the log and of the opening stock, sorted by id, with any weights.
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
