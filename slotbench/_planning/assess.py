"""Describing a file of orders, and scoring any slotting on it."""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from slotbench._files.sheets import Source
from slotbench._files.site import LayoutLike, OrdersLike, as_log, open_site
from slotbench._plugins.lookup import load_router
from slotbench._plugins.registry import Registry
from slotbench._routing.router import Router
from slotbench._simulation.problem import Problem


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
        "dropped": log.dropped,
        "shape": "lines" if log.columns else "baskets",
        "columns": log.columns,
        "dates": log.dates and list(log.dates),
        "lines_per_order": lines / len(log.orders),
        "largest_order": int(log.orders.sizes.max()),
        "top_fifth_share": float(frequency[ranked[: -(-len(ranked) // 5)]].sum() / lines),
        "top_skus": {log.catalogue.ids[sku]: int(frequency[sku]) for sku in ranked[:5]},
    }


def evaluate(
    orders: OrdersLike,
    plan: Source,
    *,
    layout: LayoutLike | None = None,
    router: str | Router = "s-shape",
    plugins: Iterable[str | os.PathLike[str]] = (),
    **reading: Any,
) -> dict[str, Any]:
    """The metres to pick all the orders from a slotting. Lines of SKUs that it lacks are skipped."""
    walker, log = load_router(router, Registry(plugins)), as_log(orders, reading)
    site = open_site(log, layout, plan, 0, reading, add_skus=False)
    walker.check(site.layout)
    loads = np.ones(len(site.catalogue), np.int64)
    problem = Problem(site.layout, site.catalogue, site.history, walker, loads)
    pick_m = float(problem.tour_lengths(site.history, site.current_slots()).sum())
    return {
        "orders": len(log.orders),
        "pick_m": pick_m,
        "m_per_order": pick_m / len(log.orders),
        "lines": len(site.history.skus),
        "missing_skus": len(site.left_out),
        "missing_lines": site.left_out_lines,
        "orders_without_picks": len(log.orders) - len(site.history),
        "missing": list(site.left_out),
    }
