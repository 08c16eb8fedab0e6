"""The base class of routers, and the types that they take and return."""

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
    """One walk from the entrance to the exit. A tour with no slots has a length of 0 m.

    Attributes
    ----------
    length : float
        The length in metres, including the cost of levels.
    slots : tuple of int
        The slot ids in visiting order.
    path : tuple of (float, float), optional
        The x and y of the points walked through, for drawing.
    """

    length: float  # metres
    slots: tuple[int, ...]  # in visiting order
    path: tuple[tuple[float, float], ...] = ()  # (x, y) corners, along aisles and cross aisles


class Choice(NamedTuple):
    """The units that may fill one order under unit-load stock.

    The first-in, first-out rule splits them into groups, one for each SKU and arrival wave. Exactly
    `needed[g]` units of `slots[offsets[g]:offsets[g + 1]]` must be picked.
    """

    slots: IntArray  # (candidates,)
    offsets: IntArray  # (groups + 1,)
    needed: IntArray  # (groups,)
    skus: IntArray  # (groups,)
    in_stock: IntArray  # (groups,) the warehouse's total stock of the group's SKU
    occupant: IntArray  # (slots,) SKU or EMPTY
    sku_classes: IntArray  # (skus,) weight class, 0 the heaviest


Picker = Callable[[Choice], tuple[IntArray, float]]  # returns the slots picked, and metres


def _add_level_costs(method: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a router's method so that it routes on the flat layout and level costs are added."""

    @wraps(method)
    def wrapper(
        self: "Router", layout: AnyLayout, slots: IntArray, *args: Any, **kwargs: Any
    ) -> Any:
        result = method(self, layout.flat, slots, *args, **kwargs)
        if not layout.level_m:
            return result
        visit_m = layout.visit_m[slots]
        if isinstance(result, Tour):
            return replace(result, length=result.length + float(visit_m.sum()))
        if np.ndim(result) == 0:
            return result + float(visit_m.sum())
        sizes = np.diff(args[0] if args else kwargs["offsets"])
        return result + np.bincount(np.repeat(np.arange(len(sizes)), sizes), visit_m, len(sizes))

    return wrapper


class Router(ABC):
    """The base class of routing policies, which decide how a picker walks.

    A subclass must implement `route`. Its parameters are the keywords of its constructor.

    A level costs the same in any visiting order, so routers need not handle `level_m`. A subclass's
    `route`, `lengths` and `put_away` receive the layout without level costs, and these are added to
    the result.
    """

    def __init_subclass__(cls, **settings: Any) -> None:
        super().__init_subclass__(**settings)
        for name in {"route", "lengths", "put_away"} & vars(cls).keys():
            if isfunction(vars(cls)[name]):
                setattr(cls, name, _add_level_costs(vars(cls)[name]))

    def check(self, layout: AnyLayout) -> None:  # noqa: B027
        """Raise `InputError` if this router is not defined for a layout. The default accepts all."""

    @abstractmethod
    def route(self, layout: AnyLayout, slots: IntArray, classes: IntArray) -> Tour:
        """Return the tour from the entrance through one or more distinct slots to the exit.

        `slots` may be in any order. `classes` holds the weight class of each slot's load, with 0
        the heaviest, and most routers ignore it.
        """

    def lengths(
        self, layout: AnyLayout, slots: IntArray, offsets: IntArray, classes: IntArray
    ) -> FloatArray:
        """Return the metres of many tours at once. Tour i visits `slots[offsets[i]:offsets[i + 1]]`.

        `classes` holds the weight class for each element of `slots`, and all three arrays are of
        int64. A tour without slots has a length of 0.

        The simulator scores picking with this method. The default calls `route` for each tour, so
        override it for speed.
        """
        return np.array(
            [
                self.route(layout, slots[a:b], classes[a:b]).length if b > a else 0.0
                for a, b in pairwise(offsets)
            ],
            dtype=np.float64,
        )

    def put_away(self, layout: AnyLayout, slots: IntArray, capacity: int) -> float:
        """Return the total metres that trucks of `capacity` loads drive to put a wave of arrivals away.

        `slots` holds the slot of each load, in the order in which they were assigned. The default
        fills trucks in order of slot id, and so aisle by aisle, and routes each truck as a pick
        tour.
        """
        offsets = np.append(np.arange(0, len(slots), capacity), len(slots))
        return float(self.lengths(layout, np.sort(slots), offsets, np.zeros_like(slots)).sum())

    def picker(self, layout: AnyLayout, history: Orders) -> Picker:
        """Return the function that chooses which units to pick under unit-load stock.

        It takes a `Choice`, the eligible units of one order, and returns the slots picked and the
        metres of their tour. Where first-in, first-out leaves a choice, the default takes the units
        nearest the exit. `history` holds the past orders, for a router that learns from them.
        """

        def pick(choice: Choice) -> tuple[IntArray, float]:
            group = np.repeat(np.arange(len(choice.needed)), np.diff(choice.offsets))
            ranked = np.lexsort((choice.slots, layout.exit_distance[choice.slots], group))
            slots = choice.slots[ranked[concatenated_ranges(choice.offsets[:-1], choice.needed)]]
            classes = choice.sku_classes[choice.occupant[slots]]
            return slots, float(self.lengths(layout, slots, np.array([0, len(slots)]), classes)[0])

        return pick

    def _time_model(self, layout: AnyLayout) -> tuple[float, float, float]:
        """Return `(a, b, c)` such that a tour of n slots takes about `a + b*n + c*n**2` ns to route.

        Searches spend their budgets by this estimate instead of the clock, which keeps them
        reproducible.
        """
        return 20_000.0, 1000.0, 0.0

    def _approximation(self, layout: AnyLayout) -> "Router":
        """Return a faster router with similar tour lengths, for the bulk of a search."""
        return self
