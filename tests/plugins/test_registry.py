import pytest

import slotbench
from slotbench import InputError
from slotbench._plugins.registry import Registry
from slotbench._plugins.spec import parse_spec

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


def test_a_plugin_keeps_a_bare_name_that_a_later_built_in_shares(write):
    source = HOOK + "def slotbench_scenarios(): return {'site': slotbench.load_scenario('tiny')}"
    registry = Registry([write("p.py", source)])
    assert registry.find("scenario", "site").plugin.endswith("p.py")
    assert registry.find("scenario", "site-v0").plugin == "slotbench-scenarios"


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


def test_a_plugin_keeps_a_name_that_a_later_built_in_took(write):
    plugin = """
        import slotbench
        @slotbench.hookimpl
        def slotbench_policies():
            return {"greedy": lambda: slotbench.load_policy("col")}
    """
    assert type(Registry([write("p.py", plugin)]).policy("greedy")).__name__ == "ClosestOpen"
