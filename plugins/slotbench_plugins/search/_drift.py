"""Noticing that demand has shifted, and how far back the orders are still worth learning from."""

import numpy as np

from slotbench import Orders, State

_LINES_A_SKU = 6  # of fresh orders, before they are judged
_CHANCE_DEVIATIONS = 5


class DriftWatch:
    """Compares `history` with the orders picked after the first `since`."""

    def __init__(self, history: Orders, since: int) -> None:
        self._history, self._since, self._looked = history, since, since
        self._enough = int(_LINES_A_SKU * history.n_skus / history.sizes.mean()) + 1

    def shifted_to(self, state: State) -> Orders | None:
        """The orders to learn from afresh, if demand has shifted."""
        if state.orders_picked < self._looked + self._enough:
            return None
        self._looked, picked = state.orders_picked, state.picked
        if not _has_shifted(self._history, picked[self._since :]):
            return None
        return _still_telling(
            Orders.join([state.history, picked]), self._enough, len(state.history)
        )


def _has_shifted(history: Orders, fresh: Orders) -> bool:
    """Whether the SKUs' turnovers differ by far more than chance would have them (chi-squared)."""
    ours, theirs = fresh.frequency, history.frequency
    seen, share = ours + theirs > 0, len(fresh.skus) / (len(fresh.skus) + len(history.skus))
    both = (ours + theirs)[seen]
    dispersion = np.mean(np.square(ours[seen] - share * both) / (both * share * (1 - share)))
    return bool(dispersion > 1 + _CHANCE_DEVIATIONS * np.sqrt(2 / seen.sum()))


def _still_telling(orders: Orders, fresh: int, most: int) -> Orders:
    """The latest `orders`, at most `most`: a few times as many as best foretold the last `fresh`.

    Pairs need more orders than turnovers do, and the search weighs the recent ones more.
    """
    lengths = np.unique(np.geomspace(min(fresh, most), most, 8).astype(int))
    latest = orders[-fresh:].frequency

    def likelihood(length: int) -> float:
        counts = orders[-fresh - length : -fresh].frequency + 0.5
        return float(latest @ np.log(counts / counts.sum()))

    return orders[-min(4 * max(lengths.tolist(), key=likelihood), most) :]
