"""The slots in order of trip length, and the list of those that are free.

A slot's `position` is its index in the order by zone and then by trip length. The free positions are
kept in descending order in `free[:count]`, so that the nearest, which change most often, are at the end
where an insertion moves least.
"""

import numpy as np
from numpy.typing import ArrayLike

from slotbench._base.arrays import EMPTY, FloatArray, Immutable, IntArray, frozen, offsets_of
from slotbench._base.errors import InputError
from slotbench._base.kernel import as_int64, inner_no_alloc, kernel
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
        self._position = np.empty_like(self._slots)  # by slot
        self._position[self._slots] = np.arange(layout.n_slots)
        self._round_trip_m = round_trip_m[self._slots]  # by position
        self._zone_offsets = offsets_of(problem.zoning.sizes)
        self.ranks: IntArray = frozen(self._position - self._zone_offsets[layout.zone])

    def nearest_to(self, state: State, targets: ArrayLike) -> IntArray:
        """Return for each arrival in turn the free slot whose rank is closest to its target.

        `targets` has a number for each arrival in `state.wave`, or is one number for all; anything
        else raises `InputError`. No slot is given twice, and the state is not changed.
        """
        start, end = self._zone_offsets[state.zone : state.zone + 2]
        free, arrivals = self._free(state._racks.occupant, start, end), len(state.wave)
        stock = end - start - len(free) + arrivals
        ranks = checked_targets(targets, arrivals) * stock
        return self._slots[_take_all(free, ranks, 1.0, start, end)]

    def at_ranks(self, state: State, ranks: ArrayLike, beyond: float = 1.0) -> IntArray:
        """Like `nearest_to`, for ranks that are counted in slots, as those in `ranks` are.

        A slot beyond the wanted rank counts as `beyond` times as far from it as it is. So a value
        below 1 spares the near slots.
        """
        start, end = self._zone_offsets[state.zone : state.zone + 2]
        free = self._free(state._racks.occupant, start, end)
        wanted = checked_targets(ranks, len(state.wave))
        return self._slots[_take_all(free, wanted, float(beyond), start, end)]

    def _free(self, occupant: IntArray, start: int, end: int) -> IntArray:
        """Return the free positions from `start` up to `end`, in descending order."""
        return _free_positions(occupant, self._slots, start, end)


def checked_targets(targets: ArrayLike, count: int) -> FloatArray:
    """Return a target for each of `count` arrivals, or raise `InputError`."""
    given = np.asarray(targets, np.float64)
    if given.shape not in ((), (count,)) or np.isnan(given).any():
        raise InputError(f"targets must be one number, or one for each of the {count:,} arrivals.")
    return given + np.zeros(count)


@kernel
def _free_positions(occupant: IntArray, slots: IntArray, start: int, end: int) -> IntArray:
    free, count = np.empty(end - start + 1, np.int32), 0
    for position in range(end - 1, start - 1, -1):
        free[count] = position
        count += occupant[slots[position]] == EMPTY
    return free[:count]


@kernel
def _take_all(free: IntArray, ranks: FloatArray, beyond: float, start: int, end: int) -> IntArray:
    positions = np.empty(len(ranks), np.int64)
    for i in range(len(ranks)):
        count = len(free) - i
        positions[i] = remove(free, count, closest(free, count, ranks[i], beyond, start, end))
    return positions


@inner_no_alloc
def count_from(free: IntArray, count: int, position: float) -> int:
    """Return how many free positions are at least `position`. They are the first of the list."""
    low = as_int64(0)
    while count > 0:  # a binary search without a branch to mispredict
        half = count >> 1
        is_beyond = free[np.uint64(low + half)] >= position
        low += (count - half) * is_beyond
        count = half
    return low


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


@inner_no_alloc
def remove(free: IntArray, count: int, index: int) -> int:
    """Remove the position at `index` from the list, and return it."""
    position, rest = free[index], free[index:count]
    for i in range(np.uint64(len(rest) - 1)):
        rest[i] = rest[i + np.uint64(1)]
    return as_int64(position)


@inner_no_alloc
def insert(free: IntArray, count: int, position: int) -> None:
    """Add a position to the list."""
    rest = free[count_from(free, count, np.float64(position)) : count + 1]
    last = np.uint64(len(rest) - 1)
    for i in range(last):
        rest[last - i] = rest[last - i - np.uint64(1)]
    rest[0] = position
