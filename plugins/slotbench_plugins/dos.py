"""Duration of stay (Goetschalckx and Ratliff 1990): the shorter a load stays, the nearer it goes.

A near slot is worth most to loads that leave soon, since it then serves more trips. So the slots are
shared out by stay:

    forecast how long the load will stay
    target = the share of the stock that loads with shorter forecasts make up, on average
    take the free slot whose rank by trip length is closest to that share of the stock

The paper takes every stay as known. Under recorded stock it is forecast here, and a wrong forecast leaves
near slots idle. So the targets are cut off at a `reach`: the slots within it are kept for short stays, and
all other loads take the nearest beyond it. The reach is whichever has done best in a replay of the log so
far, and is 0 where the forecasts have not paid. The other stock rules have no log of stays, so there they
are worked out from each SKU's demand.
"""

from typing import ClassVar

import numpy as np

from slotbench import EMPTY, Movements, PickFace, Problem, State, WavePolicy, hookimpl
from slotbench.kit import FloatArray, IntArray, RankedSlots, Replay, check_number
from slotbench_plugins.recorded import BEYOND, RuleSelector, StockShares, place_in_sku, stays_in

REACHES = np.array([0.1, 0.3, 0.5, 0.75, 1.1])[:, None]  # as shares of the stock


class DurationOfStay(WavePolicy):
    """Short stays near, long stays far (Goetschalckx and Ratliff 1990).

    Parameters
    ----------
    spread : float, default 0.95
        The targets reach at most this many times as far as the stock would without gaps, from 0
        to 3. A larger value keeps more near slots free for short stays. With 0, every load takes the
        nearest free slot.
    refit : int, default 0
        Fit again each time that this many more orders have been picked. 0 means never. Under
        recorded stock it has no effect, since the forecast is always kept up to date.
    """

    parameter_ranges: ClassVar = {"spread": (0.3, 1.6)}

    def __init__(self, spread: float = 0.95, refit: int = 0) -> None:
        super().__init__(refit)
        self.spread = check_number("spread", spread, 0, 3)

    def rules(self, rows: FloatArray, shares: FloatArray) -> FloatArray:
        """Return the loads' targets under each rule that may be followed, under recorded stock.

        `rows` has their `kit.LoadFeatures`, and `shares` the share of the stock with shorter forecasts.
        """
        return self.spread * np.minimum(shares, REACHES)

    def reset(self, problem: Problem, rng: np.random.Generator) -> None:
        self._ranked = RankedSlots(problem)
        self._selector: RuleSelector | None = None
        if problem.hindsight is not None:
            self._fit_to_true_stays(problem, problem.hindsight)
        super().reset(problem, rng)

    def fit(self) -> None:
        if self.problem.movements is None:
            self._shares = _shares_of_lots(self.problem)

    def place_wave(self, state: State) -> IntArray:
        problem = self.problem
        if not self.spread:
            return self._ranked.nearest_to(state, 0)
        if problem.movements is None:
            stays = _stays_by_demand(problem, state.wave, _loads_ahead(state))
            shares = self._shares(stays, np.zeros_like(state.wave))
            return self._ranked.nearest_to(state, self.spread * shares)
        if problem.hindsight is not None:
            stays, zones = _true_stays(problem.hindsight, state), problem.sku_zone[state.wave]
            return self._ranked.at_ranks(state, self._true_ranks(stays, zones)[self._rule], BEYOND)
        self._selector = self._selector or RuleSelector(state, self.rules)
        return self._selector.wave(state)

    def _fit_to_true_stays(self, problem: Problem, future: Movements) -> None:
        """With hindsight, take the shares and the best reach from the test itself."""
        assert problem.movements is not None
        (stays, is_left), zones = stays_in(future), problem.sku_zone[future.skus[future.loads > 0]]
        self._shares = StockShares(stays, stays, zones)
        self._stock = np.bincount(problem.sku_zone, future.mean_stock)
        ranks = self._true_ranks(stays * (1 + is_left), zones)
        replay = Replay(problem, problem.movements, len(ranks), BEYOND)
        self._rule = replay.play(future, lambda _: ranks).sum(axis=1).argmin()

    def _true_ranks(self, stays: FloatArray, zones: IntArray) -> FloatArray:
        """Return the ranks of loads with these stays, for a reach of 0 and for each of the others."""
        shares = np.minimum(self._shares(stays, zones), np.vstack((0, REACHES)))
        return self.spread * shares * self._stock[zones]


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
    return stock[wave] + place_in_sku(wave)


def _stays_by_demand(problem: Problem, skus: IntArray, ahead: IntArray) -> FloatArray:
    """Return the time until a load is picked, as a share of the history, if demand is steady."""
    history = problem.history
    picks = history.frequency if problem.stock_rule == PickFace.name else history.units
    return (ahead + 1) / np.maximum(picks[skus], 0.5)


def _shares_of_lots(problem: Problem) -> StockShares:
    """Return the shares if one lot of every SKU is in stock, and is used up steadily."""
    skus = problem.loads_of(np.arange(len(problem.loads)))
    stays = _stays_by_demand(problem, skus, np.arange(len(skus)) - np.searchsorted(skus, skus))
    turns_of_a_lot = stays / _stays_by_demand(problem, skus, problem.loads[skus] - 1)
    return StockShares(stays, turns_of_a_lot, np.zeros_like(skus))


@hookimpl
def slotbench_policies() -> dict[str, type]:
    return {"dos": DurationOfStay}
