"""How sure a saving is, and how many orders there are in a day."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from slotbench._base.arrays import FloatArray, IntArray

_BLOCKS = 10  # few and long, so that neighbours have little in common
_FEWEST_DAYS = 5  # to cut blocks between days
_SHORT_SPAN = 28
_LONG_GAP = 21


def blocks_of(days: NDArray[np.datetime64], batch: int) -> IntArray:
    """A block's number for each order: runs of whole days, or with too few of those, of tours."""
    day = np.maximum.accumulate(np.where(np.isnat(days), np.iinfo(np.int64).min, days.astype(int)))
    unit = np.unique(day, return_inverse=True)[1]
    if min(unit[-1] + 1, len(days) // batch) < _FEWEST_DAYS:
        unit = np.arange(len(days)) // batch
    return unit * min(_BLOCKS, unit[-1] + 1) // (unit[-1] + 1)


def margin(saved: FloatArray, block: IntArray) -> float | None:
    """Half the width of Student's 95% interval for the sum of `saved`; None for a single block."""
    surplus = np.bincount(block, saved - saved.mean())
    if (count := len(surplus)) < 2:
        return None
    return float(stdtrit(count - 1, 0.975) * surplus.std(ddof=1) * np.sqrt(count))


class Span(NamedTuple):
    """The calendar days from the first order to the last. Those without orders count too."""

    first: str
    last: str
    days: int
    days_with_orders: int
    longest_gap_days: int
    dated_orders: int

    @property
    def orders_per_day(self) -> float:
        return self.dated_orders / self.days

    def doubts(self) -> list[str]:
        """Why a day of this span may not be a usual one."""
        said = []
        if self.days < _SHORT_SPAN:
            said.append(
                f"The orders span only {self.days} day{'s' * (self.days > 1)}. The figures by the "
                "day and the year take every day to be as busy, and are too high if the site has "
                "closed or quiet days. Give four weeks or more."
            )
        if self.longest_gap_days >= _LONG_GAP or 2 * self.days_with_orders < self.days:
            said.append(
                f"Only {self.days_with_orders:,} of the {self.days:,} days from {self.first} to "
                f"{self.last} have orders, with a gap of {self.longest_gap_days:,} days. If orders "
                "are missing or dates are wrong, so are the figures in days and years. --where "
                "keeps a span that is whole."
            )
        return said


def span_of(days: NDArray[np.datetime64]) -> Span | None:
    """None where no order has a date."""
    dated = days[~np.isnat(days)]
    if not len(dated):
        return None
    busy = np.unique(dated)
    steps = np.diff(busy).astype(int)
    gap = int(steps.max(initial=1)) - 1
    return Span(str(busy[0]), str(busy[-1]), int(steps.sum()) + 1, len(busy), gap, len(dated))
