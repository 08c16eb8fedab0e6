"""`slotbench plan` and `evaluate`."""

import json
import logging
from pathlib import Path
from typing import Annotated, Any

from slotbench._base.errors import InputError, check_choice
from slotbench._commands import options
from slotbench._commands.options import option
from slotbench._commands.output import paragraph
from slotbench._commands.reading import reads_orders
from slotbench._files.atomic import check_output, write_text


@reads_orders
def plan_command(
    orders: options.OrdersArgument,
    out: Annotated[Path, option(value="PLAN.csv", help="The slotting to write, .csv or .xlsx.")],
    layout: options.LayoutFile = None,
    policy: Annotated[
        str, option("-p", "--policy", value="POLICY", help="Who plans.")
    ] = "optimize",
    router: options.RouterName = "s-shape",
    holdout: options.Holdout = 0.2,
    current: options.CurrentFile = None,
    max_moves: Annotated[int | None, option(value="N", help="Move at most N SKUs.")] = None,
    pin: Annotated[Path | None, option(value="FILE", help="SKUs to keep in place.")] = None,
    speed: Annotated[float, option(value="M/S", help="Walking speed, for the hours.")] = 1.0,
    seed: Annotated[int, option(value="N", help="Of the search.")] = 0,
    format_: options.TextOrJson = "table",
    plugin: options.Plugins = None,
    **reading: Any,
) -> None:
    """Plan a slotting and the moves to it, from your orders."""
    check_choice("format", format_, ("table", "json"))
    if out.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"--out must name a .csv or .xlsx file, not {out}.")
    files = {"slotting": out, "page": out.with_suffix(".html")}
    if current:
        files["move list"] = out.with_suffix(f".moves{out.suffix}")
    if not layout:
        files["layout"] = out.with_suffix(".layout.toml")
    for path in files.values():
        check_output(path, [orders, layout, current, pin, reading["skus"]])
    from slotbench._files.layout_file import layout_as_toml
    from slotbench._files.spreadsheet import write_table
    from slotbench._planning import describe
    from slotbench._planning.plan import plan

    made = plan(
        orders,
        layout=layout,
        policy=policy,
        router=router,
        holdout=holdout,
        current=current,
        max_moves=max_moves,
        pin=pin,
        speed=speed,
        seed=seed,
        plugins=plugin or (),
        **reading,
    )
    write_table(out, made.slotting)
    write_text(files["page"], describe.page(made))
    if made.moves is not None:
        write_table(files["move list"], made.moves)
    if not layout:
        write_text(files["layout"], layout_as_toml(made.layout))
    if format_ == "json":
        print(json.dumps(made.summary, indent=2))
    else:
        print(*map(paragraph, describe.sentences(made.summary)), sep="\n")
    for what, path in files.items():
        logging.getLogger("slotbench").info("Wrote the %s to %s", what, path)


@reads_orders
def evaluate_command(
    orders: options.OrdersArgument,
    plan: Annotated[Path, option("--plan", value="FILE", help="A slotting, from anywhere.")],
    layout: options.LayoutFile = None,
    router: options.RouterName = "s-shape",
    format_: options.TextOrJson = "table",
    plugin: options.Plugins = None,
    **reading: Any,
) -> None:
    """Score any slotting on a file of orders."""
    check_choice("format", format_, ("table", "json"))
    from slotbench._planning.assess import evaluate

    found = evaluate(orders, plan, layout=layout, router=router, plugins=plugin or (), **reading)
    if format_ == "json":
        print(json.dumps(found, indent=2))
        return
    print(
        paragraph(
            f"All {found['orders']:,} orders take {found['pick_m']:,.0f} m with {router} routing: "
            f"{found['m_per_order']:,.1f} m an order."
        )
    )
    if found["missing"]:
        print(
            paragraph(
                f"The plan lacks {found['missing_skus']:,} ordered SKUs, whose "
                f"{found['missing_lines']:,} lines are not counted. The most ordered of them: "
                f"{', '.join(found['missing'][:5])}."
            )
        )
