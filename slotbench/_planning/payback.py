"""The labour cost of moves, and how soon the walking that they save pays it back."""

import math
from typing import NamedTuple

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray
from slotbench._planning.moves import Move


class Labour(NamedTuple):
    """The rates that convert moves and metres to time."""

    minutes: FloatArray  # (skus,) to move each one's stock once
    handlings: IntArray  # (skus,) that this takes: one for each pallet
    speed: float  # of walking, in metres per second
    orders_per_day: float | None  # in the history; None if it has no dates

    @property
    def unit(self) -> str:
        """The unit of paybacks: days, or orders if the history has no dates."""
        return "orders" if self.orders_per_day is None else "days"

    def work(self, moves: list[Move]) -> float:
        """Return the minutes that some moves take."""
        return float(self.minutes[[sku for move in moves for sku in move.skus]].sum())

    def payback(self, minutes: float, saved_m: float, once_m: float, orders: int) -> float:
        """Return the time after which a saving on some orders repays some work, or infinity.

        The part `once_m` of the saving does not recur. Unless that repays the work alone,

        orders to repay = (minutes * 60 * speed - once_m) / ((saved_m - once_m) / orders)
        days = orders to repay / orders_per_day
        """
        work_m = minutes * 60 * self.speed
        if once_m < work_m:
            work_m, saved_m = work_m - once_m, round(saved_m - once_m, 6)
        if saved_m <= 0:
            return math.inf
        return round(work_m / (saved_m / orders) / (self.orders_per_day or 1), 2)


class Job(NamedTuple):
    """A job of the move list, with its payback."""

    moves: list[Move]
    gain_m: float  # saved on the history, given the jobs before it
    payback: float
    forced: bool  # whether it brings a SKU into its zone, and so is done at any payback
    run_end: int  # the index of the last job that shares its payback, usually its own


def with_paybacks(
    jobs: list[list[Move]],
    gains_m: FloatArray,
    once_m: FloatArray,
    forced: int,
    labour: Labour,
    history_orders: int,
) -> list[Job]:
    """Attach a payback to each job. The first `forced` jobs always get their own.

    `once_m` is the part of each gain that does not recur.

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
        minutes, once = float(work[end] - work[start]), float(once_m[start:end].sum())
        payback = labour.payback(minutes, gain_m, once, history_orders)
        for i in range(start, end):
            rows.append(Job(jobs[i], float(gains_m[i]), payback, start < forced, end - 1))
    return rows


def count_within_payback(jobs: list[Job], max_payback: float | None) -> int:
    """Return the number of jobs before the first unforced one whose payback exceeds the limit."""
    limit = math.inf if max_payback is None else max_payback
    return next((i for i, j in enumerate(jobs) if j.payback > limit and not j.forced), len(jobs))
