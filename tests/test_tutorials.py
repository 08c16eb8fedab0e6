"""Follows each tutorial in an empty folder, and compares what is printed with what the page shows."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from commands import SLOTBENCH

TUTORIALS = sorted((Path(__file__).parents[1] / "docs" / "tutorials").glob("*.md"))
NUMBER = re.compile(r"(?<![\w.])-?\d[\d,]*(?:\.\d+)?")
# A search or a training run may take another path on a processor that rounds differently.
LEEWAY = {"agent.md": 0.03, "plan.md": 0.03}


def follow(page, folder):
    """Yield the output that the page shows, and the true one, for each block of commands."""
    path = os.pathsep.join([str(Path(SLOTBENCH).parent), os.environ["PATH"]])
    printed = ""
    for language, text in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S):
        if language == "python":
            (folder / re.match(r"# (\w+\.py)\n", text)[1]).write_text(text, "utf-8")
        elif language == "sh":
            ran = subprocess.run(
                ["bash", "-ec", f"{text}pwd"],
                cwd=folder,
                env={**os.environ, "PATH": path},
                capture_output=True,
                encoding="utf-8",
            )
            assert (ran.returncode, "Warning" in ran.stderr) == (0, False), ran.stderr
            printed, _, last = ran.stdout.rstrip().rpartition("\n")
            folder = Path(last)
        elif language == "text":
            yield text, printed


def words_and_numbers(text):
    """Split the text into its wording and its numbers, without the column of CPU seconds."""
    text = re.sub(r"(?m)^( +[\d-]+  .*?) +[\d.]+$", r"\1", text)
    numbers = [float(number.replace(",", "")) for number in NUMBER.findall(text)]
    return re.sub(r"-{2,}", "-", NUMBER.sub("0", text)).split(), numbers


@pytest.mark.skipif(not shutil.which("bash"), reason="the tutorials are written for bash")
@pytest.mark.parametrize("page", TUTORIALS, ids=[page.name for page in TUTORIALS])
def test_a_tutorial_prints_what_it_shows(page, tmp_path):
    outputs, leeway = list(follow(page, tmp_path)), LEEWAY.get(page.name, 0)
    assert len(outputs) >= 3
    for shown, printed in outputs:
        words, numbers = words_and_numbers(shown)
        true_words, true_numbers = words_and_numbers(printed)
        assert words, "the page shows no output"
        assert true_words == words, printed
        assert true_numbers == pytest.approx(numbers, rel=leeway, abs=50 * leeway), printed


@pytest.mark.in_process
def test_the_examples_are_those_of_the_source_and_an_edited_one_is_kept(cli, tmp_path):
    source = Path(__file__).parents[1] / "examples"
    assert cli("examples", "mine").code == cli("examples", "mine").code == 0
    for name in ("my_policy.py", "pallets/moves.csv", "warehouse/layout.toml"):
        assert (tmp_path / "mine" / name).read_bytes() == (source / name).read_bytes()
    (tmp_path / "mine" / "my_policy.py").write_text("my work")
    ran = cli("examples", "mine")
    assert (ran.code, "differs from the example" in ran.err) == (2, True)
    assert (tmp_path / "mine" / "my_policy.py").read_text() == "my work"
