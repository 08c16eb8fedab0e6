"""The numbering of a floor's slots, which gives each an id and an address."""

import re
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray, frozen, offsets_of
from slotbench._warehouse.geometry import FloorGeometry
from slotbench._warehouse.locations import Locations


class SlotNumbering(NamedTuple):
    """The slots of a floor in the order of their ids."""

    row: IntArray  # (slots,) each slot's row in the table of locations
    addresses: IntArray  # (4, slots) aisle, position, side, level
    along: FloatArray  # (slots,) metres from the start of its aisle


def number_slots(geometry: FloorGeometry, table: Locations) -> SlotNumbering:
    """Give each slot an aisle, position, side and level, and sort the slots by those."""
    rows = np.arange(len(table.location))
    rows = rows if table.slots is None else np.repeat(rows, table.slots)
    group = geometry.group
    if table.aisle:
        number = {name: i for i, name in enumerate(sorted(set(table.aisle), key=aisle_order))}
        group = np.array([number[name] for name in table.aisle])
    aisle = np.unique(group[rows], return_inverse=True)[1] + 1
    rows, aisle = rows[np.argsort(aisle, kind="stable")], np.sort(aisle)
    along, position, side = np.zeros(len(rows)), np.zeros_like(rows), np.ones_like(rows)
    for first, end in pairwise(offsets_of(np.bincount(aisle)[1:])):
        in_aisle = slice(first, end)
        along[in_aisle], side[in_aisle] = _along_aisle(
            geometry, rows[in_aisle], table.x is not None
        )
        position[in_aisle] = np.unique(along[in_aisle], return_inverse=True)[1] + 1
    level = np.ones_like(rows) if table.level is None else table.level[rows]
    order = np.lexsort((rows, level, side, position, aisle))
    addresses = np.array([aisle, position, side, level])[:, order]
    return SlotNumbering(rows[order], frozen(addresses, np.int64), along[order])


def _along_aisle(
    geometry: FloorGeometry, rows: IntArray, has_coordinates: bool
) -> tuple[FloatArray, IntArray]:
    """Return the metres from the start of an aisle to each of its locations, and their sides.

    The aisle's ends are its two locations farthest apart. It starts at the one with the lower x or
    y, or without coordinates at the one listed first.
    """
    one = int(rows[geometry.distances_from(rows[0], rows).argmax()])
    other = int(rows[geometry.distances_from(one, rows).argmax()])
    step = geometry.xy[other] - geometry.xy[one]
    if step[np.abs(step).argmax()] < 0 if has_coordinates else other < one:
        one, step = other, -step
    step = step if step.any() else geometry.heading[one]
    x, y = (geometry.rack_xy[rows] - geometry.xy[rows]).T
    return geometry.distances_from(one, rows).round(6), 1 + (x * step[1] - y * step[0] > 1e-6)


def aisle_order(name: str) -> tuple[Any, ...]:
    """Return a natural sort key for an aisle name, so that A2 is before A10, and Z before AA."""
    parts = re.split(r"(\d+)", name.casefold())
    keys = [int(p) if i % 2 else (p.isalpha() * min(len(p), 2), p) for i, p in enumerate(parts)]
    return keys, name
