"""Recorded tours: which one each line was picked on, and keeping the lines of each together."""

import dataclasses

import numpy as np
import pandas as pd

from slotbench._base.arrays import FloatArray, IntArray
from slotbench._files.formats.table import Column
from slotbench._files.messages import inform
from slotbench._files.orders.order_log import OrderLog, TourLines
from slotbench._warehouse.orders import Orders

_SECONDS_A_DAY = 86_400


def number_tours(carts: Column, order: IntArray, seconds: FloatArray | None) -> IntArray:
    """Return each line's tour, numbered from 0, or -1. A tour is one cart on one day.

    A line without a cart or a date has that of its order's line above, or else below.
    """
    cart = np.where(carts.equals(""), np.nan, carts.codes)
    lines = pd.DataFrame({"cart": cart, "day": 0 if seconds is None else seconds // _SECONDS_A_DAY})
    lines = lines.groupby(order).ffill().groupby(order).bfill()
    lines["day"] = lines["day"].fillna(lines.groupby("cart")["day"].ffill()).fillna(-np.inf)
    tours = lines.groupby(["cart", "day"], sort=False).ngroup()
    return tours.fillna(-1).to_numpy(np.int64)


def last_tours(lines: TourLines) -> IntArray:
    """Return the tour of each order's last line, numbered afresh from 0, or -1."""
    tours = np.full(lines.orders.max() + 1, -1)
    tours[lines.orders] = lines.tours
    tours[tours >= 0] = pd.factorize(tours[tours >= 0])[0]
    return tours


def by_tour(log: OrderLog, cut: int) -> tuple[OrderLog, int]:
    """Sort the orders by their tour's first order, and move a cut to the nearest start of a tour.

    An order on several tours becomes one order on each, and one on no tour is a tour of its own. A
    cut at the end of the log stays there.
    """
    lines = log.tour_lines
    if lines is None:
        return log, cut
    pairs = lines.orders.astype(np.int64) * (lines.tours.max() + 2) + lines.tours + 1
    _, first_line, part_of = np.unique(pairs, return_index=True, return_inverse=True)
    orders, tours = lines.orders[first_line], lines.tours[first_line]  # of each part of an order
    _describe(log, lines, orders)
    keys = np.where(tours < 0, -1 - orders, tours)
    _, firsts, tour_of = np.unique(keys, return_index=True, return_inverse=True)
    parts = np.argsort(firsts[tour_of], kind="stable")
    cut = int(np.searchsorted(orders, cut))
    if cut < len(parts):
        starts = np.flatnonzero(np.diff(keys[parts])) + 1
        cut = int(starts[np.abs(starts - cut).argmin()]) if len(starts) else 0
    lines = lines._replace(orders=np.argsort(parts)[part_of])
    return dataclasses.replace(
        log,
        orders=Orders.from_lines(lines.orders, lines.skus, lines.units, n_skus=len(log.catalogue)),
        order_dates=None if log.order_dates is None else log.order_dates[orders[parts]],
        order_tours=tours[parts],
        pick_places=log.pick_places and log.pick_places._replace(orders=lines.orders),
        tour_lines=lines,
    ), cut


def _describe(log: OrderLog, lines: TourLines, order_of_part: IntArray) -> None:
    """Say where the tours are not simply the ids, and where orders are split."""
    if (tours := int(lines.tours.max()) + 1) > lines.carts:
        inform(
            f"{log.source}: the {lines.carts:,} values of {log.columns['tour']} make {tours:,} tours, "
            "one for each day on which they occur. If each value is one tour, give --date-column none."
        )
    if split := int((np.bincount(order_of_part) > 1).sum()):
        inform(f"{log.source}: orders on several tours count as one order on each: {split:,}.")
