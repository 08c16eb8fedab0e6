"""The rows of a table of places, such as a stock report or a location master, and their names.

A location's name is the text that the table has for it, and is only ever copied.
"""

import re
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from slotbench._base.arrays import BoolArray
from slotbench._base.errors import InputError, command_line
from slotbench._files.attributes import Attributes, is_matched, measure_key, unused_in
from slotbench._files.columns.choice import Choice
from slotbench._files.columns.roles import ColumnNames, as_names
from slotbench._files.formats.table import Column, Table, column_of, combined
from slotbench._files.formats.units import UNITS, read_amounts
from slotbench._files.messages import inform, warn
from slotbench._files.orders.order_log import ReadOptions
from slotbench._files.orders.where import conditions_of, tested_columns
from slotbench._files.writing.spreadsheet import guarded, unguarded
from slotbench._warehouse.zones import zone_key

LABELS = "aisle", "position", "side", "level"
AREAS = "zone", "storage_type"  # each may number its locations afresh


@dataclass(frozen=True)
class Rows:
    """The rows of a table of places, with their columns by role.

    `named` adds the roles `code` and `name`, and `area` if some names have that before their code.
    """

    table: Table
    columns: dict[str, Column]  # those that have anything in them
    headers: Mapping[str, str] = field(default_factory=dict)  # by role, in the table's order
    unused: tuple[str, ...] = ()  # the likely restrictions that have no role
    ignores_zones: bool = False  # even those that a pattern finds in the codes

    def __len__(self) -> int:
        return len(self.table.numbers)

    def texts(self, key: str) -> list[str]:
        if key not in self.columns:
            return [""] * len(self)
        codes, values = self.columns[key]
        return Column(codes, list(map(unguarded, values))).texts()

    def source(self, role: str) -> str:
        """Return a role's column and file, for a message."""
        return f"{self.headers.get(role, role)} in {self.table.name}"

    def with_columns(self, **columns: Column) -> "Rows":
        return replace(self, columns=self.columns | columns)

    def with_texts(self, role: str, texts: list[str]) -> "Rows":
        """Return the rows with a column whose `texts` are these."""
        return self.with_columns(**{role: column_of([str(guarded(text)) for text in texts])})

    def without(self, role: str) -> "Rows":
        return replace(self, columns={k: own for k, own in self.columns.items() if k != role})

    def take(self, kept: BoolArray) -> "Rows":
        """Return the rows of a mask, without the columns that are blank in them."""
        if kept.all():
            return self
        rows = np.flatnonzero(kept)
        columns = {role: column.take(rows).compact() for role, column in self.columns.items()}
        filled = {role: column for role, column in columns.items() if any(column.values)}
        return replace(self, table=self.table.take(rows), columns=filled)

    def holdings(self, places: Sequence[object]) -> list[int]:
        """Return the first row of each SKU in each place, and of each place that holds none."""
        first: dict[tuple[object, str], int] = {}
        skus = self.texts("sku")
        for row, pair in enumerate(zip(places, skus, strict=True)):
            first.setdefault(pair, row)
        if nowhere := sum(bool(sku) for place, sku in zip(places, skus, strict=True) if not place):
            warn(f"{self.table.name}: rows with a SKU and no place are left out: {nowhere}.")
        held = {place for place, sku in first if sku}
        return [row for (place, sku), row in first.items() if place and (sku or place not in held)]


def read_rows(
    choice: Choice,
    where: ColumnNames,
    flag: str,
    date_order: str | None = None,
    decimal: str | None = None,
) -> tuple[Rows, BoolArray]:
    """Read the chosen columns. Return the rows, and which of them meet the conditions of `flag`.

    The rows that a condition on the warehouse's column fails are of another site, and are dropped.
    """
    texts, options = as_names(where), ReadOptions({}, [], date_order, decimal, [])
    try:
        tested = [] if choice.problems() else tested_columns(choice.sample.header, texts)
        choice.columns["where"] = tested
        table = choice.read()
        kept, here = np.ones((2, len(table.numbers)), bool)
        tests = zip(conditions_of(texts), tested, table.columns.get("where", ()), strict=True)
        for test, index, column in tests:
            kept &= (holds := test.holds(table, column, kept, options))
            here &= holds | (index not in choice.columns.get("site", ()))
    except InputError as error:
        raise type(error)(str(error).replace("--where", flag)) from None
    if texts and not kept.any():
        raise InputError(f"{table.name} has no row that meets {flag}. Change the condition.")
    if texts:
        inform(f"{table.name}: {flag} keeps {kept.sum():,} of {len(kept):,} rows.")
    _warn_of_unfiltered(choice, table, kept, flag)
    filled = table.filled
    roles = sorted(filled, key=choice.columns.__getitem__)
    headers = {role: choice.name(role) or "" for role in roles}
    return Rows(table, filled, headers, unused_in(choice, table)).take(here), kept[here]


def _warn_of_unfiltered(choice: Choice, table: Table, kept: BoolArray, flag: str) -> None:
    """Warn of the columns by which the rows should probably be filtered."""
    for role, consequence in (
        ("site", "all its locations are taken to be on one floor. If they are not, keep one"),
        ("status", "all its locations are used. If some must not be, keep the others"),
    ):
        for index, column in zip(
            choice.columns.get(role, ()), table.columns.get(role, ()), strict=True
        ):
            counts = Counter(column.take(kept).texts())
            if role == "site":
                del counts[""]
            if len(counts) > 1 and index not in choice.columns["where"]:
                name, values = choice.sample.names[index], [v for v, _ in counts.most_common(5)]
                warn(
                    f"{table.name} has {len(counts)} values of {name} ({', '.join(map(repr, values))}), "
                    f"and {consequence}, as with {command_line(flag, f'{name}={values[0]}')}."
                )


def named(rows: Rows) -> Rows:
    """Name each row's location: by its code, or else by its labels joined by "-".

    Where areas number their locations afresh, a name starts with its area.
    """
    rows = _with_code_as_label(rows)
    columns, codes = rows.columns, rows.texts("location")
    if not all(codes):
        labels = [role for role in rows.headers if role in columns and role in (*LABELS, "place")]
        is_labelled = {"aisle", "position"} <= {*labels}
        roles = labels if is_labelled or "x" not in columns else ["x", "y", *labels]
        cells = zip(codes, *(_spelt_alike(rows.texts(role), True) for role in roles), strict=True)
        if is_labelled or "x" in columns or "location" not in columns:
            codes = [code or "-".join(filter(None, own)) for code, *own in cells]
        if columns.keys() & {"location", "place"}:  # no layout counts places, so they make a code
            rows = rows.with_texts("location", codes)
    names = codes = _spelt_alike(codes, False)
    if "plan_format" not in columns and (role := area_that_repeats(rows, codes)):
        areas = rows.texts(role)
        if "location" in columns:  # a code that is unique stays as it is
            counts = Counter(code for code, area in {*zip(codes, areas, strict=True)} if area)
            areas = [area * (counts[code] > 1) for code, area in zip(codes, areas, strict=True)]
        names, rows = in_areas(areas, codes), rows.with_columns(area=columns[role])
        example = next(name for name, code in zip(names, codes, strict=True) if name != code)
        inform(
            f"{rows.table.name}: some locations recur under another {rows.headers[role]}, which is "
            f"therefore put before their names, as in {example!r}."
        )
    return rows.with_texts("code", codes).with_texts("name", names)


def _with_code_as_label(rows: Rows) -> Rows:
    """Take a location column that repeats from aisle to aisle for one more label."""
    columns = rows.columns
    if not columns.keys() >= {"location", "aisle"} or "plan_format" in columns:
        return rows
    code = columns["location"]
    places = combined([code, *(columns[key] for key in ("aisle", "position") if key in columns)])
    if len(np.unique(places)) < max(2 * len(code.values), 8):
        return rows
    role = "place" if "position" in columns else "position"
    if role in columns or len(code.values) == 1:
        return rows.without("location")
    headers = {role if key == "location" else key: name for key, name in rows.headers.items()}
    return replace(rows.without("location").with_columns(**{role: code}), headers=headers)


def _spelt_alike(texts: list[str], are_labels: bool) -> list[str]:
    """Give texts that differ only in case, or labels in leading zeros, their first spelling."""
    first: dict[str, str] = {}
    spelt = {
        text: first.setdefault(
            (re.sub(r"^0+(?=\d)", "", text) if are_labels else text).casefold(), text
        )
        for text in dict.fromkeys(texts)
    }
    return [spelt[text] for text in texts]


def in_areas(areas: list[str], names: list[str]) -> list[str]:
    """Return each name behind its area."""
    return [f"{a}-{name}" if a and name else name for a, name in zip(areas, names, strict=True)]


def area_that_repeats(rows: Rows, places: Sequence[Hashable]) -> str | None:
    """Return the role, if any, of a column whose areas have many of the same places."""
    for role in filter(rows.columns.__contains__, AREAS):
        pairs = {pair for pair in zip(places, rows.texts(role), strict=True) if all(pair)}
        counts, sizes = Counter(place for place, _ in pairs), Counter(area for _, area in pairs)
        shared = Counter(area for place, area in pairs if counts[place] > 1)
        whole_area = any(count >= max(0.75 * sizes[area], 8) for area, count in shared.items())
        if whole_area or shared.total() >= max(len(pairs) / 4, 3):
            return role
    return None


def location_attributes(rows: Rows, names: Sequence[str], decimal: str | None) -> Attributes:
    """Return the attributes of the rows' locations by their `names`, except the zone.

    A location whose rows differ has all their values, as in "Bin + Shelf", and their lowest limit.
    """
    found = Attributes({}, {}, rows.unused)
    for role in (role for role in rows.columns if is_matched(role) and role != "zone"):
        values: dict[str, dict[str, str]] = {}
        for name, text in filter(all, zip(names, rows.texts(role), strict=True)):
            values.setdefault(name, {}).setdefault(zone_key(text), text)
        joined = {name: " + ".join(sorted(own.values())) for name, own in values.items()}
        found.add(role, joined, rows.source(role))
    for measure in UNITS:
        if (role := f"max_{measure}") in rows.columns:
            limits, unit = read_amounts(
                rows.table, rows.columns[role], rows.headers[role], measure, decimal
            )
            rising = sorted(
                (n, name) for n, name in zip(limits.tolist(), names, strict=True) if n > 0
            )
            lowest = {name: limit for limit, name in reversed(rising) if name}
            found.add(measure_key(role, unit), lowest, rows.source(role))
    return found
