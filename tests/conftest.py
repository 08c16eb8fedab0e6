import json
import logging
import os
import re
import shutil
import subprocess
import sys
from collections import namedtuple
from pathlib import Path
from textwrap import dedent
from urllib.parse import unquote

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from commands import SLOTBENCH
from slotbench._base import plugin_files
from slotbench._commands.main import main

Ran = namedtuple("Ran", "code out err")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

search_path = str(Path(__file__).with_name("startup")), os.environ.get("PYTHONPATH")
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, search_path))

# Under `-n auto` every core is busy. With one core each, commands start no spare workers or threads.
if (worker := os.environ.get("PYTEST_XDIST_WORKER")) and hasattr(os, "sched_setaffinity"):
    cores = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, [cores[int(worker.removeprefix("gw")) % len(cores)]])
    threadpool_limits(1)  # NumPy is loaded by now, and its threads would wait for that one core


@pytest.fixture(scope="session")
def public_data():
    """The folder of optional public data sets; tests that need it skip where it is absent."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("SLOTBENCH_DATA", default))
    if not folder.is_dir():
        pytest.skip("the optional public data is absent; set SLOTBENCH_DATA to its folder")
    return folder


@pytest.fixture
def cli(request, tmp_path, monkeypatch):
    """Starts the installed command in a scratch folder. Returns its exit code and what it printed.

    A test marked `in_process` calls the command's `main` instead, except with `new_process=True`.
    """
    monkeypatch.chdir(tmp_path)
    marked = request.node.get_closest_marker("in_process")
    call = request.getfixturevalue("call_main") if marked else None

    def run(*arguments, stdin="", new_process=False):
        words = list(map(str, arguments))
        if call and not (stdin or new_process):
            return call(words)
        ran = subprocess.run(
            [SLOTBENCH, *words], input=stdin, capture_output=True, encoding="utf-8"
        )
        return Ran(ran.returncode, ran.stdout, ran.stderr)

    return run


@pytest.fixture
def call_main(tmp_path, monkeypatch, capfd):
    """Runs a command in this process. What follows inherits neither its log level nor its plugins."""
    log = logging.getLogger("slotbench")

    def call(words):
        capfd.readouterr()
        level, known = log.level, set(sys.modules)
        with monkeypatch.context() as patch, pytest.raises(SystemExit) as ended:
            patch.setattr(sys, "argv", ["slotbench", *words])
            patch.setattr(sys, "path", sys.path.copy())
            patch.setattr(plugin_files, "_imported", plugin_files._imported.copy())
            main(words)
        log.setLevel(level)
        for name in set(sys.modules) - known:
            if str(getattr(sys.modules[name], "__dict__", {}).get("__file__")).startswith(
                str(tmp_path)
            ):
                del sys.modules[name]
        return Ran(ended.value.code, *capfd.readouterr())

    return call


@pytest.fixture
def write(tmp_path):
    """Writes text or bytes to a scratch file, and returns its path."""

    def to_file(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else dedent(content).encode())
        return path

    return to_file


@pytest.fixture
def browse(tmp_path):
    """Opens a page in headless Chromium with no network, and returns what a script finds in it."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not on the PATH")

    def evaluate(page, script):
        errors = "<script>var errors = []; onerror = message => errors.push(message)</script>"
        probe = f"""<script>setTimeout(() => {{
            const found = (() => {{ {script} }})();
            const fetched = performance.getEntriesByType("resource").map(entry => entry.name);
            document.body.textContent = encodeURIComponent(JSON.stringify({{found, errors, fetched}}));
        }}, 300)</script>"""
        copy = tmp_path / "probed.html"
        copy.write_text(
            page.read_text("utf-8").replace("<head>", "<head>" + errors, 1) + probe, "utf-8"
        )
        flags = (
            "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
            "--disable-component-update --disable-sync --virtual-time-budget=5000 --dump-dom"
        ).split()
        flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
        command = [chromium, *flags, f"--user-data-dir={tmp_path / 'profile'}", copy.as_uri()]
        dom = subprocess.run(
            command, capture_output=True, text=True, timeout=120, check=True
        ).stdout
        result = json.loads(unquote(re.search(r"<body>([^<]*)</body>", dom)[1]))
        assert result["errors"] == result["fetched"] == []
        return result["found"]

    return evaluate
