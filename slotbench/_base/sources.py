"""Importing a plugin file from its text, so that it is the same module in any process."""

import hashlib
import sys
from collections.abc import Mapping
from types import ModuleType


def import_source(filename: str, source: bytes) -> ModuleType:
    """Run a plugin file as a module named after its content, which is the same in any process."""
    name = f"slotbench_plugin_{hashlib.sha256(source).hexdigest()[:16]}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = filename
        try:
            # Not through the bytecode cache, which misses an edit made within the same second.
            exec(compile(source, filename, "exec"), module.__dict__)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def import_sources(sources: Mapping[str, bytes]) -> None:
    """In a worker: import a registry's `sources`, so that what they define can be unpickled."""
    for filename, source in sources.items():
        import_source(filename, source)
