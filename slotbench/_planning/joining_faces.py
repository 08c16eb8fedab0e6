"""Arrivals that may join the pick face that their SKU has today."""

import pandas as pd

from slotbench._base.arrays import EMPTY, BoolArray
from slotbench._files.orders.order_log import OrderLog
from slotbench._site.limits import is_additive, needs, room
from slotbench._site.site import Site
from slotbench._warehouse.capacity import may_go


def with_joining_loads(site: Site) -> tuple[Site, pd.Series]:
    """Add to the stock each load that may join its SKU's pick face. Return its slot by load, or EMPTY."""
    skus = site.arrivals.drop_duplicates("load").set_index("load").sku
    if not isinstance(site.log, OrderLog):
        return site, pd.Series(EMPTY, skus.index)
    faces = skus.map(site.picked.set_index("sku").slot).dropna().astype(int)
    faces = faces[_may_join(site, skus[faces.index], faces)]
    lines = site.arrivals[site.arrivals.load.isin(faces.index)]
    locations = site.slots.location[faces[lines.load]].to_numpy()
    lines = lines.assign(location=locations, slot=EMPTY, is_picked=False)
    stock = pd.concat([site.stock, lines[lines.columns.intersection(site.stock.columns)]])
    stock = stock.reset_index(drop=True)
    return site.replace(stock=stock), faces.reindex(skus.index, fill_value=EMPTY)


def _may_join(site: Site, skus: pd.Series, faces: pd.Series) -> BoolArray:
    """Return whether each load's face is usable and agrees with it, and is not known to lack the room."""
    at = site.slots.loc[faces].set_axis(faces.index)
    own = needs(site, site.arrivals, at_least=True).loc[faces.index]
    own = own.assign(max_skus=0.0)[site.limits]
    with_earlier = own.groupby(at.location).cumsum().loc[:, is_additive(site.limits)]
    amounts, left = own.assign(**with_earlier), room(site, at_most=True).loc[at.location]
    zones, slot_zones = site.skus.combination[skus].to_numpy(), at.combination.to_numpy()
    return at.usable.to_numpy() & may_go(zones, amounts.to_numpy(), slot_zones, left.to_numpy())
