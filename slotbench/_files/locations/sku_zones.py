"""Which zone each SKU of a site belongs in, from what its files say."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from slotbench._files.messages import inform, warn
from slotbench._warehouse.any_layout import AnyLayout
from slotbench._warehouse.zones import infer_zones, zone_key


def zones_of(
    layout: AnyLayout, placed: Mapping[str, int], given: Mapping[str, str]
) -> tuple[AnyLayout, dict[str, str]]:
    """Return the layout with its zones, and each SKU's zone: as `given`, or else where it stands."""
    if layout.zone_names == ("",):
        known = {slot: given[sku] for sku, slot in placed.items() if sku in given}
        if known:
            inform("The layout has no zones, so each location has that of the SKU in it today.")
            layout = layout.with_zones(infer_zones(known, layout.aisle, layout.level))
            own = [*map(zone_key, layout.zone_names), ""]
            if mixed := [s for s, zone in known.items() if own[layout.zone[s]] != zone_key(zone)]:
                warn(
                    "A location has one zone, that of its first SKU, and some hold SKUs of several. "
                    f"That takes {len(mixed):,} slots from their zones. To plan without zones, give "
                    "--zone-column none."
                )
        else:
            if given:
                warn("The layout has no zones, so those of the SKUs are ignored. Give it zones.")
            return layout, {}
    elif not placed and not given:
        warn(
            "No SKU has a zone, so the layout's are ignored. Give --skus with zones, or --current."
        )
        return layout.with_zones(()), {}
    names = (*layout.zone_names, "")
    today = {sku: names[layout.zone[slot]] for sku, slot in placed.items()}
    astray = [
        sku for sku, zone in today.items() if zone_key(given.get(sku, zone)) != zone_key(zone)
    ]
    if astray:
        known_zones = {*map(zone_key, names)}
        unknown = sorted({given[sku] for sku in astray if zone_key(given[sku]) not in known_zones})
        advice = (
            f" No location is in {', '.join(map(repr, unknown[:5]))}. Write the zones alike in all "
            "files, or give --skus-column zone=none to keep each SKU in its zone of today."
        )
        warn(
            f"SKUs that stand outside their zone: {len(astray):,}, such as {astray[0]!r}, which belongs in "
            f"{given[astray[0]]!r}.{advice * bool(unknown)}"
        )
    return layout, today | dict(given)


def with_room(
    layout: AnyLayout,
    placed: Mapping[str, int],
    waiting: list[str],
    zones: Mapping[str, str],
    is_strict: bool,
) -> list[str]:
    """Return the waiting SKUs that get a slot: those whose zone has room for them.

    With `is_strict`, that is all that have a zone, so that one too small is refused later, by name.
    """
    sizes = np.bincount(layout.zone, minlength=len(layout.zone_names)).tolist()
    room = Counter(dict(zip(map(zone_key, layout.zone_names), sizes, strict=False)))
    room.subtract(zone_key(zones.get(sku, "")) for sku in placed)
    kept = []
    for sku in waiting:
        room[key := zone_key(zones.get(sku, ""))] -= 1
        kept += [sku] * (room[key] >= 0 or (is_strict and bool(key)))
    return kept
