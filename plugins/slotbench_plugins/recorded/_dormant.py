"""The loads that do not move. They take up slots, but are no part of the stock that a target refers to."""

import numpy as np

from slotbench import EMPTY, Movements, State
from slotbench.kit import FloatArray, IntArray, RankedSlots


def never_issued(log: Movements) -> IntArray:
    """Return the loads of each SKU that are in stock from the start of a log to its end."""
    return np.maximum(log.opening - log.issues.frequency, 0)


def place_in_sku(skus: IntArray) -> IntArray:
    """Return for each load how many earlier ones in the list have the same SKU."""
    by_sku, earlier = np.argsort(skus, kind="stable"), np.empty_like(skus)
    earlier[by_sku] = np.arange(len(skus)) - np.searchsorted(skus[by_sku], skus[by_sku])
    return earlier


class DormantStock:
    """The loads that stayed throughout `log`, which is the end of the history, and their ranks today.

    A SKU's dormant loads are taken to be its farthest. In an empty warehouse they will go behind
    the slots that the other loads needed at their peak.
    """

    def __init__(self, log: Movements, state: State, ranked: RankedSlots) -> None:
        self._sku_zone, self._sizes = state.problem.sku_zone, state.problem.zoning.sizes
        self._left, self._counts = log.opening.copy(), never_issued(log)  # by SKU
        if state.wave_number:
            slots = np.flatnonzero(state.occupant != EMPTY)
            slots = slots[np.argsort(-ranked.ranks[slots], kind="stable")]
            slots = slots[place_in_sku(state.occupant[slots]) < self._counts[state.occupant[slots]]]
            self._skus, self._ranks = state.occupant[slots], ranked.ranks[slots]
        else:
            self._skus = np.repeat(np.arange(len(self._counts)), self._counts)
            zones = self._sku_zone[self._skus]
            self._ranks = self._peak_stock(log)[zones] - 1 - place_in_sku(zones)
        self._turn = place_in_sku(self._skus)  # the last of a SKU to leave is 0
        self.update(log[:0], log)

    def update(self, issued: Movements, recent: Movements) -> None:
        """Take off the loads that these moves issued, and measure the moving stock on a `recent` log."""
        self._left -= issued.issues.frequency
        stays = self._turn < self._left[self._skus]
        zones, ranks = self._sku_zone[self._skus[stays]], self._ranks[stays]
        self._moving = self._by_zone(recent.mean_stock) - np.bincount(zones, None, len(self._sizes))
        self._open_ranks = [
            np.delete(np.arange(size + 1), ranks[zones == zone])
            for zone, size in enumerate(self._sizes)
        ]

    def ranks_of(self, shares: FloatArray, zones: IntArray) -> FloatArray:
        """Return the ranks that these shares of the usual moving stock reach to. A column is a load."""
        return self._past_dormant(shares * self._moving[zones], zones)

    def wave_ranks(self, skus: IntArray, scores: FloatArray) -> FloatArray:
        """Return a rank for each load of a zone's opening wave. Those that move are sorted by score."""
        is_dormant = place_in_sku(skus[::-1])[::-1] < self._counts[skus]
        ranks = np.argsort(np.lexsort((scores, is_dormant))).astype(float)
        ranks[is_dormant] = self._ranks[np.isin(self._skus, skus)][: is_dormant.sum()]
        return ranks

    def first_ranks(self, stock: IntArray) -> FloatArray:
        """Return a rank for each load at the start of the log, by SKU and then as they will leave."""
        skus = np.repeat(np.arange(len(stock)), stock)
        ranks, zones = np.full(len(skus), np.nan), self._sku_zone[skus]
        ranks[stock.cumsum()[self._skus] - 1 - self._turn] = self._ranks
        moves = np.isnan(ranks)
        ranks[moves] = self._past_dormant(place_in_sku(zones[moves]).astype(float), zones[moves])
        return ranks

    def _past_dormant(self, places: FloatArray, zones: IntArray) -> FloatArray:
        """Convert places among the slots without a dormant load to ranks among all slots."""
        ranks = np.empty_like(places)
        for zone in np.unique(zones):
            open_ranks, wanted = self._open_ranks[zone], places[..., zones == zone]
            index = wanted.clip(0, len(open_ranks) - 1).astype(int)
            ranks[..., zones == zone] = open_ranks[index] + wanted % 1
        return ranks

    def _peak_stock(self, log: Movements) -> IntArray:
        peaks, zones = self._by_zone(log.opening).astype(int), self._sku_zone[log.skus]
        for zone in np.unique(zones):
            peaks[zone] += log.loads[zones == zone].cumsum().max(initial=0)
        return np.minimum(peaks, self._sizes)

    def _by_zone(self, by_sku: FloatArray | IntArray) -> FloatArray:
        return np.bincount(self._sku_zone, by_sku, len(self._sizes)).astype(float)
