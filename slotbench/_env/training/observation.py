"""The observation of the training env: a row for each offer, with every column from 0 to 1.

A quantity x with no upper limit is mapped into that range as `x / (x + a typical value)`.
docs/environment.md describes each column. Slots and aisles are cast to unsigned integers, which spares
numba's check for a negative index.
"""

from collections import namedtuple
from typing import Any

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray
from slotbench._base.kernel import inner_no_alloc
from slotbench._env.base.feature_tables import SLOT_FEATURES, write_row
from slotbench._env.base.features import ARRIVAL_FEATURES
from slotbench._env.training.estimate import aisle_part_m, slot_part_m
from slotbench._env.training.wave_state import Fixed, WaveState

OFFER_COLUMNS = (
    *SLOT_FEATURES,
    *"wave_depth wave_beyond aisle_wave_loads".split(),
    *"aisle_present before_present aisle_stocked before_stocked before_same".split(),
    *"path path_from_class needed_distance beyond_nearest detour added added_share".split(),
)
COLUMNS = (*OFFER_COLUMNS, *ARRIVAL_FEATURES, "lot_left", "fill")
_FIRST_ARRIVAL_COLUMN, _N_COLUMNS = len(OFFER_COLUMNS), len(COLUMNS)

_Columns = namedtuple("_Columns", COLUMNS)  # type: ignore[misc]
_COLUMN: Any = _Columns._make(range(_N_COLUMNS))  # the index of each column, by name


@inner_no_alloc
def describe_offers(state: WaveState, sku: int, rows: FloatArray) -> None:
    """Write the observation to `rows`, and the size of each offer's reward to `state.added_m`."""
    fixed, offers, added_m = state.fixed, state.offers, state.added_m
    nearest, least_m, mean_m = 1.0, np.inf, 0.0
    for n in range(len(offers)):
        slot: Any = np.uint32(offers[n])
        aisle = fixed.aisle[slot]
        added_m[n] = slot_part_m(state, slot, aisle) + aisle_part_m(state, aisle)
        nearest = min(nearest, state.slots[slot].needed_distance)
        least_m, mean_m = min(least_m, added_m[n]), mean_m + added_m[n] / len(offers)
    typical_m, mean_extra_m = fixed.needed_walk_m / 8, max(mean_m - least_m, 0)

    _write_slot_columns(state, sku, rows)
    _write_arrival_columns(fixed, state.progress[0], state.wave, sku, rows)
    for n in range(len(offers)):
        row, slot = rows[n], np.uint32(offers[n])
        extra_m, detour_m = added_m[n] - least_m, state.work.detour_m[slot]
        row[_COLUMN.beyond_nearest] = state.slots[slot].needed_distance - nearest
        row[_COLUMN.detour] = detour_m / (detour_m + 4 * typical_m)
        row[_COLUMN.added] = extra_m / (extra_m + typical_m)
        row[_COLUMN.added_share] = extra_m / (extra_m + mean_extra_m + 1e-6 * typical_m)
        added_m[n] = extra_m if fixed.unit_load else extra_m * state.model.visits[sku]


@inner_no_alloc
def _write_slot_columns(state: WaveState, sku: int, rows: FloatArray) -> None:
    """Write the columns that describe each offer's slot and aisle."""
    fixed, tables, after_opening = state.fixed, state.features, state.progress[0].after_opening
    class_middle = fixed.class_middle[sku]
    for n in range(len(state.offers)):
        slot_id: Any = np.uint32(state.offers[n])
        aisle_id: Any = np.uint32(fixed.aisle[slot_id])
        row, slot, aisle = rows[n], state.slots[slot_id], state.aisles[aisle_id]
        write_row(tables.by_slot, tables.by_aisle, slot_id, aisle_id, row)
        row[_COLUMN.wave_depth] = max(slot.depth - aisle.wave_depth, 0) * after_opening
        row[_COLUMN.wave_beyond] = aisle.wave_beyond
        row[_COLUMN.aisle_wave_loads] = min(aisle.wave_loads / fixed.truck_capacity, 1)
        row[_COLUMN.aisle_present] = aisle.present
        row[_COLUMN.before_present] = slot.before_present
        row[_COLUMN.aisle_stocked] = aisle.stocked
        row[_COLUMN.before_stocked] = slot.before_stocked
        row[_COLUMN.before_same] = slot.before_same / (slot.before_same + 3)
        row[_COLUMN.path] = slot.path
        row[_COLUMN.path_from_class] = abs(slot.path - class_middle)
        row[_COLUMN.needed_distance] = slot.needed_distance


@inner_no_alloc
def _write_arrival_columns(
    fixed: Fixed, progress: Any, wave: IntArray, sku: int, rows: FloatArray
) -> None:
    """Write the columns that describe the arrival, which are the same in every row."""
    first = rows[0]
    for feature in range(fixed.arrivals.shape[1]):
        first[_FIRST_ARRIVAL_COLUMN + feature] = fixed.arrivals[sku, feature]
    end_of_lot = progress.placed
    while end_of_lot < progress.arrivals and wave[end_of_lot] == sku:
        end_of_lot += 1
    first[_COLUMN.wave_left] = 1 - progress.placed / progress.arrivals
    first[_COLUMN.free_share] = progress.free / len(fixed.aisle)
    first[_COLUMN.opening] = 1 - progress.after_opening
    first[_COLUMN.lot_left] = min((end_of_lot - progress.placed) / fixed.lots[sku], 1.0)
    first[_COLUMN.fill] = fixed.fill
    for n in range(1, len(rows)):
        for column in range(_FIRST_ARRIVAL_COLUMN, _N_COLUMNS):
            rows[n, column] = first[column]
