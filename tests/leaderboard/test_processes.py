"""A plugin can cost its own runs, and nothing else: no process, no output and no exit code."""

import json
import os
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import pandas as pd
import pytest

PLUGIN = """
    import atexit, ctypes, os, signal, subprocess, sys, time
    from concurrent.futures import ProcessPoolExecutor
    import slotbench

    def noise():
        print("noise")
        os.write(1, b"noise")
        ctypes.CDLL(None).printf(b"noise")

    def mark(*pids):
        with open("pids.draft", "w") as file:
            print(*pids, file=file)
        os.rename("pids.draft", "pids")

    class Bad(slotbench.Policy):
        def __init__(self, how):
            self.how = how

        def choose(self, state):
            if self.how == "stuck":
                children = [subprocess.Popen(["sleep", "60"], start_new_session=n) for n in (0, 1)]
                mark(os.getpid(), *(child.pid for child in children))
                signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])  # as deaf as a kernel
                ctypes.PyDLL(None).sleep(60)  # and it holds the interpreter's lock, as one does
            elif self.how == "crash":
                pool = ProcessPoolExecutor(1)
                mark(pool.submit(os.getpid).result())
                os._exit(9)
            elif self.how == "vanish":
                os._exit(0)
            elif self.how == "exit":
                sys.exit(0)
            noise()
            return state.free_slots[0]

    def noisy():
        noise()
        return slotbench.load_scenario("tiny")

    @slotbench.hookimpl
    def slotbench_policies():
        noise()
        return {"bad": Bad}

    @slotbench.hookimpl
    def slotbench_scenarios():
        stuck = slotbench.Scenario("", slotbench.Layout(3, 2), lambda seed: time.sleep(60))
        return {"noisy": noisy, "stuck": stuck, "slow": lambda: time.sleep(60), "exits": sys.exit}

    if os.environ.get("AT_EXIT"):
        atexit.register(noise)
    noise()
"""
RUN = "run", "--plugin", "bad.py", "--seeds", "1", "--jobs", "1"
PLAN = "plan", "o.csv", "--plugin", "bad.py", "--out", "p.csv"
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="looks at processes through /proc")


@pytest.fixture(autouse=True)
def plugin(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("bad.py", PLUGIN)
    write("o.csv", "a,b\nb,d\nc\ne,a,c\n" * 5)


def wait_for(condition, seconds):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def alive():
    return [pid for pid in Path("pids").read_text().split() if Path("/proc", pid).exists()]


@pytest.mark.parametrize(
    ("words", "send", "how", "code"),
    [
        ((*RUN, "-s", "tiny"), os.kill, signal.SIGTERM, -15),
        ((*RUN, "-s", "tiny"), os.kill, signal.SIGKILL, -9),
        (PLAN, os.kill, signal.SIGINT, 130),
        (PLAN, os.kill, signal.SIGTERM, -15),
        (PLAN, os.killpg, signal.SIGKILL, -9),
    ],
)
def test_a_policy_and_its_children_end_with_the_command(words, send, how, code):
    command = [sys.executable, "-m", "slotbench", *words, "-p", "bad[how=stuck]"]
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, start_new_session=True, preexec_fn=heed) as process:
        wait_for(Path("pids").exists, 180)
        assert len(alive()) == 3
        send(process.pid, how)
        assert process.wait(30) == code
    wait_for(lambda: not alive(), 30)


@pytest.mark.parametrize(
    ("top", "words", "message"),
    [
        ("os._exit(0)", RUN, "(exit code 0) while the plugin top.py was loading."),
        ("", (*PLAN, "-p", "bad[how=vanish]"), "its process ended (exit code 0)."),
        ("time.sleep(600)", (*RUN, "--timeout=1"), "for 2 s while the plugin top.py was loading."),
    ],
)
def test_a_plugin_that_ends_or_stalls_the_commands_process_is_a_failure(write, top, words, message):
    script = (
        "from slotbench._base import supervisor as s; s._TO_LOAD = 1; import slotbench.__main__"
    )
    plugin = write("top.py", f"import os, time\n{top}").name
    command = [sys.executable, "-c", script, *words, "--plugin", plugin]
    ran = subprocess.run(command, capture_output=True, text=True, timeout=180)
    assert (ran.returncode, ran.stdout) == (1, "")
    assert ran.stderr.endswith(f"{message}\n")


def test_a_dead_workers_pool_ends_and_only_its_run_fails(cli):
    assert cli(*RUN, "-s", "tiny", "-p", "bad[how=crash]", "-p", "col").code == 1
    runs = pd.read_csv("slotbench-results/runs.csv")
    assert (runs.error[0], runs.total_m[1]) == ("its process ended (exit code 9)", 66)
    assert alive() == []


def test_a_scenario_that_hangs_exits_or_prints_costs_only_its_own_runs(cli):
    scenarios = [word for name in ("slow", "exits", "noisy", "stuck") for word in ("-s", name)]
    ran = cli(*RUN, *scenarios, "-p", "col", "--timeout", 2, "--format", "json")
    runs = pd.read_csv("slotbench-results/runs.csv")
    assert (ran.code, runs.status.tolist()) == (1, ["timeout", "failed", "ok", "timeout"])
    assert json.loads(ran.out)[2]["total_m"] == 66


def test_nothing_that_a_plugin_prints_is_among_the_results(cli, monkeypatch):
    assert json.loads(cli("list", "--plugin", "bad.py", "--format", "json").out)
    monkeypatch.setenv("AT_EXIT", "1")
    command = "-m slotbench plan o.csv --plugin bad.py -p bad[how=noise] --out p.csv --format json"
    ran = subprocess.run([sys.executable, *command.split()], capture_output=True, check=True)
    assert json.loads(ran.stdout)["skus"] == 5
    assert ran.stderr.count(b"noise") == 3 * (5 + 3)  # each SKU; the import, the hook and the exit


def test_an_exit_in_a_plugin_is_a_failure(cli):
    ran = cli("plan", "o.csv", "--plugin", "bad.py", "-p", "bad[how=exit]", "--out", "p.csv")
    assert (ran.code, ran.out, Path("p.csv").exists()) == (1, "", False)
    assert "a plugin called sys.exit(0)" in ran.err
