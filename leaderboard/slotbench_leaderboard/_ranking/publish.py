"""The published standings: a README and the runs behind it."""

import os
import re
from pathlib import Path

import pandas as pd

from slotbench import InputError
from slotbench.shell import command_line, table
from slotbench_leaderboard._ranking.board import Board, samples
from slotbench_leaderboard._ranking.tables import as_text, with_interval
from slotbench_leaderboard._running.suites import BUDGET, PAPER_POLICIES, read_table

_PAGE = """\
# Standings

Do not edit: this page and [results.csv](results.csv), which has every run, are written by

```sh
{command}
```

{suite}Fewer metres are better, and policies that cannot be told apart share a rank.
{manual} says how to read the tables and how to submit a policy.

{tables}

Measured on {environment}.
"""
_AGAINST_THE_PAPERS = """\
## Against the papers

The best of this project's policies against the best of the papers' policies and baselines, with a
paired 95% interval. Both are picked on these same runs, from the default and the tuned settings.

"""
_TUNED = """

## Tuned settings

Each paper policy was tuned on each scenario by `slotbench tune`, with {trials} trials on {seeds} seeds.
The best setting was then compared with the paper's on {validation_seeds} other training seeds. A fixed
log is split in time instead. Where the paired 95% interval of the saving lies above zero, the tuned
setting has a row in the tables above, beside the paper's. A dash means that no trial beat the paper's.

"""
_OURS = "optimize", "es", "ppo", "greedy", "dos"  # dos is after a paper, but has our own forecast
_THEIRS = "random", "col", "farthest-open", "longest-open", *PAPER_POLICIES
_MANUAL = Path("docs", "leaderboard.md")

PUBLISHED = "README.md", "results.csv"


def check_page(folder: str | os.PathLike[str] | None, suite: str | None) -> None:
    """Raise `InputError` if publishing would replace a README that must be kept.

    That is one that slotbench did not write, or the standings of another suite than `suite`. The
    quick suite's standings are only a trial, and may be replaced by anything.
    """
    readme = Path(folder or "", "README.md")
    if folder is None or not readme.is_file():
        return
    page = readme.read_text("utf-8-sig", "replace")
    if not page.startswith(_PAGE[:25]):
        raise InputError(f"{readme} is not a page of standings. Publish to another folder.")
    there = re.search(r"--suite[ =](\w+)", page)
    if there and there[1] not in (suite, "quick"):
        raise InputError(
            f"{readme} has the standings of the {there[1]} suite. Give this run a folder of its "
            f"own: --publish {command_line(Path(folder, suite or 'other'))}"
        )


def published_files(
    board: Board, folder: Path, command: str, suite: str | None
) -> dict[Path, str | pd.DataFrame]:
    environment = "; ".join(f"{machine}, with {each}" for machine, each in board._environments)
    command = re.sub(r"(--first-seed[ =])random", rf"\g<1>{board.runs.seed.min()}", command)
    comparison = _against_the_papers(board) if suite else ""
    page = _PAGE.format(
        command=command or "# a call of slotbench_leaderboard.run in Python",
        suite=f"It covers `--suite {suite}`.\n" if suite else "",
        manual=_manual(folder),
        tables=comparison + as_text(board, markdown=True) + _tuned(board),
        environment=environment,
    )
    runs = board.runs.drop(columns=["versions", "machine"])
    return {folder / "README.md": page, folder / "results.csv": runs}


def _manual(folder: Path) -> str:
    """Return a link to the manual that works from `folder`, if that is in a checkout."""
    for steps, above in enumerate((folder.resolve(), *folder.resolve().parents)):
        if (above / _MANUAL).is_file():
            return f"[Comparing policies]({'../' * steps}{_MANUAL.as_posix()})"
    return f"`{_MANUAL.as_posix()}` in slotbench"


def _against_the_papers(board: Board) -> str:
    """Return the section that compares our best policy with the papers', where both are ranked."""
    cells = []
    for name, rows in board.standings.dropna(subset="rank").groupby("scenario", sort=False):
        theirs, ours = (
            next((label for label in rows.policy if label.partition("[")[0] in side), None)
            for side in (_THEIRS, _OURS)
        )
        if theirs and ours:
            records = board._records[board._records.scenario == name]
            metres = samples(records, board._scenarios[str(name)]["fixed_orders"])
            saved = metres[ours].saving_on(metres[theirs])
            cells.append((name, theirs, ours, with_interval(saved.value, saved.high)))
    headers = "scenario", "best from the papers", "ours", "metres saved, %"
    return f"{_AGAINST_THE_PAPERS}{table(cells, headers, 'lllr', True)}\n\n" if cells else ""


def _tuned(board: Board) -> str:
    """Return the section on how the papers' policies were tuned, on the scenarios where they all ran."""
    tunings, entered = read_table(), set(board.standings.set_index(["scenario", "policy"]).index)
    tunings["to_use"] = tunings.best.where(tunings.improved, tunings.default)
    shown = {
        name
        for name, rows in tunings.groupby("scenario")
        if entered >= {(name, each) for each in rows.to_use}
    }
    cells = [
        (
            row.scenario,
            row.best,
            "-" if row.best == row.default else with_interval(row.saving_pct, row.saving_high),
            "tuned" if row.improved else "the paper's",
        )
        for row in tunings[tunings.scenario.isin(shown)].itertuples()
    ]
    headers = "scenario", "best in training", "saved in validation, %", "setting to use"
    return _TUNED.format(**BUDGET._asdict()) + table(cells, headers, "llrl", True) if cells else ""
