"""A scenario may name its router. Names belong to the plugins above, which say here how to look."""

from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from slotbench._routing.router import Router

find_router: Callable[["str | Router"], "Router"]  # set as `slotbench._plugins` is imported
