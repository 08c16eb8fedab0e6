"""Following whichever rule has proved best on the site's own log, and else the nearest free slot.

    for each stretch of the history, and then of the episode as it goes on:
        give the stretch's loads their targets under each rule, from a forecast made before it
        replay the stretch under each rule, and under the nearest free slot       (kit.Replay)
        after every second stretch, fit the forecast again
    in each zone, follow the rule whose recent saving is largest, if that is clearly above 0

So every rule is judged on loads that its forecast had not seen.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from slotbench import Movements, Problem, Recorded, State
from slotbench.kit import FloatArray, IntArray, LoadFeatures, RankedSlots, Replay
from slotbench_plugins.recorded._forecast import StayForecast

# Given the loads' features and their forecast shares of the stock, the targets under each rule.
Rules = Callable[[FloatArray, FloatArray], FloatArray]

# Time is counted in moves. A period is one turn of the stock, or more where that is very short.
_STRETCHES = 8  # in a period
_BLOCK = 2  # the stretches between two fits, and in one sample of a rule's saving
_PERIODS_KEPT = 12
_MEMORY = 3  # the periods over which the weight of a load or a saving falls by a factor of e
_FEWEST_BLOCKS = 3
_LEAST_SAVING, _STANDARD_ERRORS = (
    0.01,
    0.5,
)  # what a rule must save, as a share, and by how much more
_BEYOND = 0.15  # a slot short of a load's target is one that a shorter stay may soon need
_LEVEL = LoadFeatures.COLUMNS.index("stock_level")


class RuleSelector:
    """Slots the waves of one episode under recorded stock, by the best of some `rules`."""

    def __init__(self, problem: Problem, rules: Rules) -> None:
        history = problem.movements
        assert history is not None
        assert isinstance(problem.stock, Recorded)
        self._rules, self._sku_zone, self._history_moves = rules, problem.sku_zone, len(history)
        self._features, self._ranked = LoadFeatures(), RankedSlots(problem)
        self._forecast: StayForecast | None = None
        self._usual_level = 0.5
        self._moves_seen = self._next_check = 0  # of the episode
        self._period = self._period_of(history)
        first, *ends = self._stretch_ends(history, problem.stock.wave_hours)

        self._log = history[first:first]  # the latest moves, and the features of their receipts
        self._rows = np.empty((0, len(LoadFeatures.COLUMNS)), np.float32)
        count = len(self._targets(self._rows, self._sku_zone[:0]))
        self._replay = Replay(problem, history[:first], count, _BEYOND)
        self._metres: deque[FloatArray] = deque(maxlen=_PERIODS_KEPT * _STRETCHES)
        self._stretches = -len(ends) % _BLOCK  # so that the history ends with a fit
        self._followed = np.zeros(len(problem.zoning.sizes), np.int64)  # the rule of each zone
        kept = history[first:]
        for start, end in zip([first, *ends], ends, strict=False):
            self._check(kept[start - first : end - first])

    def wave(self, state: State) -> IntArray:
        """Return a different free slot for each arrival in `state.wave`."""
        progress = state.step + state.orders_picked
        if progress >= self._next_check and not len(state.wave_slots):
            moved = state.moved
            assert moved is not None
            if len(moved) > self._moves_seen:
                self._check(moved[self._moves_seen :])
            self._moves_seen = len(moved)
            self._next_check = progress + self._period // _STRETCHES
        rows = self._features.of_wave(state)
        rule, zones = self._followed[state.zone], np.full(len(rows), state.zone)
        if state.wave_number == 0:
            return self._ranked.nearest_to(state, self._opening_targets(rows, zones, rule))
        targets = self._targets(rows, zones)[rule] if rule else 0
        return self._ranked.nearest_to(state, targets, _BEYOND)

    def _opening_targets(self, rows: FloatArray, zones: IntArray, rule: int) -> FloatArray:
        """Sort the opening stock, without gaps. That is free, so it needs no proof of a saving."""
        scores = self._targets(rows, zones).mean(axis=0) if rule else self._shares(rows, zones)
        return np.argsort(np.argsort(scores, kind="stable")) / len(rows)

    def _shares(self, rows: FloatArray, zones: IntArray) -> FloatArray:
        return self._forecast.shares(rows, zones) if self._forecast else np.zeros(len(rows))

    def _period_of(self, log: Movements) -> int:
        """Return the period. It grows with a long episode, so that the checks' cost stays in step."""
        enough = np.clip((self._history_moves + self._moves_seen) / 10, 32, 1000)
        return int(max(2 * log.mean_stock.sum(), enough, self._moves_seen / 30))

    def _stretch_ends(self, history: Movements, wave_hours: float | None) -> list[int]:
        """Return where the replay of the history starts, and where each of its stretches ends."""
        between_waves = np.flatnonzero(history.wave_starts(wave_hours) | (history.loads < 0))
        between_waves = np.append(between_waves, len(history))
        wanted = len(history) - self._period * np.arange(_PERIODS_KEPT * _STRETCHES) / _STRETCHES
        return np.unique(between_waves[np.searchsorted(between_waves, wanted)]).tolist()

    def _targets(self, rows: FloatArray, zones: IntArray) -> FloatArray:
        """Return the targets of the nearest free slot, which are 0, and then those of each rule."""
        shares = self._shares(rows, zones)
        # A target is a share of the present stock, but a load stays until that is as usual again.
        usual_stock = (1 / rows[:, _LEVEL] - 1) / (1 / self._usual_level - 1)
        return np.vstack((np.zeros(len(rows)), self._rules(rows, shares) * usual_stock))

    def _check(self, moves: Movements) -> None:
        """Replay the next stretch, learn from it, and choose the rules to follow."""

        def targets(rows: FloatArray) -> FloatArray:
            self._rows = np.concatenate((self._rows, rows))
            return self._targets(rows, self._zones_of(moves))

        self._metres.append(self._replay.play(moves, targets))
        self._log = self._log.followed_by(moves)
        self._stretches += 1
        if self._stretches % _BLOCK == 0:
            self._fit()
        if len(self._metres) >= _FEWEST_BLOCKS * _BLOCK:
            self._followed = _best_rules(np.array(self._metres))

    def _fit(self) -> None:
        self._period = self._period_of(self._log)
        self._log = self._log[-_PERIODS_KEPT * self._period :]
        zones = self._zones_of(self._log)
        self._rows = self._rows[len(self._rows) - len(zones) :]
        if len(zones):
            memory = _MEMORY * self._period
            self._forecast = StayForecast(self._log, self._rows, zones, memory)
            self._usual_level = float(self._rows[-self._period :, _LEVEL].mean())

    def _zones_of(self, moves: Movements) -> IntArray:
        return self._sku_zone[moves.skus[moves.loads > 0]]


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
