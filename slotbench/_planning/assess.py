"""Scoring any slotting on a file of orders."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from slotbench._files.formats.sheets import Source
from slotbench._files.locations.layout_file import LayoutLike
from slotbench._files.messages import warn
from slotbench._files.orders.order_file import OrdersLike, orders_from, unread
from slotbench._files.reading import Reading
from slotbench._planning.picking import is_recorded, picking_of
from slotbench._planning.run_messages import capture_messages, message_summary
from slotbench._plugins.lookup import load_router
from slotbench._plugins.registry import Registry
from slotbench._routing.router import Router
from slotbench._site.pick_faces import restriction_report, site_with_faces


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
    inputs = {"orders": unread(orders), "layout": layout, "current": plan}
    options = Reading.of(reading, inputs, evaluate)
    with capture_messages() as messages:
        log = orders_from(orders, options)
        site = site_with_faces(
            log, layout, plan, replace(options, skus=None), whole_tours=whole_tours
        )
        for question in site.questions.values():
            warn(question)
        router, picking = router or site.layout.default_router, picking_of(site, batch, batching)
        problem = site.problem(
            load_router(router, Registry(plugins)),
            picking.history,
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
        "missing_lines": int(site.left_out.sum()),
        "orders_without_picks": len(site.orders.orders) - len(site.history),
        "missing": list(site.left_out.index),
        "router": router if isinstance(router, str) else type(router).__name__,
        "batch": int(batch),
        "batching": batching,
        "restrictions": restriction_report(site),
        **message_summary(log, *messages),
    }
