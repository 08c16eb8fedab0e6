"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer


def option(*names: str, value: str | None = None, help: str) -> Any:
    """Return the Typer option that describes a flag of a command, for `Annotated[type, option(...)]`.

    Parameters
    ----------
    names
        Its spellings, such as `-p` and `--policy`. By default, the parameter's name.
    value
        What stands for its value in the help, such as `FILE`.
    help
        Its description in the help.
    """
    return typer.Option(*names, metavar=value, help=help)


OrdersArgument = Annotated[
    Path, typer.Argument(metavar="ORDERS", help="Order lines or baskets: a file or a folder.")
]
OrdersOption = Annotated[
    Path | None, option("--orders", value="FILE", help="Your own orders: a file or a folder.")
]
MovementsOption = Annotated[
    Path | None,
    option("--movements", value="FILE", help="Your own log of receipts and issues of loads."),
]
OpeningFile = Annotated[
    Path | None, option("--opening", value="FILE", help="Each SKU's stock at that log's start.")
]
Start = Annotated[
    str | None,
    option(
        value="inherited|empty", help="The racks when a log's test starts.  [default: inherited]"
    ),
]
NoticeHours = Annotated[
    list[float] | None,
    option(value="HOURS", help="How far ahead a log's issues are known. Repeatable.  [default: 0]"),
]
Scenarios = Annotated[
    list[str] | None,
    option("-s", "--scenario", value="SCENARIO", help="NAME[key=value] or FILE.toml. Repeatable."),
]
LayoutFile = Annotated[
    Path | None,
    option("--layout", value="FILE", help="TOML, or locations with x and y; else a guess."),
]
CurrentFile = Annotated[
    Path | None, option("--current", value="FILE", help="Today's slotting: each SKU's place.")
]
RouterName = Annotated[
    str | None,
    option(
        "--router", value="NAME", help="How pickers walk.  [default: s-shape; on a floor, shortest]"
    ),
]
Plugins = Annotated[
    list[Path] | None,
    option("--plugin", value="PATH", help="A plugin's .py file or folder. Repeatable."),
]
"""The type of a parameter called `plugin`: the files given with `--plugin`, for a `Registry`."""
Holdout = Annotated[float, option(value="SHARE", help="The share of latest orders to test on.")]
ScenarioHoldout = Annotated[
    float | None,
    option(value="SHARE", help="The latest share to test on.  [default: 0.2; of movements, 0.5]"),
]
Jobs = Annotated[int | None, option(value="N", help="Processes to use.  [default: all cores]")]
"""The type of a parameter called `jobs`: the number of processes, for a `Pool`."""
TextOrJson = Annotated[str, option("--format", value="table|json", help="The form of the output.")]
Batch = Annotated[int, option(value="N", help="The most orders on one pick tour.")]
Batching = Annotated[
    str,
    option(value="arrival|savings", help="Which orders share one: the next, or the most alike."),
]
