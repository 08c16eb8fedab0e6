"""Options that several commands share."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer


def option(*names: str, value: str | None = None, help: str) -> Any:
    return typer.Option(*names, metavar=value, help=help)


OrdersArgument = Annotated[
    Path, typer.Argument(metavar="ORDERS", help="Order lines or baskets: a file or a folder.")
]
OrdersOption = Annotated[
    Path | None, option("--orders", value="FILE", help="Your own orders: a file or a folder.")
]
Scenarios = Annotated[
    list[str] | None,
    option("-s", "--scenario", value="SCENARIO", help="NAME[key=value] or FILE.toml. Repeatable."),
]
LayoutFile = Annotated[
    Path | None, option("--layout", value="FILE", help="A TOML layout; else one is made to fit.")
]
CurrentFile = Annotated[
    Path | None, option("--current", value="FILE", help="Today's slotting: each SKU's place.")
]
RouterName = Annotated[str, option("--router", value="NAME", help="How pickers walk.")]
Plugins = Annotated[
    list[Path] | None, option("--plugin", value="FILE.py", help="Load a plugin file. Repeatable.")
]
Holdout = Annotated[float, option(value="SHARE", help="The share of latest orders to test on.")]
Jobs = Annotated[int | None, option(value="N", help="Processes to use.  [default: all cores]")]
TextOrJson = Annotated[str, option("--format", value="table|json", help="The form of the output.")]

_READING: dict[str, tuple[Any, str, str]] = {
    "order_column": (list[str], "NAME", "The order id. Repeat it for a compound key."),
    "sku_column": (str, "NAME", "The SKU."),
    "quantity_column": (str, "NAME", "The quantity, or 'none'."),
    "date_column": (str, "NAME", "The order's date, or 'none' for the file's own order."),
    "date_order": (str, "dmy|mdy|ymd", "How to read a date such as 01/02/03."),
    "decimal": (str, ".|,", "How to read a number such as 1.234."),
    "shape": (str, "lines|baskets", "An order line to a row, or a whole order to a line."),
    "separator": (str, "CHAR", "Between fields: a character, 'tab' or 'space'."),
    "encoding": (str, "NAME", "The text encoding, such as cp1252."),
    "sheet": (str, "NAME", "The sheet of a workbook."),
    "skus": (Path, "FILE", "A table of SKUs and their weights."),
    "weight_column": (str, "NAME", "The weight, in that table."),
}


def reads_orders(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command that takes `**reading` an option for each keyword of `read_orders`."""
    signature = inspect.signature(command)
    parameters = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
    for name, (kind, value, text) in _READING.items():
        flag = option(f"--{name.replace('_', '-')}", value=value, help=text)
        command.__annotations__[name] = annotation = Annotated[kind | None, flag]
        keyword = inspect.Parameter.KEYWORD_ONLY
        parameters.append(inspect.Parameter(name, keyword, default=None, annotation=annotation))
    command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    return command
