"""Scale models of an episode with recorded stock: a sample of its loads, on a sample of its slots.

The effect of a choice lasts for the load's stay, which is about as many steps as there are loads in
stock. With fewer loads the horizon is shorter in proportion, and the variance of a return is smaller.
A sampled load keeps its receipt, its issue and the features that it has in the full episode, so what
is learned about it holds at full size. A model has no zones, and opens empty.
"""

import math
from typing import NamedTuple

import numpy as np

from slotbench import EMPTY, Catalogue, Layout, MovementBook, Movements, Recorded, Scenario
from slotbench.kit import FloatArray, Instance, IntArray, LoadFeatures

_TURNS = 8  # a longer episode is cut off after this many stock turns


class ScaleModel(NamedTuple):
    """A small scenario whose test is the sample, and the sampled loads' features."""

    scenario: Scenario
    features: FloatArray  # (steps, columns), those of `LoadFeatures`


class FullEpisode:
    """The loads of an instance, from which scale models are sampled. Its opening loads come first."""

    def __init__(self, instance: Instance, booked: bool = False) -> None:
        problem, opening, log = instance.problem, instance.schedule.opening, instance.movements
        assert problem.movements is not None
        assert log is not None
        assert isinstance(problem.stock, Recorded)
        hours = problem.stock.wave_hours, problem.notice_hours if booked else None
        self._features = LoadFeatures.of_log(problem.movements, opening, log, *hours)
        self.mean_stock = max(float(log.mean_stock.sum()), 1)
        issues = np.flatnonzero(log.loads < 0)[: math.ceil(_TURNS * self.mean_stock)]
        self._log = log = log[: issues[-1] + 1]
        receipts, departures = np.flatnonzero(log.loads > 0), log.departures(opening)
        self._skus = np.append(opening, log.skus[receipts])
        self._received = np.append(np.full(len(opening), EMPTY), receipts)  # as indices of the log
        self._issued = np.append(issues, EMPTY)[departures]
        self._by_sku = np.argsort(self._skus, kind="stable")
        self._trips_m = np.sort(problem.trip_m + problem.putaway_trip_m) / 2

    def loads_for(self, stock: float) -> int:
        """Return how many loads a model must have for its mean stock to be `stock`, at most all."""
        return math.ceil(len(self._skus) * min(stock / self.mean_stock, 1))

    def scale_model(self, count: int, rng: np.random.Generator) -> ScaleModel:
        """Return a model with `count` loads, and the same share of the slots or enough for its peak."""
        kept = self._sample(count, rng)
        received, issued = self._received[kept], self._issued[kept]
        moves = np.sort(np.append(received[received != EMPTY], issued[issued != EMPTY]))
        # Without a history, the opening stock arrives in the order of the SKUs' indices. So the SKUs
        # are numbered as they first appear, which gives the order of the full episode.
        skus = list(dict.fromkeys(self._skus[kept].tolist()))
        index = np.zeros(len(self._log.opening), np.int64)
        index[skus] = np.arange(len(skus))
        opening = np.bincount(index[self._skus[kept[received == EMPTY]]], minlength=len(skus))
        log = Movements(moves, index[self._log.skus[moves]], self._log.loads[moves], opening)
        peak = int(opening.sum() + log.loads.cumsum().max(initial=0))
        slots = max(peak, round(len(self._trips_m) * count / len(self._skus)))
        book = MovementBook(Catalogue(tuple(map(str, skus))), log, first_test=0)
        scenario = Scenario("scale model", _one_column(self._trips_m, slots), book, Recorded())
        return ScaleModel(scenario, self._features[kept])

    def _sample(self, count: int, rng: np.random.Generator) -> IntArray:
        """Return loads that are evenly spaced within each SKU, and of which at least one is issued."""
        first = rng.choice(np.flatnonzero(self._issued[self._by_sku] != EMPTY))
        total = len(self._skus)
        return np.sort(self._by_sku[(first + np.arange(count) * total // count) % total])


def _one_column(trips_m: FloatArray, slots: int) -> Layout:
    """Return a single column of slots, whose levels cost evenly spaced quantiles of `trips_m`."""
    level_m = np.quantile(trips_m, (np.arange(slots) + 0.5) / slots)
    return Layout(1, 1, levels=slots, sides=1, end_gap=0.001, level_m=level_m.tolist())
