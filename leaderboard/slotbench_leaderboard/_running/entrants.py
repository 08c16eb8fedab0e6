"""The policies and scenarios of a command: their labels, and how a worker is to build each."""

import os
import pickle
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

import cloudpickle

from slotbench import InputError, Policy, Scenario
from slotbench.shell import Registry, Spec
from slotbench_leaderboard._inputs.settings import Settings, apply, settings_behind, unlike_here

PolicyLike = str | Policy | Callable[[], Policy]
Policies = PolicyLike | Iterable[PolicyLike] | Mapping[str, PolicyLike]
ScenarioLike = str | os.PathLike[str] | Scenario


class Packed(NamedTuple):
    """A pickle, the plugin files to import first, whose neighbours it may refer to, and what to set
    in the user's modules."""

    plugins: tuple[str, ...]
    content: bytes
    settings: Settings

    def load(self) -> Any:
        for name in self.plugins:
            import_module(name)
        apply(self.settings)
        return pickle.loads(self.content)

    def trimmed(self) -> "Packed":
        """In a worker: without the settings that an import gives anyway."""
        return self._replace(settings=unlike_here(self.settings))


@dataclass(frozen=True)
class Named:
    """Builds a registered policy."""

    registry: Registry
    spec: str

    def __call__(self) -> Policy:
        return self.registry.policy(self.spec)

    def factory(self) -> object:
        return self.registry.find("policy", Spec.parse(self.spec).name).factory


def entrants(policies: Policies, registry: Registry) -> dict[str, Packed]:
    """By label, the pickle of each policy or of what builds it. Names and keys are checked here."""
    if isinstance(policies, Mapping):
        return {str(label): _maker(policy, registry) for label, policy in policies.items()}
    listed = (
        policies if isinstance(policies, Iterable) and not isinstance(policies, str) else [policies]
    )
    by_label: dict[str, PolicyLike] = {}
    for policy in listed:
        if isinstance(policy, str):
            label = policy = str(Spec.parse(policy))
        else:
            label = getattr(policy, "__name__", type(policy).__name__)
        if by_label.setdefault(label, policy) != policy:
            raise InputError(
                f"Two policies are both called {label}. Pass a dict of labels instead."
            )
    return {label: _maker(policy, registry) for label, policy in by_label.items()}


def scenario_makers(
    scenarios: ScenarioLike | Iterable[ScenarioLike], registry: Registry
) -> list[tuple[str, Packed]]:
    """Each scenario's name as it was given, and the pickle of what builds it."""
    listed = [scenarios] if isinstance(scenarios, str | os.PathLike | Scenario) else list(scenarios)
    return [
        (
            each.name if isinstance(each, Scenario) else str(each),
            _pickled(partial(_one_scenario, registry, each), each),
        )
        for i, each in enumerate(listed)
        if each not in listed[:i]
    ]


def _one_scenario(registry: Registry, scenario: ScenarioLike) -> Scenario:
    return registry.scenarios([scenario])[0]


def _maker(policy: PolicyLike, registry: Registry) -> Packed:
    if isinstance(policy, str):
        registry.check("policy", policy)
    return _pickled(Named(registry, policy) if isinstance(policy, str) else policy, policy)


def _pickled(maker: object, given: object) -> Packed:
    try:
        return Packed((), cloudpickle.dumps(maker), settings_behind(maker))
    except Exception as error:
        raise InputError(
            f"{given!r:.60} cannot be sent to a worker process ({error}). Have it open files and "
            "connections when it runs, not before."
        ) from error
