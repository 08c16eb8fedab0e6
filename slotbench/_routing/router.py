"""What a router is asked, and what it answers."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray, spans
from slotbench._warehouse.layout import Layout
from slotbench._warehouse.orders import Orders


@dataclass(frozen=True)
class Tour:
    """One walk from the entrance to the exit. With nothing to visit there is no walk: 0 m."""

    length: float  # metres
    slots: tuple[int, ...]  # in visiting order
    path: tuple[tuple[float, float], ...] = ()  # (x, y) corners, along aisles and cross aisles


class Choice(NamedTuple):
    """The units that may fill one order under unit-load stock.

    FIFO splits them into groups, one for each SKU and wave. Exactly `needed[g]` units of
    `slots[offsets[g]:offsets[g + 1]]` must be picked.
    """

    slots: IntArray  # (candidates,)
    offsets: IntArray  # (groups + 1,)
    needed: IntArray  # (groups,)
    skus: IntArray  # (groups,)
    in_stock: IntArray  # (groups,) all units of the group's SKU in the warehouse
    occupant: IntArray  # (slots,) SKU or EMPTY
    sku_classes: IntArray  # (skus,) weight class, 0 the heaviest


Picker = Callable[[Choice], tuple[IntArray, float]]  # the slots emptied, and the tour's metres


class Router(ABC):
    """A way of walking. Only `route` is required; parameters are constructor keywords."""

    def check(self, layout: Layout) -> None:  # noqa: B027
        """Raise `InputError` if this router is not defined for the layout."""

    @abstractmethod
    def route(self, layout: Layout, slots: IntArray, classes: IntArray) -> Tour:
        """The tour through one or more distinct slots.

        `classes` has the weight class of each slot's load, 0 the heaviest. Most routers ignore it.
        """

    def lengths(
        self, layout: Layout, slots: IntArray, offsets: IntArray, classes: IntArray
    ) -> FloatArray:
        """The metres of many tours, tour i through `slots[offsets[i]:offsets[i + 1]]`.

        The simulator calls only this, with int64 arrays; override it for speed.
        """
        return np.array(
            [
                self.route(layout, slots[a:b], classes[a:b]).length if b > a else 0.0
                for a, b in pairwise(offsets)
            ],
            dtype=np.float64,
        )

    def put_away(self, layout: Layout, slots: IntArray, capacity: int) -> float:
        """The metres to put a wave away: trucks are filled in slot order, aisle by aisle."""
        offsets = np.append(np.arange(0, len(slots), capacity), len(slots))
        return float(self.lengths(layout, np.sort(slots), offsets, np.zeros_like(slots)).sum())

    def picker(self, layout: Layout, history: Orders) -> Picker:
        """How units are chosen where FIFO leaves a choice: those nearest the exit."""

        def pick(choice: Choice) -> tuple[IntArray, float]:
            group = np.repeat(np.arange(len(choice.needed)), np.diff(choice.offsets))
            ranked = np.lexsort((choice.slots, layout.exit_distance[choice.slots], group))
            slots = choice.slots[ranked[spans(choice.offsets[:-1], choice.needed)]]
            classes = choice.sku_classes[choice.occupant[slots]]
            return slots, float(self.lengths(layout, slots, np.array([0, len(slots)]), classes)[0])

        return pick
