"""The policies of a command: their labels, and how each is built."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial

from slotbench import InputError, Policy
from slotbench.shell import Registry, Spec

PolicyLike = str | Policy | Callable[[], Policy]
Policies = PolicyLike | Iterable[PolicyLike] | Mapping[str, PolicyLike]
Maker = Callable[[], Policy] | Policy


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
            label = policy = str(Spec.parse(policy))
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
    registry.check("policy", policy)
    return partial(registry.policy, policy)
