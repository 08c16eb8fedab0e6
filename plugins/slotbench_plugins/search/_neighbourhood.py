"""The proposals of the annealing, and the constraints on them.

A proposal is a short sequence of swaps of two slots' contents, where either slot may be empty:

    swap        a SKU goes near another SKU of one of its orders, or to any slot
    group       the SKUs of one order or of a run of slots go home, which is to their slots of today,
                or to a run of slots, or home and then there, so that they displace other SKUs instead

Swaps that share a slot add up to chains and cycles. A group can cross a distance that none of its SKUs
would gain from alone. It is slow to value, so groups get a share of the work and not of the proposals,
and that only under a cap or on a small site. No proposal takes a SKU out of its zone, over a slot's limit
or past the cap.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slotbench import EMPTY, Orders, Problem
from slotbench.kit import FloatArray, IntArray, as_int64, inner_no_alloc

_MAX_GROUP = 8  # SKUs
MAX_SWAPS = 2 * _MAX_GROUP  # in one proposal
DRAWS = 4  # the uniform numbers for one proposal
SKU_DRAW, SLOT_DRAW, KIND_DRAW, THRESHOLD_DRAW = range(DRAWS)
REFUSED = 1 << 40  # in place of a number of SKUs
_NEAR_SHARE = 0.6  # of the swaps; the rest go to any slot
_NEAR_REACH = 12  # usable slots, on either side in the order of their ids
GROUP_SHARE = 0.3  # of the work


class Neighbourhood(NamedTuple):
    """What a search may change."""

    skus: IntArray  # those that are proposed
    zone: IntArray  # (all slots,)
    slots: IntArray  # the usable ones, by zone and then by id
    slot_offsets: IntArray  # (zones + 1,) into `slots`
    slot_index: IntArray  # (all slots,) in `slots`, or EMPTY
    stock: FloatArray  # this and the next are the fields of `Capacity`
    limit: FloatArray
    home: IntArray  # (all SKUs,) or all EMPTY, if there is no slotting of today
    most: int  # the cap on the SKUs that are away from home
    order_offsets: IntArray  # (orders + 1,) into `order_skus`
    order_skus: IntArray
    orders_offsets: IntArray  # (all SKUs + 1,) into `sku_orders`
    sku_orders: NDArray[np.uint32]
    group_share: float  # of the work
    near_share: float

    @staticmethod
    def of(
        problem: Problem,
        orders: Orders,
        skus: IntArray,
        slots: IntArray,
        home: IntArray | None = None,
        most: int = REFUSED - 1,
    ) -> "Neighbourhood":
        """Return the neighbourhood in which `skus` move among the ascending `slots`."""
        n_skus, n_slots, zone = orders.n_skus, problem.layout.n_slots, problem.layout.zone.copy()
        slots = slots[zone[slots].argsort(stable=True)]
        zones, slot_index = np.arange(len(problem.zoning.names) + 1), np.full(n_slots, EMPTY)
        slot_index[slots] = np.arange(len(slots))
        stock, limit = problem.capacity or (np.empty((n_skus, 0)), np.empty((n_slots, 0)))
        return Neighbourhood(
            skus.astype(np.int64),
            zone,
            slots,
            np.searchsorted(zone[slots], zones),
            slot_index,
            np.array(stock, float, order="C"),
            np.array(limit, float, order="C"),
            np.full(n_skus, EMPTY) if home is None else home.astype(np.int64),
            int(most),
            orders.offsets,
            orders.skus,
            *orders.by_sku,
            group_share=GROUP_SHARE if most < n_skus else 0.0,
            near_share=_NEAR_SHARE,
        )

    def on(self, orders: Orders) -> "Neighbourhood":
        """Return the same neighbourhood, with its proposals drawn from other orders."""
        offsets, by_sku = orders.by_sku
        return self._replace(
            order_offsets=orders.offsets,
            order_skus=orders.skus,
            orders_offsets=offsets,
            sku_orders=by_sku,
        )

    def count_moved(self, slot_of: IntArray) -> int:
        """Return the number of SKUs that are away from home."""
        return int(((slot_of != self.home) & (self.home != EMPTY)).sum())


@inner_no_alloc
def propose(
    n: Neighbourhood,
    slot_of: IntArray,
    occupant: IntArray,
    draws: FloatArray,
    is_group: bool,
    swaps: IntArray,
) -> int:
    """Turn `DRAWS` uniform numbers into rows of `swaps`, each two slots. Return how many."""
    sku = n.skus[int(draws[SKU_DRAW] * len(n.skus))]
    if is_group:
        return _propose_group(n, slot_of, occupant, sku, draws, swaps)
    source, target = slot_of[sku], _target(n, slot_of, sku, draws[KIND_DRAW], draws[SLOT_DRAW])
    swaps[0, 0], swaps[0, 1] = source, target
    return int(source != target)


@inner_no_alloc
def _target(n: Neighbourhood, slot_of: IntArray, sku: int, kind: float, draw: float) -> int:
    """Return a slot in a SKU's zone: near another SKU of one of its orders, or else any."""
    zone = n.zone[slot_of[sku]]
    first, end = n.slot_offsets[zone], n.slot_offsets[zone + 1]
    if kind < n.near_share and n.orders_offsets[sku] < n.orders_offsets[sku + 1]:
        order, draw = _order_of(n, sku, draw)
        line, draw = _digit(draw, n.order_offsets[order + 1] - n.order_offsets[order])
        beside = n.slot_index[slot_of[n.order_skus[n.order_offsets[order] + line]]]
        if first <= beside < end:
            first, end = max(first, beside - _NEAR_REACH), min(end, beside + _NEAR_REACH + 1)
    return int(n.slots[first + int(draw * (end - first))])


@inner_no_alloc
def _order_of(n: Neighbourhood, sku: int, draw: float) -> tuple[int, float]:
    """Return a random one of a SKU's orders, of which it must have one, and another uniform number."""
    index, draw = _digit(draw, n.orders_offsets[sku + 1] - n.orders_offsets[sku])
    return as_int64(n.sku_orders[n.orders_offsets[sku] + index]), draw


@inner_no_alloc
def _digit(draw: float, base: int) -> tuple[int, float]:
    """Split a uniform number into a whole number below `base` and another uniform number."""
    digit = int(draw * base)
    return digit, draw * base - digit


@inner_no_alloc
def _propose_group(
    n: Neighbourhood,
    slot_of: IntArray,
    occupant: IntArray,
    sku: int,
    draws: FloatArray,
    swaps: IntArray,
) -> int:
    """Propose to move the SKUs of one of `sku`'s orders, or those in a run of slots around it."""
    zone, n_orders = n.zone[slot_of[sku]], n.orders_offsets[sku + 1] - n.orders_offsets[sku]
    first, end = n.slot_offsets[zone], n.slot_offsets[zone + 1]
    by_order, draw = _digit(draws[KIND_DRAW], 2)
    way, draw = _digit(draw, 4)  # 0: home; 1 and 2: by way of home; 3: directly
    size, draw = _digit(draw, _MAX_GROUP - 1)
    size += 2
    start = n.slot_index[slot_of[sku]] - int(draw * size)
    by_order *= n_orders > 0
    if by_order:
        order, draw = _order_of(n, sku, draw)
        lines = n.order_offsets[order + 1] - n.order_offsets[order]
        size = min(lines, _MAX_GROUP)
        start = n.order_offsets[order] + int(draw * (lines - size + 1))
    first_target, count = first + int(draws[SLOT_DRAW] * max(end - first - size + 1, 1)), 0
    for going_home in (True, False):
        to_index = first_target
        for i in range(start, start + size):
            source = slot_of[n.order_skus[i]] if by_order else n.slots[min(max(i, first), end - 1)]
            member = occupant[source]
            if member == EMPTY or not first <= n.slot_index[source] < end or to_index == end:
                continue
            home, target, to_index = n.home[member], n.slots[to_index], to_index + 1
            if (home == EMPTY or way == 3) if going_home else (home != EMPTY and way == 0):
                continue
            for j in range(count):  # follow the SKU through the earlier swaps
                if source in (swaps[j, 0], swaps[j, 1]):
                    source = swaps[j, 0] + swaps[j, 1] - source
            swaps[count, 0], swaps[count, 1] = source, home if going_home else target
            count += source != swaps[count, 1]
    return count


@inner_no_alloc
def exchange(occupant: IntArray, swaps: IntArray, row: int) -> None:
    """Make one of `swaps` in `occupant`."""
    a, b = swaps[row, 0], swaps[row, 1]
    occupant[a], occupant[b] = occupant[b], occupant[a]


@inner_no_alloc
def added_moves(
    n: Neighbourhood, occupant: IntArray, swaps: IntArray, count: int, moved: int
) -> int:
    """Return how many more than `moved` SKUs a proposal takes away from home, or `REFUSED`."""
    added, allowed = 0, count > 0
    for row in range(count):
        for side in range(2):
            source, target = swaps[row, side], swaps[row, 1 - side]
            sku = occupant[source]
            if sku != EMPTY and target == n.home[sku]:  # even if it is over a limit there
                added -= 1
            elif sku != EMPTY:
                added += source == n.home[sku]
                for measure in range(n.stock.shape[1]):
                    allowed &= n.stock[sku, measure] <= n.limit[target, measure]
        exchange(occupant, swaps, row)
    for row in range(count - 1, -1, -1):
        exchange(occupant, swaps, row)
    return added if allowed and moved + added <= n.most else REFUSED
