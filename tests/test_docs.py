import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import slotbench

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def pages_with(language):
    chosen = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", chosen, ids=[page.name for page in chosen])


@pytest.fixture
def checkout(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    return tmp_path


@pages_with("python")
def test_the_python_examples_run(page, checkout):
    (checkout / "page.py").write_text("\n".join(blocks(page, "python")), "utf-8")
    ran = subprocess.run([sys.executable, "page.py"], cwd=checkout, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr


@pages_with("sh")
def test_the_quick_commands_run(page, checkout, cli, monkeypatch):
    for block in blocks(page, "sh"):
        monkeypatch.chdir(checkout)
        for program, *arguments in map(shlex.split, block.splitlines()):
            if program == "cd":
                monkeypatch.chdir(*arguments)
            else:
                ran = cli(*arguments)
                assert (program, ran.code) == ("slotbench", 0), ran.err


@pages_with("toml")
def test_the_scenario_files_load(page, write):
    for block in blocks(page, "toml"):
        assert slotbench.load_scenario(write("scenario.toml", block)).instance(0).schedule.due.size


def test_links_lead_to_files():
    for page in [*PAGES, ROOT / "leaderboard" / "README.md"]:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"


def test_the_training_example_goes_from_nothing_to_a_leaderboard_row(checkout):
    pytest.importorskip("sb3_contrib", reason="needs the rl extra")
    command = [sys.executable, "examples/train_and_rank.py"]
    assert re.search(r"\d +mine +\d+", subprocess.check_output(command, cwd=checkout, text=True))
