"""Keeping the orders of each recorded tour together."""

import dataclasses

import numpy as np

from slotbench._files.orders.order_log import OrderLog


def by_tour(log: OrderLog, cut: int) -> tuple[OrderLog, int]:
    """Sort the orders by their tour's first order, and move a cut to the nearest start of a tour.

    An order on no tour is a tour of its own. A cut at the end of the log stays there.
    """
    tours, count = log.order_tours, len(log.orders)
    if tours is None:
        return log, cut
    keys = np.where(tours < 0, -1 - np.arange(count), tours)
    _, firsts, tour_of = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(firsts[tour_of], kind="stable")
    if cut < count:
        starts = np.flatnonzero(np.diff(keys[order])) + 1
        cut = int(starts[np.abs(starts - cut).argmin()]) if len(starts) else 0
    dates = None if log.order_dates is None else log.order_dates[order]
    picks = log.pick_places
    picks = picks and picks._replace(orders=np.argsort(order)[picks.orders])
    return dataclasses.replace(
        log,
        orders=log.orders[order],
        order_dates=dates,
        order_tours=tours[order],
        pick_places=picks,
    ), cut
