"""The rows of a move list: each job as moves and swaps that are possible when they are made."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from slotbench._base.arrays import EMPTY, BoolArray, IntArray
from slotbench._planning.cycles import Chain
from slotbench._simulation.problem import Problem

STAGING = -2  # in place of a slot id: anywhere outside the racks


class Move(NamedTuple):
    """A move of `sku` from slot `source` to slot `target`.

    If `other` is not EMPTY, the move is a swap, and that SKU goes from `target` to `source`.
    """

    sku: int
    source: int
    target: int
    other: int = EMPTY

    @property
    def skus(self) -> list[int]:
        """The SKUs that are handled."""
        return [self.sku] if self.other == EMPTY else [self.sku, self.other]


def moves_of(
    problem: Problem,
    jobs: list[Chain],
    before: IntArray,
    usable: BoolArray,
    code: Callable[[int], str],
) -> list[list[Move]]:
    """Return the moves of each job. One among the slots of a location is no work, and is left out."""
    slot_of, is_empty, moves = before.copy(), usable.copy(), []
    is_empty[before] = False
    jobs_with = Counter(sku for job in jobs for sku in job.skus.tolist())
    for job in jobs:
        sources = slot_of[job.skus]
        own = list(map(Move, job.skus.tolist(), sources.tolist(), job.slots.tolist()))
        if job.is_cycle and len(own) == 2:
            first, second = sorted(own, key=lambda move: -problem.history.frequency[move.sku])
            own = [first._replace(other=second.sku)]
        elif job.is_cycle:
            once = [i for i, move in enumerate(own) if jobs_with[move.sku] == 1] or [0]
            i, aside = _set_aside(problem, own, once, np.flatnonzero(is_empty))
            rest = own[i + 1 :] + own[:i]
            own = [own[i]._replace(source=aside), *rest, own[i]._replace(target=aside)]
        moves.append([move for move in own[::-1] if code(move.source) != code(move.target)])
        is_empty[sources], slot_of[job.skus] = True, job.slots
        is_empty[job.slots] = False
    return moves


def _set_aside(
    problem: Problem, cycle: list[Move], candidates: list[int], empty: IntArray
) -> tuple[int, int]:
    """Choose the move of a cycle whose SKU waits, and where: in an empty slot, or else at STAGING.

    The empty slot is the one that the SKU may take with the least detour. At STAGING waits the SKU that
    is ordered least.
    """
    distance, options = problem.layout.distance, []
    for i in candidates:
        sku, source, target, _ = cycle[i]
        if len(slots := empty[problem.fits(sku, empty)]):
            detours = distance(source, slots) + distance(target, slots) - distance(source, target)
            options.append((float(detours.min()), i, int(slots[detours.argmin()])))
    if options:
        return min(options)[1:]
    return min(candidates, key=lambda i: problem.history.frequency[cycle[i].sku]), STAGING
