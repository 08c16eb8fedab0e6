"""Following whichever rule has proved best on the site's own log, and else the nearest free slot.

    for each stretch of the history, and then of the episode as it goes on:
        give the stretch's loads their targets under each rule, from a forecast made before it
        replay the stretch under each rule, and under the nearest free slot       (kit.Replay)
        after every second stretch, fit the forecast again
    in each zone, follow the rule whose recent saving is largest, if that is clearly above 0

So every rule is judged on loads that its forecast had not seen. The replay starts a third of the way
into the history, and loads that have not moved since then stand in it where they stand today.
With a notice, each load in the replay has the bookings that it would have had when it arrived.
"""

from collections import deque
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from slotbench import Movements, Recorded, State
from slotbench.kit import FloatArray, IntArray, LoadFeatures, RankedSlots, Replay
from slotbench_plugins.recorded._dormant import DormantStock, never_issued
from slotbench_plugins.recorded._forecast import StayForecast

# Given the loads' features and their forecast shares of the stock, the targets under each rule.
Rules = Callable[[FloatArray, FloatArray], FloatArray]

# Time is counted in moves. A period is one turn of the stock, or more where that is very short.
_STRETCHES = 8  # in a period
_BLOCK = 2  # the stretches between two fits, and in one sample of a rule's saving
_PERIODS_KEPT = 12
_MEMORY = 3  # the periods over which the weight of a load or a saving falls by a factor of e
_FEWEST_BLOCKS = 3
_LEAST_SAVING = 0.015  # the share of the metres that a rule must have saved,
_STANDARD_ERRORS = 0.5  # and the standard errors on top of that
BEYOND = 0.25  # a slot short of a load's target is one that a shorter stay may soon need


class RuleSelector:
    """Slots the waves of one episode under recorded stock from `state` on, by the best of some `rules`."""

    def __init__(self, state: State, rules: Rules) -> None:
        problem, history = state.problem, state.problem.movements
        assert history is not None
        assert isinstance(problem.stock, Recorded)
        self._rules, self._problem, self._history_moves = rules, problem, len(history)
        self._features, self._ranked = LoadFeatures(problem.notice_hours > 0), RankedSlots(problem)
        self._moves_seen = self._next_check = 0  # of the episode
        self._period = self._period_of(history)
        ends = self._stretch_ends(history, problem.stock.wave_hours)
        first, ends = ends[0], ends[len(ends) // 3 :]

        # The latest moves, and the features of their receipts.
        self._log, replayed = history[first : ends[0]], history[ends[0] :]
        in_stock = np.repeat(np.arange(len(history.opening)), self._log.opening)
        hours = problem.stock.wave_hours, problem.notice_hours or None
        rows = LoadFeatures.of_log(history[:first], in_stock, history[first:], *hours)
        self._rows = rows[len(in_stock) :][: len(self._zones_of(self._log))]
        self._forecast: StayForecast | None = None
        self._fit(None)

        self._dormant = DormantStock(replayed, state, self._ranked)
        count = 1 + len(rules(self._rows[:0], np.empty(0)))
        opening = self._dormant.first_ranks(replayed.opening)
        self._replay = Replay(problem, history[: ends[0]], count, BEYOND, opening)
        self._metres: deque[FloatArray] = deque(maxlen=_PERIODS_KEPT * _STRETCHES)
        self._stretches = (1 - len(ends)) % _BLOCK  # so that the history ends with a fit
        self._followed = np.zeros(len(problem.zoning.sizes), np.int64)  # the rule of each zone
        moved = state.moved
        assert moved is not None
        so_far = replayed.followed_by(moved)
        for start, end in pairwise(np.array(ends) - ends[0]):
            self._check(replayed[start:end], _booked_at(so_far, end, state))

    def wave(self, state: State) -> IntArray:
        """Return a different free slot for each arrival in `state.wave`."""
        self._check_if_due(state)
        rule, zones = self._followed[state.zone], np.full(len(state.wave), state.zone)
        if state.wave_number and not rule:
            return self._ranked.at_ranks(state, 0)
        rows = self._features.of_wave(state)
        if state.wave_number:
            ranks = self._dormant.ranks_of(self._targets(rows, zones)[rule], zones)
            return self._ranked.at_ranks(state, ranks, BEYOND)
        # The opening stock is placed free of charge, so sorting it needs no proof of a saving.
        scores = self._targets(rows, zones).mean(axis=0) if rule else self._shares(rows, zones)
        return self._ranked.at_ranks(state, self._dormant.wave_ranks(state.wave, scores))

    def _check_if_due(self, state: State) -> None:
        progress = state.step + state.orders_picked
        if progress >= self._next_check and not len(state.wave_slots):
            moved = state.moved
            assert moved is not None
            if len(moved) > self._moves_seen:
                self._check(moved[self._moves_seen :], _booked_at(moved, len(moved), state))
            self._moves_seen = len(moved)
            self._next_check = progress + self._period // _STRETCHES

    def _period_of(self, log: Movements) -> int:
        """Return the period. It grows with a long episode, so that the checks' cost stays in step."""
        turn = 2 * (log.mean_stock - never_issued(log)).sum()
        enough = np.clip((self._history_moves + self._moves_seen) / 10, 80, 1000)
        return int(max(turn, enough, self._moves_seen / 30))

    def _stretch_ends(self, history: Movements, wave_hours: float | None) -> list[int]:
        """Return the ends of the history's latest stretches, none of which lies within a wave."""
        between_waves = np.flatnonzero(history.wave_starts(wave_hours) | (history.loads < 0))
        between_waves = np.append(between_waves, len(history))
        wanted = len(history) - self._period * np.arange(_PERIODS_KEPT * _STRETCHES) / _STRETCHES
        return [*map(int, np.unique(between_waves[np.searchsorted(between_waves, wanted)]))]

    def _shares(self, rows: FloatArray, zones: IntArray) -> FloatArray:
        return self._forecast.shares(rows, zones) if self._forecast else np.zeros(len(rows))

    def _targets(self, rows: FloatArray, zones: IntArray) -> FloatArray:
        """Return the targets of the nearest free slot, which are 0, and then those of each rule."""
        return np.vstack((np.zeros(len(rows)), self._rules(rows, self._shares(rows, zones))))

    def _check(self, moves: Movements, booked: Movements | None) -> None:
        """Replay the next stretch, learn from it and from what was then booked, and choose the rules."""
        zones = self._zones_of(moves)

        def ranks(rows: FloatArray) -> FloatArray:
            self._rows = np.concatenate((self._rows, rows))
            return self._dormant.ranks_of(self._targets(rows, zones), zones)

        self._metres.append(self._replay.play(moves, ranks, booked))
        self._log = self._log.followed_by(moves)
        self._dormant.update(moves, self._log[-_MEMORY * self._period :])
        self._stretches += 1
        if self._stretches % _BLOCK == 0:
            self._fit(booked)
        if len(self._metres) >= _FEWEST_BLOCKS * _BLOCK:
            self._followed = _best_rules(np.array(self._metres))

    def _fit(self, booked: Movements | None) -> None:
        self._log = self._log[-_PERIODS_KEPT * self._period :]
        zones = self._zones_of(self._log)
        self._rows = self._rows[len(self._rows) - len(zones) :]
        if len(zones):
            self._period = self._period_of(self._log)
            self._forecast = StayForecast(
                self._log, self._rows, zones, _MEMORY * self._period, booked
            )

    def _zones_of(self, moves: Movements) -> IntArray:
        return self._problem.sku_zone[moves.skus[moves.loads > 0]]


def _booked_at(log: Movements, index: int, state: State) -> Movements | None:
    """Return the issues that were booked after this many moves of a log that leads up to `state`."""
    if not state.problem.notice_hours:
        return None
    booked, is_issue = state.booked, log.loads[index:] < 0
    assert booked is not None
    times = np.append(log.times[index:][is_issue], booked.times)
    skus = np.append(log.skus[index:][is_issue], booked.skus)
    is_due = times <= log.times[index - 1] + 3600 * state.problem.notice_hours
    return Movements.from_issues(times[is_due], skus[is_due], len(log.opening))


def _best_rules(metres: FloatArray) -> IntArray:
    """Return the rule of each zone, or 0 if none is proved, from the metres by stretch, rule and zone."""
    ages = np.arange(len(metres))
    recent_m = metres[::-1] * np.exp(-ages / (_MEMORY * _STRETCHES))[:, None, None]
    block_m = np.add.reduceat(recent_m, ages[::_BLOCK])
    nearest_m = np.maximum(block_m[:, 0].sum(axis=0), 1e-9)
    ratios = block_m.sum(axis=0) / nearest_m
    residuals = block_m - ratios * block_m[:, :1]
    errors = residuals.std(axis=0, ddof=1) * np.sqrt(len(block_m)) / nearest_m
    is_proved = 1 - ratios > _LEAST_SAVING + _STANDARD_ERRORS * errors
    return np.where(is_proved, ratios, np.inf).argmin(axis=0)
