"""The ordered list of moves that leads from the current slotting to a planned one."""

import heapq
from typing import NamedTuple

import numpy as np

from slotbench._base.arrays import EMPTY, BoolArray, IntArray
from slotbench._simulation.problem import Problem
from slotbench._simulation.tours import Tours


class Move(NamedTuple):
    """A move of `sku` from slot `source` to slot `target`.

    If `other` is not EMPTY, the move is a swap, and that SKU goes from `target` to `source`.
    """

    sku: int
    source: int
    target: int
    other: int
    gain_m: float  # metres saved on the history, given the moves before it

    @property
    def skus_moved(self) -> int:
        return 1 + (self.other != EMPTY)


def apply_moves(moves: list[Move], before: IntArray) -> IntArray:
    """Return each SKU's slot after these moves, starting from the slotting `before`."""
    slot_of = before.copy()
    for move in moves:
        slot_of[move.sku] = move.target
        if move.other != EMPTY:
            slot_of[move.other] = move.source
    return slot_of


def feasible_target(
    problem: Problem, wanted: IntArray, current: IntArray, usable: BoolArray, priority: IntArray
) -> IntArray:
    """Adapt the slotting `wanted` so that it changes only `usable` slots.

    A SKU that is now in an unusable slot stays there. A SKU whose wanted slot is unusable gets the
    nearest free slot of its zone instead, in the order of `priority`.
    """
    layout, target, free = problem.layout, current.copy(), usable.copy()
    movable = priority[usable[current[priority]]]
    unchanged = movable[usable[wanted[movable]]]
    target[unchanged], free[wanted[unchanged]] = wanted[unchanged], False
    for sku in movable[~usable[wanted[movable]]]:
        slots = np.flatnonzero(free & (layout.zone == problem.sku_zone[sku]))
        target[sku] = slots[layout.distance(wanted[sku], slots).argmin()]
        free[target[sku]] = False
    return target


def zone_moves(problem: Problem, current: IntArray, usable: BoolArray, max_skus: int) -> list[Move]:
    """Return moves that bring SKUs stored outside their zone into it, as far as possible.

    A SKU swaps with one that belongs in its current zone, or else takes an empty slot. Of the 20
    such slots nearest the exit, it takes the one with the largest gain. At most `max_skus` SKUs are
    moved.
    """
    tours = Tours(problem, problem.history, current)
    zone = problem.layout.zone
    sku_zone = problem.sku_zone
    ranked, moves, previous_count = problem.history.most_ordered_first, list[Move](), -1
    while previous_count < len(moves):
        previous_count = len(moves)
        for sku in ranked[(zone[tours.slot_of] != sku_zone)[ranked]].tolist():
            source, empty = int(tours.slot_of[sku]), tours.occupant == EMPTY
            can_swap = (sku_zone[tours.occupant] == zone[source]) & ~empty & (max_skus > 1)
            in_zone = usable & (zone == sku_zone[sku])
            slots = np.flatnonzero(in_zone & (can_swap if (in_zone & can_swap).any() else empty))
            if max_skus and usable[source] and zone[source] != sku_zone[sku] and len(slots):
                slots = slots[np.argsort(problem.layout.exit_distance[slots], kind="stable")[:20]]
                slot = max(slots.tolist(), key=lambda slot: tours.gain(source, slot))
                other = int(tours.occupant[slot])
                moves.append(Move(sku, source, slot, other, tours.swap(source, slot)))
                max_skus -= moves[-1].skus_moved
    return moves


def list_moves(problem: Problem, current: IntArray, target: IntArray, max_skus: int) -> list[Move]:
    """Order the moves from `current` toward `target` greedily, the largest gain first.

    Each move brings one SKU to its target slot, and at most `max_skus` SKUs change place.

    A move changes the gains of the others, so the priority queue is updated lazily. Its head is
    evaluated again before it is accepted, and the whole queue is rebuilt at growing intervals. A
    move may lose metres to enable a better one. The list ends where the cumulative saving is
    greatest.
    """
    tours = Tours(problem, problem.history, current)
    misplaced = np.flatnonzero((current != target) & (problem.history.frequency > 0)).tolist()
    wanted_by = {int(target[sku]): sku for sku in misplaced}

    def loss(sku: int) -> float:
        return -tours.gain(int(tours.slot_of[sku]), int(target[sku]))

    def build_queue() -> list[tuple[float, int]]:
        return sorted((loss(sku), sku) for sku in misplaced if tours.slot_of[sku] != target[sku])

    queue, rebuild_at = build_queue(), 1
    moves: list[Move] = []
    moved: set[int] = set()
    while queue:
        sku = heapq.heappop(queue)[1]
        source, slot = int(tours.slot_of[sku]), int(target[sku])
        other = int(tours.occupant[slot])
        newly_moved = {sku, other} - {EMPTY} - moved
        if source == slot or len(moved) + len(newly_moved) > max_skus:
            continue
        if queue and (current_loss := loss(sku)) > queue[0][0]:
            heapq.heappush(queue, (current_loss, sku))
            continue
        moves.append(Move(sku, source, slot, other, tours.swap(source, slot)))
        moved |= newly_moved
        if len(moves) == rebuild_at:
            queue, rebuild_at = build_queue(), rebuild_at + 1 + rebuild_at // 4
            continue
        for changed in {other, wanted_by.get(source, EMPTY)} - {EMPTY}:
            if tours.slot_of[changed] != target[changed] and problem.history.frequency[changed]:
                heapq.heappush(queue, (loss(changed), changed))
    return truncate_at_peak(moves)


def truncate_at_peak(moves: list[Move]) -> list[Move]:
    """Return the shortest prefix of `moves` that has the greatest cumulative gain."""
    saved = np.cumsum([0.0, *(move.gain_m for move in moves)])
    return moves[: int(saved.round(6).argmax())]
