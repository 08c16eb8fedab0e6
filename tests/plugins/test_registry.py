import os
import pickle
import subprocess
import sys

import pytest

import slotbench
from commands import FAR, NEAR, metres, signed_policy
from slotbench import InputError
from slotbench._plugins.spec import parse_spec
from slotbench.shell import Registry, Worker

GOOD = """
    import slotbench

    class Last(slotbench.Policy):
        '''The free slot with the highest id.'''
        def choose(self, state):
            return state.free_slots[-1]

    def hello(name: str = "you"):
        print("hello", name)

    @slotbench.hookimpl
    def slotbench_policies():
        return {"last": Last}

    @slotbench.hookimpl
    def slotbench_scenarios():
        return {f"mine-v{n}": slotbench.load_scenario("tiny").replace(truck_capacity=n) for n in (2, 10)}

    @slotbench.hookimpl
    def slotbench_commands():
        return {"hello": hello}
"""
HOOK = "import slotbench\n@slotbench.hookimpl\n"
WRAPPER = "import slotbench\n@slotbench.hookimpl(wrapper=True)\n"


@pytest.mark.in_process
@pytest.mark.parametrize(
    ("source", "problem"),
    [
        ("import no_such_module", "failed to import (ModuleNotFoundError"),
        ("def f(:", "failed to import (SyntaxError"),
        ("raise SystemExit(3)", "failed to import (SystemExit"),
        (HOOK + "def slotbench_policy(): return {}", "Did you mean 'slotbench_policies'"),
        (
            HOOK + "def slotbench_policies(): return {'col': dict}",
            "'col' is taken by slotbench-policies",
        ),
        (HOOK + "def slotbench_scenarios(): return {'tiny': dict}", "'tiny' is taken"),
        (HOOK + "def slotbench_policies(): return 1 / 0", "failed (ZeroDivisionError"),
        (HOOK + "def slotbench_policies(): return [dict]", "must return a dict"),
        (HOOK + "def slotbench_policies(extra): return {}", "extra"),
        ("def slotbench_policies(): return {}", "no function marked"),
        (WRAPPER + "def slotbench_policies(): yield; 1 / 0", "failed (ZeroDivisionError"),
        (WRAPPER + "def slotbench_policies(): yield", "must return a list of dicts"),
    ],
)
def test_a_broken_plugin_is_named_and_the_others_keep_working(cli, write, source, problem):
    ran = cli("list", "--plugin", write("bad.py", source).name, "--plugin", write("good.py", GOOD))
    assert ran.code == 0
    assert "Plugin bad.py: " in ran.err
    assert problem in ran.err
    assert "The free slot with the highest id." in ran.out
    assert "The free slot nearest the exit." in ran.out


def test_a_plugin_adds_a_command(cli, write):
    assert cli("--plugin", write("good.py", GOOD), "hello", "--name", "all").out == "hello all\n"


def test_a_bare_name_is_the_newest_version(write):
    registry = Registry([write("good.py", GOOD)])
    assert slotbench.load_scenario("mine", registry).name == "mine-v10"
    assert slotbench.load_scenario("mine-v2[opening=random]", registry).truck_capacity == 2


def test_the_built_ins_come_through_entry_points():
    plugins = slotbench.registered().groupby("kind").plugin.unique().map(list).to_dict()
    assert plugins == {
        "policy": ["slotbench-policies"],
        "router": ["slotbench-routers"],
        "scenario": ["slotbench-scenarios"],
    }


@pytest.mark.parametrize(
    ("scenario", "policy", "message"),
    [
        ("tiny", "asbhh", "Did you mean 'asbh'"),
        ("grocry", "col", "Did you mean 'grocery'"),
        ("tiny", "mcbh[reserve=0.2]", "Did you mean 'reserved'"),
        ("artool[ruoter=optimal]", "col", "Did you mean 'router'"),
        ("tiny", "mcbh[reserved=2]", "mcbh: reserved must be a number from 0 to 1"),
        ("tiny", "mcbh[reserved=0.2", "Write a name, or name"),
        ("artool[size=-3]", "col", "size must be a whole number"),
        ("grocery[history=1000000000]", "col", "beyond the limit"),
    ],
)
def test_a_wrong_name_or_parameter_is_explained(scenario, policy, message):
    with pytest.raises(InputError, match=message):
        slotbench.simulate(scenario, policy)


def test_specs_keep_types_nesting_and_quotes():
    spec = parse_spec(" a[ n=3, x=0.50, on=TRUE, router=b[p=1,q=2], file='007', path=\"x,y\"]")
    assert spec.parameters == {
        "n": 3,
        "x": 0.5,
        "on": True,
        "router": "b[p=1,q=2]",
        "file": "007",
        "path": "x,y",
    }
    assert parse_spec(str(spec)) == spec


@pytest.mark.in_process
@pytest.mark.parametrize(
    ("options", "expected", "warning"),
    [
        ("", NEAR, "'col' is taken"),
        ("trylast=True", NEAR, "'col' is taken"),
        ("tryfirst=True", FAR, "replaces the built-in policy 'col'"),
    ],
)
def test_a_name_goes_to_the_plugin_that_pluggy_calls_first(cli, write, options, expected, warning):
    write("p.py", signed_policy("col", -1).replace("hookimpl(", f"hookimpl({options})("))
    command = "run", "-s", "tiny", "-p", "col", "--seeds", 1
    cli(*command)  # the built-in's run is in the store
    assert warning in cli(*command, "--plugin", "p.py").err
    assert metres() == {"col": expected}


def test_wrappers_run_around_the_other_hooks_in_the_order_of_their_priorities(write):
    source = """
        import os, slotbench
        def note(word):
            os.environ["CALLS"] += word

        @slotbench.hookimpl(wrapper=True, trylast=True, specname="slotbench_routers")
        def inner():
            note("(")
            results = yield
            note(")")
            return results

        @slotbench.hookimpl(hookwrapper=True, specname="slotbench_routers")
        def outer():
            note("[")
            outcome = yield
            outcome.force_result([{"renamed": outcome.get_result()[0]["s-shape"]}])
            note("]")

        slotbench_routers = slotbench.hookimpl(lambda: note("x"))
    """
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CALLS", "")
        assert Registry([write("wraps.py", source)]).names("router") == ["renamed"]
        assert os.environ["CALLS"] == "[(x)]"


@pytest.mark.in_process
def test_what_a_wrapper_replaces_runs_in_the_workers_and_is_not_cached(cli, write):
    source = """
        import slotbench
        @slotbench.hookimpl(wrapper=True)
        def slotbench_policies():
            offered = {name: each for result in (yield) for name, each in result.items()}
            return [offered | {"col": offered["mine"]}]
    """
    write("wraps.py", source)
    write("mine.py", signed_policy("mine", -1))
    command = "run -s tiny -p col -p longest-open --seeds 1 --plugin wraps.py --plugin mine.py"
    cli(*command.split())
    assert "Reused 1 of 2" in cli(*command.split()).err
    assert metres()["col"] == FAR


def test_an_installed_plugin_may_look_up_names_while_it_loads(write, tmp_path):
    write("mine-1.dist-info/METADATA", "Name: mine\nVersion: 1\n")
    write("mine-1.dist-info/entry_points.txt", "[slotbench]\nmine = mine")
    source = """
        import slotbench
        Near = type(slotbench.load_policy("col"))
        slotbench_policies = slotbench.hookimpl(lambda: {"near": Near})
        slotbench_scenarios = slotbench.hookimpl(lambda: {"own": slotbench.load_scenario("tiny")})
    """
    write("mine.py", source)
    script = "import slotbench; print(slotbench.simulate('own', 'near').total_m)"
    ran = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert (ran.stdout, ran.stderr) == (f"{NEAR}.0\n", "")


def test_threads_can_share_the_registry_from_its_first_use():
    script = """if True:
        import sys, slotbench
        from concurrent.futures import ThreadPoolExecutor
        with ThreadPoolExecutor(8) as threads:
            outcomes = threads.map(lambda seed: slotbench.simulate("tiny", "col", seed), range(8))
            print({each.total_m for each in outcomes}, sys.stdout is sys.__stdout__)
    """
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "{66.0} True\n"


def test_a_file_is_imported_again_only_after_an_edit(write):
    classes = []
    for sign in (1, 1, -1):
        file = write("edited_in_place.py", signed_policy("mine", f"{sign:+}"))
        classes.append(Registry([file]).find("policy", "mine").factory)
    assert classes[0] is classes[1] is not classes[2]
    assert classes[2].__module__ == "edited_in_place"
    assert slotbench.simulate("tiny", classes[2]).total_m == FAR


def test_a_registry_and_its_classes_work_in_a_worker_whatever_is_on_disk_by_then(write):
    file = write("json.py", signed_policy("mine", -1))  # so it cannot have its own name
    registry = Registry([file])
    policy = pickle.loads(pickle.dumps(registry)).policy("mine")
    file.write_text(signed_policy("mine", 1))
    with Worker(registry.sources) as worker:
        assert worker.call(slotbench.simulate, "tiny", policy).total_m == FAR
        assert (
            worker.call(lambda: slotbench.simulate("tiny", registry.policy("mine"))).total_m == FAR
        )


@pytest.mark.in_process
@pytest.mark.parametrize("given", ["project", "project/src/pack", "project/src/pack/__init__.py"])
def test_a_folder_is_a_plugin_and_its_relative_imports_work(cli, write, given):
    write("project/pyproject.toml", '[project.entry-points.slotbench]\nany = "pack"')
    write("project/src/pack/__init__.py", signed_policy("mine", "SIGN", "from .inner import SIGN"))
    write("project/src/pack/inner.py", "SIGN = -1")
    cli("run", "-s", "tiny", "-p", "mine", "--seeds", 1, "--plugin", given)
    assert metres() == {"mine": FAR}
