"""The labour cost of moves, and how soon the walking that they save pays it back."""

import math
from typing import NamedTuple

import numpy as np

from slotbench._base.arrays import FloatArray
from slotbench._planning.moves import Move


class Labour(NamedTuple):
    """The rates that convert moves and metres to time."""

    minutes: FloatArray  # (skus,) to handle each one's stock once
    speed: float  # of walking, in metres per second
    orders_per_day: float | None  # in the history; None if it has no dates

    @property
    def unit(self) -> str:
        """The unit of paybacks: days, or orders if the history has no dates."""
        return "orders" if self.orders_per_day is None else "days"

    def work(self, moves: list[Move]) -> float:
        """Return the minutes that some moves take."""
        return float(self.minutes[[sku for move in moves for sku in move.skus]].sum())

    def payback(self, minutes: float, m_per_order: float) -> float:
        """Return the time after which a saving repays some work, or infinity if nothing is saved.

        orders = minutes * 60 * speed / m_per_order
        days = orders / orders_per_day
        """
        if m_per_order <= 0:
            return math.inf
        orders = minutes * 60 * self.speed / m_per_order
        return round(orders / (self.orders_per_day or 1), 2)


class Job(NamedTuple):
    """A job of the move list, with its payback."""

    moves: list[Move]
    gain_m: float  # saved on the history, given the jobs before it
    payback: float
    forced: bool  # whether it brings a SKU into its zone, and so is done at any payback
    run_end: int  # the index of the last job that shares its payback, usually its own


def with_paybacks(
    jobs: list[list[Move]], gains_m: FloatArray, forced: int, labour: Labour, history_orders: int
) -> list[Job]:
    """Attach a payback to each job. The first `forced` jobs always get their own.

    Some jobs gain little themselves, but enable later ones. If a job's gain per minute is less than
    half that of the best run of jobs starting with it, that whole run shares one payback.
    """
    gains, work = np.append(0, gains_m.cumsum()), np.cumsum([0, *map(labour.work, jobs)])
    effort = work + 1e-9 * np.arange(len(work))  # which rises even if moves take no time
    rows: list[Job] = []
    while (start := len(rows)) < len(jobs):
        end = start + 1
        if start >= forced:
            rates = (gains[end:] - gains[start]) / (effort[end:] - effort[start])
            end += int(rates.argmax()) if rates[0] < rates.max() / 2 else 0
        gain_m = round(float(gains[end] - gains[start]), 6)
        payback = labour.payback(float(work[end] - work[start]), gain_m / history_orders)
        for i in range(start, end):
            rows.append(Job(jobs[i], float(gains_m[i]), payback, start < forced, end - 1))
    return rows


def count_within_payback(jobs: list[Job], max_payback: float | None) -> int:
    """Return the number of jobs before the first unforced one whose payback exceeds the limit."""
    limit = math.inf if max_payback is None else max_payback
    return next((i for i, j in enumerate(jobs) if j.payback > limit and not j.forced), len(jobs))
