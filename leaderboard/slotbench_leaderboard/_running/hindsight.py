"""The reference row of `run --hindsight`: `optimize`, shown the test orders."""

import inspect

from slotbench.shell import Registry

LABEL = "hindsight (no bound)"


def policy(registry: Registry) -> str:
    """It must not refit, which would trade the orders to come for those already picked."""
    adapts = "adapt" in inspect.signature(registry.find("policy", "optimize").factory).parameters
    return "optimize[adapt=false]" if adapts else "optimize"
