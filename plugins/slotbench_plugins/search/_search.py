"""The search for pick-face stock: simulated annealing on the tours of the history's orders.

`Search.reslot_all`, which slots a whole warehouse, does this:

    orders = a weighted sample of the history                               (_sample)
    best = the given slotting
    if orders are batched: best = the better of it and a search for single orders
    for each pass (one, or with batches a second and cooler one):
        for each third of the cooling schedule:
            fit the tour-cost surrogate to the router, around the present slotting
            anneal on the surrogate                                         (_surrogate_evaluator)
        best = the better of it and the result, by the router's own metres
    on regular aisles, or on a floor of MAX_STOPS stops or more:
        try the swaps that the surrogate rates best, and keep those that the router confirms
    on any other floor:
        anneal on explicit routes, and keep the result if it is better      (_route_evaluator)

`Search.wave` slots a few arrivals by descent, which is annealing at temperature 0, while all other
SKUs stay in place. `Search.reslot_limited` is the greedy search of `_limited_moves`.

The annealing loop is in `_evaluator`, which also defines the unit of the budgets: an evaluation.
"""

import dataclasses

import numpy as np

from slotbench import EMPTY, Layout, Problem
from slotbench.kit import BoolArray, IntArray, TourCostSurrogate, Tours
from slotbench_plugins.search._evaluator import SwapEvaluator
from slotbench_plugins.search._limited_moves import LimitedMoves
from slotbench_plugins.search._route_evaluator import MAX_STOPS, RouteEvaluator
from slotbench_plugins.search._sample import is_sparse_history, training_orders
from slotbench_plugins.search._surrogate_evaluator import SurrogateEvaluator

# The base budgets at effort 1, in evaluations. A small problem gets its minimum, plus so many for each
# line and slot. Batching, or a surrogate with one grouping, may exceed them.
_SURROGATE_BUDGET, _ROUTE_BUDGET, _WAVE_BUDGET = 2e9, 3e9, 3e7
_MIN_SURROGATE_BUDGET, _MIN_WAVE_BUDGET = 5e7, 200_000
_EVALUATIONS_PER_LINE_AND_SLOT = 10
_OVERHEAD_LINES_PER_SKU = 100  # each SKU counts as this many lines more than it has
_SPARSE_BUDGET_DIVISOR = 1.5
_BATCHED_BUDGET_SHARE = 0.75  # left after the search for single orders
# Where explicit routes follow, the surrogate's budget is divided, and theirs is a multiple of it.
_SURROGATE_DIVISOR_BEFORE_ROUTES, _ROUTE_BUDGET_FACTOR = 4, 8
_EVALUATIONS_TO_COOL = 50  # per line and slot; a shorter search must start cooler to recover

# Temperatures, as multiples of a typical swap's change. The last two are pure descent.
_COOLING_SCHEDULE = np.append(np.geomspace(0.2, 0.03, 60), [0, 0])
_COOL = 1 / 16  # scales the schedule for a pass that should keep most of its start
_TEMPERATURE_PAIRS = 400  # swaps that measure the typical change

_EVALUATIONS_PER_LINE_ROUTED = 300  # turns the annealing budget into that of the polish
_POLISH_PROPOSED, _POLISH_ROUTED = 400, 20  # swaps in each round
_LINES_PER_ROUTER_CALL = 500  # the overhead of a call, counted as lines routed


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
    """

    def __init__(self, problem: Problem, effort: float, rng: np.random.Generator) -> None:
        self._effort, self._rng = effort, rng
        # Batches made by savings suit the slotting that they were made for, which would bias the
        # search against any other. So orders are batched as they arrive.
        self._batched = dataclasses.replace(problem, batching="arrival")
        self._problem = dataclasses.replace(problem, batch=1)  # a training order is a whole tour
        self._orders, self._weights = training_orders(problem, rng)
        self._by_turnover = problem.history.most_ordered_first.copy()
        self._evaluator: SwapEvaluator | None = None  # the latest, which `wave` goes on with
        layout = problem.layout
        self._uses_routes = not isinstance(layout, Layout) and layout.stop[-1] < MAX_STOPS

    def reslot_all(self, slot_of: IntArray, usable: BoolArray) -> IntArray:
        """Improve a slotting, with no limit on the number of SKUs moved.

        Parameters
        ----------
        slot_of : IntArray of shape (skus,)
            The slot of every SKU to start from.
        usable : BoolArray of shape (slots,)
            The slots that may change. SKUs in the other slots stay where they are.

        Returns
        -------
        IntArray of shape (skus,)
            The best slotting found. Every SKU stays in its zone.
        """
        skus = self._by_turnover[usable[slot_of[self._by_turnover]]]
        slots = np.flatnonzero(usable)
        if not len(skus):
            return slot_of
        needed = _evaluations_for(len(self._orders.skus), len(skus), len(slots))
        budget, scale = self._effort * min(_SURROGATE_BUDGET, needed + _MIN_SURROGATE_BUDGET), 1.0
        if is_sparse_history(self._problem.history):  # a hot search would overfit so few orders
            budget, scale = budget / _SPARSE_BUDGET_DIVISOR, _COOL

        best, pass_scales = self._tours(slot_of), [scale]
        if self._batched.batch > 1:
            # The surrogate fits long tours less well, so a slotting for single orders is a second
            # start. Turnover dominates the typical change; a cooler pass finds what pairs can add.
            unbatched = Search(self._problem, self._effort / 2, self._rng)
            best = self._better(best, unbatched.reslot_all(slot_of, usable))
            budget, pass_scales = budget * _BATCHED_BUDGET_SHARE, [scale, scale * _COOL]

        divisor = _SURROGATE_DIVISOR_BEFORE_ROUTES if self._uses_routes else 1
        pass_budget = budget / len(pass_scales) / divisor
        for pass_scale in pass_scales:
            found = self._anneal_on_surrogate(best.slot_of, skus, slots, pass_scale, pass_budget)
            best = self._better(best, found)
        if self._uses_routes:
            route_budget = min(_ROUTE_BUDGET_FACTOR * budget, self._effort * _ROUTE_BUDGET)
            return self._anneal_on_routes(best, skus, slots, scale, route_budget)
        return self._polish(best, skus, slots, budget / _EVALUATIONS_PER_LINE_ROUTED)

    def reslot_limited(self, slot_of: IntArray, usable: BoolArray, most: int) -> IntArray:
        """Improve a slotting by the best swaps and moves that displace a limited number of SKUs.

        Parameters
        ----------
        slot_of : IntArray of shape (skus,)
            The slot of every SKU to start from.
        usable : BoolArray of shape (slots,)
            The slots that may change. SKUs in the other slots stay where they are.
        most : int
            The most SKUs to displace. None is displaced twice.

        Returns
        -------
        IntArray of shape (skus,)
            The slotting after the moves. Every SKU stays in its zone.
        """
        evaluator = self._new_evaluator(slot_of)
        checks = self._tours(slot_of), Tours(self._batched, self._batched.history, slot_of)
        moves = LimitedMoves(self._problem, evaluator, checks, usable, most, self._rng)
        return moves.run(self._effort, len(self._orders.skus))

    def wave(self, skus: IntArray, occupant: IntArray, allowed: BoolArray) -> IntArray:
        """Choose free slots for a wave of arrivals, while all other SKUs stay in place.

        Parameters
        ----------
        skus : IntArray of shape (arrivals,)
            The arriving SKUs, which are all of one zone.
        occupant : IntArray of shape (slots,)
            The SKU in each slot, or EMPTY.
        allowed : BoolArray of shape (slots,)
            The free slots of that zone.

        Returns
        -------
        IntArray of shape (arrivals,)
            A different allowed slot for each arrival.
        """
        slot_of, occupant = self._start_of_wave(skus, occupant, allowed)
        evaluator = self._evaluator = self._evaluator or self._new_evaluator(slot_of)
        evaluator.set_slotting(slot_of, occupant)
        free, frequency = np.flatnonzero(allowed), self._orders.frequency[skus]
        needed = _evaluations_for(frequency.sum(), len(skus), len(free))
        budget = self._effort * min(_WAVE_BUDGET, needed + _MIN_WAVE_BUDGET)
        by_turnover = skus[np.argsort(-frequency, kind="stable")]
        evaluator.anneal([(by_turnover, free)], np.zeros(1), budget, self._rng)
        return evaluator.slot_of[skus]

    # Earlier names, which copies of `optimize` still call.
    whole = reslot_all
    few = reslot_limited

    def _anneal_on_surrogate(
        self, slot_of: IntArray, skus: IntArray, slots: IntArray, scale: float, budget: float
    ) -> IntArray:
        """Anneal in three stages, and fit the surrogate again before each. `scale` sets how hot."""
        for schedule in np.array_split(_COOLING_SCHEDULE * scale, 3):
            self._evaluator = evaluator = self._new_surrogate_evaluator(slot_of)
            temperatures = evaluator.typical_change(*self._random_pairs(skus)) * schedule
            share = 1 / 2 if evaluator.n_groupings == 1 else 1 / 3  # one grouping evaluates faster
            evaluator.anneal(self._by_zone(skus, slots), temperatures, budget * share, self._rng)
            slot_of = evaluator.slot_of
        return slot_of

    def _anneal_on_routes(
        self, best: Tours, skus: IntArray, slots: IntArray, scale: float, budget: float
    ) -> IntArray:
        """Anneal on explicit routes from the best slotting, and return the better of the two."""
        needed = _EVALUATIONS_TO_COOL * len(self._orders.skus) * len(slots)
        scale *= np.clip(budget / needed, 0.05, 1)
        self._evaluator = evaluator = self._new_evaluator(best.slot_of)
        unit = scale * evaluator.typical_change(*self._random_pairs(skus))
        evaluator.anneal(self._by_zone(skus, slots), unit * _COOLING_SCHEDULE, budget, self._rng)
        best = self._better(best, evaluator.slot_of)
        evaluator.set_slotting(best.slot_of, best.occupant)
        return best.slot_of

    def _polish(self, tours: Tours, skus: IntArray, slots: IntArray, max_lines: float) -> IntArray:
        """Route the swaps that the surrogate rates best, and make those that shorten the real tours."""
        evaluator = self._evaluator
        assert evaluator is not None
        evaluator.set_slotting(tours.slot_of, tours.occupant)
        while tours.lines_routed < max_lines:
            movers = self._rng.choice(skus, _POLISH_PROPOSED)
            targets = self._problem.draw(movers, slots, self._rng)
            # The surrogate's error grows with the root of the number of orders that a swap touches,
            # for which the mover's own orders stand in.
            scores = evaluator.changes(movers, targets) / np.sqrt(
                1 + self._orders.frequency[movers]
            )
            scores[scores == 0] = np.inf
            for i in np.argsort(scores, kind="stable")[:_POLISH_ROUTED]:
                source = int(evaluator.slot_of[movers[i]])
                tours.lines_routed += _LINES_PER_ROUTER_CALL
                if tours.gain(source, targets[i]) > 0:
                    tours.swap(source, targets[i])
                    evaluator.swap(movers[i], targets[i])
        return evaluator.slot_of.copy()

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

    def _by_zone(self, skus: IntArray, slots: IntArray) -> list[tuple[IntArray, IntArray]]:
        sku_zone, slot_zone = self._problem.sku_zone[skus], self._problem.layout.zone[slots]
        return [(skus[sku_zone == zone], slots[slot_zone == zone]) for zone in np.unique(sku_zone)]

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
