"""The presentation of a plan as sentences and as an HTML page."""

from pathlib import Path
from typing import Any

import numpy as np

from slotbench._pages.heat_map import by_face, heat_map, legend
from slotbench._pages.page import chart, render
from slotbench._planning.picking import walking
from slotbench._planning.plan import Plan

_Summary = dict[str, Any]
_LAYOUT_CAVEATS = {
    "coordinates": "The layout is guessed from coordinates, and may lack walls or walkways",
    "labels": "The layout is guessed from the location labels, with standard distances",
    "orders": "The layout is made up to fit the SKUs, and is not that of the building",
}
_SHAPES = {"lines": "order lines", "baskets": "baskets", "matrix": "a matrix"}


def sentences(summary: _Summary) -> list[str]:
    """Describe a plan's summary in short paragraphs: the result first, then what it is based on."""
    result = _headline, _daily_saving, _labour, _payback_cutoff
    basis = _basis, restrictions, _left_out, _layout_caveat
    return [text for part in (*result, *basis) if (text := part(summary))]


def restrictions(s: _Summary) -> str:
    """Say which restrictions apply to a plan or an evaluation, and how many SKUs break them."""
    if not (applied := s["restrictions"]["applied"]):
        return ""
    broken = s["restrictions"]["broken_today"]
    counts = ", ".join(f"{e['name']} {e['broken_today']:,}" for e in applied if e["broken_today"])
    breaking = f"{_count(broken, 'SKU')} break{'s' * (broken == 1)} them today ({counts})"
    names = ", ".join(each["name"] for each in applied)
    today = f" {breaking if broken else 'No SKU breaks them today'}."
    return f"Restrictions applied: {names}.{today * (s.get('baseline', 'current') == 'current')}"


def _headline(s: _Summary) -> str:
    if s["moves"] == 0:
        if s["moves_cut"]:
            return f"The first job does not pay back within {_payback_limit(s)}. Move nothing."
        limit = (
            ""
            if s["max_moves"] is None
            else f", with at most {_count(s['max_moves'], 'SKU')} moved"
        )
        return (
            f"Nothing found beats today's slotting on the {s['history_orders']:,} orders planned "
            f"from{limit}. Move nothing."
        )
    today = s["baseline"] == "current"
    against = "today's slotting" if today else "class-based storage (CBAA, the mean of four draws)"
    if s["held_out_orders"]:
        scored = f"the latest {_count(s['held_out_orders'], 'order')}, held out from the search"
    else:
        scored = f"the {s['scored_orders']:,} orders that it was planned from, which flatters it"
    size = f"{abs(s['saving_m']):,.0f} m ({abs(s['saving_pct']):.1f}%)"
    if s["saving_m"] > 0:
        text = (
            f"The plan saves {size}, or {s['saving_hours']:,.2f} walking hours at "
            f"{s['speed_m_s']:g} m/s, against {against} on {scored}."
        )
    else:
        walks = f"{size} more" if s["saving_m"] else "as far"
        text = f"The plan does not beat {against}: it walks {walks} on {scored}."
    if s["saving_pct_interval"] is None:
        return text + " That is too little for an interval." * bool(s["held_out_orders"])
    low, high = s["saving_pct_interval"]
    text += f" The 95% interval of the saving is {low:.1f}% to {high:.1f}%."
    if low <= 0 <= high:
        text += " That includes zero: these orders do not show that the plan saves anything."
    if low <= 0 and today:
        text += " The moves are listed all the same, as the earlier orders suggest them."
    return text


def _daily_saving(s: _Summary) -> str:
    if not (span := s["span"]) or not s["saving_m"]:
        return ""
    hours, interval = s["saving_hours_per_year"], s["saving_hours_per_year_interval"]
    bounds = " ({} to {})".format(*map(_rounded, interval)) if interval else ""
    return (
        f"At {_rounded(span['orders_per_day'])} orders a day, the saving is "
        f"{s['saving_m_per_day']:,.0f} m a day, and {_rounded(hours)} walking hours a year{bounds}. "
        f"Every calendar day from {span['first']} to {span['last']} counts: {span['days']:,}, of "
        f"which {span['days_with_orders']:,} have orders. A year is 365 such days."
    )


def _labour(s: _Summary) -> str:
    if not s["moves"]:
        return ""
    repaid = "which the saving does not pay back"
    if s["payback"] is not None:
        repaid = f"which the saving pays back in {_rounded(s['payback'])} {s['payback_unit']}"
    per_unit = f" and {s['unit_seconds']:g} seconds a unit" * bool(s["unit_seconds"])
    text = (
        f"{s['skus_moved']:,} of {s['skus']:,} SKUs change place, in {_count(s['jobs'], 'job')} "
        f"with {_count(s['handlings'], 'handling')}. At {s['move_minutes']:g} minutes a handling"
        f"{per_unit}, that is {_rounded(s['labour_hours'])} hours of work, {repaid}."
    )
    if s["forced_moves"]:
        text += (
            f" The list starts with {_count(s['forced_moves'], 'move')} for SKUs that stand "
            "outside their zone, to be made whatever the payback."
        )
    return text


def _payback_cutoff(s: _Summary) -> str:
    if not (s["moves"] and s["moves_cut"]):
        return ""
    return (
        f"The list stops at a payback of {_payback_limit(s)}, which leaves out "
        f"{_count(s['moves_cut'], 'move')}. All figures are for the list as cut. A plan with "
        "--max-moves may save more with as much work."
    )


def _basis(s: _Summary) -> str:
    before, after = (s[key] / s["scored_orders"] for key in ("before_m", "after_m"))
    return (
        f"An order takes {before:,.1f} m before and {after:,.1f} m after, with {walking(s)}. "
        f"Planned by {s['policy']} from {s['history_orders']:,} orders."
    )


def _left_out(s: _Summary) -> str:
    if not s["left_out_skus"]:
        return ""
    return (
        f"{s['left_out_skus']:,} ordered SKUs have no slot. Their {s['left_out_lines']:,} "
        "lines count neither before nor after."
    )


def _layout_caveat(s: _Summary) -> str:
    guess = _LAYOUT_CAVEATS.get(s["layout_from"])
    return f"{guess}. The metres are only as good as that guess." if guess else ""


def _payback_limit(s: _Summary) -> str:
    return f"{s['max_payback']:,g} {s['payback_unit']}"


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"


def _rounded(value: float) -> str:
    """Format a number with fewer decimals the larger it is."""
    return f"{value:,.{0 if abs(value) >= 100 else 1 if abs(value) >= 1 else 2}f}"


def page(plan: Plan) -> str:
    """Return the HTML page of a plan, with its summary, heat maps and move list."""
    faces = [by_face(plan.layout, picks) for picks in (plan.picks_before, plan.picks_after)]
    picked = np.concatenate(faces)
    scale_max = float(np.quantile(picked[picked > 0], 0.99))
    captions = "Before: " + ("CBAA" if plan.moves is None else "today"), "After: the plan"
    moves = [] if plan.moves is None else plan.moves.replace({np.nan: None}).to_dict("records")
    for move in moves:  # recomputed, as rounding twice could disagree with the summary
        move["cumulative_saving_pct"] = (
            100 * move["cumulative_saving_m"] / (plan.summary["before_m"] or 1)
        )
    last_rows = {move["job"]: move for move in moves}
    curve = {
        "y": [0, *(move["cumulative_saving_pct"] for move in last_rows.values())],
        "mode": "lines",
        "line": {"color": "#1d4ed8"},
        "hovertemplate": "%{x} jobs save %{y:.1f}%<extra></extra>",
    }
    steps = {"dtick": 1} if len(last_rows) < 10 else {}
    return render(
        Path(__file__).with_name("plan.html"),
        s=plan.summary,
        sentences=sentences(plan.summary),
        shape=_SHAPES[plan.summary["shape"]],
        walking=walking(plan.summary),
        figure=_rounded,
        quantity=lambda units: "" if units is None else f"{units:,.10g}",
        maps=[
            (c, heat_map(plan.layout, f, scale_max)) for c, f in zip(captions, faces, strict=True)
        ],
        legend=legend(scale_max),
        moves=moves,
        curve=chart([curve], "jobs done", "pick distance saved, %", xaxis=steps),
        left_out=plan.left_out,
    )
