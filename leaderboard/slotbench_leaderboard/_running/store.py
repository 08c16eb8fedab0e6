"""The result store: finished runs with the inputs that they hold for, and what each command asked for."""

import hashlib
import json
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from slotbench import InputError
from slotbench_leaderboard._inputs.stamps import Input, Inputs

FILE_NAME = "results.sqlite"
_FORMAT = 2
_APPLICATION = 0x534C4F54  # "SLOT"
_SCHEMA = (  # format 1 has the first two tables
    "CREATE TABLE IF NOT EXISTS runs (key TEXT PRIMARY KEY, record TEXT NOT NULL, visits BLOB NOT NULL)",
    "CREATE TABLE IF NOT EXISTS boards (id INTEGER PRIMARY KEY, made TEXT NOT NULL, request TEXT NOT NULL)",
    "CREATE TABLE IF NOT EXISTS inputs (key TEXT PRIMARY KEY, stamps BLOB NOT NULL)",
    "CREATE TABLE IF NOT EXISTS answers (question TEXT, inputs TEXT, run TEXT, UNIQUE (question, inputs))",
    f"PRAGMA application_id = {_APPLICATION}",
    f"PRAGMA user_version = {_FORMAT}",
)
_TIMES = "seconds", "policy_seconds"


class Store:
    """Every write is a transaction of its own, so nothing finished is lost to a kill or a rival."""

    def __init__(self, folder: Path | None, *, adding: bool = True) -> None:
        """Without a folder, the store lasts as long as this object.

        One of an earlier format is brought up to date only for `adding`.
        """
        self._path = folder / FILE_NAME if folder else ":memory:"
        self.is_on_disk = bool(folder)
        self._inputs: dict[str, Inputs] = {}
        with self._explaining():
            self._db = sqlite3.connect(self._path, timeout=120, isolation_level=None)
            try:
                if self._format() < (_FORMAT if adding else 1):
                    with self._transaction():
                        for statement in _SCHEMA:
                            self._db.execute(statement)
            except BaseException:
                self._db.close()
                raise

    def __enter__(self) -> "Store":
        return self

    def __exit__(self, *_: object) -> None:
        self._db.close()

    def _format(self) -> int:
        """0 for a store that is still empty."""
        application, version, tables = self._db.execute(
            "SELECT *, (SELECT count(*) FROM sqlite_master) "
            "FROM pragma_application_id, pragma_user_version"
        ).fetchone()
        if version > _FORMAT:
            raise InputError(
                f"{self._path} has format {version}, from a newer slotbench, and is left untouched. "
                "Upgrade, or choose another folder with --out."
            )
        if tables and application != _APPLICATION:
            raise InputError(
                f"{self._path} is not a result store. Choose another folder with --out."
            )
        return version if tables else 0

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._explaining(), self._db:
            self._db.execute("BEGIN IMMEDIATE")
            yield

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise InputError(
                f"Cannot use the result store {self._path}: {error}. Choose another folder with --out."
            ) from error

    def _query(self, statement: str, *values: object) -> Any:
        with self._explaining():
            return self._db.execute(statement, values).fetchone()

    def add(self, question: str, record: dict[str, Any], inputs: Inputs | None) -> str:
        """Keep a run and return its key. With `inputs`, it answers the question while they hold."""
        key = _key([question, {name: v for name, v in record.items() if name not in _TIMES}])
        rest = json.dumps({name: value for name, value in record.items() if name != "visits"})
        with self._transaction():
            self._query("REPLACE INTO runs VALUES (?, ?, ?)", key, rest, _pack(record["visits"]))
            if inputs is not None:
                listed = _key(stamps := sorted(inputs.items()))
                self._query("INSERT OR IGNORE INTO inputs VALUES (?, ?)", listed, _pack(stamps))
                self._query("REPLACE INTO answers VALUES (?, ?, ?)", question, listed, key)
        return key

    def answers(self, question: str) -> list[tuple[str, Inputs]]:
        """The key of each run that answered it, and the inputs that it had; the latest first."""
        with self._explaining():
            rows = self._db.execute(
                "SELECT run, inputs FROM answers WHERE question = ? ORDER BY rowid DESC",
                (question,),
            ).fetchall()
        for listed in {listed for _, listed in rows} - self._inputs.keys():
            stamps = _unpack(self._query("SELECT stamps FROM inputs WHERE key = ?", listed)[0])
            self._inputs[listed] = {Input(*each): stamp for each, stamp in stamps}
        return [(key, self._inputs[listed]) for key, listed in rows]

    def forget(self, questions: Iterable[str]) -> None:
        """Never reuse the runs that answered these. Earlier boards keep them."""
        with self._transaction():
            for question in questions:
                self._query("DELETE FROM answers WHERE question = ?", question)

    def record(self, key: str) -> dict[str, Any] | None:
        row = self._query("SELECT record FROM runs WHERE key = ?", key)
        return row and json.loads(row[0])

    def visits(self, key: str) -> list[int]:
        """The picks from each slot in a stored run."""
        return _unpack(self._query("SELECT visits FROM runs WHERE key = ?", key)[0])

    def add_board(self, request: dict[str, Any]) -> None:
        self._query("INSERT INTO boards VALUES (NULL, datetime('now'), ?)", json.dumps(request))

    def latest_board(self) -> dict[str, Any] | None:
        row = self._query("SELECT request FROM boards ORDER BY id DESC LIMIT 1")
        return row and json.loads(row[0])


def _key(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:32]


def _pack(value: object) -> bytes:
    return zlib.compress(json.dumps(value).encode())


def _unpack(packed: bytes) -> Any:
    return json.loads(zlib.decompress(packed))
