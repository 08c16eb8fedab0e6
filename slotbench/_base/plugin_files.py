"""Importing a plugin file as an ordinary module.

`my_policy.py` becomes the module `my_policy`, and its folder goes at the end of `sys.path`. So
pickles and child processes find it by that name, and it can import the modules beside it. If another
module has the name already, the file is imported as `slotbench_plugin_my_policy`.
"""

import ast
import contextlib
import importlib
import re
import sys
import threading
import tomllib
from collections.abc import Iterable, Iterator
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from slotbench._base.errors import InputError


class PluginSource(NamedTuple):
    """A plugin file as a process imported it, for a worker to import likewise."""

    path: str
    text: bytes
    module_name: str | None


class ModuleClash(ImportError):
    """A plugin imports a module beside it, and another plugin's module has that name here."""


_lock = threading.RLock()
_imported: dict[Path, tuple[bytes, ModuleType]] = {}  # each file's text, and its module
_from_parent: dict[Path, bytes] = {}  # in a worker: the texts that its parent read
_added_folders: list[str] = []  # the entries that this module has put on `sys.path`


def plugin_files(given: Path) -> list[Path]:
    """Return the Python files for a `--plugin`: a file, a package, or a project with entry points."""
    if given.is_file():
        return [given]
    if (given / "pyproject.toml").is_file():
        return [_module_file(given, module) for module in _entry_points(given / "pyproject.toml")]
    if (given / "__init__.py").is_file():
        return [given / "__init__.py"]
    raise InputError(
        f"There is no plugin file {given}. Give the path of a .py file, or of a folder that "
        "slotbench new-plugin wrote."
    )


def _entry_points(project: Path) -> list[str]:
    try:
        content = tomllib.loads(project.read_text("utf-8-sig"))
        return list(content["project"]["entry-points"]["slotbench"].values())
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {project}: {error}. Save it as UTF-8 TOML.") from error
    except (KeyError, TypeError, AttributeError):
        raise InputError(
            f"{project} has no [project.entry-points.slotbench]. Add that, or give the .py file."
        ) from None


def _module_file(project: Path, module: str) -> Path:
    for folder in (project, project / "src"):
        stem = folder.joinpath(*str(module).split("."))
        for file in (stem / "__init__.py", stem.parent / f"{stem.name}.py"):
            if file.is_file():
                return file
    raise InputError(
        f"{project} has no module {module}. Install it with pip, or give the .py file."
    )


def import_plugin(file: Path) -> tuple[bytes, ModuleType]:
    """Return a plugin file's text and module. The file runs once, and again only after an edit."""
    path = file.resolve()
    text = _from_parent[path] if path in _from_parent else path.read_bytes()
    with _lock:
        if path not in _imported:
            _imported[path] = text, _first_import(path, text)
        elif _imported[path][0] != text:
            _imported[path] = text, _execute(_imported[path][1].__name__, path, text)
        return _imported[path]


def module_name(path: str) -> str | None:
    """Return the name under which this process imported a plugin file, if it did."""
    return _imported[Path(path)][1].__name__ if Path(path) in _imported else None


def import_from_parent(sources: Iterable[PluginSource]) -> None:
    """In a worker, import plugin files from the text that the parent read, whatever is on disk now.

    A file that fails is skipped: the error comes again when a call needs the file.
    """
    for path, text, name_in_parent in sources:
        _from_parent[Path(path).resolve()] = text
        with contextlib.suppress(Exception, SystemExit):
            module = import_plugin(Path(path))[1]
            sys.modules.setdefault(name_in_parent or module.__name__, module)


def search_path() -> list[str]:
    """Return `sys.path` without the folders of plugin files, with absolute entries."""
    folders = list(sys.path)
    for folder in _added_folders:
        with contextlib.suppress(ValueError):
            folders.remove(folder)
    return [str(Path(folder).absolute()) for folder in folders]


def import_root(path: Path) -> Path:
    """Return the folder from which a file is imported: its own, or the one above its package."""
    return next((up for up in path.parents if not (up / "__init__.py").is_file()), path.parent)


def _first_import(path: Path, text: bytes) -> ModuleType:
    root, is_package = import_root(path), path.name == "__init__.py"
    for folder in map(str, [root] if is_package else [root, path.parent]):
        if folder not in sys.path:
            sys.path.append(folder)
            _added_folders.append(folder)
    importlib.invalidate_caches()
    _refuse_clashes(path, text)
    parts = (path.parent if is_package else path.with_suffix("")).relative_to(root).parts
    top = root / parts[0] / "__init__.py" if is_package or len(parts) > 1 else path
    if any("." in part for part in parts) or _origin(parts[0]) != top:
        name = "slotbench_plugin_" + re.sub(r"\W", "_", parts[-1])
        while name in sys.modules:
            name += "_"
        return _execute(name, path, text)
    if package := ".".join(parts[:-1]):
        importlib.import_module(package)
    return sys.modules.get(name := ".".join(parts)) or _execute(name, path, text)


def _execute(name: str, path: Path, text: bytes) -> ModuleType:
    """Run `text` as a module. The bytecode cache would miss an edit made within the same second."""
    spec = spec_from_file_location(name, path)
    if spec is None:
        raise ImportError("its name must end in .py")
    module = sys.modules[name] = module_from_spec(spec)
    try:
        exec(compile(text, path, "exec"), vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    package, _, own_name = name.rpartition(".")
    if package:
        setattr(sys.modules[package], own_name, module)
    return module


def _origin(name: str) -> Path | None:
    """Return the file that `import name` would give, for a top-level name."""
    try:
        spec = find_spec(name)
    except (ImportError, ValueError):
        return None
    return Path(spec.origin).resolve() if spec and spec.origin else None


def _refuse_clashes(path: Path, text: bytes) -> None:
    """Raise `ModuleClash` if a module that the plugin imports would come from another's folder."""
    pending, seen = [text], {path.stem}
    while pending:
        for name in set(_imported_names(pending.pop())) - seen:
            seen.add(name)
            files = path.parent / name / "__init__.py", path.parent / f"{name}.py"
            if own := next((file for file in files if file.is_file()), None):
                found = _origin(name)
                if found and found != own.resolve() and str(import_root(found)) in _added_folders:
                    raise ModuleClash(f"it imports {own}, and {found} has the name {name} already")
                pending.append(own.read_bytes())


def _imported_names(text: bytes) -> Iterator[str]:
    """Yield the top-level names in the absolute `import` statements of a source text."""
    with contextlib.suppress(SyntaxError, ValueError):  # importing it will report that
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield node.module.partition(".")[0]
