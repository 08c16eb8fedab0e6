"""Detects a shift in demand, and chooses the orders to learn from after it.

each time that about six more lines per SKU have been picked:
    compare the SKUs' turnovers in the history and in the orders since, by a chi-squared test
    if they differ:
        find the window of past orders that best predicts the latest ones
        return the latest orders, four times as many as that window has
"""

import numpy as np

from slotbench import Orders, State

_LINES_PER_SKU = 6  # between two tests
_STANDARD_DEVIATIONS = 5  # the threshold of the test
_WINDOW_FACTOR = 4  # pairs need more orders than turnovers do, and recent orders weigh more anyway


class DriftWatch:
    """Tests whether the orders being picked still look like the history.

    Parameters
    ----------
    history : Orders
        The orders that the policy has learned from. There must be at least one.
    since : int
        The number of orders that had been picked by then. Only later ones are tested.
    """

    def __init__(self, history: Orders, since: int) -> None:
        self._history, self._since, self._last_tested = history, since, since
        self._interval = int(_LINES_PER_SKU * history.n_skus / history.sizes.mean()) + 1  # orders

    def new_history(self, state: State) -> Orders | None:
        """Return the latest orders to learn from again, at most as many as `state.history` has.

        Return None if demand has not shifted, or if too few orders have been picked since the last
        test.
        """
        if state.orders_picked < self._last_tested + self._interval:
            return None
        self._last_tested, picked = state.orders_picked, state.picked
        if not _has_shifted(self._history, picked[self._since :]):
            return None
        known = Orders.join([state.history, picked])
        return _predictive_orders(known, self._interval, len(state.history))


def _has_shifted(history: Orders, recent: Orders) -> bool:
    """Test whether the turnovers differ.

    With steady demand, chi-squared over its n degrees of freedom has mean 1 and variance 2 / n.
    """
    observed = recent.frequency
    seen = observed + history.frequency > 0
    total = (observed + history.frequency)[seen]
    share = len(recent.skus) / (len(recent.skus) + len(history.skus))
    dispersion = np.mean(np.square(observed[seen] - share * total) / (total * share * (1 - share)))
    return bool(dispersion > 1 + _STANDARD_DEVIATIONS * np.sqrt(2 / seen.sum()))


def _predictive_orders(orders: Orders, held_out: int, most: int) -> Orders:
    """Return up to `most` of the latest orders, by which window best predicts the last `held_out`."""
    windows = np.unique(np.geomspace(min(held_out, most), most, 8).astype(int))
    latest = orders[-held_out:].frequency

    def log_likelihood(window: int) -> float:
        counts = orders[-held_out - window : -held_out].frequency + 0.5
        return float(latest @ np.log(counts / counts.sum()))

    return orders[-min(_WINDOW_FACTOR * max(windows.tolist(), key=log_likelihood), most) :]
