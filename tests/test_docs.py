import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import slotbench
from logs import SMALL_FLOW

ROOT = Path(__file__).parents[1]
DOCS = sorted((ROOT / "docs").rglob("*.md"))
PAGES = [ROOT / "README.md", *(page for page in DOCS if page.parent.name != "tutorials")]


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
    if any("sb3" in block for block in blocks(page, "python")):
        pytest.importorskip("sb3_contrib", reason="needs the rl extra")
    (checkout / "page.py").write_text("\n".join(blocks(page, "python")), "utf-8")
    ran = subprocess.run([sys.executable, "page.py"], cwd=checkout, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr


@pytest.mark.in_process
@pages_with("sh")
def test_the_quick_commands_run(page, checkout, cli, monkeypatch):
    for block in blocks(page, "sh"):
        monkeypatch.chdir(checkout)
        for program, *arguments in map(shlex.split, block.splitlines()):
            if program == "cd":
                monkeypatch.chdir(*arguments)
            else:
                ran = cli(*arguments, new_process=page.name == "README.md")
                assert (program, ran.code) == ("slotbench", 0), ran.err


@pages_with("toml")
def test_the_scenario_files_load(page, write):
    for block in blocks(page, "toml"):
        assert slotbench.load_scenario(write("scenario.toml", block)).instance(0).schedule.due.size


def test_links_lead_to_files():
    for page in [*DOCS, *ROOT.glob("*.md")]:
        for target in re.findall(r"\]\((?!https:)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"


def test_the_pytorch_example_goes_from_nothing_to_beating_col(checkout):
    pytest.importorskip("torch", reason="needs the rl extra")
    scenario = "grocery-live[skus=300,history=4000,orders=9000]"
    command = [
        sys.executable,
        "examples/ppo_from_scratch.py",
        "--steps=10000",
        f"--scenario={scenario}",
    ]
    printed = subprocess.check_output(command, cwd=checkout, text=True)
    assert float(re.search(r" mine +\S+ +(\S+)", printed)[1]) > 2  # percent saved on col


def test_the_minari_example_records_a_teacher_that_beats_col(checkout, monkeypatch):
    minari = pytest.importorskip("minari", reason="needs the dev extra")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(checkout))
    command = [
        sys.executable,
        "examples/record_minari.py",
        f"--scenario={SMALL_FLOW}",
        "--episodes=2",
    ]
    subprocess.run(command, cwd=checkout, check=True)
    dataset = minari.load_dataset("slotbench/hindsight-v0")
    env = dataset.recover_environment()
    for seed, episode in zip((1000, 1001), dataset.iterate_episodes(), strict=True):
        env.reset(seed=seed)
        steps = [env.step(action) for action in episode.actions]
        assert [step[1] for step in steps] == episode.rewards.tolist()
        assert [step[2] for step in steps] == episode.terminations.tolist()
        assert (steps[5][0] == episode.observations[6]).all()
        assert -episode.rewards.sum() < slotbench.simulate(SMALL_FLOW, "col", seed).total_m
