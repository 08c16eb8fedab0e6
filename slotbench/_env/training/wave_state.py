"""The compiled steps of the training env: slot a load, make the next offers, describe them.

A desk holds all that one wave needs, so a kernel can go through a wave without the simulator.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.typed import List
from numpy.typing import NDArray

from slotbench._base.arrays import EMPTY, FloatArray, IntArray
from slotbench._base.kernel import as_int64, inner, inner_no_alloc, kernel
from slotbench._env.base import features
from slotbench._env.base.features import ARRIVAL_FEATURES, SLOT_FEATURES
from slotbench._env.training import estimate
from slotbench._env.training.scorer import Scorer, top_score

OFFER_FEATURES = (
    *SLOT_FEATURES,
    *"wave_depth wave_beyond aisle_wave_loads".split(),
    *"aisle_present before_present aisle_stocked before_stocked before_same".split(),
    *"path path_from_class needed_distance beyond_nearest detour added added_share".split(),
)
COLUMNS = (*OFFER_FEATURES, *ARRIVAL_FEATURES, "lot_left", "fill")
_NEW, _ARRIVAL, _WIDTH = len(SLOT_FEATURES), len(OFFER_FEATURES), len(COLUMNS)
_DOOR, _AT_FRONT, _WAVE, _NEAR, _NEAR_SAME = map(
    SLOT_FEATURES.index, "door_distance at_front wave_distance near_affinity near_same".split()
)
_SHARES = tuple(map(features.OF_ITS_AISLE.index, list(estimate.LOAD_WEIGHTS)[:6]))
_WAVE_LEFT, _FREE_SHARE, _OPENING = map(
    ARRIVAL_FEATURES.index, ("wave_left", "free_share", "opening")
)

SIZE, PLACED, CHARGED, TURNED, FREE = range(5)  # of `counts`
DEPTH, PATH, NEEDED, TRIP_M, PRESENT, STOCKED, SAME, VALUE_M = range(8)  # rows of `by_slot`
MOUTH, DEEPEST, LOADS, ALL_PRESENT, ALL_STOCKED, BEYOND, STALE = range(7)  # rows of `by_aisle`
_BEST, _NEAREST, _ON_THE_WAY, _BESIDE = range(4)  # the lists that offers are drawn from
# Each round draws from them in turn: the list, its entries a round, and which of those.
_TURNS = (_BEST, 2, 0), (_NEAREST, 1, 0), (_ON_THE_WAY, 1, 0), (_BEST, 2, 1), (_BESIDE, 1, 0)


class Fixed(NamedTuple):
    aisle: IntArray  # (slots,) from 0
    inward: NDArray[np.uint32]  # (slots,) slot ids by aisle, then from the entrance's end
    last_alike: IntArray  # (slots,) the last in that order to share its aisle and depth
    depth_m: float  # of the longest aisle
    arrivals: FloatArray  # (skus + 1, arrival columns) those that depend on the SKU alone
    lots: IntArray  # (skus,)
    class_middle: FloatArray  # (skus,) where along the path its weight class would lie
    scale_m: float  # the longest mean walk to the doors
    needed_m: float  # the mean walk to the doors from the farthest slot that the lots need
    capacity: int
    unit_load: bool
    weights: FloatArray  # (2, terms) of the estimate under unit-load stock


class Desk(NamedTuple):
    tables: features.Tables
    model: estimate.Model
    pencil: estimate.Pencil
    fixed: Fixed
    counts: IntArray
    wave: IntArray  # (slots,) its SKUs, up to `counts[SIZE]`
    chosen: IntArray  # (slots,) their slots, up to `counts[PLACED]`
    opened: IntArray  # (slots,) first those that were free as the wave began: only they are valued
    free: IntArray  # (slots,) in each aisle's own range its free slots, nearest the doors first
    free_end: IntArray  # (aisles,)
    by_slot: FloatArray
    by_aisle: FloatArray
    leaders: IntArray  # (lists, aisles) each aisle's entry in each list
    keys: FloatArray  # (lists, aisles) what they are ranked by
    ranked: IntArray  # (lists, aisles) the aisles in that order
    offers: IntArray  # (offers,)
    added_m: FloatArray  # (offers,) over the best of them


CHANGING = Desk._fields[4:]


@kernel
def listed(desk: Desk) -> Any:
    """A typed list, which reaches a kernel at a fraction of the cost of what it holds."""
    desks = List()
    desks.append(desk)
    return desks


@kernel
def append(desks: Any, desk: Desk) -> None:
    desks.append(desk)


@kernel
def step(
    desks: Any,
    taken: IntArray,
    rows: FloatArray,
    offers: IntArray,
    added_m: FloatArray,
    skus: IntArray,
    scorer: Scorer,
) -> None:
    """At each desk the arrival takes its slot of `taken`, unless EMPTY, and the next gets offers.

    A scorer that has weights then chooses for all the rest of the wave.
    """
    for i in range(len(desks)):
        d, slot = desks[i], taken[i]
        while _advance(d, slot, rows[i]) and scorer.linear.size:
            slot = d.offers[top_score(scorer, rows[i])]
        skus[i] = d.counts[TURNED]
        for n in range(offers.shape[1]):
            offers[i, n], added_m[i, n] = d.offers[n], d.added_m[n]


@inner
def _advance(d: Desk, taken: int, rows: FloatArray) -> bool:
    """Returns whether an arrival is left."""
    counts = d.counts
    if taken != EMPTY:
        _take(d, taken)
    if counts[PLACED] == counts[SIZE]:
        return False
    wave, slots = d.wave[: counts[SIZE]], d.opened[: counts[FREE] + counts[PLACED]]
    if counts[TURNED] == EMPTY and not d.fixed.unit_load:
        estimate.pencil_in(d.model, d.pencil, d.tables.occupant, wave, slots)
    sku = wave[counts[PLACED]]
    if counts[TURNED] != sku:
        counts[TURNED] = sku
        _turn_to(d, sku, slots, features.turn_to(d.tables, sku, slots))
    _rank_aisles(d, sku)
    _choose_offers(d, sku)
    _describe(d, sku, rows)
    return True


@inner_no_alloc
def _take(d: Desk, slot: int) -> None:
    t, counts, turn, aisle = d.tables, d.counts, d.counts[PLACED], d.fixed.aisle[slot]
    features.add_load(t, slot, d.wave[turn], counts[CHARGED] > 0)
    if not d.fixed.unit_load:
        estimate.move_up(d.model, d.pencil, d.wave[: counts[SIZE]], turn, slot)
    d.chosen[turn], counts[PLACED], counts[FREE] = slot, turn + 1, counts[FREE] - 1
    first, kept, depth = t.aisle_offsets[aisle], t.aisle_offsets[aisle], d.by_slot[DEPTH, slot]
    for i in range(first, d.free_end[aisle]):
        d.free[kept] = d.free[i]
        kept += d.free[i] != slot
    d.free_end[aisle] = kept
    for other in range(first, t.aisle_offsets[aisle + 1]):
        d.by_slot[SAME, other] += d.by_slot[DEPTH, other] >= depth
    if counts[CHARGED]:
        d.by_aisle[DEEPEST, aisle] = max(d.by_aisle[DEEPEST, aisle], depth)
        d.by_aisle[LOADS, aisle] += 1
        for other in range(len(d.free_end)):  # the aisles that this load brings nearer the wave
            closer = False
            for i in range(
                np.uint64(t.aisle_offsets[other]), np.uint64(t.aisle_offsets[other + 1])
            ):
                closer |= t.walks[i] > 0
            beyond = max(d.by_aisle[MOUTH, other] - d.by_aisle[MOUTH, aisle], 0)
            d.by_aisle[STALE, other] += closer or beyond < d.by_aisle[BEYOND, other]
            d.by_aisle[BEYOND, other] = min(d.by_aisle[BEYOND, other], beyond)
    d.by_aisle[STALE, aisle] = 1


@inner_no_alloc
def _turn_to(d: Desk, sku: int, slots: IntArray, all_companions: float) -> None:
    """What lies in each aisle up to each of these slots, and their worth to this SKU."""
    t, by_slot, fixed = d.tables, d.by_slot, d.fixed
    for aisle in range(len(d.free_end)):
        present = stocked = same = 0.0
        for slot in fixed.inward[t.aisle_offsets[aisle] : t.aisle_offsets[aisle + 1]]:
            if t.occupant[slot] != EMPTY:
                held = np.uint64(t.occupant[slot])
                same += t.occupant[slot] == sku
                share = t.affinity[held] / all_companions * (t.seen_in[held] != -2 - aisle)
                t.seen_in[held] = -2 - aisle  # a mark unlike those there
                present += share
                stocked += share * min(t.stock[held] / fixed.lots[held], 1.0)
            by_slot[PRESENT, slot], by_slot[STOCKED, slot] = present, stocked
            by_slot[SAME, slot] = same
        d.by_aisle[STALE, aisle] = 1
        d.by_aisle[ALL_PRESENT, aisle], d.by_aisle[ALL_STOCKED, aisle] = present, stocked
    for row in range(PRESENT, SAME + 1):
        for slot in slots:
            by_slot[row, slot] = by_slot[row, fixed.last_alike[slot]]
    estimate.weigh_company(d.model, d.pencil, sku, t.frequency[sku], t.affinity, t.stock)
    if fixed.unit_load:
        estimate.value_loads(d.model, d.pencil, t.occupant, slots, by_slot[VALUE_M])
    else:
        wave, turn = d.wave[: d.counts[SIZE]], d.counts[PLACED]
        estimate.value_faces(d.model, d.pencil, t.occupant, wave, turn, slots, by_slot[VALUE_M])


@inner_no_alloc
def _aisle_m(d: Desk, aisle: int) -> float:
    """The part of the estimate that the slots of an aisle share."""
    if not d.fixed.unit_load:
        return 0.0
    w, own, total = d.fixed.weights[d.counts[CHARGED]], d.by_aisle[:, aisle], 0.0
    for i in range(len(_SHARES)):
        total += w[i] * d.tables.by_aisle[aisle, _SHARES[i]]
    total += (
        w[6] * own[ALL_PRESENT]
        + w[7] * own[ALL_STOCKED]
        + w[8] * min(own[LOADS] / d.fixed.capacity, 1)
    )
    return total * d.fixed.needed_m + w[9] * own[BEYOND] * d.fixed.scale_m


@inner_no_alloc
def _slot_m(d: Desk, slot: int, aisle: int) -> float:
    """The rest of it."""
    own, fixed = d.by_slot, d.fixed
    if not fixed.unit_load:
        return own[VALUE_M, slot]
    w, seen, trip_m = fixed.weights[d.counts[CHARGED]], d.tables.by_slot, own[TRIP_M, slot]
    deeper = max(own[DEPTH, slot] - d.by_aisle[DEEPEST, aisle], 0)
    shares = (
        w[10] * seen[_AT_FRONT, slot] + w[11] * seen[_NEAR_SAME, slot] + w[12] * own[STOCKED, slot]
    )
    walks_m = (w[13] * own[DEPTH, slot] + w[14] * deeper) * fixed.depth_m + w[15] * seen[
        _WAVE, slot
    ] * fixed.scale_m
    trips_m = (w[16] + w[17] * trip_m / (2 * fixed.needed_m)) * trip_m
    return shares * fixed.needed_m + walks_m + trips_m + w[18] * own[VALUE_M, slot]


@inner_no_alloc
def _rank_aisles(d: Desk, sku: int) -> None:
    """Each aisle's best slot, its nearest, the closest to the wave's and the best in company."""
    of_slots, zone = d.tables.by_slot, d.model.sku_zone[sku]
    for aisle in range(len(d.free_end)):
        if not d.by_aisle[STALE, aisle]:
            continue
        d.by_aisle[STALE, aisle] = 0
        least_m = nearest = least_walk = apart = np.inf
        best = first = on_the_way = beside = EMPTY
        for slot in d.free[d.tables.aisle_offsets[aisle] : d.free_end[aisle]]:
            if d.model.slot_zone[slot] == zone:
                added_m, walk, company = (
                    _slot_m(d, slot, aisle),
                    of_slots[_WAVE, slot],
                    of_slots[_NEAR, slot],
                )
                if first == EMPTY:
                    first, nearest = as_int64(slot), of_slots[_DOOR, slot]
                if added_m < least_m:
                    best, least_m = as_int64(slot), added_m
                if walk < least_walk:
                    on_the_way, least_walk = as_int64(slot), walk
                if -company < apart:
                    beside, apart = as_int64(slot), -company
        d.leaders[_BEST, aisle], d.keys[_BEST, aisle] = best, least_m + _aisle_m(d, aisle)
        d.leaders[_NEAREST, aisle], d.keys[_NEAREST, aisle] = first, nearest
        d.leaders[_ON_THE_WAY, aisle], d.keys[_ON_THE_WAY, aisle] = on_the_way, least_walk
        d.leaders[_BESIDE, aisle] = beside
        d.keys[_BESIDE, aisle] = apart - d.by_aisle[ALL_PRESENT, aisle]


@inner_no_alloc
def _insert(offers: IntArray, count: int, slot: int) -> int:
    """Keep the offers distinct and ascending, so that an action's number tells nothing of its worth."""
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
def _sort(aisles: IntArray, keys: FloatArray) -> None:
    """By key, and then by number. Few keys change from step to step, so insertion is quick."""
    for i in range(1, len(aisles)):
        aisle, at = aisles[i], i
        while at and (keys[aisles[at - 1]], aisles[at - 1]) > (keys[aisle], aisle):
            aisles[at], at = aisles[at - 1], at - 1
        aisles[at] = aisle


@inner_no_alloc
def _choose_offers(d: Desk, sku: int) -> None:
    offers, aisles, count = d.offers, len(d.free_end), 0 * sku
    for which in range(len(d.keys)):
        _sort(d.ranked[which], d.keys[which])
    for round_ in range(aisles):
        for which, pace, ahead in _TURNS:
            aisle = d.ranked[which, min(round_ * pace + ahead, aisles - 1)]
            if d.leaders[which, aisle] != EMPTY:
                count = _insert(offers, count, d.leaders[which, aisle])
                if count == len(offers):
                    return
    # Too few aisles: free slots from all along them, ever closer together.
    stride = max(d.counts[FREE] // (len(offers) - count), 1)
    while stride:
        for aisle in range(aisles):
            for i in range(d.tables.aisle_offsets[aisle] + stride // 2, d.free_end[aisle], stride):
                if count < len(offers) and d.model.slot_zone[d.free[i]] == d.model.sku_zone[sku]:
                    count = _insert(offers, count, as_int64(d.free[i]))
        stride //= 2
    for i in range(count, len(offers)):
        offers[i] = offers[i - count]


@inner_no_alloc
def _describe(d: Desk, sku: int, rows: FloatArray) -> None:
    t, fixed, counts, by_slot, by_aisle = d.tables, d.fixed, d.counts, d.by_slot, d.by_aisle
    arrival, run = rows[0, _ARRIVAL:], counts[PLACED]
    for column in range(len(arrival)):
        arrival[column] = fixed.arrivals[sku, column]
    while run < counts[SIZE] and d.wave[run] == sku:
        run += 1
    arrival[_WAVE_LEFT] = 1 - counts[PLACED] / counts[SIZE]
    arrival[_FREE_SHARE], arrival[_OPENING] = counts[FREE] / len(d.free), 1 - counts[CHARGED]
    arrival[-2] = min((run - counts[PLACED]) / fixed.lots[sku], 1.0)

    nearest, least_m, mean_m = 1.0, np.inf, 0.0
    for n in range(len(d.offers)):
        aisle = fixed.aisle[d.offers[n]]
        d.added_m[n] = _slot_m(d, d.offers[n], aisle) + _aisle_m(d, aisle)
        nearest = min(nearest, by_slot[NEEDED, d.offers[n]])
        least_m, mean_m = min(least_m, d.added_m[n]), mean_m + d.added_m[n] / len(d.offers)
    typical_m = fixed.needed_m / 8
    for n in range(len(d.offers)):
        slot, row = d.offers[n], rows[n]
        aisle, added_m = fixed.aisle[slot], d.added_m[n] - least_m
        features.write_row(t.by_slot, t.by_aisle, slot, aisle, row)
        row[_NEW] = max(by_slot[DEPTH, slot] - by_aisle[DEEPEST, aisle], 0) * counts[CHARGED]
        row[_NEW + 1] = by_aisle[BEYOND, aisle]
        row[_NEW + 2] = min(by_aisle[LOADS, aisle] / fixed.capacity, 1)
        row[_NEW + 3], row[_NEW + 4] = by_aisle[ALL_PRESENT, aisle], by_slot[PRESENT, slot]
        row[_NEW + 5], row[_NEW + 6] = by_aisle[ALL_STOCKED, aisle], by_slot[STOCKED, slot]
        row[_NEW + 7] = by_slot[SAME, slot] / (by_slot[SAME, slot] + 3)
        row[_NEW + 8] = by_slot[PATH, slot]
        row[_NEW + 9] = abs(by_slot[PATH, slot] - fixed.class_middle[sku])
        row[_NEW + 10], row[_NEW + 11] = by_slot[NEEDED, slot], by_slot[NEEDED, slot] - nearest
        detour_m = d.pencil.by_slot[estimate.DETOUR, slot]
        row[_NEW + 12] = detour_m / (detour_m + 4 * typical_m)
        row[_NEW + 13] = added_m / (added_m + typical_m)
        row[_NEW + 14] = added_m / (added_m + max(mean_m - least_m, 0) + 1e-6 * typical_m)
        for column in range(_WIDTH - _ARRIVAL if n else 0):
            row[_ARRIVAL + column] = arrival[column]
        d.added_m[n] = added_m if fixed.unit_load else added_m * d.model.skus[estimate.SHARE, sku]
