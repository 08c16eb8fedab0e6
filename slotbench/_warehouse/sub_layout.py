"""A subset of a layout's slots, presented as a layout of its own."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from slotbench._base.arrays import IntArray, frozen, offsets_of
from slotbench._warehouse.any_layout import AnyLayout, Point
from slotbench._warehouse.distance import DistanceData


@dataclass(frozen=True, eq=False)
class SubLayout(AnyLayout):
    """Some slots of a layout, with slots and aisles renumbered and without zones.

    Other attributes are taken from the whole layout, with per-slot arrays cut down to these slots.
    """

    whole: AnyLayout
    ids: IntArray  # (slots,) the slots' ids in the whole layout, ascending

    blocked = aisle_names = _zone_labels = ()

    def __getattr__(self, name: str) -> Any:
        if name == "whole" or name.startswith("__"):
            raise AttributeError(name)
        value = getattr(self.whole, name)
        if isinstance(value, np.ndarray) and value.shape[-1] == self.whole.n_slots:
            value = vars(self)[name] = frozen(value[..., self.ids])
        return value

    def replace(self, **changes: Any) -> "SubLayout":
        return SubLayout(self.whole.replace(**changes), self.ids)

    @cached_property
    def flat(self) -> "SubLayout":
        return SubLayout(self.whole.flat, self.ids) if self.level_m else self

    def with_zones(self, labels: Sequence[str]) -> "SubLayout":
        raise NotImplementedError("a part of a layout has no zones")

    def corners(self, slots: Sequence[int]) -> list[Point]:
        return self.whole.corners(self.ids[list(slots)].tolist())

    @property
    def n_slots(self) -> int:
        return len(self.ids)

    @property
    def aisles(self) -> int:
        return int(self.aisle[-1])

    @cached_property
    def names(self) -> list[str]:
        return [self.whole.names[slot] for slot in self.ids] if self.whole.names else []

    @cached_property
    def aisle_offsets(self) -> IntArray:
        return frozen(offsets_of(np.bincount(self.aisle)[1:]))

    @cached_property
    def _addresses(self) -> IntArray:
        aisle, *rest = self.whole._addresses[:, self.ids]
        return frozen([np.unique(aisle, return_inverse=True)[1] + 1, *rest], np.int64)

    @cached_property
    def pick_path(self) -> IntArray:
        return frozen(np.argsort(self.whole.path_share[self.ids]))

    @cached_property
    def _flat_distance_data(self) -> DistanceData:
        return self.whole._flat_distance_data.subset(self.ids)

    def _pairs_within(self, radius_m: float, at_racks: bool) -> IntArray:
        pairs = self.whole._pairs_within(radius_m, at_racks)
        return np.searchsorted(self.ids, pairs[:, np.isin(pairs, self.ids).all(axis=0)])
