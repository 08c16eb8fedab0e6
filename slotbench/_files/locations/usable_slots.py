"""The slots of a site that may be used, with their names and attributes."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from slotbench._base.arrays import offsets_of
from slotbench._files.attributes import Attributes, combined_label, matched_keys
from slotbench._files.locations.grid import with_codes
from slotbench._files.locations.layout_file import SiteLayout
from slotbench._files.locations.master_file import with_attributes
from slotbench._files.locations.rack_labels import standard_code
from slotbench._files.locations.restrictions import Restrictions, slot_attributes
from slotbench._files.locations.slot_labels import has_standard_codes, slot_labels, withheld_slots
from slotbench._files.locations.slotting_file import Slotting
from slotbench._warehouse.any_layout import AnyLayout, zones_of_slots
from slotbench._warehouse.layout import Layout
from slotbench._warehouse.zones import Zone, number_zones, zone_key


class SiteSlots(NamedTuple):
    """A site's layout before its restrictions are combined."""

    layout: AnyLayout  # with every slot blocked that may not be used
    names: dict[int, str]  # by slot, as far as the site's files give them
    attributes: Attributes  # by slot
    always_blocked: Sequence[int]  # the slots that are blocked whatever the slotting

    def saved(self, rules: Restrictions) -> AnyLayout:
        """Return the layout that means the same when it is passed back."""
        layout, names = rules.plain, self.layout.names
        if layout.blocked != tuple(self.always_blocked):
            layout = layout.replace(blocked=self.always_blocked)
        if not names:
            return layout
        values = {
            key: {names[slot]: value for slot, value in own.items() if names[slot]}
            for key, own in self.attributes.values.items()
        }
        return with_attributes(layout, Attributes(values, {}))


def slots_today(
    today: Slotting, of_layout: Attributes, uses_all: bool, decimal: str | None
) -> SiteSlots:
    """Return the slots that an input names, or with `uses_all` every slot, unless it holds other stock."""
    layout, placement = today.layout, today.placement
    if layout.names:
        names = {slot: name for slot, name in enumerate(layout.names) if name}
    elif uses_all or has_standard_codes(placement):
        first = {placement.location_of[slot]: code for slot, code in today.codes.items()}
        names = {s: first[own] for s, own in enumerate(placement.location_of) if own in first}
    else:
        names = {slot: cells["location"] for slot, cells in slot_labels(placement).items()}
        if placement.inferred and isinstance(layout, Layout):
            layout = with_codes(layout, names)
        elif len(names) < layout.n_slots:
            unnamed = (slot for slot in range(layout.n_slots) if slot not in names)
            layout = layout.replace(blocked=[*layout.blocked, *unnamed])
    if withheld := withheld_slots(placement):
        layout = layout.replace(blocked=[*layout.blocked, *withheld])
    always = sorted({*placement.layout.blocked, *withheld})
    return SiteSlots(layout, names, slot_attributes(layout, of_layout, placement, decimal), always)


def slots_of_layout(read: SiteLayout) -> SiteSlots:
    """Return the slots of a layout that comes without a slotting."""
    layout, attributes = read.layout, slot_attributes(read.layout, read.attributes, None, None)
    names = {slot: name for slot, name in enumerate(layout.names) if name}
    return SiteSlots(layout, names, attributes, layout.blocked)


def slots_to_fit(skus: Sequence[str], of_skus: Attributes) -> SiteSlots:
    """Return the slots of a layout that is made for these SKUs, with aisles for each combination."""
    keys, found = matched_keys(of_skus), Attributes({}, {})
    values = {sku: [of_skus.values[key].get(sku, "") for key in keys] for sku in skus}
    labels = {sku: combined_label(own) for sku, own in values.items() if any(own)}
    layout = fitted_layout(skus, labels)
    if keys in ([], ["zone"]):
        return SiteSlots(layout, {}, found, ())
    by_label = {zone_key(labels.get(sku, "")): own for sku, own in values.items()}
    by_slot = [by_label[zone_key(label)] for label in zones_of_slots(layout)]
    for key, column in zip(keys, zip(*by_slot, strict=True), strict=True):
        found.add(key, {slot: own for slot, own in enumerate(column) if own}, of_skus.sources[key])
    zones = [own[0] for own in by_slot] if "zone" in keys else []
    names = {slot: standard_code(layout, slot) for slot in range(layout.n_slots)}
    return SiteSlots(with_codes(layout.with_zones(zones), names), names, found.without("zone"), ())


def fitted_layout(skus: Sequence[str], zones: Mapping[str, str]) -> Layout:
    """Return one block with 2% of its slots to spare, and about twice as many positions as aisles.

    Each zone has aisles of its own.
    """
    slots = math.ceil(len(skus) * 1.02) + 1
    positions = math.ceil(slots / (2 * math.ceil(math.sqrt(slots / 4))))
    if not zones:
        return Layout(math.ceil(math.sqrt(slots / 4)), positions)
    names, zone = number_zones([zones.get(sku, "") for sku in skus], len(skus))
    ends = offsets_of(np.ceil(np.bincount(zone) * 1.02 / (2 * positions)).astype(int)).tolist()
    rules = [
        Zone(name, tuple(range(a + 1, b + 1)))
        for name, (a, b) in zip(names, pairwise(ends), strict=True)
    ]
    return Layout(ends[-1], positions, zones=rules)
