"""A plan in words, and as a page."""

from pathlib import Path
from typing import Any

import numpy as np

from slotbench._pages.heat_map import by_face, heat_map, legend
from slotbench._pages.page import chart, render
from slotbench._planning.plan import Plan

_MOVES_SHOWN = 25


def sentences(summary: dict[str, Any]) -> list[str]:
    """The finding first, then what it rests on."""
    s, today = summary, summary["baseline"] == "current"
    against = "today's slotting" if today else "class-based storage (CBAA, the mean of four draws)"
    if s["held_out_orders"]:
        scored = f"the latest {s['held_out_orders']:,} orders, held out from the search"
    else:
        scored = f"the {s['scored_orders']:,} orders that it was planned from, which flatters it"
    size = f"{abs(s['saving_m']):,.0f} m ({abs(s['saving_pct']):.1f}%)"
    if today and not s["moves"]:
        finding = f"Nothing found beats {against} on {scored}. Move nothing."
    elif s["saving_m"] > 0:
        finding = (
            f"The plan saves {size}, or {s['saving_hours']:,.2f} walking hours at "
            f"{s['speed_m_s']:g} m/s, against {against} on {scored}."
        )
    else:
        finding = f"The plan does not beat {against}: it walks {size} more on {scored}."
    before, after = (s[key] / s["scored_orders"] for key in ("before_m", "after_m"))
    said = [
        finding,
        f"An order takes {before:,.1f} m before and {after:,.1f} m after, with {s['router']} "
        f"routing. Planned by {s['policy']} from {s['history_orders']:,} orders.",
    ]
    if s["moves"]:
        said.append(
            f"{s['skus_moved']:,} of {s['skus']:,} SKUs change place, in {s['moves']:,} moves."
        )
    if s["left_out_skus"]:
        said.append(
            f"{s['left_out_skus']:,} ordered SKUs have no slot. Their {s['left_out_lines']:,} "
            "lines count neither before nor after."
        )
    return said


def page(plan: Plan) -> str:
    faces = [by_face(plan.layout, picks) for picks in (plan.picks_before, plan.picks_after)]
    picked = np.concatenate(faces)
    hottest = float(np.quantile(picked[picked > 0], 0.99))
    captions = "Before: " + ("CBAA" if plan.moves is None else "today"), "After: the plan"
    moves = [] if plan.moves is None else plan.moves.to_dict("records")
    curve = {
        "y": [0, *(move["cumulative_saving_pct"] for move in moves)],
        "mode": "lines",
        "line": {"color": "#1d4ed8"},
        "hovertemplate": "%{x} moves save %{y:.1f}%<extra></extra>",
    }
    return render(
        Path(__file__).with_name("plan.html"),
        summary=plan.summary,
        sentences=sentences(plan.summary),
        maps=[(c, heat_map(plan.layout, f, hottest)) for c, f in zip(captions, faces, strict=True)],
        legend=legend(hottest),
        moves=moves[:_MOVES_SHOWN],
        curve=chart([curve], "moves made", "pick distance saved, %"),
        left_out=plan.left_out,
    )
