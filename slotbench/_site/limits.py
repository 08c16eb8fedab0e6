"""What stock and arrivals need of a location in each measure, and what the locations have left.

An amount that is not known is taken to be the limit of the SKU's present location, so that it fits
nowhere tighter. A SKU without a location is taken to need the highest limit of its combination.
"""

import numpy as np
import pandas as pd

from slotbench._files.attributes import ADDITIVE, dimension_of
from slotbench._files.messages import inform, warn
from slotbench._site.site import Site
from slotbench._warehouse.capacity import Capacity

_DIGITS = 9  # amounts are rounded to these, so that a load equal to its limit is within it
_IMPLAUSIBLY_SMALL = 1e-3  # no stock is above this share of the usual limit


def is_additive(keys: list[str] | pd.Index) -> np.ndarray:
    return np.array([key.removeprefix("max_") in ADDITIVE for key in keys], bool)


def _amounts(site: Site, lines: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return by limit the amount of each line, NaN if it is not known; and the least that it can be."""
    of = site.skus.reindex(lines.sku).set_axis(lines.index)
    own = lines.reindex(columns=["quantity", "loads", "incoming", "load_weight", "load_height"])
    quantity, is_pallet = own.quantity + own.incoming.fillna(0), own.loads.notna()
    weight = (of.weight * quantity).fillna(of.load_weight * own.loads)
    expected_loads = np.ceil(own.incoming / of.units_per_load).fillna(1).where(own.incoming > 0, 0)
    known = {
        "max_weight": np.fmax(weight, own.load_weight),
        "max_volume": of.volume * quantity,
        "max_units": quantity,
        "max_loads": own.loads.mask(~is_pallet & (quantity <= 1), 1) + expected_loads,
        "max_skus": 1.0,
        "max_length": of.length,
        "max_width": of.width,
        "max_height": own.load_height.fillna(of.load_height.where(is_pallet, of.height)),
    }
    one_unit = {"max_weight": of.weight, "max_volume": of.volume, "max_height": of.height}
    amounts = pd.DataFrame(known, lines.index)[site.limits].round(_DIGITS)
    least = pd.DataFrame(one_unit | {"max_units": 1.0, "max_loads": 1.0}, lines.index)
    return amounts, amounts.fillna(least).fillna(0.0)


def _location_limits(site: Site) -> pd.DataFrame:
    return site.slots.groupby("location")[site.limits].first()


def _stock_needs(site: Site) -> pd.DataFrame:
    amounts, least = _amounts(site, site.stock)
    present = _location_limits(site).reindex(site.stock.location).set_axis(site.stock.index)
    return amounts.fillna(np.maximum(least, present.fillna(np.inf)))


def needs(site: Site, lines: pd.DataFrame, at_least: bool = False) -> pd.DataFrame:
    """Return by limit what each load needs, from its `lines`. `at_least` counts only what is known."""
    amounts, least = _amounts(site, lines)
    if "max_skus" in least:
        least["max_skus"] = 1.0 - lines.duplicated(["load", "sku"])
    groups = least.groupby(lines.load)
    total = groups.max().assign(**groups.sum().loc[:, is_additive(site.limits)]).round(_DIGITS)
    if at_least:
        return total
    stock, slots = site.homes, site.slots
    present = slots.loc[stock.slot, site.limits].groupby(stock.sku.to_numpy()).max().fillna(np.inf)
    highest = slots[slots.usable].groupby("combination")[site.limits].max()
    assumed = present.reindex(lines.sku).set_axis(lines.index)
    assumed = assumed.fillna(
        highest.reindex(site.skus.combination[lines.sku]).set_axis(lines.index)
    )
    return np.maximum(total, assumed.where(amounts.isna()).groupby(lines.load).max().fillna(0.0))


def room(site: Site, at_most: bool = False) -> pd.DataFrame:
    """Return by limit what each location has left, infinite for none. `at_most` counts only what is known."""
    limits = _location_limits(site)
    held = _amounts(site, site.stock)[1] if at_most else _stock_needs(site)
    used = held.groupby(site.stock.location).sum().reindex(limits.index, fill_value=0.0)
    used.loc[:, ~is_additive(site.limits)] = 0.0
    return (limits - used).round(_DIGITS).fillna(np.inf)


def capacity_of(site: Site) -> Capacity | None:
    """Return the limits under which no set of moves of whole pick faces overloads a location.

    Each slot may take what it holds today, and an equal share of what its location has left. An excess
    is taken whole from each slot. A slot takes nothing while stock is committed or on its way there.
    """
    slots, stock = site.slots, site.stock
    is_busy = slots.location.isin(stock.location[(stock.committed > 0) | (stock.incoming > 0)])
    if not site.limits and not is_busy.any():
        return None
    own = _stock_needs(site)[stock.is_picked]
    left = room(site).loc[slots.location].to_numpy(float, copy=True)
    sharing = (slots.usable & site.is_open).groupby(slots.location).transform("sum").clip(lower=1)
    adds, faces = is_additive(site.limits), site.picked.slot.to_numpy()
    limit = np.where(adds, np.minimum(left, left / sharing.to_numpy()[:, None]), left)
    limit[faces] += np.where(adds, own, 0)
    if site.current:
        amounts = own.set_axis(site.picked.sku).loc[[*site.ids]]
    else:  # an empty warehouse has no quantities, so one unit counts
        amounts = needs(
            site, pd.DataFrame({"sku": site.ids, "quantity": 1.0, "load": range(len(site.ids))})
        )
    found = Capacity(amounts.to_numpy(float), limit.round(_DIGITS))
    if not is_busy.any():
        return found
    inform(
        f"Locations that have allocated, held or expected stock, and take no other SKU: "
        f"{slots.location[is_busy].nunique():,}."
    )
    is_open = np.where(is_busy, 0.0, np.inf)
    return Capacity(np.c_[found.stock, np.ones(len(amounts))], np.c_[found.limit, is_open])


def over_limits(site: Site) -> pd.DataFrame:
    """Return by limit whether each row of the picked stock is known to be in an overloaded location."""
    least = _amounts(site, site.picked)[1]
    left = room(site, at_most=True).loc[site.picked.location].set_axis(site.picked.index)
    is_over = left.to_numpy(float) < np.where(is_additive(site.limits), 0, least.to_numpy(float))
    return (least > 0) & is_over


def with_unit_questions(site: Site) -> Site:
    """Say for which SKUs a measure is not known, and ask where its unit seems not to be the limit's."""
    if not site.limits or site.picked.empty:
        return site
    amounts = _amounts(site, site.picked)[0]
    over = over_limits(site).sum()
    for key in site.limits:
        measure, known = key.removeprefix("max_"), amounts[key].dropna()
        if len(unknown := site.picked.sku[amounts[key].isna()].unique()):
            inform(
                f"{len(unknown):,} SKUs, such as {unknown[0]!r}, have stock of unknown {measure}, and go "
                f"to no location whose {site.origins[key][0].header} is lower than where they are."
            )
        if not (dimension_of(key) and len(known)):
            continue
        units = {origin.unit for own in (key, measure) for origin in site.origins.get(own, ())}
        remedy = (
            f"State each unit in its header, and check that a SKU's {measure} is that of one unit"
        )
        columns = site.columns_of(key, measure)
        if 2 * over[key] > len(known) and over[key] > 2:
            warn(
                f"The units of {columns} seem not to agree: {over[key]:,} of {len(known):,} SKUs are "
                f"over. {remedy}."
            )
        is_small = known.max() < _IMPLAUSIBLY_SMALL * site.slots[key].median()
        if is_small and "" in units and units.isdisjoint(["kg", "lb", "t"]):
            site = site.asking(
                columns,
                f"The units of {columns} seem not to agree: no SKU's stock comes near a limit. {remedy}; "
                f"or ignore the limit with {site.waivers_of(key)}.",
            )
    return site
