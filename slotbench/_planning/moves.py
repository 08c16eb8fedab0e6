"""From today's slotting to a planned one, as moves that can be made from top to bottom."""

import heapq
from typing import NamedTuple

import numpy as np

from slotbench._base.arrays import EMPTY, BoolArray, IntArray
from slotbench._simulation.problem import Problem
from slotbench._simulation.tours import Tours


class Move(NamedTuple):
    """`sku` goes from `source` to `target`; the SKU there, unless EMPTY, comes back."""

    sku: int
    source: int
    target: int
    other: int
    gain_m: float  # on the history, after the moves above it

    @property
    def skus_moved(self) -> int:
        return 1 + (self.other != EMPTY)


def after(moves: list[Move], before: IntArray) -> IntArray:
    """Each SKU's slot once these moves are made."""
    slot_of = before.copy()
    for move in moves:
        slot_of[move.sku] = move.target
        if move.other != EMPTY:
            slot_of[move.other] = move.source
    return slot_of


def fit_in(
    problem: Problem, wanted: IntArray, current: IntArray, usable: BoolArray, first: IntArray
) -> IntArray:
    """`wanted`, with SKUs in slots that are not usable left there and the rest near their wish."""
    layout, target, free = problem.layout, current.copy(), usable.copy()
    movable = first[usable[current[first]]]
    granted = movable[usable[wanted[movable]]]
    target[granted], free[wanted[granted]] = wanted[granted], False
    for sku in movable[~usable[wanted[movable]]]:
        slots = np.flatnonzero(free & (layout.zone == problem.sku_zone[sku]))
        target[sku] = slots[layout.distance(wanted[sku], slots).argmin()]
        free[target[sku]] = False
    return target


def into_zones(
    problem: Problem, current: IntArray, usable: BoolArray, most_skus: int
) -> list[Move]:
    """Moves that bring SKUs home from outside their zones, as far as there is a way.

    One goes to a free slot, or changes places with a SKU that belongs where it stands.
    """
    tours, zone, wanted = (
        Tours(problem, problem.history, current),
        problem.layout.zone,
        problem.sku_zone,
    )
    ranked, moves, made = problem.history.most_ordered_first, list[Move](), -1
    while made < len(moves):
        made = len(moves)
        for sku in ranked[(zone[tours.slot_of] != wanted)[ranked]].tolist():
            source, empty = int(tours.slot_of[sku]), tours.occupant == EMPTY
            welcome = (wanted[tours.occupant] == zone[source]) & ~empty & (most_skus > 1)
            home = usable & (zone == wanted[sku])
            slots = np.flatnonzero(home & (welcome if (home & welcome).any() else empty))
            if most_skus and usable[source] and zone[source] != wanted[sku] and len(slots):
                slots = slots[np.argsort(problem.layout.exit_distance[slots], kind="stable")[:20]]
                slot = max(slots.tolist(), key=lambda slot: tours.gain(source, slot))
                other = int(tours.occupant[slot])
                moves.append(Move(sku, source, slot, other, tours.swap(source, slot)))
                most_skus -= moves[-1].skus_moved
    return moves


def list_moves(problem: Problem, current: IntArray, target: IntArray, most_skus: int) -> list[Move]:
    """Each move brings one SKU to its target, the best gain first.

    A move changes the gains of the others, so the one at the head of the queue is valued again
    before it is made, and now and then all are. A move may cost metres to make way for a better
    one; the list ends where the saving peaks.
    """
    tours = Tours(problem, problem.history, current)
    astray = np.flatnonzero((current != target) & (problem.history.frequency > 0)).tolist()
    wanted_by = {int(target[sku]): sku for sku in astray}

    def loss(sku: int) -> float:
        return -tours.gain(int(tours.slot_of[sku]), int(target[sku]))

    def queued() -> list[tuple[float, int]]:
        return sorted((loss(sku), sku) for sku in astray if tours.slot_of[sku] != target[sku])

    queue, renew_at = queued(), 1
    moves: list[Move] = []
    moved: set[int] = set()
    while queue:
        sku = heapq.heappop(queue)[1]
        source, slot = int(tours.slot_of[sku]), int(target[sku])
        other = int(tours.occupant[slot])
        newly_moved = {sku, other} - {EMPTY} - moved
        if source == slot or len(moved) + len(newly_moved) > most_skus:
            continue
        if queue and (fresh := loss(sku)) > queue[0][0]:
            heapq.heappush(queue, (fresh, sku))
            continue
        moves.append(Move(sku, source, slot, other, tours.swap(source, slot)))
        moved |= newly_moved
        if len(moves) == renew_at:
            queue, renew_at = queued(), renew_at + 1 + renew_at // 4
            continue
        for changed in {other, wanted_by.get(source, EMPTY)} - {EMPTY}:
            if tours.slot_of[changed] != target[changed] and problem.history.frequency[changed]:
                heapq.heappush(queue, (loss(changed), changed))
    return to_peak(moves)


def to_peak(moves: list[Move]) -> list[Move]:
    """Down to where the saving is greatest."""
    saved = np.cumsum([0.0, *(move.gain_m for move in moves)])
    return moves[: int(saved.round(6).argmax())]
