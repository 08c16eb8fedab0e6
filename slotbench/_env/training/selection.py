"""Chooses which free slots are offered.

    for each aisle: find its best free slot by each of four criteria
    for each criterion: rank the aisles by that slot
    take slots from the top of the four rankings in turn, twice as often from that by the estimate
    if the aisles run out: add free slots from all along them
    if the free slots run out: repeat some

The offers are kept in slot order, so that an action's number says nothing about its worth.
"""

import numpy as np

from slotbench._base.arrays import EMPTY, FloatArray, IntArray
from slotbench._base.kernel import as_int64, inner_no_alloc
from slotbench._env.base.feature_tables import of_slot
from slotbench._env.training.estimate import aisle_part_m, slot_part_m
from slotbench._env.training.wave_state import N_RANKINGS, Ids, WaveState

# The lowest estimate, the nearest to the doors, the nearest to this wave's slots, and the most affinity:
# the slot's `near_affinity` plus its aisle's share of the SKU's companions.
_BY_ESTIMATE, _BY_DOORS, _BY_WAVE, _BY_AFFINITY = range(N_RANKINGS)
# The draws of one round: the ranking, its number of draws in a round, and which of those this is.
_DRAWS = (
    (_BY_ESTIMATE, 2, 0),
    (_BY_DOORS, 1, 0),
    (_BY_WAVE, 1, 0),
    (_BY_ESTIMATE, 2, 1),
    (_BY_AFFINITY, 1, 0),
)


@inner_no_alloc
def update_candidates(state: WaveState, zone: int) -> None:
    """Find each stale aisle's best free slot in this zone by each criterion, and its key."""
    candidates, keys, tables = state.candidates, state.keys, state.features
    for aisle in range(len(state.aisles)):
        if not state.aisles[aisle].stale:
            continue
        state.aisles[aisle].stale = False
        by_estimate = by_doors = by_wave = by_affinity = EMPTY
        least_m = door_distance = wave_distance = np.inf
        affinity = -np.inf
        for slot in state.free[tables.aisle_offsets[aisle] : state.free_end[aisle]]:
            if state.model.slot_zone[slot] != zone:
                continue
            estimate_m, features = slot_part_m(state, slot, aisle), of_slot(tables.by_slot, slot)
            if by_doors == EMPTY:  # the free slots are sorted, nearest the doors first
                by_doors, door_distance = as_int64(slot), features.door_distance
            if estimate_m < least_m:
                by_estimate, least_m = as_int64(slot), estimate_m
            if features.wave_distance < wave_distance:
                by_wave, wave_distance = as_int64(slot), features.wave_distance
            if features.near_affinity > affinity:
                by_affinity, affinity = as_int64(slot), features.near_affinity
        candidates[_BY_ESTIMATE, aisle] = by_estimate
        keys[_BY_ESTIMATE, aisle] = least_m + aisle_part_m(state, aisle)
        candidates[_BY_DOORS, aisle], keys[_BY_DOORS, aisle] = by_doors, door_distance
        candidates[_BY_WAVE, aisle], keys[_BY_WAVE, aisle] = by_wave, wave_distance
        candidates[_BY_AFFINITY, aisle] = by_affinity
        keys[_BY_AFFINITY, aisle] = -affinity - state.aisles[aisle].present


@inner_no_alloc
def choose_offers(state: WaveState, zone: int) -> None:
    """Fill `state.offers` with free slots of this zone, after `update_candidates`."""
    offers, n_aisles, count = state.offers, len(state.aisles), as_int64(0)
    for ranking in range(N_RANKINGS):
        _sort(state.rankings[ranking], state.keys[ranking])
    for round_ in range(n_aisles):
        for ranking, per_round, nth in _DRAWS:
            aisle = state.rankings[ranking, min(round_ * per_round + nth, n_aisles - 1)]
            if state.candidates[ranking, aisle] != EMPTY:
                count = _insert(offers, count, state.candidates[ranking, aisle])
                if count == len(offers):
                    return
    # The aisles ran out. Take evenly spaced free slots, and halve the spacing until there are enough.
    stride = max(state.progress[0].free // (len(offers) - count), 1)
    while stride:
        for aisle in range(n_aisles):
            first = state.features.aisle_offsets[aisle] + stride // 2
            for i in range(first, state.free_end[aisle], stride):
                if count < len(offers) and state.model.slot_zone[state.free[i]] == zone:
                    count = _insert(offers, count, as_int64(state.free[i]))
        stride //= 2
    for i in range(count, len(offers)):
        offers[i] = offers[i - count]


@inner_no_alloc
def _insert(offers: IntArray, count: int, slot: int) -> int:
    """Insert a slot into the sorted `offers[:count]`, unless it is there. Return the new count."""
    at = 0
    for i in range(count):
        at += offers[i] < slot
    if at < count and offers[at] == slot:
        return count
    for i in range(count, at, -1):
        offers[i] = offers[i - 1]
    offers[at] = slot
    return count + 1


@inner_no_alloc
def _sort(aisles: Ids, keys: FloatArray) -> None:
    """Sort aisles by key, then by number. Few keys change in a step, so insertion sort is fastest."""
    for i in range(1, len(aisles)):
        aisle, at = aisles[i], i
        while at and (keys[aisles[at - 1]], aisles[at - 1]) > (keys[aisle], aisle):
            aisles[at], at = aisles[at - 1], at - 1
        aisles[at] = aisle
