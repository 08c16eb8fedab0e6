"""The figures in a plan's summary."""

import math
from typing import Any

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray
from slotbench._files.locations.layout_file import described
from slotbench._files.messages import warn
from slotbench._planning.payback import Job, Labour
from slotbench._planning.saving import date_span, interval_half_width, time_blocks
from slotbench._site.pick_faces import restriction_report
from slotbench._site.site import Site

_DAYS_PER_YEAR = 365


def site_figures(site: Site) -> dict[str, Any]:
    """Return the counts of orders and SKUs, and a description of the layout."""
    return {
        "history_orders": len(site.history),
        "held_out_orders": len(site.held_out),
        "scored_orders": len(site.scored),
        "skus": len(site.catalogue),
        "left_out_skus": len(site.left_out),
        "left_out_lines": int(site.left_out.sum()),
        "layout": described(site.layout),
        "layout_from": site.layout_from,
        "restrictions": restriction_report(site),
    }


def saving_figures(
    site: Site,
    before: FloatArray,
    after: FloatArray,
    once: FloatArray,
    speed: float,
    tour_of: IntArray,
) -> dict[str, Any]:
    """Return the saving in several units, from each scored order's metres before and after.

    Each figure has a 95% interval if enough orders were held out. What each order saves only `once`,
    on a whole pallet that was moved, counts toward no day or year.
    """
    before_m, after_m = float(before.sum()), float(after.sum())
    block = time_blocks(site.days[len(site.history) :], tour_of) if len(site.held_out) else None
    span, hours = date_span(site.days), 1 / speed / 3600
    for warning in span.warnings() if span else ():
        warn(warning)
    scales = {"m": 1, "pct": 100 / before_m if before_m else 0.0, "hours": hours}
    daily = span.orders_per_day / len(site.scored) if span else math.nan
    for period, share in (("day", daily), ("year", daily * _DAYS_PER_YEAR)):
        scales |= {f"m_per_{period}": share, f"hours_per_{period}": share * hours}
    figures: dict[str, Any] = {"before_m": before_m, "after_m": after_m}
    for name, scale in scales.items():
        saved = before - after - (once if "_per_" in name else 0)
        saving_m, is_known = round(float(saved.sum()), 6), not math.isnan(scale)
        half_width = None if block is None else interval_half_width(saved, block)
        figures[f"saving_{name}"] = saving_m * scale if is_known else None
        figures[f"saving_{name}_interval"] = (
            [(saving_m - half_width) * scale, (saving_m + half_width) * scale]
            if is_known and half_width is not None
            else None
        )
    return figures | {
        "interval_blocks": 0 if block is None else int(block[-1]) + 1,
        "span": span and span._asdict() | {"orders_per_day": span.orders_per_day},
        "speed_m_s": speed,
    }


def labour_figures(
    site: Site, jobs: list[Job], labour: Labour, saving_m: float, once_m: float
) -> dict[str, Any]:
    """Return the labour of the whole move list, and its payback from `saving_m`, or None if never."""
    moves, span = [move for job in jobs for move in job.moves], date_span(site.days)
    if span and labour.orders_per_day:
        labour = labour._replace(orders_per_day=span.orders_per_day)
    payback = labour.payback(labour.work(moves), saving_m, once_m, len(site.scored))
    return {
        "jobs": len(jobs),
        "moves": len(moves),
        "handlings": sum(int(labour.handlings[move.skus].sum()) for move in moves),
        "forced_moves": sum(len(job.moves) for job in jobs if job.forced),
        "labour_hours": labour.work(moves) / 60,
        "payback": payback if jobs and np.isfinite(payback) else None,
        "payback_unit": labour.unit,
    }
