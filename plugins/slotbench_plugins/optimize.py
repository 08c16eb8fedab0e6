"""Search on the tours themselves.

The papers maximise stand-ins for distance. This policy swaps SKUs to shorten the tours of the
history's own orders, as the scenario's router walks them. It plans an empty warehouse whole, and
gives each later wave the free slots that add least to those tours.

It models one slot for each SKU. Under unit-load stock it falls back on the closest open location.
"""

import numpy as np

from slotbench import EMPTY, Problem, State, UnitLoad, WavePolicy, hookimpl
from slotbench.kit import BoolArray, IntArray, check_number
from slotbench_plugins.col import ClosestOpen
from slotbench_plugins.search import Search


class Optimize(WavePolicy):
    """Searches on the history's own tours, under the scenario's router.

    `effort` scales the length of the search.
    """

    def __init__(self, effort: float = 1.0, refit: int = 0) -> None:
        super().__init__(refit)
        self.effort = check_number("effort", effort, 0.001, 1000)

    def fit(self) -> None:
        problem = self.problem
        searchable = problem.stock_rule != UnitLoad.name and len(problem.history)
        self._search = Search(problem, self.effort, self.rng) if searchable else None
        self._opening: IntArray | None = None  # (skus,) planned for all zones as the first arrives

    def place_wave(self, state: State) -> IntArray:
        if self._search is None:
            return ClosestOpen().place_wave(state)
        if (empty := state.occupant == EMPTY).all():
            self._opening = self._search.whole(_first_guess(self.problem), empty)
        elif state.wave_number:
            self._opening = None
        if self._opening is not None and state.free[self._opening[state.wave]].all():
            return self._opening[state.wave]
        return self._search.wave(state.wave.copy(), state.occupant, state.free)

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
        return search.whole(slot_of, usable)


def _first_guess(problem: Problem) -> IntArray:
    """By turnover, within weight classes or not, outward from the doors or aisle by aisle."""
    layout, ranked = problem.layout, problem.history.most_ordered_first
    to_doors = layout.entrance_distance + layout.exit_distance
    by_class = ranked[np.argsort(problem.catalogue.weight_class[ranked], kind="stable")]
    guesses = [
        problem.deal(skus, slots)[np.argsort(skus)]
        for slots in (
            np.argsort(to_doors, kind="stable"),
            np.lexsort((to_doors, layout.aisle, layout.aisle_entrance_distance)),
        )
        for skus in (ranked, by_class)
    ]
    latest = problem.history[-2000:]
    return min(guesses, key=lambda slot_of: problem.tour_lengths(latest, slot_of).sum())


@hookimpl
def slotbench_policies() -> dict[str, type]:
    return {"optimize": Optimize}
