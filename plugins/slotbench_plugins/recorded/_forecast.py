"""A forecast of each load's stay, as the share of the stock that will leave sooner.

The logarithm of the stay is fitted to the columns of `kit.LoadFeatures` and their products, by ridge
regression. Recent loads weigh most, and a stay that has not ended is treated as censored. A stay is
counted in issues and not in hours, because a slot is only missed while loads move.

With a notice, the stay of a load whose issue is booked is known. Any other load outstays all the booked
issues, and the regression forecasts by how much.
"""

import numpy as np
from scipy.special import log_ndtr

from slotbench import Movements
from slotbench.kit import BoolArray, FloatArray, IntArray, LoadFeatures

_MAX_ROWS = 8000
_RIDGE = 0.03
_COLUMN_UNIT = 0.15  # a usual deviation of a column
_PRODUCT_WEIGHT = 0.25  # so products are shrunk more
_CENSORING_ROUNDS = 5
_SHORTEST_STAY = 0.1  # in stock turns; it is added to each stay, to keep the logarithm in bounds
# A long notice leaves few unbooked loads to fit on. So this share of it is added to their forecasts.
_SHARE_OF_NOTICE_ADDED = 0.5
_column = (LoadFeatures.COLUMNS + LoadFeatures.BOOKING_COLUMNS).index
_SINCE_ISSUE, _ISSUE_SHARE = _column("since_issue"), _column("issue_share_longest")
_IS_BOOKED, _BOOKED_STAY = _column("is_booked"), _column("booked_stay")
# The columns from `stock_level` on are the same for all SKUs, and so is the horizon of the bookings.
_INPUTS = *range(_column("stock_level")), _column("booked"), _column("unbooked_ahead")


class StockShares:
    """For any stay, the share of the stock that loads with shorter stays make up on average.

    It is made from a sample of loads, each with its stay, the stock that it makes up, and its zone.
    """

    def __init__(self, stays: FloatArray, occupation: FloatArray, zones: IntArray) -> None:
        self._by_zone = {}
        for zone in np.unique(zones[occupation > 0]):
            distinct, group = np.unique(stays[zones == zone], return_inverse=True)
            shares = np.bincount(group, occupation[zones == zone]) / occupation[zones == zone].sum()
            self._by_zone[zone] = distinct, np.cumsum(shares) - shares

    def __call__(self, stays: FloatArray, zones: IntArray) -> FloatArray:
        """Return the share for each load, within its zone. It is 0 in a zone that had no load."""
        shares = np.zeros(len(stays))
        for zone in self._by_zone.keys() & set(zones.tolist()):
            shares[zones == zone] = np.interp(stays[zones == zone], *self._by_zone[zone])
        return shares


class StayForecast:
    """The regression, fitted to the receipts of a log.

    Parameters
    ----------
    log : Movements
        A log with at least one receipt.
    rows, zones : ndarray
        The features and the zone of each receipt.
    memory : float
        The number of moves over which the weight of a load falls by a factor of e.
    booked : Movements, optional
        The issues that are booked at the end of the log, which end some more of its stays.
    """

    def __init__(
        self,
        log: Movements,
        rows: FloatArray,
        zones: IntArray,
        memory: float,
        booked: Movements | None,
    ) -> None:
        sample = slice(None, None, len(rows) // _MAX_ROWS + 1)
        stays, is_censored = stays_in(log if booked is None else _with_bookings(log, booked))
        stays, is_censored = stays[: len(rows)][sample], is_censored[: len(rows)][sample]
        known, is_unbooked = _known_stays(rows[sample])
        beyond = np.maximum(stays / max(log.mean_stock.sum(), 1) - known, 0)
        received = np.flatnonzero(log.loads > 0)[sample]
        weights = np.exp((received - received[-1]) / memory)
        self._centre = np.average(_columns(rows[sample]), axis=0, weights=weights)
        self._pairs = np.triu_indices(len(self._centre))
        inputs, at_least = self._inputs(rows[sample]), np.log(beyond + _SHORTEST_STAY)
        self._slopes, expected = _censored_ridge(inputs, at_least, is_censored, weights)
        occupation = weights * (known + is_unbooked * (np.exp(expected) - _SHORTEST_STAY))
        self._shares = StockShares(self.log_stays(rows[sample]), occupation, zones[sample])

    def log_stays(self, rows: FloatArray) -> FloatArray:
        """Return the forecast for each row. It is rounded, so that equal loads tie."""
        known, is_unbooked = _known_stays(rows)
        if_unbooked = (1 + _SHARE_OF_NOTICE_ADDED) * known + np.exp(
            self._inputs(rows) @ self._slopes
        )
        return np.log(np.where(is_unbooked, if_unbooked, known + _SHORTEST_STAY)).round(9)

    def shares(self, rows: FloatArray, zones: IntArray) -> FloatArray:
        """Return for each load the share of its zone's stock that has shorter forecasts."""
        return self._shares(self.log_stays(rows), zones)

    def _inputs(self, rows: FloatArray) -> FloatArray:
        scaled = (_columns(rows) - self._centre) / _COLUMN_UNIT
        products = _PRODUCT_WEIGHT * scaled[:, self._pairs[0]] * scaled[:, self._pairs[1]]
        return np.column_stack((scaled, products, np.ones(len(rows))))


def stays_in(log: Movements) -> tuple[FloatArray, BoolArray]:
    """Return the issues that each receipt waits for, and which of them are in stock at the end."""
    receipts = np.flatnonzero(log.loads > 0)
    departures = log.departures()[log.opening.sum() :]
    issues_before = receipts - np.arange(len(receipts))
    return departures + 1.0 - issues_before, departures == len(log.issues)


def _with_bookings(log: Movements, booked: Movements) -> Movements:
    """Return a log that goes on with the booked issues, after a receipt for each so that none goes short."""
    skus, loads = np.tile(booked.skus, 2), np.repeat([1, -1], len(booked))
    return log.followed_by(Movements(np.full(len(skus), log.times[-1]), skus, loads, log.opening))


def _known_stays(rows: FloatArray) -> tuple[FloatArray, BoolArray]:
    """Return the stock turns that each load is known to stay, and whether it will stay longer."""
    if rows.shape[1] == len(LoadFeatures.COLUMNS):
        return np.zeros(len(rows)), np.ones(len(rows), bool)
    shown = rows[:, _BOOKED_STAY].astype(float)  # 1 + log10(turns / 10 + 0.0011) / 4
    turns = 10 * (10 ** (4 * (shown - 1)) - 0.0011)
    return np.maximum(turns, 0), rows[:, _IS_BOOKED] == 0


def _columns(rows: FloatArray) -> FloatArray:
    present = [column for column in _INPUTS if column < rows.shape[1]]
    columns = rows[:, present].astype(float)
    columns[rows[:, _ISSUE_SHARE] < 1e-6, _SINCE_ISSUE] = 0  # for a new SKU it is the log's age
    return columns


def _censored_ridge(
    inputs: FloatArray, at_least: FloatArray, is_censored: BoolArray, weights: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the slopes, of which the last is the intercept, and the expected value of each row."""
    weights = weights / weights.sum()
    weighted = inputs.T * weights
    penalty = np.diag(np.append(np.full(inputs.shape[1] - 1, _RIDGE), 0))
    inverse, expected = np.linalg.inv(weighted @ inputs + penalty), at_least.copy()
    for _ in range(_CENSORING_ROUNDS):
        # Each censored value becomes its mean under the fit, given its bound (Schmee and Hahn 1979).
        slopes = inverse @ (weighted @ expected)
        fitted = inputs @ slopes
        deviation = max(np.sqrt(weights @ (expected - fitted) ** 2), 0.05)
        z = (at_least - fitted)[is_censored] / deviation
        hazard = np.exp(-(z**2) / 2 - log_ndtr(-z)) / np.sqrt(2 * np.pi)
        expected[is_censored] = fitted[is_censored] + deviation * hazard
    return slopes, expected
