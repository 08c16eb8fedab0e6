"""The name of each row's location, which is the text that its table has, and is only ever copied."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from slotbench._files.columns.rows import Rows
from slotbench._files.formats.table import combined
from slotbench._files.messages import inform

LABELS = "aisle", "position", "side", "level"
AREAS = "zone", "storage_type"  # each may number its locations afresh


def named(rows: Rows) -> Rows:
    """Name each row's location: by its code, or else by its labels joined by "-".

    Where areas number their locations afresh, a name starts with its area.
    """
    rows = _with_code_as_label(rows)
    columns, codes = rows.columns, rows.texts("location")
    if not all(codes):
        labels = [role for role in rows.origins if role in columns and role in (*LABELS, "place")]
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
            f"{rows.table.name}: some locations recur under another {rows.origins[role].header}, which is "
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
    origins = {role if key == "location" else key: own for key, own in rows.origins.items()}
    return replace(rows.without("location").with_columns(**{role: code}), origins=origins)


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
