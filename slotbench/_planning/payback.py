"""What moves cost in labour, and how soon the walking that they save makes up for it."""

import math
from typing import NamedTuple

import numpy as np

from slotbench._planning.moves import Move


class Labour(NamedTuple):
    """Times are in days, or in orders where the history has no dates."""

    move_minutes: float  # for one SKU
    speed: float  # metres a second
    orders_per_day: float | None  # in the history

    @property
    def unit(self) -> str:
        return "orders" if self.orders_per_day is None else "days"

    def payback(self, skus_moved: int, m_per_order: float) -> float:
        """Infinite where nothing is saved."""
        if m_per_order <= 0:
            return math.inf
        orders = skus_moved * self.move_minutes * 60 * self.speed / m_per_order
        return round(orders / (self.orders_per_day or 1), 2)


class Row(NamedTuple):
    """A move as it is listed."""

    move: Move
    payback: float
    forced: bool  # into the SKU's zone
    run_end: int  # the index of the last row that shares its payback: mostly its own


def priced(moves: list[Move], forced: int, labour: Labour, history_orders: int) -> list[Row]:
    """Each move with its own payback, unless it only makes way. The first `forced` never do.

    A move makes way if its gain for a minute's work is under half of that of the best run of
    moves that starts with it. That run then shares one payback.
    """
    gains = np.cumsum([0.0, *(move.gain_m for move in moves)])
    work = np.cumsum([0, *(move.skus_moved for move in moves)])
    rows: list[Row] = []
    while (start := len(rows)) < len(moves):
        end = start + 1
        if start >= forced:
            rates = (gains[end:] - gains[start]) / (work[end:] - work[start])
            end += int(rates.argmax()) if rates[0] < rates.max() / 2 else 0
        gain_m = round(float(gains[end] - gains[start]), 6)
        payback = labour.payback(int(work[end] - work[start]), gain_m / history_orders)
        rows += [Row(move, payback, start < forced, end - 1) for move in moves[start:end]]
    return rows


def within(rows: list[Row], max_payback: float | None) -> int:
    """How many rows come before the first that is too slow to pay and need not be made."""
    limit = math.inf if max_payback is None else max_payback
    return next((i for i, r in enumerate(rows) if r.payback > limit and not r.forced), len(rows))
