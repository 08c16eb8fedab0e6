"""Identifying the code behind a run: slotbench, its libraries, and the user's own modules."""

import contextlib
import hashlib
import platform
import site
import sys
import sysconfig
from collections.abc import Iterable
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

MISSING = "none"
_OWN_PACKAGES = "slotbench", "slotbench_plugins", "slotbench_envs", "slotbench_leaderboard"
_LIBRARIES = "numpy numba llvmlite scipy ortools gymnasium pandas"  # those that decide metres
_LIBRARY_FOLDERS = tuple(
    str(Path(folder, "_"))[:-1]
    for folder in (
        sysconfig.get_path("stdlib"),
        *site.getsitepackages(),
        site.getusersitepackages(),
    )
)


class SourceFile(NamedTuple):
    """The file of an imported module, or of a policy's weights."""

    path: str
    relative: str  # to the folder on `sys.path` from which it was imported; empty for weights
    digest: str


def code_versions() -> dict[str, str]:
    """Return the versions of Python and the libraries, and a digest of slotbench's source."""
    return {
        "Python": ".".join(platform.python_version_tuple()[:2]),
        "slotbench": digest_of(*map(package_digest, _OWN_PACKAGES)),
        **{name: library_version(name) for name in _LIBRARIES.split()},
    }


def job_versions(packages: Iterable[str], data_files: Iterable[str]) -> dict[str, str]:
    """Return the `code_versions`, with digests of these installed plugins and files."""
    return (
        code_versions()
        | {f"the module {name}": package_digest(name) for name in packages}
        | {f"the file {path}": file_digest(path) for path in data_files}
    )


def library_version(name: str) -> str:
    """Return the version of an installed distribution, or `MISSING`."""
    try:
        return version(name)
    except PackageNotFoundError:
        return MISSING


def package_digest(name: str) -> str:
    """Return a digest of the Python source of a top-level module or package, or `MISSING`."""
    spec = find_spec(name)
    if spec is None:
        return MISSING
    folders = spec.submodule_search_locations or ()
    files = [file for folder in folders for file in sorted(Path(folder).rglob("*.py"))]
    return digest_of(*map(file_digest, files or [Path(str(spec.origin))]))


def file_digest(path: str | Path) -> str:
    """Return the SHA-256 of a file's content, or `MISSING` if it cannot be read."""
    with contextlib.suppress(OSError), Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
    return MISSING


def weight_digests(read: Iterable[str]) -> dict[str, str]:
    """Return the digest of each file that a policy has declared as read, other than Python source."""
    files = (Path(path) for path in sorted(read))
    return {
        str(file): file_digest(file) for file in files if file.is_file() and file.suffix != ".py"
    }


def digest_of(*parts: object) -> str:
    """Return a digest of plain values: numbers, text, bytes, and lists and dicts of those."""
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:32]


def is_library_file(path: str) -> bool:
    """Whether a file belongs to Python or to an installed library."""
    installed = not {"site-packages", "dist-packages"}.isdisjoint(Path(path).parts)
    return installed or path.startswith(("<", *_LIBRARY_FOLDERS))


def user_module_file(name: str) -> str | None:
    """Return the file of an imported module, unless it is slotbench's, a library's or the script's."""
    if name.partition(".")[0] in ("__main__", "__mp_main__", *_OWN_PACKAGES):
        return None
    attributes = getattr(sys.modules.get(name), "__dict__", {})
    file = attributes.get("__file__")
    is_alias = attributes.get("__name__") != name
    if not isinstance(file, str) or is_alias or is_library_file(file) or not Path(file).is_file():
        return None
    return str(Path(file).absolute())


def source_files(modules: Iterable[str]) -> list[SourceFile]:
    """Return the files of those among the imported `modules` that are the user's own."""
    found = []
    for name in modules:
        if file := user_module_file(name):
            path = Path(file)
            depth = name.count(".") + (2 if path.stem == "__init__" else 1)
            found.append(SourceFile(file, "/".join(path.parts[-depth:]), file_digest(path)))
    return found
