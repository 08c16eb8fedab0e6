"""The result store, an SQLite file.

`runs` has the record of each finished run, and `boards` the runs that each command asked for.
`answers` is the cache: it leads from a cache key (`question`) to a run, and to the row of `inputs` that
lists the source files of that run with their digests.
"""

import hashlib
import json
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from slotbench import InputError

FILE_NAME = "results.sqlite"
_FORMAT = 4  # 3 adds rows that are no policy's, whose records lack some fields; 4 adds pooled rows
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
    """An open store. Each write is a transaction, so a kill or a second command loses nothing."""

    def __init__(self, folder: Path | None, *, adding: bool = True) -> None:
        """Without a folder, the store lasts as long as this object.

        One of an earlier format is brought up to date only for `adding`.
        """
        self._path = folder / FILE_NAME if folder else ":memory:"
        self.is_on_disk = bool(folder)
        with self._as_input_error():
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
        """Return the format version, which is 0 for a store that is still empty."""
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
        with self._as_input_error(), self._db:
            self._db.execute("BEGIN IMMEDIATE")
            yield

    @contextmanager
    def _as_input_error(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise InputError(
                f"Cannot use the result store {self._path}: {error}. Choose another folder with --out."
            ) from error

    def _query(self, statement: str, *values: object) -> Any:
        with self._as_input_error():
            return self._db.execute(statement, values).fetchone()

    def add(self, cache_key: str, record: dict[str, Any], files: dict[str, str] | None) -> str:
        """Store a run, and return its key.

        `files` has the digest of each source file that it depends on. With None, it is never reused.
        """
        timeless = {name: value for name, value in record.items() if name not in _TIMES}
        key = _key([cache_key, files is None, timeless])
        rest = json.dumps({name: value for name, value in record.items() if name != "visits"})
        visits = _pack(record.get("visits", []))
        with self._transaction():
            self._query("REPLACE INTO runs VALUES (?, ?, ?)", key, rest, visits)
            if files is not None:
                inputs = _key(digests := sorted(files.items()))
                self._query("INSERT OR IGNORE INTO inputs VALUES (?, ?)", inputs, _pack(digests))
                self._query("REPLACE INTO answers VALUES (?, ?, ?)", cache_key, inputs, key)
        return key

    def cached_runs(self, cache_key: str) -> list[tuple[str, dict[str, str]]]:
        """Return the key and the source files of each run under a cache key, the latest first."""
        with self._as_input_error():
            rows = self._db.execute(
                "SELECT run, stamps FROM answers JOIN inputs ON inputs.key = answers.inputs "
                "WHERE question = ? ORDER BY answers.rowid DESC",
                (cache_key,),
            ).fetchall()
        return [(run, dict(_unpack(digests))) for run, digests in rows]

    def forget(self, cache_keys: Iterable[str]) -> None:
        """Never reuse the runs under these cache keys. Earlier boards keep them."""
        with self._transaction():
            for cache_key in cache_keys:
                self._query("DELETE FROM answers WHERE question = ?", cache_key)

    def record(self, key: str) -> dict[str, Any] | None:
        """Return a stored run, without its visits."""
        row = self._query("SELECT record FROM runs WHERE key = ?", key)
        return row and json.loads(row[0])

    def visits(self, key: str) -> list[int]:
        """Return the number of picks from each slot in a stored run."""
        return _unpack(self._query("SELECT visits FROM runs WHERE key = ?", key)[0])

    def add_board(self, request: dict[str, Any]) -> None:
        """Store the list of runs that a command asked for."""
        self._query("INSERT INTO boards VALUES (NULL, datetime('now'), ?)", json.dumps(request))

    def latest_board(self) -> dict[str, Any] | None:
        """Return the list of runs of the last command that finished."""
        row = self._query("SELECT request FROM boards ORDER BY id DESC LIMIT 1")
        return row and json.loads(row[0])


def _key(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:32]


def _pack(value: object) -> bytes:
    return zlib.compress(json.dumps(value).encode())


def _unpack(packed: bytes) -> Any:
    return json.loads(zlib.decompress(packed))
