"""Policy wrappers that show a policy other data than the problem's own."""

import dataclasses

import numpy as np

from slotbench._base.errors import InputError
from slotbench._simulation.policy import Policy
from slotbench._simulation.problem import Problem
from slotbench._simulation.scenario import Instance
from slotbench._simulation.state import State
from slotbench._warehouse.orders import Orders


class WithHistory(Policy):
    """Runs a policy with a different order history from the problem's own.

    Only the policy's view changes. Lots, arrivals and the choice of units still follow the true
    history.

    Parameters
    ----------
    policy : Policy
        The policy to wrap.
    history : Orders
        The orders that it sees as the history. They must have the problem's number of SKUs.
    """

    def __init__(self, policy: Policy, history: Orders) -> None:
        self._policy, self._history, self.stock_rules = policy, history, policy.stock_rules

    def reset(self, problem: Problem, rng: np.random.Generator) -> None:
        """Reset the wrapped policy with the other history; raise `InputError` if its SKUs differ."""
        if self._history.n_skus != len(problem.catalogue):
            raise InputError("The history shown to a policy must have the problem's SKUs.")
        super().reset(dataclasses.replace(problem, history=self._history), rng)
        self._policy.reset(self.problem, rng)

    def choose(self, state: State) -> int:
        """Return the wrapped policy's choice, given a state with the other history."""
        return self._policy.choose(State(self.problem, state._racks))


class WithHindsight(WithHistory):
    """Runs a policy that is shown the test of an instance, for the unranked hindsight row.

    The test orders take the place of the history. Under recorded stock, `problem.hindsight` also
    holds the movements to come, and so the true stay of every load.

    Parameters
    ----------
    policy : Policy
        The policy to wrap.
    instance : Instance
        The instance that it will be played on.
    """

    def __init__(self, policy: Policy, instance: Instance) -> None:
        super().__init__(policy, instance.future)
        self._movements = instance.movements

    def reset(self, problem: Problem, rng: np.random.Generator) -> None:
        """Reset the wrapped policy with a problem that holds the test."""
        super().reset(dataclasses.replace(problem, hindsight=self._movements), rng)
