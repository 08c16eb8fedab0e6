"""Which orders a run is scored on: the test, or one of the two splits that tuning uses."""

from typing import Literal

from slotbench import Scenario
from slotbench.kit import Instance

Split = Literal["test", "validation", "training"]

UNTRAINED_SEEDS = 2**31  # training and tuning stay below


def instance_in(split: Split, scenario: Scenario, seed: int) -> Instance:
    """Return a seed's instance in a split. Outside the test, the seed must be a training seed.

    A generator gives other orders for each seed, so its splits differ by their seeds alone. A fixed
    book is cut in time instead: validation is scored on the last quarter of the history, and training
    on the last quarter of what comes before that.
    """
    if split != "test":
        scenario = scenario.for_validation()
    if split == "training":
        scenario = scenario.for_validation()
    return scenario.instance(seed, test=split == "test")
