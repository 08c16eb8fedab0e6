"""The observation under `observation="log"`: each SKU's stock and movements, counted by period.

docs/environment.md describes each key. A period is an interval of time before or after the present
arrival, so its ends move with the clock. Loads leave first in, first out, so a SKU's stock is its latest
receipts, and their ages follow from the receipts by period.
"""

import numpy as np
from gymnasium import spaces

from slotbench._base.arrays import EMPTY, FloatArray, IntArray
from slotbench._base.growing_array import GrowingArray
from slotbench._base.kernel import kernel
from slotbench._env.training.raw import Arrays
from slotbench._simulation.problem import Problem
from slotbench._simulation.state import State
from slotbench._simulation.stock import Racks
from slotbench._warehouse.any_layout import AnyLayout
from slotbench._warehouse.movements import ISSUE, RECEIPT, Movements

_HOUR_S, _DAY_S = 3600, 86_400
# How far from now each period starts. The last one has no end.
_PERIOD_STARTS_S = np.array(
    [hours * _HOUR_S for hours in (0, 1, 3, 6, 12)]
    + [days * _DAY_S for days in (1, 2, 3, 4, 5, 6, 7, 14, 21, 28, 56)],
    float,
)
_MOST = 2**31  # more than any log has loads or days


class LogObserver:
    """Builds log observations. Arrays by SKU are padded to `n_skus` entries."""

    def __init__(self, layout: AnyLayout, n_skus: int, rows_space: spaces.Box) -> None:
        n_slots, by_period = layout.n_slots, (n_skus, len(_PERIOD_STARTS_S))
        self.space = spaces.Dict(
            {
                "rows": rows_space,
                "sku": spaces.Box(EMPTY, n_skus - 1, (1,), np.int32),
                "clock": spaces.Box(0, np.array([24, 7, _MOST], np.float32)),
                "stock": spaces.Box(0, n_slots, (n_skus,)),
                "wave": spaces.Box(0, n_slots, (n_skus,)),
                "ages": spaces.Box(0, n_slots, by_period),
                "receipts": spaces.Box(0, _MOST, by_period),
                "issues": spaces.Box(0, _MOST, by_period),
                "booked": spaces.Box(0, _MOST, by_period),
            }
        )
        self._n_skus = n_skus
        self._racks: Racks | None = None  # of the episode that is being followed

    def observe(self, state: State, problem: Problem, offers: IntArray, rows: FloatArray) -> Arrays:
        """Return the parts of the observation. `state` may be any number of steps after the last call."""
        racks, past, now = state._racks, state.problem.movements, state.time
        assert past is not None and now is not None
        self._follow(racks, past)
        placed_times = racks.wave_times[: racks.placed]  # these join `racks.moved` as the wave ends
        receipts = self._moves[RECEIPT].by_period(now)
        receipts += self._count(racks.wave[: len(placed_times)], now - placed_times)
        issues = self._moves[ISSUE].by_period(now)

        # The loads that opened the log count as received at its start.
        first_times = (moves.first_time for moves in self._moves.values())
        since_start_s = now - min(placed_times.min(initial=now), *first_times)
        loads = receipts.copy()
        loads[: len(past.opening), _period(since_start_s)] += past.opening
        stock = loads.sum(axis=1) - issues.sum(axis=1)
        up_to_age = np.minimum(loads.cumsum(axis=1), stock[:, None])

        due_times, due_skus = racks.booked
        weekday = (now // _DAY_S + 3) % 7  # the clock starts on a Thursday, 1970-01-01
        return {
            "rows": rows,
            "sku": np.array([state.sku]),
            "clock": np.array([now % _DAY_S / _HOUR_S, weekday, since_start_s / _DAY_S]),
            "stock": stock,
            "wave": np.bincount(state.wave, minlength=self._n_skus),
            "ages": np.diff(up_to_age, prepend=0),
            "receipts": receipts,
            "issues": issues,
            "booked": self._count(due_skus, due_times - now),
        }

    def _follow(self, racks: Racks, past: Movements) -> None:
        """Take in the movements that have not been seen, which in a new episode start with the history."""
        if racks is not self._racks:
            self._racks, self._parts_seen = racks, 0
            self._moves = {sign: _Moves(self._n_skus) for sign in (RECEIPT, ISSUE)}
            for sign, moves in self._moves.items():
                moves.extend(past.times[past.loads == sign], past.skus[past.loads == sign])
        for times, skus, sign in racks.moved[self._parts_seen :]:
            self._moves[sign].extend(times, skus)
        self._parts_seen = len(racks.moved)

    def _count(self, skus: IntArray, from_now_s: FloatArray) -> IntArray:
        """Count loads by SKU and period."""
        periods = len(_PERIOD_STARTS_S)
        cells = skus * periods + _period(from_now_s)
        return np.bincount(cells, minlength=self._n_skus * periods).reshape(-1, periods)


def _period(from_now_s: FloatArray | float) -> IntArray:
    return np.searchsorted(_PERIOD_STARTS_S[1:], from_now_s, "right")


class _Moves:
    """The receipts or the issues so far, and their counts by SKU and period."""

    def __init__(self, n_skus: int) -> None:
        self._times, self._skus = GrowingArray(np.float64), GrowingArray(np.int64)
        self._counts = np.zeros((n_skus, len(_PERIOD_STARTS_S)), np.int64)
        self._reached = np.zeros(
            len(_PERIOD_STARTS_S), np.int64
        )  # the moves in each period or an older one

    @property
    def first_time(self) -> float:
        return float(self._times.values[0]) if self._times else np.inf

    def extend(self, times: FloatArray, skus: IntArray) -> None:
        """Add moves that are no earlier than the others, to the first period."""
        by_time = np.argsort(times, kind="stable")  # a wave arrives zone by zone
        self._times.extend(times[by_time])
        self._skus.extend(skus[by_time])
        np.add.at(self._counts[:, 0], skus, 1)

    def by_period(self, now: float) -> IntArray:
        """Return the counts at the time `now`."""
        reached = np.searchsorted(self._times.values, now - _PERIOD_STARTS_S, "right")
        _shift(self._skus.values, self._reached, reached, self._counts)
        self._reached = reached
        return self._counts.copy()


@kernel
def _shift(skus: IntArray, before: IntArray, after: IntArray, counts: IntArray) -> None:
    """Update the counts for the moves that have crossed the start of a period, in either direction."""
    for period in range(1, len(before)):
        first, end = min(before[period], after[period]), max(before[period], after[period])
        change = 1 if after[period] > before[period] else -1
        for sku in skus[first:end]:
            counts[sku, period - 1] -= change
            counts[sku, period] += change
