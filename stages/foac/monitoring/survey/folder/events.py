"""A scan folder's table of events. Each scan adds its rows to those that are there."""

import csv
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

import pandas as pd

from foac.core.delimited import join_csv
from foac.core.errors import FoacError
from foac.core.escaping import as_written
from foac.core.storage.ledger import is_changed, owned
from foac.core.tables import csv_rows, parse_csv
from foac.monitoring.labels.events import CLOCK_COLUMNS, COLUMNS, COUNT_COLUMN

_HEADERS = [
    COLUMNS + CLOCK_COLUMNS[:clocks] + counts
    for clocks in range(len(CLOCK_COLUMNS) + 1)
    for counts in ([], [COUNT_COLUMN])
]


class EventsFile:
    def __init__(self, path: Path) -> None:
        """Refuses a file that is the user's, so that this is known before any work."""
        self.path = path
        if is_changed(path):
            raise FoacError(
                f"{path}: has been changed since foac wrote it, so it is left alone. "
                "Rename it, or choose another name"
            )
        content = path.read_bytes() if path.exists() else b""
        self._header, *self._rows = self._parsed(content) if content else [COLUMNS]

    def files(self) -> list[str]:
        return [as_written(row[0]) for row in self._rows]

    def update(self, table: pd.DataFrame, replaced: Collection[str]) -> None:
        """Add `table`'s rows, in place of those of the files in `replaced`."""
        header, *new = csv_rows(table)
        kept = [row for row in self._rows if as_written(row[0]) not in replaced]
        rows = [dict(zip(self._header, row, strict=True)) for row in kept]
        rows += [dict(zip(header, row, strict=True)) for row in new]
        has_bouts = COUNT_COLUMN in header or any(r.get(COUNT_COLUMN, "1") != "1" for r in rows)
        header = [name for name in COLUMNS + CLOCK_COLUMNS if name in header + self._header]
        header += [COUNT_COLUMN] if has_bouts else []
        filled = ([({COUNT_COLUMN: "1"} | row).get(name, "") for name in header] for row in rows)
        with owned(self.path) as draft:
            draft.write_bytes(join_csv([header, *filled]).encode())

    def _parsed(self, content: bytes) -> list[list[str]]:
        with suppress(UnicodeDecodeError, csv.Error):
            rows = list(filter(None, parse_csv(content.decode("utf-8-sig"))))
            if rows and rows[0] in _HEADERS and all(len(row) == len(rows[0]) for row in rows):
                return rows
        raise FoacError(
            f"{self.path}: exists, and is not foac's events file, so it is left alone. "
            "Choose another name"
        )
