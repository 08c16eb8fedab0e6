"""Dask, on loopback. The workers have another working folder and another search path."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

import slotbench
import slotbench_leaderboard
from commands import FAR, NEAR, runs, signed_policy, wait_for
from slotbench_leaderboard._running.bundle import files_to_send

pytest.importorskip("distributed")

LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
SLOW = """
    import os, time
    import slotbench

    class Slow(slotbench.Policy):
        def __init__(self, pause=0.25):
            self.pause = pause

        def reset(self, problem, rng):
            with open(os.environ["RUN_LOG"], "a") as log:
                print(os.getpid(), file=log)
            time.sleep(self.pause)
            self.rng = rng

        def choose(self, state):
            return self.rng.choice(state.free_slots)

    slotbench_policies = slotbench.hookimpl(lambda: {"slow": Slow})
"""


def started():
    return Path("log.txt").read_text().split()


class Cluster:
    def __init__(self, stack):
        self._stack, about = stack, Path("there/scheduler.json").resolve()
        self.scheduler = self._dask("scheduler", "--port", "0", "--scheduler-file", about)
        wait_for(lambda: about.exists() and about.read_text().endswith("}"))
        self._address = json.loads(about.read_text())["address"]

    def worker(self):
        flags = "--nthreads", "1", "--no-nanny", "--local-directory", "."
        return self._dask("worker", self._address, *flags)

    def command(self, words):
        command = "slotbench", "run", "-s", "tiny", *words.split(), "--scheduler", self._address
        return self._start(command, ".", "here", stderr=subprocess.PIPE, text=True)

    def _dask(self, *arguments):
        return self._start(("dask", *arguments, *LOOPBACK), "there", "there")

    def _start(self, command, folder, path, **keywords):
        folders = filter(None, [str(Path(path).resolve()), os.environ.get("PYTHONPATH")])
        environment = {**os.environ, "PYTHONPATH": os.pathsep.join(folders)}
        process = subprocess.Popen(
            [sys.executable, "-m", *command], cwd=folder, env=environment, **keywords
        )
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process


@pytest.fixture
def cluster(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("RUN_LOG", str(write("log.txt", "")))
    write("slow.py", SLOW)
    for name in ("here", "there"):
        Path(name).mkdir()
    with ExitStack() as stack:
        yield Cluster(stack)


def test_a_cluster_shows_the_test_orders_to_the_hindsight_row_alone(cluster, write):
    write("o.csv", "a,b\nb,d\nc\ne,a,c\n" * 8 + "f,e\n" * 8)
    cluster.worker()
    command = cluster.command("--orders o.csv -p optimize --hindsight --seeds 1")
    assert command.wait() == 0
    blind, shown = runs().total_m[2:]
    assert shown < blind


def test_a_cluster_gives_the_serial_results_though_a_worker_is_killed(cluster, write):
    write("o.csv", "a,b\nb,d\nc\ne,a,c\n" * 10)
    workers = [cluster.worker() for _ in range(2)]
    command = cluster.command("--orders o.csv --plugin slow.py -p slow --seeds 10")
    wait_for(started)
    for name in ("slow.py", "o.csv"):  # the workers have only what was sent to them
        Path(name).rename(f"{name}.away")
    wait_for(lambda: len(set(started())) > 1)
    workers[0].kill()
    assert len(started()) < 20
    assert command.wait(180) == 0
    for name in ("slow.py", "o.csv"):
        Path(f"{name}.away").rename(name)
    scenarios = ["tiny", slotbench.scenario_from_orders("o.csv")]
    serial = slotbench_leaderboard.run(scenarios, "slow", seeds=10, plugins=["slow.py"], jobs=1)
    assert runs().total_m.tolist() == serial.runs.total_m.tolist()


def test_a_plugins_folder_is_sent_and_other_code_fails_only_its_own_policy(cluster, write):
    for folder, sign in (("here", -1), ("there", 1)):
        write(f"{folder}/mine-1.dist-info/METADATA", "Name: mine\nVersion: 1\n")
        write(f"{folder}/mine-1.dist-info/entry_points.txt", "[slotbench]\nmine = mine\n")
        write(f"{folder}/mine.py", signed_policy("mine", sign))
        write(f"{folder}/outside.py", f"SIGN = {sign}")
    for name, text in {
        "w": "-1",
        "there/w": "1",
        "sent/late/__init__.py": "ONE = 1",
        "sent/b": "-1",
    }.items():
        write(name, text)
    sign = "__import__('late').ONE * int(Path(__file__).with_name('b').read_text())"
    write("sent/helped.py", signed_policy("helped", sign))
    write("sent/data.py", signed_policy("data", "open(self.k).read()"))
    write("sent/other.py", signed_policy("other", "outside.SIGN", "import outside"))
    cluster.worker()
    words = (
        "--plugin sent/helped.py --plugin sent/data.py --plugin sent/other.py --seeds 1 --resume"
    )
    words += " -p mine -p data[k=w] -p other -p helped -p col"
    assert cluster.command(words).wait(180) == 1
    table = runs().set_index("policy")
    assert "another version of the module mine" in table.error["mine"]
    assert "another version of the file w" in table.error["data[k=w]"]
    assert "another version of the module outside.py" in table.error["other"]
    assert table.total_m[["helped", "col"]].tolist() == [FAR, NEAR], table.error.tolist()
    assert "Reused 2 of 5" in cluster.command(words).communicate(timeout=180)[1]
    write("sent/late/__init__.py", "ONE = -1  # edited")
    cluster.command(words.partition(" -p ")[0] + " -p helped").wait(180)
    assert runs().set_index("policy").total_m["helped"] == NEAR


def test_a_relative_path_in_the_plugins_folder_leads_to_what_was_sent(cluster, write):
    write("w", "-1")
    write("there/w", "1")
    write("data.py", signed_policy("data", "open('w').read()"))
    cluster.worker()
    assert cluster.command("--plugin data.py -p data --seeds 1").wait(180) == 0
    assert runs().total_m.tolist() == [FAR]


def test_a_worker_with_another_version_of_a_library_makes_no_run(cluster, write):
    write("there/scipy-0.1.dist-info/METADATA", "Name: scipy\nVersion: 0.1\n")
    cluster.worker()
    assert cluster.command("-p col --seeds 1").wait(180) == 1
    assert "another version of scipy: 0.1, against" in runs().error[0]


def test_a_bundle_has_no_hidden_files_environments_or_results(write, tmp_path):
    for (
        name
    ) in "p.py sub/w.npz .env .git/HEAD env/pyvenv.cfg out/results.sqlite out/runs.csv".split():
        write(name, "")
    assert set(files_to_send(tmp_path)) == {tmp_path / "p.py", tmp_path / "sub/w.npz"}


def test_runs_end_with_their_command_and_a_lost_scheduler_is_one_line(cluster):
    cluster.worker()
    words = "--plugin slow.py -p col -p slow[pause=600] --seeds 1"
    command = cluster.command(words)
    wait_for(started)
    (copy,) = Path("there").rglob("slow.py")
    command.kill()
    wait_for(lambda: not (Path("/proc", started()[0]).exists() or copy.exists()))

    command = cluster.command(words)
    wait_for(lambda: len(started()) == 2)
    cluster.scheduler.kill()
    lines = command.communicate(timeout=180)[1].splitlines()
    assert [line for line in lines if not line.startswith(("Runs:", "Wrote", "Reused"))] == [
        "Warning: 1 of 2 runs were not made, as the Dask scheduler was lost. Run again for those."
    ]
    assert (command.returncode, runs().status.tolist()) == (1, ["ok", "failed"])
