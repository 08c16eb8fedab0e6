"""A policy or a scenario in the form in which it is sent to workers, and a job of one of each."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from slotbench import Policy
from slotbench_leaderboard._running.pickling import Pickled
from slotbench_leaderboard._running.records import Record
from slotbench_leaderboard._running.splits import Split
from slotbench_leaderboard._running.versions import digest_of


@dataclass(frozen=True)
class Named:
    """A plugin's policy, which is built from its name for each run, as `simulate` builds it."""

    spec: str


@dataclass(frozen=True)
class Held:
    """An object that stays in this process."""

    value: object

    def load(self) -> Any:
        """Return a new copy of the object."""
        return copy.deepcopy(self.value)


Payload = Named | Pickled | Held


class Plugins(NamedTuple):
    """The plugins that a process must import."""

    files: tuple[str, ...] = ()  # keys of a registry's `sources`
    packages: tuple[str, ...] = ()  # the top-level modules of installed plugins

    @staticmethod
    def of(holders: Iterable[Any]) -> "Plugins":
        """Return, in order and each once, the plugins of registry entries or of other `Plugins`."""
        listed = list(holders)
        return Plugins(
            tuple(dict.fromkeys(file for each in listed for file in each.files)),
            tuple(dict.fromkeys(package for each in listed for package in each.packages)),
        )


@dataclass(frozen=True)
class Component:
    """A policy or a scenario that any worker can load."""

    name: str
    digest: str  # of all that is known to decide its behaviour
    payload: Payload
    built_in: bool  # it is made of slotbench's code alone, so the digest covers everything
    plugins: Plugins = field(default_factory=Plugins)
    data_files: tuple[str, ...] = ()  # those that its parameters name
    weights: dict[str, str] = field(default_factory=dict)  # digests of the files in its payload
    stock_rules: tuple[str, ...] = tuple(Policy.stock_rules)  # those that it has or serves
    about: dict[str, Any] = field(default_factory=dict)  # for the report, on a scenario
    split: Split = "test"  # which of a scenario's orders its runs are scored on
    hindsight: bool = False  # the policy is shown the test orders
    computed: bool = False  # it is no policy, but a function from a scenario and a seed to metres


# A row's policies: one under the name "", or several that are pooled, each by its name or number.
Members = dict[str, Component | Record]


@dataclass(frozen=True)
class Job:
    """One run to be made."""

    scenario: Component
    policy: Component
    seed: int

    def __str__(self) -> str:
        return f"{self.policy.name} on {self.scenario.name}, seed {self.seed}"

    @property
    def built_in(self) -> bool:
        """Whether it runs none of the user's code."""
        return self.scenario.built_in and self.policy.built_in

    @property
    def plugins(self) -> Plugins:
        """The scenario's come first, so that they get the module names that its pickle uses."""
        return Plugins.of([self.scenario.plugins, self.policy.plugins])

    @property
    def process_key(self) -> tuple[str, ...]:
        """Jobs with equal keys may share a process. Others get separate module state."""
        return tuple("" if each.built_in else each.name for each in (self.scenario, self.policy))

    @property
    def instance_key(self) -> tuple[str, int]:
        """Jobs with equal keys are played on the same instance."""
        return f"{self.scenario.digest} {self.scenario.split}", self.seed

    def cache_key(self, versions: dict[str, str]) -> str:
        """Return the key under which its result is stored, for these versions of the code."""
        parts = self.instance_key, self.policy.digest, self.policy.hindsight
        return digest_of(versions, self.built_in, *parts)
