"""The saving against the notice, for scenarios that differ in nothing else."""

import re
from collections import defaultdict

import pandas as pd

from slotbench_leaderboard._ranking.board import Board

EXACT = (
    "The replay takes every booking as exact, so a site whose orders change late would gain less."
)


def by_notice(board: Board) -> dict[str, pd.DataFrame]:
    """Return the standings of each scenario that ran with several notices, with their `notice_hours`.

    The longest notice comes first.
    """
    groups: dict[str, dict[float, str]] = defaultdict(dict)
    for name, about in board._scenarios.items():
        if about.get("recorded"):
            groups[_without_notice(name)][about.get("notice_hours", 0)] = name
    tables = {}
    for base, names in groups.items():
        rows = board.standings[board.standings.scenario.isin(names.values())]
        rows = rows.assign(notice_hours=rows.scenario.map({n: hours for hours, n in names.items()}))
        if len(names) > 1:
            tables[base] = rows.sort_values("notice_hours", ascending=False, kind="stable")
    return tables


def _without_notice(name: str) -> str:
    name = re.sub(r"(?<=[\[,])notice_hours=[^,\]]*,?", "", name)
    return name.removesuffix("[]").replace(",]", "]")
