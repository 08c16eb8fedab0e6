"""The confidence interval of a saving, and the range of dates that the orders cover.

Orders that are close in time are correlated, so the interval uses the method of batch means: the
orders are cut into a few long, consecutive blocks, which are treated as independent.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from slotbench._base.arrays import FloatArray, IntArray

_BLOCKS = 10  # few and long, so that neighbouring blocks are nearly independent
_MIN_DAYS = 5  # with fewer, blocks are cut between tours instead of between days
_SHORT_SPAN_DAYS = 28
_LONG_GAP_DAYS = 21


def time_blocks(days: NDArray[np.datetime64], tour_of: IntArray) -> IntArray:
    """Return each order's block number. Blocks hold whole days, or whole tours if days are few."""
    day = np.maximum.accumulate(np.where(np.isnat(days), np.iinfo(np.int64).min, days.astype(int)))
    unit = np.unique(day, return_inverse=True)[1]
    if min(unit[-1], tour_of[-1]) + 1 < _MIN_DAYS:
        unit = tour_of
    return unit * min(_BLOCKS, unit[-1] + 1) // (unit[-1] + 1)


def interval_half_width(saved: FloatArray, block: IntArray) -> float | None:
    """Return the half width of the 95% interval for `saved.sum()`, or None for a single block.

    With k blocks, it is `t(0.975, k - 1) * std(d) * sqrt(k)`, where d is each block's sum of
    `saved - saved.mean()`.
    """
    deviations = np.bincount(block, saved - saved.mean())
    if (count := len(deviations)) < 2:
        return None
    return float(stdtrit(count - 1, 0.975) * deviations.std(ddof=1) * np.sqrt(count))


class DateSpan(NamedTuple):
    """The calendar days from the first order to the last, including days without orders."""

    first: str
    last: str
    days: int
    days_with_orders: int
    longest_gap_days: int
    dated_orders: int

    @property
    def orders_per_day(self) -> float:
        return self.dated_orders / self.days

    def warnings(self) -> list[str]:
        """Return warnings if the span is too short or has too many gaps for daily figures."""
        messages = []
        if self.days < _SHORT_SPAN_DAYS:
            messages.append(
                f"The orders span only {self.days} day{'s' * (self.days > 1)}. The figures by the "
                "day and the year take every day to be as busy, and are too high if the site has "
                "closed or quiet days. Give four weeks or more."
            )
        if self.longest_gap_days >= _LONG_GAP_DAYS or 2 * self.days_with_orders < self.days:
            messages.append(
                f"Only {self.days_with_orders:,} of the {self.days:,} days from {self.first} to "
                f"{self.last} have orders, with a gap of {self.longest_gap_days:,} days. If orders "
                "are missing or dates are wrong, so are the figures in days and years. --where "
                "keeps a span that is whole."
            )
        return messages


def date_span(days: NDArray[np.datetime64]) -> DateSpan | None:
    """Return the span of the orders' dates, or None if no order has a date."""
    dated = days[~np.isnat(days)]
    if not len(dated):
        return None
    order_days = np.unique(dated)
    steps = np.diff(order_days).astype(int)
    gap = int(steps.max(initial=1)) - 1
    return DateSpan(
        str(order_days[0]),
        str(order_days[-1]),
        int(steps.sum()) + 1,
        len(order_days),
        gap,
        len(dated),
    )
