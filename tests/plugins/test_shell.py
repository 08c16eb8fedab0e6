"""What a plugin's command gets from `slotbench.shell`, and how every command treats its files."""

import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import slotbench
from commands import SLOTBENCH, signed_policy
from slotbench import InputError
from slotbench.shell import Outputs, Worker, note_reads

ORDERS = "Order,SKU\n" + "".join(f"{n},{sku}\n" for n in range(20) for sku in "abc"[n % 3 :])
PLAN = "plan", "o.csv", "-p", "col", "--out", "p.csv"


@pytest.fixture(autouse=True)
def folder(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("o.csv", ORDERS)
    write("now.csv", "SKU,Aisle,Position,Side\na,1,1,L\nb,1,2,L\nc,2,5,R\n")


def contents():
    return {str(path): path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_a_plugins_command_takes_scenarios_and_prints_its_results(cli, write):
    source = """
        from __future__ import annotations
        import json
        import slotbench
        from slotbench import shell

        @shell.takes_scenarios
        def sizes(word: str, scenarios: shell.ScenarioFlags, plugin: shell.Plugins = None):
            with shell.progress_bar("Loading"):
                print("no result")
                loaded = shell.Registry(plugin).scenarios(scenarios.load())
            print(json.dumps([word, [len(s.orders(0).future) for s in loaded], scenarios.words]))

        slotbench_commands = slotbench.hookimpl(lambda: {"sizes": sizes})
    """
    flags = ["--orders", "o.csv", "--holdout", "0.5", "--order-column", "Order"]
    ran = cli("sizes", "hello", *flags, "--plugin", write("p.py", source))
    assert json.loads(ran.out) == ["hello", [10], flags]
    assert "--holdout goes with --orders" in cli("sizes", "x", *flags[2:4], "--plugin", "p.py").err


def test_the_shell_is_light_to_import():
    script = "import sys, slotbench.shell; print({'numba', 'pandas', 'jinja2'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


@pytest.mark.parametrize("name", ["o.csv", "./sub/../o.csv", "hard.csv", "soft.csv"])
def test_a_file_that_was_read_is_never_written_by_any_name(name):
    Path("sub").mkdir()
    os.link("o.csv", "hard.csv")
    Path("soft.csv").symlink_to("o.csv")
    before = contents()
    with Outputs(Path("o.csv")) as outputs, pytest.raises(InputError, match="one of the inputs"):
        slotbench.read_orders(name)
        outputs.write({Path("new.txt"): "new", Path("o.csv"): "lost"})
    assert contents() == before


def test_what_a_worker_read_counts_and_what_is_read_back_does_not():
    with Outputs() as outputs, Worker() as worker:
        worker.call(note_reads, ["o.csv"])
        with outputs.reading_back():
            note_reads(["now.csv"])
        outputs.write({Path("now.csv"): b"new"})
        with pytest.raises(InputError, match="one of the inputs"):
            outputs.write({Path("o.csv"): b"lost"})
    assert (Path("now.csv").read_text(), Path("o.csv").read_text()) == ("new", ORDERS)


@pytest.mark.parametrize(("owner", "step"), [(os, "fsync"), (Path, "replace")])
def test_files_appear_together_or_not_at_all(monkeypatch, owner, step):
    plain, calls, before = getattr(owner, step), [], contents()

    def fail_the_third(*arguments):
        if arguments[0] not in arguments[1:]:  # renaming a file to itself only tests it
            calls.append(arguments)
        if len(calls) == 3:
            raise OSError(errno.ENOSPC, "No space left on device")
        return plain(*arguments)

    monkeypatch.setattr(owner, step, fail_the_third)
    files = {"o.csv": "a", "now.csv": None, "new.csv": "b", "last.xlsx": pd.DataFrame({"x": [1]})}
    with Outputs() as outputs, pytest.raises(InputError, match=r"last\.xlsx: No space left"):
        outputs.write({Path(name): content for name, content in files.items()})
    assert contents() == before


@pytest.mark.in_process
def test_an_input_named_in_a_scenario_file_is_not_overwritten(cli, write):
    write("results.csv", ORDERS)
    write("s.toml", '[orders]\nfile = "results.csv"')
    before = contents()
    ran = cli("run", "-s", "s.toml", "-p", "col", "--publish", ".")
    assert (ran.code, contents()) == (2, before)
    assert "results.csv is one of the inputs" in ran.err


@pytest.mark.in_process
@pytest.mark.parametrize(
    "command",
    [
        "run -s tiny -p mine[k=runs.csv] --plugin mine.py --out .",
        "train es -s tiny --plugin mine.py --out mine.py",
        "train ppo -s tiny --imitate es[weights=a.npz] --out a.npz",
    ],
)
def test_a_plugin_file_or_a_file_in_a_parameter_is_not_overwritten(cli, write, command):
    write("mine.py", signed_policy("mine", 1))
    kept = [write("runs.csv", "mine"), Path("mine.py")]
    kept += [write("a.npz", (Path(__file__).parents[1] / "stored" / "es-2.npz").read_bytes())]
    before = [path.read_bytes() for path in kept]
    ran = cli(*command.split())
    assert (ran.code, "is one of the inputs" in ran.err) == (2, True)
    assert [path.read_bytes() for path in kept] == before


@pytest.mark.in_process
def test_a_plan_in_its_folder_of_orders_is_made_again_but_no_order_file_is_lost(cli, write):
    write("shop/o.csv", ORDERS)
    command = "plan", "shop", "-p", "col", "--out"
    assert [cli(*command, "shop/p.csv").code for _ in range(2)] == [0, 0]
    before = contents()
    assert "one of the inputs" in cli(*command, "shop/o.csv").err
    assert "one of the inputs" in cli(*command, "shop/p.csv", "--current", "shop/p.csv").err
    assert contents() == before


@pytest.mark.in_process
def test_a_plan_replaces_its_own_layout_and_moves_but_keeps_an_edited_layout(cli, write):
    layout = Path("p.layout.toml")
    assert cli(*PLAN, "--current", "now.csv").code == 0
    inferred = layout.read_text()
    assert Path("p.moves.csv").exists()
    assert cli(*PLAN).code == 0
    assert layout.read_text() != inferred
    assert not Path("p.moves.csv").exists()
    layout.write_text(edited := inferred.replace("aisles = 2", "aisles = 3"))
    write("p.moves.csv", "my own notes")
    assert "p.layout.toml has been edited, so it is kept" in cli(*PLAN).err
    assert (layout.read_text(), Path("p.moves.csv").read_text()) == (edited, "my own notes")
    assert cli(*PLAN, "--layout", layout).code == 0


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_no_room_for_the_results_is_a_message():
    with Path("/dev/full").open("w") as full:
        command = [SLOTBENCH, "--version"]
        ran = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (ran.returncode, ran.stderr.count("\n")) == (2, 1)
    assert "No space left" in ran.stderr
