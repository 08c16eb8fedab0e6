"""Duration of stay (Goetschalckx and Ratliff 1990): the shorter a load stays, the nearer it goes.

A near slot is worth most to loads that leave soon, since it then serves more trips. So the slots are
shared out by stay:

    forecast how long the load will stay
    target = the share of the stock that loads with shorter forecasts make up, on average
    take the free slot whose rank by trip length is closest to that share of the stock

The paper takes every stay as known. Under recorded stock it is forecast here, by ridge regression of
its logarithm on `kit.LoadFeatures`, with the stays that outlast the history treated as censored. A stay
is counted in issues and not in hours, because a slot is only missed while loads move. The other stock
rules have no log of stays, so there they are worked out from each SKU's demand.
"""

from typing import ClassVar, NamedTuple

import numpy as np
from scipy.special import log_ndtr

from slotbench import EMPTY, Movements, PickFace, Problem, State, WavePolicy, hookimpl
from slotbench.kit import BoolArray, FloatArray, IntArray, LoadFeatures, RankedSlots, check_number

# The regression learns from the receipts after the first of these points of the history, and from the
# stock at each of them, as if that were an opening wave.
_SNAPSHOTS = 0.05, 0.2, 0.35, 0.5, 0.65, 0.8
_MAX_ROWS = 100_000
_RIDGE = 1.0
_CENSORING_ROUNDS = 5
_SHORTEST_STAY = 0.1  # in stock turns; it is added to each stay, to keep the logarithm in bounds
_OPENING_EXTRA = 0.3  # an opening load has only one trip to shorten, so it counts as a longer stay
_OPENING, _STOCK_LEVEL, _SINCE_ISSUE, _ISSUE_SHARE = map(
    LoadFeatures.COLUMNS.index, ("opening", "stock_level", "since_issue", "issue_share_longest")
)


class StayModel(NamedTuple):
    """A forecast of stays, and the share of the stock that has shorter ones."""

    weights: FloatArray  # (features + 1,) the last is the intercept
    forecasts: FloatArray  # ascending
    stock_shares: FloatArray  # for each forecast

    def forecast(self, rows: FloatArray) -> FloatArray:
        """Return a number that grows with the expected stay, for each row of `LoadFeatures`."""
        return _inputs(rows) @ self.weights[:-1] + self.weights[-1]

    def target(self, forecasts: FloatArray) -> FloatArray:
        """Return the share of the stock whose forecasts are lower than each of these."""
        return np.interp(forecasts, self.forecasts, self.stock_shares)


class DurationOfStay(WavePolicy):
    """Short stays near, long stays far (Goetschalckx and Ratliff 1990).

    Parameters
    ----------
    spread : float, default 0.95
        The targets reach this many times as far as the stock would without gaps, from 0 to 3. A
        larger value keeps more near slots free for short stays. With 0, every load takes the nearest
        free slot.
    refit : int, default 0
        Fit again each time that this many more orders have been picked. 0 means never.
    """

    parameter_ranges: ClassVar = {"spread": (0.3, 1.6)}

    def __init__(self, spread: float = 0.95, refit: int = 0) -> None:
        super().__init__(refit)
        self.spread = check_number("spread", spread, 0, 3)

    def reset(self, problem: Problem, rng: np.random.Generator) -> None:
        self._ranked, self._features = RankedSlots(problem), LoadFeatures()
        super().reset(problem, rng)

    def fit(self) -> None:
        problem = self.problem
        if problem.movements is None:
            self._model = _model_of_lots(problem)
        elif problem.hindsight is None:
            self._model = fit_stays(problem.movements)
        else:
            stays = _stays(problem.hindsight)[0][problem.hindsight.opening.sum() :]
            self._model = _model(np.zeros(1), stays, stays)

    def place_wave(self, state: State) -> IntArray:
        if self.problem.movements is None:
            forecasts = _stays_by_demand(self.problem, state.wave, _loads_ahead(state))
        elif self.problem.hindsight is None:
            forecasts = self._model.forecast(self._features.of_wave(state))
        else:
            forecasts = _true_stays(self.problem.hindsight, state)
        return self._ranked.nearest_to(state, self.spread * self._model.target(forecasts))


def fit_stays(log: Movements) -> StayModel:
    """Fit the forecast to a history. If `log` has nothing to learn from, all its targets are 0."""
    rows, turns, is_censored = _examples(log)
    is_receipt = rows[:, _OPENING] == 0
    if not is_receipt.any() or is_censored.all():
        return StayModel(np.zeros(rows.shape[1] + 1), np.zeros(1), np.zeros(1))
    centred = rows - rows.mean(axis=0)
    penalised = centred.T @ centred + _RIDGE * np.eye(rows.shape[1])
    at_least = np.log(turns + _SHORTEST_STAY)
    expected = at_least.copy()
    for _ in range(_CENSORING_ROUNDS):
        # Each censored value becomes its mean under the fit, given its bound (Schmee and Hahn 1979).
        slopes = np.linalg.solve(penalised, centred.T @ expected)
        fitted = centred @ slopes + expected.mean()
        deviation = max((expected - fitted).std(), 0.05)
        z = (at_least - fitted)[is_censored] / deviation
        hazard = np.exp(-(z**2) / 2 - log_ndtr(-z)) / np.sqrt(2 * np.pi)
        expected[is_censored] = fitted[is_censored] + deviation * hazard
    weights = np.append(slopes, fitted.mean() - rows.mean(axis=0) @ slopes)
    weights[_OPENING] += _OPENING_EXTRA
    return _model(weights, fitted[is_receipt], np.exp(expected[is_receipt]) - _SHORTEST_STAY)


def _inputs(rows: FloatArray) -> FloatArray:
    """Return the features without those that drift with time, and so would move every target alike."""
    inputs = rows.astype(float)
    inputs[:, _STOCK_LEVEL] = 0
    inputs[rows[:, _ISSUE_SHARE] < 1e-6, _SINCE_ISSUE] = (
        0  # for a new SKU, it is the age of the log
    )
    return inputs


def _examples(log: Movements) -> tuple[FloatArray, FloatArray, BoolArray]:
    """Return loads' features, their stays in stock turns, and which are still in stock at the end."""
    parts: list[tuple[FloatArray, FloatArray, BoolArray]] = []
    for share in _SNAPSHOTS:
        past, later = log[: (cut := int(share * len(log)))], log[cut:]
        in_stock = np.repeat(np.arange(len(past.closing)), past.closing)
        rows = LoadFeatures.of_log(past, in_stock, later[:0] if parts else later)
        stays, is_censored = _stays(later)
        parts.append((rows, stays[: len(rows)], is_censored[: len(rows)]))
    stride = sum(len(rows) for rows, _, _ in parts) // _MAX_ROWS + 1
    rows, stays, is_censored = (np.concatenate(each)[::stride] for each in zip(*parts, strict=True))
    return _inputs(rows), stays / max(log.mean_stock.sum(), 1), is_censored


def _model(weights: FloatArray, forecasts: FloatArray, occupation: FloatArray) -> StayModel:
    """Return the model of loads with these forecasts, each of which takes up that much of the stock."""
    distinct, group = np.unique(forecasts, return_inverse=True)
    if not occupation.sum():
        return StayModel(weights, np.zeros(1), np.zeros(1))
    shares = np.bincount(group, occupation) / occupation.sum()
    return StayModel(weights, distinct, np.cumsum(shares) - shares)


def _stays(log: Movements) -> tuple[FloatArray, BoolArray]:
    """Return the issues that each opening load and each receipt waits for, and which never leave."""
    receipts = np.flatnonzero(log.loads > 0)
    issues_before = np.append(np.zeros(log.opening.sum()), receipts - np.arange(len(receipts)))
    departures = log.departures()
    return departures + 1.0 - issues_before, departures == len(log.issues)


def _true_stays(future: Movements, state: State) -> FloatArray:
    """Return the stay of each arrival, doubled if only one of its two trips is charged."""
    offsets, issues = future.issues.by_sku
    skus, ahead, stays = state.wave, _loads_ahead(state), np.empty(len(state.wave))
    for sku in np.unique(skus):
        own = issues[offsets[sku] : offsets[sku + 1]]
        to_come = np.append(own[np.searchsorted(own, state.orders_picked) :], len(issues))
        stays[skus == sku] = to_come[np.minimum(ahead[skus == sku], len(to_come) - 1)]
    trips = (stays < len(issues)) * 1 + (state.wave_number > 0)
    return (stays - state.orders_picked + 1) * 2 / np.maximum(trips, 1e-9)


def _loads_ahead(state: State) -> IntArray:
    """Return for each arrival the loads of its SKU that are in stock, or earlier in the wave."""
    occupant, wave = state.occupant, state.wave
    stock = np.bincount(occupant[occupant != EMPTY], minlength=len(state.catalogue))
    by_sku, earlier = np.argsort(wave, kind="stable"), np.empty_like(wave)
    earlier[by_sku] = np.arange(len(wave)) - np.searchsorted(wave[by_sku], wave[by_sku])
    return stock[wave] + earlier


def _stays_by_demand(problem: Problem, skus: IntArray, ahead: IntArray) -> FloatArray:
    """Return the time until a load is picked, as a share of the history, if demand is steady."""
    history = problem.history
    picks = history.frequency if problem.stock_rule == PickFace.name else history.units
    return (ahead + 1) / np.maximum(picks[skus], 0.5)


def _model_of_lots(problem: Problem) -> StayModel:
    """Return the model in which one lot of every SKU is in stock, and is used up steadily."""
    skus = problem.loads_of(np.arange(len(problem.loads)))
    stays = _stays_by_demand(problem, skus, np.arange(len(skus)) - np.searchsorted(skus, skus))
    turns_of_a_lot = stays / _stays_by_demand(problem, skus, problem.loads[skus] - 1)
    return _model(np.zeros(1), stays, turns_of_a_lot)


@hookimpl
def slotbench_policies() -> dict[str, type]:
    return {"dos": DurationOfStay}
