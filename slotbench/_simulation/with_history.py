"""Showing a policy another history than the warehouse's."""

import dataclasses

import numpy as np

from slotbench._base.errors import InputError
from slotbench._simulation.policy import Policy
from slotbench._simulation.problem import Problem
from slotbench._simulation.state import State
from slotbench._warehouse.orders import Orders


class WithHistory(Policy):
    """`policy`, shown `history` in place of the problem's own.

    The warehouse is as it was: its lots, arrivals and choice of units still follow the true history.
    """

    def __init__(self, policy: Policy, history: Orders) -> None:
        self._policy, self._history = policy, history

    def reset(self, problem: Problem, rng: np.random.Generator) -> None:
        if self._history.n_skus != len(problem.catalogue):
            raise InputError("The history shown to a policy must have the problem's SKUs.")
        super().reset(dataclasses.replace(problem, history=self._history), rng)
        self._policy.reset(self.problem, rng)

    def choose(self, state: State) -> int:
        return self._policy.choose(State(self.problem, state._racks))
