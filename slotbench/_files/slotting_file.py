"""Reading a slotting, today's or a planned one: which SKU is where."""

import logging
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from slotbench._base.errors import InputError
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
    elif indices[3] is None:
        raise InputError(
            f"{header.sheet.name} says nothing of where SKUs are: a slotting needs a location column, "
            "or aisle and position. Check the order of the arguments."
        )
    else:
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
            "%s: rows with a SKU and no place are left out: %s.", header.sheet.name, nowhere
        )
    return _place(table, entries, layout or _infer_layout(list(entries)))


def _split_codes(table: Table, codes: Column) -> list[Column]:
    """The aisle and position of codes such as A07-03-2, past a prefix that all share (WH1-)."""
    fields = {code: re.split(r"[-_./ ]+", code) for code in codes.values if code}
    for code, own in fields.items():
        if len(own) < 2:
            raise InputError(
                f"{table.place_of(codes, code)}: cannot tell the aisle and position of {code!r}. "
                "Add columns called aisle and position, or remove the row."
            )
    first, shortest = 0, min(map(len, fields.values()), default=0)
    while first + 2 < shortest and len({own[first] for own in fields.values()}) == 1:
        first += 1
    for code, own in islice(fields.items(), 1):
        _log.info(
            "%s: %r is read as aisle %s, position %s. If not, add columns of those names.",
            table.name,
            code,
            *own[first : first + 2],
        )
    return [
        Column(codes.codes, [fields[code][i] if code else "" for code in codes.values])
        for i in (first, first + 1)
    ]


def _numbers(table: Table, column: Column, role: Role, inferring: bool) -> list[int | None]:
    labels, texts = [text for text in column.values if text], column.texts()
    numbers = {}
    for label, number in zip(labels, label_numbers(labels, role.title), strict=True):
        if number is None:
            example = "1, 2, L or R" if role is columns.SIDE else "7, A07 or G, all in one style"
            raise InputError(
                f"{table.place(texts.index(label))}: cannot read the {role.title} {label!r}. "
                f"Write it as {example}; or if it is no pick slot, remove the row."
            )
        numbers[label] = number
    if inferring and numbers:
        low, high, named = min(numbers.values()), max(numbers.values()), len({*numbers.values()})
        if low == 0:
            _log.info("%s: %ss count from 0, and are renumbered from 1.", table.name, role.title)
            numbers = {label: number + 1 for label, number in numbers.items()}
        # Aisles before the first cost nothing, as the entrance is put there.
        span = {columns.AISLE: high - low + 1, columns.POSITION: high}.get(role, 0)
        if span > 2 * named:
            _log.warning(
                "%s: the labels span %d %ss but name only %d, and the gaps count as walking. If "
                "there are none, number the %ss 1, 2, 3 and so on.",
                table.name,
                span,
                role.title,
                named,
                role.title,
            )
    return [numbers.get(text) for text in texts]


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
            where = f"aisle {entry.aisle}, position {entry.position}"
            if entry.code != other.code and None in (entry.side, entry.level):
                raise clash(
                    entry, other, f"{where} has more locations than the layout has slots there"
                )
            where = entry.code or where
            both = f"{other.sku or other.code!r} and {entry.sku or entry.code!r}"
            raise clash(entry, other, f"{both} are in one slot, {where}; move one of them")
        if entry.code:
            by_code[entry.code] = slot
        if entry.sku:
            slots[entry.sku] = slot
    codes = {slot: code for code, slot in by_code.items()}
    return Slotting(layout, slots, codes, frozenset(holder))
