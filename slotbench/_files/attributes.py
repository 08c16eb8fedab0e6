"""The attributes of locations and SKUs that restrict where a load may go.

An attribute is a column of a typed table, under a key. The key is the column's role, or
`match_COLUMN` for any other column in which a SKU and its location must agree.
"""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import pandas as pd

from slotbench._base.errors import InputError
from slotbench._files.reading import Texts, as_names

MATCHED = "zone", "storage_type", "temperature", "hazard"
NAMED = "match_"  # starts the key of any other matched column
OF_SKU = "sku_"  # starts the key of a SKU's side of such a match, in a stock report
NO_HAZARD, SOME_HAZARD = "none", "yes"
BLOCKED, FULL = "blocked", "full"  # as a status. Any other text there is a value that is not known
THE_LAYOUT = "the layout"  # stands for the file of what a layout itself carries
SEVERAL = " + "  # joins the values of a location whose rows differ

ADDITIVE = "weight", "volume", "units", "loads", "skus"  # the measures that add up in a location
SIZES = "length", "width", "height"
LIMIT_KEYS = tuple(f"max_{measure}" for measure in (*ADDITIVE, *SIZES))


class Origin(NamedTuple):
    """The column that an attribute was read from."""

    header: str
    file: str
    waiver: str  # the flag that leaves it unread
    unit: str = ""  # if one is stated

    def __str__(self) -> str:
        return f"{self.header} in {self.file}"


class Attributes(NamedTuple):
    """A typed table. A blank is "" in a column of text, and NaN in one of numbers."""

    table: pd.DataFrame
    origins: dict[str, Origin]  # by key
    waived: tuple[str, ...] = ()  # the restrictions that the user left unread

    def without(self, *keys: str) -> "Attributes":
        """Return the other attributes."""
        origins = {key: own for key, own in self.origins.items() if key not in keys}
        return Attributes(self.table.drop(columns=[*keys], errors="ignore"), origins, self.waived)


NO_ATTRIBUTES = Attributes(pd.DataFrame(), {})


def ensure_columns(
    table: pd.DataFrame, texts: Sequence[str], numbers: Sequence[str] = ()
) -> pd.DataFrame:
    """Return the table with all of these columns, in their types. Those that it lacks are blank."""
    as_text = table.reindex(columns=texts).astype(object).fillna("").astype(str)
    return table.assign(**as_text, **table.reindex(columns=numbers).astype(float))


def is_matched(key: str) -> bool:
    return key in MATCHED or key.startswith(NAMED)


def matched_keys(*tables: Iterable[str]) -> list[str]:
    """Return the keys of the matched attributes among the tables' columns, the zone first."""
    keys = {key for table in tables for key in table if is_matched(key)}
    return [key for key in MATCHED if key in keys] + sorted(keys.difference(MATCHED))


def dimension_of(key: str) -> str | None:
    """Return what an attribute measures: "weight", "volume", "length", or None for a count."""
    measure = key.removeprefix("max_").removeprefix("load_")
    return "length" if measure in SIZES else measure if measure in ("weight", "volume") else None


def with_unit(key: str, unit: str) -> str:
    """Return the name under which an attribute is stored, such as max_weight_kg."""
    return f"{key}_{unit}" if unit else key


def title_of(key: str) -> str:
    """Return an attribute's name in words."""
    return key.removeprefix(NAMED).replace("_", " ")


def combinations(table: pd.DataFrame, keys: Sequence[str]) -> pd.Series:
    """Return the name of each row's combination of these attributes, such as "Hall / Shelf"."""
    rows = table[[*keys]].to_numpy().tolist()
    names = [" / ".join(value or "-" for value in row) if any(row) else "" for row in rows]
    return pd.Series(names, table.index, str)


def match_key(column: str) -> str:
    return NAMED + re.sub(r"\W+", "_", column.lower()).strip("_")


def matches_of(match: Texts) -> dict[str, tuple[str, str]]:
    """Parse the values of `--match`. Return by key the location's column and the SKU's."""
    found = {}
    for text in as_names(match):
        names = [name.strip() for name in text.split("=", 1)]
        if not all(names):
            raise InputError(f"--match needs COLUMN or LOCATION_COLUMN=SKU_COLUMN, not {text!r}.")
        found[match_key(names[0])] = names[0], names[-1]
    return found
