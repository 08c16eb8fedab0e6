"""The attributes of locations and SKUs that restrict where a SKU may go.

An attribute is matched, as a zone is, or else it is a measure. The key of a matched one is its role,
or `match_COLUMN` for a column that the user names. That of a measure ends in its unit, if this is
stated, as in `max_weight_kg`.
"""

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from slotbench._base.errors import InputError
from slotbench._files.columns.choice import Choice
from slotbench._files.columns.roles import ColumnNames, Kind, Role, as_names
from slotbench._files.formats.table import Table

MATCHED = "zone", "storage_type", "temperature"
NAMED = "match_"  # starts the key of a column that --match names
IN_LAYOUT = " in the layout"  # ends the source of what a layout itself carries
OF_SKU = "sku_"  # starts the role of a SKU's side of such a match, in a slotting


class Attributes(NamedTuple):
    """What one table says of its locations or of its SKUs."""

    values: dict[str, dict[Any, Any]]  # by key, then by SKU, location or slot
    sources: dict[str, str]  # by key, such as "Type in stock.csv"
    unused: tuple[str, ...] = ()  # likewise, the likely restrictions that were not read

    def add(self, key: str, values: dict[Any, Any], source: str) -> None:
        """Add an attribute, unless it has no values."""
        if values:
            self.values[key], self.sources[key] = values, source

    def without(self, key: str) -> "Attributes":
        """Return the others."""
        return self._replace(values={k: own for k, own in self.values.items() if k != key})


NO_ATTRIBUTES = Attributes({}, {})


def is_matched(key: str) -> bool:
    return key in MATCHED or key.startswith(NAMED)


def matched_keys(*tables: Attributes) -> list[str]:
    """Return the keys of the matched attributes that any of the tables has, the zone first."""
    keys = {key for table in tables for key in table.values if is_matched(key)}
    return [key for key in MATCHED if key in keys] + sorted(keys.difference(MATCHED))


def measure_key(role: str, unit: str) -> str:
    return f"{role}_{unit}" if unit else role


def title_of(key: str) -> str:
    """Return an attribute's name in words."""
    return key.removeprefix(NAMED).replace("_", " ")


def combined_label(values: Sequence[str]) -> str:
    """Return the name of the zone that has these values, such as "Hall / Shelf"."""
    return " / ".join(value or "-" for value in values) if any(values) else ""


def matches_of(match: ColumnNames) -> dict[str, tuple[str, str]]:
    """Parse the values of `--match`. Return by key the location's column and the SKU's."""
    found = {}
    for text in as_names(match):
        names = [name.strip() for name in text.split("=", 1)]
        if not all(names):
            raise InputError(f"--match needs COLUMN or LOCATION_COLUMN=SKU_COLUMN, not {text!r}.")
        found[NAMED + re.sub(r"\W+", "_", names[0].lower()).strip("_")] = names[0], names[-1]
    return found


def with_roles(kind: Kind, names: Iterable[str]) -> Kind:
    """Add roles that no column has unless it is named for them."""
    return kind._replace(
        roles=kind.roles | {name: Role(name, title_of(name), []) for name in names}
    )


def source_of(choice: Choice, role: str) -> str:
    return f"{choice.name(role)} in {choice.sample.header.sheet.name}"


def unused_in(choice: Choice, table: Table) -> tuple[str, ...]:
    """Return the columns that look like restrictions and have no role."""
    names = (choice.sample.names[i] for i in choice.columns.get("restriction", ()))
    return tuple(f"{name} in {table.name}" for name in names)
