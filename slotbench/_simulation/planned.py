"""Turning a plan of home slots into steps."""

from abc import abstractmethod

import numpy as np

from slotbench._base.arrays import EMPTY, FloatArray, IntArray
from slotbench._simulation.policy import WavePolicy
from slotbench._simulation.problem import Problem
from slotbench._simulation.state import State


class PlannedPolicy(WavePolicy):
    """Plans the whole warehouse. An arrival goes home, or where it best keeps the plan."""

    owner: IntArray  # (slots,) the plan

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
        owner = np.asarray(self.plan(self.problem, self.rng))
        sound = owner.shape == (layout.n_slots,) and owner.dtype.kind == "i"
        if not sound or owner.min() < EMPTY or owner.max() >= n_skus:
            raise ValueError(f"a plan is a SKU or EMPTY for each of the {layout.n_slots} slots")
        self.owner = owner
        self._homes = layout.nearest_first[np.argsort(owner[layout.nearest_first], kind="stable")]
        self._bounds = np.searchsorted(owner[self._homes], np.arange(n_skus + 1))

    def place_wave(self, state: State) -> IntArray:
        wave, free = state.wave, state.free.copy()
        slots = np.full(len(wave), EMPTY)
        by_sku = np.argsort(wave, kind="stable")
        for arrivals in np.split(by_sku, np.flatnonzero(np.diff(wave[by_sku])) + 1):
            homes = self._homes_of(wave[arrivals[0]])
            homes = homes[free[homes]][: len(arrivals)]
            slots[arrivals[: len(homes)]], free[homes] = homes, False
        others = np.flatnonzero(free)
        for turn, arrival in enumerate(np.flatnonzero(slots == EMPTY)):
            homes = self._homes_of(wave[arrival])
            home = homes[turn % len(homes)] if len(homes) else state.layout.nearest_first[-1]
            best = self.detour(int(home), others).argmin()
            slots[arrival], others = others[best], np.delete(others, best)
        return slots

    def _homes_of(self, sku: int) -> IntArray:
        """Nearest the exit first."""
        return self._homes[self._bounds[sku] : self._bounds[sku + 1]]
