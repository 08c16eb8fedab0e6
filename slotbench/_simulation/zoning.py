"""The zone of each SKU, and the capacity of each zone."""

from typing import NamedTuple

import numpy as np

from slotbench._base.arrays import IntArray, frozen
from slotbench._base.errors import InputError
from slotbench._warehouse.any_layout import AnyLayout
from slotbench._warehouse.orders import Catalogue
from slotbench._warehouse.zones import zone_key


class Zoning(NamedTuple):
    """The assignment of SKUs to the zones of a layout. Without zones, there is a single one."""

    sku_zone: IntArray  # (skus,) each SKU's zone number
    sizes: IntArray  # (zones,) the number of slots that are not blocked
    names: tuple[str, ...]

    @staticmethod
    def from_layout(layout: AnyLayout, catalogue: Catalogue) -> "Zoning":
        """Match the SKUs' zone names to the layout's. If the layout has no zones, they are ignored.

        Raises `InputError` if a SKU's zone does not exist in the layout.
        """
        names = layout.zone_names
        sizes = np.bincount(layout.zone, minlength=len(names))[: len(names)]
        if names == ("",):
            return Zoning(frozen(np.zeros(len(catalogue)), np.int64), sizes, names)
        labels = catalogue.zones or ("",) * len(catalogue)
        known = {zone_key(name): number for number, name in enumerate(names)}
        numbers = {label: known.get(zone_key(label), -1) for label in dict.fromkeys(labels)}
        for label in (label for label, number in numbers.items() if number < 0):
            sku, count = catalogue.ids[labels.index(label)], labels.count(label)
            problem = f"are in the zone {label!r}, which has no slots" if label else "have no zone"
            raise InputError(
                f"{count:,} SKUs, such as {sku!r}, {problem}. The layout's zones are "
                f"{', '.join(filter(None, names))}. Give each SKU one of those; or to ignore the "
                "zones in your own files, give --zone-column none."
            )
        return Zoning(frozen([numbers[label] for label in labels], np.int64), sizes, names)

    @staticmethod
    def coerce(zoning: "Zoning | int", n_skus: int) -> "Zoning":
        """Return `zoning` itself, or for a number a single zone with that many slots."""
        if isinstance(zoning, Zoning):
            return zoning
        return Zoning(np.zeros(n_skus, np.int64), np.array([zoning]), ("",))

    def title(self, zone: int) -> str:
        """Return a phrase that names a zone in a message, such as "the zone 'chilled'"."""
        if self.names[zone]:
            return f"the zone {self.names[zone]!r}"
        return "the layout" + " outside its zones" * (len(self.names) > 1)

    def sorted_by_zone(self, skus: IntArray) -> IntArray:
        """Return `skus` stably sorted by their zone number."""
        return skus[np.argsort(self.sku_zone[skus], kind="stable")]
