"""The stock rules: which SKU arrives when.

That follows from the orders alone, never from where things were put, so every policy meets the
same arrivals. Lots are sized from the history.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from slotbench._base.arrays import EMPTY, BoolArray, IntArray, offsets_of
from slotbench._base.errors import InputError, check_number, check_whole
from slotbench._base.kernel import kernel
from slotbench._base.limits import check_limit
from slotbench._warehouse.orders import Orders


@dataclass(frozen=True, eq=False)
class Schedule:
    """Wave w is `arrivals[offsets[w]:offsets[w + 1]]`, and comes just before order `due[w]`."""

    opening: IntArray  # (loads,) the SKU of each load of the opening stock, most ordered first
    arrivals: IntArray  # (arrivals,) SKUs
    offsets: IntArray  # (waves + 1,)
    due: IntArray  # (waves,)


@dataclass(frozen=True)
class UnitLoad:
    """A slot holds one unit. Before an order that stock cannot fill, its short SKUs arrive.

    A lot of every SKU takes up `fill` of the slots, shared out by units ordered.
    """

    name: ClassVar[str] = "unit-load"
    fill: float = 0.9

    def __post_init__(self) -> None:
        check_number("fill", self.fill, 0.01, 1)

    def loads(self, history: Orders, n_slots: int) -> IntArray:
        # After a pick no SKU has more than a lot, so room for the largest order is always enough.
        units = np.add.reduceat(history.quantities.astype(np.int64), history.offsets[:-1])
        largest = int(units.max(initial=1))
        if history.n_skus + largest > n_slots:
            raise InputError(
                f"Unit-load stock needs a slot for each of the {history.n_skus:,} SKUs and for the "
                f"{largest:,} units of the largest order, but the layout has {n_slots:,}. "
                "Use a larger layout, or pick-face stock."
            )
        spare = max(min(int(self.fill * n_slots), n_slots - largest) - history.n_skus, 0)
        extra, remainder = np.divmod(history.units * spare, max(history.units.sum(), 1))
        extra[np.argsort(-remainder, kind="stable")[: spare - extra.sum()]] += 1
        return extra + 1

    def schedule(
        self,
        history: Orders,
        future: Orders,
        launch: IntArray,
        n_slots: int,
        rng: np.random.Generator,
    ) -> Schedule:
        check_limit("arrivals", future.units.sum(), "Use pick-face stock, or fewer orders.")
        stock = np.where(launch == 0, self.loads(history, n_slots), 0)
        schedule, unfilled = self._from_stock(history, future, stock, n_slots)
        if len(unfilled):
            raise InputError(
                f"Test order {unfilled[0] + 1:,} needs more units than the layout has free slots. "
                "Use a larger layout or a lower fill."
            )
        return schedule

    def resume(
        self,
        history: Orders,
        orders: Orders,
        stock: IntArray,
        n_slots: int,
        rng: np.random.Generator,
    ) -> tuple[Orders, Schedule]:
        """Those of `orders` that can follow on `stock`, the loads of each SKU, and their waves."""
        schedule, unfilled = self._from_stock(history, orders, stock, n_slots)
        if len(unfilled):
            orders = orders[np.delete(np.arange(len(orders)), unfilled)]
            schedule = self._from_stock(history, orders, stock, n_slots)[0]
        return orders, schedule

    def _from_stock(
        self, history: Orders, future: Orders, stock: IntArray, n_slots: int
    ) -> tuple[Schedule, IntArray]:
        """The schedule, and the orders that it passes over for want of room."""
        lots, ranked = self.loads(history, n_slots), history.most_ordered_first
        lines = np.lexsort((np.argsort(ranked)[future.skus], future.line_orders))
        skus, wanted = future.skus[lines].astype(np.int64), future.quantities[lines]
        sizes, unfilled = _refills(future.offsets, skus, wanted, stock.copy(), lots, n_slots)
        by_order = np.diff(offsets_of(sizes)[future.offsets])
        due, opening = np.flatnonzero(by_order), np.repeat(ranked, stock[ranked])
        schedule = Schedule(opening, np.repeat(skus, sizes), offsets_of(by_order[due]), due)
        return schedule, np.flatnonzero(unfilled)


@kernel
def _refills(
    offsets: IntArray, skus: IntArray, wanted: IntArray, stock: IntArray, lots: IntArray, slots: int
) -> tuple[IntArray, BoolArray]:
    """The units that arrive for each line, and for each order whether it cannot fit."""
    unfilled = np.zeros(len(offsets) - 1, np.bool_)
    sizes, room = np.zeros(len(skus), np.int64), slots - stock.sum()
    for order in range(len(offsets) - 1):
        lines = range(offsets[order], offsets[order + 1])
        for line in lines:
            sizes[line] = max(wanted[line] - stock[skus[line]], 0)
            room -= sizes[line]
        if room < 0:
            for line in lines:
                room += sizes[line]
                sizes[line] = 0
            unfilled[order] = True
            continue
        for line in lines:
            if sizes[line]:  # the rest of the lot, as far as there is room
                extra = min(max(lots[skus[line]] - sizes[line], 0), room)
                sizes[line] += extra
                room -= extra
        for line in lines:
            stock[skus[line]] += sizes[line] - wanted[line]
            room += wanted[line]
    return sizes, unfilled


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

    def loads(self, history: Orders, n_slots: int) -> IntArray:
        if history.n_skus > n_slots:
            raise InputError(
                f"{history.n_skus:,} SKUs need a slot each, but the layout has {n_slots:,}. "
                "Use a larger layout or fewer SKUs."
            )
        return np.ones(history.n_skus, np.int64)

    def schedule(
        self,
        history: Orders,
        future: Orders,
        launch: IntArray,
        n_slots: int,
        rng: np.random.Generator,
    ) -> Schedule:
        ranked, lots = history.most_ordered_first, np.full(history.n_skus, math.inf)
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
        n_slots: int,
        rng: np.random.Generator,
    ) -> tuple[Orders, Schedule]:
        """Those of `orders` that can follow on `stock`, the loads of each SKU, and their waves."""
        orders = orders.renumbered(np.where(stock, np.arange(len(stock)), EMPTY), len(stock))
        return orders, self.schedule(history, orders, np.zeros_like(stock), n_slots, rng)


StockRule = UnitLoad | PickFace
