"""Reading a slotting, today's or a planned one: which SKU is where, and how much of it."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from slotbench._base.errors import InputError
from slotbench._files.attributes import OF_SKU, Attributes, measure_key
from slotbench._files.columns.roles import KINDS, compiled, matches
from slotbench._files.columns.sample import NO_SKUS, KnownSkus
from slotbench._files.formats.sheets import Source
from slotbench._files.formats.units import UNITS, read_amounts
from slotbench._files.locations.place_reader import OtherStock, Placement, PlaceReader
from slotbench._files.locations.place_rows import Rows
from slotbench._files.locations.placing import loosely
from slotbench._files.messages import inform
from slotbench._files.orders.order_log import OrderLog
from slotbench._warehouse.any_layout import AnyLayout

RESERVE = "reserve"

# For each column that may name the locations, the number of pick lines by SKU and location.
Picks: TypeAlias = Sequence[Mapping[tuple[str, str], int]]


@dataclass(frozen=True)
class Slotting:
    """Where each SKU is, and the layout that this refers to."""

    layout: AnyLayout  # with the file's zones, and the reserves blocked
    slots: dict[str, int]  # by SKU id, the one that it is picked from
    codes: dict[int, str]  # by slot, the name of each location that the file lists
    reserves: dict[int, str]  # by slot, the SKU that stands there too
    quantities: (
        dict[int, float] | None
    )  # by slot that has a SKU, NaN if blank; None without a column
    out_of_stock: frozenset[str]  # the SKUs that are listed with nothing on hand anywhere
    sku_attributes: Attributes
    placement: Placement

    @property
    def with_unpicked_rows(self) -> set[str]:
        """The SKUs that are listed with nothing on hand, or in a row that is left out."""
        return {*self.out_of_stock, *(other.sku for other in self.placement.others)}


def read_slotting(
    source: Source, layout: AnyLayout | None = None, *, known: KnownSkus = NO_SKUS, **reading: Any
) -> Slotting:
    """Read which SKU is where, with the keywords of `PlaceReader`."""
    reader = PlaceReader(**reading)
    return slotting_from(reader.read(source, KINDS["slotting"], known, layout), reader, layout, ())


def picks_in(log: OrderLog, orders: int) -> Picks:
    """Count where the first so many orders were picked, if their lines say."""
    if log.pick_places is None:
        return []
    counted, ids, found = log.pick_places.orders < orders, log.catalogue.ids, []
    for codes, names in log.pick_places.columns:
        pairs = log.pick_places.skus[counted].astype(np.int64) * len(names) + codes[counted]
        keys, counts = (each.tolist() for each in np.unique(pairs, return_counts=True))
        picks = Counter[tuple[str, str]]()
        for key, count in zip(keys, counts, strict=True):
            picks[ids[key // len(names)], loosely(names[key % len(names)])] += count
        found.append(picks)
    return found


def slotting_from(
    read: tuple[Rows, Rows], reader: PlaceReader, layout: AnyLayout | None, picks: Picks
) -> Slotting:
    """Place the rows that were kept, of those `read`. Each SKU gets one pick face.

    A row without a SKU or with nothing on hand is an empty location, and rows may repeat.
    """
    listed, left_out = read
    amounts, has_quantities = _amounts(listed, reader.decimal), "quantity" in listed.columns
    names, on_hand = listed.texts(_name_role(listed)), _on_hand(listed, amounts)
    skus = [
        sku if (name, sku) in on_hand or not name else ""
        for name, sku in zip(names, listed.texts("sku"), strict=True)
    ]
    if not any(name and sku for name, sku in zip(names, skus, strict=True)):
        if any(map(all, zip(names, listed.texts("sku"), strict=True))):
            raise InputError(
                f"{listed.table.name} has nothing on hand in any row. If {listed.headers['quantity']} "
                "is no quantity on hand, give --slotting-column quantity=none, or name another."
            )
        raise InputError(f"{listed.table.name} has no row with both a SKU and a place.")
    stocked = {name for name, sku in on_hand if sku}
    others = [OtherStock(n, s, q) for (n, s), q in on_hand.items() if not s and n not in stocked]
    outside = _on_hand(left_out, _amounts(left_out, reader.decimal))
    others += [OtherStock(name, sku, quantity) for (name, sku), quantity in outside.items()]
    placement = reader.place(listed.with_texts("sku", skus), layout, others)

    layout, row_of = placement.layout, placement.row_of
    slots, reserves = _pick_faces(placement, picks)
    out_of_stock = frozenset(listed.texts("sku")).difference(skus, [""])
    if emptied := sum(a != b for a, b in zip(skus, listed.texts("sku"), strict=True)):
        inform(
            f"{listed.table.name}: rows with nothing on hand are no pick faces: {emptied:,}. To keep "
            "each SKU in its location all the same, give --slotting-column quantity=none."
        )
    own = listed.texts("name")
    quantities = {s: on_hand[names[row], skus[row]] for s, row in row_of.items() if skus[row]}
    return Slotting(
        layout.replace(blocked=[*layout.blocked, *reserves]) if reserves else layout,
        slots,
        {slot: own[row] for slot, row in row_of.items()},
        reserves,
        quantities if has_quantities else None,
        out_of_stock,
        _sku_attributes(listed, amounts, reader.decimal),
        placement,
    )


def _name_role(rows: Rows) -> str:
    return "in_layout" if "in_layout" in rows.columns else "name"


def _amounts(rows: Rows, decimal: str | None) -> list[float]:
    """Return each row's quantity, or NaN."""
    if "quantity" not in rows.columns:
        return [math.nan] * len(rows)
    column, header = rows.columns["quantity"], rows.headers["quantity"]
    amounts: list[float] = read_amounts(rows.table, column, header, None, decimal)[0].tolist()
    return amounts


def _on_hand(rows: Rows, amounts: list[float]) -> dict[tuple[str, str], float]:
    """Return the stock by location and SKU, NaN if its quantity is unknown. Lots add up.

    Pick lines repeat what is on hand, so of those the last counts.
    """
    found: dict[tuple[str, str], float] = {}
    pairs = zip(rows.texts(_name_role(rows)), rows.texts("sku"), strict=True)
    repeats = "order" in rows.columns and _are_pick_lines(rows)
    for pair, amount in zip(pairs, amounts, strict=True):
        if not math.isnan(amount):
            earlier = found.get(pair, math.nan)
            found[pair] = amount if repeats or math.isnan(earlier) else round(earlier + amount, 9)
        elif pair[1]:
            found.setdefault(pair, amount)
    return {pair: amount for pair, amount in found.items() if pair[0] and not amount <= 0}


def _are_pick_lines(rows: Rows) -> bool:
    """Return whether nearly every row has an order, where a stock report has one for some lots."""
    return "order" in rows.columns and rows.columns["order"].equals("").mean() < 0.1


def _pick_faces(placement: Placement, picks: Picks) -> tuple[dict[str, int], dict[int, str]]:
    """Return the slot that each SKU is picked from, and the SKU in each of the other slots."""
    layout, rows, row_of = placement.layout, placement.rows, placement.row_of
    skus, uses, types = map(rows.texts, ("sku", "use", "storage_type"))
    held = {slot: skus[row] for slot, row in row_of.items() if skus[row]}
    counts = Counter(held.values())
    several = [slot for slot, sku in held.items() if counts[sku] > 1]
    picked = _picks_by_slot(placement, several, picks)
    round_trip = (layout.entrance_distance + layout.exit_distance).round(6).tolist()

    def preference(slot: int) -> tuple[object, ...]:
        is_bulk = bool(compiled("<reserve>").fullmatch(types[row_of[slot]]))
        return uses[row_of[slot]] == RESERVE, -picked.get(slot, 0), is_bulk, round_trip[slot], slot

    slots: dict[str, int] = {}
    reserves = {}
    for slot in sorted(held, key=preference):
        if slots.setdefault(held[slot], slot) != slot:
            reserves[slot] = held[slot]
    if reserves and RESERVE not in uses:
        rule = "the one that its lines name most often, or else " * any(picked.values())
        inform(
            f"{rows.table.name}: a SKU in several locations is picked from {rule}the nearest to the "
            f"doors, and its others stay occupied: {len(reserves):,} in all, such as one of "
            f"{next(iter(reserves.values()))!r}."
        )
    return dict(sorted(slots.items(), key=lambda pair: (round_trip[pair[1]], pair[1]))), reserves


def _picks_by_slot(placement: Placement, slots: list[int], picks: Picks) -> dict[int, int]:
    """Return the lines picked from these slots: by the orders, or else by the slotting's own rows."""
    rows, row_of = placement.rows, placement.row_of
    skus, names = rows.texts("sku"), rows.texts("code")
    if not picks and _are_pick_lines(rows):
        picks = [Counter(zip(skus, map(loosely, names), strict=True))]
    found = (
        {slot: counts.get((skus[row_of[slot]], loosely(names[row_of[slot]])), 0) for slot in slots}
        for counts in picks
    )
    return max(found, key=lambda counts: sum(counts.values()), default={})


def _sku_attributes(rows: Rows, amounts: list[float], decimal: str | None) -> Attributes:
    """Return what a stock report says of its SKUs: the weight and volume of a unit, and the like."""
    found, skus = Attributes({}, {}), rows.texts("sku")
    for role in (role for role in rows.columns if role.startswith(OF_SKU)):
        pairs = zip(reversed(skus), reversed(rows.texts(role)), strict=True)
        found.add(role.removeprefix(OF_SKU), {s: t for s, t in pairs if s and t}, rows.source(role))
    for measure in filter(rows.columns.__contains__, UNITS):
        header = rows.headers[measure]
        numbers, unit = read_amounts(rows.table, rows.columns[measure], header, measure, decimal)
        known = [
            own
            for own in zip(skus, numbers.tolist(), amounts, strict=True)
            if own[0] and own[1] > 0
        ]
        if "quantity" in rows.columns and _are_totals(header, known):
            inform(f"{rows.table.name}: {header} is taken for that of a row's whole quantity.")
            known = [
                (sku, float(f"{total / count:.12g}"), 1) for sku, total, count in known if count > 0
            ]
        largest = {sku: number for sku, number, _ in sorted(known, key=lambda own: own[1])}
        found.add(measure_key(measure, unit), largest, rows.source(measure))
    return found


def _are_totals(header: str, known: list[tuple[str, float, float]]) -> bool:
    """Return whether a measure is of a whole row: by its name, or as it grows with the quantity."""
    each = {(sku, f"{number / count:.2g}") for sku, number, count in known if count > 0}
    whole = {(sku, f"{number:.2g}") for sku, number, count in known if count > 0}
    return matches("<summed>.*", header) or len(each) < len(whole)
