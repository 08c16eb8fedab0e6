"""A layout that is made up to fit a log, for a site that gives neither a layout nor its stock."""

import math
from itertools import pairwise

import numpy as np
import pandas as pd

from slotbench._base.arrays import IntArray, offsets_of
from slotbench._base.limits import check_limit
from slotbench._files.attributes import NO_ATTRIBUTES, Attributes, combinations, matched_keys
from slotbench._files.locations.grid import with_codes
from slotbench._files.locations.layout_file import SiteLayout, described
from slotbench._files.locations.rack_labels import standard_code
from slotbench._files.messages import inform
from slotbench._files.movements.movement_log import MovementLog
from slotbench._files.orders.order_log import OrderLog
from slotbench._warehouse.layout import Layout
from slotbench._warehouse.movements import Movements
from slotbench._warehouse.zones import Zone, number_zones

_SPARE = 1.02


def fitted_layout(log: OrderLog | MovementLog) -> SiteLayout:
    """Return one block that holds the SKUs or the peak stock, with aisles for each combination."""
    ids, (table, origins, _) = log.catalogue.ids, log.sku_attributes
    keys = matched_keys(origins)
    skus = table.reindex(index=ids, columns=keys).fillna("")
    names, zone_of = number_zones(combinations(skus, keys).tolist(), len(ids))
    sizes, purpose = np.bincount(zone_of), ""
    if isinstance(log, MovementLog):
        sizes = np.array(
            [max(peak_stock(log.movements, zone_of == z), 1) for z in range(len(names))]
        )
        check_limit(
            "slots", sizes.sum(), "If the log counts units and not loads, give --loads rows."
        )
        purpose = f" a peak stock of {sizes.sum():,} loads"
    layout = _block(names, sizes)
    inform(f"Layout (made to fit{purpose}): {described(layout)}.")
    if keys in ([], ["zone"]):
        return SiteLayout(layout, NO_ATTRIBUTES, "orders")
    slots = skus.groupby(zone_of).first().loc[layout.zone].reset_index(drop=True)
    slots["location"] = [standard_code(layout, slot) for slot in range(layout.n_slots)]
    layout = with_codes(layout.with_zones([*slots.get("zone", ())]), slots.location.to_dict())
    attributes = Attributes(pd.DataFrame(slots), {key: origins[key] for key in keys})
    return SiteLayout(layout, attributes.without("zone"), "orders")


def peak_stock(movements: Movements, skus: np.ndarray) -> int:
    """Return the most loads that the SKUs of a mask have in stock at once."""
    changes = movements.loads[skus[movements.skus]].cumsum(dtype=np.int64)
    return int(movements.opening[skus].sum() + changes.max(initial=0))


def _block(zones: tuple[str, ...], sizes: IntArray) -> Layout:
    """Return a block with 2% of its slots to spare, and about twice as many positions as aisles."""
    slots = math.ceil(sizes.sum() * _SPARE) + 1
    aisles = math.ceil(math.sqrt(slots / 4))
    positions = math.ceil(slots / (2 * aisles))
    if zones == ("",):
        return Layout(aisles, positions)
    ends = offsets_of(np.ceil(sizes * _SPARE / (2 * positions)).astype(int)).tolist()
    spans = zip(zones, pairwise(ends), strict=True)
    return Layout(
        ends[-1], positions, zones=[Zone(z, tuple(range(a + 1, b + 1))) for z, (a, b) in spans]
    )
