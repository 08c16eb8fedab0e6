"""A registered policy's own file, as the start of a new package."""

import ast
import logging
import re
import sys
from importlib.util import decode_source, resolve_name
from pathlib import Path

from slotbench import InputError
from slotbench.shell import Registry, Spec


def copy_policy(policy: str, registry: Registry, name: str) -> tuple[str, str]:
    """Return the name of a policy's class, and its file's text with only that registered, as `name`."""
    if Spec.parse(policy).parameters:
        raise InputError(f"--copy takes a name alone, not {policy}. Change defaults in the copy.")
    factory = registry.find("policy", policy).factory
    module = sys.modules.get(getattr(factory, "__module__", ""))
    title, file = getattr(factory, "__name__", ""), Path(getattr(module, "__file__", None) or "")
    if not module or getattr(module, title, None) is not factory or file.suffix != ".py":
        raise InputError(
            f"{policy} is not a class or function at the top of a Python file, so it cannot be "
            "copied. Choose another, or leave out --copy."
        )
    text = decode_source(file.read_bytes())
    tree, lines = ast.parse(text), text.split("\n")
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.level and module.__package__:
            relative = "." * node.level + (node.module or "")
            absolute = f"from {resolve_name(relative, module.__package__)} "
            lines[node.lineno - 1] = re.sub(r"from\s+\.\S*\s", absolute, lines[node.lineno - 1])
    _warn_of_neighbours(file, tree, module.__package__)
    hooks = [node for node in tree.body if _marker(node)]
    for node in reversed(hooks):
        first = min(each.lineno for each in (node, *getattr(node, "decorator_list", ())))
        del lines[first - 1 : node.end_lineno]
    marker = _marker(hooks[0]) if hooks else None
    hook = "" if marker else "import slotbench  # noqa: E402\n\n\n"
    returns = " -> dict[str, type]" * isinstance(factory, type)
    hook += f"@{marker or 'slotbench.hookimpl'}\ndef slotbench_policies(){returns}:\n"
    return title, "\n".join(lines).rstrip() + f'\n\n\n{hook}    return {{"{name}": {title}}}\n'


def _marker(node: ast.stmt) -> str | None:
    """Return how a statement that defines a hook spells `hookimpl`; None for any other statement."""
    marks = [node.value] if isinstance(node, ast.Assign) else getattr(node, "decorator_list", [])
    spelled = (ast.unparse(mark.func if isinstance(mark, ast.Call) else mark) for mark in marks)
    return next((mark for mark in spelled if mark.endswith("hookimpl")), None)


def _warn_of_neighbours(file: Path, tree: ast.Module, package: str | None) -> None:
    imported = set()
    for node in () if package else ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            name = getattr(node, "module", None) or node.names[0].name
            imported.add(name.partition(".")[0])
    for name in sorted(imported):
        if file.with_name(f"{name}.py").is_file() or (file.parent / name / "__init__.py").is_file():
            logging.getLogger("slotbench").warning(
                "%s imports its neighbour %s. Copy that into the package, and import it from there.",
                file.name,
                name,
            )
