"""`--orders`, beside `-s`."""

from pathlib import Path
from typing import Any

from slotbench._base.errors import InputError
from slotbench._plugins.lookup import ScenarioLike


def with_own_orders(
    scenarios: list[str] | None,
    orders: Path | None,
    layout: Path | None,
    router: str,
    holdout: float,
    current: Path | None,
    reading: dict[str, Any],
) -> list[ScenarioLike]:
    """The scenarios named, and one more made from the order file if there is one."""
    if orders is None:
        changed = {"router": router != "s-shape", "holdout": holdout != 0.2}
        for name, value in {"layout": layout, "current": current, **changed, **reading}.items():
            if value:
                hint = " For a scenario, write -s 'NAME[router=...]'." if name == "router" else ""
                raise InputError(f"--{name.replace('_', '-')} goes with --orders.{hint}")
        return list(scenarios or ())
    from slotbench._files.site import scenario_from_orders

    own = scenario_from_orders(
        orders, layout=layout, router=router, holdout=holdout, current=current, **reading
    )
    return [*(scenarios or ()), own]
