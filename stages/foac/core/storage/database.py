"""An SQLite file whose faults reach the user as plain errors."""

import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from foac.core.errors import FoacError

_WAIT_S = 600  # for another process's transaction


class Damaged(FoacError):
    """The file can't be trusted."""

    def __init__(self, path: Path, cause: object, remedy: str) -> None:
        super().__init__(f"{path}: is damaged ({cause}). {remedy}")
        self.path, self.cause = path, cause


class Database:
    """It keeps SQLite's rollback journal, since WAL fails on cluster file systems."""

    remedy = "Remove it"

    def __init__(self, path: Path, location: Path | str | None = None) -> None:
        """`location` is where it really lies, if that is not `path`, which messages name."""
        self.path = path
        with self.errors():
            self.connection = sqlite3.connect(
                path if location is None else location,
                timeout=_WAIT_S,
                isolation_level=None,
                check_same_thread=False,
            )
        self.connection.row_factory = sqlite3.Row

    def close(self) -> None:
        self.connection.close()

    def run(self, sql: str, *values: Any) -> list[sqlite3.Row]:
        with self.errors():
            return self.connection.execute(sql, values).fetchall()

    def one(self, sql: str, *values: Any) -> Any:
        """The first row, or None."""
        return next(iter(self.run(sql, *values)), None)

    def put(self, table: str, **values: Any) -> int:
        """Adds a row, in place of any with its key. Returns its number."""
        names, marks = ", ".join(values), ", ".join("?" * len(values))
        self.run(f"INSERT OR REPLACE INTO {table} ({names}) VALUES ({marks})", *values.values())
        return int(self.one("SELECT last_insert_rowid()")[0])

    def update(self, table: str, row: int, **values: Any) -> None:
        """Nothing is written if the row has these values already."""
        names, marks = ", ".join(values), ", ".join("?" * len(values))
        where = f"rowid = ? AND ({names}) IS NOT ({marks})"
        given = values.values()
        self.run(f"UPDATE {table} SET ({names}) = ({marks}) WHERE {where}", *given, row, *given)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All of its changes are kept, or none. Within another, it is part of that."""
        if self.connection.in_transaction:
            yield
            return
        self.run("BEGIN IMMEDIATE")
        try:
            yield
            self.run("COMMIT")
        finally:
            self.connection.rollback()

    @contextmanager
    def errors(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.DatabaseError, zlib.error) as error:
            name = getattr(error, "sqlite_errorname", "")
            if name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")) or not name:
                raise self.damage(error) from None
            raise FoacError(
                f"{self.path}: can't be used ({error}). Is its disk full, or read-only?"
            ) from None

    def damage(self, cause: object) -> Damaged:
        return Damaged(self.path, cause, self.remedy)
