"""The base classes of storage policies."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from slotbench._base.arrays import BoolArray, IntArray
from slotbench._base.errors import IllegalSlotError, InputError, check_choice, check_whole
from slotbench._simulation.problem import Problem
from slotbench._simulation.recorded import STOCK_RULES
from slotbench._simulation.state import State
from slotbench._warehouse.orders import Orders

_MIN_AT_ONCE = 5  # fewer slots are quicker to check one by one


class Policy(ABC):
    """The base class of storage policies, which choose a slot for each arriving load.

    A subclass must implement `choose`. Its parameters are the keywords of its constructor.

    Attributes
    ----------
    problem : Problem
        The problem of the current run, set by `reset`.
    rng : numpy.random.Generator
        The random generator of the current run, set by `reset`.
    parameter_ranges : dict
        A class attribute: by parameter, the values that `slotbench tune` searches. A range is a tuple
        `(low, high)` or `(low, high, "log")`, or a list of choices. It is empty by default.
    stock_rules : tuple of str
        The stock rules that the policy serves: by default `("pick-face", "unit-load", "recorded")`.
        `slotbench run` and `check` skip the others, and anything else refuses them.
    """

    problem: Problem
    rng: np.random.Generator
    parameter_ranges: ClassVar[Mapping[str, tuple[Any, ...] | list[Any]]] = {}
    stock_rules: Collection[str] = tuple(STOCK_RULES)

    def reset(self, problem: Problem, rng: np.random.Generator) -> None:
        """Prepare for a new run. An override should call this, and keep nothing from earlier runs.

        Draw all random numbers from `rng`, so that runs are reproducible.
        """
        self.problem, self.rng = problem, rng

    @abstractmethod
    def choose(self, state: State) -> int:
        """Return a slot id for the arriving load of `state.sku`. It must be free in `state.free`."""

    def improve(
        self,
        problem: Problem,
        slot_of: IntArray,
        usable: BoolArray,
        most: int,
        rng: np.random.Generator,
    ) -> IntArray | None:
        """Improve an existing slotting, for `slotbench plan`. Overriding this is optional.

        Parameters
        ----------
        problem : Problem
            The warehouse and its order history.
        slot_of : ndarray of shape (skus,)
            The current slot of each SKU.
        usable : ndarray of bool, of shape (slots,)
            The slots that SKUs may be moved out of and into.
        most : int
            The maximum number of SKUs that may change slot.
        rng : numpy.random.Generator
            The source of randomness.

        Returns
        -------
        ndarray of shape (skus,) or None
            The new slot of each SKU. With None, which is the default, the plan moves toward the
            slotting that this policy gives an empty warehouse.
        """
        return None


def checked_stock_rules(rules: object) -> tuple[str, ...]:
    """Return a policy's `stock_rules` as a tuple, or raise `InputError`."""
    if isinstance(rules, str) or not isinstance(rules, Collection) or not rules:
        raise InputError(
            f'stock_rules must be a tuple of one rule or more, such as ("recorded",), not {rules!r:.60}.'
        )
    for rule in rules:
        check_choice("stock rule", rule, STOCK_RULES)
    return tuple(rules)


class WavePolicy(Policy):
    """A policy that assigns the slots of a whole wave of arrivals at once.

    A subclass implements `place_wave`, and learns from the history in `fit`.

    Parameters
    ----------
    refit : int, default 0
        If above 0, `fit` is called again before a wave once this many more orders have been picked.
        The history is then the latest orders, as many as the original history had, and likewise the
        latest movements under recorded stock.
    """

    refit = 0
    _is_new_plan = False

    def __init__(self, refit: int = 0) -> None:
        self.refit = check_whole("refit", refit)

    def reset(self, problem: Problem, rng: np.random.Generator) -> None:
        """Prepare for a new run, as in `Policy.reset`, and call `fit`."""
        super().reset(problem, rng)
        self._planned_slots: list[int] = []  # the rest of this wave's slots, last first
        self._expected = (-1, -1)  # the wave and the step that those are for
        self._fitted_at = 0
        self.fit()

    def fit(self) -> None:
        """Learn from `self.problem`. The default does nothing."""

    @abstractmethod
    def place_wave(self, state: State) -> ArrayLike:
        """Return a different free slot for each arrival in `state.wave`, in the same order."""

    def choose(self, state: State) -> int:
        """Return the next of the slots from `place_wave`, calling that when a new wave starts.

        It is also called again if the slots no longer apply, because someone else acted in an
        environment. `IllegalSlotError` is raised if it returns the wrong number of slots.
        """
        plan_is_current = self._planned_slots and self._expected == (state.wave_number, state.step)
        if not (plan_is_current and self._still_free(state, self._planned_slots[-1])):
            if self.refit and state.orders_picked >= self._fitted_at + self.refit:
                self._fit_again(state)
            slots = np.asarray(self.place_wave(state))
            if slots.shape != state.wave.shape:
                raise IllegalSlotError(
                    f"place_wave gave {slots.size} slots for {len(state.wave)} arrivals"
                )
            self._planned_slots = slots[::-1].tolist()
            self._is_new_plan = len(slots) >= _MIN_AT_ONCE
        self._expected = state.wave_number, state.step + 1
        return self._planned_slots.pop()

    def _take_planned(self, state: State) -> IntArray | None:
        """Hand over the rest of a new plan at once, if `choose` would give it and all of it is legal."""
        if not self._is_new_plan or type(self).choose is not WavePolicy.choose:
            return None
        planned, self._is_new_plan = self._planned_slots, False
        slots = np.array(planned[::-1])
        is_valid = slots.dtype.kind == "i" and 0 <= slots.min() <= slots.max() < len(state.layout.x)
        if not (is_valid and len({*planned}) == len(planned) and state.free[slots].all()):
            return None
        self._planned_slots = []
        return slots

    @staticmethod
    def _still_free(state: State, slot: int) -> bool:
        """Return False if the slot has been taken. An invalid id passes, for the simulator to report."""
        return slot not in range(len(state.layout.x)) or state.is_free(slot)

    def _fit_again(self, state: State) -> None:
        self._fitted_at = state.orders_picked
        latest = Orders.join([state.history, state.picked])[-len(state.history) :]
        log, moved = state.problem.movements, state.moved
        if log is not None and moved is not None:
            log = log.followed_by(moved)[-len(log) :]
        self.problem = dataclasses.replace(state.problem, history=latest, movements=log)
        self.fit()
