"""Turning a name or a path into a scenario, a policy or a router."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from slotbench._base.errors import InputError, command_line
from slotbench._plugins.index import PluginIndex, installed
from slotbench._plugins.spec import Spec, call, parameters_of, parse_spec
from slotbench._routing.router import Router
from slotbench._simulation.policy import Policy, checked_stock_rules
from slotbench._simulation.scenario import Scenario

ScenarioLike = str | os.PathLike[str] | Scenario
PolicyLike = str | Policy | Callable[[], Policy]

# Every scenario takes these parameters.
SHARED_PARAMETERS = (
    "router",
    "putaway_router",
    "opening",
    "truck_capacity",
    "batch",
    "batching",
    "notice_hours",
)


def load_scenario(scenario: ScenarioLike, registry: PluginIndex | None = None) -> Scenario:
    """Return a scenario, with its routers built and checked against its layout.

    Parameters
    ----------
    scenario
        A name, `name[key=value]`, the path of a TOML file, or a `Scenario`.
    registry
        The `shell.Registry` in which to look up names. By default, that of the installed plugins.
    """
    registry = registry or installed()
    if not isinstance(scenario, Scenario):
        if not isinstance(scenario, str | os.PathLike):
            raise InputError(f"{scenario!r} is not a scenario. Give a name, a path or a Scenario.")
        text = os.fspath(scenario)
        spec = Spec(text, {}) if text.lower().endswith(".toml") else parse_spec(text)
        scenario = _build_scenario(spec, registry)
    router = load_router(scenario.router, registry)
    putaway = load_router(scenario.putaway_router, registry) if scenario.putaway_router else None
    for each in (router, putaway or router):
        each.check(scenario.layout)
    return scenario.replace(router=router, putaway_router=putaway)


def load_scenarios(
    scenarios: ScenarioLike | Iterable[ScenarioLike], registry: PluginIndex
) -> list[Scenario]:
    """Load one scenario or several, and return each once."""
    if isinstance(scenarios, str | os.PathLike | Scenario):
        scenarios = [scenarios]
    by_name: dict[str, tuple[ScenarioLike, Scenario]] = {}
    for given in scenarios:
        loaded = load_scenario(given, registry)
        first = by_name.setdefault(loaded.name, (given, loaded))[0]
        registered = all(isinstance(s, str) and ".toml" not in s.lower() for s in (first, given))
        if first != given and not registered:
            raise InputError(f"Two scenarios are both called {loaded.name!r}. Rename one.")
    return [loaded for _, loaded in by_name.values()]


def _build_scenario(spec: Spec, registry: PluginIndex) -> Scenario:
    name, factory = _find_scenario(spec.name, registry)
    own = parameters_of(factory)
    shared = {k: v for k, v in spec.parameters.items() if k in SHARED_PARAMETERS and k not in own}
    given = {k: v for k, v in spec.parameters.items() if k not in shared}
    built = call(factory, spec.name, given, SHARED_PARAMETERS)
    if not isinstance(built, Scenario):
        raise InputError(f"{name} gave {built!r:.60} in place of a slotbench.Scenario.")
    return built.replace(name=str(Spec(name or built.name, spec.parameters)), **shared)


def _find_scenario(name: str, registry: PluginIndex) -> tuple[str | None, Callable[..., Any]]:
    """Return the registered name, or None for a file, and the function that builds the scenario."""
    if name.lower().endswith(".toml"):
        from slotbench._site.scenario_file import read_scenario

        return None, lambda: read_scenario(Path(name), lambda base: load_scenario(base, registry))
    if Path(name).suffix and Path(name).is_file():
        flag = command_line("--orders", name)
        raise InputError(f"{name} is not a scenario file (.toml). For orders, use {flag}.")
    entry = registry.find("scenario", name)
    return entry.name, entry.factory if callable(entry.factory) else lambda: entry.factory


def load_policy(policy: PolicyLike, registry: PluginIndex | None = None) -> Policy:
    """Return a policy.

    Parameters
    ----------
    policy
        A name or `name[key=value]`, which gives a new policy; a class or a function, which is called
        without arguments; or a policy, which is returned as it is.
    registry
        The `shell.Registry` in which to look up names. By default, that of the installed plugins.
    """
    if isinstance(policy, str):
        built = (registry or installed()).build("policy", policy)
    else:
        built = policy() if callable(policy) and not isinstance(policy, Policy) else policy
    if not isinstance(built, Policy):
        raise InputError(f"{built!r:.80} is not a policy. Subclass slotbench.Policy.")
    checked_stock_rules(built.stock_rules)
    return built


def load_router(router: str | Router, registry: PluginIndex | None = None) -> Router:
    """Return the router that `name` or `name[key=value]` stands for."""
    built = (registry or installed()).build("router", router) if isinstance(router, str) else router
    if not isinstance(built, Router):
        raise InputError(f"{router!r} is not a router. Give a name, or a slotbench.Router.")
    return built
