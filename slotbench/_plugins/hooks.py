"""The four hooks. Each returns a dict from names to what they stand for."""

from collections.abc import Callable, Mapping
from typing import Any, Literal

import pluggy

PROJECT = "slotbench"  # also the entry-point group

Kind = Literal["policy", "scenario", "router", "command"]
HOOKS: dict[Kind, str] = {
    "policy": "slotbench_policies",
    "scenario": "slotbench_scenarios",
    "router": "slotbench_routers",
    "command": "slotbench_commands",
}

hookimpl = pluggy.HookimplMarker(PROJECT)
"""Marks a plugin's `slotbench_policies`, `_scenarios`, `_routers` or `_commands` function."""
_hookspec = pluggy.HookspecMarker(PROJECT)


@_hookspec
def slotbench_policies() -> Mapping[str, Callable[..., Any]] | None:
    """Policy classes, or functions that return a policy. Their keywords are its parameters."""


@_hookspec
def slotbench_scenarios() -> Mapping[str, Any] | None:
    """Scenarios, or functions that return one. A name that ends in `-vN` is versioned."""


@_hookspec
def slotbench_routers() -> Mapping[str, Callable[..., Any]] | None:
    """Router classes, or functions that return a router."""


@_hookspec
def slotbench_commands() -> Mapping[str, Callable[..., Any]] | None:
    """Functions that Typer turns into subcommands of `slotbench`."""
