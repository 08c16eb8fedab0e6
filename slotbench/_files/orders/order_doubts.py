"""Signs that order lines which could be read do not mean what they seem to. Each names its remedy."""

import re
import shlex
from collections import Counter
from itertools import groupby, islice

import numpy as np
import pandas as pd

from slotbench._base.arrays import BoolArray, FloatArray, IntArray
from slotbench._files.columns import DATE, QUANTITY, SKU, Role, plain
from slotbench._files.formats.cells import NO
from slotbench._files.formats.dates import DAY, is_date
from slotbench._files.formats.table import Column
from slotbench._files.messages import warn
from slotbench._files.orders.order_columns import (
    NOT_ORDERED,
    Choice,
    are_numbers,
    counts_lines,
    same_rows,
)
from slotbench._files.orders.shape import is_grouped

_CANCELLING = (
    "(?<!un)(?<!not)cancel|storn|annul|anul|^(is)?void|rejection|absagegrund|^abgru$|отмен|取消"
)
_STATUS = "status|state|estado|statut|stato|etat|situac|zustand|статус|状态"
_CANCELLED = re.compile(
    r"(?<!not )(?<!non )(?<!no )(?<!nicht )(?<![^\W_])(cancel(l?(ed|ad[oa]|at[oa]|ation))?|void(ed)?"
    r"|storn(o|iert|at[oa]|ov\w+)|annul(é|e|ée|ee|ation|lat[oa]|led|liert|ler\w+)|geannuleerd"
    r"|anul(ad[oa]|owan\w|at)|abgebrochen|avbruten|makulerad|peruttu|zrušen\w*|iptal|отмен\w+)"
    r"(?![^\W_])|取消|キャンセル|취소",
    re.IGNORECASE,
)
_OWNER = (
    "customer|client|kunde|klant|buyer|user|member|account|store|shop|tienda|loja|filial|branch"
)
_NOT_OWNER = "sales|cost|price|item|product|part|sku|material|qty|quantity"
_NO_QUANTITY = (
    "(id|no|nr|number|code|year|month|day|week|hour)$|price|preis|size|aisle|level|line|pos"
)


def status_columns(choice: Choice) -> list[int]:
    """Those that may mark an order as cancelled."""
    sample = choice.sample
    found = {*sample.called(_CANCELLING), *sample.called(_STATUS)}
    for i, texts in enumerate(sample.columns):
        if i not in choice.used and any(map(_CANCELLED.fullmatch, set(texts))):
            found.add(i)
    return sorted(found - {*choice.items, *sample.called("cancel(l?able|.*(by|before|policy))")})


def owner_columns(choice: Choice) -> list[int]:
    """Those within which order numbers may count afresh: a customer's or a shop's."""
    if not choice.order:
        return []
    sample = choice.sample
    free = [i for i, texts in enumerate(sample.columns) if i not in choice.used and any(texts)]
    named = [i for i in sample.called(_OWNER) if i in free and i not in sample.called(_NOT_OWNER)]
    ids = list(zip(*(sample.columns[i] for i in choice.order), strict=True))
    runs = [list(rows) for key, rows in groupby(range(len(ids)), ids.__getitem__) if all(key)]
    if len({ids[rows[0]] for rows in runs}) < len(runs) <= 0.7 * sum(map(len, runs)):
        steady = [
            i for i in free if all(len({sample.columns[i][r] for r in run}) == 1 for run in runs)
        ]
        named += [i for i in steady if len(set(sample.columns[i])) > 1]
    return list(dict.fromkeys(named))[:2]


def doubt_cancelled(source: str, name: str, column: Column) -> None:
    """`column` has the rows that are kept."""
    counts = np.bincount(column.codes, minlength=len(column.values))
    texts = [column.values[code] for code in np.flatnonzero(counts)]
    marks = [text for text in texts if len(text) < 40 and _CANCELLED.search(text)]
    if not marks and re.search(_CANCELLING, plain(name)) and not re.search(_STATUS, plain(name)):
        marks = [text for text in texts if text.lower() not in NO and text.strip("0.,-: ")]
    if marks:
        marked = column.among(set(marks))
        others = sorted(set(texts) - set(marks))
        tests = [f"{name}!={text}" for text in marks]
        if len(marks) > 3 or others == [""]:
            tests = [f"{name}={text}" for text in others[:3] or [""]]
        warn(
            f"{source}: {marked.sum():,} rows seem to be cancelled, with such as {marks[0]!r} in "
            f"{name}, and are counted. To leave them out, give "
            f"{' '.join(f'--where {_quoted(test)}' for test in tests)}."
        )


def doubt_restarts(
    source: str,
    choice: Choice,
    order: IntArray,
    sheet_of: IntArray,
    seconds: FloatArray | None,
    owners: dict[str, Column],
) -> bool:
    """Warn if one id seems to stand for several orders. The arrays have the rows that are kept."""
    days = None if seconds is None else np.floor(seconds / DAY)
    in_files, on_days = _varies(order, sheet_of), days is not None and _varies(order, days)
    comes_back = np.bincount(order[np.diff(order, prepend=-1) != 0]) > 1
    signs = []
    for name, column in owners.items():
        codes = np.where(column.equals(""), np.nan, column.codes)
        signs.append((_varies(order, codes), 0.05, f"under several values of {name}", name))
    if in_files.any():
        shares = pd.Series(in_files[order]).groupby(sheet_of).mean()
        signs.append((in_files & on_days, 0.02, "in other files, with other dates", "file"))
        if shares.max() >= 0.5 and in_files.sum() > 1:
            signs.append((in_files, 0, "in other files, which may also overlap", "file"))
    signs.append((comes_back & on_days, 0.1, "with other dates", choice.name(choice.date) or ""))
    for recurring, least, how, name in signs:
        if recurring.mean() > least:
            keys = [*(choice.name(i) or "" for i in choice.order), *["file"] * choice.by_file, name]
            warn(
                f"{source}: {recurring.sum():,} of {len(recurring):,} order ids recur {how}, and "
                "each is read as one order. If the numbers restart, give "
                f"{' '.join(f'--order-column {_quoted(key)}' for key in keys)}."
            )
            return True
    return False


def doubt_date(
    source: str, choice: Choice, ids: Column, kept: BoolArray, seconds: FloatArray
) -> None:
    """A column that was chosen by its content should go with the rows' order, or with their ids."""
    if choice.date in choice.sample.header.matches(DATE) or len(ids.values) < 10:
        return
    some = slice(None, None, len(seconds) // 2000 + 1)
    times, by_id = pd.Series(seconds[some]).rank(), ids.take(np.flatnonzero(kept)[some]).ranks()
    ranks = pd.Series(by_id), pd.Series(range(len(times)))
    if times.nunique() > 1 and all(abs(times.corr(each)) < 0.5 for each in ranks):
        warn(
            f"{source}: the orders are sorted by {choice.name(choice.date)}, which follows neither "
            f"their rows nor their ids. If it is not their date, give {DATE.flag} none."
        )


def doubt_overlap(source: str, order: IntArray, sheet_of: IntArray, skus: IntArray) -> None:
    """Warn of orders that are in several files with the same lines, as when exports overlap."""
    if not sheet_of.any() or not (shared := _varies(order, sheet_of)[order]).any():
        return
    lines = pd.factorize(order[shared].astype(np.int64) * (skus.max() + 1) + skus[shared])[0]
    if (twice := _varies(lines, sheet_of[shared])).mean() > 0.5:
        warn(
            f"{source}: {twice.sum():,} order lines are in more than one file, and their quantities "
            "are added up. If the exports overlap, take those orders out of one."
        )


def _varies(order: IntArray, values: IntArray | FloatArray) -> BoolArray:
    """(orders,) whether the lines of each have several values, NaN apart."""
    known = ~np.isnan(values)
    order, values, one = order[known], values[known], np.zeros(order.max() + 1, values.dtype)
    one[order] = values
    return np.bincount(order[values != one[order]], minlength=len(one)) > 0


def doubt_blanks(source: str, choice: Choice, role: Role, index: int) -> None:
    """Rows are lost to blanks in this column: name a fuller one of like name or content."""
    sample = choice.sample
    named = [i for tier in sample.header.tiers(role) for i in tier]
    alike = [
        i
        for i in range(len(sample.columns))
        if role is not QUANTITY
        and len(set(sample.filled(i))) >= max(len(set(sample.filled(index))), 2)
        and same_rows(sample, index, i, slack=0.1)
        and not any(is_date(text) or re.fullmatch(r"\d+[.,]\d+", text) for text in sample.filled(i))
    ]
    if others := [i for i in dict.fromkeys(named + alike) if i not in choice.used][:4]:
        own, *counts = sample.count_filled([index, *others])
        if max(counts) > own:
            best = choice.name(others[counts.index(max(counts))]) or ""
            warn(
                f"{source}: {choice.name(index)} is filled in {own:,} rows, and {best} in "
                f"{max(counts):,}. If that is the {role.title}, give {role.flag} {_quoted(best)}."
            )


def fuller_quantity(choice: Choice) -> str:
    """Rows are lost to a quantity of 0: advice to take a column that loses fewer, if there is one."""
    sample = choice.sample
    named = [i for tier in sample.header.tiers(QUANTITY) for i in tier if are_numbers(sample, i)]
    named = [i for i in named if i not in sample.called(NOT_ORDERED)]
    above = {
        i: sum(bool(re.match(r"[\d.,]*[1-9]", text)) for text in sample.columns[i])
        for i in (choice.quantity or 0, *named)
    }
    if (best := max(above, key=above.__getitem__)) == (choice.quantity or 0):
        return ""
    name = choice.name(best) or ""
    return (
        f"{name} is above 0 in more rows than {choice.name(choice.quantity)}. If that is the "
        f"quantity, give {QUANTITY.flag} {_quoted(name)}."
    )


def doubt_choice(source: str, choice: Choice, seeks_quantity: bool) -> None:
    """Warn of a quantity that is not read, and of a SKU column that only counts lines."""
    sample = choice.sample
    if not (choice.order and choice.sku):
        return
    if counts_lines(sample, choice.order[0], choice.sku[0]):
        warn(
            f"{source}: {choice.name(choice.sku[0])} seems to number the lines of each order. If "
            f"another column is the SKU, name it with {SKU.flag}."
        )
    if seeks_quantity and choice.quantity is None:
        named = [i for tier in sample.header.tiers(QUANTITY) for i in tier]
        free = [i for i in range(len(sample.columns)) if i not in choice.used]
        found = [i for i in free if i in named and are_numbers(sample, i)]
        found = found or [i for i in free if _counts_units(choice, i)]
        if names := [choice.name(i) or "" for i in found[:3]]:
            warn(
                f"{source}: each line counts as one unit, but {' or '.join(names)} may be the "
                f"quantity. Give {QUANTITY.flag} {_quoted(names[0])}, or {QUANTITY.flag} none."
            )


def _counts_units(choice: Choice, index: int) -> bool:
    """Small whole numbers, which neither the order nor the SKU determines."""
    sample, texts = choice.sample, choice.sample.columns[index]
    if not all(re.fullmatch(r"-?\d{1,4}([.,]0+)?", text) for text in set(texts)):
        return False
    keys = (
        sample.columns[choice.order[0]],
        list(zip(*(sample.columns[i] for i in choice.sku), strict=True)),
    )
    return (
        len(set(texts)) > 1
        and index not in sample.called(f"{_NO_QUANTITY}|^$")
        and not counts_lines(sample, choice.order[0], index)
        and all(
            len(set(zip(k, texts, strict=True))) > len(set(k)) or len(set(k)) == len(k)
            for k in keys
        )
        and not is_grouped(texts)
    )


def doubt_ids(source: str, what: str, ids: list[str] | tuple[str, ...]) -> None:
    """Warn of ids that a spreadsheet has turned into something else."""
    spoilt = re.compile(
        r"\d([.,]\d+[eE]\+?|[eE]\+)\d\d|\d\d?-(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
    )
    if found := list(filter(spoilt.fullmatch, islice(ids, 500_000))):
        warn(
            f"{source}: {len(found):,} {what} look as if a spreadsheet rewrote them, such as "
            f"{found[0]!r}, so different ones may have become one. Export them again, as text."
        )


def doubt_case(source: str, ids: tuple[str, ...]) -> None:
    counts = Counter(sku.casefold() for sku in ids)
    if len(counts) < len(ids):
        folded = counts.most_common(1)[0][0]
        example = " and ".join(repr(sku) for sku in ids if sku.casefold() == folded)
        warn(
            f"{source}: {len(ids) - len(counts):,} SKU codes differ from another only by letter "
            f"case, such as {example}. They are kept apart."
        )


def _quoted(word: str) -> str:
    return shlex.quote(word.removeprefix("column ") if re.fullmatch(r"column \d+", word) else word)
