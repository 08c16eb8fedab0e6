"""Telling the pick locations among a table's rows from docks, staging lanes and the like."""

import re
from collections import Counter
from collections.abc import Mapping

import numpy as np

from slotbench._base.arrays import BoolArray
from slotbench._base.errors import InputError
from slotbench._files.columns.roles import compiled
from slotbench._files.columns.rows import Rows
from slotbench._files.locations.location_codes import fields_of, unreadable
from slotbench._files.locations.location_names import AREAS
from slotbench._files.messages import warn

_FEWEST_IN_AN_AREA = 10  # a word with fewer numbers behind it, as in VAS-1, names no racks
_NAMES_SHOWN = 12
_NO_LABEL = re.compile(r"(?<![\w/])n/a(?![\w/])", re.IGNORECASE)  # not as in N/A/01


def named_places(rows: Rows) -> dict[str, str]:
    """Return the locations whose name, zone or storage type is such as DOCK or N/A, each with the reason.

    A word that every location has says nothing of any.
    """
    names = rows.texts("name")
    words = {name: {*re.findall(r"[^\W\d_]+", name.casefold())} for name in names if name}
    common = set.intersection(*words.values()) if words else set()
    marks = set(
        filter(compiled("<no_pick_place>").fullmatch, set().union(*words.values()) - common)
    )
    found = {name for name, own in words.items() if own & marks or _NO_LABEL.search(name)}
    for role in filter(rows.columns.__contains__, AREAS):
        areas = {*rows.columns[role].values} - {""}
        if (marks := set(filter(compiled("<no_pick_area>").fullmatch, areas))) != areas:
            pairs = list(zip(names, rows.texts(role), strict=True))
            found |= {n for n, area in pairs if area in marks} - {
                n for n, a in pairs if a not in marks
            }
    return {name: f"{name!r} is no pick location." for name in found - {""}}


def without_coordinates(rows: Rows) -> dict[str, str]:
    """Return the locations that have neither an x nor a y, each with the reason."""
    cells = zip(*map(rows.texts, ("name", "x", "y")), strict=True)
    return {n: f"{n!r} has no x and y. Fill them in." for n, x, y in cells if n and not (x or y)}


def without_labels(rows: Rows, pattern: str | None) -> dict[str, str]:
    """Return the locations whose aisle and position cannot be told, each with the reason."""
    lost = {} if "plan_format" in rows.columns else named_places(rows)
    names, codes = rows.texts("name"), rows.texts("location")
    if rows.columns.keys() >= {"aisle", "position"} and (
        "plan_format" in rows.columns or not pattern
    ):
        labels = zip(names, rows.texts("aisle"), rows.texts("position"), strict=True)
        lost |= {
            name: "the aisle or the position is blank. Fill it in."
            for name, aisle, position in labels
            if name and not (aisle and position)
        }
    elif "aisle" not in rows.columns or pattern:
        code_of = {n: code for n, code in zip(names, codes, strict=True) if n and n not in lost}
        why = unreadable(list(dict.fromkeys(code_of.values())), pattern)
        lost |= {name: why[code] for name, code in code_of.items() if code in why}
    else:
        placed = {name for name, aisle in zip(names, rows.texts("aisle"), strict=True) if aisle}
        lost |= dict.fromkeys({*names} - placed - {""}, "the aisle is blank. Fill it in.")
    if "plan_format" in rows.columns:
        return lost
    code_of = {
        n: code for n, code in zip(names, rows.texts("code"), strict=True) if n and n not in lost
    }
    strays = set(_strays(list(dict.fromkeys(code_of.values()))))
    return lost | {
        n: f"{n!r} is no pick location." for n, code in code_of.items() if code in strays
    }


def _strays(names: list[str]) -> list[str]:
    """Return the names that are words, or a word and one number, where the usual ones are not."""
    fields = {name: fields_of(name) for name in names}
    words = [
        name
        for name in names
        if not re.search(r"\d", name) and max(map(len, fields[name]), default=3) > 2
    ]
    stems = {n: own[0] for n, own in fields.items() if len(own) == 2 and own[0].isalpha()}
    stems = {n: stem for n, stem in stems.items() if len(stem) > 2 or len(fields[n][1]) < 4}
    usual = Counter(
        (len(own), len(own[0]) if own[0].isalpha() else 0) for own in fields.values() if own
    )
    count, letters = max(usual, key=usual.__getitem__, default=(0, 0))
    sizes = Counter(stems.values())
    numbered = [
        name
        for name, stem in stems.items()
        if sizes[stem] < _FEWEST_IN_AN_AREA and len(stem) > max(letters, 1 if count > 2 else 2)
    ]
    found = [*words, *(numbered if letters < 3 else [])]
    return found if 2 * len({*found}) < len(names) else []


def pick_rows(rows: Rows, lost: Mapping[str, str], flag: str) -> BoolArray:
    """Return which rows are not at the `lost` locations, and warn once of the others.

    If those are most of the rows, the table is refused with the commonest reason.
    """
    names = rows.texts("name")
    counts = Counter(name for name in names if name in lost)
    total = len(names) - names.count("")
    shown = ", ".join(name for name, _ in counts.most_common(_NAMES_SHOWN))
    shown += f" and {len(counts) - _NAMES_SHOWN:,} more" * (len(counts) > _NAMES_SHOWN)
    if 2 * counts.total() > total:
        kinds = Counter(lost[name].replace(repr(name), "") for name in counts.elements())
        usual = max(kinds, key=kinds.__getitem__)
        name = next(name for name in counts if lost[name].replace(repr(name), "") == usual)
        others = (
            f" As it is, {counts.total():,} of the {total:,} rows would be left out. If that is right, "
            f"keep the others with {flag}."
        )
        place = rows.table.place(names.index(name))
        raise InputError(f"{place}: {lost[name]}{others * (counts.total() < total)}")
    if counts:
        some = "1 row is" if counts.total() == 1 else f"{counts.total():,} rows are"
        warn(f"{rows.table.name}: {some} at no pick location of the layout, and left out: {shown}.")
    return np.array([name not in lost for name in names], bool)
