"""A benchmark, Gymnasium environment and planning tool for warehouse slotting.

The names in `__all__`, and `slotbench.wrappers`, are the public surface. They load on first use,
which keeps the command line quick to start.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import gymnasium

from slotbench._arrays import EMPTY
from slotbench._errors import IllegalSlotError, InputError
from slotbench._plugins.hooks import hookimpl

if TYPE_CHECKING:
    from slotbench._commands.listing import registered
    from slotbench._files.layout_file import read_layout
    from slotbench._files.order_file import read_orders
    from slotbench._planning.assess import evaluate, inspect
    from slotbench._planning.plan import plan
    from slotbench._planning.site import scenario_from_orders
    from slotbench._routing.lookup import route
    from slotbench._routing.router import Router, Tour
    from slotbench._simulation.lookup import load_policy, load_scenario
    from slotbench._simulation.planned import PlannedPolicy
    from slotbench._simulation.policy import Policy, WavePolicy
    from slotbench._simulation.problem import Problem
    from slotbench._simulation.scenario import OrderBook, Scenario
    from slotbench._simulation.schedule import PickFace, UnitLoad
    from slotbench._simulation.simulator import simulate
    from slotbench._simulation.state import State
    from slotbench._warehouse.associations import Associations
    from slotbench._warehouse.layout import Layout
    from slotbench._warehouse.orders import Catalogue, Orders

__version__ = "0.1.0"

_HOMES = {
    "Associations": "_warehouse.associations",
    "Catalogue": "_warehouse.orders",
    "Layout": "_warehouse.layout",
    "OrderBook": "_simulation.scenario",
    "Orders": "_warehouse.orders",
    "PickFace": "_simulation.schedule",
    "PlannedPolicy": "_simulation.planned",
    "Policy": "_simulation.policy",
    "Problem": "_simulation.problem",
    "Router": "_routing.router",
    "Scenario": "_simulation.scenario",
    "State": "_simulation.state",
    "Tour": "_routing.router",
    "UnitLoad": "_simulation.schedule",
    "WavePolicy": "_simulation.policy",
    "load_policy": "_simulation.lookup",
    "load_scenario": "_simulation.lookup",
    "evaluate": "_planning.assess",
    "inspect": "_planning.assess",
    "plan": "_planning.plan",
    "read_layout": "_files.layout_file",
    "read_orders": "_files.order_file",
    "registered": "_commands.listing",
    "scenario_from_orders": "_planning.site",
    "route": "_routing.lookup",
    "simulate": "_simulation.simulator",
}

__all__ = [
    "EMPTY",
    "Associations",
    "Catalogue",
    "IllegalSlotError",
    "InputError",
    "Layout",
    "OrderBook",
    "Orders",
    "PickFace",
    "PlannedPolicy",
    "Policy",
    "Problem",
    "Router",
    "Scenario",
    "State",
    "Tour",
    "UnitLoad",
    "WavePolicy",
    "evaluate",
    "hookimpl",
    "inspect",
    "load_policy",
    "load_scenario",
    "plan",
    "read_layout",
    "read_orders",
    "registered",
    "route",
    "scenario_from_orders",
    "simulate",
]

gymnasium.register("PutAway-v0", entry_point="slotbench._env.put_away:PutAwayEnv")


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'slotbench' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"slotbench.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
