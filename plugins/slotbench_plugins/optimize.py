"""Search for the slotting that shortens the tours of the history's orders.

The papers optimise proxies for distance, such as association within an aisle. This policy optimises
the distance itself: it anneals on a surrogate of the scenario's router, and keeps what the router
confirms.

    under pick-face stock, for each wave:
        if demand has shifted: fit again, on the latest orders              (DriftWatch)
        if the warehouse is empty: anneal the whole slotting, from the best of a few simple ones
        otherwise: give the arrivals the free slots that add least to the tours        (Search)
    under unit-load stock, or with no history:
        follow the policy that does best in a rollout, and shorten its put-away tours  (LoadSearch)
    under recorded stock:
        follow the rule that does best in a replay of the log so far                   (BlendSearch)

The modules of `slotbench_plugins.search` give the pseudocode of each step.
"""

import dataclasses

import numpy as np

from slotbench import EMPTY, PickFace, Problem, State, WavePolicy, hookimpl
from slotbench.kit import BoolArray, IntArray, check_choice, check_number, progress_step
from slotbench_plugins.search import (
    BlendSearch,
    DriftWatch,
    LoadSearch,
    Search,
    best_of,
    by_turnover,
    choose_smoothing,
)

_CHOOSING_SHARE = 0.05  # of the progress bar, for the choice of smoothing


class Optimize(WavePolicy):
    """Searches on the history's own tours, under the scenario's router.

    Parameters
    ----------
    effort : float, default 1.0
        Scales the length of the search, from 0.001 to 1000.
    refit : int, default 0
        Fit again each time that this many more orders have been picked. 0 means never.
    adapt : bool, default True
        Whether to also fit again whenever demand is found to have shifted.
    smoothing : float, optional
        How far to distrust which SKUs share orders, from 0 to 1, under pick-face stock. It is the
        share of lines that get a random SKU in copies of the history. With 0, the search fits exactly
        the orders given, each counting once. By default it is chosen on a split of the history.
    """

    def __init__(
        self,
        effort: float = 1.0,
        refit: int = 0,
        adapt: bool = True,
        smoothing: float | None = None,
    ) -> None:
        super().__init__(refit)
        self.effort = check_number("effort", effort, 0.001, 1000)
        check_choice("adapt value", str(adapt).lower(), ("true", "false"))
        self.adapt = adapt
        self.smoothing = None if smoothing is None else check_number("smoothing", smoothing, 0, 1)

    def reset(self, problem: Problem, rng: np.random.Generator) -> None:
        self._search: Search | LoadSearch | BlendSearch
        if problem.movements is not None:  # this search keeps itself up to date
            self._search = BlendSearch(problem, rng)
        super().reset(problem, rng)

    def fit(self) -> None:
        """Set up the search that suits the stock rule, on `self.problem`."""
        problem = self.problem
        if problem.stock_rule == PickFace.name and len(problem.history):
            self._search = self._new_search(problem, self.rng)
        elif problem.movements is None:
            self._search = LoadSearch(problem, self.effort, self.rng)
        self._watch: DriftWatch | None = None
        self._opening: IntArray | None = None  # (skus,) one plan serves the waves of all zones

    def place_wave(self, state: State) -> IntArray:
        if isinstance(self._search, Search) and self.adapt:
            self._refit_on_drift(state)
        if not isinstance(self._search, Search):
            return self._search.wave(state)
        if (empty := state.occupant == EMPTY).all():
            with progress_step(_CHOOSING_SHARE, 1):
                start = best_of(self.problem, by_turnover(self.problem))
                self._opening = self._search.reslot_all(start, empty)
        elif state.wave_number:
            self._opening = None
        if self._opening is not None and state.free[self._opening[state.wave]].all():
            return self._opening[state.wave]
        return self._search.wave(state.wave.copy(), state.occupant, state.free)

    def _new_search(self, problem: Problem, rng: np.random.Generator) -> Search:
        if (smoothing := self.smoothing) is None:
            with progress_step(0, _CHOOSING_SHARE):
                smoothing = choose_smoothing(problem, self.effort, rng)
        return Search(problem, self.effort, rng, smoothing, by_recency=self.smoothing != 0)

    def _refit_on_drift(self, state: State) -> None:
        self._watch = self._watch or DriftWatch(self.problem.history, state.orders_picked)
        if (latest := self._watch.new_history(state)) is not None:
            self.problem = dataclasses.replace(self.problem, history=latest)
            self.fit()
            self._watch = DriftWatch(latest, state.orders_picked)

    def improve(
        self,
        problem: Problem,
        slot_of: IntArray,
        usable: BoolArray,
        most: int,
        rng: np.random.Generator,
    ) -> IntArray:
        """Search for a better slotting that moves at most `most` SKUs, for `slotbench plan`."""
        search = self._new_search(problem, rng)
        with progress_step(_CHOOSING_SHARE, 1):
            return search.reslot_limited(slot_of, usable, most)


@hookimpl
def slotbench_policies() -> dict[str, type]:
    return {"optimize": Optimize}
