"""Scoring any slotting on a file of orders."""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from slotbench._files.formats.sheets import Source
from slotbench._files.locations.layout_file import LayoutLike
from slotbench._files.site import OrdersLike, as_log, open_site
from slotbench._planning.remarks import listening, remarks
from slotbench._plugins.lookup import load_router
from slotbench._plugins.registry import Registry
from slotbench._routing.router import Router
from slotbench._simulation.problem import Problem


def evaluate(
    orders: OrdersLike,
    plan: Source,
    *,
    layout: LayoutLike | None = None,
    router: str | Router | None = None,
    batch: int = 1,
    batching: str = "arrival",
    plugins: Iterable[str | os.PathLike[str]] = (),
    **reading: Any,
) -> dict[str, Any]:
    """The metres to pick all the orders from a slotting. Lines of SKUs that it lacks are skipped."""
    with listening() as heard:
        registry, log = Registry(plugins), as_log(orders, reading)
        site = open_site(log, layout, plan, 0, reading, add_skus=False)
        router = router or site.layout.default_router
        walker = load_router(router, registry)
        walker.check(site.layout)
        loads = np.ones(len(site.catalogue), np.int64)
        problem = Problem(
            site.layout, site.catalogue, site.history, walker, loads, batch=batch, batching=batching
        )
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
        "router": router if isinstance(router, str) else type(router).__name__,
        "batch": int(batch),
        "batching": batching,
        **remarks(log, *heard),
    }


def walking(found: dict[str, Any]) -> str:
    """How the pickers of an evaluation or a plan walk, in words."""
    shared = f"up to {found['batch']:,} orders a tour, batched by {found['batching']}"
    return f"{found['router']} routing and {'one order a tour' if found['batch'] == 1 else shared}"
