"""The observation of `PutAway-v0`, for the env itself and for any policy.

It is computed from a `State` alone, so a policy on the leaderboard can see exactly what an agent saw
in training. `feature_tables` defines the columns of a slot, and this module those of the arrival.
"""

import copy
from typing import Any, ClassVar, Self

import numpy as np

from slotbench._base.arrays import EMPTY, BoolArray, FloatArray, IntArray
from slotbench._base.errors import InputError
from slotbench._base.kernel import inner, kernel
from slotbench._env.base import feature_tables
from slotbench._env.base.candidates import Candidates
from slotbench._env.base.feature_tables import (
    N_AISLE_COLUMNS,
    N_SLOT_COLUMNS,
    SLOT_FEATURES,
    FeatureTables,
)
from slotbench._simulation.problem import Problem
from slotbench._simulation.schedule import PickFace
from slotbench._simulation.state import State

ARRIVAL_FEATURES = (
    "order_share",  # the share of the history's orders that hold the SKU
    "rank",  # the share of the history's lines that are for it or for slower SKUs
    "single_units",  # its lines over its units
    "lot_share",  # its lot over the number of slots
    "weight_class",  # 0 heavy, 0.5 medium, 1 light
    "wave_left",  # the share of the wave that is still to be slotted
    "free_share",  # the share of the slots that are free
    "opening",  # 1 in the opening wave
    "unit_load",  # 1 where a slot holds one load: under unit-load and recorded stock
)
_WAVE_LEFT, _FREE_SHARE, _OPENING = map(
    ARRIVAL_FEATURES.index, ("wave_left", "free_share", "opening")
)


def arrival_table(problem: Problem) -> FloatArray:
    """Return the `ARRIVAL_FEATURES` of each SKU, with 0 for those that change during an episode.

    There is one more row than there are SKUs, so that it can be indexed with EMPTY.
    """
    history, ranked = problem.history, problem.history.most_ordered_first
    lines_from_here = np.cumsum(history.frequency[ranked][::-1])[::-1]
    of_each_sku = {
        "order_share": history.frequency / max(len(history), 1),
        "rank": lines_from_here[np.argsort(ranked)] / max(lines_from_here[0], 1),
        "single_units": history.frequency / np.maximum(history.units, 1),
        "lot_share": problem.loads / problem.layout.n_slots,
        "weight_class": problem.catalogue.weight_class / 2,
    }
    table = np.zeros((history.n_skus + 1, len(ARRIVAL_FEATURES)), np.float32)
    for name, values in of_each_sku.items():
        table[:-1, ARRIVAL_FEATURES.index(name)] = values
    table[:, ARRIVAL_FEATURES.index("unit_load")] = problem.stock_rule != PickFace.name
    return table


class Features:
    """The features that `PutAway-v0` observes, kept up to date through one episode.

    They are computed from the warehouse and the history in `problem`. Call `update` before reading
    `slots` or `arrival`. Every feature lies from 0 to 1.
    """

    SLOT: ClassVar[tuple[str, ...]] = SLOT_FEATURES  # the names of the columns of `slots`
    ARRIVAL: ClassVar[tuple[str, ...]] = ARRIVAL_FEATURES  # the names of the entries of `arrival`

    def __init__(self, problem: Problem) -> None:
        layout = problem.layout
        self._candidates = Candidates(layout)
        self._all_slots, self._aisle = np.arange(layout.n_slots), layout.aisle - 1
        self._tables, self._arrivals = feature_tables.new_tables(problem), arrival_table(problem)
        # The state as of the last update.
        self._sku, self._wave_number, self._wave_size = EMPTY, -1, 0
        self._placed = self._taken_before_wave = 0

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        duplicate = copy.copy(self)
        duplicate._tables = self._tables.copy()
        return duplicate

    def update(self, state: State) -> None:
        """Bring the features up to `state`, which may be any number of steps after the last update."""
        tables, racks, sku = self._tables, state._racks, state.sku
        new_wave, after_opening = racks.wave_number != self._wave_number, racks.wave_number > 0
        if new_wave or sku == EMPTY:
            self._wave_number, self._wave_size, self._placed = racks.wave_number, len(racks.wave), 0
            tables.occupant[:] = racks.occupant
            self._taken_before_wave = int((tables.occupant != EMPTY).sum()) - racks.placed
            feature_tables.open_wave(tables, after_opening)
        for i in range(self._placed, racks.placed):
            _add_load(tables, racks.wave_slots[i], racks.wave[i], after_opening)
        same_sku_again = sku == self._sku and racks.placed == self._placed + 1
        if sku != EMPTY and (new_wave or not same_sku_again):
            _select_sku(tables, sku)
        self._sku, self._placed = sku, racks.placed

    def arrival(self) -> FloatArray:
        """Return the `ARRIVAL` features of the present arrival, as a new array of float32."""
        row = self._arrivals[self._sku].copy()
        row[_WAVE_LEFT] = 1 - self._placed / self._wave_size
        row[_FREE_SHARE] = 1 - (self._taken_before_wave + self._placed) / len(self._all_slots)
        row[_OPENING] = self._wave_number == 0
        return row

    def slots(self, which: IntArray | None = None) -> FloatArray:
        """Return the `SLOT` features for the present arrival, as a new array of float32.

        It has a row for each slot in `which`, or by default for every slot.
        """
        which = self._all_slots if which is None else self._all_slots[which]
        return _rows(self._tables.by_slot, self._tables.by_aisle, self._aisle, which)

    def nearest(self, state: State, count: int) -> IntArray:
        """Return the free slots that `TopKAction` would offer, at most `count` of them.

        They are each aisle's free slot nearest the doors, then each aisle's second nearest, and so
        on.
        """
        offers = self._candidates.top(state.free.astype(np.int8), count)
        return offers[offers != EMPTY]

    def of_skus(self, skus: IntArray, name: str) -> FloatArray:
        """Return the arrival feature `name` for each of `skus`, if it depends on the SKU alone.

        Features that change during an episode are returned as 0. Raises `ValueError` if `name` is
        not in `ARRIVAL`.
        """
        return self._arrivals[skus, ARRIVAL_FEATURES.index(name)]

    def best_slots(self, state: State, weights: FloatArray) -> IntArray:
        """Return a different free slot for each arrival in `state.wave`, by a linear score.

        Arrival `i` takes the free slot with the highest `slots() @ weights[i]`, where the features
        include the arrivals before it. This takes one compiled call, and does not change the state.
        Raises `InputError` unless `weights` has the shape `(len(state.wave), len(SLOT))`.
        """
        if np.shape(weights) != (shape := (len(state.wave), len(SLOT_FEATURES))):
            raise InputError(f"The weights must have the shape {shape}, not {np.shape(weights)}.")
        self.update(state)
        after_opening = self._wave_number > 0
        self._wave_number = -1  # the tables run ahead of the state, so the next update starts over
        return _best_slots(
            self._tables, state.wave.copy(), state.free.copy(), after_opening, weights
        )


@kernel
def _select_sku(t: FeatureTables, sku: int) -> None:
    feature_tables.select_sku(t, sku, np.arange(len(t.occupant)).astype(np.uint32))


@kernel
def _add_load(t: FeatureTables, slot: int, sku: int, after_opening: bool) -> None:
    feature_tables.add_load(t, slot, sku, after_opening)


@kernel
def _rows(
    by_slot: FloatArray, by_aisle: FloatArray, aisle_of: IntArray, slots: IntArray
) -> FloatArray:
    rows = np.empty((len(slots), N_SLOT_COLUMNS + N_AISLE_COLUMNS), np.float32)
    for i in range(len(slots)):
        feature_tables.write_row(by_slot, by_aisle, slots[i], aisle_of[slots[i]], rows[i])
    return rows


@kernel
def _best_slots(
    t: FeatureTables, wave: IntArray, free: BoolArray, after_opening: bool, weights: FloatArray
) -> IntArray:
    slots = np.empty_like(wave)
    for i in range(len(wave)):
        if i and wave[i] != wave[i - 1]:
            _select_sku(t, wave[i])
        slots[i] = _best_free_slot(t, free, weights[i])
        free[slots[i]] = False
        _add_load(t, slots[i], wave[i], after_opening)
    return slots


@inner
def _best_free_slot(t: FeatureTables, free: BoolArray, weights: FloatArray) -> int:
    """Return the free slot with the highest score, which is its own part plus its aisle's."""
    scores = np.zeros(len(free), np.float32)
    for column in range(N_SLOT_COLUMNS):
        values, weight = t.by_slot[column], np.float32(weights[column])
        for slot in range(len(scores)):
            scores[slot] += weight * values[slot]
    for slot in range(len(scores)):
        scores[slot] = scores[slot] if free[slot] else -np.inf
    best, best_score = 0, -np.inf
    for aisle in range(len(t.by_aisle)):
        aisle_score, in_aisle = 0.0, scores[t.aisle_offsets[aisle] : t.aisle_offsets[aisle + 1]]
        for column in range(N_AISLE_COLUMNS):
            aisle_score += weights[N_SLOT_COLUMNS + column] * t.by_aisle[aisle, column]
        for i in range(len(in_aisle)):
            if in_aisle[i] + aisle_score > best_score:
                best, best_score = t.aisle_offsets[aisle] + i, in_aisle[i] + aisle_score
    return best
