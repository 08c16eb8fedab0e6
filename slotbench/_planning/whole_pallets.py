"""Picks that take whole pallets. A move saves metres only on the pallets that it moves, and only once."""

import numpy as np
import pandas as pd

from slotbench._base.arrays import FloatArray, IntArray
from slotbench._files.messages import inform
from slotbench._site.site import Site
from slotbench._site.stock import pick_counts
from slotbench._warehouse.orders import Orders

PICKS = "units", "pallets"
_FEWEST_LINES = 5  # of a SKU, to tell from their locations that each empties one


def pallet_credit(site: Site, picks: str | None) -> FloatArray | None:
    """Return the most lines that a move of each SKU is credited with; None if that is all for every SKU.

    It is the pallets in the pick face for a SKU whose picks take whole pallets, and else infinite.
    """
    if not site.current or picks == "units":
        return None
    is_whole = pd.Series(picks == "pallets" or "pallets" in site.orders.columns, site.faces.index)
    is_whole |= _by_quantities(site) | _by_locations(site)
    if not is_whole.any():
        return None
    inform(
        f"The picks of {is_whole.sum():,} SKUs, such as {is_whole.idxmax()!r}, take whole pallets, so a "
        "move is credited only with the pallets that it moves, once. If their locations are refilled, "
        "give --picks units."
    )
    return np.where(is_whole, site.faces.loads.fillna(1).clip(lower=1), np.inf)


def _by_quantities(site: Site) -> pd.Series:
    """Return whether most of each SKU's lines take as many units as one of its pallets has.

    Stock that is not counted in pallets is taken for a pallet in each location, if the SKU has several
    locations or most of the site's lines would take one whole.
    """
    stock, history, ids = site.stock, site.history, site.faces.index
    if not site.orders.columns.get("quantity"):
        return pd.Series(False, ids)
    largest = (stock.quantity / stock.loads.fillna(1).clip(lower=1)).groupby(stock.sku).max()
    size = site.skus.units_per_load[ids].fillna(largest)
    is_counted = site.faces.loads.notna()
    takes_all = history.quantities >= size.where(is_counted | (size > 1)).to_numpy()[history.skus]
    most_do = 2 * np.bincount(history.skus, takes_all, len(ids)) > history.frequency
    return most_do & (
        is_counted | (stock.sku.value_counts()[ids] > 1) | (2 * takes_all.sum() > len(takes_all))
    )


def _by_locations(site: Site) -> pd.Series:
    """Return whether most of each SKU's lines were picked from a location of their own."""
    found = pd.Series(False, site.faces.index)
    for counts in pick_counts(site):
        lines, places = (counts.groupby(level=0).agg(how) for how in ("sum", "size"))
        found |= ((lines >= _FEWEST_LINES) & (3 * places > 2 * lines)).reindex(
            found.index, fill_value=False
        )
    return found


def without_pallets(credit: FloatArray) -> FloatArray:
    """Return the credit that recurs, which has no pick of a whole pallet."""
    return np.where(np.isinf(credit), credit, 0)


def credited(orders: Orders, credit: FloatArray | None) -> tuple[Orders, IntArray]:
    """Return the orders with at most so many lines of each SKU, and the index of each that has any."""
    if credit is None:
        return orders, np.arange(len(orders))
    kept = pd.Series(orders.skus).groupby(orders.skus).cumcount().to_numpy() < credit[orders.skus]
    lines = orders.line_orders[kept], orders.skus[kept], orders.quantities[kept]
    return Orders.from_lines(*lines, n_skus=orders.n_skus), np.unique(lines[0])
