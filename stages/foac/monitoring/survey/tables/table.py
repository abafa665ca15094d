"""Keeps one table in step with the store: takes in its edits, and writes it again."""

import functools
import hashlib
import json
import os
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from foac.core.delimited import join_csv
from foac.core.escaping import as_written
from foac.core.progress import some_of, warn
from foac.core.storage.copies import keep_if_different
from foac.core.storage.files import atomic, file_digest, require_replaceable
from foac.core.storage.written import name_in
from foac.core.tables import csv_rows
from foac.monitoring.labels.own_tables import parsed, read_cells, require_spans, table_text
from foac.monitoring.labels.verdicts import TIMES, words_of
from foac.monitoring.survey.store.database import Store, packed
from foac.monitoring.survey.store.sounds import classes_of
from foac.monitoring.survey.store.verdicts import known_label
from foac.monitoring.survey.tables.edits import KEY, Edits, edits_between
from foac.monitoring.survey.tables.names import NOWHERE, Names
from foac.monitoring.survey.tables.remarks import remarks_on, take_remarks

# Of each row, as the table last was: a hash of its sound, and the writing that first had it.
_MARK = np.dtype([("key", "<u8"), ("since", "<i8"), ("recording", "<i8")])
_LARGE_BYTES = 1 << 20


@dataclass(frozen=True)
class Table:
    kind: str
    columns: list[str]
    optional: list[str]  # foac's further columns. Any others are the user's own
    edited: list[str]  # those in which a change is the user's doing, and no spreadsheet's
    path: Callable[[Store], Path]
    rows: Callable[[Store], pd.DataFrame]  # with a column `recording`, which is not written
    take: Callable[[Store, Edits], bool | None]  # says whether rows overruled one another

    def take_edits(self, store: Store) -> None:
        """A table that is missing or empty has none, and will be written again."""
        path, state = self.path(store), self._state(store)
        if not (sha256 := _digest(path)) or (state and sha256 == state["previous"]):
            return
        is_same = state and sha256 == state["sha256"]
        # A stray row's recording may have been scanned since.
        if is_same and (state["strays"] == "[]" or state["revision"] == str(store.revision())):
            return
        old = self._last_written(store)
        listed = dict(zip(old.file.map(as_written), old._recording, strict=True))
        cells, has_title = read_cells(path, text := table_text(path), self.columns, self.optional)
        new = self.keyed(store, cells, Names(store, listed))
        own = [name for name in cells if name not in self.columns + self.optional]
        is_stray = new._recording == NOWHERE
        edits = edits_between(
            old[old._recording != NOWHERE],
            new[~is_stray],
            self.edited + own,
            "score" in self.columns,
        )
        is_kept = bool(self.take(store, edits) or has_title)
        if len(edits.unseen):
            warn(f"{path}: seems to be an older copy, so later rows are kept ({len(edits.unseen)})")
        take_remarks(
            store, self.kind, edits, own, json.loads(state["own_columns"]) if state else []
        )
        strays = cells[is_stray].to_dict("records")
        self._remember(store, text, new, own, strays, sha256=sha256, is_kept=is_kept)

    def keyed(self, store: Store, cells: pd.DataFrame, names: Names) -> pd.DataFrame:
        """With the columns of `KEY`. A row that can say nothing of the survey is `NOWHERE`."""
        table = self._with_boxes(store, cells)
        firsts = cells.file.drop_duplicates()
        found = {cell: names.find(as_written(cell), str(where)) for where, cell in firsts.items()}
        numbers = cells.file.map(found).astype(int)
        if "label" in self.columns:
            unscanned = store.run("SELECT id FROM recordings WHERE status NOT NULL")
            numbers = numbers.mask(numbers.isin([row[0] for row in unscanned]), NOWHERE)
        if "verdict" in self.columns:
            numbers = numbers.mask(table.verdict == "", NOWHERE)
        return table.assign(_recording=numbers)

    def _with_boxes(self, store: Store, cells: pd.DataFrame) -> pd.DataFrame:
        if "label" not in self.columns:
            return cells.assign(_label="", _start_s=0.0, _end_s=0.0)
        if "verdict" in cells:
            cells = cells.assign(verdict=words_of(cells.verdict))
        said = cells[cells.verdict != ""] if "verdict" in self.columns else cells
        require_spans(boxes := parsed(said[["file", *TIMES, "label"]], TIMES))
        known = list(classes_of(store))
        for name in boxes.label.unique():
            known.append(known_label(name, known))
        labels = {name: known_label(name, known) for name in boxes.label.unique()}
        return cells.assign(
            _label=boxes.label.map(labels), _start_s=boxes.start_s, _end_s=boxes.end_s
        )

    def _last_written(self, store: Store) -> pd.DataFrame:
        row = store.one("SELECT marks, content FROM tables WHERE kind = ?", self.kind)
        marks = store.array(row[0], _MARK) if row else np.empty(0, _MARK)
        text = self.last_text(store) if row else ",".join(self.columns)
        cells, _ = read_cells(self.path(store), text, self.columns, self.optional)
        return self._with_boxes(store, cells).assign(
            _recording=marks["recording"], _since=marks["since"]
        )

    def last_text(self, store: Store) -> str:
        with store.errors():
            content = store.one("SELECT content FROM tables WHERE kind = ?", self.kind)[0]
            return zlib.decompress(content).decode()

    def write(self, store: Store) -> None:
        """Its edits must have been taken in."""
        path, state = self.path(store), self._state(store)
        with store.transaction():
            if (sha256 := _digest(path)) not in (None, *(state[:2] if state else ())):
                return  # it was saved again just now
            if state and (state["revision"], state["sha256"]) == (str(store.revision()), sha256):
                return
            if (rows := self.rows(store)).empty and self.kind == "verdicts" and not state:
                return
            require_replaceable(path)
            text = self._next_text(store, rows, sha256)
        if hashlib.sha256(content := text.encode()).hexdigest() != sha256:
            with atomic(path.resolve()) as draft:
                draft.write_bytes(content)
                if state and state["is_kept"]:
                    keep_if_different(path, draft)
        with store.transaction():
            store.run("UPDATE tables SET previous = NULL WHERE kind = ?", self.kind)
            store.put(
                "outputs", name=name_in(store, path), sha256=hashlib.sha256(content).hexdigest()
            )

    def _next_text(self, store: Store, rows: pd.DataFrame, previous: str | None) -> str:
        """The store has it before the file does, so that a killed run leaves no seeming edit."""
        state = self._state(store)
        own = json.loads(state["own_columns"]) if state else []
        strays = json.loads(state["strays"]) if state else []
        keys = rows.reindex(columns=["recording", "label", *TIMES]).set_axis(KEY, axis=1)
        keys = keys.astype({"_label": object}).fillna({"_label": "", "_start_s": 0, "_end_s": 0})
        header, *lines = csv_rows(rows.drop(columns="recording"))
        for line, cells in (
            zip(lines, remarks_on(store, self.kind, keys), strict=True) if own else ()
        ):
            line += [cells.get(name, "") for name in own]
        header += own
        lines += [[stray.get(name, "") for name in header] for stray in strays]
        keys = (
            keys.reset_index(drop=True).reindex(range(len(lines))).fillna({"_recording": NOWHERE})
        )
        sha256 = hashlib.sha256((text := join_csv([header, *lines])).encode()).hexdigest()
        more = {
            "previous": previous if previous != sha256 else None,
            "revision": str(store.revision()),
        }
        self._remember(store, text, keys, own, strays, sha256=sha256, **more)
        return text

    def start_from(self, store: Store, cells: pd.DataFrame) -> None:
        """In a new store: what differs from these cells is an edit."""
        keys, text = self.keyed(store, cells, Names(store)), join_csv([cells, *cells.to_numpy()])
        self._remember(store, text, keys, [], [])

    def _remember(
        self, store: Store, text: str, keys: pd.DataFrame, own: list[str], strays: Any, **more: Any
    ) -> None:
        sounds = keys[KEY[:3]].astype({"_recording": int, "_label": object, "_start_s": float})
        marks = np.zeros(len(keys), _MARK)
        marks["key"] = pd.util.hash_pandas_object(sounds.round(3), index=False)
        marks["recording"] = sounds._recording
        if row := store.one("SELECT marks FROM tables WHERE kind = ?", self.kind):
            old = store.array(row[0], _MARK)
            since = pd.Series(old["since"], old["key"]).groupby(level=0).min()
            is_ours = "revision" in more  # the user has seen all that came before their own rows
            marks["since"] = since.reindex(
                marks["key"], fill_value=max(0, old["since"].max(initial=-1) + is_ours)
            )
        store.put(
            "tables",
            kind=self.kind,
            row_count=len(keys),
            own_columns=json.dumps(own),
            strays=json.dumps(strays),
            marks=packed(marks),
            content=zlib.compress(text.encode(), 1),
            **more,
        )

    def _state(self, store: Store) -> Any:
        columns = "sha256, previous, revision, is_kept, own_columns, strays"
        return store.one(f"SELECT {columns} FROM tables WHERE kind = ?", self.kind)

    def warn_of_strays(self, store: Store) -> None:
        strays = json.loads(state["strays"]) if (state := self._state(store)) else []
        said = [row for row in strays if row.get("verdict") or "verdict" not in self.columns]
        if names := list(dict.fromkeys(row["file"] for row in said)):
            cause = "these are no recordings that were scanned, so their rows don't count"
            warn(f"{self.path(store)}: {cause}: {some_of(names)}")


def _digest(path: Path) -> str | None:
    """None if it is missing or empty. A large one is read only when it seems to have changed."""
    if not (os.path.isfile(path) and (stat := path.stat()).st_size):
        return None
    stamp = stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns
    return _digest_once(path, stamp) if stat.st_size > _LARGE_BYTES else file_digest(path)


@functools.lru_cache(maxsize=8)
def _digest_once(path: Path, stamp: tuple[int, ...]) -> str:
    return file_digest(path)
