"""Annealing on the router's own tours, for problems that are small enough.

A kernel cannot call the router, and a call for each proposal would be mostly overhead. So:

    draw many proposals, and list the tours that each would change, as they would be
    route all of those in one call
    for each proposal in turn:
        if an accepted one has changed its slots or its tours: drop it
        otherwise: decide on it by the Metropolis rule                      (_annealing)
    remember the best slotting seen
"""

from typing import NamedTuple

import numpy as np

from slotbench import EMPTY, Orders, Problem
from slotbench.kit import FloatArray, IntArray, inner_no_alloc, kernel, occupants
from slotbench_plugins.search._annealing import MOVED, Annealer, adjust_price, threshold
from slotbench_plugins.search._neighbourhood import (
    DRAWS,
    MAX_SWAPS,
    REFUSED,
    Neighbourhood,
    added_moves,
    exchange,
    propose,
)

_NANOSECONDS_PER_EVALUATION = 5.0  # converts `Problem.routing_cost`
_EVALUATIONS_PER_PROPOSAL, _EVALUATIONS_PER_CALL = 40, 6000
_MIN_PROPOSALS, _USUAL_PROPOSALS, _MAX_PROPOSALS = 8, 32, 256  # in one call
_LINES_PER_CALL = 20_000  # a call takes no further proposal once it has this many


class _Tables(NamedTuple):
    slot_of: IntArray  # (skus,)
    occupant: IntArray  # (slots,)
    sku_class: IntArray  # (skus,) the weight class
    weight: FloatArray  # (orders,)
    cost: FloatArray  # (orders,) of routing it, in evaluations
    metres: FloatArray  # (orders,) under the present slotting
    best: IntArray  # (skus,)
    above_best: FloatArray  # (2,) the present metres minus the best's, and the best's SKUs moved
    # Stamps, which need no clearing: a step number, from `clock`, or an earlier one.
    clock: IntArray  # (1,)
    listed_at: IntArray  # (orders,) when it was last listed for a proposal
    changed_at: IntArray  # (orders,) when an accepted proposal last changed it
    swapped_at: IntArray  # (slots,)
    # The proposals of one call.
    swaps: IntArray  # (proposals, MAX_SWAPS, 2)
    n_swaps: IntArray  # (proposals,)
    tour_offsets: IntArray  # (proposals + 1,) into `tour_orders`
    tour_orders: IntArray  # (tours,)
    line_offsets: IntArray  # (tours + 1,) into the next two
    line_slots: IntArray
    line_classes: IntArray


@inner_no_alloc
def _swap(t: _Tables, swaps: IntArray, row: int) -> None:
    exchange(t.occupant, swaps, row)
    for side in range(2):
        if t.occupant[swaps[row, side]] != EMPTY:
            t.slot_of[t.occupant[swaps[row, side]]] = swaps[row, side]


@kernel
def _draw(
    t: _Tables, n: Neighbourhood, control: FloatArray, draws: FloatArray, budget: float
) -> tuple[int, float]:
    """List a proposal for each row of `draws`, within the budget. Return how many, and their cost."""
    tours, lines, spent, on_groups = 0, 0, 0.0, 0.0
    for i in range(len(draws)):
        swaps, work = t.swaps[i], float(_EVALUATIONS_PER_PROPOSAL)
        is_group = on_groups < n.group_share * spent
        count = propose(n, t.slot_of, t.occupant, draws[i], is_group, swaps)
        if added_moves(n, t.occupant, swaps, count, int(control[MOVED])) == REFUSED:
            count = 0
        for row in range(count):
            _swap(t, swaps, row)
        t.clock[0] += 1
        for end in range(2 * count):
            sku = t.occupant[swaps[end // 2, end % 2]]
            if sku == EMPTY:
                continue
            for k in range(n.orders_offsets[sku], n.orders_offsets[sku + 1]):
                order = n.sku_orders[k]
                if t.listed_at[order] != t.clock[0]:
                    for line in range(n.order_offsets[order], n.order_offsets[order + 1]):
                        t.line_slots[lines] = t.slot_of[n.order_skus[line]]
                        t.line_classes[lines] = t.sku_class[n.order_skus[line]]
                        lines += 1
                    t.listed_at[order], t.tour_orders[tours] = t.clock[0], order
                    tours += 1
                    t.line_offsets[tours] = lines
                    work += t.cost[order]
        for row in range(count - 1, -1, -1):
            _swap(t, swaps, row)
        t.n_swaps[i], t.tour_offsets[i + 1] = count, tours
        spent, on_groups = spent + work, on_groups + work * is_group
        if spent >= budget or lines >= _LINES_PER_CALL:
            return i + 1, spent
    return len(draws), spent


@kernel
def _decide(
    t: _Tables, n: Neighbourhood, control: FloatArray, draws: FloatArray, routed: FloatArray
) -> int:
    """Decide on the proposals, whose tours have the metres `routed`. Return how many were dropped."""
    now, dropped = t.clock[0], 0
    for i in range(len(draws)):
        swaps, count, change, is_stale = t.swaps[i], t.n_swaps[i], 0.0, False
        for end in range(2 * count):
            is_stale |= t.swapped_at[swaps[end // 2, end % 2]] == now
        for tour in range(t.tour_offsets[i], t.tour_offsets[i + 1]):
            order = t.tour_orders[tour]
            is_stale |= t.changed_at[order] == now
            change += t.weight[order] * (routed[tour] - t.metres[order])
        dropped += is_stale
        added = (
            REFUSED if is_stale else added_moves(n, t.occupant, swaps, count, int(control[MOVED]))
        )
        if added == REFUSED or change > threshold(control, draws[i], added) - 1e-9:
            continue
        for row in range(count):
            _swap(t, swaps, row)
            t.swapped_at[swaps[row, 0]] = t.swapped_at[swaps[row, 1]] = now
        for tour in range(t.tour_offsets[i], t.tour_offsets[i + 1]):
            t.metres[t.tour_orders[tour]], t.changed_at[t.tour_orders[tour]] = routed[tour], now
        control[MOVED] += added
        t.above_best[0] += change
        if t.above_best[0] + 1e-6 * (control[MOVED] - t.above_best[1]) < -1e-7:
            t.above_best[0], t.above_best[1] = 0.0, control[MOVED]
            for sku in range(len(t.best)):
                t.best[sku] = t.slot_of[sku]
    return dropped


class TourAnnealer(Annealer):
    """Values proposals by routing the tours that they change.

    `orders` are those of the neighbourhood. `best` is the slotting with the shortest tours so far, and
    among equals the one that moves the fewest SKUs.
    """

    def __init__(
        self, problem: Problem, orders: Orders, weights: FloatArray, slot_of: IntArray, moved: int
    ) -> None:
        self._problem, self._proposals = problem, _MIN_PROPOSALS
        self.slot_of, self.best = slot_of.copy(), slot_of.copy()
        self.occupant = occupants(slot_of, problem.layout.n_slots)
        lines = _LINES_PER_CALL + len(orders.skus)
        self._tables = _Tables(
            self.slot_of,
            self.occupant,
            problem.catalogue.weight_class,
            weights,
            problem.routing_cost(orders.sizes) / _NANOSECONDS_PER_EVALUATION,
            np.array(problem.tour_lengths(orders, slot_of), float),
            self.best,
            np.array([0.0, moved]),
            clock=np.zeros(1, np.int64),
            listed_at=np.zeros(len(orders), np.int64),
            changed_at=np.zeros(len(orders), np.int64),
            swapped_at=np.zeros(problem.layout.n_slots, np.int64),
            swaps=np.zeros((_MAX_PROPOSALS, MAX_SWAPS, 2), np.int64),
            n_swaps=np.zeros(_MAX_PROPOSALS, np.int64),
            tour_offsets=np.zeros(_MAX_PROPOSALS + 1, np.int64),
            tour_orders=np.zeros(lines, np.int64),
            line_offsets=np.zeros(lines + 1, np.int64),
            line_slots=np.zeros(lines, np.int64),
            line_classes=np.zeros(lines, np.int64),
        )

    def typical_change(self, n: Neighbourhood, budget: float, rng: np.random.Generator) -> float:
        """Return the median size of the changes that some proposals would make, or 0 if none does."""
        t, unlimited = self._tables, n._replace(most=REFUSED - 1)
        count, _ = _draw(t, unlimited, np.zeros(MOVED + 1), rng.random((200, DRAWS)), float(budget))
        orders = t.tour_orders[: t.tour_offsets[count]]
        changes = t.weight[orders] * (self._route(count) - t.metres[orders])
        proposal = np.repeat(np.arange(count), np.diff(t.tour_offsets[: count + 1]))
        sizes = np.abs(np.bincount(proposal, changes))
        return float(np.median(sizes[sizes > 1e-9])) if (sizes > 1e-9).any() else 0.0

    def _run(
        self, n: Neighbourhood, control: FloatArray, budget: float, rng: np.random.Generator
    ) -> float:
        draws = rng.random((self._proposals, DRAWS))
        count, spent = _draw(self._tables, n, control, draws, budget)
        dropped = _decide(self._tables, n, control, draws[:count], self._route(count))
        wanted = self._proposals * (0.9 if 3 * dropped > count else 1.15)
        self._proposals = int(min(max(wanted, _MIN_PROPOSALS), _MAX_PROPOSALS))
        adjust_price(control, n.most, spent + _EVALUATIONS_PER_CALL)
        return spent + _EVALUATIONS_PER_CALL

    def _route(self, proposals: int) -> FloatArray:
        t, problem = self._tables, self._problem
        offsets = t.line_offsets[: t.tour_offsets[proposals] + 1]
        slots, classes = t.line_slots[: offsets[-1]], t.line_classes[: offsets[-1]]
        return np.asarray(problem.router.lengths(problem.layout, slots, offsets, classes), float)


def evaluations_per_proposal(problem: Problem, orders: Orders) -> float:
    """Return the mean work of a proposal that swaps two of the SKUs in these orders."""
    per_sku = orders.sizes @ problem.routing_cost(orders.sizes) / np.count_nonzero(orders.frequency)
    overhead = _EVALUATIONS_PER_PROPOSAL + _EVALUATIONS_PER_CALL / _USUAL_PROPOSALS
    return float(2 * per_sku / _NANOSECONDS_PER_EVALUATION + overhead)
