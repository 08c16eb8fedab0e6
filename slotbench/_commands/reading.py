"""The flags that say how a file of orders, a log of movements or a slotting is read."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from slotbench._commands.options import option

_ORDER_FLAGS: dict[str, tuple[Any, str, str]] = {
    "order_column": (list[str], "NAME", "The order id, by name or number; or 'row'. Repeatable."),
    "sku_column": (list[str], "NAME", "The SKU. Repeat it for one of several columns."),
    "quantity_column": (list[str], "NAME", "The quantity, or 'none'. Repeat it to add columns up."),
    "date_column": (str, "NAME", "The date, or 'none' for the file's own order."),
    "tour_column": (str, "NAME", "The pick list or cart that an order was on, or 'none'."),
    "pick_location_column": (list[str], "NAME", "Where a line was picked, or 'none'. Repeatable."),
    "where": (list[str], "COLUMN=VALUE", "Keep such rows; also !=, <, <=, >, >=. Repeatable."),
    "date_order": (str, "dmy|mdy|ymd", "How to read a date such as 01/02/03."),
    "decimal": (str, ".|,", "How to read a number such as 1.234."),
    "shape": (str, "lines|baskets|matrix", "A row is a line, a list of SKUs, or a cell a SKU."),
    "separator": (str, "CHAR", "Between fields: a character, 'tab' or 'space'."),
    "encoding": (str, "NAME", "The text encoding, such as cp1252."),
    "sheet": (list[str], "NAME", "The sheet of a workbook. Repeatable."),
    "skus": (Path, "FILE", "A table of SKUs with weights, zones or storage types."),
    "weight_column": (str, "NAME", "The weight, in that table."),
    "zone_column": (str, "NAME", "The zone, there or in a slotting; or 'none'."),
    "skus_column": (list[str], "ROLE=COLUMN", "Any column of that table, as sku=1. Repeatable."),
}
_ORDERS_ONLY = "order_column", "tour_column", "pick_location_column", "shape"
_MOVEMENT_FLAGS: dict[str, tuple[Any, str, str]] = {
    **{name: flag for name, flag in _ORDER_FLAGS.items() if name not in _ORDERS_ONLY},
    "movement_column": (list[str], "ROLE=COLUMN", "Any column of the movements. Repeatable."),
    "opening_column": (list[str], "ROLE=COLUMN", "Any column of the opening stock. Repeatable."),
    "receipt": (list[str], "VALUE", "A movement's type that means a receipt. Repeatable."),
    "issue": (list[str], "VALUE", "A movement's type that means an issue. Repeatable."),
    "loads": (str, "rows|quantity", "A row is one load, or its quantity counts loads."),
    "reversals": (str, "cancel|move|ignore-sign", "What a quantity of the unusual sign means."),
    "same_time": (str, "keep|reverse|receipts-first", "The order of movements at one time."),
    "time_unit": (str, "seconds|minutes|hours|days", "The unit of times that are plain numbers."),
}
ORDER_KEYWORDS, MOVEMENT_KEYWORDS = frozenset(_ORDER_FLAGS), frozenset(_MOVEMENT_FLAGS)
_LAYOUT_FLAGS: dict[str, tuple[Any, str, str]] = {
    "location_pattern": (str, "PATTERN", 'Parts of a code, as in "{zone}-{aisle:2}{position}".'),
    "numbering": (list[str], "odd-even|serpentine", "How the bays are numbered. Repeatable."),
    "layout_column": (
        list[str],
        "ROLE=COLUMN",
        "Any column of the locations or distances. Repeatable.",
    ),
    "layout_where": (list[str], "COLUMN=VALUE", "As --where, for the locations. Repeatable."),
}
_SITE_FLAGS: dict[str, tuple[Any, str, str]] = {
    "slotting_column": (list[str], "ROLE=COLUMN", "Any column of the slotting. Repeatable."),
    "location_column": (
        list[str],
        "NAME",
        "The slotting's location code. Repeat it for its parts.",
    ),
    "current_where": (list[str], "COLUMN=VALUE", "As --where, for the slotting. Repeatable."),
    **_LAYOUT_FLAGS,
    "match": (list[str], "COLUMN", "A SKU and its location must agree in this. Repeatable."),
}


def reads_orders(command: Callable[..., None]) -> Callable[..., None]:
    """Give a Typer command an option for each keyword of `read_orders`.

    The command must take `**reading`. The options arrive there, as None if not given.
    """
    return _with_flags(command, _ORDER_FLAGS)


def reads_movements(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command an option for each keyword of `read_movements`, except `opening`.

    Together with `reads_orders`, a flag that both have is added once.
    """
    return _with_flags(command, _MOVEMENT_FLAGS)


def reads_slotting(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command an option for each keyword that says how a slotting or a layout is read."""
    return _with_flags(command, _SITE_FLAGS)


def reads_layout(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command an option for each keyword that says how a table of locations is read."""
    return _with_flags(command, _LAYOUT_FLAGS)


def _with_flags(
    command: Callable[..., None], flags: dict[str, tuple[Any, str, str]]
) -> Callable[..., None]:
    signature = inspect.signature(command)
    parameters = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
    for name, (kind, value, text) in flags.items():
        if name in signature.parameters:
            continue
        flag = option(f"--{name.replace('_', '-')}", value=value, help=text)
        command.__annotations__[name] = annotation = Annotated[kind | None, flag]
        keyword = inspect.Parameter.KEYWORD_ONLY
        parameters.append(inspect.Parameter(name, keyword, default=None, annotation=annotation))
    command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    return command
