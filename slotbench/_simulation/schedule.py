"""The stock rules: which SKU arrives when.

That follows from the orders alone, never from where things were put, so every policy meets the
same arrivals. Lots are sized from the history.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from slotbench._base.arrays import EMPTY, IntArray, offsets_of
from slotbench._base.errors import InputError, check_number, check_whole
from slotbench._base.kernel import kernel
from slotbench._base.limits import check_limit
from slotbench._simulation.room import Room
from slotbench._warehouse.orders import Orders


@dataclass(frozen=True, eq=False)
class Schedule:
    """Wave w is `arrivals[offsets[w]:offsets[w + 1]]`, and comes just before order `due[w]`.

    The opening stock and each wave come zone by zone.
    """

    opening: IntArray  # (loads,) the SKU of each load of the opening stock, most ordered first
    arrivals: IntArray  # (arrivals,) SKUs
    offsets: IntArray  # (waves + 1,)
    due: IntArray  # (waves,)


@dataclass(frozen=True)
class UnitLoad:
    """A slot holds one unit. Before an order that stock cannot fill, its short SKUs arrive.

    A lot of every SKU takes up `fill` of the slots of its zone, shared out by units ordered.
    """

    name: ClassVar[str] = "unit-load"
    fill: float = 0.9

    def __post_init__(self) -> None:
        check_number("fill", self.fill, 0.01, 1)

    def loads(self, history: Orders, n_slots: Room | int) -> IntArray:
        room, lots = Room.given(n_slots, history.n_skus), np.ones(history.n_skus, np.int64)
        for zone in np.unique(room.sku_zone):
            own = room.sku_zone == zone
            skus, size, ordered = int(own.sum()), int(room.sizes[zone]), history.units[own]
            # After a pick no SKU has more than a lot, so room for the largest order is always enough.
            units = (history.quantities * own[history.skus]).astype(np.int64)
            largest = int(np.add.reduceat(units, history.offsets[:-1]).max(initial=1))
            if skus + largest > size:
                raise InputError(
                    f"Unit-load stock needs a slot for each of the {skus:,} SKUs and for the "
                    f"{largest:,} units of the largest order, but {room.title(zone)} has {size:,}: "
                    f"{skus + largest - size:,} too few. Use a larger layout, or pick-face stock."
                )
            spare = max(min(int(self.fill * size), size - largest) - skus, 0)
            extra, remainder = np.divmod(ordered * spare, max(ordered.sum(), 1))
            extra[np.argsort(-remainder, kind="stable")[: spare - extra.sum()]] += 1
            lots[own] += extra
        return lots

    def schedule(
        self,
        history: Orders,
        future: Orders,
        launch: IntArray,
        n_slots: Room | int,
        rng: np.random.Generator,
    ) -> Schedule:
        check_limit("arrivals", future.units.sum(), "Use pick-face stock, or fewer orders.")
        stock = np.where(launch == 0, self.loads(history, n_slots), 0)
        room = Room.given(n_slots, history.n_skus)
        schedule, short_in = self._from_stock(history, future, stock, room)
        for order in np.flatnonzero(short_in != EMPTY):
            raise InputError(
                f"Test order {order + 1:,} needs more units than {room.title(short_in[order])} has "
                "free slots. Use a larger layout or a lower fill."
            )
        return schedule

    def resume(
        self,
        history: Orders,
        orders: Orders,
        stock: IntArray,
        n_slots: Room | int,
        rng: np.random.Generator,
    ) -> tuple[Orders, Schedule]:
        """Those of `orders` that can follow on `stock`, the loads of each SKU, and their waves."""
        room = Room.given(n_slots, history.n_skus)
        schedule, short_in = self._from_stock(history, orders, stock, room)
        if (short_in != EMPTY).any():
            orders = orders[np.flatnonzero(short_in == EMPTY)]
            schedule = self._from_stock(history, orders, stock, room)[0]
        return orders, schedule

    def _from_stock(
        self, history: Orders, future: Orders, stock: IntArray, room: Room
    ) -> tuple[Schedule, IntArray]:
        """The schedule; and for an order that it passes over, the zone without room, else EMPTY."""
        lots, ranked = self.loads(history, room), room.grouped(history.most_ordered_first)
        lines = np.lexsort((np.argsort(ranked)[future.skus], future.line_orders))
        skus, wanted = future.skus[lines].astype(np.int64), future.quantities[lines]
        free = room.sizes - np.bincount(room.sku_zone, stock, len(room.sizes)).astype(np.int64)
        zones = room.sku_zone[skus]
        sizes, short_in = _refills(future.offsets, skus, wanted, zones, stock.copy(), lots, free)
        by_order = np.diff(offsets_of(sizes)[future.offsets])
        due, opening = np.flatnonzero(by_order), np.repeat(ranked, stock[ranked])
        schedule = Schedule(opening, np.repeat(skus, sizes), offsets_of(by_order[due]), due)
        return schedule, short_in


@kernel
def _refills(
    offsets: IntArray,
    skus: IntArray,
    wanted: IntArray,
    zones: IntArray,
    stock: IntArray,
    lots: IntArray,
    free: IntArray,
) -> tuple[IntArray, IntArray]:
    """The units that arrive for each line, and for each order a zone that it cannot fit, or EMPTY."""
    sizes, short_in = np.zeros(len(skus), np.int64), np.full(len(offsets) - 1, EMPTY)
    for order in range(len(offsets) - 1):
        lines = range(offsets[order], offsets[order + 1])
        for line in lines:
            sizes[line] = max(wanted[line] - stock[skus[line]], 0)
            free[zones[line]] -= sizes[line]
            if free[zones[line]] < 0:
                short_in[order] = zones[line]
        if short_in[order] != EMPTY:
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
    return sizes, short_in


@dataclass(frozen=True)
class PickFace:
    """A SKU has one slot. If it uses up its lot in a period, it arrives again that night.

    Lots grow with the square root of demand, as economic order quantities do, and are scaled so
    that about `restock` of the SKUs arrive each night. With `restock=0` nothing is ever restocked.
    """

    name: ClassVar[str] = "pick-face"
    period: int = 500  # orders
    restock: float = 0.05

    def __post_init__(self) -> None:
        check_whole("period", self.period, 1)
        check_number("restock", self.restock, 0, 1)

    def loads(self, history: Orders, n_slots: Room | int) -> IntArray:
        room = Room.given(n_slots, history.n_skus)
        for zone, skus in enumerate(np.bincount(room.sku_zone)):
            if skus > (size := room.sizes[zone]):
                raise InputError(
                    f"{skus:,} SKUs need a slot each, but {room.title(zone)} has {size:,}: "
                    f"{skus - size:,} too few. Give it more slots, or fewer SKUs."
                )
        return np.ones(history.n_skus, np.int64)

    def schedule(
        self,
        history: Orders,
        future: Orders,
        launch: IntArray,
        n_slots: Room | int,
        rng: np.random.Generator,
    ) -> Schedule:
        ranked = Room.given(n_slots, history.n_skus).grouped(history.most_ordered_first)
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
        n_slots: Room | int,
        rng: np.random.Generator,
    ) -> tuple[Orders, Schedule]:
        """Those of `orders` that can follow on `stock`, the loads of each SKU, and their waves."""
        orders = orders.renumbered(np.where(stock, np.arange(len(stock)), EMPTY), len(stock))
        return orders, self.schedule(history, orders, np.zeros_like(stock), n_slots, rng)


StockRule = UnitLoad | PickFace
