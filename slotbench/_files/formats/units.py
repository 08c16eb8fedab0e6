"""Units of weight and volume, as a header or a cell states them."""

import re
import unicodedata

import numpy as np

from slotbench._base.arrays import FloatArray
from slotbench._files.formats.cells import MISSING
from slotbench._files.formats.numbers import is_number, read_numbers
from slotbench._files.formats.table import Column, Table
from slotbench._files.messages import warn

# By measure and unit: its spellings, and its size in kilograms or in litres.
UNITS = {
    "weight": {
        "kg": ("kgs?|kilos?|kilograms?", 1.0),
        "g": ("g|gr|grams?", 0.001),
        "lb": ("lbs?|pounds?", 0.45359237),
        "oz": ("oz|ounces?", 0.028349523125),
        "t": ("t|tonnes?", 1000.0),
    },
    "volume": {
        "m3": ("m ?3|cbm|cubic met(re|er)s?", 1000.0),
        "l": ("l|ltr|lit(re|er)s?|dm ?3", 1.0),
        "cm3": ("cm ?3|ccm?|ml", 0.001),
        "mm3": ("mm ?3", 1e-6),
        "ft3": ("ft ?3|cu? ?ft|cubic f(ee|oo)?t", 28.316846592),
        "in3": ("in ?3|cu ?in|cubic in(ch|ches)?", 0.016387064),
    },
}


def unit_in(text: str, measure: str) -> str:
    """Return the unit of a measure that a text such as "MaxWeight (lbs)" names, or ""."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    words = re.sub(r"[\W_]+|(?<=weight)|(?<=volume)", " ", spaced.lower())
    found = (
        unit for unit, (names, _) in UNITS[measure].items() if re.search(rf"\b({names})\b", words)
    )
    return next(found, "")


def unit_ratio(measure: str, unit: str, wanted: str) -> float:
    """Return the factor that converts between two units. If one is not stated, they are the same."""
    return UNITS[measure][unit][1] / UNITS[measure][wanted][1] if unit and wanted else 1.0


def read_amounts(
    table: Table, column: Column, header: str | None, measure: str | None, decimal: str | None
) -> tuple[FloatArray, str]:
    """Return each row's number or NaN, and their unit. A cell may end in a unit, as "15 kg" does.

    Without a `measure`, units are passed over. A cell that is no number is blank, with a warning.
    """
    parts = [re.fullmatch(r"(.*?\d)\s*([^\W\d_][\w .]*)", text) for text in column.values]
    cells = [
        (part[1], part[2]) if part and not is_number(text) else (text, "")
        for part, text in zip(parts, column.values, strict=True)
    ]
    words = {text for text, _ in cells if text.lower() not in MISSING and not is_number(text)}
    if words:
        warn(f"{table.name}: {header} has cells such as {min(words)!r}, which count as blank.")
    bare = Column(column.codes, ["" if text in words else text for text, _ in cells])
    numbers = read_numbers(table, bare, header or "", decimal, "leave it blank")
    if measure is None:
        return numbers, ""
    units = [suffix and unit_in(suffix, measure) for _, suffix in cells]
    unit = unit_in(header or "", measure) or next(filter(None, units), "")
    return numbers * np.array([unit_ratio(measure, own, unit) for own in units])[column.codes], unit
