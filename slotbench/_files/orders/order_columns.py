"""Which columns of a table hold the orders, by their names and by what is in them."""

import re
from dataclasses import dataclass, field, replace
from itertools import chain, groupby

import numpy as np
import pandas as pd

from slotbench._base.errors import InputError
from slotbench._files.columns import DATE, ORDER, QUANTITY, SKU, Role, plain
from slotbench._files.formats.cells import MISSING, are_lists, list_mark
from slotbench._files.formats.dates import is_date, is_day
from slotbench._files.formats.numbers import is_number
from slotbench._files.orders.order_log import Asked
from slotbench._files.orders.shape import Sample, is_flag, is_grouped

# Names that say too little, so that the content must speak for them.
_VAGUE = (
    "^(name|id|no|nr|number|nummer|numero|ref|reference|referencia|sale|purchase|venta|compra)$"
)
NOT_ORDERED = (
    "stock|hand|avail|return|retour|cancel|storn|refund|back|open|remain|min|max|price|preis|per|"
    "total|gesamt|box|case|pack|pallet|bestand"
)
_OTHER_DAYS = (
    "birth|dob|geb|expir|bestbefore|mhd|valid|since|sign|regist|launch|export|print|updat|modif|"
    "version"
)


class NoSuchColumn(InputError):
    """The table has no column for the order, or none for the SKU."""


@dataclass(frozen=True)
class Choice:
    """Columns by index, for the sheets that have one header."""

    sample: Sample
    order: list[int]  # none where a row is an order
    sku: list[int]  # none in a matrix
    quantity: int | None = None
    date: int | None = None
    by_file: bool = False  # the file is part of an order's id
    items: list[int] = field(default_factory=list)  # a matrix's
    sums: str = ""  # what a matrix calls its totals
    mark: str = ""  # between the SKUs that share a cell
    wide: list[tuple[int, int | None]] = field(default_factory=list)  # a row's further lines

    @property
    def used(self) -> set[int | None]:
        return {*self.order, *self.sku, self.quantity, self.date, *self.items, *chain(*self.wide)}

    def name(self, *indices: int | None) -> str | None:
        return " + ".join(self.sample.header.names[i] for i in indices if i is not None) or None


def choose_lines(sample: Sample, asked: Asked) -> Choice:
    header = sample.header
    by_file = "file" in asked.order and not header.named("file")
    keys = [name for name in asked.order if not (by_file and name == "file")]
    lists = [i for i, texts in enumerate(sample.columns) if are_lists(texts)]
    orders = _given(sample, ORDER, keys) or _order_candidates(sample, lists)
    skus = _given(sample, SKU, asked.sku) or _candidates(sample, SKU, orders)
    wide = [] if asked.sku or not orders else _side_by_side(sample, orders[0], asked)
    skus = [wide[0][0]] if wide else skus
    if not asked.sku and len(lists) == 1 and (orders or not skus) and not {*skus} - {*lists}:
        skus = lists
    if not orders and not (skus and {*skus} <= {*lists}) and not (by_file and skus):
        raise _missing(sample, ORDER, skus)
    if not skus:
        raise _missing(sample, SKU, orders)
    if not keys and not all(same_rows(sample, orders[0], other) for other in orders[1:]):
        header.single(ORDER, orders)
    orders = orders if keys else orders[:1]
    date = _date(sample, asked, orders, skus)
    if wide:
        return Choice(sample, orders, skus, wide[0][1], date, by_file, wide=wide[1:])
    if not asked.sku:
        header.single(SKU, skus)
    quantity = header.find(QUANTITY, asked.quantity) if asked.quantity else _quantity(sample)
    a_row_each = len(orders) == len(skus) == 1 and not _repeats(sample.columns[orders[0]])
    mark = list_mark(sample.filled(skus[0])) if a_row_each and skus[0] not in lists else ""
    return Choice(sample, orders, skus, quantity, date, by_file, mark=mark)


def _side_by_side(sample: Sample, order: int, asked: Asked) -> list[tuple[int, int | None]]:
    """Where a row is an order, under such names as SKU 1, Qty 1 and SKU 2: each line's two columns."""
    header = replace(sample.header, names=[re.sub(r"\d", "", name) for name in sample.header.names])
    skus = header.matches(SKU)
    if (
        len(skus) < 2
        or len({plain(header.names[i]) for i in skus}) > 1
        or _repeats(sample.columns[order])
    ):
        return []
    counts: list[int | None] = [
        i for i in header.matches(QUANTITY) if i not in sample.called(NOT_ORDERED)
    ]
    paired = len(counts) == len(skus)
    later = {text for i in skus[1:] for text in sample.filled(i)}
    if not paired and (counts or later.isdisjoint(sample.columns[skus[0]])):
        return []  # other codes for the one SKU
    if not (paired or sample.header.matches(SKU)):
        return []  # baskets, which have their own padding
    ignored = not paired or (asked.quantity or "").lower() == "none"
    return list(zip(skus, [None] * len(skus) if ignored else counts, strict=True))


def choose_matrix(sample: Sample, asked: Asked, filtered: list[int]) -> Choice:
    """Every column is a SKU, but for the order's id and date, and those that `--where` tests."""
    header, date = sample.header, _date(sample, asked, [], [])
    if header.made_up:
        raise InputError(f"{header.sheet.name}: a matrix needs a first row that names the SKUs.")
    orders = _given(sample, ORDER, asked.order) or header.matches(ORDER)[:1]
    if not orders and date != 0:
        first = sample.columns[0]
        ids = all(first) and len(set(first)) == len(first)
        rest_are_flags = all(is_flag(text) for texts in sample.columns[1:] for text in set(texts))
        is_id = re.search(f"{_VAGUE}|^$|^index$|id$|^rowlabels$", plain(header.names[0]))
        unlike = any(
            not is_flag(text) and (rest_are_flags or not is_number(text)) for text in first
        )
        orders = [0] if is_id or (ids and unlike) else []
    if orders and not asked.order and orders == header.matches(SKU):
        raise InputError(
            f"{header.sheet.name} has a SKU to a row. A matrix needs an order to a row: transpose it."
        )
    others = {*orders, date, *filtered}
    items = [i for i, name in enumerate(header.names) if name and i not in others]
    sums = header.names[items.pop()] if _ends_in_sums(sample, items) else ""
    return Choice(sample, orders, [], None, date, items=items, sums=sums)


def _ends_in_sums(sample: Sample, items: list[int]) -> bool:
    """Whether the last column adds up the others, as a pivot table's does."""
    if len(items) < 3 or all(map(is_flag, sample.columns[items[-1]])):
        return False
    texts = np.array([sample.columns[i] for i in items], object)
    numbers = np.nan_to_num(pd.to_numeric(texts.ravel(), "coerce").astype(float)).reshape(
        texts.shape
    )
    return bool(numbers[-1].all() and np.allclose(numbers[:-1].sum(axis=0), numbers[-1]))


def is_plain_matrix(choice: Choice) -> bool:
    """Whether it holds only yes and no, and so can be nothing else."""
    words = {text for i in choice.items for text in choice.sample.columns[i]}
    names = {choice.name(i) or "" for i in choice.items}
    if choice.sample.height < 5 and all(map(str.isdigit, names)):
        return False  # or a few baskets of small numbers
    return (
        len(names) > 1
        and len(words) > 1
        and all(map(is_flag, words))
        and not words & names - {"0", "1"}
    )


def _given(sample: Sample, role: Role, names: list[str]) -> list[int]:
    try:
        return [sample.header.need(role, name) for name in names]
    except InputError as error:
        if sample.header.made_up:
            raise _missing(sample, role, []) from None
        absent = not all(map(sample.header.named, names))
        raise (NoSuchColumn if absent else InputError)(str(error)) from None


def _candidates(sample: Sample, role: Role, orders: list[int]) -> list[int]:
    """Those with the surest names among the columns that are not empty, nor a line's number."""
    counters: list[int] = []
    for tier in sample.header.tiers(role):
        found = [i for i in tier if i not in orders and not (sample.height and sample.is_empty(i))]
        counters = counters or found
        if found := [i for i in found if not (orders and counts_lines(sample, orders[0], i))]:
            return found
    return counters


def _order_candidates(sample: Sample, lists: list[int]) -> list[int]:
    named = [i for i in _candidates(sample, ORDER, []) if i not in lists]
    if not sample.header.has(ORDER, ()):
        named = [i for i in named if _are_ids(sample.filled(i))]
    if any(2 * len(own) > sample.height or _repeats(own) for own in map(sample.filled, named)):
        return named
    dated = sample.header.matches(DATE) and sample.header.matches(QUANTITY)
    name = sample.called("^name$") if dated else []  # or each order may have one line
    vague = [
        i
        for i in sample.called(_VAGUE)
        for texts in [sample.filled(i)]
        if texts and _are_ids(texts)
        if 2 * sum(text[0] == "#" for text in texts) > len(texts)
        or (
            len(texts) > 0.9 * sample.height
            and is_grouped(texts)
            and (_repeats(texts) or i in name)
        )
    ]
    return vague or named


def _repeats(texts: list[str]) -> bool:
    return len(set(texts)) < len(texts)


def _are_ids(texts: list[str]) -> bool:
    """Codes with digits: no words, amounts or dates, but for a few such as "Total"."""
    odd = sum(
        not re.search(r"\d", text)
        or is_date(text)
        or bool(re.fullmatch(r"\d+[.,]\d*[1-9]0*", text))
        for text in texts
    )
    return odd <= max(len(texts) / 20, len(texts) > 4)


def _quantity(sample: Sample) -> int | None:
    header = sample.header
    found = [i for i in _candidates(sample, QUANTITY, []) if not _is_void(sample, i)]
    if set(found) <= {i for tier in list(header.tiers(QUANTITY))[:2] for i in tier}:
        return header.single(QUANTITY, found)
    found = [i for i in found if i not in sample.called(NOT_ORDERED) and are_numbers(sample, i)]
    return found[0] if len(found) == 1 else None


def _is_void(sample: Sample, index: int) -> bool:
    texts = sample.filled(index)
    return bool(texts) and all(text.lower() in MISSING for text in texts)


def _date(sample: Sample, asked: Asked, orders: list[int], skus: list[int]) -> int | None:
    if asked.date:
        return sample.header.find(DATE, asked.date)
    found = _candidates(sample, DATE, [])
    sure = set(found) <= {i for tier in list(sample.header.tiers(DATE))[:2] for i in tier}
    if not sure:
        found = [i for i in found if all(map(is_date, sample.filled(i)))][:1]
    return sample.header.single(DATE, found or _days_of_orders(sample, orders, skus)[:1])


def _days_of_orders(sample: Sample, orders: list[int], skus: list[int]) -> list[int]:
    """By their content: the columns that have one day for nearly every order."""
    ids = sample.columns[orders[0]] if orders else list(map(str, range(sample.height)))
    count, found = len(set(filter(None, ids))), []
    for i in sorted({*range(len(sample.columns))} - {*orders, *skus, *sample.called(_OTHER_DAYS)}):
        texts = set(sample.filled(i))
        if texts and all(map(is_day, texts)):
            days = {
                (a, re.sub(r"[ T]\d+:.*", "", b))
                for a, b in zip(ids, sample.columns[i], strict=True)
                if a and b
            }
            found += [i] if 0.8 * count <= len(days) <= 1.2 * count else []
    return sorted(
        found, key=lambda i: i not in sample.called("doc|creat|erdat|plac|purchas|posting")
    )


def are_numbers(sample: Sample, index: int) -> bool:
    """Mostly: a stray word among them is a fault to name, and no reason to pass the column over."""
    texts = set(sample.filled(index))
    if are_lists(texts):
        return not re.search(r"[^\W\d]", "".join(texts))
    cells = [text for text in sample.filled(index) if text.lower() not in MISSING]
    numbers = set(filter(is_number, texts))
    return 2 * sum(text in numbers for text in cells) > len(cells)


def same_rows(sample: Sample, a: int, b: int, slack: float = 0) -> bool:
    """Whether two columns tell the same rows apart. With `slack`: nearly, where both are filled."""
    pairs = set(zip(sample.columns[a], sample.columns[b], strict=True))
    pairs = set(filter(all, pairs)) if slack else pairs
    distinct = min((len(set(texts)) for texts in zip(*pairs, strict=True)), default=0)
    return len(pairs) <= distinct * (1 + slack)


def counts_lines(sample: Sample, order: int, index: int) -> bool:
    """Whether a column runs 1, 2, 3 or 10, 20, 30 within each order."""
    pairs = zip(sample.columns[order], sample.columns[index], strict=True)
    runs = [[text.lstrip("0") for _, text in run] for _, run in groupby(pairs, lambda p: p[0])]
    return (
        len(runs) > 2
        and len(runs) < sample.height
        and any(
            sum(run == [str(step * (i + 1)) for i in range(len(run))] for run in runs)
            > 0.9 * len(runs)
            for step in (1, 10)
        )
    )


def _missing(sample: Sample, role: Role, others: list[int]) -> NoSuchColumn:
    """The refusal, with the column whose content is likeliest."""
    header = sample.header
    free = [i for i, texts in enumerate(sample.columns) if i not in others and any(texts)]
    free = [i for i in free if not all(map(is_date, sample.filled(i)))]
    if role is ORDER:
        fit = [i for i in free if is_grouped(sample.filled(i)) and _are_ids(sample.filled(i))]
        fit = [i for i in fit if _repeats(sample.filled(i)) or not all(sample.columns[i])]
    else:
        fit = [i for i in free if not is_grouped(sample.filled(i)) and not are_numbers(sample, i)]
    best = max(fit, key=lambda i: len(set(sample.columns[i])), default=None)
    if header.made_up:
        cells = ", ".join(f"{i} is {c[0]!r}" for i, c in enumerate(sample.columns[:12], 1) if c)
        return NoSuchColumn(
            f"{header.sheet.name} has no header row. Give --order-column and --sku-column by number: "
            f"in row {header.number + 1}, column {cells}."
        )
    empty = " and ".join(repr(header.names[i]) for i in header.matches(role) if sample.is_empty(i))
    return NoSuchColumn(
        f"{header.sheet.name}, row {header.number}: no {role.title} column among {header.listing}"
        + (f" ({empty} is empty)" if empty else "")
        + f". Name it with {role.flag}"
        + ("." if best is None else f"; by its content it may be {header.names[best]!r}.")
    )
