"""`report.html` and `runs.csv`."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from slotbench import InputError, Layout
from slotbench._base.errors import check_choice
from slotbench._files.atomic import write_text
from slotbench._files.spreadsheet import write_table
from slotbench._pages.heat_map import by_face, heat_map, legend
from slotbench._pages.page import chart, label, render
from slotbench_leaderboard._ranking import tables
from slotbench_leaderboard._ranking.board import Board, load_board, samples
from slotbench_leaderboard._running.store import FILE_NAME, Store

OUTPUTS = "runs.csv", "report.html"


def report(
    folder: str | os.PathLike[str] = "slotbench-results", baseline: str | None = None
) -> Board:
    """The board of the last command that finished in `folder`; its files are written again."""
    if (Path(folder) / FILE_NAME).is_file():
        with Store(Path(folder)) as store:
            if request := store.latest_board():
                policies = {row["policy"] for row in request["rows"]}
                check_choice("baseline", baseline or request["baseline"], policies)
                board = load_board({**request, "baseline": baseline or request["baseline"]}, store)
                write_outputs(board, store, Path(folder))
                return board
    raise InputError(f"No run has finished in {folder}. Start with: slotbench run --out {folder}")


def write_outputs(board: Board, store: Store, folder: Path) -> None:
    write_table(folder / "runs.csv", board.runs)
    page = render(
        Path(__file__).with_name("report.html"),
        board=board,
        overall=list(board.overall.itertuples()),
        sections=[_section(board, store, name) for name in board._scenarios],
        failures=tables.failure_lines(board),
        machines=board.runs[["machine", "versions"]].dropna().drop_duplicates().to_numpy().tolist(),
        tables=tables,
    )
    write_text(folder / "report.html", page)


def _section(board: Board, store: Store, name: str) -> dict[str, Any]:
    rows = board.standings[board.standings.scenario == name]
    ranked, records = rows[rows.failed == 0], board._records[board._records.scenario == name]
    layout = Layout(**board._scenarios[name]["layout"])
    first = records[records.seed == 0].set_index("policy")
    faces = {policy: by_face(layout, store.visits(first.key[policy])) for policy in ranked.policy}
    picked = np.concatenate([[0.0], *faces.values()])
    hottest = float(np.quantile(picked[picked > 0], 0.99)) if picked.any() else 1.0
    metres = samples(records, board._scenarios[name]["fixed_orders"])
    trials = {p: m if m.ndim == 1 else m.mean(axis=0) for p, m in metres.items()}
    return {
        "name": name,
        "note": tables.method_note(rows),
        "rows": list(rows.itertuples()),
        "charts": {
            "Pick against put-away": _scatter(
                ranked, "putaway_m", "pick_m", "put-away, m", "pick, m"
            ),
            "Quality against time": _scatter(
                ranked.assign(policy_seconds=ranked.policy_seconds.clip(lower=1e-3)),
                "policy_seconds",
                "total_m",
                "policy time, s",
                "total, m",
                type="log",
                tickformat="~g",
            ),
        },
        "policies": list(ranked.policy),
        "wins": {
            a: [int((trials[a] < trials[b] - 1e-6).sum()) for b in ranked.policy] for a in trials
        },
        "trials": max(map(len, trials.values()), default=0),
        "trial_name": "seeds"
        if all(m.ndim == 1 for m in metres.values())
        else "blocks of test orders",
        "maps": {p: heat_map(layout, faces[p], hottest, first.tour[p]) for p in faces},
        "legend": legend(hottest),
    }


def _scatter(rows: pd.DataFrame, x: str, y: str, x_title: str, y_title: str, **x_axis: str) -> str:
    """A policy has the same colour and shape in both charts of a scenario."""
    symbols = "circle", "square", "diamond", "triangle-up", "x", "star", "triangle-down"
    traces = [
        {
            "x": [row[x]],
            "y": [row[y]],
            "name": label(row["policy"]),
            "mode": "markers",
            "marker": {"size": 11, "symbol": symbols[i % len(symbols)], "opacity": 0.85},
            "hoverlabel": {"namelength": -1},
        }
        for i, row in enumerate(rows.to_dict("records"))
    ]
    return chart(traces, x_title, y_title, xaxis=x_axis, showlegend=True)
