"""From the policies that a user names or gives, to their labels and components."""

import dataclasses
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from slotbench import InputError, Policy, Scenario
from slotbench.shell import Registry, ScenarioFlags, Spec, recording_reads
from slotbench_leaderboard._running.components import Component, Held, Named, Plugins
from slotbench_leaderboard._running.pickling import Pickled, fingerprint, variables_behind
from slotbench_leaderboard._running.versions import (
    digest_of,
    file_digest,
    package_digest,
    weight_digests,
)

PolicyLike = str | Policy | Callable[[], Policy]
Policies = PolicyLike | Iterable[PolicyLike] | Mapping[str, PolicyLike | Iterable[PolicyLike]]
Labelled = dict[str, list[PolicyLike]]  # the policies of each row; several are pooled
ScenarioLike = str | os.PathLike[str] | Scenario


@dataclass(frozen=True, eq=False)
class FromOrders:
    """The scenario of `--orders` or `--movements`. slotbench made it, so it counts as built in."""

    scenario: Scenario


def from_flags(flags: ScenarioFlags) -> list[str | FromOrders]:
    """Return the scenarios that a command's flags ask for."""
    return [each if isinstance(each, str) else FromOrders(each) for each in flags.load()]


def labelled(policies: Policies, registry: Registry) -> Labelled:
    """Return the policies of each row by its label. Unknown names and keys are refused here."""
    by_label: Labelled = {}
    if isinstance(policies, Mapping):
        by_label = {str(label): _listed(given) for label, given in policies.items()}
    else:
        for given in _listed(policies):
            label, policy = _with_label(given, registry)
            members = by_label.setdefault(label, [policy])
            if policy in members:
                continue
            if not isinstance(policy, str) or label in (policy, members[0]):
                raise InputError(f"Two policies are both called {label}. Give each its own label.")
            members.append(policy)
    for label, members in by_label.items():
        if not members:
            raise InputError(f"The list of policies for {label} is empty.")
        for name in (each for each in members if isinstance(each, str)):
            registry.check("policy", name)
    return by_label


def _listed(given: PolicyLike | Iterable[PolicyLike]) -> list[PolicyLike]:
    return (
        [given]
        if isinstance(given, str | Policy) or not isinstance(given, Iterable)
        else list(given)
    )


def _with_label(policy: PolicyLike, registry: Registry) -> tuple[str, PolicyLike]:
    """Return a policy's label and the policy. Text may start with the label, as in `label=name`."""
    if not isinstance(policy, str):
        return getattr(policy, "__name__", type(policy).__name__), policy
    spec = Spec.parse(policy)
    match = re.fullmatch(r"([\w.+-]+)\s*=\s*(.+)", spec.name)
    if not match or spec.name in registry.names("policy"):
        return str(spec), str(spec)
    return match[1], str(spec._replace(name=match[2]))


def policy_component(
    label: str, policy: PolicyLike, registry: Registry, debug: bool = False
) -> Component:
    """Return a policy as workers load it. Only a built-in one is built here, weights included."""
    if not isinstance(policy, str):
        component = object_component(label, policy, registry, debug)
        if not isinstance(policy, Policy):  # it is built for each run, which then notes its files
            return component
        held = getattr(policy, "weight_hashes", None) or {"object": component.digest}
        return dataclasses.replace(component, weights=held)
    spec = Spec.parse(policy)
    entry = registry.find("policy", spec.name)
    if entry.built_in:
        with recording_reads() as read:
            built = registry.policy(policy)
        weights = weight_digests(read)
        digest = digest_of(str(spec), fingerprint(built), [*weights.values()])
        return Component(label, digest, Pickled.of(built, {}), built_in=True, weights=weights)
    texts = (value for value in spec.parameters.values() if isinstance(value, str))
    data_files = {text: file_digest(text) for text in texts if os.path.isfile(text)}  # noqa: PTH113
    plugins = Plugins.of([entry])
    digest = digest_of(str(spec), plugins_digest(plugins, registry), data_files)
    return Component(label, digest, Named(policy), False, plugins, tuple(data_files))


def object_component(name: str, value: object, registry: Registry, debug: bool) -> Component:
    """Return the component for a policy or a scenario that was given as an object or a class."""
    plugins = Plugins(tuple(registry.sources))  # it may be an instance of any of their classes
    if debug:
        return Component(name, fingerprint(value), Held(value), False, plugins)
    try:
        variables = variables_behind(value)
        payload = Pickled.of(value, variables)
    except Exception as error:
        raise InputError(
            f"{value!r:.60} cannot be sent to a worker process ({error}). Have it open files and "
            "connections when it runs, not before."
        ) from error
    digest = digest_of(fingerprint((value, variables)), payload.module_files)
    return Component(name, digest, payload, False, plugins)


def plugins_digest(plugins: Plugins, registry: Registry) -> str:
    """Return a digest of the plugins' files, with their paths, and of their packages' source."""
    files = [(path, registry.sources[path]) for path in plugins.files]
    return digest_of(files, [package_digest(name) for name in plugins.packages])
