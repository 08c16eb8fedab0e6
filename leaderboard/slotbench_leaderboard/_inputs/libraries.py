"""Telling installed libraries, which are known by their versions, from code that people edit."""

import contextlib
import hashlib
import os
import re
import sysconfig
from functools import cache
from pathlib import Path

STANDARD = "the standard library"
_STANDARD_FOLDERS = {Path(sysconfig.get_path("stdlib")), Path(os.__file__).parent}


@cache
def library_of(path: str) -> str | None:
    """The name and version of the library that a file belongs to, if any.

    A distribution with a slotbench plugin is none: its author reinstalls it under one version.
    """
    if path.startswith("<frozen"):
        return STANDARD
    for form in dict.fromkeys((Path(path), Path(os.path.realpath(path)))):
        for entry in (form, *form.parents) if form.is_absolute() else ():
            if version := _installed_in(entry.parent).get(entry.name):
                return version
            if entry.name in ("site-packages", "dist-packages"):
                break
            if entry in _STANDARD_FOLDERS:
                return STANDARD
    return None


@cache
def _installed_in(folder: Path) -> dict[str, str]:
    """The libraries that each file or folder directly in `folder` comes from."""
    owners: dict[str, list[str]] = {}
    plugins: set[str] = set()
    with contextlib.suppress(OSError, ValueError):
        for info in sorted(folder.glob("*.dist-info")):
            record = _text(info / "RECORD")
            entries = set(re.findall(r"^[^/,\n]+", record, re.M)) - {"..", "__pycache__"}
            if "[slotbench]" in _text(info / "entry_points.txt"):
                plugins |= entries
            version = _version(info, record)
            for entry in entries:
                owners.setdefault(entry, []).append(version)
    return {entry: " and ".join(names) for entry, names in owners.items() if entry not in plugins}


def _version(info: Path, record: str) -> str:
    fields = re.findall(r"^(?:Name|Version): *(\S+)", _text(info / "METADATA"), re.M)[:2]
    if (info / "direct_url.json").exists() and "conda" not in _text(info / "INSTALLER"):
        # From a folder or a repository, where the code moves on and the version stays.
        files = sorted(re.findall(r"^(?!\.\.|.*\.dist-info/).*,sha256=.*", record, re.M))
        fields.append(f"(build {hashlib.sha256(repr(files).encode()).hexdigest()[:8]})")
    return " ".join(fields) or info.stem


def _text(path: Path) -> str:
    try:
        return path.read_text("utf-8", "replace")
    except OSError:
        return ""
