"""Turning a plan of home slots into steps."""

import copy
from abc import abstractmethod

import numpy as np

from slotbench._base.arrays import EMPTY, FloatArray, IntArray
from slotbench._simulation.policy import WavePolicy
from slotbench._simulation.problem import Problem
from slotbench._simulation.state import State
from slotbench._simulation.within import within_zone


class PlannedPolicy(WavePolicy):
    """Plans the whole warehouse. An arrival goes home, or where it best keeps the plan.

    Where there are zones, a copy of the policy plans each as a warehouse of its own, with its slots
    and SKUs numbered afresh. One that minds `problem.sku_zone` itself sets `by_zone = False`.
    """

    owner: IntArray  # (slots,) the plan
    by_zone = True

    @abstractmethod
    def plan(self, problem: Problem, rng: np.random.Generator) -> IntArray:
        """For each slot, the SKU whose home it is, or EMPTY. A SKU needs `problem.loads[sku]`."""

    def detour(self, home: int, slots: IntArray) -> FloatArray:
        """How badly each of `slots` stands in for `home`: its own aisle first, then by the walk."""
        layout = self.problem.layout
        other_aisle = layout.aisle[slots] != layout.aisle[home]
        return layout.distance(home, slots) + other_aisle * layout.depth_m

    def fit(self) -> None:
        layout, n_skus = self.problem.layout, len(self.problem.catalogue)
        self._zone_planners: dict[int, tuple[PlannedPolicy, IntArray]] = {}  # each with its slots
        self.owner = owner = (
            self._plan_zones() if self.by_zone and layout.zone.any() else self._plan()
        )
        self._homes = layout.nearest_first[np.argsort(owner[layout.nearest_first], kind="stable")]
        self._bounds = np.searchsorted(owner[self._homes], np.arange(n_skus + 1))

    def _plan(self) -> IntArray:
        n_slots, n_skus = self.problem.layout.n_slots, len(self.problem.catalogue)
        owner = np.asarray(self.plan(self.problem, self.rng))
        sound = owner.shape == (n_slots,) and owner.dtype.kind == "i"
        if not sound or owner.min() < EMPTY or owner.max() >= n_skus:
            raise ValueError(f"a plan is a SKU or EMPTY for each of the {n_slots} slots")
        return owner

    def _plan_zones(self) -> IntArray:
        owner = np.full(self.problem.layout.n_slots, EMPTY)
        for zone in np.unique(self.problem.sku_zone).tolist():
            planner = copy.copy(self)
            planner.problem, skus, slots = within_zone(self.problem, zone)
            planner.fit()
            owner[slots] = np.append(skus, EMPTY)[planner.owner]
            self._zone_planners[zone] = planner, slots
        return owner

    def _detour(self, zone: int, home: int, slots: IntArray) -> FloatArray:
        if not self._zone_planners:
            return self.detour(home, slots)
        planner, own = self._zone_planners[zone]
        return planner.detour(int(np.searchsorted(own, home)), np.searchsorted(own, slots))

    def place_wave(self, state: State) -> IntArray:
        wave, free = state.wave, state.free.copy()
        slots = np.full(len(wave), EMPTY)
        by_sku = np.argsort(wave, kind="stable")
        for arrivals in np.split(by_sku, np.flatnonzero(np.diff(wave[by_sku])) + 1):
            homes = self._homes_of(wave[arrivals[0]])
            homes = homes[free[homes]][: len(arrivals)]
            slots[arrivals[: len(homes)]], free[homes] = homes, False
        others, zone, nearest = np.flatnonzero(free), state.zone, state.layout.nearest_first
        farthest = nearest[state.layout.zone[nearest] == zone][-1]
        for turn, arrival in enumerate(np.flatnonzero(slots == EMPTY)):
            homes = self._homes_of(wave[arrival])
            home = homes[turn % len(homes)] if len(homes) else farthest
            best = self._detour(zone, int(home), others).argmin()
            slots[arrival], others = others[best], np.delete(others, best)
        return slots

    def _homes_of(self, sku: int) -> IntArray:
        """Nearest the exit first."""
        return self._homes[self._bounds[sku] : self._bounds[sku + 1]]
