"""How many loads each row of a log moves, and whether in or out."""

import re
from typing import NamedTuple

import numpy as np

from slotbench._base.arrays import BoolArray, FloatArray, IntArray
from slotbench._base.errors import InputError, command_line
from slotbench._base.limits import check_limit
from slotbench._files.columns.directions import NEITHER, directions_of, word_of
from slotbench._files.columns.roles import matches
from slotbench._files.formats.numbers import read_numbers
from slotbench._files.formats.table import Column
from slotbench._files.messages import inform, warn
from slotbench._files.movements.rows import MovementRows
from slotbench._files.orders.where import folded
from slotbench._files.reading import as_names
from slotbench._warehouse.movements import ISSUE, RECEIPT

MOST_LOADS = 33  # a full trailer of pallets; a greater median quantity suggests units
_FLAGS = {RECEIPT: "--receipt", ISSUE: "--issue"}


class Entries(NamedTuple):
    """The receipts and issues of a log. A row with two quantities may give one of each."""

    row: IntArray  # (entries,) ascending
    loads: IntArray  # (entries,) positive into stock, and negative out of it
    is_reversal: BoolArray  # (entries,) it undoes an earlier entry of the opposite sign


def read_entries(rows: MovementRows) -> Entries:
    """Read the directions and quantities, and leave out the rows that move no load."""
    stated = None
    if rows.all("received") and rows.all("issued"):
        amounts = np.stack([_amounts(rows, role) for role in ("received", "issued")], axis=1)
        stated, role = np.broadcast_to([RECEIPT, ISSUE], amounts.shape), "issued"
    else:
        if column := next(iter(rows.all("direction")), None) or _sheet_names(rows):
            stated = _directions(rows, column)[:, None]
        amounts, role = _amounts(rows, "quantity")[:, None], "quantity"
    rows.drop("blank quantity", (~np.isnan(amounts)).sum(axis=1) == 0)
    moves = np.nan_to_num(amounts) != 0
    rows.drop("zero quantity", moves.sum(axis=1) == 0)
    rows.report_dropped()
    moves &= rows.kept[:, None]
    row, amounts = np.nonzero(moves)[0], amounts[moves]
    counts = _counts(rows, row, np.abs(amounts), rows.choice.name(role) or "")
    if stated is None:
        loads = np.where(amounts > 0, counts, -counts) * _positive_direction(rows)
        return Entries(row, loads, np.zeros(len(row), bool))
    is_reversal = _reversals(rows, row, stated[moves], amounts < 0)
    return Entries(row, stated[moves] * np.where(is_reversal, -counts, counts), is_reversal)


def _amounts(rows: MovementRows, role: str) -> FloatArray:
    """Return the sum of a role's columns, NaN where all are blank. Without any, it is 1."""
    remedy = f"name another column with {rows.choice.flag(role)}"
    read = [
        read_numbers(rows.table, column.only(rows.kept), "quantity", rows.options.decimal, remedy)
        for column in rows.all(role)
    ] or [np.ones(len(rows.kept))]
    return np.where(np.isnan(read).all(axis=0), np.nan, np.nansum(read, axis=0)).round(6)


def _known_directions(rows: MovementRows, values: list[str]) -> dict[str, int]:
    """Return the direction of each value that the user's flags or the vocabulary settle."""
    receipts, issues = (
        {*map(folded, as_names(own))} for own in (rows.options.receipt, rows.options.issue)
    )
    for value in receipts & issues:
        raise InputError(f"{value!r} is given both as --receipt and as --issue. Keep one.")
    given = dict.fromkeys(receipts, RECEIPT) | dict.fromkeys(issues, ISSUE)
    return directions_of(values) | {v: given[folded(v)] for v in values if folded(v) in given}


def _sheet_names(rows: MovementRows) -> Column | None:
    """Return each row's file or sheet, if those are called such as Receipts and Issues."""
    names = [re.sub(r".*(, sheet |[/\\])|\.\w+$", "", h.sheet.name) for h in rows.table.headers]
    if {RECEIPT, ISSUE} <= {*_known_directions(rows, names).values()}:
        return Column(rows.table.sheet_of, names)
    return None


def _directions(rows: MovementRows, column: Column) -> IntArray:
    """Return each row's direction. Transfers and the like are left out, and other values refused."""
    name, values = rows.choice.name("direction"), column.take(rows.kept).compact().values
    known, where = _known_directions(rows, values), name or "the names of the files or sheets"
    if strange := [value for value in values if value not in known]:
        raise _unknown_direction(rows, column, strange, where)
    said = []
    for direction, flag in _FLAGS.items():
        own = [value for value in values if known[value] == direction]
        said += [f"{flag[2:]}s are {' and '.join(map(repr, own[:8]))}"] * bool(own)
        if len({*map(word_of, own)}) > 1 and name and not getattr(rows.options, flag[2:]):
            warn(
                f"{rows.source}: {said[-1]}. If these are steps of one load's journey, it is counted "
                f"several times. Keep one step, as with --where {command_line(f'{name}!={own[0]}')}."
            )
    if said:
        inform(f"{rows.source}: in {where}, {', and '.join(said)}.")
    for value in (value for value in values if known[value] == NEITHER):
        rows.drop(f"{value!r} is neither a --receipt nor an --issue", column.among({value}))
    return np.array([known.get(value, NEITHER) for value in column.values])[column.codes]


def _unknown_direction(
    rows: MovementRows, column: Column, strange: list[str], where: str
) -> InputError:
    """Return the error for values that are not known as a direction, with each way to settle them."""
    found, name = column.among({*strange}) & rows.kept, rows.choice.name("direction")
    text = column.values[column.codes[found.argmax()]]
    others = " or ".join([repr(value) for value in strange if value != text][:8])
    ways = f"Give --receipt {command_line(text)} or --issue {command_line(text)}"
    ways = ways if text else "Fill it in"
    if name:
        ways += f", or leave such rows out with --where {command_line(f'{name}!={text}')}"
    if name and rows.all("quantity"):
        ways += ". If the quantity's sign says it, give --movement-column direction=none"
    return InputError(
        f"{rows.table.place(int(found.argmax()))}: {text!r} in {where} is not known as a receipt or "
        f"an issue{others and f', nor is {others}'} (rows in all: {found.sum():,}). {ways}."
    )


def _positive_direction(rows: MovementRows) -> int:
    """Return the direction of a positive quantity, in a log that has only signs."""
    receipts, issues = {*as_names(rows.options.receipt)}, {*as_names(rows.options.issue)}
    if receipts <= {"+"} and issues <= {"-"}:
        return RECEIPT
    if receipts <= {"-"} and issues <= {"+"}:
        return ISSUE
    raise InputError(
        f"{rows.source} has no direction column for --receipt and --issue. Name it with "
        f"{rows.choice.flag('direction')}; or if positive quantities are issues, give only --issue +."
    )


def _counts(rows: MovementRows, row: IntArray, amounts: FloatArray, name: str) -> IntArray:
    """Return the loads of each entry. Refuse quantities that do not seem to count loads."""
    if rows.options.loads == "rows":
        return np.ones(len(row), np.int64)
    remedy = "If each row is one load, give --loads rows"
    if rows.options.loads is None:
        for i in np.flatnonzero(amounts % 1)[:1]:
            raise InputError(
                f"{rows.table.place(row[i])}: {amounts[i]:g} is not a whole number of loads. {remedy}. "
                "To round each quantity up, give --loads quantity."
            )
        if len(amounts) and np.median(amounts) > MOST_LOADS and not matches("<loads>", name):
            raise InputError(
                f"{rows.source}: the median of {name} is {np.median(amounts):g}, so it seems to count "
                f"units and not loads such as pallets. {remedy}. If it does count loads, give "
                "--loads quantity."
            )
    largest = f"{rows.table.place(row[amounts.argmax()])} has {amounts.max():,.0f}"
    check_limit("loads moved", np.ceil(amounts).sum(), f"{largest}. {remedy}.")
    return np.ceil(amounts).astype(np.int64)


def _reversals(
    rows: MovementRows, row: IntArray, stated: IntArray, negative: BoolArray
) -> BoolArray:
    """Return which entries lack the usual sign of their direction, which is that of the majority."""
    odd = np.zeros(len(row), bool)
    if rows.options.reversals == "ignore-sign":
        return odd
    for own in (stated == RECEIPT, stated == ISSUE):
        odd[own] = negative[own] != (2 * negative[own].sum() > own.sum())
    if odd.any() and not rows.options.reversals:
        first = odd.argmax()
        raise InputError(
            f"{rows.table.place(row[first])}: this {_FLAGS[stated[first]][2:]} has a "
            f"{'negative' if negative[first] else 'positive'} quantity, unlike most (rows like this: "
            f"{odd.sum():,}). Give --reversals cancel if such a row undoes an earlier booking, "
            "--reversals move if the load went the other way, or --reversals ignore-sign."
        )
    return odd


def after_cancelling(skus: IntArray, loads: IntArray, is_reversal: BoolArray) -> IntArray:
    """Take each reversal's loads off the latest earlier entries of its SKU that it can undo.

    The entries are in time order. What a reversal cannot undo stays, as a movement the other way.
    """
    left = loads.copy()
    earlier: dict[tuple[int, int], list[int]] = {}
    for i in np.flatnonzero(np.isin(skus, skus[is_reversal])).tolist():
        sign = 1 if loads[i] > 0 else -1
        if not is_reversal[i]:
            earlier.setdefault((skus[i], sign), []).append(i)
            continue
        booked = earlier.get((skus[i], -sign), [])
        while left[i] and booked:
            undone = sign * min(abs(left[i]), abs(left[booked[-1]]))
            left[i] -= undone
            left[booked[-1]] += undone
            if not left[booked[-1]]:
                booked.pop()
    return left
