"""From a table to orders: an order line to a row, a list of SKUs to a row, or a matrix."""

import re
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from slotbench._base.arrays import BoolArray, FloatArray, IntArray, offsets_of, spans
from slotbench._base.errors import InputError
from slotbench._base.limits import FEWER_ORDERS, check_limit, check_rows
from slotbench._files.columns import DATE, ORDER, QUANTITY, SKU, Header, Role
from slotbench._files.formats.cells import NO, NULLS, YES, are_lists, as_list
from slotbench._files.formats.dates import read_dates
from slotbench._files.formats.numbers import read_numbers
from slotbench._files.formats.table import (
    Column,
    ColumnBuilder,
    combined,
    joined,
    read_table,
    stacked,
)
from slotbench._files.messages import inform, warn
from slotbench._files.orders import order_doubts as doubts
from slotbench._files.orders.order_columns import Choice
from slotbench._files.orders.order_log import Asked, OrderLog, catalogue_of
from slotbench._files.orders.where import conditions_of
from slotbench._warehouse.orders import Orders

_LARGE_SHARE = 0.05  # of rows dropped, from which it is a warning
_FILTERED = "filtered out by "
_TOTAL = re.compile(r"(grand |sub)?total\w*:?|(gesamt)?summe:?|gesamtergebnis", re.IGNORECASE)


def filtered_columns(header: Header, asked: Asked) -> list[int]:
    role = Role("--where", frozenset(), flag="--where")
    return [header.need(role, each.column) for each in conditions_of(asked.where)]


def read_lines(source: str, parts: list[tuple[Header, Choice]], asked: Asked) -> OrderLog:
    choice = parts[0][1]
    names = _describe(source, parts)
    doubts.doubt_choice(source, choice, asked.quantity is None)
    rows = _Rows(source, parts, asked)
    rows.sift()
    order = pd.factorize(rows.order[rows.kept])[0]  # numbered as they first appear
    seconds = rows.seconds()
    rows.doubt(order, seconds)
    order, dates = _by_date(source, rows.by_id(order) if seconds is None else order, seconds)
    if choice.items:
        order, skus, amounts = rows.melted(order)
    else:
        skus, amounts = rows.skus.take(rows.kept), rows.amounts[rows.kept]
    shape = "matrix" if choice.items else "baskets" if rows.listed else "lines"
    dropped, count = rows.dropped, len(rows.kept)
    del rows, seconds
    catalogue, sku_of = catalogue_of(skus)
    units = np.ceil(np.minimum(amounts, 2**31 - 1))
    orders = Orders.from_lines(order, sku_of, units, n_skus=len(catalogue))
    span = None if dates is None else (str(np.nanmin(dates))[:10], str(np.nanmax(dates))[:10])
    return OrderLog(
        source, catalogue, orders, dropped, names, span, shape=shape, rows=count, order_dates=dates
    )


def _describe(source: str, parts: list[tuple[Header, Choice]]) -> dict[str, str | None]:
    header, first = parts[0]
    for other_header, other in parts[1:]:
        for role in ("quantity", "date"):
            if (getattr(first, role) is None) != (getattr(other, role) is None):
                raise InputError(
                    f"Only one of {header.sheet.name} and {other_header.sheet.name} has a {role} "
                    f"column. Give them the same columns, or use --{role}-column none."
                )
    names = {
        "order": " + ".join(filter(None, [first.name(*first.order), "file" * first.by_file])),
        "sku": first.name(*first.sku),
        "quantity": first.name(first.quantity),
        "date": first.name(first.date),
    }
    if first.items:
        inform(
            f"{source}: an order to a row and a SKU to a column, date = {names['date'] or 'none'}."
        )
    else:
        inform(f"{source}: " + ", ".join(f"{k} = {v or 'none'}" for k, v in names.items()) + ".")
    if first.wide:
        inform(f"{source}: a row's further lines follow, up to {first.name(first.wide[-1][0])}.")
    if first.mark:
        inform(f"{source}: a cell of {names['sku']} is a list of SKUs, split at {first.mark!r}.")
    return {role: name or None for role, name in names.items()}


def _wanted(choice: Choice, asked: Asked) -> dict[tuple[str, Hashable], int]:
    """The columns to read, under labels that are the same for every header."""
    names = choice.sample.header.names
    numbered: dict[str, Sequence[int | None]] = {
        "sku": choice.sku,
        "order": choice.order,
        "quantity": [choice.quantity],
        "more sku": [sku for sku, _ in choice.wide],
        "more quantity": [quantity for _, quantity in choice.wide],
        "date": [choice.date],
        "where": filtered_columns(choice.sample.header, asked),
    }
    named = {
        "status": doubts.status_columns(choice),
        "owner": doubts.owner_columns(choice),
    }
    found: dict[tuple[str, Hashable], int] = {}
    for kind, own in numbered.items():
        found |= {(kind, n): index for n, index in enumerate(own) if index is not None}
    for kind, indices in named.items():
        found |= {(kind, names[index]): index for index in indices}
    for index in choice.items:  # two columns may have one name
        found["item", (names[index], names[:index].count(names[index]))] = index
    return found


class _Rows:
    """The rows of all sheets: each one's order, SKU and quantity, and whether it is kept."""

    def __init__(self, source: str, parts: list[tuple[Header, Choice]], asked: Asked) -> None:
        self._source, self._choice, self._asked = source, parts[0][1], asked
        self._read(parts)
        skus = self._all("sku")
        self.listed = len(skus) == 1 and bool(self._choice.mark or are_lists(skus[0].values))
        self.order = self._number_orders()
        if self.listed:
            self._unlist()
        elif self._all("more sku"):
            self._unfold()
        self.skus = joined(self._all("sku")) if skus else self._table.columns[0]
        self._starts = np.diff(self.order, prepend=-2) != 0
        self.kept = np.ones(len(self.order), bool)
        self.amounts: FloatArray = np.ones(len(self.order))
        self.dropped: dict[str, int] = {}
        self._cells: list[tuple[IntArray, FloatArray]] = []  # of a matrix, by column

    def _read(self, parts: list[tuple[Header, Choice]]) -> None:
        choices = {id(choice): choice for _, choice in parts}
        wanted = {key: _wanted(choice, self._asked) for key, choice in choices.items()}
        self._labels = list(dict.fromkeys(label for each in wanted.values() for label in each))
        if self._choice.items:
            cells = len(self._labels) * sum(header.sheet.height for header, _ in parts)
            check_limit("cells", cells, f"Write {self._source} as order lines. {FEWER_ORDERS}")
        self._table = read_table(
            [(header, [*map(wanted[id(choice)].get, self._labels)]) for header, choice in parts],
            sku_index=None if self._asked.where or self._choice.items else 0,
        )

    def _by_label(self, kind: str) -> dict[Hashable, Column]:
        pairs = zip(self._labels, self._table.columns, strict=True)
        return {label: column for (own, label), column in pairs if own == kind}

    def _all(self, kind: str) -> list[Column]:
        return list(self._by_label(kind).values())

    def _number_orders(self) -> IntArray:
        """A number for each id, and -1 for none. A row is an order where no column has ids."""
        keys, table = self._all("order"), self._table
        files = [Column(table.sheet_of, [""] * len(table.headers))] * self._choice.by_file
        if not keys:
            return table.sheet_of if files else np.arange(len(table.numbers))
        blanks = [column.among(NULLS) for column in keys]
        order = np.where(np.any(blanks, axis=0), -1, combined(keys + files))
        if self._choice.items and (order < 0).all():
            return np.arange(len(order))
        if not self.listed and self._choice.sku and (blank := np.all(blanks, axis=0)).any():
            self._carry_down(order, blank)
        return order

    def _carry_down(self, order: IntArray, blank: BoolArray) -> None:
        """Where a sheet has each id on the order's first line only, give it to the lines below."""
        skus, dates, offsets = self._all("sku")[0], self._all("date"), self._table.offsets
        totals = set(filter(_TOTAL.fullmatch, skus.values))
        follows = blank & ~skus.among({"", *totals}) & (not _is_sorted(skus.codes))
        above = np.maximum.accumulate(np.where(blank, -1, np.arange(len(blank))))
        follows &= above >= offsets[self._table.sheet_of]
        undated = dates[0].among(NULLS) if dates else np.zeros(len(blank), bool)
        own_date = ~undated & (dates[0].codes != dates[0].codes[above]) if dates else undated
        carried = 0
        for rows in map(slice, offsets[:-1], offsets[1:]):
            ids, below = order[rows][~blank[rows]], follows[rows]
            enough = below.sum() > 1 or (below & undated[rows]).any()
            if enough and np.diff(ids).all() and not (below & own_date[rows]).any():
                order[rows][below] = order[above[rows][below]]
                carried += int(below.sum())
        if carried:
            inform(
                f"{self._source}: ids stand on each order's first line only, so {carried:,} rows "
                "without one go with the order above."
            )

    def _unlist(self) -> None:
        """A row for each item of the SKU column's lists, with its quantity if those are lists too."""
        lists, mark = {}, self._choice.mark
        for i, (kind, _) in enumerate(self._labels):
            column = self._table.columns[i]
            if kind == "sku" or (kind == "quantity" and (mark or are_lists(column.values))):
                builder, counts = ColumnBuilder(self._source), []
                for text in column.values:
                    builder.extend(items := as_list(text, mark) or [""])
                    counts.append(len(items))
                sizes = np.array(counts)[column.codes]
                check_rows(self._source, int(sizes.sum()))
                starts = offsets_of(counts)[column.codes]
                lists[i] = sizes, builder.finish().take(spans(starts, sizes))
        sizes = lists[0][0]
        for other, _ in lists.values():
            for row in np.flatnonzero(other != sizes).tolist():
                raise InputError(
                    f"{self._table.place(row)}: the lists of SKUs and of quantities differ in "
                    "length. Correct it, or use --quantity-column none."
                )
        rows = np.repeat(np.arange(len(sizes)), sizes)
        self._table, self.order = self._table.take(rows), self.order[rows]
        for i, (_, column) in lists.items():
            self._table.columns[i] = column

    def _unfold(self) -> None:
        """A row for each of the lines that stand side by side."""
        parts = {kind: self._all(kind) + self._all(f"more {kind}") for kind in ("sku", "quantity")}
        filled = np.transpose([~column.among(NULLS) for column in parts["sku"]])
        filled[:, 0] |= ~filled.any(axis=1)  # to be dropped, and counted
        check_rows(self._source, int(filled.sum()))
        rows, turns = np.nonzero(filled)
        self._table, self.order = self._table.take(rows), self.order[rows]
        for kind, own in parts.items():
            if own:
                column = stacked(own).take(turns * len(filled) + rows)
                self._table.columns[self._labels.index((kind, 0))] = column

    def by_id(self, order: IntArray) -> IntArray:
        """In a file that is sorted by SKU, an order's place tells what it holds, and not its time."""
        keys, skus = self._all("order"), self.skus.codes[self.kept]
        if not (self._choice.sku and len(keys) == 1 and _is_sorted(skus)):
            return order
        ids = keys[0].take(self.kept).take(np.unique(order, return_index=True)[1])
        warn(f"{self._source} is sorted by SKU and has no dates, so the orders go by their ids.")
        return ids.ranks()[order]

    def _of_order(self, column: Column) -> Column:
        """If a column is filled on orders' first lines only, that value on all of their lines."""
        if (self._starts | (self.order < 0) | column.among(NULLS)).all():
            rows = np.arange(len(self.order))
            return column.take(np.maximum.accumulate(rows * (self._starts | (self.order < 0))))
        return column

    def _drop(self, reason: str, rows: BoolArray) -> None:
        if count := int((rows & self.kept).sum()):
            self.dropped[reason] = count
        self.kept[rows] = False

    def sift(self) -> None:
        """Drop the rows that are filtered out or of no use, and say so."""
        asked, table, choice = self._asked, self._table, self._choice
        tested = filtered_columns(choice.sample.header, asked)
        for test, index, column in zip(
            conditions_of(asked.where), tested, self._all("where"), strict=True
        ):
            if not (index in choice.order and test.values == [""]):
                own, column = column, self._of_order(column)
                if (own.codes != column.codes).any():
                    inform(
                        f"{self._source}: {test.column} is on first lines only, and holds for the order."
                    )
            self._drop(f"{_FILTERED}{test}", ~test.holds(table, column, self.kept, asked))
        self._drop("blank order id", self.order < 0)
        if choice.items:
            for column in self._all("order") if choice.sums else ():
                self._drop("sums of a pivot table", column.equals(choice.sums))
            self._drop("no SKU", ~self._read_cells())
        else:
            blank = self.skus.equals("")
            heads = blank & self._starts
            if heads.sum() == self._starts[self.order >= 0].sum() > 1:
                self._drop("heading of an order", heads)
            self._drop("blank SKU", blank)
        for column in self._all("quantity"):
            numbers = read_numbers(table, column.only(self.kept), "quantity", asked.decimal)
            self.amounts = numbers.round(6)  # without the noise of binary fractions
            self._drop("blank quantity", np.isnan(self.amounts))
            self._drop("return or zero quantity", self.amounts <= 0)
        self._report()

    def _report(self) -> None:
        reasons = ", ".join(f"{reason}: {count:,}" for reason, count in self.dropped.items())
        zeros = self.dropped.get("return or zero quantity", 0) > len(self.kept) / 100
        advice = doubts.fuller_quantity(self._choice) if zeros else ""
        if not self.kept.any():
            raise InputError(
                f"{self._source} has no order lines to use ({reasons or 'only a header'}). {advice}".strip()
            )
        if advice:
            warn(f"{self._source}: {advice}")
        rows, count = len(self.kept), sum(self.dropped.values())
        meant = sum(
            n for why, n in self.dropped.items() if why.startswith((_FILTERED, "heading", "sums"))
        )
        if count:
            say = warn if count - meant >= _LARGE_SHARE * rows else inform
            say(
                f"{self._source}: {count:,} of {rows:,} rows ({count / rows:.1%}) are dropped ({reasons})."
            )
        choice = self._choice
        for role, reason, indices in (
            (ORDER, "blank order id", choice.order),
            (SKU, "blank SKU", choice.sku),
            (QUANTITY, "blank quantity", [choice.quantity or 0]),
        ):
            if self.dropped.get(reason, 0) > rows / 100 and len(indices) == 1:
                doubts.doubt_blanks(self._source, choice, role, indices[0])

    def _read_cells(self) -> BoolArray:
        """Find a matrix's quantities. Returns which rows have any."""
        used, lines, negative = np.zeros(len(self.kept), bool), 0, 0
        remedy = "if the column is no SKU, name it with --order-column or --date-column"
        for column in self._all("item"):
            values = column.only(self.kept).values
            texts = ["1" if t.lower() in YES else "" if t.lower() in NO else t for t in values]
            numbers = read_numbers(
                self._table, Column(column.codes, texts), "quantity", self._asked.decimal, remedy
            ).round(6)
            rows = np.flatnonzero((numbers > 0) & self.kept)
            self._cells.append((rows, numbers[rows]))
            used[rows], negative = True, negative + int((numbers < 0).sum())
            check_rows(self._source, lines := lines + len(rows))
        if negative:
            warn(f"{self._source}: {negative:,} negative quantities are left out, as returns.")
        return used

    def melted(self, order: IntArray) -> tuple[IntArray, Column, FloatArray]:
        """A matrix's lines: their orders, SKUs and quantities. `order` has the kept rows'."""
        names = ColumnBuilder()
        names.extend([label[0] for label in self._by_label("item") if isinstance(label, tuple)])
        rows, amounts = (np.concatenate(each) for each in zip(*self._cells, strict=True))
        columns = np.repeat(np.arange(len(self._cells)), [len(own) for own, _ in self._cells])
        return order[np.cumsum(self.kept)[rows] - 1], names.finish().take(columns), amounts

    def seconds(self) -> FloatArray | None:
        """Of the rows that are kept. A date column that was only surmised need not parse."""
        for column in self._all("date"):
            try:
                dates = self._of_order(column).only(self.kept)
                return read_dates(self._table, dates, self._asked.date_order)[self.kept]
            except InputError as error:
                if self._asked.date or self._choice.sample.header.has(DATE, ()):
                    raise
                warn(f"{error} Until then, the orders stay as in the file.")
        return None

    def doubt(self, order: IntArray, seconds: FloatArray | None) -> None:
        source, kept = self._source, self.kept
        for name, column in self._by_label("status").items():
            doubts.doubt_cancelled(source, str(name), self._of_order(column).take(kept))
        for column in self._all("order"):
            doubts.doubt_ids(source, "order ids", column.values)
        if self._choice.order:
            owners = {str(name): each.take(kept) for name, each in self._by_label("owner").items()}
            sheet_of = self._table.sheet_of[kept]
            if seconds is not None and not self._asked.date:
                doubts.doubt_date(source, self._choice, self._all("order")[0], kept, seconds)
            if not doubts.doubt_restarts(source, self._choice, order, sheet_of, seconds, owners):
                doubts.doubt_overlap(source, order, sheet_of, self.skus.codes[kept])


def _is_sorted(skus: IntArray) -> bool:
    """Whether each SKU's lines stand together, and are too many for that to be chance."""
    runs = int(np.count_nonzero(np.diff(skus))) + 1
    return len(skus) >= max(3 * runs, 30) and 1 < runs == len(np.unique(skus))


def _by_date(
    source: str, order: IntArray, seconds: FloatArray | None
) -> tuple[IntArray, NDArray[np.datetime64] | None]:
    """Orders renumbered by their earliest line, and those times."""
    if seconds is None:
        return order, None
    times = pd.Series(seconds).groupby(order).min()
    if undated := int(times.isna().sum()):
        warn(f"{source}: {undated:,} orders have no date, and stay behind the order above them.")
    if undated == len(times):
        return order, None
    by_time = np.argsort(times.ffill().bfill().to_numpy(), kind="stable")
    dates = np.floor(times.to_numpy()[by_time]).astype("datetime64[s]")
    dates.flags.writeable = False
    return np.argsort(by_time)[order], dates
