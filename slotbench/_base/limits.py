"""The largest inputs that are accepted; docs/performance.md gives the measurements behind them."""

from slotbench._base.errors import InputError

LIMITS = {
    "slots": 1_000_000,
    "SKUs": 500_000,
    "order lines": 50_000_000,
    "arrivals": 50_000_000,
    "SKU pairs": 400_000_000,
}


def check_limit(what: str, count: float, remedy: str) -> None:
    """Refuse more of `what` than the limit, before any memory is spent on it."""
    if count > LIMITS[what]:
        raise InputError(f"{count:,.0f} {what} is beyond the limit of {LIMITS[what]:,}. {remedy}")
