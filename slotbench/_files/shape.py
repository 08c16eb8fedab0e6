"""Order lines under names that are not known must not pass for baskets."""

from itertools import groupby, islice

from slotbench._base.errors import InputError
from slotbench._files import columns
from slotbench._files.columns import Header
from slotbench._files.sheets import Row, Sheet

_ROWS_SAMPLED, _TITLE_ROWS = 2000, 10


def refuse_a_table(
    sheet: Sheet, partial: Header | None, surely: bool, order: str | None, sku: str | None
) -> None:
    """Name the missing column, if the sheet is a table. `partial` has one of the two."""
    separator = partial.separator if partial else sheet.separators[0]
    rows = [
        (number, [cell.strip() for cell in cells])
        for number, cells in islice(sheet.rows(separator), _ROWS_SAMPLED)
        if "".join(cells).strip()
    ]
    if not rows:
        return
    widest = max(len(cells) for _, cells in rows)
    full = (i for i, (_, cells) in enumerate(rows) if len(cells) == widest and any(cells[1:]))
    start = next(full, len(rows) - 1)
    headed = partial and partial.number <= rows[start][0] and not _recurs(partial, rows)
    if not (surely or headed or (start < _TITLE_ROWS and _is_regular(rows[start:]))):
        return
    header = partial or Header(sheet, separator, *rows[start])
    try:
        header.need(columns.ORDER, order)
        header.need(columns.SKU, sku)
    except InputError as error:
        hint = "If each line is a whole order, give --shape baskets."
        if header.matches(columns.AISLE) or header.matches(columns.LOCATION):
            hint = "If this is a slotting, it goes with --current or --plan."
        raise InputError(f"{error} {hint}") from None


def _recurs(header: Header, rows: list[Row]) -> bool:
    """An item may be called "article", but a header's words do not come again below it."""
    below = {cell for number, cells in rows if number > header.number for cell in cells}
    return bool(below & set(header.names) - {""})


def _is_regular(rows: list[Row]) -> bool:
    """Rows of one width, under words that do not recur or grouped by a first column of ids."""
    top, *body = (cells for _, cells in rows)
    if len(body) < 2 or any(len(cells) != len(top) for cells in body):
        return False
    first, rest = [cells[0] for cells in body], {cell for cells in body for cell in cells[1:]}
    ids = [top[0], *first]
    grouped = 2 < len(list(groupby(ids))) == len(set(ids)) < len(ids) and not rest & set(ids)
    fresh = not set(top) & {*rest, *first} - {""}
    return grouped or (fresh and all(top[1:]) and not any(map(str.isdigit, top)))
