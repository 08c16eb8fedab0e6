"""The proposals of the annealing, and the constraints on them.

A proposal is a short sequence of swaps of two slots' contents, where either slot may be empty:

    swap            a SKU goes to a random slot, or to that of a SKU of similar turnover
    return          a SKU that has been moved goes back to its home, which is its slot of today
    redirect        it goes home and then to another slot, so that it displaces another SKU instead
    group           the SKUs of one order, or of a run of slots, do one of those, toward a run of slots

Swaps that share a slot add up to chains and cycles. A group can cross a distance that none of its SKUs
would gain from alone. No proposal takes a SKU out of its zone, over a slot's limit or past the cap.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slotbench import EMPTY, Orders, Problem
from slotbench.kit import FloatArray, IntArray, inner_no_alloc

_MAX_GROUP = 8  # SKUs
MAX_SWAPS = 2 * _MAX_GROUP  # in one proposal
DRAWS = 5  # the uniform numbers for one proposal
SKU_DRAW, SLOT_DRAW, KIND_DRAW, GROUP_DRAW, THRESHOLD_DRAW = range(DRAWS)
REFUSED = 1 << 40  # in place of a number of SKUs
_ANY_SLOT_SHARE = 0.3  # of the swaps; the rest pair SKUs of similar turnover
_MIN_RANK_WINDOW = 12  # how far apart such a pair may be in rank; it grows by half the rank
_RETURN_SHARE = _REDIRECT_SHARE = 0.2  # of the proposals for a SKU that has been moved
_CAPPED_ANY_SLOT_SHARE = 0.85
_CAPPED_SKEW = 2.0  # under a cap, rank = skus * draw ** skew, which favours the most ordered


class Neighbourhood(NamedTuple):
    """What a search may change."""

    skus: IntArray  # those that are proposed, the most ordered first
    zone: IntArray  # (all slots,)
    by_zone: IntArray  # `skus`, stably sorted by zone
    rank_in_zone: IntArray  # (all SKUs,)
    sku_offsets: IntArray  # (zones + 1,) into `by_zone`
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
    group_share: float  # of the proposals
    any_slot_share: float
    skew: float

    @staticmethod
    def of(
        problem: Problem,
        orders: Orders,
        skus: IntArray,
        slots: IntArray,
        home: IntArray | None = None,
        most: int = REFUSED - 1,
    ) -> "Neighbourhood":
        """Return the neighbourhood without groups in which `skus` move among the ascending `slots`."""
        n_skus, n_slots, zone = orders.n_skus, problem.layout.n_slots, problem.layout.zone.copy()
        by_zone, slots = (
            problem.zoning.sorted_by_zone(skus),
            slots[zone[slots].argsort(stable=True)],
        )
        zones = np.arange(len(problem.zoning.names) + 1)
        sku_offsets = np.searchsorted(problem.sku_zone[by_zone], zones)
        rank_in_zone, slot_index = np.zeros(n_skus, np.int64), np.full(n_slots, EMPTY)
        rank_in_zone[by_zone] = np.arange(len(skus)) - sku_offsets[problem.sku_zone[by_zone]]
        slot_index[slots] = np.arange(len(slots))
        stock, limit = problem.capacity or (np.empty((n_skus, 0)), np.empty((n_slots, 0)))
        capped = most < len(skus)
        return Neighbourhood(
            skus.astype(np.int64),
            zone,
            by_zone.astype(np.int64),
            rank_in_zone,
            sku_offsets,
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
            group_share=0.0,
            any_slot_share=_CAPPED_ANY_SLOT_SHARE if capped else _ANY_SLOT_SHARE,
            skew=_CAPPED_SKEW if capped else 1.0,
        )

    def on(self, orders: Orders) -> "Neighbourhood":
        """Return the same neighbourhood, with its groups taken from other orders."""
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
    n: Neighbourhood, slot_of: IntArray, occupant: IntArray, draws: FloatArray, swaps: IntArray
) -> int:
    """Turn `DRAWS` uniform numbers into rows of `swaps`, each two slots. Return how many."""
    sku = n.skus[int(draws[SKU_DRAW] ** n.skew * len(n.skus))]
    source, home, kind = slot_of[sku], n.home[sku], draws[KIND_DRAW]
    if kind > 1 - n.group_share:
        return _propose_group(n, slot_of, occupant, sku, draws, swaps)
    count = 0
    if home != EMPTY and home != source and kind < _RETURN_SHARE + _REDIRECT_SHARE:
        swaps[0, 0], swaps[0, 1], source, count = source, home, home, 1
        if kind < _RETURN_SHARE:
            return count
    swaps[count, 0], swaps[count, 1] = source, _target(n, slot_of, sku, draws[SLOT_DRAW])
    return count + (swaps[count, 1] != source)


@inner_no_alloc
def _target(n: Neighbourhood, slot_of: IntArray, sku: int, draw: float) -> int:
    """Return a slot for a SKU: any, or that of one of similar turnover, which is accepted more."""
    zone = n.zone[slot_of[sku]]
    if draw < n.any_slot_share:
        first, end = n.slot_offsets[zone], n.slot_offsets[zone + 1]
        return int(n.slots[first + int(draw / n.any_slot_share * (end - first))])
    direction = 2 * (draw - n.any_slot_share) / (1 - n.any_slot_share) - 1  # from -1 to 1
    rank, first, end = n.rank_in_zone[sku], n.sku_offsets[zone], n.sku_offsets[zone + 1]
    other_rank = abs(rank + int(direction * (_MIN_RANK_WINDOW + rank // 2)))
    return int(slot_of[n.by_zone[first + other_rank % (end - first)]])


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
    by_order, draw = _digit(draws[GROUP_DRAW], 2)
    way, draw = _digit(draw, 4)  # 0: home; 1 and 2: by way of home; 3: directly
    size, draw = _digit(draw, _MAX_GROUP - 1)
    size += 2
    start = n.slot_index[slot_of[sku]] - int(draw * size)
    by_order *= n_orders > 0
    if by_order:
        index, draw = _digit(draw, n_orders)
        order = n.sku_orders[n.orders_offsets[sku] + index]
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
