"""The files that describe a command's runs: `report.html`, `runs.csv` and `tracebacks.txt`."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from slotbench import InputError
from slotbench.kit import check_choice
from slotbench.shell import Outputs, Page, command_line
from slotbench_leaderboard._ranking import charts, tables
from slotbench_leaderboard._ranking.board import Board, load_board, ranked_everywhere, samples
from slotbench_leaderboard._ranking.notices import by_notice
from slotbench_leaderboard._running.store import FILE_NAME, Store

TRACEBACKS = "tracebacks.txt"
OUTPUTS = "runs.csv", "report.html", TRACEBACKS
_TRACEBACKS_TITLE = "The tracebacks of the runs that failed in slotbench run."


def report(
    folder: str | os.PathLike[str] = "slotbench-results", baseline: str | None = None
) -> Board:
    """Return the board of the last command that finished in a folder, and write its files again.

    Parameters
    ----------
    folder
        The `out` of that command.
    baseline
        Another of its policies to measure savings against.

    Raises
    ------
    InputError
        If no command has finished there, or the baseline did not run on every scenario.
    """
    if (Path(folder) / FILE_NAME).is_file():
        with Store(Path(folder), adding=False) as store:
            if request := store.latest_board():
                check_choice(
                    "baseline", baseline or request["baseline"], ranked_everywhere(request)
                )
                board = load_board({**request, "baseline": baseline or request["baseline"]}, store)
                with Outputs() as outputs:
                    outputs.write(report_files(board, store, Path(folder)))
                return board
    command = command_line("slotbench", "run", "--out", folder)
    raise InputError(f"No run has finished in {folder}. Start with: {command}")


def report_files(board: Board, store: Store, folder: Path) -> dict[Path, str | pd.DataFrame | None]:
    """Return the content of each file in `OUTPUTS`, for `Outputs.write`."""
    page = Page(Path(__file__).with_name("report.html")).render(
        board=board,
        overall=list(board.overall.itertuples()),
        notices=[
            (name, *tables.notice_table(rows), charts.by_notice(rows))
            for name, rows in by_notice(board).items()
        ],
        sections=[_section(board, store, name) for name in board._scenarios],
        failures=tables.failure_lines(board),
        tables=tables,
    )
    tracebacks = _tracebacks_file(board, folder / TRACEBACKS)
    return {folder / "runs.csv": board.runs, folder / "report.html": page, **tracebacks}


def _tracebacks_file(board: Board, path: Path) -> dict[Path, str | None]:
    """Return the tracebacks of the failed runs. With none, an earlier command's are removed."""
    sections = [
        f"=== {policy} on {scenario}, seed {seed} ===\n{text.rstrip()}\n"
        for (scenario, policy, seed), text in board.tracebacks.items()
    ]
    if sections:
        return {path: "\n".join([f"{_TRACEBACKS_TITLE}\n", *sections])}
    is_ours = path.is_file() and path.read_bytes().startswith(_TRACEBACKS_TITLE.encode())
    return {path: None} if is_ours else {}


def _section(board: Board, store: Store, name: str) -> dict[str, Any]:
    rows = board.standings[board.standings.scenario == name]
    ranked, records = rows.dropna(subset="rank"), board._records[board._records.scenario == name]
    first = (
        records[records.seed == records.seed.min()].drop_duplicates("policy").set_index("policy")
    )
    picks = {policy: store.visits(first.key[policy]) for policy in ranked.policy}
    layout = board._scenarios[name]["layout"]  # None if the scenario could not be built
    maps, legend = (
        Page.heat_maps(Page.layout_from_data(layout), picks, first.tour.to_dict())
        if picks
        else ({}, "")
    )
    metres = samples(records, board._scenarios[name]["fixed_orders"])
    # The mean over all but the last axis, which is that of the seeds or of the blocks.
    trials = {p: m.reshape(-1, m.shape[-1]).mean(axis=0) for p, (m,) in metres.items()}
    orders = tables.orders_word(board, name)
    return {
        "name": name,
        "note": tables.method_note(board, name),
        "rows": list(rows.itertuples()),
        "extra": tables.extra_columns(rows),
        "orders": orders,
        "footnotes": tables.footnotes(board, name),
        "savings": charts.savings(rows),
        "over_time": charts.over_time(rows, records, orders),
        "scatters": charts.scatters(ranked),
        "policies": list(ranked.policy),
        "wins": {
            a: [int((trials[a] < trials[b] - 1e-6).sum()) for b in ranked.policy] for a in trials
        },
        "trials": max(map(len, trials.values()), default=0),
        "trial_name": "seeds"
        if all(each.metres.ndim == 2 for each in metres.values())
        else f"blocks of test {orders}",
        "seed": records.seed.min(),
        "maps": maps,
        "legend": legend,
    }
