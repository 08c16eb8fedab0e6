"""The largest inputs that are accepted; docs/performance.md gives the measurements behind them."""

from slotbench._base.errors import InputError

LIMITS = {
    "slots": 1_000_000,
    "SKUs": 500_000,
    "order lines": 50_000_000,
    "arrivals": 50_000_000,
    "SKU pairs": 400_000_000,
    "cells": 100_000_000,
}
MEGABYTES = {
    "one file, unpacked": 4096,
    "a workbook, unpacked": 1024,
    "a file held in memory": 1024,
    "an HTML table": 64,
    "one line": 4,
}
FEWER_ORDERS = "Use the most recent orders only."


def check_limit(what: str, count: float, remedy: str) -> None:
    """Refuse more of `what` than the limit, before any memory is spent on it."""
    if count > LIMITS[what]:
        raise InputError(f"{count:,.0f} {what} is beyond the limit of {LIMITS[what]:,}. {remedy}")


def check_rows(name: str, count: int) -> None:
    """Refuse an input as soon as it is known to have too many rows, though not how many."""
    if count > (most := LIMITS["order lines"]):
        raise InputError(f"{name} goes beyond the limit of {most:,} order lines. {FEWER_ORDERS}")


def check_size(name: str, what: str, size: int) -> None:
    """Refuse more bytes than `what` may have."""
    if size > (most := MEGABYTES[what]) << 20:
        limit = f"{most // 1024} GB" if most >= 1024 else f"{most} MB"
        raise InputError(
            f"{name} goes beyond the limit of {limit} for {what}. Export fewer rows or columns, as "
            "plain CSV or Parquet."
        )
