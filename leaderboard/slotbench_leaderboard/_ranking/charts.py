"""The report's charts of one scenario. A policy is a trace, and has one colour in them all."""

import colorsys
import json
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from slotbench.shell import Page
from slotbench_leaderboard._ranking.tables import saving_text

_UNRANKED = "#4b5563"
_LINE_PX, _AXIS_PX = 20, 70  # the height of a name, and of all that is not the plot


class Chart(NamedTuple):
    """A Plotly figure as JSON, with its labels and its height in pixels."""

    figure: str
    labels: str  # JSON for labels.js, which writes the names once it knows the chart's size
    height: int


def savings(rows: pd.DataFrame) -> Chart | None:
    """Return the chart of each policy's saving and interval, or None if the baseline failed."""
    rows = rows.dropna(subset="saving_pct")
    colours = _colours(rows)
    traces = [
        {
            **_trace(row, colours, [row.saving_pct], [place]),
            "error_x": {
                "array": _plain([row.saving_high - row.saving_pct]),
                "color": colours[row.policy],
                "visible": bool(row.saving_high > row.saving_pct),
            },
            "hovertemplate": saving_text(row),
        }
        for place, row in enumerate(rows.itertuples())
    ]
    if not traces:
        return None
    places = {"tickvals": list(range(len(rows))), "range": [len(rows) - 0.5, -0.5]}
    y_axis = {**places, "showticklabels": False, "zeroline": False, "fixedrange": True}
    axes = {"xaxis": {"fixedrange": True}, "yaxis": y_axis}
    return _chart(traces, "left", 50, "saving, %", "", **axes)


def over_time(rows: pd.DataFrame, records: pd.DataFrame, orders: str) -> Chart | None:
    """Return the chart of the saving by block of test orders, if all runs have the same blocks.

    `orders` is the word for them. The lower bound has no blocks, and is left out.
    """
    with_blocks = records.dropna(subset="block_m").policy
    rows = rows[rows.policy.isin(with_blocks)].dropna(subset="saving_pct")
    records = records[records.policy.isin(rows.policy)]
    counts = {len(blocks) if isinstance(blocks, list) else 0 for blocks in records.block_m}
    if len(counts) != 1 or (count := counts.pop()) < 2:
        return None
    metres = {p: np.mean(runs.block_m.tolist(), axis=0) for p, runs in records.groupby("policy")}
    baseline = metres[rows.baseline.iloc[0]]
    baseline = np.where(baseline > 0, baseline, np.nan)
    blocks = np.array_split(np.arange(round(records.orders.mean())), count)
    ends = np.cumsum([len(block) for block in blocks])
    colours = _colours(rows)
    traces = [
        {
            **_line(row, colours, ends, 100 * (1 - metres[row.policy] / baseline)),
            "hovertemplate": f"%{{y:.1f}}% in the block up to {orders[:-1]} %{{x:,}}",
        }
        for row in rows.itertuples()
    ]
    axes = {axis: {"fixedrange": True} for axis in ("xaxis", "yaxis")}
    return _chart(traces, "right", 300, f"test {orders} picked", "saving, %", **axes)


def by_notice(rows: pd.DataFrame) -> Chart | None:
    """Return the chart of the saving against the notice, for the policies that it changes and the bound."""
    rows = rows.dropna(subset="saving_pct")
    shown = (rows.groupby("policy").saving_pct.transform("nunique") > 1) | rows["rank"].isna()
    rows = rows[shown | (rows.policy == rows.baseline)]
    policies, traces = rows.drop_duplicates("policy"), []
    colours = _colours(policies)
    for row in policies.itertuples():
        own = rows[rows.policy == row.policy][::-1]
        line = _line(row, colours, own.notice_hours, own.saving_pct)
        traces.append({**line, "hovertemplate": "%{y:.1f}% with %{x} hours"})
    if not traces:
        return None
    axes = {
        "xaxis": {"fixedrange": True, "tickvals": sorted({*rows.notice_hours})},
        "yaxis": {"fixedrange": True},
    }
    return _chart(traces, "right", 260, "notice, hours", "saving, %", **axes)


def scatters(ranked: pd.DataFrame) -> dict[str, Chart]:
    """Return the two scatter plots, by their titles."""
    rows, colours = list(ranked.itertuples()), _colours(ranked)
    tours = [_trace(row, colours, [row.putaway_m], [row.pick_m]) for row in rows]
    seconds = ranked.policy_seconds.clip(lower=1e-3).to_numpy()
    times = [_trace(row, colours, [seconds[i]], [row.total_m]) for i, row in enumerate(rows)]
    powers = np.log10(seconds if rows else [1.0])  # whole decades, so that ticks never crowd
    decades = [np.floor(powers.min()) - 0.1, np.floor(powers.max()) + 1.1]
    log = {"type": "log", "tickformat": "~g", "dtick": 1, "range": decades}
    return {
        "Pick against put-away": _chart(tours, "near", 340, "put-away, m", "pick, m"),
        "Quality against time": _chart(
            times, "near", 340, "policy CPU time, s", "total, m", xaxis=log
        ),
    }


def _trace(
    row: Any, colours: dict[str, str], x: ArrayLike, y: ArrayLike, size: int = 9
) -> dict[str, Any]:
    symbol = "diamond-open" if pd.isna(row.rank) else "circle"
    return {
        "x": _plain(x),
        "y": _plain(y),
        "name": row.policy,
        "mode": "markers",
        "marker": {"size": size, "symbol": symbol, "color": colours[row.policy]},
        "hoverlabel": {"namelength": -1},
    }


def _line(row: Any, colours: dict[str, str], x: ArrayLike, y: ArrayLike) -> dict[str, Any]:
    line = {"width": 1.5, "dash": "dash" if pd.isna(row.rank) else "solid"}
    return {**_trace(row, colours, x, y, size=5), "mode": "lines+markers", "line": line}


def _colours(rows: pd.DataFrame) -> dict[str, str]:
    """Return each policy's colour, from blue for the best, through green, to red for the worst.

    Neighbours differ in shade, and each colour is dark enough for text.
    """
    colours, ranked = dict.fromkeys(rows.policy, _UNRANKED), rows.dropna(subset="rank").policy
    for place, policy in enumerate(ranked):
        hue = 0.68 * (1 - place / max(len(ranked) - 1, 1))
        rgb = np.array(colorsys.hsv_to_rgb(hue, 0.88, 1))
        luminance = rgb**2.2 @ (0.2126, 0.7152, 0.0722)
        rgb *= min((0.17 / luminance) ** (1 / 2.2), 0.9) * (0.68 if place % 2 else 1)
        colours[policy] = f"#{bytes(round(255 * part) for part in rgb).hex()}"
    return colours


def _plain(values: ArrayLike) -> list[float | None]:
    """Return the values as a list for JSON, with None in place of NaN."""
    return [None if np.isnan(value) else value for value in np.asarray(values, float).tolist()]


def _chart(
    traces: list[dict[str, Any]],
    side: Literal["left", "right", "near"],
    least_px: int,
    x: str,
    y: str,
    **axes: Any,
) -> Chart:
    margin = {"t": 10, "r": 15, "b": 50, "l": 50}
    figure = Page.chart(traces, x, y, showlegend=False, hovermode="closest", margin=margin, **axes)
    labels = {"side": side, "names": [trace["name"] for trace in traces]}
    return Chart(figure, json.dumps(labels), max(least_px, _LINE_PX * len(traces)) + _AXIS_PX)
