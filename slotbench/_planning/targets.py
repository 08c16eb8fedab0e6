"""From the slotting that a policy wants to one that the site allows: pins, zones, limits and a cap."""

import numpy as np

from slotbench._base.arrays import EMPTY, BoolArray, IntArray, occupants
from slotbench._planning.lazy_queue import LazyQueue
from slotbench._simulation.problem import Problem
from slotbench._simulation.tour_sample import sampled_tours, shortest_slotting

_BUDGET = 4e8  # for one pass over all SKUs, in the unit of `Problem.routing_cost`
_ZONE_CANDIDATES = 20


class _Swaps:
    """A slotting that is changed by swaps, each of which keeps it feasible."""

    def __init__(self, problem: Problem, current: IntArray, most: int | None = None) -> None:
        self._problem, self._home, self.slot_of = problem, current, current.copy()
        self.occupant = occupants(current, problem.layout.n_slots)
        self.moved, self._most = 0, len(current) if most is None else most

    def allowed(self, sku: int, slots: IntArray) -> BoolArray:
        """Return whether the SKU may swap with each slot's occupant, or move there if it has none."""
        source, others = self.slot_of[sku], self.occupant[slots]
        comes = self._problem.fits(sku, slots) | (slots == self._home[sku])
        leaves = self._problem.fits(others, source) | (self._home[others] == source)
        within_cap = self.moved_after(sku, slots) <= self._most
        return comes & (leaves | (others == EMPTY)) & within_cap | (slots == source)

    def moved_after(self, sku: int, slots: IntArray) -> IntArray:
        """Return the number of SKUs away from today's slots after each such swap."""
        source, others, home = self.slot_of[sku], self.occupant[slots], self._home
        of_others = (others != EMPTY) * (1 * (home[others] == slots) - (home[others] == source))
        return np.asarray(self.moved + int(source == home[sku]) - (slots == home[sku]) + of_others)

    def swap(self, sku: int, slot: int) -> None:
        source, other = self.slot_of[sku], self.occupant[slot]
        self.moved = int(self.moved_after(sku, np.array(slot)))
        self.occupant[source], self.occupant[slot] = other, sku
        self.slot_of[sku] = slot
        if other not in (EMPTY, sku):
            self.slot_of[other] = source


def is_feasible(problem: Problem, current: IntArray, target: IntArray, usable: BoolArray) -> bool:
    """Return whether every SKU that moves does so between usable slots, to one of its own that fits."""
    moved = np.flatnonzero(target != current)
    allowed = usable[current[moved]] & usable[target[moved]] & problem.fits(moved, target[moved])
    return bool(allowed.all()) and len(np.unique(target)) == len(target)


def approach_by_turnover(
    problem: Problem,
    current: IntArray,
    wanted: IntArray,
    usable: BoolArray,
    most: int | None = None,
) -> IntArray:
    """Swap the SKUs into the slots wanted for them, the most ordered first.

    A SKU that may not take its slot gets the nearest one that it may. One whose slot is not usable has
    its turn last. The swaps end before the first that would pass the cap.

    Parameters
    ----------
    problem : Problem
        Gives the history, the zones and the limits of weight and volume.
    current, wanted : ndarray of shape (skus,)
        Today's slot of each SKU, and the one wanted for it.
    usable : ndarray of bool, of shape (slots,)
        The slots that SKUs may be moved out of and into.
    most : int, optional
        The most SKUs that may change slot. By default there is no limit.

    Returns
    -------
    ndarray of shape (skus,)
        The new slot of each SKU.
    """
    swaps, is_open = _Swaps(problem, current), usable.copy()
    ranked = problem.history.most_ordered_first
    ranked = ranked[usable[current[ranked]]]
    for sku in ranked[np.argsort(~usable[wanted[ranked]], kind="stable")].tolist():
        slot = wanted[sku]
        if not (is_open[slot] and swaps.allowed(sku, slot)):
            slots = np.flatnonzero(is_open & (problem.layout.zone == problem.sku_zone[sku]))
            slots = np.append(swaps.slot_of[sku], slots[swaps.allowed(sku, slots)])
            slot = slots[problem.layout.distance(slot, slots).argmin()]
        if most is not None and swaps.moved_after(sku, slot) > most:
            break
        swaps.swap(sku, slot)
        is_open[slot] = False
    return swaps.slot_of


def approach_by_gain(
    problem: Problem,
    current: IntArray,
    wanted: IntArray,
    usable: BoolArray,
    most: int | None = None,
) -> IntArray:
    """Swap the SKUs into the slots wanted for them, the largest gain on the history first.

    A swap may lose metres to enable a better one. They end where the saving is greatest. This is what
    `slotbench plan` does with the slotting of a policy that has no `improve`. The arguments and the
    result are as for `approach_by_turnover`, with `most` as the cap.
    """
    target, ordered = (
        approach_by_turnover(problem, current, wanted, usable),
        problem.history.frequency,
    )
    tours, _, passes = sampled_tours(problem, problem.history, current, _BUDGET)
    misplaced = np.flatnonzero((current != target) & (ordered > 0)).tolist()
    wanted_by, swaps = {int(target[sku]): sku for sku in misplaced}, _Swaps(problem, current, most)

    def loss(sku: int) -> float:
        if tours.slot_of[sku] == target[sku] or not swaps.allowed(sku, target[sku]):
            return np.inf
        return -tours.gain(int(tours.slot_of[sku]), int(target[sku]))

    best, saved_m = current, 0.0  # saved against the best so far
    for sku in (queue := LazyQueue(misplaced, loss, 3 * (passes - 1))):
        source, slot = int(tours.slot_of[sku]), int(target[sku])
        if source == slot or not swaps.allowed(sku, target[sku]):
            continue
        swaps.swap(sku, slot)
        if (saved_m := saved_m + tours.swap(source, slot)) > 1e-6:
            best, saved_m = swaps.slot_of.copy(), 0.0
        for changed in {int(tours.occupant[source]), wanted_by.get(source, EMPTY)} - {EMPTY}:
            if tours.slot_of[changed] != target[changed] and ordered[changed]:
                queue.push(changed)
    # Under limits, some cycles of the target cannot be reached by swaps.
    whole = [target] * (most is None or int((target != current).sum()) <= most)
    return shortest_slotting(problem, problem.history, [best, *whole])


def into_zones(problem: Problem, current: IntArray, usable: BoolArray, most: int) -> IntArray:
    """Return the slotting after bringing SKUs that stand outside their zone into it, where possible.

    A SKU swaps with one that belongs in its present zone, or else takes an empty slot. Of the 20
    such slots nearest the exit, it takes the one with the largest gain. At most `most` SKUs move.
    """
    zone, ranked = problem.layout.zone, problem.history.most_ordered_first
    astray = ranked[(usable[current] & (zone[current] != problem.sku_zone))[ranked]].tolist()
    if not astray:
        return current
    budget = 4 * _BUDGET / _ZONE_CANDIDATES * len(current) / len(astray)
    tours = sampled_tours(problem, problem.history, current, budget).tours
    swaps, nearest, moved = _Swaps(problem, current, most), problem.layout.nearest_first, -1
    while moved < swaps.moved:
        moved = swaps.moved
        for sku in astray:
            source = int(swaps.slot_of[sku])
            if zone[source] == problem.sku_zone[sku] or swaps.moved == most:
                continue
            slots = nearest[(usable & (zone == problem.sku_zone[sku]))[nearest]]
            slots = slots[swaps.allowed(sku, slots)]
            taken = slots[swaps.occupant[slots] != EMPTY]
            if candidates := (taken if len(taken) else slots)[:_ZONE_CANDIDATES].tolist():
                slot = max(candidates, key=lambda slot: tours.gain(source, slot))
                swaps.swap(sku, slot)
                tours.swap(source, slot)
    return swaps.slot_of


def within_capacity(problem: Problem, wanted: IntArray) -> IntArray:
    """Adapt the slotting of an empty warehouse to the limits of weight and volume, where possible.

    The SKUs that fit the fewest slots choose first. Each takes the nearest slot to the wanted one that
    is left and that it fits, or if there is none, the nearest that is left in its zone.
    """
    skus, layout = problem.history.most_ordered_first, problem.layout
    if problem.fits(skus, wanted[skus]).all():
        return wanted
    slot_of, slots = wanted.copy(), np.arange(layout.n_slots)
    choices = np.array([problem.fits(sku, slots).sum() or len(slots) + 1 for sku in skus])
    for sku in skus[np.argsort(choices, kind="stable")]:
        fits = problem.fits(sku, slots)
        left = slots[fits if fits.any() else layout.zone[slots] == problem.sku_zone[sku]]
        slot_of[sku] = left[(layout.distance(wanted[sku], left) - (left == wanted[sku])).argmin()]
        slots = slots[slots != slot_of[sku]]
    return slot_of
