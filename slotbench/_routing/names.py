"""The hook through which lower layers look up a router by its name.

Router names are registered by plugins, which this layer may not import. The plugin layer therefore
sets `find_router`.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from slotbench._routing.router import Router

find_router: Callable[["str | Router"], "Router"]  # set when `slotbench._plugins` is imported
