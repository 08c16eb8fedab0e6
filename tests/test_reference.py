"""The manual's site, and the docstrings that its API reference is built from."""

import html
import importlib
import inspect
import os
import re
import subprocess
import sys
from pathlib import Path
from textwrap import dedent

import pytest

import slotbench_envs
import slotbench_plugins

ROOT = Path(__file__).parents[1]
PAGES = {
    "slotbench": "slotbench",
    "slotbench.kit": "kit",
    "slotbench.wrappers": "wrappers",
    "slotbench.sb3": "sb3",
    "slotbench.shell": "shell",
    "slotbench_leaderboard": "leaderboard",
    "slotbench_plugins": "plugins",
    "slotbench_plugins.search": "plugins",
}
WITHOUT_PYTORCH = "import sys; sys.modules['torch'] = None; from mkdocs.__main__ import cli; cli()"


def build(project, site):
    pytest.importorskip("mkdocs", reason="needs the docs extra")
    command = [sys.executable, "-c", WITHOUT_PYTORCH, "build", "--strict", "--site-dir", site]
    env = {**os.environ, "PYTHONUTF8": "1"}
    return subprocess.run(command, cwd=project, env=env, capture_output=True, encoding="utf-8")


def public_names(module):
    if module == "slotbench.sb3":  # importing it needs PyTorch
        exports = (ROOT / "slotbench" / "sb3.py").read_text("utf-8").partition("__all__")[2]
        return re.findall(r"\w+", exports)
    return importlib.import_module(module).__all__


def descriptions(page):
    """Return the first paragraph under each heading of an API page, by the heading's anchor."""
    found = {}
    for entry in re.split(r'<h\d id="(?=slotbench)', page.read_text("utf-8"))[1:]:
        first = re.search(r"<p>(?!<span class=\"doc-section)(.*?)</p>", entry, re.S)
        text = html.unescape(re.sub(r"<.*?>", "", first[1])) if first else ""
        found[entry.partition('"')[0]] = text
    return found


def test_the_site_describes_every_public_name(tmp_path):
    """This is one test so that the site is built once, however the tests are shared out."""
    built = build(ROOT, tmp_path)
    assert built.returncode == 0, built.stderr

    api = {page.stem: descriptions(page) for page in (tmp_path / "api").glob("*.html")}
    for module, page in PAGES.items():
        missing = [name for name in public_names(module) if not api[page].get(f"{module}.{name}")]
        assert not missing, f"{module} has no description of these"
        assert not [anchor for anchor in api[page] if "._" in anchor]
    assert all(api["policies"].values())
    assert all(api["scenarios"].values())

    assert api["slotbench"]["slotbench.Catalogue.weights"].startswith("(skus,) ")
    assert api["slotbench"]["slotbench.AnyLayout.aisle"].startswith("(slots,) Each slot's aisle")
    assert api["kit"]["slotbench.kit.Tours.occupant"].startswith(
        "(slots,) "
    )  # also set in __init__
    assert api["environments"]["slotbench._env.base.put_away.PutAwayEnv.action_masks"]  # inherited

    for page in tmp_path.rglob("*.html"):
        loaded = r'<(?:script|link|img)\b[^>]*(?:src|href)="(?:https?:)?//'
        assert not re.search(loaded, page.read_text("utf-8")), f"{page.name} needs the network"


@pytest.mark.parametrize(
    ("page", "built_in"),
    [
        ("policies", slotbench_plugins.slotbench_policies),
        ("scenarios", slotbench_envs.slotbench_scenarios),
    ],
)
def test_the_reference_lists_every_built_in(page, built_in):
    text = (ROOT / "docs" / "api" / f"{page}.md").read_text("utf-8")
    listed = dict(re.findall(r"::: (\S+)\n.*heading: ([\w-]+)", text))
    assert listed == {f"{f.__module__}.{f.__name__}": name for name, f in built_in().items()}


@pytest.fixture
def build_page(tmp_path):
    """Builds a site of one page with the project's hooks, beside a few files to link to."""
    files = {
        "mkdocs.yml": f"""
            site_name: test
            use_directory_urls: false
            hooks: ['{ROOT / "docs" / "hooks.py"}']
            validation: {{ anchors: warn, unrecognized_links: warn }}
            markdown_extensions: [pymdownx.superfences, sane_lists]
        """,
        "board/README.md": "# Board\n\n## Wins\n\n[runs](runs.csv) and [back](../docs/index.md)",
        "board/runs.csv": "a,b",
        "examples/mine.py": "answer = 42",
    }

    def run(text):
        for name, content in {**files, "docs/index.md": text}.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(dedent(content), "utf-8")
        return build(tmp_path, tmp_path / "site")

    return run


def test_links_out_of_the_docs_work_in_the_site(build_page, tmp_path):
    built = build_page("[a](../board/README.md#wins), [b](../examples/) and `[c](../board)`")
    assert built.returncode == 0, built.stderr
    page, outside = (tmp_path / "site/index.html").read_text("utf-8"), tmp_path / "site/repository"
    assert 'href="repository/board/index.html#wins"' in page
    assert "<code>[c](../board)</code>" in page
    assert (outside / "board/runs.csv").read_text("utf-8") == "a,b"
    assert 'href="examples/mine.py.html"' in (outside / "examples.html").read_text("utf-8")
    assert "answer" in (outside / "examples/mine.py.html").read_text("utf-8")


@pytest.mark.parametrize("target", ["../absent.py", "../absent", "../board/README.md#losses"])
def test_a_broken_link_fails_the_build(build_page, target):
    built = build_page(f"[broken]({target})")
    assert built.returncode != 0
    assert target.rpartition("/")[2] in built.stderr


def test_lists_nest_as_on_a_git_host(build_page, tmp_path):
    built = build_page("""
        Steps:
        1. one
           - inner
             - innermost
           - next

           ```
           code
           ```
        2. two
    """)
    assert built.returncode == 0, built.stderr
    page = (tmp_path / "site/index.html").read_text("utf-8").partition("Steps:")[2]
    tags = re.findall(r"<(/?(?:ol|ul|li|pre))\b", page.partition("</ol>")[0])
    assert " ".join(tags) == "ol li ul li ul li /li /ul /li li /li /ul pre /pre /li li /li"


def new_methods(cls):
    """An override is documented where its base class declares it."""
    for name, method in inspect.getmembers(cls, inspect.isfunction):
        declared_by = [base for base in cls.__mro__ if name in vars(base)]
        if not name.startswith("_") and len(declared_by) == 1:
            yield method


def public_callables():
    for module in map(importlib.import_module, PAGES.keys() - {"slotbench_plugins.search"}):
        for value in (getattr(module, name) for name in module.__all__):
            for each in new_methods(value) if inspect.isclass(value) else [value]:
                if inspect.isfunction(each) and each.__module__.startswith("slotbench"):
                    yield each


def docstring_faults(function):
    """A Parameters section lists every parameter. Without one, the text names the optional ones."""
    text = inspect.getdoc(function)
    if not text:
        return ["has no docstring"]
    parameters = dict(inspect.signature(function).parameters)
    parameters.pop("self", None)
    section = re.search(r"^Parameters\n-+\n(.*?)(?=^\w[\w ]*\n---|\Z)", text, re.M | re.S)
    if section:
        heads = [line.partition(" : ")[0] for line in re.findall(r"^\S.*", section[1], re.M)]
        listed = set(re.findall(r"\w+", " ".join(heads)))
        missing = [f"does not list {name}" for name in parameters.keys() - listed]
        return missing + [f"lists the unknown {name}" for name in listed - parameters.keys()]
    quoted = re.findall(r"\w+", " ".join(re.findall(r"`([^`]*)`", text)))
    optional = [name for name, each in parameters.items() if each.default is not each.empty]
    return [f"does not mention `{name}`" for name in optional if name not in quoted]


@pytest.mark.parametrize(
    ("docstring", "faults"),
    [
        (None, ["has no docstring"]),
        ("Route the slots, with some effort.", ["does not mention `effort`"]),
        ("Route the slots. `effort` scales the search.", []),
        ("Route.\n\nParameters\n---\neffort : float\n    For slots.", ["does not list slots"]),
        ("Route.\n\nParameters\n---\nslots, effort, seed : int", ["lists the unknown seed"]),
        ("Route.\n\nParameters\n---\nslots, effort : int\n\nReturns\n---\nTour", []),
    ],
)
def test_the_faults_of_a_docstring_are_found(docstring, faults):
    def route(slots, effort=1): ...

    route.__doc__ = docstring
    assert docstring_faults(route) == faults


def test_every_public_function_documents_its_parameters():
    pytest.importorskip("sb3_contrib", reason="needs the rl extra")
    functions = list(public_callables())
    faults = [f"{f.__qualname__} {fault}" for f in functions for fault in docstring_faults(f)]
    assert len(functions) > 100
    assert not faults, "\n".join(sorted(faults))
