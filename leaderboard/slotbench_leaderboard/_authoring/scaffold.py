"""A new plugin package: a working policy, its entry point and a test."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from slotbench import InputError
from slotbench.shell import Outputs, Registry
from slotbench_leaderboard._authoring.copying import copy_policy

_HOOK = """
@slotbench.hookimpl
def slotbench_policies() -> dict[str, type]:
    return {{"{name}": {title}}}
"""
_FILES = {
    "pyproject.toml": """\
[build-system]
requires = ["hatchling"]
build-backend = "hatchling.build"

[project]
name = "slotbench-policy-{name}"
version = "0.1.0"
description = "A storage policy for slotbench"
requires-python = ">=3.11"
dependencies = ["slotbench"]

[project.entry-points.slotbench]
{module} = "{module}"

[tool.hatch.build.targets.wheel]
packages = ["{module}"]

[tool.pytest.ini_options]
pythonpath = ["."]
""",
    "{module}/__init__.py": '''\
"""The {name} storage policy."""

from typing import ClassVar

import numpy as np

import slotbench


class {title}(slotbench.Policy):
    """Popular SKUs near the exit, and the others farther back."""

    parameter_ranges: ClassVar = {{"spread": (0, 1)}}  # for slotbench tune

    def __init__(self, spread: float = 0.5) -> None:
        self.spread = spread  # set it with -p "{name}[spread=0.2]"

    def reset(self, problem: slotbench.Problem, rng: np.random.Generator) -> None:
        ranked = problem.history.most_ordered_first
        self.slowness = np.argsort(ranked) / len(ranked)  # 0 for the most ordered SKU

    def choose(self, state: slotbench.State) -> int:
        free = state.free_slots
        metres = state.layout.exit_distance[free]
        wanted = self.spread * self.slowness[state.sku] * metres.max()
        return int(free[np.abs(metres - wanted).argmin()])

'''
    + _HOOK,
    "tests/test_{module}.py": """\
import slotbench_leaderboard

from {module} import {title}


def test_it_conforms():
    checks = slotbench_leaderboard.check({title})
    assert checks.passed.all(), checks[~checks.passed].to_string()
""",
    "README.md": """\
# {name}

A storage policy for slotbench. In the environment where slotbench is installed:

```sh
pip install -e . pytest
pytest
slotbench run -p {name} -p col -p random
```
""",
}


def new_plugin(
    name: str,
    parent: str | os.PathLike[str] = ".",
    *,
    copy: str | None = None,
    plugins: Iterable[str | os.PathLike[str]] = (),
) -> Path:
    """Write an installable package with a working policy, its entry point and a test. Return its folder.

    Parameters
    ----------
    name
        The name of the policy and of its folder: letters, digits and dashes.
    parent
        The folder in which the new one is made.
    copy
        A registered policy whose file the new one starts from.
    plugins
        Plugin files or folders in which to look for `copy`.

    Raises
    ------
    InputError
        If the name is not valid or is taken, the folder is not empty, or `copy` cannot be copied.
    """
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*", name):
        raise InputError(
            f"{name!r} will not do as a name. Use letters, digits and dashes: my-policy."
        )
    registry = Registry(plugins)
    if name in registry.names("policy"):
        raise InputError(f"There is a policy called {name} already. Choose another name.")
    folder, words = Path(parent) / name, re.split("[-_]", name.lower())
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise InputError(f"{folder} exists already, and is left as it is. Choose another name.")
    title = "".join(map(str.capitalize, words)).removesuffix("Policy") + "Policy"
    names = {"name": name, "module": "_".join(["slotbench_policy", *words]), "title": title}
    copied = {}
    if copy is not None:
        names["title"], text = copy_policy(copy, registry, name)
        copied[f"{names['module']}/__init__.py"] = text
    files = {path.format_map(names): text.format_map(names) for path, text in _FILES.items()}
    files |= copied
    with Outputs() as outputs:
        outputs.write({folder / path: text for path, text in files.items()})
    return folder
