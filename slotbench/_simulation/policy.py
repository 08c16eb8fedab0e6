"""The base classes of storage policies."""

import dataclasses
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from slotbench._base.arrays import BoolArray, IntArray
from slotbench._base.errors import IllegalSlotError, check_whole
from slotbench._simulation.problem import Problem
from slotbench._simulation.state import State
from slotbench._warehouse.orders import Orders


class Policy(ABC):
    """Chooses a slot for each arrival. Its parameters are its constructor's keywords."""

    problem: Problem
    rng: np.random.Generator

    def reset(self, problem: Problem, rng: np.random.Generator) -> None:
        """Called before each run. Take all chance from `rng`, and keep nothing from earlier runs."""
        self.problem, self.rng = problem, rng

    @abstractmethod
    def choose(self, state: State) -> int:
        """A free slot for `state.sku`."""

    def improve(
        self,
        problem: Problem,
        slot_of: IntArray,
        usable: BoolArray,
        most: int,
        rng: np.random.Generator,
    ) -> IntArray | None:
        """For `slotbench plan`: a better slot for each SKU than today's, `slot_of`.

        At most `most` SKUs change place, and only among the `usable` slots. With None, the plan
        makes for the slotting that this policy gives an empty warehouse.
        """
        return None


class WavePolicy(Policy):
    """Slots a whole wave at once, and hands the slots out one by one.

    What it learns from the history belongs in `fit`. With `refit=N`, `fit` is called again between
    waves once N more orders have been picked, on the latest orders: as many as the history has.
    """

    refit = 0

    def __init__(self, refit: int = 0) -> None:
        self.refit = check_whole("refit", refit)

    def reset(self, problem: Problem, rng: np.random.Generator) -> None:
        super().reset(problem, rng)
        self._waiting: list[int] = []  # the rest of this wave's slots, last first
        self._expected = (-1, -1)  # the wave and the step that those are for
        self._fitted_at = 0
        self.fit()

    def fit(self) -> None:
        """Learn from `self.problem`."""

    @abstractmethod
    def place_wave(self, state: State) -> ArrayLike:
        """A different free slot for each arrival in `state.wave`."""

    def choose(self, state: State) -> int:
        in_step = self._waiting and self._expected == (state.wave_number, state.step)
        if not (in_step and self._still_free(state, self._waiting[-1])):
            if self.refit and state.orders_picked >= self._fitted_at + self.refit:
                self._fit_again(state)
            slots = np.asarray(self.place_wave(state))
            if slots.shape != state.wave.shape:
                raise IllegalSlotError(
                    f"place_wave gave {slots.size} slots for {len(state.wave)} arrivals"
                )
            self._waiting = slots[::-1].tolist()
        self._expected = state.wave_number, state.step + 1
        return self._waiting.pop()

    @staticmethod
    def _still_free(state: State, slot: int) -> bool:
        """False where someone else acted in the env; what is no slot is the simulator's to name."""
        return slot not in range(len(state.layout.x)) or state.is_free(slot)

    def _fit_again(self, state: State) -> None:
        self._fitted_at = state.orders_picked
        latest = Orders.join([state.history, state.picked])[-len(state.history) :]
        self.problem = dataclasses.replace(state.problem, history=latest)
        self.fit()
