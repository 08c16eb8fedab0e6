"""The metres that a slot is expected to add, judged from the history and the present stock alone.

Both stock rules build on `detour(slot)`, the expected metres that a pick there adds to a tour, whose
formula is in the module `detour`.

Under pick-face stock a SKU keeps its slot for many picks. The estimate for one of them is

    estimate(slot) = detour(slot) - gain(slot)

where `gain` is what the arrivals that are still waiting save if this one leaves them the better slots.
Its formula is in the module `tentative`. The marginal reward, in metres per order, is

    reward(slot) = -visits per order to the SKU * (estimate(slot) - the lowest estimate on offer)

Under unit-load stock a load is picked once, and the picker chooses among a SKU's loads, which no
formula here follows. The estimate is a linear model of the terms in `LOAD_WEIGHTS`:

    estimate(slot) = sum over terms of weight[term] * term(slot)
    reward(slot)   = -(estimate(slot) - the lowest estimate on offer)

Under both rules the estimate is `slot_part_m + aisle_part_m`, so that the part which an aisle's slots
share need not be computed for each of them.
"""

import numpy as np

from slotbench._base.arrays import IntArray
from slotbench._base.kernel import inner_no_alloc
from slotbench._env.base.feature_tables import of_aisle, of_slot
from slotbench._env.training import detour, tentative
from slotbench._env.training.wave_state import Records, WaveState, record_of

# For each term, its weight in the opening wave and in the later ones. The terms are defined by
# `SlotFeatures` and `AisleFeatures` in `feature_tables`, and by `_SLOT` and `_AISLE` in `wave_state`.
# Each is converted to metres:
#
#     depth, wave_depth              times aisle_length_m
#     wave_distance, wave_beyond     times longest_walk_m
#     round_trip, detour             in metres already; round_trip is the slot's trip_m
#     round_trip_squared             trip_m ** 2 / (2 * needed_walk_m)
#     all others, which are shares   times needed_walk_m
#
# benchmarks/fit_estimate.py fits the weights that are not exactly 0. So a new term needs a weight other
# than 0 here, an entry in SPREAD_M there, and its aisle marked `stale` whenever its value changes.
LOAD_WEIGHTS = {
    "aisle_has_same": (0.0064, 0.0171),
    "aisle_same": (0.0812, 0.0641),
    "aisle_same_of_lot": (0.0455, 0.0209),
    "aisle_companions": (0.0801, 0.0178),
    "aisle_fill": (-0.0021, 0.0255),
    "aisle_in_wave": (0.0000, -0.0181),
    "aisle_present": (0.0092, -0.0332),
    "aisle_stocked": (-0.0346, -0.0679),
    "aisle_wave_loads": (0.0000, 0.0407),
    "wave_beyond": (0.0000, 0.0815),
    "at_front": (-0.0183, -0.0162),
    "near_same": (-0.0024, 0.0007),
    "before_stocked": (-0.0333, -0.0431),
    "depth": (0.0398, 0.0259),
    "wave_depth": (0.0000, 0.0279),
    "wave_distance": (0.0000, 0.0164),
    "round_trip": (0.0008, 0.0066),
    "round_trip_squared": (0.0020, 0.0112),
    "detour": (0.0216, 0.0169),
}
_WEIGHTS = record_of(**dict.fromkeys(LOAD_WEIGHTS, np.float64))


def weight_records() -> Records:
    """Return `LOAD_WEIGHTS` as two records, for the opening wave and for the later ones."""
    return np.array(list(zip(*LOAD_WEIGHTS.values(), strict=True)), _WEIGHTS)


@inner_no_alloc
def prepare(state: WaveState, sku: int, slots: IntArray) -> None:
    """Compute the detours of these slots, and under pick-face stock their costs, for a new SKU."""
    model, work, tables, progress = state.model, state.work, state.features, state.progress[0]
    detour.set_load_hazards(
        model, work, sku, tables.skus[sku].orders, tables.affinity, tables.stock
    )
    if state.fixed.unit_load:
        for slot in range(len(work.slot_hazard)):
            work.slot_hazard[slot] = 0
        detour.arrival_detours(model, work, tables.occupant, slots)
    else:
        wave = state.wave[: progress.arrivals]
        tentative.set_costs(model, work, state.plan, tables.occupant, wave, progress.placed, slots)


@inner_no_alloc
def slot_part_m(state: WaveState, slot: int, aisle: int) -> float:
    """Return the part of the estimate that differs among the slots of an aisle."""
    fixed = state.fixed
    if not fixed.unit_load:
        return state.plan.cost_m[slot]
    weights = fixed.weights[state.progress[0].after_opening]
    features, own = of_slot(state.features.by_slot, slot), state.slots[slot]
    shares = (
        weights.at_front * features.at_front
        + weights.near_same * features.near_same
        + weights.before_stocked * own.before_stocked
    )
    extra_depth = max(own.depth - state.aisles[aisle].wave_depth, 0)
    depth_m = (weights.depth * own.depth + weights.wave_depth * extra_depth) * fixed.aisle_length_m
    wave_m = weights.wave_distance * features.wave_distance * fixed.longest_walk_m
    trip_weight = weights.round_trip + (
        weights.round_trip_squared * own.trip_m / (2 * fixed.needed_walk_m)
    )
    return (
        shares * fixed.needed_walk_m
        + (depth_m + wave_m)
        + trip_weight * own.trip_m
        + weights.detour * state.work.detour_m[slot]
    )


@inner_no_alloc
def aisle_part_m(state: WaveState, aisle: int) -> float:
    """Return the part of the estimate that all slots of an aisle share."""
    fixed = state.fixed
    if not fixed.unit_load:
        return 0.0
    weights = fixed.weights[state.progress[0].after_opening]
    features, own = of_aisle(state.features.by_aisle, aisle), state.aisles[aisle]
    shares = (
        weights.aisle_has_same * features.aisle_has_same
        + weights.aisle_same * features.aisle_same
        + weights.aisle_same_of_lot * features.aisle_same_of_lot
        + weights.aisle_companions * features.aisle_companions
        + weights.aisle_fill * features.aisle_fill
        + weights.aisle_in_wave * features.aisle_in_wave
    )
    shares += (
        weights.aisle_present * own.present
        + weights.aisle_stocked * own.stocked
        + weights.aisle_wave_loads * min(own.wave_loads / fixed.truck_capacity, 1)
    )
    beyond_m = weights.wave_beyond * own.wave_beyond * fixed.longest_walk_m
    return shares * fixed.needed_walk_m + beyond_m
