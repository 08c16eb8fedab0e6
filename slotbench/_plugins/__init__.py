"""The four hooks, what plugins register through them, and turning names into objects."""

from typing import TYPE_CHECKING

from slotbench._routing import names

if TYPE_CHECKING:
    from slotbench._routing.router import Router


def _find_router(router: "str | Router") -> "Router":
    from slotbench._plugins.lookup import load_router  # late, as it brings in the simulator

    return load_router(router)


names.find_router = _find_router
