"""Under `slotbench run`, a plugin behaves as it does in any Python program."""

import json
import os
import pstats
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import slotbench
import slotbench_leaderboard
from commands import FAR, NEAR, SLOTBENCH, metres, runs, signed_policy, start, wait_for
from slotbench.shell import Registry

RUN = "run", "-s", "tiny", "--seeds", 1, "--plugin", "mine.py"
SHARED = """
    import numpy as np, slotbench

    class ColdStore(slotbench.Layout):
        pass

    class Detour(slotbench.Router):
        def __init__(self, factor=1):
            self.factor = factor
        def route(self, layout, slots, classes):
            extra = isinstance(layout, ColdStore)
            return slotbench.Tour(self.factor * float(layout.exit_distance[slots].max()) + extra, ())

    SIZES = {}

    def cold(skus=20):
        SIZES["skus"] = skus
        base = slotbench.load_scenario(f"grocery[skus={skus},history=60,orders=40]")
        return base.replace(layout=ColdStore(aisles=4, positions=5), stock=slotbench.PickFace(10))

    class Picky(slotbench.Policy):
        def __init__(self, noise=0):
            self.noise = noise
        def choose(self, state):
            sign = 1 if isinstance(state.layout, ColdStore) else -1
            sign *= -1 if isinstance(self.problem.router, Detour) else 1
            sign *= -1 if isinstance(state.layout, ColdStore) and SIZES["skus"] > 20 else 1
            free = state.free_slots
            scores = sign * state.layout.exit_distance[free] + self.noise * self.rng.random(len(free))
            return int(free[scores.argmin()])

    slotbench_policies = slotbench.hookimpl(lambda: {"picky": Picky})
    slotbench_scenarios = slotbench.hookimpl(lambda: {"cold-v0": cold})
    slotbench_routers = slotbench.hookimpl(lambda: {"detour": Detour})
"""


def test_run_and_simulate_give_the_same_metres(write):
    plugin = write("shared_classes.py", SHARED)
    registry = Registry([plugin])

    @settings(max_examples=8)
    @given(
        base=st.sampled_from(["cold[skus=15,", "cold[skus=30,", "tiny["]),
        router=st.sampled_from(["detour", "detour[factor=2.5]", "s-shape"]),
        noise=st.integers(0, 20),
        seed=st.integers(0, 998),
        as_objects=st.booleans(),
        debug=st.booleans(),
    )
    def same(base, router, noise, seed, as_objects, debug):
        name, specs = f"{base}router={router}]", [f"picky[noise={noise}]", "random"]
        (scenario,) = registry.scenarios(name)
        board = slotbench_leaderboard.run(
            scenario if as_objects else name,
            {spec: registry.policy(spec) if as_objects else spec for spec in specs},
            plugins=[plugin],
            first_seed=seed,
            seeds=2,
            jobs=1,
            debug=debug,
        )
        expected = [
            slotbench.simulate(scenario, registry.policy(spec), each).total_m
            for spec in specs
            for each in (seed, seed + 1)
        ]
        assert board.runs.total_m.tolist() == pytest.approx(expected, abs=1e-5)

    same()


@pytest.mark.in_process
def test_a_file_runs_once_in_a_process_and_each_policy_has_its_own_module_state(cli, write):
    top = """
        import logging
        with open("imports.txt", "a") as file:
            print(os.getpid(), file=file)
        log = logging.getLogger("mine")
        log.addHandler(logging.FileHandler("mine.log"))
        FIRST = []
        def sign(policy, state):
            if not state.step:
                log.warning("k=%s", policy.k)
            FIRST.append(policy.k)
            return FIRST[0]
    """
    write("mine.py", signed_policy("mine", "sign(self, s)", top))
    cli(*RUN, "-p", "mine[k=1]", "-p", "mine[k=-1]", "--jobs", 1)
    assert metres() == {"mine[k=1]": NEAR, "mine[k=-1]": FAR}
    assert Path("mine.log").read_text() == "k=1\nk=-1\n"
    importers = Path("imports.txt").read_text().split()
    assert len(importers) == len(set(importers))


@pytest.mark.in_process
@pytest.mark.parametrize(
    "top",
    [
        "import joblib\nspread = lambda f: joblib.Parallel(2)(joblib.delayed(f)(x) for x in (1, 1))",
        "import multiprocessing as mp\ndef spread(f):\n with mp.get_context('spawn').Pool(1) as pool:"
        "\n  return pool.map(f, [1])",
    ],
    ids=["joblib", "spawn"],
)
def test_child_processes_can_import_the_plugin(cli, write, top):
    top += "\nimport functools\ndef negate(x): return -x\nsign = functools.cache(lambda: spread(negate)[0])"
    write("elsewhere/mine.py", signed_policy("mine", "sign()", top))
    cli(*RUN[:-1], "elsewhere/mine.py", "-p", "mine")
    assert metres() == {"mine": FAR}


@pytest.mark.in_process
def test_a_plugins_own_pickle_loads_after_an_edit_and_in_a_plain_script(cli, write):
    top = """
        import pickle
        class Model:
            sign = -1
        def model():
            if not os.path.exists("model.pkl"):
                Path("model.pkl").write_bytes(pickle.dumps(Model()))
            return pickle.loads(Path("model.pkl").read_bytes())
    """
    for comment in ("", "# edited"):
        write("mine.py", signed_policy("mine", "model().sign", top) + comment)
        cli(*RUN, "-p", "mine")
        assert metres() == {"mine": FAR}
    script = "import pickle; print(pickle.load(open('model.pkl', 'rb')).sign)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "-1\n"


def test_a_plugin_may_change_to_its_own_folder_as_it_is_imported(cli, write):
    write("own/sign.txt", "-1")
    top = "os.chdir(Path(__file__).parent)"
    write("own/mine.py", signed_policy("mine", "Path('sign.txt').read_text()", top))
    cli(*RUN[:-1], "own/mine.py", "-p", "mine")
    assert metres() == {"mine": FAR}


@pytest.mark.in_process
def test_exit_handlers_run_even_after_a_timeout(cli, write):
    top = """
        import atexit, time
        def sign(policy, state):
            if not state.step:
                atexit.register(Path(f"{policy.k}.txt").write_text, "saved")
            time.sleep(policy.k)
            return 1
    """
    write("mine.py", signed_policy("mine", "sign(self, s)", top))
    cli(*RUN, "-p", "mine[k=0]", "-p", "mine[k=600]", "--timeout", 2)
    assert runs().status.tolist() == ["ok", "timeout"]
    assert [Path(name).read_text() for name in ("0.txt", "600.txt")] == ["saved", "saved"]


def test_a_worker_has_the_users_environment_and_an_untouched_interpreter(cli, write):
    top = """
        import builtins, json, sys
        def sign():
            hooks = builtins.__import__, builtins.open, os.stat, os.listdir
            native = all(type(each) is type(len) for each in hooks) and sys.gettrace() is None
            Path("seen.json").write_text(json.dumps([native, dict(os.environ)]))
            return 1
    """
    write("mine.py", signed_policy("mine", "sign()", top))
    cli(*RUN, "-p", "mine")
    under_run = json.loads(Path("seen.json").read_text())
    script = "import slotbench, mine; slotbench.simulate('tiny', mine.P)"
    subprocess.run([sys.executable, "-c", script], check=True)
    assert under_run == json.loads(Path("seen.json").read_text())
    assert under_run[0]


@pytest.mark.in_process
def test_plugins_with_namesake_files_and_helpers_each_get_their_own(cli, write):
    for folder, sign in (("x", 1), ("y", -1)):
        write(
            f"{folder}/policy.py",
            signed_policy(folder, "sign", f"from util import {folder} as sign"),
        )
        write(f"{folder}/util.py", f"{folder} = {sign}")
    write("z/random.py", signed_policy("z", "-random.choice([1])", "import random"))
    plugins = [f"--plugin={file}" for file in ("x/policy.py", "y/policy.py", "z/random.py")]
    cli(*RUN[:-2], *plugins, "-p", "x", "-p", "y[k=1]", "-p", "z")
    assert metres() == {"x": NEAR, "y[k=1]": FAR, "z": FAR}
    in_one_process = cli(*RUN[:-2], *plugins, "-p", "y", "--debug")
    assert (in_one_process.code, "Rename one of these modules" in in_one_process.err) == (2, True)


@pytest.mark.in_process
def test_a_plugin_that_imports_only_in_the_command_fails_with_the_cause(cli, write):
    write("mine.py", signed_policy("mine", 1, "open('lock', 'x').close()"))
    assert cli(*RUN, "-p", "mine", "-p", "col").code == 1
    assert "FileExistsError" in runs().error[0]
    assert runs().total_m[1] == NEAR


@pytest.mark.in_process
def test_the_policys_time_is_cpu_time(cli, write):
    top = """
        import time
        def sign(policy, state):
            if not state.step:
                time.sleep(1.5)
                began = time.process_time()
                while time.process_time() < began + policy.k:
                    pass
            return 1
    """
    write("mine.py", signed_policy("mine", "sign(self, s)", top))
    ran = cli(*RUN, "-p", "mine[k=0.5]")
    (row,) = runs().itertuples()
    assert 0.5 <= row.policy_seconds <= row.seconds - 1
    assert "Runs: 0/1 mine[k=0.5] on tiny-v0, seed 0" in ran.err


@pytest.mark.in_process
def test_a_failed_run_keeps_its_whole_traceback(cli, write):
    top = """
        import ctypes, time
        def innermost(how):
            try:
                how == "crash" and ctypes.string_at(0)
                how == "hang" and time.sleep(600)
                1 / 0
            except ZeroDivisionError as error:
                raise RuntimeError("on top") from error
    """
    write("mine.py", signed_policy("mine", "innermost(self.k)", top))
    policies = [f"-pmine[k={how}]" for how in ("raise", "crash", "hang")]
    ran = cli(*RUN, *policies, "--timeout", 2)
    path = Path("slotbench-results", "tracebacks.txt")
    assert (ran.code, f"The tracebacks are in {path}" in ran.err) == (1, True)
    _, *sections = path.read_text().split("\n=== ")
    assert [("in innermost" in each, "in choose" in each) for each in sections] == [
        (True, True)
    ] * 3
    assert "ZeroDivisionError" in sections[0]
    assert len(slotbench_leaderboard.report().tracebacks) == 3
    assert (cli(*RUN, "-p", "col").code, path.exists()) == (0, False)


@pytest.mark.portable
@pytest.mark.in_process
def test_a_breakpoint_names_debug_and_opens_under_it(cli, write):
    write(
        "mine.py",
        signed_policy("mine", "sign(s)", "def sign(s):\n  s.step or breakpoint()\n  return 1"),
    )
    assert cli(*RUN, "-p", "mine").code == 1
    assert "--debug" in runs().error[0]
    ran = cli(*RUN, "-p", "mine", "--debug", "--format", "json", stdin="p 6 * 7, s.step\nc\n")
    assert ("(42, 0)" in ran.err, json.loads(ran.out)[0]["total_m"]) == (True, NEAR)
    assert cli(*RUN, "-p", "mine", "--debug", stdin="q\n").code == 130
    assert "Reused 0 of 1" in cli(*RUN, "-p", "mine", "--resume").err


@pytest.mark.in_process
def test_a_profiler_and_coverage_see_the_policy_under_debug(cli, write):
    write("mine.py", signed_policy("mine", "1 // self.k"))
    command = *map(str, RUN), "--debug", "-p", "mine[k=1]"
    subprocess.run(
        [sys.executable, "-m", "cProfile", "-o", "stats", SLOTBENCH, *command], check=True
    )
    assert pstats.Stats("stats").get_stats_profile().func_profiles["choose"].ncalls == "12"
    coverage = sys.executable, "-m", "coverage"
    subprocess.run([*coverage, "run", "--include=mine.py", "-m", "slotbench", *command], check=True)
    subprocess.run([*coverage, "report", "--fail-under=100"], check=True)
    ran = cli(*RUN, "--debug", "-p", "mine[k=0]")
    assert (ran.code, "Traceback" in ran.err, "in choose" in ran.err) == (1, True, True)


@pytest.mark.skipif(os.name != "posix", reason="sends a signal to a process group")
def test_a_plugins_command_handles_ctrl_c_itself(write, tmp_path):
    source = """
        import signal, time, slotbench
        def fit():
            hits = []
            signal.signal(signal.SIGINT, lambda *_: hits.append(1))
            open("ready", "w").close()
            while not hits:
                time.sleep(0.05)
            time.sleep(4)
            print("saved after", len(hits))
        slotbench_commands = slotbench.hookimpl(lambda: {"fit": fit})
    """
    with start(
        "fit", "--plugin", write("p.py", source), cwd=tmp_path, stdout=subprocess.PIPE
    ) as fit:
        wait_for((tmp_path / "ready").exists)
        os.killpg(fit.pid, signal.SIGINT)
        assert (fit.communicate()[0], fit.returncode) == ("saved after 1\n", 0)
