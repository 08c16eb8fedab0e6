"""Running policies on scenarios, and ranking them."""

from collections.abc import Callable
from typing import Any

from slotbench import hookimpl


@hookimpl
def slotbench_commands() -> dict[str, Callable[..., Any]]:
    return {}
