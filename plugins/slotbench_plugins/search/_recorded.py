"""The search for recorded stock, on a replay of the history's own log.

    replay the second half of the history with an ensemble of `es` and `ppo`
    fit `dos` to the first half
    for each of a grid of weights (a, b), of which (0, 0) is the nearest free slot:
        replay the second half with the targets  a * target of `es` + b * target of `dos`
    follow the ensemble, unless the best weights drive clearly less

The shipped agents were trained once for all sites. `dos` is fitted to this one, so the grid serves a site
that is unlike those of their training.
"""

from itertools import product

import numpy as np

from slotbench import InputError, MovementBook, Movements, Problem, Scenario, State, WavePolicy
from slotbench.kit import (
    FloatArray,
    IntArray,
    LoadFeatures,
    RankedSlots,
    RecordedEpisode,
    RecordedOffers,
    play,
)
from slotbench_plugins.agent_file import apply_network
from slotbench_plugins.dos import StayModel, fit_stays
from slotbench_plugins.es import Es, target_ranks
from slotbench_plugins.ppo import Ppo

_SPREADS = 0.4, 0.6, 0.8, 0.9, 1.0, 1.1  # a + b
_SHARES_OF_ES = 0, 0.25, 0.5, 0.75, 1  # a / (a + b)
# The next two were chosen on training seeds of nine scenarios.
_WEIGHT_OF_ES = 60.0
_DEFAULT_ADVANTAGE = 0.95  # the best of many noisy replays must beat the ensemble by 5%
_RANK = RecordedOffers.COLUMNS.index("rank")  # this column is half of what a target measures
_LOAD = slice(RecordedOffers.OF_THE_SLOT, RecordedOffers.OF_THE_SLOT + len(LoadFeatures.COLUMNS))


class _Ensemble(WavePolicy):
    """Takes the offer with the highest `score of ppo - weight * (rank - target of es) ** 2`."""

    def __init__(self) -> None:
        super().__init__()
        es, ppo = Es().recorded, Ppo().recorded
        assert es and ppo
        self.es, self.ppo = es, ppo

    def fit(self) -> None:
        self._offers = RecordedOffers(self.problem)

    def place_wave(self, state: State) -> IntArray:
        return self._offers.best_slots(state, self._score)

    def _score(self, rows: FloatArray) -> FloatArray:
        from_target = 2 * rows[:, _RANK] - target_ranks(self.es, rows[:1, _LOAD])
        return (apply_network(self.ppo, rows) - _WEIGHT_OF_ES * from_target**2).round(9)


class BlendSearch:
    """Slots the waves of one episode under recorded stock, from the log of movements in `problem`."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        log, self._ensemble = problem.movements, _Ensemble()
        assert log is not None
        self._weights = self._better_weights(problem, log)
        self._ensemble.reset(problem, rng)
        if self._weights is not None:
            self._stays = fit_stays(log)
            self._features, self._ranked = LoadFeatures(), RankedSlots(problem)

    def wave(self, state: State) -> IntArray:
        """Return a different free slot for each arrival in `state.wave`, which must not be empty."""
        if self._weights is None:
            return self._ensemble.place_wave(state)
        targets = self._targets(self._stays, self._features.of_wave(state))
        return self._ranked.nearest_to(state, self._weights @ targets)

    def _better_weights(self, problem: Problem, log: Movements) -> FloatArray | None:
        """Return the best weights of the grid, or None unless they clearly beat the ensemble."""
        if not len(log[len(log) // 2 :].issues):
            return None
        book = MovementBook(problem.catalogue, log, len(log) // 2)
        routers = problem.router, problem.putaway_router
        scenario = Scenario("the history", problem.layout, book, problem.stock, *routers)
        try:
            replay = scenario.instance(0)
        except InputError:  # the history held more loads than the slots that are usable today
            return None
        episode = RecordedEpisode(replay)
        targets = self._targets(fit_stays(book.past), episode.rows)
        grid = [s * np.array([a, 1 - a]) for s, a in [(0, 0), *product(_SPREADS, _SHARES_OF_ES)]]
        metres = np.array([episode.play(weights @ targets) for weights in grid])
        to_beat = _DEFAULT_ADVANTAGE * play(replay, self._ensemble, trusted=True).total_m
        return grid[metres.argmin()] if metres.min() < to_beat else None

    def _targets(self, stays: StayModel, rows: FloatArray) -> FloatArray:
        return np.array([target_ranks(self._ensemble.es, rows), stays.target(stays.forecast(rows))])
