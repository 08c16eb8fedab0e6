"""Computes the columns of `LoadFeatures` in one pass over a log.

They depend on the log alone, and not on where loads were put, so an episode's rows can be computed
once for all policies. All loads of a wave are described as of the wave's start.

So that the columns mean the same at any site, stock is measured as a share of the `scale`, which is the
larger of the present stock and its mean so far. Time is measured in stock turns: each issue takes
1 / scale of a turn, so nights and weekends take none. A share x is shown as `1 + log10(x + 1e-4) / 4`,
and a time as that of a tenth of its turns, both cut off at 1. Booked issues are a share of the stock, and
the wait for one is the turns of the booked issues up to it.
"""

from typing import Any, NamedTuple

import numpy as np

from slotbench._base.arrays import BoolArray, FloatArray, IntArray
from slotbench._base.kernel import inner_no_alloc, kernel
from slotbench._env.training.wave_state import Records, record_of
from slotbench._simulation.recorded import count_booked
from slotbench._simulation.stock import MutableState
from slotbench._warehouse.movements import ISSUE, RECEIPT, Movements

_WINDOWS = 0.03, 0.15, 0.6, 2.5  # in turns: the time constants of the exponential averages
_SPANS = "shortest", "short", "long", "longest"
LOAD_COLUMNS = (
    "stock_ahead",  # the SKU's loads that will be issued first, and this one
    "lot_left",  # the SKU's loads in this wave, from this one on
    "stock_after",  # the SKU's loads once the wave is put away
    *(f"issue_share_{span}" for span in _SPANS),  # the SKU's share of the recent issues
    *(f"receipt_share_{span}" for span in _SPANS),  # and of the recent receipts
    "oldest_age",  # how long the SKU's oldest load has been in stock
    "last_stay",  # the stay of the load that it issued last; one turn if there is none
    "since_issue",  # the time since then, or since the log began
    "stock_level",  # the whole stock, over that plus its mean so far
    "opening",  # 1 in the opening wave
)
BOOKING_COLUMNS = (
    "booked",  # the SKU's booked issues
    "unbooked_ahead",  # those of `stock_ahead` that no booked issue takes
    "is_booked",  # 1 if a booked issue takes this load
    "booked_stay",  # the wait for that issue, or else `horizon`
    "horizon",  # the wait for the last booked issue of any SKU
)
_AHEAD, _LOT_LEFT, _AFTER, _SHARES = range(4)
_AGE, _STAY, _SINCE, _LEVEL, _OPENING = range(_SHARES + 2 * len(_WINDOWS), len(LOAD_COLUMNS))
_N_WINDOWS, _N_COLUMNS = len(_WINDOWS), len(LOAD_COLUMNS)
_BOOKED, _UNBOOKED, _IS_BOOKED, _BOOKED_STAY, _HORIZON = range(
    _N_COLUMNS, _N_COLUMNS + len(BOOKING_COLUMNS)
)
_NO_WAVES, _NO_ISSUES = np.empty(0, bool), np.empty(0, np.int64)

_SKU = record_of(
    stock=np.int64,
    oldest=np.int64,  # the first and last of its loads, as indices of `_History.loads`
    newest=np.int64,
    last_issue=np.float64,  # in turns since the log began, like all times here
    last_stay=np.float64,
    booked=np.int64,  # its booked issues,
    first_booked=np.int64,  # and the first and last of them, as indices of `_History.next_booked`
    last_booked=np.int64,
    in_wave=np.int64,  # scratch: its loads in the wave that is being described,
    described=np.int64,  # how many of those have a row,
    first_row=np.int64,  # the row of the first,
    booking=np.int64,  # and the booked issue that takes the next
)
_LOAD = record_of(received=np.float64, next=np.int64)  # the next load of the same SKU
_TOTALS = record_of(
    stock=np.int64,
    loads=np.int64,
    movements=np.int64,
    issues=np.int64,
    known_issues=np.int64,  # those, and the booked ones
    mean_stock=np.float64,
    now=np.float64,
)


class _History(NamedTuple):
    """A summary of the log so far.

    An exponential average is kept as a sum in which each later movement has a larger `weight`, so
    that the passing of time changes one number and not one for each SKU.
    """

    skus: Records  # (skus,) of _SKU
    loads: Records  # of _LOAD, in use up to `totals.loads`
    totals: Records  # (1,) of _TOTALS
    sums: FloatArray  # (skus + 1, 2 * windows) issues, then receipts; the last row is over all SKUs
    weight: FloatArray  # (windows,)
    next_booked: IntArray  # for each booked issue, by its number in the log, the SKU's next


class Tracker(MutableState):
    """Follows a log from its start, and describes loads as they arrive."""

    def __init__(self, log: Movements) -> None:
        self.next_booked = np.zeros(0, np.int64)
        n_skus, stock = len(log.opening), int(log.opening.sum())
        self.skus, self.loads = np.zeros(n_skus, _SKU), np.zeros(stock, _LOAD)
        self.totals, self.weight = np.zeros(1, _TOTALS), np.ones(_N_WINDOWS)
        self.sums = np.zeros((n_skus + 1, 2 * _N_WINDOWS))
        self.skus["stock"], self.skus["last_stay"] = log.opening, 1
        self.skus["newest"] = np.cumsum(log.opening) - 1
        self.skus["oldest"] = self.skus["newest"] + 1 - log.opening
        self.loads["next"] = np.arange(stock) + 1
        self.totals["stock"] = self.totals["loads"] = self.totals["mean_stock"] = stock
        self.add(log.skus, log.loads)

    def add(self, skus: IntArray, loads: IntArray) -> None:
        """Take in more movements."""
        history = self._history(int(np.count_nonzero(loads == RECEIPT)), 0)
        moves = skus.astype(np.int64), loads.astype(np.int64)
        _add(history, *moves, _NO_WAVES, _NO_ISSUES, _NO_ISSUES, _new_rows(0, False))

    def add_and_describe(
        self,
        moves: Movements,
        starts: BoolArray,
        notice_hours: float | None,
        later: Movements | None = None,
    ) -> FloatArray:
        """Take in more movements, of which `starts` begin a wave, and return a row for each receipt.

        With a notice, the rows have the booking columns. It may reach into the `later` movements.
        """
        self.skus["booked"], self.totals["known_issues"] = 0, self.totals["issues"]  # book afresh
        known = [moves] if later is None else [moves, later]
        times = np.concatenate([each.times[each.loads == ISSUE] for each in known])
        skus = np.concatenate([each.skus[each.loads == ISSUE] for each in known])
        booked = count_booked(times, moves.times, notice_hours or 0)
        rows = _new_rows(int(np.count_nonzero(moves.loads == RECEIPT)), notice_hours is not None)
        entries = moves.skus.astype(np.int64), moves.loads.astype(np.int64)
        _add(
            self._history(len(rows), len(skus)),
            *entries,
            starts,
            skus.astype(np.int64),
            booked,
            rows,
        )
        return rows

    def describe(self, wave: IntArray, opening: bool, booked: IntArray | None) -> FloatArray:
        """Return the rows of a wave that arrives now, or of the present stock as the opening wave.

        Given the SKUs of the `booked` issues, the rows have the booking columns.
        """
        rows = _new_rows(len(wave), booked is not None)
        booked = _NO_ISSUES if booked is None else booked
        history = self._history(0, len(booked))
        _book_and_describe(history, booked.astype(np.int64), wave.astype(np.int64), opening, rows)
        return rows

    def _history(self, receipts: int, bookings: int) -> _History:
        """Return the summary, with room for this many more loads and booked issues."""
        if (needed := self.totals["loads"][0] + receipts) > len(self.loads):
            self.loads = np.concatenate((self.loads, np.zeros(needed, _LOAD)))
        if bookings and (needed := self.totals["issues"][0] + bookings) > len(self.next_booked):
            self.next_booked = np.append(self.next_booked, np.zeros(needed, np.int64))
        return _History(
            self.skus, self.loads, self.totals, self.sums, self.weight, self.next_booked
        )


def _new_rows(count: int, with_bookings: bool) -> FloatArray:
    return np.empty((count, _N_COLUMNS + with_bookings * len(BOOKING_COLUMNS)), np.float32)


@kernel
def _add(
    history: _History,
    skus: IntArray,
    loads: IntArray,
    starts: BoolArray,
    issued: IntArray,
    booked: IntArray,
    rows: FloatArray,
) -> None:
    """Take in movements. If there are `rows`, describe each wave before it is taken in.

    `issued` has the SKUs of the issues from here on, and `booked` how many are known at each movement.
    """
    totals, described = history.totals[0], 0
    first_issue = totals.issues
    for i in range(len(skus)):
        if loads[i] != RECEIPT:
            _issue(history, skus[i])
        else:
            if len(rows) and starts[i]:
                wave_end = i + 1
                while wave_end < len(skus) and loads[wave_end] == RECEIPT and not starts[wave_end]:
                    wave_end += 1
                _book(history, issued[totals.issues - first_issue : booked[i]])
                _describe_wave(history, skus[i:wave_end], described < 0, rows[described:])
                described += wave_end - i
            _receive(history, skus[i])
        history.skus[skus[i]].stock += loads[i]
        totals.stock += loads[i]
        totals.movements += 1
        totals.mean_stock += (totals.stock - totals.mean_stock) / (totals.movements + 1)


@kernel
def _book_and_describe(
    history: _History, booked: IntArray, wave: IntArray, opening: bool, rows: FloatArray
) -> None:
    _book(history, booked)
    _describe_wave(history, wave, opening, rows)


@inner_no_alloc
def _book(history: _History, skus: IntArray) -> None:
    """Given the SKUs of the next issues, book those that are not yet known."""
    totals = history.totals[0]
    for sku in skus[totals.known_issues - totals.issues :]:
        own = history.skus[sku]
        if own.booked:
            history.next_booked[own.last_booked] = totals.known_issues
        else:
            own.first_booked = totals.known_issues
        own.last_booked = totals.known_issues
        own.booked += 1
        totals.known_issues += 1


@inner_no_alloc
def _receive(history: _History, sku: int) -> None:
    own, totals = history.skus[sku], history.totals[0]
    history.loads[totals.loads].received = totals.now
    if own.stock:
        history.loads[own.newest].next = totals.loads
    else:
        own.oldest = totals.loads
    own.newest = totals.loads
    totals.loads += 1
    for window in range(_N_WINDOWS):
        history.sums[sku, _N_WINDOWS + window] += history.weight[window]
        history.sums[-1, _N_WINDOWS + window] += history.weight[window]


@inner_no_alloc
def _issue(history: _History, sku: int) -> None:
    own, totals, sums, weight = history.skus[sku], history.totals[0], history.sums, history.weight
    turns, load = 1 / _scale(totals), history.loads[own.oldest]
    totals.now += turns
    own.last_issue, own.last_stay, own.oldest = totals.now, totals.now - load.received, load.next
    if own.booked:
        own.booked, own.first_booked = own.booked - 1, history.next_booked[own.first_booked]
    totals.issues += 1
    totals.known_issues = max(totals.known_issues, totals.issues)
    for window in range(_N_WINDOWS):
        weight[window] *= 1 + turns * (1 / _WINDOWS[window])
        sums[sku, window] += weight[window]
        sums[-1, window] += weight[window]
        if weight[window] > 1e200:  # start again from 1, before it overflows
            for row in range(len(sums)):
                sums[row, window] /= weight[window]
                sums[row, _N_WINDOWS + window] /= weight[window]
            weight[window] = 1


@kernel
def _describe_wave(history: _History, wave: IntArray, opening: bool, rows: FloatArray) -> None:
    """Write a row for each load of a wave. Those of the opening wave are in stock already."""
    scale = _scale(history.totals[0])
    for sku in wave:
        history.skus[sku].in_wave += 1
    for i in range(len(wave)):
        own = history.skus[wave[i]]
        before = 0 if opening else own.stock
        if own.described:
            for column in range(_AFTER, _N_COLUMNS):
                rows[i, column] = rows[own.first_row, column]
        else:
            own.first_row = i
            _describe_sku(history, wave[i], rows[i])
            rows[i, _AFTER], rows[i, _OPENING] = _log_scale((before + own.in_wave) / scale), opening
        rows[i, _AHEAD] = _log_scale((before + own.described + 1) / scale)
        rows[i, _LOT_LEFT] = _log_scale((own.in_wave - own.described) / scale)
        if rows.shape[1] > _N_COLUMNS:
            _describe_booking(history, wave[i], before + own.described, rows[i])
        own.described += 1
    for sku in wave:
        history.skus[sku].in_wave = history.skus[sku].described = 0


@inner_no_alloc
def _describe_sku(history: _History, sku: int, row: FloatArray) -> None:
    own, totals, sums = history.skus[sku], history.totals[0], history.sums
    for n in range(2 * _N_WINDOWS):
        row[_SHARES + n] = _log_scale(sums[sku, n] / sums[-1, n] if sums[sku, n] else 0.0)
    age = totals.now - history.loads[own.oldest].received if own.stock else 0.0
    row[_AGE] = _log_scale(age / 10 + 1e-3)
    row[_STAY] = _log_scale(own.last_stay / 10 + 1e-3)
    row[_SINCE] = _log_scale((totals.now - own.last_issue) / 10)
    row[_LEVEL] = (totals.stock + 1) / (totals.stock + totals.mean_stock + 2)


@inner_no_alloc
def _describe_booking(history: _History, sku: int, ahead: int, row: FloatArray) -> None:
    """Write the booking columns of a SKU's next load in the wave, which has `ahead` loads before it."""
    own, totals = history.skus[sku], history.totals[0]
    scale = _scale(totals)
    wait = horizon = totals.known_issues - totals.issues
    if ahead < own.booked:
        if not own.described:
            own.booking = own.first_booked
            for _ in range(ahead):
                own.booking = history.next_booked[own.booking]
        wait, own.booking = own.booking + 1 - totals.issues, history.next_booked[own.booking]
    row[_BOOKED] = _log_scale(own.booked / scale)
    row[_UNBOOKED] = _log_scale(max(ahead + 1 - own.booked, 0) / scale)
    row[_IS_BOOKED] = ahead < own.booked
    row[_BOOKED_STAY] = _log_scale(wait / scale / 10 + 1e-3)
    row[_HORIZON] = _log_scale(horizon / scale / 10 + 1e-3)


@inner_no_alloc
def _scale(totals: Any) -> float:
    return max(totals.stock, totals.mean_stock, 1.0)


@inner_no_alloc
def _log_scale(share: float) -> float:
    return min(max(1 + np.log(share + 1e-4) * (0.25 / np.log(10)), 0.0), 1.0)
