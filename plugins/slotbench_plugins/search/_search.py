"""The search for pick-face stock: simulated annealing on the tours of the history's orders.

One search serves an empty warehouse and a site in use, with any cap on the SKUs that move:

    orders = a weighted sample of the history                               (_sample)
    best = the best of the given slotting and of simple ones within the cap (_starts)
    if orders are batched: best = the better of it and a search for single orders
    for each pass (one, or with batches a second and cooler one):
        for each third of the cooling schedule:
            fit the tour-cost surrogate to the router, around the present slotting
            anneal on the surrogate                                         (_surrogate_evaluator)
        best = the better of it and the result, by the router's own metres
    on regular aisles, or on a floor of MAX_STOPS stops or more:
        try the swaps that the surrogate rates best, and keep those that the router confirms (_polish)
    on any other floor:
        anneal on explicit routes, and keep the result if it is better      (_route_evaluator)
    if the problem is small: anneal on the router's own tours, several times (_small_sites)
    for a site in use, if the history prefers a simple slotting: search again, on the plain history

`Search.wave` slots a few arrivals by descent, which is annealing at temperature 0, while all other
SKUs stay in place.

`_annealing` has the loop, with its price on moves, and defines the unit of the budgets: an evaluation.
`_neighbourhood` has the proposals.
"""

import dataclasses

import numpy as np

from slotbench import EMPTY, Layout, Problem
from slotbench.kit import (
    BoolArray,
    IntArray,
    TourCostSurrogate,
    Tours,
    listed_slotting,
    progress_step,
)
from slotbench_plugins.search._evaluator import SwapEvaluator
from slotbench_plugins.search._neighbourhood import Neighbourhood
from slotbench_plugins.search._polish import polish
from slotbench_plugins.search._route_evaluator import MAX_STOPS, RouteEvaluator
from slotbench_plugins.search._sample import training_orders, usual_smoothing
from slotbench_plugins.search._small_sites import anneal_small_site
from slotbench_plugins.search._starts import from_today
from slotbench_plugins.search._surrogate_evaluator import SurrogateEvaluator

# The base budgets at effort 1, in evaluations. A small problem gets its minimum, plus so many for each
# line and slot. Batching, or a surrogate with one grouping, may exceed them.
_SURROGATE_BUDGET, _ROUTE_BUDGET, _WAVE_BUDGET = 2e9, 3e9, 3e7
_MIN_SURROGATE_BUDGET, _MIN_WAVE_BUDGET = 5e7, 200_000
_EVALUATIONS_PER_LINE_AND_SLOT = 10
_OVERHEAD_LINES_PER_SKU = 100  # each SKU counts as this many lines more than it has
_SMOOTHED_BUDGET_DIVISOR = 1.5
_BATCHED_BUDGET_SHARE = 0.75  # left after the search for single orders
# Where explicit routes follow, the surrogate's budget is divided, and theirs is a multiple of it.
_SURROGATE_DIVISOR_BEFORE_ROUTES, _ROUTE_BUDGET_FACTOR = 4, 8
_EVALUATIONS_TO_COOL = 50  # per line and slot; a shorter search must start cooler to recover

# Temperatures, as multiples of a typical swap's change. The last two are pure descent.
_COOLING_SCHEDULE = np.append(np.geomspace(0.2, 0.03, 60), [0, 0])
_COOL = 1 / 16  # scales the schedule for a pass that should keep most of its start
_TEMPERATURE_PAIRS = 400  # swaps that measure the typical change

_GROUP_SHARE, _OPENING_GROUP_SHARE = 0.03, 0.005  # of the proposals, with and without homes
_SHORT_LIST = 40  # SKUs moved; in a longer list, one job matters little
_RETRIES = 2  # of a short list, each with one SKU fewer


def _evaluations_for(lines: int, skus: int, slots: int) -> int:
    """Return the part of a budget that grows with the size of the problem."""
    return _EVALUATIONS_PER_LINE_AND_SLOT * slots * (lines + _OVERHEAD_LINES_PER_SKU * skus)


class Search:
    """Searches for slottings that shorten the tours of a history, under pick-face stock.

    Parameters
    ----------
    problem : Problem
        The warehouse, its router and its history, which must have at least one order.
    effort : float
        Scales the length of every search. The `optimize` policy's default is 1.
    rng : numpy.random.Generator
        The source of all random choices.
    smoothing : float, optional
        The share of lines, from 0 to 1, that get a random SKU in copies of the history. With 0 there
        are no copies. The default is 0.8 for a sparse history, and 0 for any other.
    by_recency : bool, default True
        Whether recent orders weigh more, where demand has shifted.
    """

    def __init__(
        self,
        problem: Problem,
        effort: float,
        rng: np.random.Generator,
        smoothing: float | None = None,
        by_recency: bool = True,
    ) -> None:
        self._effort, self._rng, self._by_recency = effort, rng, by_recency
        self._smoothing = usual_smoothing(problem.history) if smoothing is None else smoothing
        # Batches made by savings suit the slotting that they were made for, which would bias the
        # search against any other. So orders are batched as they arrive.
        self._batched = dataclasses.replace(problem, batching="arrival")
        self._problem = dataclasses.replace(problem, batch=1)  # a training order is a whole tour
        self._orders, self._weights = training_orders(problem, self._smoothing, by_recency, rng)
        self._by_turnover = problem.history.most_ordered_first.copy()
        self._evaluator: SwapEvaluator | None = None  # the latest, which `wave` goes on with
        layout = problem.layout
        self._uses_routes = not isinstance(layout, Layout) and layout.stop[-1] < MAX_STOPS

    def reslot_all(self, slot_of: IntArray, usable: BoolArray) -> IntArray:
        """Return the best slotting found for a warehouse yet to be filled, where moves cost nothing.

        The search starts from `slot_of`, and the result likewise holds the slot of every SKU. Only
        the slots in the mask `usable` may change, and every SKU stays in its zone.
        """
        return self._search(slot_of, self._neighbourhood(slot_of, usable))

    def reslot_limited(self, slot_of: IntArray, usable: BoolArray, most: int) -> IntArray:
        """Improve the slotting of a site in use, by changing the slots of at most `most` SKUs.

        `slot_of` and `usable` are as in `reslot_all`. The result is a slotting that `problem.fits`
        allows. On the history, it is no worse than `slot_of`, or than what the simple rules by
        turnover make of that within the cap.
        """
        return self._reslot(slot_of, usable, most, _RETRIES)

    def _reslot(self, slot_of: IntArray, usable: BoolArray, most: int, retries: int) -> IntArray:
        problem, routed_m = self._batched, dict[bytes, float]()

        def history_m(slotting: IntArray) -> float:
            if (key := slotting.tobytes()) not in routed_m:
                routed_m[key] = problem.tour_lengths(problem.history, slotting).sum().round(6)
            return routed_m[key]

        with progress_step(0, 0.1):
            simple = min(from_today(problem, slot_of, usable, most), key=history_m)
        with progress_step(0.1, 1):
            found = self._search(simple, self._neighbourhood(slot_of, usable, most))
        if history_m(found) > history_m(simple) and (self._smoothing or self._by_recency):
            with progress_step(1, 1):
                exact = Search(problem, self._effort, self._rng, 0.0, by_recency=False)
                return exact._reslot(slot_of, usable, most, retries)
        candidates = [found, simple]
        if (moved := int((found != slot_of).sum())) <= _SHORT_LIST:
            # A move list may have to cut a cycle of three, and one SKU fewer can then be better.
            candidates = [listed_slotting(problem, slot_of, each, usable) for each in candidates]
            if retries and history_m(candidates[0]) > history_m(found):
                with progress_step(1, 1):
                    candidates.append(self._reslot(slot_of, usable, moved - 1, retries - 1))
        return min(candidates, key=history_m)

    def wave(self, skus: IntArray, occupant: IntArray, allowed: BoolArray) -> IntArray:
        """Return a different allowed slot for each arrival, while all other SKUs stay in place.

        Parameters
        ----------
        skus : IntArray of shape (arrivals,)
            The arriving SKUs, which are all of one zone.
        occupant : IntArray of shape (slots,)
            The SKU in each slot, or EMPTY.
        allowed : BoolArray of shape (slots,)
            The free slots of that zone.
        """
        slot_of, occupant = self._start_of_wave(skus, occupant, allowed)
        evaluator = self._evaluator = self._evaluator or self._new_evaluator(slot_of)
        evaluator.set_slotting(slot_of, occupant)
        free, frequency = np.flatnonzero(allowed), self._orders.frequency[skus]
        needed = _evaluations_for(frequency.sum(), len(skus), len(free))
        budget = self._effort * min(_WAVE_BUDGET, needed + _MIN_WAVE_BUDGET)
        by_turnover = skus[np.argsort(-frequency, kind="stable")]
        neighbourhood = Neighbourhood.of(self._problem, self._orders, by_turnover, free)
        evaluator.anneal(neighbourhood, 0.0, np.zeros(1), budget, self._rng)
        return evaluator.slot_of[skus]

    def _neighbourhood(
        self, slot_of: IntArray, usable: BoolArray, most: int | None = None
    ) -> Neighbourhood:
        """Return the neighbourhood of the ordered SKUs. With a cap, `slot_of` is today's slotting."""
        ranked = self._by_turnover[: np.count_nonzero(self._batched.history.frequency)]
        skus, slots = ranked[usable[slot_of[ranked]]], np.flatnonzero(usable)
        if most is None:
            n = Neighbourhood.of(self._problem, self._orders, skus, slots)
            return n._replace(group_share=_OPENING_GROUP_SHARE)
        n = Neighbourhood.of(self._problem, self._orders, skus, slots, slot_of, most)
        return n._replace(group_share=_GROUP_SHARE)

    def _search(self, start: IntArray, n: Neighbourhood) -> IntArray:
        """Return the best slotting found from `start`, by the steps in the module's docstring."""
        if not (len(n.skus) and n.most):
            return start
        with progress_step(0, 0.9):
            found = self._search_on_models(start, n)
        with progress_step(0.9, 1):
            weights = self._weights.astype(float)
            return anneal_small_site(
                self._problem, self._orders, weights, found, n, self._effort, self._rng
            )

    def _search_on_models(self, start: IntArray, n: Neighbourhood) -> IntArray:
        needed = _evaluations_for(len(self._orders.skus), len(n.skus), len(n.slots))
        budget, scale = self._effort * min(_SURROGATE_BUDGET, needed + _MIN_SURROGATE_BUDGET), 1.0
        if self._smoothing:  # a hot search would overfit so few orders
            budget, scale = budget / _SMOOTHED_BUDGET_DIVISOR, _COOL

        best, pass_scales, done = self._tours(start), [scale], 0.0
        if self._batched.batch > 1:
            # The surrogate fits long tours less well, so a slotting for single orders is a second
            # start. Turnover dominates the typical change; a cooler pass finds what pairs can add.
            single = Search(
                self._problem, self._effort / 2, self._rng, self._smoothing, self._by_recency
            )
            with progress_step(0, done := 0.3):
                best = self._better(best, single._search_on_models(start, n.on(single._orders)))
            budget, pass_scales = budget * _BATCHED_BUDGET_SHARE, [scale, scale * _COOL]

        divisor = _SURROGATE_DIVISOR_BEFORE_ROUTES if self._uses_routes else 1
        pass_budget = budget / len(pass_scales) / divisor
        ends = np.linspace(done, 0.5 if self._uses_routes else 0.9, len(pass_scales) + 1)
        for i, pass_scale in enumerate(pass_scales):
            with progress_step(ends[i], ends[i + 1]):
                found = self._anneal_on_surrogate(best.slot_of, n, pass_scale, pass_budget)
            best = self._better(best, found)
        with progress_step(ends[-1], 1):
            if self._uses_routes:
                route_budget = min(_ROUTE_BUDGET_FACTOR * budget, self._effort * _ROUTE_BUDGET)
                return self._anneal_on_routes(best, n, scale, route_budget)
            assert self._evaluator is not None
            return polish(self._problem, self._orders, best, self._evaluator, n, budget, self._rng)

    def _anneal_on_surrogate(
        self, slot_of: IntArray, n: Neighbourhood, scale: float, budget: float
    ) -> IntArray:
        """Anneal in three stages, with the surrogate fitted again for each."""
        price = 0.0
        for stage, schedule in enumerate(np.array_split(_COOLING_SCHEDULE, 3)):
            self._evaluator = evaluator = self._new_surrogate_evaluator(slot_of)
            unit = scale * evaluator.typical_change(*self._random_pairs(n.skus))
            share = 1 / 2 if evaluator.n_groupings == 1 else 1 / 3  # one grouping evaluates faster
            with progress_step(stage / 3, (stage + 1) / 3):
                price = evaluator.anneal(n, unit, schedule, budget * share, self._rng, price)
            slot_of = evaluator.slot_of
        return slot_of

    def _anneal_on_routes(
        self, best: Tours, n: Neighbourhood, scale: float, budget: float
    ) -> IntArray:
        """Anneal on explicit routes from the best slotting, and return the better of the two."""
        needed = _EVALUATIONS_TO_COOL * len(self._orders.skus) * len(n.slots)
        scale *= np.clip(budget / needed, 0.05, 1)
        self._evaluator = evaluator = self._new_evaluator(best.slot_of)
        unit = scale * evaluator.typical_change(*self._random_pairs(n.skus))
        evaluator.anneal(n, unit, _COOLING_SCHEDULE, budget, self._rng)
        best = self._better(best, evaluator.slot_of)
        evaluator.set_slotting(best.slot_of, best.occupant)
        return best.slot_of

    def _start_of_wave(
        self, skus: IntArray, occupant: IntArray, allowed: BoolArray
    ) -> tuple[IntArray, IntArray]:
        """Return `slot_of` and `occupant` with each arrival in its last slot, or else the nearest free.

        A SKU that is out of stock counts as being in its last slot. One that has had none has no
        orders either, so slot 0 will do.
        """
        slot_of, occupant = np.zeros(len(self._by_turnover), np.int64), occupant.copy()
        if self._evaluator is not None:
            slot_of = self._evaluator.slot_of.copy()
        taken = np.flatnonzero(occupant != EMPTY)
        slot_of[occupant[taken]] = taken
        displaced = []
        for sku in skus:
            if occupant[slot_of[sku]] == EMPTY and allowed[slot_of[sku]]:
                occupant[slot_of[sku]] = sku
            else:
                displaced.append(sku)
        nearest = self._problem.layout.nearest_first
        slot_of[displaced] = nearest[(allowed & (occupant == EMPTY))[nearest]][: len(displaced)]
        occupant[slot_of[displaced]] = displaced
        return slot_of, occupant

    def _random_pairs(self, skus: IntArray) -> IntArray:
        """Return two rows of random SKUs, each sorted by zone so that most columns share a zone."""
        drawn = self._rng.choice(skus, (2, _TEMPERATURE_PAIRS))
        return np.take_along_axis(drawn, self._problem.sku_zone[drawn].argsort(kind="stable"), 1)

    def _tours(self, slot_of: IntArray) -> Tours:
        """Return the router's own tours of the training orders."""
        return Tours(self._problem, self._orders, slot_of, self._weights.astype(float))

    def _better(self, best: Tours, slot_of: IntArray) -> Tours:
        """Return the tours of `slot_of` if they are shorter than `best`, and otherwise `best`."""
        return min(best, self._tours(slot_of), key=lambda tours: tours.total_m)

    def _new_evaluator(self, slot_of: IntArray) -> SwapEvaluator:
        """Return the more accurate evaluator for this layout."""
        if self._uses_routes:
            return RouteEvaluator(self._problem, self._orders, self._weights, slot_of)
        return self._new_surrogate_evaluator(slot_of)

    def _new_surrogate_evaluator(self, slot_of: IntArray) -> SurrogateEvaluator:
        # The fit forms its own batches, so it needs the single orders.
        orders = self._orders if self._batched.batch == 1 else self._batched.history
        surrogate = TourCostSurrogate.fit(self._batched, orders, slot_of, self._rng)
        return SurrogateEvaluator(surrogate, self._orders, self._weights, slot_of)
