"""The flags that say how a file of orders, or a slotting, is read."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from slotbench._commands.options import option

_READING: dict[str, tuple[Any, str, str]] = {
    "order_column": (list[str], "NAME", "The order id, by name or number. Repeatable."),
    "sku_column": (list[str], "NAME", "The SKU. Repeat it for one of several columns."),
    "quantity_column": (str, "NAME", "The quantity, or 'none'."),
    "date_column": (str, "NAME", "The order's date, or 'none' for the file's own order."),
    "where": (list[str], "COLUMN=VALUE", "Keep such rows; also !=, <, <=, >, >=. Repeatable."),
    "date_order": (str, "dmy|mdy|ymd", "How to read a date such as 01/02/03."),
    "decimal": (str, ".|,", "How to read a number such as 1.234."),
    "shape": (str, "lines|baskets|matrix", "A row is a line, a list of SKUs, or a cell a SKU."),
    "separator": (str, "CHAR", "Between fields: a character, 'tab' or 'space'."),
    "encoding": (str, "NAME", "The text encoding, such as cp1252."),
    "sheet": (str, "NAME", "The sheet of a workbook."),
    "skus": (Path, "FILE", "A table of SKUs with their weights or zones."),
    "weight_column": (str, "NAME", "The weight, in that table."),
    "zone_column": (str, "NAME", "The zone, there or in a slotting; or 'none'."),
}
_LOCATING: dict[str, tuple[Any, str, str]] = {
    "location_column": (
        list[str],
        "NAME",
        "The slotting's location code. Repeat it for its parts.",
    ),
    "location_pattern": (str, "PATTERN", "A code's parts, as in '{zone}-{aisle:2}{position}'."),
    "numbering": (list[str], "odd-even|serpentine", "How the bays are numbered. Repeatable."),
}


def reads_orders(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command that takes `**reading` an option for each keyword of `read_orders`."""
    return _with_flags(command, _READING)


def reads_slotting(command: Callable[..., None]) -> Callable[..., None]:
    """And one for each keyword that says how a slotting's locations are read."""
    return _with_flags(command, _LOCATING)


def _with_flags(
    command: Callable[..., None], flags: dict[str, tuple[Any, str, str]]
) -> Callable[..., None]:
    signature = inspect.signature(command)
    parameters = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
    for name, (kind, value, text) in flags.items():
        flag = option(f"--{name.replace('_', '-')}", value=value, help=text)
        command.__annotations__[name] = annotation = Annotated[kind | None, flag]
        keyword = inspect.Parameter.KEYWORD_ONLY
        parameters.append(inspect.Parameter(name, keyword, default=None, annotation=annotation))
    command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    return command
