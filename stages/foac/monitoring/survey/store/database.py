"""The store's file, and the forms in which it holds arrays."""

import zlib
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from foac.core.errors import FoacError
from foac.core.storage import written
from foac.core.storage.database import Database

FORMAT_VERSION = 5
_EARLIEST = 4  # before it, a survey had no store
EVENTS_FILE = "events.csv"
# A change to one of these tables raises that revision.
_COUNTED = {
    "found": ["recordings", "site_levels", "classes", "searches"],
    "judged": ["verdicts", "remarks", "stretches"],
}
_ARRAYS = [
    *(("candidates", "batch"), ("seams", "batch")),
    *(("searches", "top"), ("searches", "detections")),
    *(("tables", "marks"), ("tables", "content")),
]
T = TypeVar("T")


def table_of(output: Path) -> Path:
    """The table of events that `scan -o` names."""
    return output if output.suffix.lower() == ".csv" else output / EVENTS_FILE


def beside(table: Path, name: str) -> Path:
    """Those of a survey whose table is NAME.csv start with NAME."""
    return table.with_name(name if table.name == EVENTS_FILE else f"{table.stem}.{name}")


def packed(rows: np.ndarray) -> bytes:
    """Not compressed, but with a checksum."""
    return zlib.compress(rows.tobytes(), 0)


def _schema() -> str:
    return Path(__file__).with_name("schema.sql").read_text("utf-8")


class Store(Database):
    remedy = (
        "Run the same `foac scan -o` again, which builds it anew. "
        "The verdicts and corrections come back from the tables beside it"
    )

    def __init__(self, table: Path, location: Path | str | None = None) -> None:
        """With `location`, it is a draft or a copy, and the folder is left as it is."""
        super().__init__(beside(table, written.STORE_FILE), location)
        self.table, self.folder, self.is_copy = table, table.parent, location is not None
        self._cache: dict[Hashable, tuple[Any, Any]] = {}
        self.run("PRAGMA foreign_keys = ON")

    def create(self) -> None:
        self._build(f"{_schema()};{written.SCHEMA}")

    def upgrade(self) -> None:
        if self.one("PRAGMA user_version")[0] == _EARLIEST:
            self._build(_schema().partition(f"-- Version {_EARLIEST} lacks the rest.")[2])

    def _build(self, tables: str) -> None:
        triggers = [
            f"CREATE TRIGGER IF NOT EXISTS {table}_{change} AFTER {change} ON {table} "
            f"BEGIN UPDATE revisions SET {revision} = {revision} + 1; END"
            for revision, tables in _COUNTED.items()
            for table in tables
            for change in ("insert", "update", "delete")
        ]
        ending = [*triggers, f"PRAGMA user_version = {FORMAT_VERSION}", "COMMIT"]
        with self.errors():
            self.connection.executescript(";".join([f"BEGIN; {tables}", *ending]))

    def check(self, is_thorough: bool) -> None:
        """With `is_thorough`, also each array, which is otherwise checked as it is read."""
        if (version := self.one("PRAGMA user_version")[0]) > FORMAT_VERSION:
            raise FoacError(
                f"{self.path}: was written by a newer foac. Upgrade, or use another folder"
            )
        if version < _EARLIEST:
            raise self.damage("it holds no survey")
        if self.one("PRAGMA quick_check(1)")[0] != "ok":
            raise self.damage("some of its pages are wrong")
        with self.errors():
            for table, column in _ARRAYS if is_thorough else ():
                for (blob,) in self.connection.execute(
                    f"SELECT {column} FROM {table} WHERE {column} NOT NULL"
                ):
                    zlib.decompress(blob)

    def frame(self, sql: str, *values: Any) -> pd.DataFrame:
        """Its columns hold Python's objects."""
        with self.errors():
            cursor = self.connection.execute(sql, values)
            cursor.row_factory = None
            names = [column[0] for column in cursor.description]
            return pd.DataFrame(cursor.fetchall(), columns=names, dtype=object)

    def array(self, blob: bytes, kind: np.dtype) -> np.ndarray:
        with self.errors():
            return np.frombuffer(zlib.decompress(blob), kind)

    def revision(self) -> tuple[int, int]:
        """Of all but the verdicts, and of those."""
        return tuple(self.one("SELECT found, judged FROM revisions"))

    def cached(self, key: Hashable, make: Callable[[], T], judged: bool = False) -> T:
        """Until the survey changes. Verdicts count as a change only with `judged`."""
        revision = self.revision()[: 1 + judged]
        if self._cache.get(key, [None])[0] != revision:
            self._cache[key] = revision, make()
        return self._cache[key][1]

    @contextmanager
    def transaction(self) -> Iterator[None]:
        try:
            with super().transaction():
                yield
        except BaseException:
            self._cache.clear()  # its revisions will come again
            raise
