"""A forecast of each load's stay, as the share of the stock that will leave sooner.

The logarithm of the stay is fitted to the columns of `kit.LoadFeatures` and their products, by ridge
regression. Recent loads weigh most, and a stay that has not ended is treated as censored. A stay is
counted in issues and not in hours, because a slot is only missed while loads move.
"""

import numpy as np
from scipy.special import log_ndtr

from slotbench import Movements
from slotbench.kit import BoolArray, FloatArray, IntArray, LoadFeatures

_MAX_ROWS = 8000
_RIDGE = 0.03
_COLUMN_UNIT, _PRODUCT_WEIGHT = (
    0.15,
    0.25,
)  # a usual deviation of a column; products are shrunk more
_CENSORING_ROUNDS = 5
_SHORTEST_STAY = 0.1  # in stock turns; it is added to each stay, to keep the logarithm in bounds
_SINCE_ISSUE, _ISSUE_SHARE = map(LoadFeatures.COLUMNS.index, ("since_issue", "issue_share_longest"))
_COLUMNS = LoadFeatures.COLUMNS.index("stock_level")  # those from here on are the same for all SKUs
_FIRST, _SECOND = np.triu_indices(_COLUMNS)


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
    """

    def __init__(self, log: Movements, rows: FloatArray, zones: IntArray, memory: float) -> None:
        sample = slice(None, None, len(rows) // _MAX_ROWS + 1)
        stays, is_censored = stays_in(log)
        stays, is_censored = stays[sample], is_censored[sample]
        at_least = np.log(stays / max(log.mean_stock.sum(), 1) + _SHORTEST_STAY)
        received = np.flatnonzero(log.loads > 0)[sample]
        weights = np.exp((received - received[-1]) / memory)
        self._centre = np.average(_columns(rows[sample]), axis=0, weights=weights)
        inputs = self._inputs(rows[sample])
        self._slopes, expected = _censored_ridge(inputs, at_least, is_censored, weights)
        occupation = weights * (np.exp(expected) - _SHORTEST_STAY)
        self._shares = StockShares(self.log_stays(rows[sample]), occupation, zones[sample])

    def log_stays(self, rows: FloatArray) -> FloatArray:
        """Return the forecast for each row. It is rounded, so that equal loads tie."""
        return (self._inputs(rows) @ self._slopes).round(9)

    def shares(self, rows: FloatArray, zones: IntArray) -> FloatArray:
        """Return for each load the share of its zone's stock that has shorter forecasts."""
        return self._shares(self.log_stays(rows), zones)

    def _inputs(self, rows: FloatArray) -> FloatArray:
        scaled = (_columns(rows) - self._centre) / _COLUMN_UNIT
        products = _PRODUCT_WEIGHT * scaled[:, _FIRST] * scaled[:, _SECOND]
        return np.column_stack((scaled, products, np.ones(len(rows))))


def stays_in(log: Movements) -> tuple[FloatArray, BoolArray]:
    """Return the issues that each receipt waits for, and which of them are in stock at the end."""
    receipts = np.flatnonzero(log.loads > 0)
    departures = log.departures()[log.opening.sum() :]
    issues_before = receipts - np.arange(len(receipts))
    return departures + 1.0 - issues_before, departures == len(log.issues)


def _columns(rows: FloatArray) -> FloatArray:
    columns = rows[:, :_COLUMNS].astype(float)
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
