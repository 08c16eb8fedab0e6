"""Scoring any slotting on a file of orders."""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from slotbench._files.formats.sheets import Source
from slotbench._files.locations.layout_file import LayoutLike
from slotbench._files.site import OrdersLike, as_log, open_site
from slotbench._planning.picking import is_recorded, picking_of
from slotbench._planning.run_messages import capture_messages, message_summary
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
    """Compute the metres that it takes to pick all the orders from a slotting.

    Parameters
    ----------
    orders : path, DataFrame or OrderLog
        The orders, as `read_orders` takes or returns them.
    plan : path or DataFrame
        The slotting: each SKU's location. The lines of SKUs that it lacks are skipped.
    layout : path, DataFrame or layout, optional
        As for `read_layout`. By default it is inferred from `plan`.
    router : str or Router, optional
        How pickers walk. The default is "s-shape", or "shortest" on a floor.
    batch : int, default 1
        The most orders on one pick tour.
    batching : {"arrival", "savings", "recorded"}, default "arrival"
        Which orders share a tour: the next ones, those that save most together, or those of one
        cart or pick list in `orders`.
    plugins : iterable of paths, default ()
        Plugin files to load.
    **reading
        How the files are read, as for `scenario_from_orders`.

    Returns
    -------
    dict
        `pick_m` and `m_per_order`, in metres; the counts `orders`, `lines`, `missing_skus`,
        `missing_lines` and `orders_without_picks`; `missing`, the SKUs that the slotting lacks;
        `router`, `batch` and `batching`; `restrictions`, with the SKUs that break them; and
        `source`, `shape`, `columns`, `rows`, `dropped`, `notes` and `warnings`, which say how the
        files were read.

    Raises
    ------
    InputError
        If a file cannot be read or is ambiguous, or the router does not suit the layout.
    """
    whole_tours = is_recorded(batch, batching)
    with capture_messages() as messages:
        registry, log = Registry(plugins), as_log(orders, reading)
        site = open_site(log, layout, plan, 0, reading, add_skus=False, whole_tours=whole_tours)
        router = router or site.layout.default_router
        loaded_router = load_router(router, registry)
        loaded_router.check(site.layout)
        loads, picking = np.ones(len(site.catalogue), np.int64), picking_of(site, batch, batching)
        problem = Problem(
            site.layout,
            site.catalogue,
            picking.history,
            loaded_router,
            loads,
            batch=picking.batch,
            batching=picking.batching,
        )
        pick_m = float(problem.tour_lengths(picking.history, site.current_slots()).sum())
    return {
        "orders": len(log.orders),
        "pick_m": pick_m,
        "m_per_order": pick_m / len(log.orders),
        "lines": len(site.history.skus),
        "missing_skus": len(site.left_out),
        "missing_lines": site.left_out_lines,
        "orders_without_picks": len(site.log.orders) - len(site.history),
        "missing": list(site.left_out),
        "router": router if isinstance(router, str) else type(router).__name__,
        "batch": int(batch),
        "batching": batching,
        "restrictions": site.restrictions,
        **message_summary(log, *messages),
    }
