"""Search on the tours themselves.

The papers maximise stand-ins for distance. This policy swaps SKUs to shorten the tours of the
history's own orders, as the scenario's router walks them. It plans an empty warehouse whole, and
gives each later wave the free slots that add least to those tours.

It compares the orders that it has seen picked with those that it learned from, and learns again when
demand has shifted. Under unit-load stock it rehearses a few rules, and improves on the best.
"""

import dataclasses

import numpy as np

from slotbench import EMPTY, Problem, State, UnitLoad, WavePolicy, hookimpl
from slotbench.kit import BoolArray, IntArray, check_choice, check_number
from slotbench_plugins.greedy import Greedy
from slotbench_plugins.search import DriftWatch, LoadSearch, Search, is_scant, refined


class Optimize(WavePolicy):
    """Searches on the history's own tours, under the scenario's router.

    `effort` scales the length of the search. With `adapt=false` it refits only as `refit` says.
    """

    def __init__(self, effort: float = 1.0, refit: int = 0, adapt: bool = True) -> None:
        super().__init__(refit)
        self.effort = check_number("effort", effort, 0.001, 1000)
        check_choice("adapt value", str(adapt).lower(), ("true", "false"))
        self.adapt = adapt

    def fit(self) -> None:
        problem = self.problem
        searchable = problem.stock_rule != UnitLoad.name and len(problem.history)
        self._search = (Search if searchable else LoadSearch)(problem, self.effort, self.rng)
        self._watch: DriftWatch | None = None
        self._opening: IntArray | None = None  # (skus,) planned for all zones as the first arrives

    def place_wave(self, state: State) -> IntArray:
        if isinstance(self._search, Search) and self.adapt:
            self._follow_demand(state)
        if isinstance(self._search, LoadSearch):
            return self._search.wave(state)
        if (empty := state.occupant == EMPTY).all():
            found = self._search.whole(self._first_guess(state), empty)
            self._opening = refined(self.problem, found, empty, self.effort, self.rng)
        elif state.wave_number:
            self._opening = None
        if self._opening is not None and state.free[self._opening[state.wave]].all():
            return self._opening[state.wave]
        return self._search.wave(state.wave.copy(), state.occupant, state.free)

    def _first_guess(self, state: State) -> IntArray:
        """Few orders are searched gently, so there `greedy`, which smooths their pairs, may lead."""
        problem, guesses = self.problem, _by_turnover(self.problem)
        if is_scant(problem.history) and len(state.wave) == len(problem.catalogue):
            (greedy := Greedy()).reset(problem, self.rng)
            guesses.append(greedy.place_wave(state)[np.argsort(state.wave)])
        latest = problem.history[-2000:]
        return min(guesses, key=lambda slot_of: problem.tour_lengths(latest, slot_of).sum())

    def _follow_demand(self, state: State) -> None:
        self._watch = self._watch or DriftWatch(self.problem.history, state.orders_picked)
        if (latest := self._watch.shifted_to(state)) is not None:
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
        """For `slotbench plan`: today's slotting, with at most `most` SKUs in other usable slots."""
        search = Search(problem, self.effort, rng)
        if most < usable[slot_of].sum():
            return search.few(slot_of, usable, most)
        return refined(problem, search.whole(slot_of, usable), usable, self.effort, rng)


def _by_turnover(problem: Problem) -> list[IntArray]:
    """Slottings, within weight classes or not, outward from the doors or aisle by aisle."""
    layout, ranked = problem.layout, problem.history.most_ordered_first
    to_doors = layout.entrance_distance + layout.exit_distance
    by_class = ranked[np.argsort(problem.catalogue.weight_class[ranked], kind="stable")]
    return [
        problem.deal(skus, slots)[np.argsort(skus)]
        for slots in (
            np.argsort(to_doors, kind="stable"),
            np.lexsort((to_doors, layout.aisle, layout.aisle_entrance_distance)),
        )
        for skus in (ranked, by_class)
    ]


@hookimpl
def slotbench_policies() -> dict[str, type]:
    return {"optimize": Optimize}
