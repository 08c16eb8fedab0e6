"""The policies of a command: their labels, and how each is built."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from functools import partial

from slotbench import InputError, Policy
from slotbench._plugins.lookup import PolicyLike
from slotbench._plugins.registry import Registry
from slotbench._plugins.spec import call, check_parameters, parameters_of, parse_spec

Policies = PolicyLike | Iterable[PolicyLike] | Mapping[str, PolicyLike]
Maker = Callable[[], Policy] | Policy


def every_policy(registry: Registry) -> list[str]:
    """The registered policies that need no parameter."""
    return [
        name
        for name, entry in registry.entries("policy").items()
        if all(v is not inspect.Parameter.empty for v in parameters_of(entry.factory).values())
    ]


def entrants(policies: Policies, registry: Registry) -> dict[str, Maker]:
    """By label. Names and parameters are checked here; the policy is built in a worker."""
    if isinstance(policies, Mapping):
        return {str(label): _maker(policy, registry) for label, policy in policies.items()}
    listed = (
        policies if isinstance(policies, Iterable) and not isinstance(policies, str) else [policies]
    )
    by_label: dict[str, PolicyLike] = {}
    for policy in listed:
        if isinstance(policy, str):
            label = policy = str(parse_spec(policy))
        else:
            label = getattr(policy, "__name__", type(policy).__name__)
        if by_label.setdefault(label, policy) != policy:
            raise InputError(
                f"Two policies are both called {label}. Pass a dict of labels instead."
            )
    return {label: _maker(policy, registry) for label, policy in by_label.items()}


def _maker(policy: PolicyLike, registry: Registry) -> Maker:
    if not isinstance(policy, str):
        return policy
    name, parameters = parse_spec(policy)
    factory = registry.find("policy", name).factory
    check_parameters(factory, name, parameters)
    return partial(call, factory, name, parameters)
