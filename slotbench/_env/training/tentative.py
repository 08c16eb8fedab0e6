"""A tentative assignment of a wave's waiting arrivals, which gives a good slot its opportunity cost.

Under pick-face stock the detour alone is short-sighted: it ignores the arrivals that are still waiting,
and makes a good slot free to use up. So each of them has a tentative slot, the faster SKUs the better
ones, and counts there with its prior hazard.

The present arrival competes with the waiting arrivals of its zone and pick pass. Call them 1 to m, the
fastest first, with the tentative slots s[1] to s[m], and let s[0] be its own. `_put_first` has moved it
ahead of any faster rival, so s[0] is the best of these slots. If it takes s[j], the rivals 1 to j each
move up by one slot, and it is credited with what they gain:

    gain(j)      = sum for i from 1 to j of
                       visits[i] / visits[0] * (prior_detour(s[i]) - prior_detour(s[i - 1]))
    cost(s[j])   = detour(s[j]) - gain(j)
    cost(others) = detour(slot) - gain(m)

An arrival is named by its index in the wave, so those above the present one's index are waiting.
"""

from typing import NamedTuple

import numpy as np

from slotbench._base.arrays import EMPTY, FloatArray, IntArray
from slotbench._base.kernel import as_int64, inner, inner_no_alloc
from slotbench._env.training.detour import (
    DetourModel,
    DetourWork,
    arrival_detours,
    expected_detours,
)

_UPDATES_PER_WAVE, _MIN_UPDATE_INTERVAL = 128, 8  # of the prior detours, while slots are assigned


class Tentative(NamedTuple):
    """The assignment. The first two arrays are used up to the wave's size."""

    slot_of_arrival: IntArray  # (slots,) each arrival's tentative slot
    priority: IntArray  # (slots,) the arrivals by pick pass, and then the fastest first
    cost_m: FloatArray  # (slots,) the cost of each slot, for one pick of the present arrival

    def copy(self) -> "Tentative":
        return Tentative(self.slot_of_arrival.copy(), self.priority.copy(), self.cost_m.copy())


def new_tentative(n_slots: int) -> Tentative:
    return Tentative(
        np.zeros(n_slots, np.int64), np.zeros(n_slots, np.int64), np.zeros(n_slots, np.float32)
    )


def set_priority(model: DetourModel, plan: Tentative, wave: IntArray) -> None:
    """Rank the arrivals of a new wave, whose SKUs are `wave`."""
    plan.priority[: len(wave)] = np.lexsort((-model.visits[wave], model.pick_pass[wave]))


@inner
def assign(
    model: DetourModel,
    work: DetourWork,
    plan: Tentative,
    occupant: IntArray,
    wave: IntArray,
    free: IntArray,
) -> None:
    """Give each arrival of a new wave, by priority, the free slot with the lowest prior detour.

    The first round updates the detours as the slots fill. The second assigns again, with the detours
    of the first round's complete assignment.
    """
    taken, detour_m = np.empty(len(occupant), np.bool_), work.prior_detour_m
    interval = max(len(wave) // _UPDATES_PER_WAVE, _MIN_UPDATE_INTERVAL)
    for arrival in range(len(wave)):
        plan.slot_of_arrival[arrival] = EMPTY
    for round_ in range(2):
        for slot in free:
            taken[slot] = False
        for n in range(len(wave)):
            sku = wave[plan.priority[n]]
            new_pass = n == 0 or model.pick_pass[sku] != model.pick_pass[wave[plan.priority[n - 1]]]
            if new_pass or (round_ == 0 and n % interval == 0):
                _prior_detours(model, work, plan, occupant, wave, as_int64(0), sku, free)
            best, least_m, zone = 0, np.inf, model.sku_zone[sku]
            for slot in free:
                if detour_m[slot] < least_m and not taken[slot] and model.slot_zone[slot] == zone:
                    best, least_m = as_int64(slot), detour_m[slot]
            plan.slot_of_arrival[plan.priority[n]], taken[best] = best, True


@inner_no_alloc
def set_costs(
    model: DetourModel,
    work: DetourWork,
    plan: Tentative,
    occupant: IntArray,
    wave: IntArray,
    present: int,
    slots: IntArray,
) -> None:
    """Fill `plan.cost_m` and `work.detour_m` for these slots, after `set_load_hazards`."""
    sku, cost_m = wave[present], plan.cost_m
    detour_m, prior_detour_m = work.detour_m, work.prior_detour_m
    _put_first(model, plan, wave, present)
    _prior_detours(model, work, plan, occupant, wave, present + 1, sku, slots)
    arrival_detours(model, work, occupant, slots)  # keeps the hazards of the waiting arrivals
    for slot in slots:
        cost_m[slot] = np.nan
    gain_m, vacated = 0.0, plan.slot_of_arrival[present]
    cost_m[vacated] = detour_m[vacated]
    for arrival in plan.priority[: len(wave)]:
        if arrival > present and _compete(model, wave[arrival], sku):
            relative_visits = model.visits[wave[arrival]] / model.visits[sku]
            its_slot = plan.slot_of_arrival[arrival]
            gain_m += relative_visits * (prior_detour_m[its_slot] - prior_detour_m[vacated])
            cost_m[its_slot], vacated = detour_m[its_slot] - gain_m, its_slot
    for slot in slots:
        cost_m[slot] = detour_m[slot] - gain_m if np.isnan(cost_m[slot]) else cost_m[slot]


@inner_no_alloc
def confirm(model: DetourModel, plan: Tentative, wave: IntArray, present: int, slot: int) -> None:
    """Update the assignment after the present arrival has taken `slot`.

    Its rivals move up, as far as the one whose slot it took. If that slot was meant for an arrival
    of another pass, all rivals move up, and that arrival gets the last one's slot.
    """
    vacated, displaced = plan.slot_of_arrival[present], EMPTY
    for arrival in plan.priority[: len(wave)]:
        if vacated == slot:
            return
        if arrival > present and _compete(model, wave[arrival], wave[present]):
            vacated, plan.slot_of_arrival[arrival] = plan.slot_of_arrival[arrival], vacated
        elif arrival > present and plan.slot_of_arrival[arrival] == slot:
            displaced = arrival
    if displaced != EMPTY:
        plan.slot_of_arrival[displaced] = vacated


@inner_no_alloc
def _compete(model: DetourModel, a: int, b: int) -> bool:
    """Return whether two SKUs compete for the same slots."""
    return model.pick_pass[a] == model.pick_pass[b] and model.sku_zone[a] == model.sku_zone[b]


@inner_no_alloc
def _put_first(model: DetourModel, plan: Tentative, wave: IntArray, present: int) -> None:
    """Move the present arrival ahead of any faster rival, swapping tentative slots with each."""
    at = 0
    while plan.priority[at] != present:
        at += 1
    for n in range(at - 1, -1, -1):
        rival = plan.priority[n]
        if rival > present and _compete(model, wave[rival], wave[present]):
            plan.slot_of_arrival[rival], plan.slot_of_arrival[present] = (
                plan.slot_of_arrival[present],
                plan.slot_of_arrival[rival],
            )
            plan.priority[at], plan.priority[n], at = rival, present, n


@inner_no_alloc
def _prior_detours(
    model: DetourModel,
    work: DetourWork,
    plan: Tentative,
    occupant: IntArray,
    wave: IntArray,
    first_waiting: int,
    sku: int,
    slots: IntArray,
) -> None:
    """Fill `work.prior_detour_m` for the pass of `sku`, with the waiting in their tentative slots."""
    hazard, own_pass = work.slot_hazard, model.pick_pass[sku]
    for slot in range(len(occupant)):
        other = occupant[slot]
        hazard[slot] = model.prior_hazard[other] * (model.pick_pass[other] == own_pass)
    for arrival in range(first_waiting, len(wave)):
        if plan.slot_of_arrival[arrival] != EMPTY and model.pick_pass[wave[arrival]] == own_pass:
            hazard[plan.slot_of_arrival[arrival]] = model.prior_hazard[wave[arrival]]
    expected_detours(model, work, slots, work.prior_detour_m)
