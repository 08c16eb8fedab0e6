"""The stock rules that derive from the orders which SKU arrives when.

Arrivals depend only on the orders, and never on where loads were put, so every policy meets the
same arrivals. Lot sizes are derived from the history.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from slotbench._base.arrays import EMPTY, FloatArray, IntArray, offsets_of
from slotbench._base.errors import InputError, check_number, check_whole
from slotbench._base.kernel import kernel
from slotbench._base.limits import check_limit
from slotbench._simulation.zoning import Zoning
from slotbench._warehouse.orders import Orders


@dataclass(frozen=True, eq=False)
class Schedule:
    """The opening stock and the waves of arrivals of one episode.

    Wave w is `arrivals[offsets[w]:offsets[w + 1]]`, and arrives just before order `due[w]`. The
    opening stock and each wave are sorted by zone.
    """

    opening: IntArray  # (loads,) the SKU of each load of the opening stock, most ordered first
    arrivals: IntArray  # (arrivals,) SKUs
    offsets: IntArray  # (waves + 1,)
    due: IntArray  # (waves,)
    arrival_times: FloatArray | None = None  # (arrivals,) seconds, under recorded stock
    order_times: FloatArray | None = None  # (orders,) likewise
    order_skus: IntArray | None = None  # (orders,) the SKU of each issue, for a notice to show


@dataclass(frozen=True)
class UnitLoad:
    """The stock rule in which a slot holds one unit, and picking empties it.

    Just before an order that the stock cannot fill, a lot of each SKU that is short arrives.

    Parameters
    ----------
    fill : float, default 0.9
        The share of each zone's slots, from 0.01 to 1, that one lot of every SKU takes up. A lot is
        at least one unit, and the rest is shared out in proportion to the units ordered.
    """

    name: ClassVar[str] = "unit-load"  # the name of this stock rule in a scenario file
    fill: float = 0.9

    def __post_init__(self) -> None:
        check_number("fill", self.fill, 0.01, 1)

    def loads(self, history: Orders, n_slots: Zoning | int) -> IntArray:
        """Return the units in each SKU's lot, at least 1, which is also the number of slots it fills.

        Parameters
        ----------
        history : Orders
            The orders that lots are sized from.
        n_slots : int or Zoning
            The number of slots, or `problem.zoning` for a warehouse with zones.

        Raises
        ------
        InputError
            If a zone cannot hold one unit of each of its SKUs plus the largest order.
        """
        zoning, lots = Zoning.coerce(n_slots, history.n_skus), np.ones(history.n_skus, np.int64)
        for zone in np.unique(zoning.sku_zone):
            in_zone = zoning.sku_zone == zone
            skus = int(in_zone.sum())
            size = int(zoning.sizes[zone])
            ordered = history.units[in_zone]
            # After a pick no SKU has more than a lot, so room for the largest order is always enough.
            units = (history.quantities * in_zone[history.skus]).astype(np.int64)
            largest = int(np.add.reduceat(units, history.offsets[:-1]).max(initial=1))
            if skus + largest > size:
                raise InputError(
                    f"Unit-load stock needs a slot for each of the {skus:,} SKUs and for the "
                    f"{largest:,} units of the largest order, but {zoning.title(zone)} has {size:,}: "
                    f"{skus + largest - size:,} too few. Use a larger layout, or pick-face stock."
                )
            spare = max(min(int(self.fill * size), size - largest) - skus, 0)
            extra, remainder = np.divmod(ordered * spare, max(ordered.sum(), 1))
            extra[np.argsort(-remainder, kind="stable")[: spare - extra.sum()]] += 1
            lots[in_zone] += extra
        return lots

    def schedule(
        self,
        history: Orders,
        future: Orders,
        launch: IntArray,
        n_slots: Zoning | int,
        rng: np.random.Generator,
    ) -> Schedule:
        """Compute the opening stock and the arrivals that keep all future orders in stock.

        Parameters
        ----------
        history, future : Orders
            The orders that lots are sized from, and the orders to be picked.
        launch : ndarray of shape (skus,)
            As in `OrderBook`. Only SKUs with 0 are in the opening stock.
        n_slots : int or Zoning
            The number of slots, or `problem.zoning` for a warehouse with zones.
        rng : numpy.random.Generator
            Not used by this rule.

        Raises
        ------
        InputError
            If the lots or an order do not fit in the slots, or there are too many arrivals.
        """
        check_limit("arrivals", future.units.sum(), "Use pick-face stock, or fewer orders.")
        stock = np.where(launch == 0, self.loads(history, n_slots), 0)
        zoning = Zoning.coerce(n_slots, history.n_skus)
        schedule, full_zone = self._from_stock(history, future, stock, zoning)
        for order in np.flatnonzero(full_zone != EMPTY):
            raise InputError(
                f"Test order {order + 1:,} needs more units than {zoning.title(full_zone[order])} has "
                "free slots. Use a larger layout or a lower fill."
            )
        return schedule

    def resume(
        self,
        history: Orders,
        orders: Orders,
        stock: IntArray,
        n_slots: Zoning | int,
        rng: np.random.Generator,
    ) -> tuple[Orders, Schedule]:
        """Compute the arrivals for a rollout, starting with `stock[sku]` units of each SKU.

        Return `orders` without those whose arrivals would not fit, and their waves. The other
        parameters are as in `schedule`.
        """
        zoning = Zoning.coerce(n_slots, history.n_skus)
        schedule, full_zone = self._from_stock(history, orders, stock, zoning)
        if (full_zone != EMPTY).any():
            orders = orders[np.flatnonzero(full_zone == EMPTY)]
            schedule = self._from_stock(history, orders, stock, zoning)[0]
        return orders, schedule

    def _from_stock(
        self, history: Orders, future: Orders, stock: IntArray, zoning: Zoning
    ) -> tuple[Schedule, IntArray]:
        """Return the schedule, and for each order the zone too full to supply it, or EMPTY."""
        lots = self.loads(history, zoning)
        ranked = zoning.sorted_by_zone(history.most_ordered_first)
        lines = np.lexsort((np.argsort(ranked)[future.skus], future.line_orders))
        skus, wanted = future.skus[lines].astype(np.int64), future.quantities[lines]
        free = zoning.sizes - np.bincount(zoning.sku_zone, stock, len(zoning.sizes)).astype(
            np.int64
        )
        zones, sizes = zoning.sku_zone[skus], np.zeros(len(skus), np.int64)
        full_zone = _refills(future.offsets, skus, wanted, zones, stock.copy(), lots, free, sizes)
        by_order = np.diff(offsets_of(sizes)[future.offsets])
        due, opening = np.flatnonzero(by_order), np.repeat(ranked, stock[ranked])
        schedule = Schedule(opening, np.repeat(skus, sizes), offsets_of(by_order[due]), due)
        return schedule, full_zone


@kernel
def _refills(
    offsets: IntArray,
    skus: IntArray,
    wanted: IntArray,
    zones: IntArray,
    stock: IntArray,
    lots: IntArray,
    free: IntArray,
    sizes: IntArray,
) -> IntArray:
    """Fill `sizes` with the units that arrive for each line. Return each order's overfull zone or EMPTY."""
    full_zone = np.full(len(offsets) - 1, EMPTY)
    for order in range(len(offsets) - 1):
        lines = range(offsets[order], offsets[order + 1])
        for line in lines:
            sizes[line] = max(wanted[line] - stock[skus[line]], 0)
            free[zones[line]] -= sizes[line]
            if free[zones[line]] < 0:
                full_zone[order] = zones[line]
        if full_zone[order] != EMPTY:
            for line in lines:
                free[zones[line]] += sizes[line]
                sizes[line] = 0
            continue
        for line in lines:
            if sizes[line]:  # the rest of the lot, as far as there is room
                extra = min(max(lots[skus[line]] - sizes[line], 0), free[zones[line]])
                sizes[line] += extra
                free[zones[line]] -= extra
        for line in lines:
            stock[skus[line]] += sizes[line] - wanted[line]
            free[zones[line]] += wanted[line]
    return full_zone


@dataclass(frozen=True)
class PickFace:
    """The stock rule in which each SKU has one slot, which holds its whole lot.

    A SKU that uses up its lot during a period gives up its slot, and arrives again at the end of
    that period. Like economic order quantities, lots grow with the square root of the demand d in
    units per period:

        lot[s] = ceil(sqrt(d[s]) * sum(sqrt(d)) / (restock * n_skus))

    Parameters
    ----------
    period : int, default 500
        The number of orders between two waves, such as a day's.
    restock : float, default 0.05
        The approximate share of the SKUs that arrive in each wave. With 0, nothing is restocked.
    """

    name: ClassVar[str] = "pick-face"  # the name of this stock rule in a scenario file
    period: int = 500  # orders
    restock: float = 0.05

    def __post_init__(self) -> None:
        check_whole("period", self.period, 1)
        check_number("restock", self.restock, 0, 1)

    def loads(self, history: Orders, n_slots: Zoning | int) -> IntArray:
        """Return the number of slots that each SKU fills, which is always 1.

        `history` gives only the number of SKUs, and `n_slots` is as in `schedule`. Raises
        `InputError` if a zone has more SKUs than slots.
        """
        zoning = Zoning.coerce(n_slots, history.n_skus)
        for zone, skus in enumerate(np.bincount(zoning.sku_zone)):
            if skus > (size := zoning.sizes[zone]):
                raise InputError(
                    f"{skus:,} SKUs need a slot each, but {zoning.title(zone)} has {size:,}: "
                    f"{skus - size:,} too few. Give it more slots, or fewer SKUs."
                )
        return np.ones(history.n_skus, np.int64)

    def schedule(
        self,
        history: Orders,
        future: Orders,
        launch: IntArray,
        n_slots: Zoning | int,
        rng: np.random.Generator,
    ) -> Schedule:
        """Compute the opening stock and the wave at the end of each period.

        Parameters
        ----------
        history, future : Orders
            The orders that lots are sized from, and the orders to be picked.
        launch : ndarray of shape (skus,)
            As in `OrderBook`. A SKU first arrives at the start of the period of its launch.
        n_slots : int or Zoning
            The number of slots, or `problem.zoning` for a warehouse with zones.
        rng : numpy.random.Generator
            Draws how much of each opening lot is left.
        """
        ranked = Zoning.coerce(n_slots, history.n_skus).sorted_by_zone(history.most_ordered_first)
        lots = np.full(history.n_skus, math.inf)
        if self.restock:
            demand = history.units * self.period / max(len(history), 1)  # units a period
            demand[demand == 0] = demand.mean() or 1.0  # an unknown SKU is taken to be average
            scale = np.sqrt(demand).sum() / (self.restock * history.n_skus)
            lots = np.ceil(scale * np.sqrt(demand))
        left = np.ceil(lots * (1 - rng.random(len(lots))))  # the opening lots are partly used
        first_period = launch // self.period
        waves, due = [np.empty(0, np.int64)], []
        for night, start in enumerate(range(self.period, len(future), self.period), 1):
            lines = slice(future.offsets[start - self.period], future.offsets[start])
            np.subtract.at(left, future.skus[lines], future.quantities[lines].astype(float))
            wave = ranked[((left <= 0) | (first_period == night))[ranked]]
            left[wave] = lots[wave]
            if len(wave):
                waves.append(wave)
                due.append(start)
        offsets = offsets_of([len(wave) for wave in waves[1:]])
        opening = ranked[first_period[ranked] == 0]
        return Schedule(opening, np.concatenate(waves), offsets, np.array(due, np.int64))

    def resume(
        self,
        history: Orders,
        orders: Orders,
        stock: IntArray,
        n_slots: Zoning | int,
        rng: np.random.Generator,
    ) -> tuple[Orders, Schedule]:
        """Compute the arrivals for a rollout, starting with `stock[sku]` slots, 0 or 1, for each SKU.

        Return `orders` without the lines of SKUs that have no slot, and their waves. The other
        parameters are as in `schedule`.
        """
        orders = orders.renumbered(np.where(stock, np.arange(len(stock)), EMPTY), len(stock))
        return orders, self.schedule(history, orders, np.zeros_like(stock), n_slots, rng)
