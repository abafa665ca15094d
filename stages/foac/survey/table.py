"""A scan folder's table of events. Each scan adds its rows to those that are there."""

import csv
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

import pandas as pd

from foac.annotations.events import CLOCK_COLUMNS, COLUMNS
from foac.annotations.writing import csv_rows, join_csv, parse_csv
from foac.core.errors import FoacError
from foac.core.escaping import as_written
from foac.outputs.ledger import is_changed, owned

_HEADERS = [COLUMNS + CLOCK_COLUMNS[:count] for count in range(len(CLOCK_COLUMNS) + 1)]


class EventsFile:
    def __init__(self, path: Path) -> None:
        """Refuses a file that is the user's, so that this is known before any work."""
        self.path = path
        if is_changed(path):
            raise FoacError(
                f"{path}: has been changed since foac wrote it, so it is left alone. "
                "Rename it, or choose another name"
            )
        self._before = path.read_bytes() if path.exists() else b""
        self._header, *self._rows = self._parsed() if self._before else [COLUMNS]

    def files(self) -> list[str]:
        return [as_written(row[0]) for row in self._rows]

    def update(self, table: pd.DataFrame, replaced: Collection[str]) -> None:
        """Add `table`'s rows, in place of those of the files in `replaced`."""
        header, *new = csv_rows(table)
        header = max(header, self._header, key=len)
        old, new = (
            [row + [""] * (len(header) - len(row)) for row in part] for part in (self._rows, new)
        )
        rows = [row for row in old if as_written(row[0]) not in replaced] + new
        width, is_as_read = len(self._header), self._is_as_read()
        keeps_all = set(map(tuple, self._rows)) <= {tuple(row[:width]) for row in rows}
        with owned(self.path, loses_nothing=is_as_read and keeps_all) as draft:
            draft.write_bytes(join_csv([header, *rows]).encode())

    def _is_as_read(self) -> bool:
        return self.path.exists() and self.path.read_bytes() == self._before

    def _parsed(self) -> list[list[str]]:
        with suppress(UnicodeDecodeError, csv.Error):
            rows = list(filter(None, parse_csv(self._before.decode("utf-8-sig"))))
            if rows and rows[0] in _HEADERS and all(len(row) == len(rows[0]) for row in rows):
                return rows
        raise FoacError(
            f"{self.path}: exists, and is not foac's events file, so it is left alone. "
            "Choose another name"
        )
