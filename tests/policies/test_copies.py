import inspect
import re
from pathlib import Path

import pytest

import slotbench
from cases import SMALL_ARTOOL
from slotbench.shell import Registry

ROOT = Path(__file__).parents[2]
BUILT_IN = slotbench.registered().query("plugin == 'slotbench-policies'").name.tolist()
QUICKER = {"optimize": "[effort=0.02]", "qap": "[effort=0.02]"}


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_built_in_policy_copied_out_drives_the_same_metres(name, tmp_path):
    source = Path(inspect.getfile(type(slotbench.load_policy(name)))).read_text("utf-8")
    assert not re.search(r"slotbench\w*(\.\w+)*\._[a-z]|import _", source)
    (tmp_path / "mine.py").write_text(source.replace(f'{{"{name}":', '{"mine":'), "utf-8")
    registry, more = Registry([tmp_path / "mine.py"]), QUICKER.get(name, "")
    for scenario in (SMALL_ARTOOL, "grocery[skus=70,history=300,orders=1700]"):
        copied, original = registry.policy(f"mine{more}"), registry.policy(f"{name}{more}")
        assert type(copied) is not type(original)
        assert (
            slotbench.simulate(scenario, copied).total_m
            == slotbench.simulate(scenario, original).total_m
        )


def test_the_worked_example_beats_dmsa_and_stands_in_the_manual():
    example = ROOT / "examples" / "wave_policy.py"
    ours, scenario = (
        Registry([example]).policy("by-tours"),
        "grocery-live[history=30000,orders=12000]",
    )
    assert slotbench.simulate(scenario, ours).total_m < slotbench.simulate(scenario, "dmsa").total_m
    code = example.read_text("utf-8").split('"""\n\n', 1)[1]
    assert code in (ROOT / "docs" / "plugins.md").read_text("utf-8")
