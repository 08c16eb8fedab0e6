"""Dask, on loopback. The workers have another working folder and another search path."""

import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import pytest

import slotbench
import slotbench_leaderboard

pytest.importorskip("distributed")

LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
POLICY = """
import os, time
from pathlib import Path
import slotbench
{top}
class P(slotbench.Policy):
    def choose(self, s):
        return int(s.free_slots[(int({sign}) * s.layout.exit_distance[s.free_slots]).argmin()])
slotbench_policies = slotbench.hookimpl(lambda: {{"{name}": P}})
"""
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


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def started():
    return Path("log.txt").read_text().split()


def runs():
    return pd.read_csv("slotbench-results/runs.csv")


class Cluster:
    def __init__(self, stack):
        self._stack, about = stack, Path("there/scheduler.json").resolve()
        self.scheduler = self._dask("scheduler", "--port", "0", "--scheduler-file", about)
        wait_for(lambda: about.exists() and about.read_text().endswith("}"))
        self._address = json.loads(about.read_text())["address"]

    def worker(self):
        return self._dask("worker", self._address, "--nthreads", "1", "--no-nanny")

    def command(self, words):
        command = "slotbench", "run", "-s", "tiny", *words.split(), "--scheduler", self._address
        return self._start(command, ".", "here", stderr=subprocess.PIPE, text=True)

    def _dask(self, *arguments):
        return self._start(("dask", *arguments, *LOOPBACK), "there", "there")

    def _start(self, command, folder, path, **keywords):
        environment = {**os.environ, "PYTHONPATH": str(Path(path).resolve())}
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


def test_helpers_travel_and_other_code_or_data_fails_only_its_own_policy(
    cluster, write, monkeypatch
):
    for folder, sign in (("here", -1), ("there", 1)):
        write(f"{folder}/mine-1.dist-info/METADATA", "Name: mine\nVersion: 1\n")
        write(f"{folder}/mine-1.dist-info/entry_points.txt", "[slotbench]\nmine = mine\n")
        write(f"{folder}/mine.py", POLICY.format(name="mine", sign=sign, top=""))
        write(f"{folder}/helper.py", f"SIGN = {sign}")
    for name, text in {
        "w": "-1",
        "there/w": "1",
        "here/late/__init__.py": "ONE = 1",
        "b": "1",
    }.items():
        write(name, text)
    sign = "helper.SIGN * __import__('late').ONE * int(Path(__file__).with_name('b').read_text())"
    write("helped.py", POLICY.format(name="helped", sign=sign, top="import helper"))
    write("data.py", POLICY.format(name="data", sign="open('w').read()", top=""))
    write("env.py", POLICY.format(name="env", sign="SIGN", top="SIGN = os.environ['SIGN']"))
    monkeypatch.setenv("SIGN", "1")
    cluster.worker()
    monkeypatch.setenv("SIGN", "-1")
    words = "--plugin helped.py --plugin data.py --plugin env.py --seeds 1"
    words += " -p mine -p data -p env -p helped -p col"
    assert cluster.command(words).wait(180) == 1
    table = runs().set_index("policy")
    assert "another version of the module mine" in table.error["mine"]
    assert "another version of the file w" in table.error["data"]
    assert "another value of the environment variable SIGN" in table.error["env"]
    assert table.total_m[["helped", "col"]].tolist() == [140, 66], table.error.tolist()


def test_runs_end_with_their_command_and_a_lost_scheduler_is_one_line(cluster):
    cluster.worker()
    words = "--plugin slow.py -p col -p slow[pause=600] --seeds 1"
    command = cluster.command(words)
    wait_for(started)
    command.kill()
    wait_for(lambda: not Path("/proc", started()[0]).exists())

    command = cluster.command(words)
    wait_for(lambda: len(started()) == 2)
    cluster.scheduler.kill()
    lines = command.communicate(timeout=180)[1].splitlines()
    assert [line for line in lines if not line.startswith(("Runs:", "Wrote", "Reused"))] == [
        "Warning: 1 of 2 runs were not made, as the Dask scheduler was lost. Run again for those."
    ]
    assert (command.returncode, runs().status.tolist()) == (1, ["ok", "failed"])
