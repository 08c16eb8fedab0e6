"""The table of a planned slotting, in the site's own location codes."""

from collections.abc import Callable

import pandas as pd

from slotbench._base.arrays import IntArray
from slotbench._files.attributes import NAMED, OF_SKU, is_matched
from slotbench._files.locations.grid import regular_aisles
from slotbench._files.locations.label_placing import EXTENT, ON_A_FLOOR
from slotbench._files.locations.place_reader import PLAN_FORMAT
from slotbench._files.locations.rack_labels import standard_code
from slotbench._files.locations.slotting_file import RESERVE
from slotbench._files.site import Site
from slotbench._warehouse.any_layout import AnyLayout
from slotbench._warehouse.floor import Floor
from slotbench._warehouse.layout import Layout


def location_coder(site: Site) -> Callable[[int], str]:
    """Return a function from a slot id to its location's name: the site's own, or as A07-03-L1."""
    return lambda slot: site.names.get(slot) or standard_code(site.layout, slot)


def slotting_table(site: Site, slot_of: IntArray) -> pd.DataFrame:
    """Return a table with a row for each SKU's pick slot, and one for each reserve location.

    It has all that is needed to read it back to the same metres and restrictions.
    """
    layout, reserves = site.layout, site.current.reserves if site.current else {}
    skus = dict(zip(slot_of.tolist(), site.catalogue.ids, strict=True)) | reserves
    slots, code = sorted(skus), location_coder(site)
    rows = [(skus[slot], code(slot), *layout.location(slot)) for slot in slots]
    table = pd.DataFrame(rows, columns="sku location aisle position side level".split())
    for key, attribute in site.matched.items():
        table[key.removeprefix(NAMED)] = [attribute.of_slots[slot] for slot in slots]
    if reserves:
        table["use"] = [RESERVE if slot in reserves else "pick" for slot in slots]
    if site.current and (quantities := site.current.quantities) is not None:
        today = site.current.slots
        amounts = [quantities[s if s in reserves else today[skus[s]]] for s in slots]
        table["quantity"] = pd.Series(amounts).convert_dtypes()
    for limit in site.limits.values():
        table[f"max_{limit.key}"] = [limit.of_locations.get(slot) for slot in slots]
        table[f"unit_{limit.key}"] = [limit.of_units.get(skus[slot]) for slot in slots]
    if site.current:  # the SKUs' side of a --match, where the stock report has it
        for key in filter(is_matched, (own := site.current.sku_attributes).values):
            header = site.current.placement.rows.headers[OF_SKU + key]
            table[header] = [own.values[key].get(skus[slot], "") for slot in slots]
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
