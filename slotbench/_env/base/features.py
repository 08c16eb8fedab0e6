"""What the env observes: features from 0 to 1 that mean the same on any layout.

They are computed from a `State` alone, so a policy on the leaderboard can see exactly what an agent
saw in training. Affinity is the confidence of the rule from the arriving SKU to another.
"""

import copy
from collections.abc import Iterable
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

import numpy as np

from slotbench._base.arrays import EMPTY, BoolArray, FloatArray, IntArray
from slotbench._base.errors import InputError
from slotbench._base.kernel import inner, inner_no_alloc, kernel
from slotbench._env.base.candidates import Candidates
from slotbench._simulation.problem import Problem
from slotbench._simulation.schedule import UnitLoad
from slotbench._simulation.state import State
from slotbench._warehouse.ways import Ways, walk_to_each

_OF_THE_SLOT = (
    "door_distance",
    "depth",
    "from_cross_aisle",
    "at_front",
    "door_distance_squared",
    "wave_distance",
    "near_affinity",
    "near_same",
)
OF_ITS_AISLE = (
    "aisle_same",
    "aisle_same_squared",
    "aisle_same_of_lot",
    "aisle_has_same",
    "aisle_affinity",
    "aisle_shared",
    "aisle_companions",
    "aisle_heat",
    "aisle_fill",
    "aisle_weight_class",
    "aisle_in_wave",
)
SLOT_FEATURES = _OF_THE_SLOT + OF_ITS_AISLE
ARRIVAL_FEATURES = (
    "order_share",
    "rank",
    "single_units",
    "lot_share",
    "weight_class",
    "wave_left",
    "free_share",
    "opening",
    "unit_load",
)
_DOOR, _DEPTH, _CROSS, _AT_FRONT, _DOOR_SQUARED, _WAVE, _NEAR_AFFINITY, _NEAR_SAME = range(8)
_SAME, _SQUARED, _OF_LOT, _HAS_SAME, _AFFINITY, _SHARED = range(6)
_COMPANIONS, _HEAT, _FILL, _CLASS, _IN_WAVE = range(6, 11)
_SLOT_COLUMNS, _AISLE_COLUMNS = len(_OF_THE_SLOT), len(OF_ITS_AISLE)
_SHARE, _LOT, _WEIGHT_CLASS = range(3)
_NEAR_POSITIONS = 2  # a slot's neighbours are those this close in its aisle


_T = TypeVar("_T", bound=Any)


class Tables(NamedTuple):
    by_slot: FloatArray  # (slot columns, slots)
    by_aisle: FloatArray  # (aisles, aisle columns)
    occupant: IntArray  # (slots,)
    aisle_offsets: IntArray  # (aisles + 1,)
    ways: (
        Ways  # over the longest walk to a door; without None, so that one kernel serves all layouts
    )
    walks: FloatArray  # (slots,) above 0 where the latest load brought the wave nearer
    near: IntArray  # (slots, 2) the range of slots that are neighbours
    skus: FloatArray  # (skus, 3)
    affinity: FloatArray  # (skus + 1,) with the SKU last turned to; the last is for EMPTY
    seen_in: IntArray  # (skus,) scratch
    stock: IntArray  # (skus + 1,) loads of each, as of the last turn to a SKU
    pair_offsets: IntArray  # the history's pair counts, in compressed rows
    partners: IntArray
    pair_counts: IntArray
    frequency: IntArray  # (skus,)


CHANGING = "by_slot by_aisle occupant walks affinity seen_in stock".split()  # of those tables


def copied(tables: _T, names: Iterable[str]) -> _T:
    """A named tuple with copies of these arrays, which shares the rest."""
    return tables._replace(**{name: getattr(tables, name).copy() for name in names})


class Features:
    """What `PutAway-v0` observes, for one episode. Call `update` before reading `slots` or `arrival`.

    `SLOT` and `ARRIVAL` name the columns.
    """

    SLOT: ClassVar[tuple[str, ...]] = SLOT_FEATURES
    ARRIVAL: ClassVar[tuple[str, ...]] = ARRIVAL_FEATURES

    def __init__(self, problem: Problem) -> None:
        layout, history, classes = problem.layout, problem.history, problem.catalogue.weight_class
        count = problem.associations.count
        self._candidates = Candidates(layout)
        self._all, self._aisle = np.arange(layout.n_slots), layout.aisle - 1

        to_doors = (layout.entrance_distance + layout.exit_distance) / 2
        scale = to_doors.max() or 1.0
        by_slot = np.zeros((_SLOT_COLUMNS, layout.n_slots), np.float32)
        by_slot[_DOOR] = to_doors / scale
        by_slot[_DEPTH] = layout.depth_share
        by_slot[_AT_FRONT] = np.exp(-8 * by_slot[_DEPTH])
        by_slot[_DOOR_SQUARED] = by_slot[_DOOR] ** 2
        by_slot[_CROSS] = layout.inside_share
        place = layout.aisle * (layout.position.max() + _NEAR_POSITIONS) + layout.position
        near = np.searchsorted(place, place[:, None] + [-_NEAR_POSITIONS, _NEAR_POSITIONS + 1])

        ways = layout.ways.over(scale)
        table = np.zeros((0, 0), np.float32) if ways.table is None else ways.table

        n_skus = history.n_skus
        share = history.frequency / max(len(history), 1)
        lines_after = np.cumsum(history.frequency[history.most_ordered_first][::-1])[::-1]
        rank = lines_after[np.argsort(history.most_ordered_first)] / max(lines_after[0], 1)
        self._tables = Tables(
            by_slot,
            np.zeros((layout.aisles, _AISLE_COLUMNS), np.float32),
            np.full(layout.n_slots, EMPTY),
            layout.aisle_offsets.copy(),
            Ways(ways.spots, float(ways.depth), table, bool(ways.lifted)),
            np.zeros(layout.n_slots, np.float32),
            near,
            np.column_stack((share, problem.loads, classes)).astype(np.float64),
            np.zeros(n_skus + 1),
            np.zeros(n_skus, np.int64),
            np.zeros(n_skus + 1, np.int64),
            count.indptr.astype(np.int64),
            count.indices.astype(np.uint32),
            count.data.astype(np.int32),
            history.frequency.copy(),
        )
        self._arrivals = np.zeros((n_skus + 1, len(ARRIVAL_FEATURES)), np.float32)
        single_units = history.frequency / np.maximum(history.units, 1)
        of_the_sku = share, rank, single_units, problem.loads / layout.n_slots, classes / 2
        self._arrivals[:-1, : len(of_the_sku)] = np.transpose(of_the_sku)
        self._arrivals[:, -1] = problem.stock_rule == UnitLoad.name
        self._sku, self._wave, self._placed, self._wave_size, self._taken = EMPTY, -1, 0, 0, 0

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = copy.copy(self)
        twin._tables = copied(self._tables, CHANGING)
        return twin

    def update(self, state: State) -> None:
        """Catch up with the state, however many steps on it is."""
        tables, racks, sku = self._tables, state._racks, state.sku
        new_wave = racks.wave_number != self._wave
        if new_wave or sku == EMPTY:
            self._wave, self._wave_size, self._placed = racks.wave_number, len(racks.wave), 0
            tables.occupant[:] = racks.occupant
            self._taken = int((tables.occupant != EMPTY).sum()) - racks.placed
            open_wave(tables, self._wave > 0)
        for i in range(self._placed, racks.placed):
            _add_load(tables, racks.wave_slots[i], racks.wave[i], self._wave > 0)
        same_run = sku == self._sku and racks.placed == self._placed + 1
        if sku != EMPTY and (new_wave or not same_run):
            _turn_to(tables, sku)
        self._sku, self._placed = sku, racks.placed

    def arrival(self) -> FloatArray:
        """The present arrival's features."""
        row = self._arrivals[self._sku].copy()
        row[-4] = 1 - self._placed / self._wave_size
        row[-3] = 1 - (self._taken + self._placed) / len(self._tables.occupant)
        row[-2] = self._wave == 0
        return row

    def slots(self, which: IntArray | None = None) -> FloatArray:
        """A row for each slot, or for those in `which`."""
        which = self._all if which is None else self._all[which]
        return _rows(self._tables.by_slot, self._tables.by_aisle, self._aisle, which)

    def nearest(self, state: State, count: int) -> IntArray:
        """Up to `count` free slots: each aisle's nearest the doors, then each one's next."""
        offers = self._candidates.top(state.free.astype(np.int8), count)
        return offers[offers != EMPTY]

    def of_skus(self, skus: IntArray, name: str) -> FloatArray:
        """An arrival feature that depends on the SKU alone."""
        return self._arrivals[skus, ARRIVAL_FEATURES.index(name)]

    def best_slots(self, state: State, weights: FloatArray) -> IntArray:
        """For arrival i of the wave in turn, the free slot with the most `slots() @ weights[i]`."""
        if np.shape(weights) != (shape := (len(state.wave), len(SLOT_FEATURES))):
            raise InputError(f"The weights must have the shape {shape}, not {np.shape(weights)}.")
        self.update(state)
        charged = self._wave > 0
        self._wave = -1  # the tables run ahead, so the next update starts over
        wave = state.wave.copy()
        return _best_slots(self._tables, wave, state.free.copy(), charged, weights)


@inner_no_alloc
def _count_same(row: FloatArray, same: float, size: int, lot: float) -> None:
    row[_SAME], row[_SQUARED] = same / size, (same / size) ** 2
    row[_OF_LOT], row[_HAS_SAME] = min(same / lot, 1.0), same / (same + 3)


def open_wave(t: Tables, charged: bool) -> None:
    """Forget the last wave's slots."""
    t.by_slot[_WAVE] = t.by_slot[_DOOR] if charged else 0
    t.by_aisle[:, _IN_WAVE] = 0


@kernel
def _turn_to(t: Tables, sku: int) -> None:
    turn_to(t, sku, np.arange(len(t.occupant)).astype(np.uint32))


@inner
def turn_to(t: Tables, sku: int, slots: IntArray) -> float:
    """What depends on which SKU arrives, for every aisle and these slots. Returns the sum of its
    affinities. Unsigned indices spare the check for a negative one."""
    all_companions = 1e-9
    for other in range(len(t.affinity)):
        t.affinity[other] = 0.0
    orders, own_class = t.frequency[sku], t.skus[sku, _WEIGHT_CLASS]
    for i in range(np.uint64(t.pair_offsets[sku]), np.uint64(t.pair_offsets[sku + 1])):
        t.affinity[t.partners[i]] = share = t.pair_counts[i] / orders
        all_companions += share
    for other in range(len(t.seen_in)):
        t.seen_in[other] = EMPTY
    for other in range(len(t.stock)):
        t.stock[other] = 0
    for other in t.occupant:
        t.stock[other] += 1
    # Running sums, so that a range of neighbours is one subtraction.
    affinity, same = np.empty(len(t.occupant) + 1), np.empty(len(t.occupant) + 1)
    affinity[0] = same[0] = affinity_sum = same_sum = 0.0
    for aisle in range(len(t.by_aisle)):
        first, end, row = t.aisle_offsets[aisle], t.aisle_offsets[aisle + 1], t.by_aisle[aisle]
        unshared, cold, companions, taken, same_class = 1.0, 1.0, 0.0, 0, 0
        for slot in range(np.uint64(first), np.uint64(end)):
            if t.occupant[slot] != EMPTY:
                held = np.uint64(t.occupant[slot])
                share, is_same = t.affinity[held], t.occupant[slot] == sku
                taken, affinity_sum, same_sum = taken + 1, affinity_sum + share, same_sum + is_same
                companions += share / t.stock[held]
                same_class += t.skus[held, _WEIGHT_CLASS] == own_class
                is_new, t.seen_in[held] = (t.seen_in[held] != aisle) & (not is_same), aisle
                unshared *= 1 - share * is_new
                cold *= 1 - t.skus[held, _SHARE] * is_new
            affinity[slot + np.uint64(1)], same[slot + np.uint64(1)] = affinity_sum, same_sum
        size = end - first
        _count_same(row, same[end] - same[first], size, t.skus[sku, _LOT])
        row[_AFFINITY], row[_SHARED] = (affinity[end] - affinity[first]) / size, 1 - unshared
        row[_COMPANIONS], row[_HEAT] = companions / all_companions, 1 - cold
        row[_FILL], row[_CLASS] = taken / size, same_class / size
    for slot in slots:
        low, high = np.uint64(t.near[slot, 0]), np.uint64(t.near[slot, 1])
        count = t.near[slot, 1] - t.near[slot, 0]
        t.by_slot[_NEAR_AFFINITY, slot] = (affinity[high] - affinity[low]) / count
        t.by_slot[_NEAR_SAME, slot] = (same[high] - same[low]) / count
    return all_companions


@kernel
def _add_load(t: Tables, slot: int, sku: int, charged: bool) -> None:
    add_load(t, slot, sku, charged)


@inner_no_alloc
def add_load(t: Tables, slot: int, sku: int, charged: bool) -> None:
    """Note a load just placed, on the assumption that the same SKU arrives next."""
    aisle = 0
    while t.aisle_offsets[aisle + 1] <= slot:
        aisle += 1
    row, size = t.by_aisle[aisle], t.aisle_offsets[aisle + 1] - t.aisle_offsets[aisle]
    if t.occupant[slot] == EMPTY:
        t.occupant[slot] = sku
        _count_same(row, min(round(row[_SAME] * size) + 1.0, size), size, t.skus[sku, _LOT])
        for column in (_FILL, _CLASS):
            row[column] = min(round(row[column] * size) + 1, size) / size
        for other in range(t.near[slot, 0], t.near[slot, 1]):
            count = t.near[other, 1] - t.near[other, 0]
            same = min(round(t.by_slot[_NEAR_SAME, other] * count) + 1, count)
            t.by_slot[_NEAR_SAME, other] = same / count
    if charged:
        row[_IN_WAVE] = 1
        nearest, walks = t.by_slot[_WAVE], t.walks
        _walks_from(t.ways, slot, walks)
        for other in range(len(walks)):
            before, walk = nearest[other], walks[other]
            nearest[other], walks[other] = min(before, walk), before - walk


@inner_no_alloc
def _walks_from(ways: Any, slot: int, out: FloatArray) -> None:
    spots, depth, table, lifted = ways
    if table.size:
        walk_to_each(ways, slot, spots, len(out), out)
    elif lifted:
        walk_to_each(Ways(spots, depth, None, lifted), slot, spots, len(out), out)
    else:
        walk_to_each(Ways(spots, depth, None, None), slot, spots, len(out), out)


@kernel
def _rows(
    by_slot: FloatArray, by_aisle: FloatArray, aisles: IntArray, slots: IntArray
) -> FloatArray:
    rows = np.empty((len(slots), _SLOT_COLUMNS + _AISLE_COLUMNS), np.float32)
    for i in range(len(slots)):
        write_row(by_slot, by_aisle, slots[i], aisles[slots[i]], rows[i])
    return rows


@inner_no_alloc
def write_row(
    by_slot: FloatArray, by_aisle: FloatArray, slot: int, aisle: int, row: FloatArray
) -> None:
    for column in range(_SLOT_COLUMNS):  # unsigned, which spares the check for a negative index
        row[column] = by_slot[column, np.uint64(slot)]
    for column in range(_AISLE_COLUMNS):
        row[_SLOT_COLUMNS + column] = by_aisle[np.uint64(aisle), column]


@kernel
def _best_slots(
    t: Tables,
    wave: IntArray,
    free: BoolArray,
    charged: bool,
    weights: FloatArray,
) -> IntArray:
    slots = np.empty_like(wave)
    for i in range(len(wave)):
        if i and wave[i] != wave[i - 1]:
            _turn_to(t, wave[i])
        slots[i] = _best_free_slot(t, free, weights[i])
        free[slots[i]] = False
        _add_load(t, slots[i], wave[i], charged)
    return slots


@inner
def _best_free_slot(t: Tables, free: BoolArray, weights: FloatArray) -> int:
    scores = np.zeros(len(free), np.float32)
    for column in range(_SLOT_COLUMNS):
        values, weight = t.by_slot[column], np.float32(weights[column])
        for slot in range(len(scores)):
            scores[slot] += weight * values[slot]
    for slot in range(len(scores)):
        scores[slot] = scores[slot] if free[slot] else -np.inf
    best, top = 0, -np.inf
    for aisle in range(len(t.by_aisle)):
        bonus, own = 0.0, scores[t.aisle_offsets[aisle] : t.aisle_offsets[aisle + 1]]
        for column in range(_AISLE_COLUMNS):
            bonus += weights[_SLOT_COLUMNS + column] * t.by_aisle[aisle, column]
        for i in range(len(own)):
            if own[i] + bonus > top:
                best, top = t.aisle_offsets[aisle] + i, own[i] + bonus
    return best
