"""`slotbench inspect`."""

import json
from typing import Any

from slotbench._base.errors import check_choice
from slotbench._commands import options
from slotbench._commands.output import table
from slotbench._commands.reading import reads_orders


@reads_orders
def inspect_command(
    orders: options.OrdersArgument, format_: options.TextOrJson = "table", **reading: Any
) -> None:
    """Show how a file of orders is read."""
    check_choice("format", format_, ("table", "json"))
    from slotbench._planning.overview import inspect

    found = inspect(orders, **reading)
    if format_ == "json":
        print(json.dumps(found, indent=2))
        return
    rows = [(name, f"{found[name.lower()]:,}") for name in ("orders", "SKUs", "lines", "units")]
    if found["tours"] is not None:
        rows.append(("tours", f"{found['tours']:,}"))
    rows.append(
        ("lines an order", f"{found['lines_per_order']:.1f}, at most {found['largest_order']:,}")
    )
    rows.append(("top fifth of SKUs", f"{found['top_fifth_share']:.0%} of lines"))
    rows.append(("most ordered", ", ".join(f"{k} ({v:,})" for k, v in found["top_skus"].items())))
    rows.append(
        (
            "sequence",
            "by date, {} to {}".format(*found["dates"]) if found["dates"] else "as in the file",
        )
    )
    rows += [(f"{role} column", name or "(none)") for role, name in found["columns"].items()]
    for reason, count in found["dropped"].items():
        rows.append(("dropped", f"{count:,} of {found['rows']:,} rows: {reason}"))
    shape = {"lines": "order lines", "matrix": "a matrix"}.get(found["shape"], found["shape"])
    print(table(rows, ("read as", shape), "ll"))
