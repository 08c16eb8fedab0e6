"""The base class of policies that plan a home slot for every SKU."""

import copy
from abc import abstractmethod

import numpy as np

from slotbench._base.arrays import EMPTY, FloatArray, IntArray
from slotbench._simulation.policy import WavePolicy
from slotbench._simulation.problem import Problem
from slotbench._simulation.state import State
from slotbench._simulation.zone_subproblem import zone_subproblem


class PlannedPolicy(WavePolicy):
    """A policy that plans the whole warehouse, and then sends each arrival to its home slot.

    A subclass implements `plan`. If no home slot is free, an arrival takes the free slot with the
    lowest `detour`.

    Parameters
    ----------
    refit : int, default 0
        If above 0, plan again after this many orders, as in `WavePolicy`.

    Attributes
    ----------
    owner : ndarray of shape (slots,)
        The plan: the SKU whose home each slot is, or EMPTY.
    by_zone : bool, default True
        If True, a copy of the policy plans each zone as a separate warehouse, with its slots and
        SKUs renumbered. A subclass that respects `problem.sku_zone` itself sets this to False.
    """

    owner: IntArray  # (slots,) the plan
    by_zone = True

    @abstractmethod
    def plan(self, problem: Problem, rng: np.random.Generator) -> IntArray:
        """Assign home slots to the SKUs. A SKU needs `problem.loads[sku]` slots.

        Return an integer array of shape (slots,), with the SKU whose home each slot is, or EMPTY.
        """

    def detour(self, home: int, slots: IntArray) -> FloatArray:
        """Return the cost of using each of the free `slots` when the slot `home` is taken.

        The slot with the lowest cost is chosen. The default is the walking distance, plus the
        length of an aisle for slots in another aisle.
        """
        layout = self.problem.layout
        other_aisle = layout.aisle[slots] != layout.aisle[home]
        return layout.distance(home, slots) + other_aisle * layout.depth_m

    def fit(self) -> None:
        """Call `plan`, for each zone if `by_zone` is set, and store the result in `owner`.

        `ValueError` is raised if the plan is not a SKU or EMPTY for each slot.
        """
        layout, n_skus = self.problem.layout, len(self.problem.catalogue)
        self._zone_planners: dict[int, tuple[PlannedPolicy, IntArray]] = {}  # each with its slots
        self.owner = owner = (
            self._plan_zones() if self.by_zone and layout.zone.any() else self._plan()
        )
        nearest = layout.nearest_first
        self._homes = nearest[np.argsort(owner[nearest], kind="stable")]
        self._bounds = np.searchsorted(owner[self._homes], np.arange(n_skus + 1))
        self._farthest = dict(zip(layout.zone[nearest].tolist(), nearest.tolist(), strict=True))

    def _plan(self) -> IntArray:
        n_slots, n_skus = self.problem.layout.n_slots, len(self.problem.catalogue)
        owner = np.asarray(self.plan(self.problem, self.rng))
        well_formed = owner.shape == (n_slots,) and owner.dtype.kind == "i"
        if not well_formed or owner.min() < EMPTY or owner.max() >= n_skus:
            raise ValueError(f"a plan is a SKU or EMPTY for each of the {n_slots} slots")
        return owner

    def _plan_zones(self) -> IntArray:
        owner = np.full(self.problem.layout.n_slots, EMPTY)
        for zone in np.unique(self.problem.sku_zone).tolist():
            planner = copy.copy(self)
            planner.problem, skus, slots = zone_subproblem(self.problem, zone)
            planner.fit()
            owner[slots] = np.append(skus, EMPTY)[planner.owner]
            self._zone_planners[zone] = planner, slots
        return owner

    def _detour(self, zone: int, home: int, slots: IntArray) -> FloatArray:
        if not self._zone_planners:
            return self.detour(home, slots)
        planner, zone_slots = self._zone_planners[zone]
        return planner.detour(
            int(np.searchsorted(zone_slots, home)), np.searchsorted(zone_slots, slots)
        )

    def place_wave(self, state: State) -> IntArray:
        """Give each arrival a free home slot, and the rest the slots with the lowest `detour`."""
        wave, free = state.wave, state.free.copy()
        slots = np.full(len(wave), EMPTY)
        by_sku = np.argsort(wave, kind="stable")
        for arrivals in np.split(by_sku, np.flatnonzero(np.diff(wave[by_sku])) + 1):
            homes = self._homes_of(wave[arrivals[0]])
            homes = homes[free[homes]][: len(arrivals)]
            slots[arrivals[: len(homes)]], free[homes] = homes, False
        for turn, arrival in enumerate(np.flatnonzero(slots == EMPTY)):
            homes, remaining = self._homes_of(wave[arrival]), np.flatnonzero(free)
            home = homes[turn % len(homes)] if len(homes) else self._farthest[state.zone]
            slots[arrival] = remaining[self._detour(state.zone, int(home), remaining).argmin()]
            free[slots[arrival]] = False
        return slots

    def _homes_of(self, sku: int) -> IntArray:
        """Return a SKU's home slots, the one nearest the exit first."""
        return self._homes[self._bounds[sku] : self._bounds[sku + 1]]
