"""What a router is asked, and what it answers."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import wraps
from inspect import isfunction
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray, concatenated_ranges
from slotbench._warehouse.any_layout import AnyLayout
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


def _with_levels(method: Callable[..., Any]) -> Callable[..., Any]:
    """`route`, `lengths` or `put_away`, asked on the level, and with the levels' metres added."""

    @wraps(method)
    def climbing(
        self: "Router", layout: AnyLayout, slots: IntArray, *more: Any, **named: Any
    ) -> Any:
        walked = method(self, layout.flat, slots, *more, **named)
        if not layout.level_m:
            return walked
        visit_m = layout.visit_m[slots]
        if isinstance(walked, Tour):
            return replace(walked, length=walked.length + float(visit_m.sum()))
        if np.ndim(walked) == 0:
            return walked + float(visit_m.sum())
        sizes = np.diff(more[0] if more else named["offsets"])
        return walked + np.bincount(np.repeat(np.arange(len(sizes)), sizes), visit_m, len(sizes))

    return climbing


class Router(ABC):
    """A way of walking. Only `route` is required; parameters are constructor keywords.

    A level costs the same in whatever order it is visited, so no router need know of `level_m`: its
    `route`, `lengths` and `put_away` are handed the layout without, and the metres are added after.
    """

    def __init_subclass__(cls, **settings: Any) -> None:
        super().__init_subclass__(**settings)
        for name in {"route", "lengths", "put_away"} & vars(cls).keys():
            if isfunction(vars(cls)[name]):
                setattr(cls, name, _with_levels(vars(cls)[name]))

    def check(self, layout: AnyLayout) -> None:  # noqa: B027
        """Raise `InputError` if this router is not defined for the layout."""

    @abstractmethod
    def route(self, layout: AnyLayout, slots: IntArray, classes: IntArray) -> Tour:
        """The tour through one or more distinct slots.

        `classes` has the weight class of each slot's load, 0 the heaviest. Most routers ignore it.
        """

    def lengths(
        self, layout: AnyLayout, slots: IntArray, offsets: IntArray, classes: IntArray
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

    def put_away(self, layout: AnyLayout, slots: IntArray, capacity: int) -> float:
        """The metres to put a wave away: trucks are filled in slot order, aisle by aisle."""
        offsets = np.append(np.arange(0, len(slots), capacity), len(slots))
        return float(self.lengths(layout, np.sort(slots), offsets, np.zeros_like(slots)).sum())

    def picker(self, layout: AnyLayout, history: Orders) -> Picker:
        """How units are chosen where FIFO leaves a choice: those nearest the exit."""

        def pick(choice: Choice) -> tuple[IntArray, float]:
            group = np.repeat(np.arange(len(choice.needed)), np.diff(choice.offsets))
            ranked = np.lexsort((choice.slots, layout.exit_distance[choice.slots], group))
            slots = choice.slots[ranked[concatenated_ranges(choice.offsets[:-1], choice.needed)]]
            classes = choice.sku_classes[choice.occupant[slots]]
            return slots, float(self.lengths(layout, slots, np.array([0, len(slots)]), classes)[0])

        return pick

    def _work(self, layout: AnyLayout) -> tuple[float, float, float]:
        """What a search counts for a tour, for each slot, and for their square: about nanoseconds."""
        return 20_000.0, 1000.0, 0.0

    def _sketch(self, layout: AnyLayout) -> "Router":
        """A quick router with much the same tours, for the bulk of a search."""
        return self
