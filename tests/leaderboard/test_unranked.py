"""The lower bound, the site's row and hindsight on recorded stock, in every form of the standings."""

import html
import io
import json
import re
import shutil
from importlib import metadata
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import slotbench
import slotbench_leaderboard
from slotbench import EMPTY, Catalogue, Layout, MovementBook, Movements, Recorded, Scenario
from slotbench_leaderboard._ranking.tables import formatted
from slotbench_leaderboard._running.pickling import fingerprint
from slotbench_leaderboard._running.specs import FromOrders
from slotbench_leaderboard._running.suites import SUITES, Suite
from slotbench_leaderboard._running.unranked import BOUND, HINDSIGHT, SITE

STORED = Path(__file__).parents[1] / "stored"
FLOW = "pallet-flow[skus=5,history=7,days=7,aisles=2,positions=5]"
# A receipt in the history, and then six moves. The trips are 2, 4 and 6 m. The bound is 18 m,
# col drives 30 m, and the site drove 6 + 4 + 4 + 2 + 2 + 2 = 20 m.
LOG = Movements(range(7), [2, 0, 1, 1, 1, 1, 2], [1, 1, 1, -1, 1, -1, -1], [0, 0, 0])
SITE_SLOTS = [0, 2, 1, 1, 0, 0, 0]


def site(slots=SITE_SLOTS, log=LOG, **more):
    book = MovementBook(Catalogue(["a", "b", "c"]), log, 1, slots)
    return Scenario("depot", Layout(1, 3, sides=1), book, Recorded(), "return", **more)


def standings(scenario, **more):
    board = slotbench_leaderboard.run(scenario, "col", seeds=1, debug=True, **more)
    return board.standings.set_index("policy")


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    folder, totals = tmp_path_factory.mktemp("unranked"), []
    arguments = [FromOrders(site()), FLOW, "tiny"], ["col", "random"]
    board = slotbench_leaderboard.run(
        *arguments,
        seeds=3,
        jobs=1,
        out=folder,
        publish=folder / "page",
        progress=lambda _, total, __: totals.append(total),
    )
    return board, folder, arguments, totals[0]


def test_the_worked_example_has_its_metres_and_gaps(ran):
    rows = ran[0].standings.query("scenario == 'depot'").set_index("policy")
    assert rows.index[-2:].tolist() == [SITE, BOUND]
    assert rows["rank"].isna().tolist() == [False, False, True, True]
    assert rows.total_m[["col", SITE, BOUND]].tolist() == [30, 20, 18]
    assert (rows.pick_m[SITE], rows.putaway_m[SITE]) == (8, 12)
    assert rows.gap_pct[["col", SITE, BOUND]].tolist() == pytest.approx([200 / 3, 100 / 9, 0])
    assert rows.saving_pct.tolist() == pytest.approx(100 - 100 * rows.total_m / rows.total_m.random)
    assert rows.saving_high[[SITE, BOUND]].notna().tolist() == [True, False]
    assert set(ran[0].overall.policy) == {"col", "random"}


def test_generated_logs_have_a_bound_for_each_seed(ran):
    bounds = [slotbench.lower_bound(FLOW, seed) for seed in range(3)]
    runs = ran[0].runs[ran[0].runs.scenario.str.startswith("pallet-flow")]
    assert runs.query("policy == @BOUND").total_m.tolist() == pytest.approx(bounds)
    assert len(set(bounds)) == 3
    assert SITE not in set(runs.policy)


def test_a_fixed_log_is_bounded_once_and_all_rows_are_reused(ran):
    board, folder, arguments, jobs = ran
    assert jobs == 3 * 2 * 3 + 3 + 2  # the policies, the generated logs, and the depot's two rows
    again = slotbench_leaderboard.run(
        *arguments, seeds=3, out=folder, progress=lambda *_: pytest.fail("a run was made")
    )
    assert again.standings.equals(board.standings)
    assert slotbench_leaderboard.report(folder).standings.equals(board.standings)


def test_every_format_shows_the_gap_only_where_there_is_a_bound(ran):
    board, folder = ran[:2]
    page, report = (
        (folder / name).read_text("utf-8") for name in ("page/README.md", "report.html")
    )
    for text in (formatted(board, "table"), formatted(board, "markdown"), page):
        assert text.count("gap %") == 2
        assert re.search(r"col .* 30 .* 66\.7 ", text)
    assert (report.count("<th>gap, %</th>"), report.count(">66.7</td>")) == (2, 1)
    assert html.unescape(report).count("the last issue's trip") == 2
    assert BOUND not in "".join(re.findall(r'<table class="wins">.*?</table>', report, re.S))
    as_json = pd.DataFrame(json.loads(formatted(board, "json")))
    for rows in (as_json, pd.read_csv(io.StringIO(formatted(board, "csv")))):
        gaps = rows.query("policy == 'col'").set_index("scenario").gap_pct
        assert gaps["depot"] == pytest.approx(200 / 3)
        assert np.isnan(gaps["tiny-v0"])
    assert "gap_pct" not in standings("tiny")


def test_the_sites_receipts_go_by_the_put_away_router():
    scenario = site(putaway_router="traversal").replace(layout=Layout(2, 3, sides=1))
    problem, row = scenario.instance(0).problem, standings(scenario).loc[SITE]
    assert row.putaway_m == problem.putaway_trip_m[[2, 1, 0]].sum() > 12
    assert row.pick_m == 8


def test_the_sites_note_says_whether_the_policies_start_from_its_racks():
    assert "from other racks" in standings(site()).note[SITE]
    assert "from the same racks" in standings(site().replace(opening="inherited")).note[SITE]


def test_the_worst_seed_is_shown_against_col_whatever_the_baseline():
    seeds = range(2**31, 2**31 + 3)
    board = slotbench_leaderboard.run(
        ["pallet-sites", "tiny"], ["random", "col"], seeds=3, first_seed=seeds[0]
    )
    metres = [
        [slotbench.simulate("pallet-sites", p, s).total_m for s in seeds] for p in ("random", "col")
    ]
    worst = board.standings.set_index(["scenario", "policy"]).worst_vs_col
    assert worst["pallet-sites-v0", "random"] == pytest.approx(
        max(a / b for a, b in zip(*metres, strict=True))
    )
    assert worst["pallet-sites-v0", "col"] == 1
    assert worst["tiny-v0"].isna().all()


def test_the_sites_row_needs_a_slot_for_every_move_of_the_test():
    assert standings(site([EMPTY, *SITE_SLOTS[1:]])).total_m[SITE] == 20
    assert SITE not in standings(site([*SITE_SLOTS[:-1], EMPTY])).index


def test_a_site_slot_outside_the_layout_is_refused():
    with pytest.raises(slotbench.InputError, match="have slot 3, but its layout has 0 to 2"):
        standings(site([0, 3, 1, 1, 0, 0, 0]))


@pytest.mark.parametrize("label", [BOUND, SITE])
def test_an_unranked_row_is_neither_a_baseline_nor_a_policys_label(ran, label):
    with pytest.raises(slotbench.InputError, match="is an unranked row"):
        standings(site(), baseline=label)
    with pytest.raises(slotbench.InputError, match="is an unranked row"):
        slotbench_leaderboard.run("tiny", {label: "col"})
    with pytest.raises(slotbench.InputError, match="Unknown baseline"):
        slotbench_leaderboard.report(ran[1], label)


def test_hindsight_comes_first_of_the_unranked_and_says_what_it_sees():
    rows = standings(site(), hindsight=True)
    assert rows.index.tolist() == ["col", HINDSIGHT, SITE, BOUND]
    assert "true stay" in rows.note[HINDSIGHT]


def test_the_cache_key_follows_the_content_of_a_log():
    other = Movements(LOG.times, [2, 1, 0, 0, 0, 0, 2], LOG.loads, LOG.opening)
    scenarios = site(), site(), site(log=other), site([0] * 7)
    first, same, *others = map(fingerprint, scenarios)
    assert first == same not in others


def test_the_real_suite_says_which_package_is_missing(monkeypatch):
    def without_slapstack(name, find=metadata.distribution):
        if name == "slapstack":
            raise metadata.PackageNotFoundError(name)
        return find(name)

    monkeypatch.setitem(SUITES, "real", Suite(SUITES["real"].scenarios[1:], 10))
    monkeypatch.setattr(metadata, "distribution", without_slapstack)
    with pytest.raises(slotbench.InputError, match="pip install --no-deps slapstack"):
        slotbench_leaderboard.run(suite="real")


def test_a_store_of_format_3_reports_its_unranked_rows_untouched(tmp_path):
    path = Path(shutil.copy(STORED / "results-3.sqlite", tmp_path / "results.sqlite"))
    rows = slotbench_leaderboard.report(tmp_path).standings.set_index("policy")
    assert rows.total_m[["col", SITE, BOUND]].tolist() == [30, 20, 18]
    assert rows["rank"][[SITE, BOUND]].isna().all()
    assert path.read_bytes() == (STORED / "results-3.sqlite").read_bytes()
