"""Describing a file of orders."""

from typing import Any

from slotbench._files.orders.order_file import OrdersLike, orders_from, unread
from slotbench._files.reading import Reading


def inspect(orders: OrdersLike, **reading: Any) -> dict[str, Any]:
    """Describe a file of orders, and how it is read.

    Parameters
    ----------
    orders : path, DataFrame or OrderLog
        The orders, as `read_orders` takes or returns them.
    **reading
        The keywords of `read_orders`.

    Returns
    -------
    dict
        The counts `orders`, `skus`, `lines`, `units` and `tours` (None without a column for them);
        `lines_per_order` and `largest_order`, in lines; `top_fifth_share`, the share of lines that
        the most ordered fifth of the SKUs has; `top_skus`, the lines of the five most ordered; and
        `rows`, `dropped`, `warnings`, `shape`, `columns` and `dates`, as in `OrderLog`.
    """
    log = orders_from(orders, Reading.of(reading, {"orders": unread(orders)}))
    frequency, ranked = log.orders.frequency, log.orders.most_ordered_first
    lines = len(log.orders.skus)
    return {
        "orders": len(log.orders),
        "skus": len(log.catalogue),
        "lines": lines,
        "units": int(log.orders.units.sum()),
        "tours": None if log.order_tours is None else int(log.order_tours.max()) + 1,
        "rows": log.rows,
        "dropped": log.dropped,
        "warnings": list(log.warnings),
        "shape": log.shape,
        "columns": log.columns,
        "dates": log.dates and list(log.dates),
        "lines_per_order": lines / len(log.orders),
        "largest_order": int(log.orders.sizes.max()),
        "top_fifth_share": float(frequency[ranked[: -(-len(ranked) // 5)]].sum() / lines),
        "top_skus": {log.catalogue.ids[sku]: int(frequency[sku]) for sku in ranked[:5]},
    }
