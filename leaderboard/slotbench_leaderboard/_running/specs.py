"""From the policies that a user names or gives, to their labels and components."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from slotbench import InputError, Policy, Scenario
from slotbench.shell import Registry, ScenarioFlags, Spec
from slotbench_leaderboard._running.components import Component, Held, Named, Plugins
from slotbench_leaderboard._running.pickling import Pickled, fingerprint, variables_behind
from slotbench_leaderboard._running.versions import digest_of, file_digest, package_digest

PolicyLike = str | Policy | Callable[[], Policy]
Policies = PolicyLike | Iterable[PolicyLike] | Mapping[str, PolicyLike]
ScenarioLike = str | os.PathLike[str] | Scenario


@dataclass(frozen=True, eq=False)
class FromOrders:
    """The scenario of `--orders` or `--movements`. slotbench made it, so it counts as built in."""

    scenario: Scenario


def from_flags(flags: ScenarioFlags) -> list[str | FromOrders]:
    """Return the scenarios that a command's flags ask for."""
    return [each if isinstance(each, str) else FromOrders(each) for each in flags.load()]


def labelled(policies: Policies, registry: Registry) -> dict[str, PolicyLike]:
    """Return each policy by its label. Unknown names and keys are refused here."""
    by_label: dict[str, PolicyLike] = {}
    if isinstance(policies, Mapping):
        by_label = {str(label): policy for label, policy in policies.items()}
    elif isinstance(policies, str) or not isinstance(policies, Iterable):
        return labelled([policies], registry)
    else:
        for policy in policies:
            if isinstance(policy, str):
                label = policy = str(Spec.parse(policy))
            else:
                label = getattr(policy, "__name__", type(policy).__name__)
            if by_label.setdefault(label, policy) != policy:
                raise InputError(
                    f"Two policies are both called {label}. Pass a dict of labels instead."
                )
    for policy in by_label.values():
        if isinstance(policy, str):
            registry.check("policy", policy)
    return by_label


def policy_component(
    label: str, policy: PolicyLike, registry: Registry, debug: bool = False
) -> Component:
    """Return a policy as workers load it. Only a built-in one is built here, weights included."""
    if not isinstance(policy, str):
        return object_component(label, policy, registry, debug)
    spec = Spec.parse(policy)
    entry = registry.find("policy", spec.name)
    if entry.built_in:
        built = registry.policy(policy)
        digest = digest_of(str(spec), fingerprint(built))
        return Component(label, digest, Pickled.of(built, {}), built_in=True)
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
