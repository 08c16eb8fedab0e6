"""`slotbench put-away`."""

import logging
from pathlib import Path
from typing import Annotated, Any

import typer

from slotbench._base.errors import check_choice
from slotbench._base.streams import plugins_at_work
from slotbench._commands import options
from slotbench._commands.options import option
from slotbench._commands.output import as_csv, table
from slotbench._commands.reading import with_reading_flags
from slotbench._files.reading import OPTIONS

_FORMATS = "table", "markdown", "csv", "json"


@with_reading_flags(*OPTIONS)
def put_away_command(
    arrivals: Annotated[
        Path, typer.Argument(metavar="ARRIVALS", help="Today's arrivals: a SKU in each row.")
    ],
    current: Annotated[Path, option("--current", value="FILE", help="Today's stock by location.")],
    movements: options.MovementsOption = None,
    orders: options.OrdersOption = None,
    booked: Annotated[
        Path | None, option("--booked", value="FILE", help="Open shipments, with their due times.")
    ] = None,
    notice_hours: Annotated[
        float | None,
        option(value="HOURS", help="How far ahead those are known.  [default: from the file]"),
    ] = None,
    opening: options.OpeningFile = None,
    layout: options.LayoutFile = None,
    policy: Annotated[
        str | None,
        option("-p", "--policy", value="POLICY", help="Who chooses.  [default: optimize]"),
    ] = None,
    router: options.RouterName = None,
    batch: options.Batch = 1,
    batching: options.Batching = "arrival",
    seed: Annotated[int, option(value="N", help="Of the policy's random choices.")] = 0,
    out: Annotated[
        Path | None, option(value="LIST.csv", help="The list to write, .csv or .xlsx.")
    ] = None,
    format_: Annotated[
        str | None,
        option(
            "--format", value="|".join(_FORMATS), help="Print the list so; table without --out."
        ),
    ] = None,
    arrivals_column: Annotated[
        list[str] | None,
        option(value="ROLE=COLUMN", help="Any column of the arrivals. Repeatable."),
    ] = None,
    booked_column: Annotated[
        list[str] | None,
        option(value="ROLE=COLUMN", help="Any column of the shipments. Repeatable."),
    ] = None,
    plugin: options.Plugins = None,
    **reading: Any,
) -> None:
    """Say where to put today's arrivals, by any policy."""
    check_choice("format", format_ or "table", _FORMATS)
    from slotbench._planning.put_away import put_away

    with plugins_at_work():
        made = put_away(
            arrivals,
            current=current,
            movements=movements,
            orders=orders,
            booked=booked,
            notice_hours=notice_hours,
            layout=layout,
            policy=policy,
            opening=opening,
            router=router,
            batch=batch,
            batching=batching,
            seed=seed,
            out=out,
            arrivals_column=arrivals_column,
            booked_column=booked_column,
            plugins=plugin or (),
            **reading,
        )
    if out:
        placed = f"Loads placed: {len(made):,}"
        if not movements:
            placed = f"New SKUs placed: {made.sku[made.new == 'yes'].nunique():,}"
        logging.getLogger("slotbench").info("Wrote the list to %s. %s.", out, placed)
    if format_ == "csv":
        print(as_csv(made), end="")
    elif format_ == "json":
        print(made.to_json(orient="records", indent=2))
    elif format_ or not out:
        align = "".join("r" if name == "trip_m" else "l" for name in made)
        print(table(made.to_numpy(), list(made), align, format_ == "markdown"))
