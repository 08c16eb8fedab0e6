"""Some of a layout's slots, as a layout of their own."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from slotbench._base.arrays import IntArray, frozen, offsets_of
from slotbench._warehouse.any_layout import AnyLayout, Point
from slotbench._warehouse.ways import Ways


@dataclass(frozen=True, eq=False)
class Part(AnyLayout):
    """Slots and aisles are numbered afresh, and there are no zones. The rest is as in the whole."""

    whole: AnyLayout
    ids: IntArray  # (slots,) in the whole, ascending

    blocked = aisle_names = _zone_labels = ()

    def __getattr__(self, name: str) -> Any:
        if name == "whole" or name.startswith("__"):
            raise AttributeError(name)
        value = getattr(self.whole, name)
        if isinstance(value, np.ndarray) and value.shape[-1] == self.whole.n_slots:
            value = vars(self)[name] = frozen(value[..., self.ids])
        return value

    def replace(self, **changes: Any) -> "Part":
        return Part(self.whole.replace(**changes), self.ids)

    @cached_property
    def flat(self) -> "Part":
        return Part(self.whole.flat, self.ids) if self.level_m else self

    def with_zones(self, labels: Sequence[str]) -> "Part":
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
    def _labels(self) -> IntArray:
        aisle, *rest = self.whole._labels[:, self.ids]
        return frozen([np.unique(aisle, return_inverse=True)[1] + 1, *rest], np.int64)

    @cached_property
    def pick_path(self) -> IntArray:
        return frozen(np.argsort(self.whole.path_share[self.ids]))

    @cached_property
    def _ground(self) -> Ways:
        return self.whole._ground.among(self.ids)

    def _pairs_within(self, reach: float, at_racks: bool) -> IntArray:
        pairs = self.whole._pairs_within(reach, at_racks)
        return np.searchsorted(self.ids, pairs[:, np.isin(pairs, self.ids).all(axis=0)])
