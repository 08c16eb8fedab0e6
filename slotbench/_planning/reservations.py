"""Holding a policy's choices to the site's limits, while keeping a slot for every later arrival."""

import numpy as np
import pandas as pd

from slotbench._base.arrays import EMPTY, BoolArray, FloatArray, IntArray
from slotbench._base.errors import InputError
from slotbench._site.limits import is_additive, room
from slotbench._site.site import Site
from slotbench._warehouse.capacity import may_go


class Reservations:
    """A slot for each load of a wave: provisional at first, and then settled in turn.

    The loads that fit the fewest slots come first, and get the slots that the fewest loads fit.
    `InputError` is raised if one finds none.
    """

    def __init__(self, site: Site, wave: pd.DataFrame, needs: pd.DataFrame) -> None:
        layout, left = site.layout, room(site)
        self._layout, self._trip_m = layout, layout.entrance_distance + layout.exit_distance
        self._zone = pd.Index(layout.zone_names).get_indexer(site.skus.combination[wave.sku])
        self._needs = needs.to_numpy(float)
        # An infinite need only ever goes where there is no limit.
        self._added = np.nan_to_num(self._needs, posinf=0) * is_additive(site.limits)
        self._location = left.index.get_indexer(site.slots.location)
        self._room = left.to_numpy(float, copy=True)  # by location, after the settled loads
        self._spare = self._room.copy()  # after the provisional ones too
        self._holder = np.full(layout.n_slots, EMPTY)  # by slot, the load that has reserved it
        self._slot_of = np.full(len(wave), EMPTY)
        self._free = np.setdiff1d(np.flatnonzero(site.is_open), site.picked.slot)

        kinds = np.column_stack((self._zone, self._needs))
        _, firsts, kind_of = np.unique(kinds, axis=0, return_index=True, return_inverse=True)
        choices, demand = np.zeros(len(firsts)), np.zeros(len(self._free))
        for kind, load in enumerate(firsts):
            fits = self._fits(load, self._free, self._room)
            choices[kind], demand = fits.sum(), demand + fits
        self._free = self._free[np.lexsort((-self._trip_m[self._free], demand))]
        hardest_first = np.lexsort((*-self._needs.T[::-1], choices[kind_of.ravel()], self._zone))
        for zone, count in zip(*np.unique(self._zone, return_counts=True), strict=True):
            if count > (free := int((layout.zone[self._free] == zone).sum())):
                raise _too_few(site, wave[self._zone == zone], free)
        if lost := [load for load in hardest_first.tolist() if not self._reserve_any(load)]:
            raise self._over_limits(site, wave, lost)

    def settle(self, load: int, wanted: int) -> int:
        """Give a load the slot that is wanted for it if it may, or else the most alike that it may.

        It may not if it does not fit there, or if a later load would then find no slot.
        """
        self._cancel(load)
        if not self._is_open(load, np.array([wanted]))[0]:
            wanted = self._most_alike(wanted, self._free[self._fits(load, self._free, self._room)])
        if not self._reserve_by_moving_others(load, wanted):
            self._reserve(
                load, self._most_alike(wanted, self._free[self._is_open(load, self._free)])
            )
        slot = int(self._slot_of[load])
        self._room[self._location[slot]] -= self._added[load]
        self._free = self._free[self._free != slot]
        return slot

    def _fits(self, load: int, slots: IntArray, room: FloatArray) -> BoolArray:
        left = room[self._location[slots]] + 1e-9
        return may_go(self._zone[load], self._needs[load], self._layout.zone[slots], left)

    def _is_open(self, load: int, slots: IntArray) -> BoolArray:
        return self._fits(load, slots, self._spare) & (self._holder[slots] == EMPTY)

    def _most_alike(self, wanted: int, slots: IntArray) -> int:
        """Return the slot whose trip is nearest in length to the wanted one's, and then the closest."""
        gaps = np.abs(self._trip_m[slots] - self._trip_m[wanted]).round(6)
        slots = np.sort(slots[gaps == gaps.min()])
        return (
            wanted if wanted in slots else int(slots[self._layout.distance(wanted, slots).argmin()])
        )

    def _reserve(self, load: int, slot: int) -> None:
        self._holder[slot], self._slot_of[load] = load, slot
        self._spare[self._location[slot]] -= self._added[load]

    def _cancel(self, load: int) -> None:
        if (slot := self._slot_of[load]) != EMPTY:
            self._holder[slot] = self._slot_of[load] = EMPTY
            self._spare[self._location[slot]] += self._added[load]

    def _reserve_any(self, load: int) -> bool:
        slots = self._free[self._is_open(load, self._free)]
        if len(slots):
            self._reserve(load, slots[0])
        return bool(len(slots))

    def _reserve_by_moving_others(self, load: int, slot: int) -> bool:
        """Reserve a slot that the load fits, unless the reservations that are in its way find no other."""
        neighbours = self._free[self._location[self._free] == self._location[slot]]
        moved = {}
        for other in (slot, *neighbours[self._holder[neighbours] != EMPTY]):
            if self._holder[other] != EMPTY and not self._is_open(load, np.array([slot]))[0]:
                moved[int(self._holder[other])] = int(other)
                self._cancel(self._holder[other])
        self._reserve(load, slot)
        if all(map(self._reserve_any, moved)):
            return True
        for other in (load, *moved):
            self._cancel(other)
        for other, own in moved.items():
            self._reserve(other, own)
        return False

    def _over_limits(self, site: Site, wave: pd.DataFrame, lost: list[int]) -> InputError:
        load, row = min(lost), wave.iloc[min(lost)]
        slots = self._free[
            (self._holder[self._free] == EMPTY)
            & (self._layout.zone[self._free] == self._zone[load])
        ]
        is_over = (self._needs[load] > self._spare[self._location[slots]]).any(axis=0)
        keys = [key for key, over in zip(site.limits, is_over, strict=True) if over]
        needs = [
            f"{site.origins[key][0].header} of at least {need:,g}"
            if need < np.inf
            else f"no limit of {key.removeprefix('max_')}"
            for key, need in zip(keys, self._needs[load, is_over], strict=True)
        ]
        return InputError(
            f"{row.row}: no free location is left that has room for {row.sku!r} (loads like this: "
            f"{len(lost):,}). It needs one with {', and '.join(needs)}. An amount that is not known "
            "counts as the limit of the SKU's present location, or without one as the highest limit. "
            "Leave those loads out, give their quantities, weights and sizes, or ignore the limits "
            f"with {site.waivers_of(*keys)}."
        )


def _too_few(site: Site, loads: pd.DataFrame, free: int) -> InputError:
    zone, where = site.skus.combination[loads.sku.iloc[0]], "the site"
    if site.matched:
        where = f"the zone {zone!r}" if zone else "the site outside its zones"
    text = (
        f"{site.origins['sku'][-1].file}: {len(loads):,} arrivals need a slot, and {where} has {free:,} "
        f"free. Leave {len(loads) - free:,} out, or name the empty locations: each should be in a table "
        f"of locations given as --layout, or in {site.current} as a row of it without a SKU."
    )
    if site.matched:
        text += (
            f" A location counts only if it is known to agree in {site.columns_of(*site.matched)}; to "
            f"ignore one of those, give the flags that name it: {site.waivers_of(*site.matched)}."
        )
    return InputError(text)
