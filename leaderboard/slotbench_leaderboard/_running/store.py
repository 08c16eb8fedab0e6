"""The result store: finished runs by what determines them, and what each command asked for."""

import json
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from slotbench import InputError

FILE_NAME = "results.sqlite"
_FORMAT = 1
_APPLICATION = 0x534C4F54  # "SLOT"
_SCHEMA = (
    "CREATE TABLE runs (key TEXT PRIMARY KEY, record TEXT NOT NULL, visits BLOB NOT NULL)",
    "CREATE TABLE boards (id INTEGER PRIMARY KEY, made TEXT NOT NULL, request TEXT NOT NULL)",
    f"PRAGMA application_id = {_APPLICATION}",
    f"PRAGMA user_version = {_FORMAT}",
)


class Store:
    """Every write is a transaction of its own, so nothing finished is lost to a kill or a rival."""

    def __init__(self, folder: Path | None) -> None:
        """Without a folder, the store lasts as long as this object."""
        self._path = folder / FILE_NAME if folder else ":memory:"
        with self._explaining():
            self._db = sqlite3.connect(self._path, timeout=120, isolation_level=None)
            try:
                self._open()
            except BaseException:
                self._db.close()
                raise

    def __enter__(self) -> "Store":
        return self

    def __exit__(self, *_: object) -> None:
        self._db.close()

    def _open(self) -> None:
        if not self._has_our_tables():
            self._db.execute("BEGIN IMMEDIATE")
            for statement in () if self._has_our_tables() else _SCHEMA:  # a rival may have won
                self._db.execute(statement)
            self._db.execute("COMMIT")

    def _has_our_tables(self) -> bool:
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
        return bool(tables)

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

    def add(self, key: str, record: dict[str, Any]) -> None:
        rest = {name: value for name, value in record.items() if name != "visits"}
        visits = zlib.compress(json.dumps(record["visits"]).encode())
        self._query("INSERT OR IGNORE INTO runs VALUES (?, ?, ?)", key, json.dumps(rest), visits)

    def record(self, key: str) -> dict[str, Any] | None:
        row = self._query("SELECT record FROM runs WHERE key = ?", key)
        return row and json.loads(row[0])

    def visits(self, key: str) -> list[int]:
        """The picks from each slot in a stored run."""
        return json.loads(
            zlib.decompress(self._query("SELECT visits FROM runs WHERE key = ?", key)[0])
        )

    def add_board(self, request: dict[str, Any]) -> None:
        self._query("INSERT INTO boards VALUES (NULL, datetime('now'), ?)", json.dumps(request))

    def latest_board(self) -> dict[str, Any] | None:
        row = self._query("SELECT request FROM boards ORDER BY id DESC LIMIT 1")
        return row and json.loads(row[0])
