"""Two real logs of pallet moves, WEPAStacks and CrossStacks, from the files of the slapstack package."""

import hashlib
import json
from collections.abc import Iterator
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import ClassVar

import numpy as np

from slotbench import Catalogue, InputError, Layout, MovementBook, Movements, Recorded, Scenario
from slotbench.kit import IntArray, check_number

DAY_S = 86_400
FIRST_TEST_S = 45 * DAY_S
_SKUS = 136  # numbered from 1 in the files
_VERSION = "0.1.1"
_INSTALL = f"pip install --no-deps slapstack=={_VERSION}"
_FOLDER = "slapstack/use_cases"
_MOVES, _OPENING = "wepastacks/2_orders.json", "wepastacks/3_initial_fill_lvl.json"
_CROSS_MOVES = "crossstacks/2_orders.json"
_SHA256 = {
    _MOVES: "baa2538c769fda22a750bffad0bef2075590db530c089c48df1105890e1a7e79",
    _OPENING: "1a01c0fc61d6415b28ebb40c146566a64ce39f82499d89ad1aa3179aacc98664",
    _CROSS_MOVES: "938b7e7f3539102828df02cff61fe15e4b7d5122ed1631c2c370a97d17d571e6",
}
# Turns "delivery" into 1 and "retrieval" into -1, once their other letters are deleted.
_SIGNS, _DELETED = bytes.maketrans(b"dta", b"1-1"), b' \r\n[]"elivry'


def wepa(holdout: float | None = None) -> Scenario:
    """WEPA's real pallet moves, on our racks; needs the slapstack package.

    The log is WEPAStacks (MIT licence), which Rinciog, Pfrommer and their co-authors published with
    SLAPStack. It has 411,830 moves from a warehouse of WEPA Hygieneprodukte GmbH. Install it with
    `pip install --no-deps slapstack==0.1.1`.

    The real site stacks pallets in blocks and has 14 doors. The layout here has 20,000 rack slots on
    five levels, and one door. Stock is recorded, in waves of at most an hour, and the test inherits
    the racks from the history.

    Parameters
    ----------
    holdout : float, optional
        The share of the latest moves that are the test. By default the test starts on day 45.
    """
    book = _wepa_book(_folder_with(_MOVES, _OPENING))
    if holdout is not None:
        book = WepaBook(book.catalogue, book.movements, _first_test(book.movements, holdout))
    return Scenario("wepa", racks(40, 50), book, Recorded(wave_hours=1), opening="inherited")


def wepa_v0(holdout: float | None = None) -> Scenario:
    """`wepa` with an empty opening, and waves that only an issue ends."""
    return wepa(holdout).replace(stock=Recorded(), opening="empty")


def crossstacks(holdout: float = 0.5) -> Scenario:
    """A cross-dock's real pallet moves, on our racks; needs the slapstack package.

    The log is CrossStacks (MIT licence), which Rinciog, Pfrommer and their co-authors published with
    SLAPStack. It has two weeks of a terminal for food, in which each of 8,401 SKUs comes once. So
    there is little to forecast, and a policy does well if it does no harm.

    The layout here has 2,000 rack slots on five levels, and one door. The rules are those of `wepa`.

    Parameters
    ----------
    holdout : float, default 0.5
        The share of the latest moves that are the test.
    """
    rows = json.loads(b"".join(_checked(_folder_with(_CROSS_MOVES), _CROSS_MOVES)))
    kinds, numbers, times = zip(*(row[:3] for row in rows), strict=True)
    ids, skus = np.unique(numbers, return_inverse=True)
    loads = np.where(np.array(kinds) == "delivery", 1, -1)
    log = Movements(np.array(times), skus, loads, np.zeros_like(ids))
    book = CrossStacksBook(Catalogue(tuple(f"{i:04}" for i in ids)), log, _first_test(log, holdout))
    rule = Recorded(wave_hours=1)
    return Scenario("crossstacks", racks(10, 20), book, rule, opening="inherited")


def _first_test(log: Movements, holdout: float) -> int:
    return len(log) - round(check_number("holdout", holdout, 0.001, 0.99) * len(log))


def racks(aisles: int, positions: int) -> Layout:
    """Return pallet racks of five levels, with a door in the middle of the front."""
    door = (max(aisles // 2, 1), "front")
    return Layout(
        aisles, positions, levels=5, aisle_pitch=5.5, entrance=door, level_m=(0, 3, 6, 9, 12)
    )


class WepaBook(MovementBook):
    """The log, with the note that reports show."""

    note: ClassVar[str] = (
        "Pallet moves from WEPAStacks, by Rinciog, Pfrommer and co-authors (SLAPStack, MIT licence), "
        "from a warehouse of WEPA Hygieneprodukte GmbH. The real site stacks blocks and has 14 doors, "
        "so these are its moves on our racks. Every seed has the same log."
    )


class CrossStacksBook(MovementBook):
    """The log, with the note that reports show."""

    note: ClassVar[str] = (
        "Pallet moves from CrossStacks, by Rinciog, Pfrommer and co-authors (SLAPStack, MIT licence), "
        "from a cross-docking terminal for food. The real site has floor bays and many docks, so these "
        "are its moves on our racks. Every seed has the same log."
    )


def _folder_with(*names: str) -> Path:
    """Return the folder of the logs, and declare these files in it as inputs."""
    from slotbench.shell import note_reads

    folder = data_folder()
    note_reads(folder / name for name in names)
    return folder


def data_folder() -> Path:
    """Find the files without importing slapstack, whose code needs the old gym package."""
    try:
        package = metadata.distribution("slapstack")
    except metadata.PackageNotFoundError:
        raise InputError(
            f"This scenario's log is in the slapstack package, which is not installed. Run: {_INSTALL}"
        ) from None
    if package.version != _VERSION:
        raise InputError(
            f"This scenario needs slapstack {_VERSION}, but {package.version} is installed. Run: {_INSTALL}"
        )
    return Path(str(package.locate_file(_FOLDER)))


def read_moves(folder: Path) -> IntArray:
    """Return a row for each of WEPA's moves: 1 or -1, the SKU, the second, the door, the batch and the week.

    The checksum fixes the file's form, so it can be reduced to a list of numbers. That takes far less
    time and memory than a JSON parser does.
    """
    text = b"".join([part.translate(_SIGNS, _DELETED) for part in _checked(folder, _MOVES)])
    return np.fromstring(text, np.int32, sep=",").reshape(-1, 6)


def _checked(folder: Path, name: str) -> Iterator[bytes]:
    """Yield a file in parts, and then raise `InputError` unless it was the published file."""
    path, digest, remedy = folder / name, hashlib.sha256(), f"Run: {_INSTALL} --force-reinstall"
    try:
        with path.open("rb") as file:
            while part := file.read(1 << 20):
                digest.update(part)
                yield part
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. {remedy}") from None
    if digest.hexdigest() != _SHA256[name]:
        raise InputError(f"{path} is damaged: it differs from the published file. {remedy}")


@cache
def _wepa_book(folder: Path) -> WepaBook:
    stock = json.loads(b"".join(_checked(folder, _OPENING)))
    loads, skus, times = read_moves(folder).T[:3]
    ids = range(1, _SKUS + 1)
    movements = Movements(times, skus - 1, loads, np.array([stock.get(str(i), 0) for i in ids]))
    catalogue = Catalogue(tuple(f"{i:03}" for i in ids))
    return WepaBook(catalogue, movements, int(np.searchsorted(times, FIRST_TEST_S)))
