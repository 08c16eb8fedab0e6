"""Reading a slotting, today's or a planned one: which SKU is where."""

import logging
import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from slotbench._errors import InputError
from slotbench._files import columns
from slotbench._files.columns import Role
from slotbench._files.rack_labels import label_numbers
from slotbench._files.sheets import Source, natural_order
from slotbench._files.sku_file import SKU, best_header
from slotbench._files.spreadsheet import unguarded
from slotbench._files.table import Column, Table, read_table
from slotbench._warehouse.layout import Layout

PLAN_FORMAT = 1
_FORMAT = Role("plan_format", frozenset({"planformat"}))
_FIELDS = columns.AISLE, columns.POSITION, columns.SIDE, columns.LEVEL
_log = logging.getLogger("slotbench")


@dataclass(frozen=True)
class Slotting:
    layout: Layout
    slots: dict[str, int]  # by SKU id
    codes: dict[int, str]  # the user's, by slot
    listed: frozenset[int]  # the slots that the file names, with a SKU or empty


class _Entry(NamedTuple):
    sku: str
    code: str
    aisle: int
    position: int
    side: int | None
    level: int | None


def read_slotting(
    source: Source, layout: Layout | None = None, encoding: str | None = None
) -> Slotting:
    """Rows may repeat, as in order lines that carry locations; one without a SKU is an empty slot.

    Without a layout, the smallest that holds every row is inferred.
    """
    header = best_header(
        source, {SKU: [], columns.LOCATION: [], **{f: [] for f in _FIELDS}}, encoding
    )
    indices = [header.need(SKU), *map(header.find, (columns.LOCATION, _FORMAT, *_FIELDS))]
    table = read_table([(header, indices)])
    skus, codes, formats, *fields = table.columns
    for version in set(formats.values) - {"", str(PLAN_FORMAT), f"{PLAN_FORMAT}.0"}:
        raise InputError(f"{header.sheet.name} is a plan of format {version}. Upgrade slotbench.")
    if indices[1] is not None and indices[3] is None and indices[4] is None:
        fields[:2] = _split_codes(table, codes)
    else:
        header.need(columns.AISLE)
        header.need(columns.POSITION)
    numbers = [_numbers(table, *pair, layout is None) for pair in zip(fields, _FIELDS, strict=True)]
    entries: dict[_Entry, int] = {}  # each with its first row
    texts = [map(unguarded, column.texts()) for column in (skus, codes)]
    nowhere = 0
    for row, (sku, code, aisle, position, *rest) in enumerate(zip(*texts, *numbers, strict=True)):
        if aisle is not None and position is not None:
            entries.setdefault(_Entry(sku, code, aisle, position, *rest), row)
        elif code or aisle is not None or position is not None:
            raise InputError(f"{table.place(row)}: the aisle or the position is blank. Fill it in.")
        else:
            nowhere += bool(sku)
    if not any(entry.sku for entry in entries):
        raise InputError(f"{header.sheet.name} has no row with both a SKU and a place.")
    if nowhere:
        _log.warning(
            "%s: %s rows name a SKU and no place, and are left out.", header.sheet.name, nowhere
        )
    return _place(table, entries, layout or _infer_layout(list(entries)))


def _split_codes(table: Table, codes: Column) -> list[Column]:
    """Without aisle and position columns, the first two fields of codes such as A07-03-2."""
    fields = [re.split(r"[-_./ ]+", code) if code else ["", ""] for code in codes.values]
    for code, own in zip(codes.values, fields, strict=True):
        if len(own) < 2:
            raise InputError(
                f"{table.place_of(codes, code)}: cannot tell the aisle and position of {code!r}. "
                "Add columns called aisle and position."
            )
    _log.info(
        "%s: a location's first two fields are read as aisle and position.",
        table.headers[0].sheet.name,
    )
    return [Column(codes.codes, [own[i] for own in fields]) for i in range(2)]


def _numbers(table: Table, column: Column, role: Role, inferring: bool) -> list[int | None]:
    labels = [text for text in column.values if text]
    numbers = dict(zip(labels, label_numbers(labels, role.title), strict=True))
    for label, number in numbers.items():
        if number is None:
            row = next(row for row, text in enumerate(column.texts()) if text == label)
            example = "1, 2, L or R" if role is columns.SIDE else "7, A07 or G, all in one style"
            raise InputError(
                f"{table.place(row)}: cannot read the {role.title} {label!r}. Write it as {example}."
            )
    shift = inferring and min(filter(lambda n: n is not None, numbers.values()), default=1) == 0  # type: ignore[type-var]
    if shift:
        _log.info(
            "%s: the %ss count from 0, and are renumbered from 1.",
            table.headers[0].sheet.name,
            role.title,
        )
    return [None if not text else (numbers[text] or 0) + shift for text in column.texts()]


def _infer_layout(entries: list[_Entry]) -> Layout:
    """Slots that share a position and have no side or level are spread over both."""
    places = {entry._replace(sku="" if entry.code else entry.sku) for entry in entries}
    crowd = max(Counter(place[2:] for place in places).values())
    has_side, has_level = any(e.side for e in entries), any(e.level for e in entries)
    levels = max(entry.level or 1 for entry in entries)
    aisles = [max(entry.aisle, 1) for entry in entries]
    return Layout(
        aisles=max(aisles),
        positions=max(max(entry.position, 1) for entry in entries),
        levels=max(levels, 1) if has_level else crowd if has_side else -(-crowd // 2),
        entrance=(min(aisles), "front"),
    )


def _place(table: Table, entries: dict[_Entry, int], layout: Layout) -> Slotting:
    slots: dict[str, int] = {}
    holder: dict[int, _Entry] = {}
    by_code: dict[str, int] = {}
    by_sku: dict[str, _Entry] = {}

    def clash(entry: _Entry, other: _Entry, problem: str) -> InputError:
        first, second = sorted((entries[entry], entries[other]))
        return InputError(f"{table.place(second)}: {problem} (see row {table.numbers[first]}).")

    def fully_placed_first(entry: _Entry) -> tuple[object, ...]:
        return entry.side is None, entry.level is None, natural_order(entry.code), entries[entry]

    for entry in sorted(entries, key=fully_placed_first):
        if entry.sku and (other := by_sku.setdefault(entry.sku, entry)) != entry:
            raise clash(entry, other, f"SKU {entry.sku!r} has two places; keep its pick slot only")
        try:
            sides = layout.sides_of(entry.aisle) if entry.side is None else [entry.side]
            levels = range(1, layout.levels + 1) if entry.level is None else [entry.level]
            own = [layout.slot(entry.aisle, entry.position, s, v) for v in levels for s in sides]
        except InputError as error:
            raise InputError(
                f"{table.place(entries[entry])}: this slot is outside the layout: {error} "
                "Correct the row, or the layout."
            ) from None
        slot = by_code.get(entry.code, next((slot for slot in own if slot not in holder), own[0]))
        if (other := holder.setdefault(slot, entry)) != entry:
            where = entry.code or f"aisle {entry.aisle}, position {entry.position}"
            both = f"{other.sku or other.code!r} and {entry.sku or entry.code!r}"
            raise clash(entry, other, f"{both} are in one slot, {where}; move one of them")
        if entry.code:
            by_code[entry.code] = slot
        if entry.sku:
            slots[entry.sku] = slot
    codes = {slot: code for code, slot in by_code.items()}
    return Slotting(layout, slots, codes, frozenset(holder))
