"""Reading a table of locations: their names, coordinates, levels and zones."""

import dataclasses
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from slotbench._base.arrays import FloatArray
from slotbench._base.errors import InputError
from slotbench._files import columns
from slotbench._files.columns import Header, Role
from slotbench._files.formats.numbers import is_number, read_numbers
from slotbench._files.formats.sheets import Source
from slotbench._files.formats.table import Column, Table, read_table
from slotbench._files.locations.rack_labels import numbers_of
from slotbench._files.messages import inform, warn
from slotbench._files.orders.sku_file import best_header
from slotbench._files.writing.spreadsheet import unguarded
from slotbench._warehouse.locations import Locations, RowError


def _axis(name: str) -> Role:
    words = "coord coordinate pos position loc location m mm cm ft feet".split()
    return Role(name, frozenset({name}), frozenset(w for o in words for w in (name + o, o + name)))


LOCATION = dataclasses.replace(
    columns.LOCATION,
    flag="--location-column",
    loose=(
        "[a-z]*(location|bin|slot|lagerplatz|emplacement|ubicacion|locatie)(name|label|code|id|no)?",
    ),
)
X, Y, _Z = map(_axis, "xyz")
_ROLES = {
    "location": dataclasses.replace(LOCATION, flag="columns.location in the layout file"),
    "x": X,
    "y": Y,
    "aisle": columns.AISLE,
    "level": columns.LEVEL,
    "zone": dataclasses.replace(columns.ZONE, flag="columns.zone in the layout file"),
    "sequence": Role("sequence", frozenset("sequence seq picksequence pickorder sortcode".split())),
    "slots": Role("slots", frozenset({"slots"})),
}
COLUMNS = tuple(_ROLES)
_IMPERIAL = {"ft|feet|foot": 0.3048, "in|inch|inches": 0.0254, "yd|yards": 0.9144}


class NoCoordinatesError(InputError):
    """The table has no x and y."""


@contextmanager
def naming_rows(table: Table | None) -> Iterator[None]:
    """Say where in the file a location is that something is wrong with."""
    try:
        yield
    except RowError as error:
        where = table.place(error.row) if table else f"locations, entry {error.row + 1}"
        raise InputError(f"{where}: {error}") from None


def read_locations(
    source: Source,
    named: Mapping[str, str],
    *,
    need_xy: bool,
    decimal: str | None = None,
    encoding: str | None = None,
) -> tuple[Locations, Table, str]:
    """And the header of x. `named` gives the columns that are called otherwise, or `none` for one
    to pass over."""
    wanted = ["location", *(["x", "y"] if need_xy else [])]
    roles = {_ROLES[key]: [named[key]] if key in named else [] for key in wanted}
    header = best_header(source, roles, encoding)
    found = {key: _find(header, key, named.get(key)) for key in COLUMNS}
    if need_xy and None in (found["x"], found["y"]):
        raise NoCoordinatesError(
            f"{header.sheet.name}, row {header.number}: no x and y columns among {header.listing}. "
            "Call them so, or name them under [columns] in a layout file."
        )
    heights = found["level"] is None and "level" not in named
    found["level"] = header.find(_Z) if heights else found["level"]
    if found["location"] is None:
        others = [i for i in range(len(header.names)) if i not in found.values()]
        found["location"] = others[0] if others else header.need(_ROLES["location"])
    table = read_table([(header, list(found.values()))])
    if not len(table.numbers):
        raise InputError(f"{table.name} has no locations below its header. Add them.")
    given = {key: c for key, c in zip(COLUMNS, table.columns, strict=True) if any(c.values)}
    said = (
        f"{key} = {header.names[i]}" for key, i in found.items() if key in given and i is not None
    )
    inform(f"{table.name}: {', '.join(said)}.")
    values: dict[str, Any] = {"location": [""] * len(table.numbers)}
    for key, column in given.items():
        if key in ("location", "aisle", "zone"):
            values[key] = list(map(unguarded, column.texts()))
        elif key == "level":
            values[key] = _levels(table, column, heights, decimal)
        else:
            values[key] = numbers_in(table, column, key, decimal)
    if "slots" in values:
        values["slots"] = np.nan_to_num(values["slots"], nan=1)
    with naming_rows(table):
        return Locations(**values), table, "" if found["x"] is None else header.names[found["x"]]


def _find(header: Header, key: str, name: str | None) -> int | None:
    return None if name and name.lower() == "none" else header.find(_ROLES[key], name)


def numbers_in(table: Table, column: Column, what: str, decimal: str | None) -> FloatArray:
    try:
        return read_numbers(table, column, what, decimal, "remove the row")
    except InputError as error:
        said = str(error).replace(
            "--decimal . or --decimal ,", 'decimal = "." or "," in a layout file.'
        )
        raise InputError(said) from None


def _levels(table: Table, column: Column, heights: bool, decimal: str | None) -> Any:
    if not heights or not all(map(is_number, column.values)):
        return [np.nan if n is None else n for n in numbers_of(table, column, "level", True)]
    z = numbers_in(table, column, "z", decimal)
    return np.unique(z, return_inverse=True)[1] + 1


def check_unit(name: str, x: FloatArray, y: FloatArray, unit_m: float | None, axis: str) -> None:
    """Locations that are tens of metres apart were not measured in metres, nor those whose
    header, `axis`, says otherwise."""
    from scipy.spatial import KDTree

    points = np.unique(np.column_stack((x, y)), axis=0)
    if unit_m is not None or len(points) < 2:
        return
    remedy = "In a layout file that has locations = the name of this table, write unit_m ="
    for unit, scale in _IMPERIAL.items():
        if re.search(rf"[\W_]({unit})\W*$", axis, re.IGNORECASE):
            raise InputError(f"{name}: {axis!r} is not in metres. {remedy} {scale}.")
    apart, size = np.median(KDTree(points).query(points, [2])[0]), np.ptp(points, axis=0).max()
    found = f"{name}: the locations are about {apart:,.0f} apart, over {size:,.0f} in all"
    if apart >= 40 and size >= 200:
        unit, scale = ("millimetres", 0.001) if apart >= 300 else ("centimetres", 0.01)
        raise InputError(
            f"{found}, which looks like {unit}. {remedy} {scale}; or unit_m = 1 if they are metres."
        )
    if apart >= 8 and size >= 700:
        warn(f"{found}, which is taken as metres. If not, set unit_m in a layout file.")
