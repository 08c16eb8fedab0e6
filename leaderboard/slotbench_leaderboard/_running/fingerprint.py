"""A digest of all that determines what a scenario or a policy does."""

import ast
import hashlib
import importlib.util
import io
import os
import sys
import sysconfig
import types
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

import cloudpickle

_LIBRARIES = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})


class _Noting(cloudpickle.Pickler):  # type: ignore[misc]
    """Notes the modules of the classes and functions that it meets, and the files named."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.modules: set[str] = set()
        self.files: set[str] = set()

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type):
            self.modules.update(base.__module__ for base in value.__mro__)
        elif isinstance(value, types.FunctionType | types.ModuleType):
            self.modules.add(getattr(value, "__module__", None) or value.__name__)
        elif not type(value).__module__.startswith("slotbench."):
            held = [value, *getattr(value, "__dict__", {}).values()]
            self.files.update(str(each) for each in held if isinstance(each, str | os.PathLike))
        return super().reducer_override(value)


def fingerprint(value: object) -> str:
    """Covers the value's state, the source of its code, and any file that an attribute names.

    Source is followed through imports, as far as the author's own package or loose files go. The
    core is left to the simulator's version.
    """
    pickler = _Noting(state := io.BytesIO())
    pickler.dump(value)
    digest = hashlib.sha256(state.getvalue())
    sources: dict[str, bytes] = {}
    for module in pickler.modules:
        _gather(module, sources)
    for name in sorted(sources):
        digest.update(sources[name])
    for file in sorted(filter(os.path.isfile, pickler.files)):
        digest.update(Path(file).read_bytes())
    return digest.hexdigest()


def _gather(name: str, sources: dict[str, bytes]) -> None:
    package = name.partition(".")[0]
    if name in sources or package in ("slotbench", "numpy", *sys.stdlib_module_names):
        return
    if file := _source_file(name):
        sources[name] = file.read_bytes()
        parent = name if file.stem == "__init__" else name.rpartition(".")[0]
        for imported in _imports(sources[name], parent):
            top = imported.partition(".")[0]
            home = _source_file(top)
            if top == package or (home and not str(home).startswith(_LIBRARIES)):
                _gather(imported, sources)


def _source_file(name: str) -> Path | None:
    file = getattr(sys.modules.get(name), "__file__", None)
    if file is None:
        try:
            file = getattr(importlib.util.find_spec(name), "origin", None)
        except Exception:  # not a module, or one that cannot be imported
            return None
    return Path(file) if file and file.endswith(".py") and Path(file).is_file() else None


@lru_cache(maxsize=512)
def _imports(source: bytes, package: str) -> tuple[str, ...]:
    def names() -> Iterator[str]:
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and (package or not node.level):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield base
                yield from (f"{base}.{alias.name}" for alias in node.names)

    try:
        return tuple(names())
    except (SyntaxError, ImportError):
        return ()
