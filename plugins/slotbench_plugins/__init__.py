"""The built-in storage policies, one module each. They enter like any other plugin."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from slotbench import hookimpl
from slotbench_plugins._training.command import train, train_command

__all__ = ["train"]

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
    "optimize": "Optimize",
    "es": "Es",
    "ppo": "Ppo",
}


@hookimpl
def slotbench_policies() -> dict[str, Callable[..., Any]]:
    return {
        name: getattr(import_module(f"slotbench_plugins.{name.replace('-', '_')}"), policy)
        for name, policy in _POLICIES.items()
    }


@hookimpl
def slotbench_commands() -> dict[str, Callable[..., Any]]:
    return {"train": train_command}
