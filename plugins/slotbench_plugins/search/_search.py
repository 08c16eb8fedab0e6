"""The search for pick-face stock: simulated annealing on the tours of the history's orders.

One search serves an empty warehouse and a site in use, with any cap on the SKUs that move:

    orders = a weighted sample of the history                               (_sample)
    best = the best of the given slotting and of simple ones within the cap (_starts)
    fit a tour-cost surrogate to the router, and anneal on it               (_surrogate_evaluator)
    best = the better of it and the result, by the router's own metres
    on an irregular floor of fewer than MAX_STOPS stops:
        anneal on explicit routes, and keep the result if it is better      (_route_evaluator)
    if the problem is small: anneal on the router's own tours, several times (_small_sites)
    for a site in use, if the history prefers a simple slotting: search again, on the plain history

`Search.wave` slots a few arrivals by assignment, while all other SKUs stay in place (_wave).

`_annealing` has the loop, with its price on moves, and defines the unit of the budgets: an evaluation.
`_neighbourhood` has the proposals.
"""

import dataclasses

import numpy as np

from slotbench import Layout, Problem
from slotbench.kit import (
    BoolArray,
    IntArray,
    TourCostSurrogate,
    listed_slotting,
    occupants,
    progress_step,
    shortest_slotting,
)
from slotbench_plugins.search._evaluator import SwapEvaluator
from slotbench_plugins.search._neighbourhood import Neighbourhood
from slotbench_plugins.search._route_evaluator import MAX_STOPS, RouteEvaluator
from slotbench_plugins.search._sample import training_orders
from slotbench_plugins.search._small_sites import anneal_small_site
from slotbench_plugins.search._starts import by_turnover, from_today
from slotbench_plugins.search._surrogate_evaluator import SurrogateEvaluator
from slotbench_plugins.search._wave import assign_wave, start_of_wave

# The base budgets at effort 1, in evaluations. A small problem gets its minimum, plus so many for each
# line and slot.
_SURROGATE_BUDGET, _ROUTE_BUDGET, _WAVE_BUDGET = 2e9, 3e9, 3e7
_MIN_SURROGATE_BUDGET = 5e7
_EVALUATIONS_PER_LINE_AND_SLOT = 10
_OVERHEAD_LINES_PER_SKU = 100  # each SKU counts as this many lines more than it has
_SMOOTHED_BUDGET_DIVISOR = 1.5
# Where explicit routes follow, the surrogate's budget is divided, and theirs is a multiple of it.
_SURROGATE_DIVISOR_BEFORE_ROUTES, _ROUTE_BUDGET_FACTOR = 4, 8
_EVALUATIONS_TO_COOL = 50  # per line and slot; a shorter search must start cooler to recover

# Temperatures, as multiples of a typical swap's change. The last two are pure descent.
_SURROGATE_SCHEDULE = np.append(np.geomspace(0.6, 0.015, 60), [0, 0])
_ROUTE_SCHEDULE = np.append(np.geomspace(0.2, 0.02, 60), [0, 0])
_COOL = 1 / 16  # scales the schedule for a search that should keep most of its start
_TEMPERATURE_PAIRS = 400  # swaps that measure the typical change

_PROBES, _LEAST_EFFECT = 12_000, 0.03  # of the surrogate's fit
_SHORT_LIST = 40  # SKUs moved; in a longer list, one job matters little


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
        The share of lines, from 0 to 1, that get a random SKU in copies of the history. By default,
        and with 0, there are no copies.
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
        self._smoothing = smoothing or 0.0
        # Batches made by savings suit the slotting that they were made for, which would bias the
        # search against any other. So orders are batched as they arrive.
        self._batched = dataclasses.replace(problem, batching="arrival")
        self._problem = dataclasses.replace(problem, batch=1)  # a training order is a whole tour
        self._orders, self._weights = training_orders(problem, self._smoothing, by_recency, rng)
        # A SKU that has had no slot has no orders either, so slot 0 will do for it.
        self._last_slot = np.zeros(len(problem.catalogue), np.int64)
        self._wave_evaluator: SwapEvaluator | None = None
        layout = problem.layout
        self._uses_routes = not isinstance(layout, Layout) and layout.stop[-1] < MAX_STOPS

    def reslot_all(self, slot_of: IntArray, usable: BoolArray) -> IntArray:
        """Return the best slotting found for a warehouse yet to be filled, where moves cost nothing.

        The search starts from `slot_of`, and the result likewise holds the slot of every SKU. Only
        the slots in the mask `usable` may change, and every SKU stays in its zone.
        """
        self._last_slot = self._search(slot_of, self._neighbourhood(slot_of, usable))
        return self._last_slot.copy()

    def reslot_limited(self, slot_of: IntArray, usable: BoolArray, most: int) -> IntArray:
        """Improve the slotting of a site in use, by changing the slots of at most `most` SKUs.

        `slot_of` and `usable` are as in `reslot_all`. The result is a slotting that `problem.fits`
        allows. On the history, it is no worse than `slot_of`, or than what the simple rules by
        turnover make of that within the cap.
        """
        problem = self._batched

        def best(*slottings: IntArray) -> IntArray:
            return shortest_slotting(problem, problem.history, slottings)

        with progress_step(0, 0.1):
            simple = best(*from_today(problem, slot_of, usable, most))
        with progress_step(0.1, 1):
            found = self._search(simple, self._neighbourhood(slot_of, usable, most))
        if not np.array_equal(best(found, simple), found):
            if not (self._smoothing or self._by_recency):
                return simple
            with progress_step(1, 1):
                exact = Search(problem, self._effort, self._rng, 0.0, by_recency=False)
                return exact.reslot_limited(slot_of, usable, most)
        if (found != slot_of).sum() > _SHORT_LIST:
            return found
        # A move list may have to cut a cycle of three, so compare what the lists would do.
        return best(*(listed_slotting(problem, slot_of, each, usable) for each in (found, simple)))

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
        slot_of, occupant = start_of_wave(self._problem, self._last_slot, skus, occupant, allowed)
        if self._wave_evaluator is None:
            new = self._route_evaluator if self._uses_routes else self._surrogate_evaluator
            self._wave_evaluator = new(slot_of)
        evaluator, budget = self._wave_evaluator, self._effort * _WAVE_BUDGET
        evaluator.set_slotting(slot_of, occupant)
        assign_wave(self._problem, evaluator, skus, allowed, budget, self._rng)
        self._last_slot = evaluator.slot_of
        return self._last_slot[skus]

    def _neighbourhood(
        self, slot_of: IntArray, usable: BoolArray, most: int | None = None
    ) -> Neighbourhood:
        """Return the neighbourhood of the ordered SKUs. With a cap, `slot_of` is today's slotting."""
        history = self._batched.history
        ranked = history.most_ordered_first[: np.count_nonzero(history.frequency)]
        skus, slots = ranked[usable[slot_of[ranked]]], np.flatnonzero(usable)
        if most is None:
            return Neighbourhood.of(self._problem, self._orders, skus, slots)
        return Neighbourhood.of(self._problem, self._orders, skus, slots, slot_of, most)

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
        lines = len(self._orders.skus) + _OVERHEAD_LINES_PER_SKU * len(n.skus)
        needed = _MIN_SURROGATE_BUDGET + _EVALUATIONS_PER_LINE_AND_SLOT * lines * len(n.slots)
        budget, scale = self._effort * min(_SURROGATE_BUDGET, needed), 1.0
        if self._smoothing:  # a hot search would overfit so few orders
            budget, scale = budget / _SMOOTHED_BUDGET_DIVISOR, _COOL

        if not self._uses_routes:
            return self._anneal_on_surrogate(start, n, scale, budget)
        with progress_step(0, 0.5):
            surrogate_budget = budget / _SURROGATE_DIVISOR_BEFORE_ROUTES
            best = self._anneal_on_surrogate(start, n, scale, surrogate_budget)
        with progress_step(0.5, 1):
            route_budget = min(_ROUTE_BUDGET_FACTOR * budget, self._effort * _ROUTE_BUDGET)
            return self._anneal_on_routes(best, n, scale, route_budget)

    def _anneal_on_surrogate(
        self, start: IntArray, n: Neighbourhood, scale: float, budget: float
    ) -> IntArray:
        """Anneal on the surrogate from `start`, and return the better of that and the result.

        A swap changes more once SKUs stand with their like. So the unit of temperature is measured on
        a slotting by turnover, which makes it the same for any start. With batches, turnover makes up
        most of that unit, so the search must be cooler to find what pairs can add.
        """
        evaluator = self._surrogate_evaluator(by_turnover(self._problem)[0])
        unit = scale * evaluator.typical_change(*self._random_pairs(n.skus))
        unit /= np.sqrt(self._batched.batch)
        evaluator.set_slotting(start, occupants(start, self._problem.layout.n_slots))
        evaluator.anneal(n, unit, _SURROGATE_SCHEDULE, budget, self._rng)
        return self._better(start, evaluator.slot_of)

    def _anneal_on_routes(
        self, start: IntArray, n: Neighbourhood, scale: float, budget: float
    ) -> IntArray:
        """Anneal on explicit routes from `start`, and return the better of that and the result."""
        needed = _EVALUATIONS_TO_COOL * len(self._orders.skus) * len(n.slots)
        scale *= np.clip(budget / needed, 0.05, 1)
        evaluator = self._route_evaluator(start)
        unit = scale * evaluator.typical_change(*self._random_pairs(n.skus))
        evaluator.anneal(n, unit, _ROUTE_SCHEDULE, budget, self._rng)
        return self._better(start, evaluator.slot_of)

    def _random_pairs(self, skus: IntArray) -> IntArray:
        """Return two rows of random SKUs, each sorted by zone so that most columns share a zone."""
        drawn = self._rng.choice(skus, (2, _TEMPERATURE_PAIRS))
        return np.take_along_axis(drawn, self._problem.sku_zone[drawn].argsort(kind="stable"), 1)

    def _better(self, best: IntArray, other: IntArray) -> IntArray:
        """Return `other` if the router's tours of the training orders are shorter, or else `best`."""
        return shortest_slotting(self._problem, self._orders, (best, other), self._weights)

    def _route_evaluator(self, slot_of: IntArray) -> SwapEvaluator:
        return RouteEvaluator(self._problem, self._orders, self._weights, slot_of)

    def _surrogate_evaluator(self, slot_of: IntArray) -> SwapEvaluator:
        # The fit forms its own batches, so it needs the single orders.
        orders = self._orders if self._batched.batch == 1 else self._batched.history
        surrogate = TourCostSurrogate.fit(
            self._batched, orders, slot_of, self._rng, _PROBES, _LEAST_EFFECT
        )
        return SurrogateEvaluator(surrogate, self._orders, self._weights, slot_of)
