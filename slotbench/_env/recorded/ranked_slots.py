"""The slots in order of trip length, and the choice of a free one by its rank in that order."""

import numpy as np
from numpy.typing import ArrayLike

from slotbench._base.arrays import FloatArray, Immutable, IntArray, frozen
from slotbench._base.errors import InputError
from slotbench._base.kernel import inner_no_alloc, kernel
from slotbench._simulation.free_slots import FreeSlots, count_from, remove
from slotbench._simulation.problem import Problem
from slotbench._simulation.state import State


class RankedSlots(Immutable):
    """The slots of each zone, ranked by the metres of a trip in and a trip out.

    A policy can name a target for each arrival, and leave the choice of the slot to `nearest_to`. A
    target is a rank, as a share of the loads that the zone holds once the wave is put away. So 0 is
    the nearest slot, and 1 the farthest that the stock would need if it left no gaps. `problem` may
    have any stock rule.

    Attributes
    ----------
    ranks : IntArray of shape (slots,)
        The rank of each slot in its zone, from 0.
    """

    def __init__(self, problem: Problem) -> None:
        layout, round_trip_m = problem.layout, problem.trip_m + problem.putaway_trip_m
        self._slots = np.lexsort((layout.exit_distance, round_trip_m, layout.zone))  # by position
        self._free_slots = FreeSlots(layout, self._slots)
        self._position = self._free_slots._position  # by slot
        self._round_trip_m = round_trip_m[self._slots]  # by position
        self._zone_offsets = self._free_slots._zone_offsets
        self.ranks: IntArray = frozen(self._position - self._zone_offsets[layout.zone])

    def nearest_to(self, state: State, targets: ArrayLike) -> IntArray:
        """Return for each arrival in turn the free slot whose rank is closest to its target.

        `targets` has a number for each arrival in `state.wave`, or is one number for all; anything
        else raises `InputError`. No slot is given twice, and the state is not changed.
        """
        start, end = self._zone_offsets[state.zone : state.zone + 2]
        free, arrivals = self._free(state), len(state.wave)
        stock = end - start - len(free) + arrivals
        ranks = checked_targets(targets, arrivals) * stock
        return self._slots[_take_all(free, ranks, 1.0, start, end)]

    def at_ranks(self, state: State, ranks: ArrayLike, beyond: float = 1.0) -> IntArray:
        """Like `nearest_to`, for ranks that are counted in slots, as those in `ranks` are.

        A slot beyond the wanted rank counts as `beyond` times as far from it as it is. So a value
        below 1 spares the near slots.
        """
        start, end = self._zone_offsets[state.zone : state.zone + 2]
        free = self._free(state)
        wanted = checked_targets(ranks, len(state.wave))
        return self._slots[_take_all(free, wanted, float(beyond), start, end)]

    def _free(self, state: State) -> IntArray:
        """Return a copy of the free positions in the arrival's zone, in descending order."""
        return self._free_slots._of_zone(state).copy()


def checked_targets(targets: ArrayLike, count: int) -> FloatArray:
    """Return a target for each of `count` arrivals, or raise `InputError`."""
    given = np.asarray(targets, np.float64)
    if given.shape not in ((), (count,)) or np.isnan(given).any():
        raise InputError(f"targets must be one number, or one for each of the {count:,} arrivals.")
    return given + np.zeros(count)


@kernel
def _take_all(free: IntArray, ranks: FloatArray, beyond: float, start: int, end: int) -> IntArray:
    positions = np.empty(len(ranks), np.int64)
    for i in range(len(ranks)):
        count = len(free) - i
        positions[i] = remove(free, count, closest(free, count, ranks[i], beyond, start, end))
    return positions


@inner_no_alloc
def closest(free: IntArray, count: int, rank: float, beyond: float, start: int, end: int) -> int:
    """Return the index in `free` of the position closest to `start + rank`, from `start` to `end`."""
    target = start + min(max(rank, 0.0), end - start - 1.0)
    below = count_from(free, count, target)
    if below == 0 or free[below - 1] >= end:
        return below
    if below == count or free[below] < start:
        return below - 1
    farther = beyond * (free[below - 1] - target) + (1 - beyond) / 2  # half a slot counts in full
    return below - (farther <= target - free[below])
