"""A plugin can cost its own runs, and nothing else: no process, no output and no exit code."""

import json
import os
import signal
import sys
from pathlib import Path

import pytest

from commands import runs, start, wait_for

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
                signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])  # as compiled code would
                ctypes.PyDLL(None).sleep(60)  # which also holds the GIL
            elif self.how == "crash":
                pool = ProcessPoolExecutor(1)
                mark(pool.submit(os.getpid).result())
                os._exit(9)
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


def alive():
    return [pid for pid in Path("pids").read_text().split() if Path("/proc", pid).exists()]


@pytest.mark.parametrize(
    ("send", "how", "code"),
    [
        ("killpg", "SIGINT", 130),
        ("kill", "SIGTERM", -15),
        ("kill", "SIGKILL", -9),
        ("killpg", "SIGKILL", -9),
    ],
)
def test_a_policy_and_its_children_end_with_the_command(send, how, code):
    with start(*RUN, "-s", "tiny", "-p", "bad[how=stuck]") as process:
        wait_for(Path("pids").exists)
        assert len(alive()) == 3
        getattr(os, send)(process.pid, signal.Signals[how])
        assert process.wait(30) == code
    wait_for(lambda: not alive(), 30)


@pytest.mark.in_process
def test_a_dead_workers_pool_ends_and_only_its_run_fails(cli):
    assert cli(*RUN, "-s", "tiny", "-p", "bad[how=crash]", "-p", "col").code == 1
    assert (runs().error[0], runs().total_m[1]) == ("its process ended (exit code 9)", 66)
    assert alive() == []


@pytest.mark.in_process
def test_a_scenario_that_hangs_exits_or_prints_costs_only_its_own_runs(cli):
    scenarios = [word for name in ("slow", "exits", "noisy", "stuck") for word in ("-s", name)]
    ran = cli(*RUN, *scenarios, "-p", "col", "--timeout", 2, "--format", "json")
    assert (ran.code, runs().status.tolist()) == (1, ["timeout", "failed", "ok", "timeout"])
    assert json.loads(ran.out)[2]["total_m"] == 66


def test_nothing_that_a_plugin_prints_is_among_the_results(cli, monkeypatch):
    assert json.loads(cli("list", "--plugin", "bad.py", "--format", "json").out)
    monkeypatch.setenv("AT_EXIT", "1")
    ran = cli(*PLAN, "-p", "bad[how=noise]", "--format", "json")
    assert json.loads(ran.out)["skus"] == 5
    assert ran.err.count("noise") == 3 * (5 + 3)  # each SKU; the import, the hook and the exit
    for more in ((), ("--debug",)):
        ran = cli(*RUN, "-s", "noisy", "-p", "bad[how=noise]", "--format", "json", *more)
        assert json.loads(ran.out)[0]["total_m"] == 66


def test_an_exit_in_a_plugin_is_a_failure(cli):
    ran = cli("plan", "o.csv", "--plugin", "bad.py", "-p", "bad[how=exit]", "--out", "p.csv")
    assert (ran.code, ran.out, Path("p.csv").exists()) == (1, "", False)
    assert "a plugin called sys.exit(0)" in ran.err
