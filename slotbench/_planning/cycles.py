"""Splitting the change from one slotting to another into short chains and cycles.

Each SKU that moves takes a slot that is empty or that another leaves, so the moves form chains and
cycles. Those of an arbitrary target are long. But many slots are equivalent, such as the two sides of an
aisle, and it does not matter where a SKU that is never ordered goes. So the moves are taken as edges
between classes of equivalent slots, and the shortest cycle through each is split off in turn. One more
node closes the chains: an edge to it fills an empty slot, or displaces a SKU that is never ordered.
"""

from typing import NamedTuple

import numpy as np

from slotbench._base.arrays import EMPTY, BoolArray, IntArray, occupants, offsets_of
from slotbench._base.kernel import kernel
from slotbench._simulation.problem import Problem
from slotbench._simulation.tour_sample import sampled_tours

_CHECK_BUDGET = 1e10  # as for `sampled_tours`, whose tours are routed only twice here


class Chain(NamedTuple):
    """SKUs that each take the slot of the next. The last takes an empty one, or that of the first."""

    skus: IntArray
    slots: IntArray  # where each goes
    is_cycle: bool


def chains_between(
    problem: Problem, current: IntArray, target: IntArray, usable: BoolArray
) -> list[Chain]:
    """Return disjoint chains that lead from `current` to a slotting with the tours of `target`."""
    layout = problem.layout
    limits = () if problem.capacity is None else tuple(problem.capacity.limit.T)
    alike = np.column_stack([layout.stop, layout.visit_m, layout.zone, *limits])
    chains = _split(
        problem, current, target, usable, np.unique(alike, axis=0, return_inverse=True)[1]
    )
    # A router may tell such slots apart, as one that follows a pick list can.
    reached = after(chains, current)
    if not len(others := np.flatnonzero(reached != target)) or problem.batching == "savings":
        return chains
    tours = sampled_tours(problem, problem.history, reached, _CHECK_BUDGET).tours
    if tours.gain_of(others, target[others]) > 1e-6:
        return _split(problem, current, target, usable, np.arange(layout.n_slots))
    return chains


def after(chains: list[Chain], slot_of: IntArray) -> IntArray:
    """Return each SKU's slot after these chains, starting from `slot_of`."""
    slot_of = slot_of.copy()
    for chain in chains:
        slot_of[chain.skus] = chain.slots
    return slot_of


def _split(
    problem: Problem, current: IntArray, target: IntArray, usable: BoolArray, class_of: IntArray
) -> list[Chain]:
    class_of, ranked = class_of.ravel(), problem.history.most_ordered_first
    is_displaceable, hub = _displaceable(problem, current, target, usable), int(class_of.max()) + 1
    movers = ranked[((class_of[current] != class_of[target]) & ~is_displaceable)[ranked]]
    tails, heads = class_of[current[movers]], class_of[target[movers]]
    excess = np.bincount(heads, minlength=hub) - np.bincount(tails, minlength=hub)

    # A class that gains SKUs gives up that many slots, its empty ones first.
    occupant = occupants(current, len(usable))
    spare = np.append(np.flatnonzero(usable & (occupant == EMPTY)), current[is_displaceable])
    spare = spare[np.argsort(class_of[spare], kind="stable")]
    rank_in_class = np.arange(len(spare)) - np.searchsorted(class_of[spare], class_of[spare])
    spare = spare[rank_in_class < excess[class_of[spare]]]
    vacated = np.repeat(np.arange(hub), np.maximum(-excess, 0))

    # An edge starts at a slot, but for those from the hub.
    slot_of_edge = np.concatenate([current[movers], spare, np.full(len(vacated), EMPTY)])
    tails = np.concatenate([tails, class_of[spare], np.full(len(vacated), hub)])
    heads = np.concatenate([heads, np.full(len(spare), hub), vacated])
    by_tail, starts = (
        np.argsort(tails, kind="stable"),
        offsets_of(np.bincount(tails, minlength=hub + 1)),
    )
    edges = np.empty_like(tails)
    ends = _shortest_cycles(tails, heads, by_tail, starts, edges)
    chains = []
    for slots in np.split(slot_of_edge[edges], ends)[:-1]:
        slots = np.roll(slots, -int(slots.argmin()))  # any edge from the hub comes first
        slots = slots[slots != EMPTY]
        is_cycle = bool(occupant[slots[-1]] != EMPTY)
        count = len(slots) - (not is_cycle)
        chains.append(Chain(occupant[slots[:count]], np.roll(slots, -1)[:count], is_cycle))
    return chains


def _displaceable(
    problem: Problem, current: IntArray, target: IntArray, usable: BoolArray
) -> BoolArray:
    """Return which SKUs are never ordered and may take any slot that is left in their zone."""
    zone = problem.layout.zone
    crossing = zone[current] != zone[target]
    is_displaceable = (problem.history.frequency == 0) & usable[current]
    is_displaceable &= ~np.isin(zone[current], [zone[current[crossing]], zone[target[crossing]]])
    if problem.capacity is not None:
        least = np.full((zone.max() + 1, problem.capacity.limit.shape[1]), np.inf)
        np.minimum.at(least, zone[usable], problem.capacity.limit[usable])
        is_displaceable &= (problem.capacity.stock <= least[zone[current]]).all(axis=1)
    return np.asarray(is_displaceable)


@kernel
def _shortest_cycles(
    tails: IntArray, heads: IntArray, by_tail: IntArray, starts: IntArray, edges: IntArray
) -> IntArray:
    """Split a graph in which as many edges enter each node as leave it into cycles.

    Each edge that is left is closed by a breadth-first search. The edges that leave node v are
    `by_tail[starts[v]:starts[v + 1]]`. Fill `edges`, cycle by cycle, and return where each cycle ends.
    """
    ends, count, cycles = np.empty_like(tails), 0, 0
    is_used, queue = np.zeros(len(tails), np.bool_), np.empty_like(starts)
    reached_by, reached_for = np.empty_like(starts), np.zeros_like(starts) - 1
    for first in range(len(tails)):
        if is_used[first]:
            continue
        goal, queue[0], taken, queued = tails[first], heads[first], 0, 1
        reached_by[heads[first]] = reached_for[heads[first]] = first
        while reached_for[goal] != first:
            for i in range(starts[queue[taken]], starts[queue[taken] + 1]):
                edge = by_tail[i]
                if not is_used[edge] and reached_for[heads[edge]] != first:
                    reached_by[heads[edge]], reached_for[heads[edge]] = edge, first
                    queue[queued] = heads[edge]
                    queued += 1
            taken += 1
        length, edge = 1, reached_by[goal]
        while edge != first:
            length, edge = length + 1, reached_by[tails[edge]]
        for i in range(count + length - 1, count - 1, -1):
            edges[i], is_used[reached_by[goal]] = reached_by[goal], True
            goal = tails[reached_by[goal]]
        count += length
        ends[cycles] = count
        cycles += 1
    return ends[:cycles]
