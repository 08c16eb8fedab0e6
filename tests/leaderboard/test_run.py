import io
import json
import os
import signal
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

import slotbench
import slotbench_leaderboard
from cases import SMALL_ARTOOL, SMALL_GROCERY
from commands import runs, start, wait_for
from slotbench.kit import play
from slotbench.shell import Registry

PLUGIN = """
    import os, time
    import slotbench

    class Mine(slotbench.Policy):
        def __init__(self, fault="", pause=0):
            self.fault, self.pause = fault, pause
            if fault == "init":
                raise RuntimeError("no start")

        def reset(self, problem, rng):
            with open(os.environ["RUN_LOG"], "a") as log:
                log.write(f"{os.getpid()}\\n")
            time.sleep(self.pause)
            self.rng = rng

        def choose(self, state):
            if self.fault == "noise":
                print("noise")
                os.write(1, b"noise")
            elif self.fault and state.step == 2:
                while self.fault == "hang":
                    pass
                if self.fault == "die":
                    os._exit(7)
                return state.wave_slots[0] if self.fault == "taken" else 1 / 0
            return self.rng.choice(state.free_slots)

    @slotbench.hookimpl
    def slotbench_policies():
        return {"mine": Mine, "<img src=x onerror=alert(1)>": Mine, "=1+1": Mine}
"""


@pytest.fixture
def started(write, tmp_path, monkeypatch):
    """Writes mine.py, and returns a function that lists the runs of it that have started."""
    write("mine.py", PLUGIN)
    monkeypatch.setenv("RUN_LOG", str(log := write("log.txt", "")))
    monkeypatch.chdir(tmp_path)
    return lambda: log.read_text().splitlines()


@pytest.mark.in_process
def test_the_leaderboard_gives_the_simulators_metres_in_any_number_of_processes(cli):
    arguments = (
        "run",
        "-s",
        SMALL_ARTOOL,
        "-s",
        SMALL_GROCERY,
        "-p",
        "random",
        "-p",
        "mcbh[reserved=0.2]",
    )
    ran = cli(*arguments, "--seeds", 2, "--jobs", 3)
    assert ran.code == 0
    assert max(map(len, ran.out.splitlines())) <= 80
    assert "Overall" in ran.out
    table = runs()
    assert len(table) == 8
    for row in table.itertuples():
        outcome = slotbench.simulate(row.scenario, row.policy, row.seed)
        assert (row.total_m, row.steps) == (pytest.approx(outcome.total_m), len(outcome.slots))
    assert table.versions.str.contains("numba=").all()


@pytest.mark.in_process
def test_own_orders_are_ranked_with_intervals_from_blocks(cli):
    orders = Path(__file__).parents[2] / "examples" / "warehouse" / "orders.csv"
    ran = cli("run", "--orders", orders, "-p", "col", "--baseline", "random", "--format", "json")
    col = json.loads(ran.out)[0]
    assert (col["policy"], col["interval"]) == ("col", "blocks")
    assert 0 < col["saving_low"] < col["saving_pct"] < col["saving_high"]
    assert "from blocks of test orders" in " ".join(cli("report").out.split())


@pytest.mark.in_process
def test_a_faulty_policy_costs_only_its_own_run(cli, started):
    faults = "raise", "taken", "hang", "die", "init", "noise"
    policies = [word for fault in faults for word in ("-p", f"mine[fault={fault}]")]
    ran = cli(
        "run",
        "-s",
        "tiny",
        *policies,
        "-p",
        "col",
        "--plugin",
        "mine.py",
        "--seeds",
        1,
        "--timeout",
        3,
        "--format",
        "csv",
    )
    table = runs()
    assert ran.code == 1
    assert table.status.tolist() == ["failed", "failed", "timeout", "failed", "failed", "ok", "ok"]
    assert table.failed_step[:5].tolist() == [3, 3, 3, 3, 0]
    reasons = "ZeroDivisionError", "is taken", "after 3 s", "exit code 7", "no start (mine.py, line"
    assert all(reason in error for reason, error in zip(reasons, table.error, strict=False))
    assert len(pd.read_csv(io.StringIO(ran.out))) == 7
    assert "noisenoise" not in ran.out.replace("\n", "")


@pytest.mark.in_process
def test_resuming_makes_only_the_runs_that_are_missing_or_failed(cli, started):
    def new_runs(*words):
        before = len(started())
        cli("run", "-s", "tiny", "--plugin", "mine.py", "--resume", "--jobs", 1, *words)
        return started()[before:]

    both = "-p", "mine", "-p", "mine[fault=raise]", "--seeds", 2
    processes = new_runs(*both)
    assert (len(processes), len(set(processes))) == (4, 2)  # one process for each policy
    assert len(new_runs(*both)) == 2
    assert len(new_runs("-p", "mine", "--seeds", 3)) == 1
    assert len(runs()) == 3


SLOW = ["run", "-s", "tiny", "-p", "mine[pause=0.25]", "--plugin", "mine.py", "--seeds", "10"]


def expected_slow():
    registry = Registry(["mine.py"])
    return [slotbench.simulate("tiny", registry.policy("mine"), seed).total_m for seed in range(10)]


@pytest.mark.in_process
@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_finished_runs_survive_an_interruption(cli, started, how):
    with start(*SLOW, "--jobs", 1, stderr=subprocess.PIPE) as process:
        wait_for(lambda: len(started()) >= 5)
        process.send_signal(signal.Signals[how])
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode in (130, -signal.SIGKILL)
    before = len(started())
    assert cli(*SLOW, "--resume").code == 0
    assert len(started()) - before <= 7
    assert runs().total_m.tolist() == expected_slow()


def test_two_commands_share_a_store(started):
    processes = [start(*SLOW, "--jobs", 1) for _ in range(2)]
    assert [process.wait() for process in processes] == [0, 0]
    with closing(sqlite3.connect("slotbench-results/results.sqlite")) as store:
        assert store.execute("PRAGMA integrity_check").fetchone() == ("ok",)
        assert store.execute("SELECT count(*) FROM runs").fetchone() == (10,)
    assert runs().total_m.tolist() == expected_slow()


@pytest.mark.in_process
def test_a_store_from_a_newer_release_is_refused_untouched(cli, tmp_path):
    with closing(sqlite3.connect(path := tmp_path / "results.sqlite")) as store:
        store.executescript("CREATE TABLE future (x); PRAGMA user_version = 99")
    before = path.read_bytes()
    ran = cli("run", "-s", "tiny", "-p", "col", "--out", tmp_path)
    assert (ran.code, path.read_bytes(), [*tmp_path.iterdir()]) == (2, before, [path])
    assert "newer slotbench" in ran.err


@pytest.mark.in_process
def test_the_report_works_offline_sorts_and_keeps_names_as_text(cli, started, browse, tmp_path):
    name = "<img src=x onerror=alert(1)>"
    cli(
        "run",
        "-s",
        "tiny",
        "-p",
        name,
        "-p",
        "col",
        "-p",
        "=1+1",
        "-p",
        "farthest-open",
        "--plugin",
        "mine.py",
    )
    script = """
        const texts = query => [...document.querySelectorAll(query)].map(each => each.textContent);
        const order = () => texts(".sortable tbody td.text"), before = order();
        const total = document.querySelectorAll(".sortable th")[2];
        total.click(); total.click();
        const counts = ["svg.heat polyline", ".chart .point", "img"].map(query => texts(query).length);
        return {before, after: order(), counts, labels: texts(".labels text"), wins: texts(".wins tbody td")};
    """
    found = browse(tmp_path / "slotbench-results" / "report.html", script)
    assert (found["before"][0], found["after"][-1]) == ("col", "col")
    assert found["counts"] == [4, 4 * (1 + 5 + 2), 0]  # a saving, five blocks and two scatters
    assert name in found["before"]
    assert name in found["labels"]
    assert len(found["wins"]) == 16
    assert "'=1+1" in runs().policy.tolist()


def test_policies_defined_on_the_spot_are_ranked_too():
    class First(slotbench.Policy):
        def choose(self, state):
            return state.free_slots[0]

    board = slotbench_leaderboard.run(
        "tiny", {"first": First(), "far": "farthest-open"}, seeds=1, jobs=1
    )
    assert board.standings.policy.tolist() == ["first", "far"]
    assert board.standings.total_m[0] == 66


@pytest.mark.in_process
def test_a_plugin_that_is_no_policy_fails_alone_unless_it_is_asked_for(cli, write):
    write(
        "p.py", "import slotbench\nslotbench_policies = slotbench.hookimpl(lambda: {'odd': dict})"
    )
    assert cli("run", "-s", "tiny", "--plugin", "p.py", "--seeds", 1, "--jobs", 1).code == 1
    assert runs().query("status != 'ok'").policy.tolist() == ["odd"]
    assert cli("run", "-s", "tiny", "--plugin", "p.py", "-p", "odd").code == 2


@pytest.mark.in_process
def test_drawn_seeds_are_recorded_and_still_test_on_a_files_test_orders(cli, write):
    write("o.csv", "a,b\nb,d\nc\ne,a,c\n" * 8 + "e,d,c,b,a\n" * 8)
    command = "run", "--orders", "o.csv", "-p", "col", "-p", "random", "--seeds", 2, "--jobs", 1
    ran = cli(*command, "--first-seed", "random")
    drawn = runs()
    first = int(drawn.seed.min())
    assert 2**31 <= first < 10**15
    assert sorted(set(drawn.seed)) == [first, first + 1]
    assert f"--first-seed {first}" in ran.err
    assert f"from {first}" in ran.out
    assert set(drawn.orders) == {8}
    scenario = slotbench.scenario_from_orders("o.csv")
    assert (
        drawn.total_m[2]
        == play(scenario.instance(first, test=True), slotbench.load_policy("random")).total_m
    )
    assert "Reused 4 of 4" in cli(*command, "--first-seed", first).err


@pytest.mark.in_process
@pytest.mark.parametrize("seed", ["-1", "soon", "1e3", 10**15])
def test_a_bad_first_seed_is_explained(cli, seed):
    ran = cli("run", "--first-seed", seed)
    assert (ran.code, "first-seed must be a whole number" in ran.err) == (2, True)


@pytest.mark.in_process
def test_standings_with_other_line_ends_are_republished_but_no_other_readme(cli, write):
    command = "run", "-s", "tiny", "-p", "col", "--seeds", 1, "--publish", "site"
    page = write("site/README.md", b"\xef\xbb\xbf# Standings\r\n\r\nDo not edit: this page\r\n")
    assert cli(*command).code == 0
    assert "| col" in page.read_text("utf-8")
    write("site/README.md", "# My project")
    assert (cli(*command).code, page.read_text()) == (2, "# My project")


@pytest.mark.in_process
@pytest.mark.parametrize("instead", ["-s tiny", "--suite quick", "--suite full"])
def test_the_standings_of_a_suite_are_replaced_by_nothing_else(cli, write, instead):
    text = "# Standings\n\nDo not edit: this page\n\nIt covers `--suite real`."
    page = write("site/README.md", text)
    ran = cli("run", *instead.split(), "-p", "col", "--seeds", 1, "--publish", "site")
    assert (ran.code, page.read_text()) == (2, text)
    assert "has the standings of the real suite" in ran.err


def test_simulate_repeats_a_row_of_any_seed_as_a_test(write):
    shop = slotbench.scenario_from_orders(write("o.csv", "a,b\nb,d\nc\n" * 8 + "e,a,c\n" * 8))
    (row,) = slotbench_leaderboard.run(shop, "col", seeds=1, first_seed=5000).runs.total_m
    assert slotbench.simulate(shop, "col", 5000, test=True).total_m == row
    assert slotbench.simulate(shop, "col", 5000).total_m != row
