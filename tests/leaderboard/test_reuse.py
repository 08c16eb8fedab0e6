"""Runs of built-in code are cached. The user's code runs again, unless they ask to resume."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import slotbench
import slotbench_leaderboard
from commands import FAR, NEAR, metres, signed_policy
from slotbench_leaderboard._running import results, versions
from slotbench_leaderboard._running.pickling import fingerprint

STORED = Path(__file__).parents[1] / "stored"
ORDERS = "a,b\nb\nc\n" * 5


@pytest.fixture
def rank(cli):
    """Runs a command on one seed. Returns the metres of each policy, and the runs reused."""

    def run(words, **how):
        ran = cli("run", *words.split(), "--seeds", 1, "--jobs", 1, **how)
        assert ran.code == 0, ran.err
        run.err = ran.err
        return metres(), int(re.search(r"Reused (\d+) of", ran.err)[1])

    return run


@pytest.mark.in_process
def test_a_plugin_runs_again_beside_cached_baselines_unless_resumed(rank, write, monkeypatch):
    write("mine.py", signed_policy("mine", "dict(os.environ).get('MY_K', 1)"))
    command = "-s tiny -p mine -p col --plugin mine.py"
    assert rank(command) == ({"mine": NEAR, "col": NEAR}, 0)
    monkeypatch.setenv("MY_K", "-1")
    assert rank(command) == ({"mine": FAR, "col": NEAR}, 1)
    assert "--resume would reuse 1 more" in rank.err
    monkeypatch.delenv("MY_K")
    assert rank(f"{command} --resume") == ({"mine": FAR, "col": NEAR}, 2)
    assert re.search(r"1 of your own code \(mine\).*Not checked: .*environment", rank.err)
    assert rank(f"{command} --resume --fresh") == ({"mine": NEAR, "col": NEAR}, 0)


@pytest.mark.in_process
def test_resume_reuses_nothing_whose_source_or_parameters_changed(rank, write):
    late = "__import__('importlib').import_module('space.late').SIGN"
    ways = {
        "own": ("+1",),
        "helped": ("helper.SIGN", "import helper"),
        "late": (late,),
        "table": ("open(self.k).read()",),
        "same": ("1",),
    }
    for name, way in ways.items():
        write(f"plugins/{name}_policy.py", signed_policy(name, *way))
    edited = [write(f"plugins/{name}.py", "SIGN = +1") for name in ("helper", "space/late")]
    edited += [write("table.txt", "+1"), Path("plugins/own_policy.py")]
    labels = ["own", "helped", "late", "table[k=table.txt]", "same"]
    command = "--resume -s tiny " + " ".join(
        f"--plugin plugins/{name}_policy.py -p {label}"
        for name, label in zip(ways, labels, strict=True)
    )
    assert rank(command) == (dict.fromkeys(labels, NEAR), 0)
    assert rank(command, new_process=True) == (dict.fromkeys(labels, NEAR), 5)
    for path in edited:
        path.write_text(path.read_text().replace("+1", "-1"))
    changed = dict.fromkeys(labels, FAR) | {"same": NEAR, "same[k=2]": NEAR}
    assert rank(f"{command} -p same[k=2]") == (changed, 1)


@pytest.mark.in_process
def test_a_copy_of_a_project_does_not_resume_on_the_originals_helper(rank, write):
    for folder, sign in (("first", 1), ("copy", -1)):
        write(f"{folder}/mine.py", signed_policy("mine", "helper.SIGN", "import helper"))
        write(f"{folder}/helper.py", f"SIGN = {sign}")
    assert rank("-s tiny -p mine --plugin first/mine.py --resume") == ({"mine": NEAR}, 0)
    assert rank("-s tiny -p mine --plugin copy/mine.py --resume") == ({"mine": FAR}, 0)


@pytest.mark.in_process
def test_a_run_whose_helper_was_edited_meanwhile_is_never_resumed(rank, write):
    top = """
        import helper
        def sign():
            Path(helper.__file__).write_text("SIGN = -1")
            return helper.SIGN
    """
    write("mine.py", signed_policy("mine", "sign()", top))
    write("helper.py", "SIGN = 1")
    assert rank("-s tiny -p mine --plugin mine.py --resume") == ({"mine": NEAR}, 0)
    assert "helper.py changed while runs were using it" in rank.err
    assert rank("-s tiny -p mine --plugin mine.py --resume") == ({"mine": FAR}, 0)


def test_an_installed_plugin_resumes_by_its_source_not_its_version(rank, write, monkeypatch):
    write("site-packages/mine-1.dist-info/METADATA", "Name: mine\nVersion: 1\n")
    write("site-packages/mine-1.dist-info/entry_points.txt", "[slotbench]\nmine = mine")
    monkeypatch.setenv("PYTHONPATH", str(Path("site-packages").resolve()), os.pathsep)
    for sign, flag, expected in (
        (1, "", (NEAR, 0)),
        (1, "", (NEAR, 0)),
        (1, "--resume", (NEAR, 1)),
        (-1, "--resume", (FAR, 0)),
    ):
        write("site-packages/mine.py", signed_policy("mine", sign))
        assert rank(f"-s tiny -p mine {flag}") == ({"mine": expected[0]}, expected[1])


@pytest.mark.in_process
def test_a_plugins_scenario_or_router_makes_a_built_in_policy_run_again(rank, write):
    plugin = """
        import slotbench
        class Flat(slotbench.Router):
            def route(self, layout, slots, classes):
                return slotbench.Tour(float(open("toll").read()), ())
        slotbench_routers = slotbench.hookimpl(lambda: {"flat": Flat})
        own = lambda: slotbench.load_scenario("tiny").replace(router="flat")
        slotbench_scenarios = slotbench.hookimpl(lambda: {"own": own})
    """
    write("mine.py", plugin)
    write("o.csv", ORDERS)
    write("s.toml", 'base = "own"')
    scenarios = "-s own -s tiny[router=flat] -s s.toml --orders o.csv --router flat"
    command, found = f"{scenarios} -s tiny[opening=random] -p col --plugin mine.py", []
    for toll, flag in (1, ""), (5, ""), (9, "--resume"):
        write("toll", str(toll))
        reused = rank(f"{command} {flag}", new_process=flag == "--resume")[1]
        table = slotbench_leaderboard.report().runs
        found.append((table[~table.scenario.str.contains("opening")].total_m.tolist(), reused))
    once = found[0][0]
    fivefold = [5 * each for each in once]
    assert (len(once), found) == (4, [(once, 0), (fivefold, 1), (fivefold, 5)])


@pytest.mark.in_process
def test_built_ins_on_the_users_files_are_cached_by_content(rank, write):
    write("o.csv", ORDERS)
    write("layout.toml", "aisles = 2\npositions = 3")
    shutil.copy(STORED / "es-2.npz", "agent.npz")
    command = "--orders o.csv --layout layout.toml -p col -p es[weights=agent.npz]"
    assert [rank(command, new_process=new)[1] for new in (False, True)] == [0, 2]
    with np.load("agent.npz") as stored:
        arrays = {name: each if name == "header" else -each for name, each in stored.items()}
    np.savez("agent.npz", **arrays)
    assert rank(command)[1] == 1
    write("o.csv", ORDERS + "c,a\n")
    assert rank(command)[1] == 0
    write("layout.toml", "aisles = 2\npositions = 4")
    assert rank(command)[1] == 0


@pytest.mark.parametrize("changed", ["slotbench", "numpy"])
def test_other_source_or_library_versions_make_built_ins_run_again(
    tmp_path, monkeypatch, caplog, changed
):
    caplog.set_level("INFO", "slotbench")
    present = versions.code_versions()
    assert present["numpy"] == np.__version__
    for each in (present, present, present | {changed: "other"}):
        monkeypatch.setattr(results, "code_versions", lambda each=each: each)
        slotbench_leaderboard.run("tiny", "col", seeds=1, out=tmp_path)
    assert re.findall(r"Reused (\d)", caplog.text) == ["0", "1", "0"]


def test_a_packages_digest_covers_its_subfolders(write, tmp_path, monkeypatch):
    write("some_package/__init__.py", "")
    monkeypatch.syspath_prepend(tmp_path)
    digests = set()
    for text in ("A = 1", "A = 2", "A = 1"):
        write("some_package/deep/down.py", text)
        digests.add(versions.package_digest("some_package"))
    assert len(digests) == 2


def run_script(path, *arguments):
    """Returns the numbers that a script prints, and how many runs each of its calls reused."""
    command = [sys.executable, path, *arguments]
    ran = subprocess.run(command, cwd=path.parent, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    return list(map(float, ran.stdout.split())), re.findall(r"Reused (\d)", ran.stderr)


def test_an_object_is_resumed_in_any_process_while_its_state_and_code_are_unchanged(write):
    source = """
        import dataclasses, enum, logging, sys
        import numpy as np, slotbench, slotbench_leaderboard
        logging.basicConfig(level=logging.INFO)
        Way = enum.Enum("Way", "near far")

        @dataclasses.dataclass
        class Mine(slotbench.Policy):
            score: object
            ways: frozenset = frozenset({"a", "b", "c", Way.near, Way.far})

            def choose(self, s):
                return s.free_slots[self.score(s.layout.exit_distance[s.free_slots]).argmin()]

        for sign in sys.argv[2:]:
            weights = np.full(3, float(sign))
            policy = Mine((lambda held: lambda metres: held[0] * metres)(weights))
            resume = sys.argv[1] == "resume"
            board = slotbench_leaderboard.run("tiny", policy, seeds=1, out="out", resume=resume)
            print(board.runs.total_m[0])
    """
    assert run_script(write("s.py", source), "anew", "1", "1") == ([NEAR, NEAR], ["0", "0"])
    assert run_script(write("s.py", "\n\n" + source), "resume", "1", "-1") == (
        [NEAR, FAR],
        ["1", "0"],
    )
    edited = write("s.py", source.replace("argmin", "argmax"))
    assert run_script(edited, "resume", "1") == ([FAR], ["0"])


def test_an_object_takes_along_what_was_set_in_its_modules_since_their_import(write):
    top = """
        import threading, tuning
        LOCK, SIGN = threading.Lock(), 1
        def lazily():
            import late
            return late.SIGN
    """
    sign = "SIGN * getattr(self, 'sign', 1) * tuning.CONFIG['sign'] * lazily() * tuning.scale()"
    write("mine.py", signed_policy("mine", sign, top))
    cached = "import functools\nSCALE = 1\n@functools.cache\ndef scale(): return SCALE"
    write("tuning.py", f"CONFIG = {{'sign': 1}}\n{cached}")
    write("late.py", "SIGN = 1")
    script = """
        import logging, late, mine, slotbench_leaderboard, tuning
        logging.basicConfig(level=logging.INFO)
        def rank():
            board = slotbench_leaderboard.run("tiny", mine.P(), seeds=1, out="out", resume=True)
            print(board.runs.total_m[0])
        rank(); rank()
        mine.SIGN = -1; rank()
        mine.P.sign = -1; rank()
        tuning.CONFIG["sign"] = -1; rank()
        late.SIGN = -1; rank()
        mine.lazily = lambda: 1; rank()
        tuning.SCALE = -1; rank()
    """
    assert run_script(write("sweep.py", script)) == (
        [NEAR, NEAR, FAR, NEAR, FAR, NEAR, FAR, NEAR],
        list("01000000"),
    )


def test_a_scenario_given_as_an_object_runs_again(tmp_path, caplog):
    caplog.set_level("INFO", "slotbench")
    for resume in (False, False, True):
        scenario = slotbench.load_scenario("tiny")
        slotbench_leaderboard.run(scenario, "col", seeds=1, out=tmp_path, resume=resume)
    assert re.findall(r"Reused (\d)", caplog.text) == ["0", "0", "1"]


def test_equal_networks_have_one_fingerprint():
    torch = pytest.importorskip("torch")

    def network(seed):
        torch.manual_seed(seed)
        return torch.nn.Sequential(torch.nn.Linear(3, 4), torch.nn.BatchNorm1d(4))

    first, same, other = (fingerprint(each) for each in [network(s) for s in (0, 0, 1)])
    assert first == same != other


@pytest.mark.in_process
@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_store_reports_untouched_and_takes_new_runs(cli, rank, write, version):
    stored = (STORED / f"results-{version}.sqlite").read_bytes()
    path = write("slotbench-results/results.sqlite", stored)
    assert cli("report").code == 0
    assert (metres()["col"], path.read_bytes()) == (NEAR, stored)
    assert [rank("-s tiny -p col") for _ in range(2)] == [({"col": NEAR}, 0), ({"col": NEAR}, 1)]
