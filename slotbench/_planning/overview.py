"""Describing a file of orders."""

from typing import Any

from slotbench._files.site import OrdersLike, as_log


def inspect(orders: OrdersLike, **reading: Any) -> dict[str, Any]:
    """What was read and what was dropped. `reading` is for `read_orders`."""
    log = as_log(orders, reading)
    frequency, ranked = log.orders.frequency, log.orders.most_ordered_first
    lines = len(log.orders.skus)
    return {
        "orders": len(log.orders),
        "skus": len(log.catalogue),
        "lines": lines,
        "units": int(log.orders.units.sum()),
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
