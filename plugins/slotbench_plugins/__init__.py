"""The built-in storage policies, one module each. They enter like any other plugin."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from slotbench import hookimpl

_POLICIES = {
    "random": "Random",
    "col": "ClosestOpen",
    "farthest-open": "FarthestOpen",
    "longest-open": "LongestOpen",
    "dedicated": "Dedicated",
    "cbaa": "Cbaa",
    "dmsa": "Dmsa",
    "arb": "Arb",
    "mcbh": "Mcbh",
    "asbh": "Asbh",
    "arm-exchange": "ArmExchange",
    "qap": "Qap",
    "es": "Es",
    "ppo": "Ppo",
}


@hookimpl
def slotbench_policies() -> dict[str, Callable[..., Any]]:
    return {
        name: getattr(import_module(f"slotbench_plugins.{name.replace('-', '_')}"), policy)
        for name, policy in _POLICIES.items()
    }
