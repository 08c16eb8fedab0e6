"""How many slots each zone has, and which SKUs share them."""

from typing import NamedTuple

import numpy as np

from slotbench._base.arrays import IntArray, frozen
from slotbench._base.errors import InputError
from slotbench._warehouse.any_layout import AnyLayout
from slotbench._warehouse.orders import Catalogue
from slotbench._warehouse.zones import zone_key


class Room(NamedTuple):
    sku_zone: IntArray  # (skus,)
    sizes: IntArray  # (zones,) without the slots that are blocked
    names: tuple[str, ...]

    @staticmethod
    def of(layout: AnyLayout, catalogue: Catalogue) -> "Room":
        """Zones that only the SKUs have count for nothing."""
        names = layout.zone_names
        sizes = np.bincount(layout.zone, minlength=len(names))[: len(names)]
        if names == ("",):
            return Room(frozen(np.zeros(len(catalogue)), np.int64), sizes, names)
        labels = catalogue.zones or ("",) * len(catalogue)
        known = {zone_key(name): number for number, name in enumerate(names)}
        numbers = {label: known.get(zone_key(label), -1) for label in dict.fromkeys(labels)}
        for label in (label for label, number in numbers.items() if number < 0):
            sku, count = catalogue.ids[labels.index(label)], labels.count(label)
            theirs = f"are in the zone {label!r}, which has no slots" if label else "have no zone"
            raise InputError(
                f"{count:,} SKUs, such as {sku!r}, {theirs}. The layout's zones are "
                f"{', '.join(filter(None, names))}. Give each SKU one of those."
            )
        return Room(frozen([numbers[label] for label in labels], np.int64), sizes, names)

    @staticmethod
    def given(room: "Room | int", n_skus: int) -> "Room":
        """A number stands for one zone of so many slots."""
        if isinstance(room, Room):
            return room
        return Room(np.zeros(n_skus, np.int64), np.array([room]), ("",))

    def title(self, zone: int) -> str:
        """For a message."""
        if self.names[zone]:
            return f"the zone {self.names[zone]!r}"
        return "the layout" + " outside its zones" * (len(self.names) > 1)

    def grouped(self, skus: IntArray) -> IntArray:
        """`skus` zone by zone, and otherwise in their order."""
        return skus[np.argsort(self.sku_zone[skus], kind="stable")]
