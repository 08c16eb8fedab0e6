"""Reading today's stock for a put-away list: which slots are taken, and by which SKU."""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from slotbench._base.arrays import IntArray
from slotbench._base.errors import InputError
from slotbench._files.attributes import NO_ATTRIBUTES, Attributes
from slotbench._files.columns.roles import KINDS
from slotbench._files.columns.sample import KnownSkus
from slotbench._files.formats.numbers import read_numbers
from slotbench._files.formats.sheets import Source
from slotbench._files.formats.table import Column, Table
from slotbench._files.locations.place_reader import OtherStock, Placement, PlaceReader
from slotbench._files.locations.place_rows import Rows
from slotbench._files.locations.slotting_file import Picks, slotting_from
from slotbench._files.messages import warn
from slotbench._warehouse.any_layout import AnyLayout


@dataclass(frozen=True)
class Stock:
    """What stands where today."""

    placement: Placement
    held: dict[int, str]  # by slot, the SKU that is picked from it
    reserves: frozenset[int]  # slots that are taken, but not picked from
    lists_empty: bool  # some row is that of an empty location
    sku_attributes: Attributes = NO_ATTRIBUTES


def read_pick_faces(
    source: Source, layout: AnyLayout | None, reader: PlaceReader, known: KnownSkus, picks: Picks
) -> Stock:
    """Read a slotting, in which each SKU has one pick face."""
    slotting = slotting_from(
        reader.read(source, KINDS["slotting"], known, layout), reader, layout, picks
    )
    held = {slot: sku for sku, slot in slotting.slots.items()}
    placement = slotting.placement
    lists_empty = "" in placement.rows.texts("sku")
    return Stock(
        placement, held, frozenset(slotting.reserves), lists_empty, slotting.sku_attributes
    )


def read_loads(
    source: Source, layout: AnyLayout | None, reader: PlaceReader, known: KnownSkus
) -> Stock:
    """Read a list of stock in which a row is one load, unless a column counts the loads.

    A row is an empty location if it has 0 loads, a quantity of 0, or neither a SKU nor an amount.
    """
    rows, left_out = reader.read(source, KINDS["stock"], known, layout)
    skus, counts = rows.texts("sku"), _loads_of_rows(rows, reader.decimal)
    by_location: dict[object, list[int]] = defaultdict(list)
    for row, name in enumerate(rows.texts("name")):
        by_location[name or row].append(row)
    groups = list(by_location.values())  # each is placed as one row, and then gets its loads
    first_skus = [next((skus[r] or "?" for r in own if counts[r]), "") for own in groups]
    firsts = rows.take(np.isin(np.arange(len(rows)), [own[0] for own in groups]))
    outside = zip(left_out.texts("name"), _loads_of_rows(left_out, reader.decimal), strict=True)
    others = [OtherStock(name, "", loads) for name, loads in outside if loads]
    placement = reader.place(firsts.with_texts("sku", first_skus), layout, others)

    slots_at: dict[int, list[int]] = defaultdict(list)
    for slot in np.argsort(placement.layout.zone, kind="stable").tolist():  # the blocked last
        slots_at[placement.location_of[slot]].append(slot)
    held: dict[int, str] = {}
    overfull, unsure = [], []
    for slot, group in placement.row_of.items():
        free = [s for s in slots_at[placement.location_of[slot]] if s not in held]
        own = groups[group]
        loads = [skus[row] for row in own for _ in range(min(counts[row], len(free) + 1))]
        held.update(zip(free, loads, strict=False))
        overfull += own[-1:] * (len(loads) > len(free))
        unsure += own[:1] * (0 < len(loads) < len(free))
    if overfull:
        warn(
            f"{rows.table.place(min(overfull))}: this location has more loads than slots. It is taken "
            f"as full, and the rest are not counted; such locations: {len(overfull):,}. If a location "
            "holds several loads, give it slots in a layout."
        )
    if unsure and "quantity" in rows.columns and "loads" not in rows.columns:
        warn(
            f"{rows.table.place(min(unsure))}: the row counts as one load, which leaves room in its "
            "location. If its quantity is a number of loads, give --slotting-column loads=COLUMN."
        )
    if unnamed := frozenset(slot for slot, sku in held.items() if not sku):
        warn(
            f"{rows.table.name}: loads without a SKU, whose slots stay occupied: {len(unnamed):,}."
        )
    return Stock(placement, {s: sku for s, sku in held.items() if sku}, unnamed, 0 in counts)


def read_load_counts(table: Table, column: Column, decimal: str | None, remedy: str) -> IntArray:
    """Return each row's number of loads. A blank is one load."""
    counts = np.nan_to_num(read_numbers(table, column, "number of loads", decimal, remedy), nan=1)
    for row in np.flatnonzero((counts < 0) | (counts % 1 != 0) | (counts > 1e9)).tolist():
        raise InputError(
            f"{table.place(row)}: {counts[row]:g} is no number of loads, which is a whole number "
            f"from 0. Correct it, or {remedy}."
        )
    return counts.astype(np.int64)


def _loads_of_rows(rows: Rows, decimal: str | None) -> list[int]:
    counts = np.ones(len(rows.table.numbers), np.int64)
    if "loads" in rows.columns:
        remedy = "count each row as one load with --slotting-column loads=none"
        counts = read_load_counts(rows.table, rows.columns["loads"], decimal, remedy)
    for row, (sku, loads, quantity) in enumerate(
        zip(*map(rows.texts, ("sku", "loads", "quantity")), strict=True)
    ):
        if re.fullmatch(r"0+([.,]0*)?", quantity) or not (
            sku or re.search("[1-9]", loads + quantity)
        ):
            counts[row] = 0
    return counts.tolist()
