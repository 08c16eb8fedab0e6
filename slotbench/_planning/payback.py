"""The labour cost of moves, and how soon the walking that they save pays it back."""

import math
from typing import NamedTuple

import numpy as np

from slotbench._planning.moves import Move


class Labour(NamedTuple):
    """The rates that convert moves and metres to time."""

    move_minutes: float  # to move one SKU
    speed: float  # of walking, in metres per second
    orders_per_day: float | None  # in the history; None if it has no dates

    @property
    def unit(self) -> str:
        """The unit of paybacks: days, or orders if the history has no dates."""
        return "orders" if self.orders_per_day is None else "days"

    def payback(self, skus_moved: int, m_per_order: float) -> float:
        """Return the time after which a saving repays the moves, or infinity if nothing is saved.

        orders = skus_moved * move_minutes * 60 * speed / m_per_order
        days = orders / orders_per_day
        """
        if m_per_order <= 0:
            return math.inf
        orders = skus_moved * self.move_minutes * 60 * self.speed / m_per_order
        return round(orders / (self.orders_per_day or 1), 2)


class MoveRow(NamedTuple):
    """A row of the move list: a move with its payback."""

    move: Move
    payback: float
    forced: bool  # whether it brings a SKU into its zone, and so is made at any payback
    run_end: int  # the index of the last row that shares its payback, usually its own


def with_paybacks(
    moves: list[Move], forced: int, labour: Labour, history_orders: int
) -> list[MoveRow]:
    """Attach a payback to each move. The first `forced` moves always get their own.

    Some moves gain little themselves, but enable later ones. If a move's gain per SKU moved is less
    than half that of the best run of moves starting with it, that whole run shares one payback.
    """
    gains = np.cumsum([0.0, *(move.gain_m for move in moves)])
    work = np.cumsum([0, *(move.skus_moved for move in moves)])
    rows: list[MoveRow] = []
    while (start := len(rows)) < len(moves):
        end = start + 1
        if start >= forced:
            rates = (gains[end:] - gains[start]) / (work[end:] - work[start])
            end += int(rates.argmax()) if rates[0] < rates.max() / 2 else 0
        gain_m = round(float(gains[end] - gains[start]), 6)
        payback = labour.payback(int(work[end] - work[start]), gain_m / history_orders)
        rows += [MoveRow(move, payback, start < forced, end - 1) for move in moves[start:end]]
    return rows


def count_within_payback(rows: list[MoveRow], max_payback: float | None) -> int:
    """Return the number of rows before the first unforced one whose payback exceeds the limit."""
    limit = math.inf if max_payback is None else max_payback
    return next((i for i, r in enumerate(rows) if r.payback > limit and not r.forced), len(rows))
