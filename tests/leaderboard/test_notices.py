"""The saving against the notice, in the table and on the page."""

import json
from pathlib import Path

import pytest

from slotbench_leaderboard._ranking.notices import EXACT, _without_notice

MOVES = Path(__file__).parents[2] / "examples" / "pallets" / "moves.csv"
pytestmark = pytest.mark.in_process


def test_several_notices_give_a_table_and_a_chart(cli, tmp_path):
    notices = "--notice-hours 48 --notice-hours 0 --notice-hours 48".split()
    ran = cli("run", "--movements", MOVES, *"-p col -p dos --seeds 1 --debug".split(), *notices)
    rows = json.loads(cli("report", "--format", "json").out)
    saved = {(row["scenario"], row["policy"]): row["saving_pct"] for row in rows}
    none, some = (saved[f"moves.csv[notice_hours={hours}]", "dos"] for hours in (0, 48))
    assert some > none + 1
    lines = ran.out.partition("moves.csv, by notice")[2].partition("Overall")[0].splitlines()
    cells = {line.split()[0]: line.split() for line in lines if line}
    assert cells["policy"] == ["policy", "none", "48", "h"]
    assert cells["dos"][1::3] == [f"{none:.1f}", f"{some:.1f}"]
    assert cells["lower"][2] == cells["lower"][3]
    page = (tmp_path / "slotbench-results" / "report.html").read_text("utf-8")
    assert EXACT in " ".join(lines)
    assert EXACT in page
    assert "notice, hours" in page


def test_the_flag_needs_a_scenario_with_a_log(cli):
    for more, message in (((), "goes with --movements"), (("-s", "tiny"), "needs a log")):
        ran = cli("run", "--notice-hours", "24", *more)
        assert (ran.code, message in ran.err) == (2, True)


@pytest.mark.parametrize(
    ("name", "plain"),
    [
        ("wepa-v1[notice_hours=48]", "wepa-v1"),
        ("flow[days=7,notice_hours=1.5]", "flow[days=7]"),
        ("flow[notice_hours=0,days=7]", "flow[days=7]"),
    ],
)
def test_scenarios_are_grouped_by_the_rest_of_their_name(name, plain):
    assert _without_notice(name) == plain
