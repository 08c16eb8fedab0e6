"""The built-in scenarios, and the order generators behind them."""

from collections.abc import Callable
from typing import Any

from slotbench import hookimpl


@hookimpl
def slotbench_scenarios() -> dict[str, Callable[..., Any]]:
    from slotbench_envs import _journey, _pallet_flow, _pallet_sites, _scenarios, _slapstack

    return {
        "tiny-v0": _scenarios.tiny,
        "artool-v0": _scenarios.artool,
        "artool-large-v0": _scenarios.artool_large,
        "grocery-v0": _scenarios.grocery,
        "grocery-live-v0": _scenarios.grocery_live,
        "grocery-drift-v0": _scenarios.grocery_drift,
        "grocery-batch-v0": _scenarios.grocery_batch,
        "pallet-v0": _scenarios.pallet,
        "site-v0": _scenarios.site,
        "journey-v0": _journey.journey,
        "wepa-v0": _slapstack.wepa_v0,
        "wepa-v1": _slapstack.wepa,
        "crossstacks-v0": _slapstack.crossstacks,
        "pallet-flow-v0": _pallet_flow.pallet_flow_v0,
        "pallet-flow-v1": _pallet_flow.pallet_flow,
        "pallet-sites-v0": _pallet_sites.pallet_sites,
    }
