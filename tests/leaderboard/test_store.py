"""A stored run is reused while all that it read is unchanged, and never after.

On `tiny`, the nearest free slot gives 66 m and the farthest 140 m. Each policy here takes one or the
other, by a sign that it gets in its own way.
"""

import importlib
import logging
import os
import py_compile
import re
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path
from textwrap import dedent

import pandas as pd
import pytest

import slotbench_leaderboard

NEAR, FAR = 66, 140
STORED = Path(__file__).parents[1] / "stored"
LIBC = "import ctypes; libc = ctypes.CDLL(None)"
POLICY = """
import functools, glob, importlib, logging, os, runpy, subprocess, tempfile
from pathlib import Path
import slotbench
{top}
class P(slotbench.Policy):
    def __init__(self, path=None):
        self.path = path
    def choose(self, s):
        return int(s.free_slots[(int({sign}) * s.layout.exit_distance[s.free_slots]).argmin()])
slotbench_policies = slotbench.hookimpl(lambda: {{"{name}": P}})
"""


@pytest.fixture
def policy(write, tmp_path, monkeypatch):
    """Writes a plugin file with one policy, and returns its path."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def to_file(name, sign, top="", folder="plugins"):
        return write(
            f"{folder}/{name}_policy.py", POLICY.format(name=name, sign=sign, top=dedent(top))
        )

    return to_file


@pytest.fixture
def rank(caplog, tmp_path):
    """Runs policies in one worker. Returns the metres of each, and how many runs were reused."""
    caplog.set_level(logging.INFO, "slotbench")

    def run(policies, plugins=(), scenario="tiny", seeds=1, **keywords):
        caplog.clear()
        board = slotbench_leaderboard.run(
            scenario,
            policies,
            plugins=plugins,
            seeds=seeds,
            jobs=1,
            out=tmp_path / "out",
            **keywords,
        )
        assert board.runs.error.dropna().tolist() == []
        metres = board.runs.groupby("policy").total_m.mean().to_dict()
        return metres, int(re.search(r"Reused (\d+) of", caplog.text)[1])

    return run


def edit_unnoticeably(path, text):
    """With the size and the time of modification that it had."""
    before = path.stat()
    assert len(text) == before.st_size
    path.write_text(text)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_an_edit_is_seen_however_the_policy_came_by_it(policy, rank, write):
    ways = {
        "imported": ("helper.SIGN", "import helper"),
        "late": ("importlib.import_module('space.inner').SIGN", ""),
        "by-path": ("runpy.run_path('script.py')['SIGN']", ""),
        "at-import": ("SIGN", "SIGN = open('a.txt').read()"),
        "beside": ("Path(__file__).with_name('b.txt').read_text()", ""),
        "cached": ("shared.load()", "import shared"),
        "cached-by-another": ("shared.load()", "import shared"),
        "looked-for": ("-1 if os.path.exists('later.txt') else 1", ""),
        "optional": ("SIGN", "try: from extra import SIGN\nexcept ImportError: SIGN = 1"),
        "listed": ("-1 if glob.glob('models/*.npz') else 1", ""),
        "linked": ("Path('latest').resolve().read_text()", ""),
        "by-line": ("linecache.getline('d.txt', 1)", "import linecache"),
        "by-line-again": ("linecache.getline('d.txt', 1)", "import linecache"),
    }
    files = [policy(name, *way) for name, way in ways.items()] + [policy("unrelated", "1")]
    write(
        "plugins/shared.py",
        "import functools\nload = functools.cache(lambda: open('c.txt').read())",
    )
    modules = [
        write(n, "SIGN = +1") for n in ("plugins/helper.py", "plugins/space/inner.py", "script.py")
    ]
    texts = [write(name, "+1") for name in ("a.txt", "plugins/b.txt", "c.txt", "d.txt")]
    write("models/readme.txt", "")
    Path("latest").symlink_to(write("one.txt", "1"))
    for module in modules:
        py_compile.compile(module)
    names = [*ways, "unrelated", "col"]
    assert rank(names, files) == (dict.fromkeys(names, NEAR), 0)
    assert rank(names, files) == (dict.fromkeys(names, NEAR), len(names))

    for path in (*modules, *texts):
        edit_unnoticeably(path, path.read_text().replace("+", "-"))
    for name in ("later.txt", "models/new.npz", "plugins/extra.py"):
        write(name, "SIGN = -1")
    Path("latest").unlink()
    Path("latest").symlink_to(write("two.txt", "-1"))
    assert rank(names, files) == (dict.fromkeys(ways, FAR) | {"unrelated": NEAR, "col": NEAR}, 2)


def test_native_readers_times_and_variables_are_seen(policy, rank, write, monkeypatch, request):
    memory = tempfile.TemporaryDirectory(dir="/dev/shm" if Path("/dev/shm").is_dir() else None)
    request.addfinalizer(memory.cleanup)
    query = ".execute('SELECT s FROM t').fetchone()[0]"
    ways = {
        "parquet": ("pq.read_table('w.parquet')['s'][0].as_py()", "import pyarrow.parquet as pq"),
        "folder": ("pd.read_parquet('parts').s[0]", "import pandas as pd"),
        "dataset": ("d.dataset('parts').head(1)['s'][0].as_py()", "import pyarrow.dataset as d"),
        "csv": ("csv.read_csv('w.csv')['s'][0].as_py()", "from pyarrow import csv"),
        "mapped": ("pa.memory_map('large').read(2)", "import pyarrow as pa"),
        "glimpsed": ("os.path.exists('large') and os.read(libc.open(b'large', 0), 2)", LIBC),
        "uri": (f"sqlite3.connect('file:a%20b.db?mode=ro', uri=True){query}", "import sqlite3"),
        "logged": (f"sqlite3.connect('wal.db'){query}", "import sqlite3"),
        "newest": ("max(glob.glob('ck/*'), key=os.path.getmtime)[3:]", ""),
        "scanned": ("max(os.scandir('ck'), key=lambda each: each.stat().st_mtime).name", ""),
        "in-memory": (f"open('{memory.name}/w').read()", ""),
        "variable": ("os.getenv('SIGN')", ""),
        "unset": ("-1 if 'LATER' in os.environ else 1", ""),
        "at-import": ("SIGN", "SIGN = os.environ['SIGN']"),
    }
    files, names = [policy(name, *way) for name, way in ways.items()], [*ways, "col"]
    with closing(sqlite3.connect("a b.db")) as plain, closing(sqlite3.connect("wal.db")) as logged:
        logged.execute("PRAGMA journal_mode = wal")
        Path("parts").mkdir()
        for sign, metres, reused in (1, NEAR, 0), (None, NEAR, len(names)), (-1, FAR, 1):
            if sign:
                for database in (plain, logged):
                    database.executescript(
                        f"DROP TABLE IF EXISTS t; CREATE TABLE t AS SELECT {sign} s"
                    )
                for name in ("w.parquet", "parts/0.parquet"):
                    pd.DataFrame({"s": [sign]}).to_parquet(name)
                write("w.csv", f"s\n{sign}\n")
                os.truncate(write("large", f"{sign:+}"), 17 << 20)
                write(f"{memory.name}/w", str(sign))
                for name in (1, -1):
                    os.utime(write(f"ck/{name}", ""), (0, 10 + name * sign))
                monkeypatch.setenv("SIGN", str(sign))
                monkeypatch.setenv("LATER" if sign < 0 else "UNREAD", "")
            assert rank(names, files) == (dict.fromkeys(ways, metres) | {"col": NEAR}, reused)


def test_a_run_that_starts_a_process_is_never_reused(policy, rank, caplog):
    ways = {
        "shell": ("subprocess.check_output('echo 1', shell=True)", ""),
        "system": ("os.system('true') + 1", ""),
        "forked": ("os.waitpid(os.fork() or os._exit(0), 0)[1] + 1", ""),
        "spawned": (
            "os.waitpid(spawnv_passfds(b'/bin/sh', ['sh', '-c', ''], []), 0)[1] + 1",
            "from multiprocessing.util import spawnv_passfds",
        ),
    }
    files, names = [policy(name, *way) for name, way in ways.items()], [*ways, "col"]
    assert [rank(names, files)[1] for _ in range(2)] == [0, 1]
    assert "Runs of shell on tiny-v0 start a process" in caplog.text


def test_only_the_runs_that_read_a_file_are_made_again(policy, rank, write):
    files = [policy("mine", "load(self.path)", "load = functools.cache(lambda p: open(p).read())")]
    files += [policy("other", "helper.SIGN", "import helper", "x")]
    files += [policy("namesake", "helper.SIGN", "import helper", "y")]
    for name, text in {
        "a": "1",
        "b": "1",
        "x/helper.py": "SIGN = 1",
        "y/helper.py": "SIGN = -1",
    }.items():
        write(name, text)
    metres = {"mine[path=a]": NEAR, "mine[path=b]": NEAR, "other": NEAR, "namesake": FAR}
    assert rank(list(metres), files, seeds=2) == (metres, 0)
    write("b", "-1")
    policy("other", "-helper.SIGN", "import helper", "x")
    assert rank(list(metres), files, seeds=2) == (metres | {"mine[path=b]": FAR, "other": FAR}, 4)


def test_a_policy_that_loads_another_by_name_depends_on_that_ones_file(policy, rank, write):
    write("site/inner-1.dist-info/METADATA", "Name: inner\nVersion: 1\n")
    write("site/inner-1.dist-info/entry_points.txt", "[slotbench]\ninner = inner_policy")
    sys.path.append(str(Path("site").resolve()))
    files = [policy(name, "slotbench.load_policy('inner').SIGN") for name in ("first", "second")]
    for sign, metres in (1, NEAR), (-1, FAR):
        policy("inner", "1", folder="site")
        inner = Path("site/inner_policy.py")
        inner.write_text(f"{inner.read_text()}\nP.SIGN = {sign}")
        assert rank(["first", "second"], files) == ({"first": metres, "second": metres}, 0)


def test_another_working_folder_has_other_files(policy, rank, write, monkeypatch):
    signs = {"relative": "open('w').read()", "resolved": "Path('w').resolve().read_text()"}
    files, names = [policy(*each) for each in signs.items()], [*signs, "col"]
    monkeypatch.chdir(write("first/w", "1").parent)
    assert rank(names, files) == (dict.fromkeys(names, NEAR), 0)
    monkeypatch.chdir(write("second/w", "-1").parent)
    assert rank(names, files) == (dict.fromkeys(signs, FAR) | {"col": NEAR}, 1)


def test_a_policys_logs_and_scratch_files_are_no_inputs(policy, rank):
    top = """
        logging.getLogger("mine").addHandler(logging.FileHandler("debug.log"))
        def sign(log):
            new = not os.path.exists(log)
            with open(log, "a") as file:
                file.write("header" * new + str(os.urandom(8)))
            with tempfile.TemporaryDirectory() as folder:
                Path(folder, "x").write_bytes(os.urandom(8))
                Path(folder, "x").read_bytes()
            Path("scratch").write_bytes(os.urandom(8))
            return len(Path("scratch").read_bytes()) // 8
    """
    files, name = [policy("mine", "sign(self.path)", top)], "mine[path=steps.log]"
    assert [rank(name, files, seeds=2) for _ in range(2)] == [({name: NEAR}, 0), ({name: NEAR}, 2)]


def test_a_file_edited_during_a_run_is_named_and_that_run_never_reused(policy, rank, write, caplog):
    top = """
        def sign():
            value = open("w").read()
            if os.environ.get("EDIT"):
                os.system("echo -1 > w")
            return value
    """
    files = [policy("mine", "sign()", top)]
    write("w", "1")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("EDIT", "1")
        rank("mine", files)
    assert "w changed while runs were using it" in caplog.text
    write("w", "1")
    assert rank("mine", files) == ({"mine": NEAR}, 0)


def test_fresh_replaces_what_the_store_cannot_see(policy, rank, monkeypatch):
    files = [policy("mine", "posix.environ[b'SIGN']", "import posix")]
    monkeypatch.setenv("SIGN", "1")
    rank("mine", files)
    monkeypatch.setenv("SIGN", "-1")
    assert rank("mine", files, fresh=True) == ({"mine": FAR}, 0)
    assert rank("mine", files) == ({"mine": FAR}, 1)


def test_a_library_counts_by_version_and_an_installed_plugin_by_content(policy, rank, write):
    def install(name, version, source, points=""):
        write(f"site/{name}.py", source)
        write(f"site/{name}-1.dist-info/RECORD", f"{name}.py,,\n")
        write(f"site/{name}-1.dist-info/METADATA", f"Name: {name}\nVersion: {version}\n")
        write(f"site/{name}-1.dist-info/entry_points.txt", points)

    def install_both(version, sign):
        install("inner_lib", version, f"SIGN = {sign}")
        source = POLICY.format(name="packaged", sign=sign, top="")
        install("packaged", 1, source, "[slotbench]\npackaged = packaged")

    files = [policy(name, "outer_lib.SIGN", "import outer_lib") for name in ("first", "second")]
    sys.path.append(str(Path("site").resolve()))
    install("outer_lib", 1, "from inner_lib import SIGN")
    install_both(1, "1")
    names = ["first", "second", "packaged", "col"]
    assert rank(names, files) == (dict.fromkeys(names, NEAR), 0)
    install_both(2, "-1")
    assert rank(names, files) == (dict.fromkeys(names, FAR) | {"col": NEAR}, 1)


def test_what_scenarios_and_routers_read_counts_for_every_policy(policy, rank, write):
    source = """
        import functools, slotbench
        orders = functools.cache(lambda: slotbench.read_orders("o.csv"))
        toll = functools.cache(lambda: float(open("toll").read()))
        def draw(seed):
            return slotbench.OrderBook(orders().catalogue, orders().orders[:2], orders().orders[2:])
        class Flat(slotbench.Router):
            def route(self, layout, slots, classes):
                return slotbench.Tour(toll(), ())
        slotbench_routers = slotbench.hookimpl(lambda: {"flat": Flat})
        @slotbench.hookimpl
        def slotbench_scenarios():
            stock = slotbench.PickFace(restock=0)
            return {"site": lambda: slotbench.Scenario("", slotbench.Layout(3, 2), draw, stock, "flat")}
    """
    files, names = [write("site.py", source)], ["col", "random"]
    for orders, toll, reused in (3, 1, 0), (3, 1, 4), (4, 1, 0), (4, 5, 0):
        write("o.csv", "a,b\n" * (2 + orders))
        write("toll", str(toll))
        assert rank(names, files, "site", 2) == (dict.fromkeys(names, orders * toll), reused)


def test_an_unchanged_model_in_memory_hits_the_store_in_any_process(write, tmp_path):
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

        for sign in sys.argv[1:]:
            weights = np.full(3, float(sign))
            policy = Mine((lambda held: lambda metres: held[0] * metres)(weights))
            print(slotbench_leaderboard.run("tiny", policy, seeds=1, out="out").runs.total_m[0])
    """

    def run(text, *signs):
        command = [sys.executable, write("script.py", text), *signs]
        ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
        return list(map(float, ran.stdout.split())), re.findall(r"Reused (\d)", ran.stderr)

    assert run(source, "1", "1") == ([NEAR, NEAR], ["0", "1"])
    assert run("\n\n" + source, "1", "-1") == ([NEAR, FAR], ["1", "0"])
    assert run(source.replace("argmin", "argmax"), "1") == ([FAR], ["0"])


def test_what_was_set_in_a_module_since_its_import_goes_along(policy, rank, write, monkeypatch):
    top = """
        import threading, tuning
        LOCK, SIGN = threading.Lock(), 1
        def lazily():
            import tuning_late
            return tuning_late.SIGN
    """
    policy("swept", "SIGN * getattr(self, 'sign', 1) * tuning.CONFIG['sign'] * lazily()", top, ".")
    write("tuning.py", "CONFIG = {'sign': 1}")
    write("tuning_late.py", "SIGN = 1")
    sys.path.insert(0, str(Path.cwd()))
    mine, tuning, late = map(importlib.import_module, ("swept_policy", "tuning", "tuning_late"))
    assert rank(mine.P()) == ({"P": NEAR}, 0)
    for change in (
        lambda: patch.setattr(mine, "SIGN", -1),
        lambda: patch.setattr(mine.P, "sign", -1, raising=False),
        lambda: patch.setitem(tuning.CONFIG, "sign", -1),
        lambda: patch.setattr(late, "SIGN", -1),
        lambda: patch.setattr(mine, "lazily", lambda: -1),
    ):
        with monkeypatch.context() as patch:
            change()
            assert rank(mine.P()) == ({"P": FAR}, 0)
    assert rank(mine.P()) == ({"P": NEAR}, 1)


def test_what_a_constructor_sets_in_its_module_reaches_every_worker(policy):
    file = policy("mine", "CONFIG['sign']", "CONFIG = {'sign': 1}")
    file.write_text(file.read_text().replace("self.path = path", "CONFIG['sign'] = -1"))
    board = slotbench_leaderboard.run("tiny", "mine", plugins=[file], seeds=2, jobs=2)
    assert board.runs.total_m.tolist() == [FAR, FAR]


def test_equal_networks_have_one_fingerprint():
    torch = pytest.importorskip("torch")
    from slotbench_leaderboard._inputs.fingerprint import fingerprint

    def network(seed):
        torch.manual_seed(seed)
        return torch.nn.Sequential(torch.nn.Linear(3, 4), torch.nn.BatchNorm1d(4))

    first, same, other = (fingerprint(each).digest for each in [network(s) for s in (0, 0, 1)])
    assert first == same != other


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_store_reports_untouched_and_takes_new_runs(rank, tmp_path, version):
    stored, folder = STORED / f"results-{version}.sqlite", tmp_path / "out"
    folder.mkdir()
    shutil.copy(stored, folder / "results.sqlite")
    assert slotbench_leaderboard.report(folder).runs.query("policy == 'col'").total_m.tolist() == [
        66,
        66,
    ]
    assert (folder / "results.sqlite").read_bytes() == stored.read_bytes()
    assert rank("farthest-open") == ({"farthest-open": FAR}, 0)
