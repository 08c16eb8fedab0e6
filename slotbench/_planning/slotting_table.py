"""The table of a planned slotting, in the site's own location codes."""

from collections.abc import Callable

import pandas as pd

from slotbench._base.arrays import IntArray
from slotbench._files.locations.rack_labels import coder
from slotbench._files.locations.slotting_file import PLAN_FORMAT, RESERVE
from slotbench._files.site import Site


def location_coder(site: Site) -> Callable[[int], str]:
    """Return a function from a slot id to its location code, using the site's own where known."""
    return coder(site.layout, site.current.codes if site.current else {})


def slotting_table(site: Site, slot_of: IntArray) -> pd.DataFrame:
    """Return a table with a row for each SKU's pick slot, and one for each reserve location."""
    layout, reserves = site.layout, site.current.reserves if site.current else {}
    skus = dict(zip(slot_of.tolist(), site.catalogue.ids, strict=True)) | reserves
    slots, code = sorted(skus), location_coder(site)
    rows = [(skus[slot], code(slot), *layout.location(slot)) for slot in slots]
    table = pd.DataFrame(rows, columns="sku location aisle position side level".split())
    if layout.zone_names != ("",):
        zone = layout.replace(blocked=()).zone if layout.blocked else layout.zone
        table["zone"] = [(*layout.zone_names, "")[number] for number in zone[slots]]
    if reserves:
        table["use"] = [RESERVE if slot in reserves else "pick" for slot in slots]
    return table.assign(plan_format=PLAN_FORMAT if {"zone", "use"} & set(table) else 1)
