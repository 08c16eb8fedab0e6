"""The table of a planned slotting, in the site's own location codes."""

import numpy as np
import pandas as pd

from slotbench._base.arrays import IntArray
from slotbench._files.attributes import BLOCKED, NAMED, OF_SKU, dimension_of, with_unit
from slotbench._files.locations.grid import regular_aisles
from slotbench._files.locations.label_placing import EXTENT, ON_A_FLOOR
from slotbench._files.locations.location_names import LABELS
from slotbench._files.locations.stock_file import PLAN_FORMAT
from slotbench._site.site import Site
from slotbench._site.stock import RESERVE
from slotbench._warehouse.any_layout import AnyLayout
from slotbench._warehouse.floor import Floor
from slotbench._warehouse.layout import Layout


def slotting_table(site: Site, slot_of: IntArray) -> pd.DataFrame:
    """Return a table with a row for each SKU's pick slot, and one for each reserve location.

    It has all that is needed to read it back to the same metres and restrictions.
    """
    rows = site.faces.assign(sku=site.ids, slot=slot_of, is_picked=True)
    if not site.stock.is_picked.all():
        rows = pd.concat([rows, site.stock[~site.stock.is_picked]])
    rows = rows.sort_values("slot").reset_index(drop=True)
    layout, slots = site.layout, rows.slot.tolist()
    at, of = site.slots.loc[slots].reset_index(), site.skus.loc[rows.sku].reset_index()
    table = pd.DataFrame({"sku": rows.sku, "location": [site.names[slot] for slot in slots]})
    table = table.assign(**{label: getattr(layout, label)[slots] for label in LABELS})
    for key in site.matched:
        table[key.removeprefix(NAMED)] = at[key]
        for origin in site.origins.get(OF_SKU + key, ()):  # the SKUs' side, in the stock report
            table[origin.header] = of[key]
    if not rows.is_picked.all():
        table["use"] = np.where(rows.is_picked, "pick", RESERVE)
    if at.is_blocked.any():
        table["status"] = np.where(at.is_blocked, BLOCKED, "")
    for name, amounts in (("quantity", rows.quantity), ("pallets", rows.loads)):
        if amounts.notna().any():
            table[name] = amounts.convert_dtypes()
    for key in site.limits:
        measure = key.removeprefix("max_")
        unit = max(origin.unit for own in (key, measure) for origin in site.origins.get(own, ()))
        table[with_unit(key, unit)] = at[key]
        if dimension_of(key) and of[measure].notna().any():
            table[with_unit(f"unit_{measure}", unit)] = of[measure]
    if site.layout_from == "labels":
        _add_extent(table, layout, slots)
    return table.assign(plan_format=PLAN_FORMAT)


def _add_extent(table: pd.DataFrame, layout: AnyLayout, slots: list[int]) -> None:
    """Describe a layout that was inferred from labels, unless the table's rows alone give it."""
    if isinstance(floor := layout, Floor):
        layout, aisle, position = regular_aisles(floor)
        table["aisle"], table["position"] = aisle[slots], position[slots]
    assert isinstance(layout, Layout)
    ends = layout.entrance[0], layout.aisles, layout.positions
    if floor is not layout or ends != (table.aisle.min(), table.aisle.max(), table.position.max()):
        table["extent"] = EXTENT.format(*ends) + ON_A_FLOOR * (floor is not layout)
