"""Fills a new store from a folder's tables, and from the hidden files of an earlier release."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from foac.core.errors import FoacError
from foac.core.escaping import as_written, inert
from foac.core.progress import warn_of
from foac.core.storage.copies import content_digest
from foac.core.storage.written import name_in
from foac.monitoring.labels.events import COLUMNS, COUNT_COLUMN, Event
from foac.monitoring.labels.own_tables import parsed, read_cells, table_text
from foac.monitoring.survey.migration.hidden_files import (
    Hidden,
    stored_path,
)
from foac.monitoring.survey.migration.recordings import Told, enter_recordings, told_of
from foac.monitoring.survey.outputs.display import display_for
from foac.monitoring.survey.store import searches
from foac.monitoring.survey.store.database import Store, packed
from foac.monitoring.survey.store.recording_table import TOP
from foac.monitoring.survey.store.sounds import DETECTION, Boxes
from foac.monitoring.survey.tables.events import EVENTS
from foac.monitoring.survey.tables.files import FILES
from foac.monitoring.survey.tables.names import NOWHERE, Names
from foac.monitoring.survey.tables.syncing import take_edits
from foac.monitoring.survey.tables.table import Table

_LISTED = ["start_s", "end_s", "score"]
_USUAL_RATE_HZ = 16_000


def rebuild(store: Store, hidden: Hidden) -> None:
    """The tables' verdicts, and all else that the user has put in them, come in as edits."""
    store.create()
    events, files = _cells(store, EVENTS), _cells(store, FILES)
    listed = [] if events is None else list(events.file.map(as_written))
    with store.transaction():
        enter_recordings(store, told := told_of(hidden, files, listed))
        if files is not None:
            FILES.start_from(
                store, files[[n for n in files if n in FILES.columns + FILES.optional]]
            )
        _enter_searches(store, hidden, told, events, is_one_scan=files is None)
        by_path = {stored_path(one.known("recording") or ""): one.number for one in told}
        for path, entry in hidden.written.items():
            audio = stored_path(entry["recording"])
            made = {"audio": audio, "recording": by_path.get(audio) if audio else None}
            store.put("outputs", name=name_in(store, path), sha256=entry["sha256"], **made)
        take_edits(store)


def _cells(store: Store, table: Table) -> pd.DataFrame | None:
    if not ((path := table.path(store)).is_file() and path.stat().st_size):
        return None
    try:
        return read_cells(path, table_text(path), table.columns, table.optional)[0]
    except FoacError as error:
        remedy = "It is left alone. Choose another name for -o, or mend it if it is a scan's"
        raise FoacError(f"{error}. {remedy}") from None


def _enter_searches(
    store: Store, hidden: Hidden, told: list[Told], cells: pd.DataFrame | None, is_one_scan: bool
) -> None:
    """The table's rows become the detections, unless the records show that it was edited.

    With `is_one_scan`, each class in the table was sought in each recording.
    """
    rows, written = _listed(store, cells), hidden.written.get(store.table, {}).get("sha256")
    is_edited = bool(written and cells is not None and written != content_digest(store.table))
    by_number, seen = dict(list(rows.groupby("_recording"))), defaultdict[Any, set[str]](set)
    for one in told:  # what a classifier found in one recording, it sought in all
        seen[one.record.get("classifier")] |= {event.label for event in _recorded(one)}
    seen[None] = set(rows._label) if is_one_scan else set()
    scanned = {row[0] for row in store.run("SELECT id FROM recordings WHERE status IS NULL")}
    told = [one for one in told if one.number in scanned]
    classes, as_written_then = defaultdict[str, _Class](_Class), []
    for one in sorted(told, key=lambda one: not one.source):
        own = by_number.get(one.number, rows[:0])
        own = own[own._file == one.name] if own._file.nunique() > 1 else own  # copies' rows
        labels = set(one.entry.get("classes") or seen[one.record.get("classifier")])
        is_told = bool(one.record.get("classifier"))
        for label in labels if is_edited and is_told else labels | set(own._label):
            recorded = searches.as_detections(e for e in _recorded(one) if e.label == label)
            found, is_recorded, is_listed = classes[label].joined(
                own[own._label == label], recorded
            )
            if is_edited and is_told:
                found = found[is_recorded]
            if (is_edited and one.status != TOP) or not (
                len(own) or one.row or "classes" in one.entry
            ):
                found = np.concatenate([found, recorded[~is_listed]])
            if one.row or len(own):
                as_written_then += [(one.name, label, *box) for box in found[_LISTED].tolist()]
            classes[label].add(found, _is_real_speed(one))
            top = packed(found) if one.status == TOP else None
            found["is_event"] = top is None
            search = label, one.number, top, packed(found)
            store.run("INSERT OR IGNORE INTO searches VALUES (?, ?, NULL, NULL, ?, ?)", *search)
    most_hz = (store.one("SELECT max(rate_hz * slowed) FROM recordings")[0] or _USUAL_RATE_HZ) / 2
    for label, own_class in classes.items():
        store.put("classes", label=label, **own_class.columns(most_hz))
    if cells is not None:
        texts = [(inert(f), str(a), str(b), inert(k), str(s)) for f, k, a, b, s in as_written_then]
        EVENTS.start_from(store, pd.DataFrame(texts, columns=COLUMNS, dtype=object))
    if not is_one_scan:
        unknown = [one.name for one in told if "classes" not in one.entry]
        warn_of(unknown, "may lack classes that were sought in them, until they are scanned again")


class _Class:
    """What its events show of a class, until its classifier says more."""

    def __init__(self) -> None:
        self._found, self._pauses_s, self._real_speed = (
            [np.empty(0, DETECTION)],
            list[float](),
            False,
        )

    def joined(self, rows: pd.DataFrame, recorded: np.ndarray) -> tuple[np.ndarray, ...]:
        """The rows with the records' bands; which of them are recorded; and which events listed."""
        found = np.ones(len(rows), DETECTION)
        for name in ("start_s", "end_s", "score", "count"):
            found[name] = rows[f"_{name}"]
        spans = [(np.zeros(len(r)), r["start_s"], r["end_s"]) for r in (recorded, found)]
        events, listed = Boxes(*spans[0]).pairs(*spans[1])
        for name, widest in {"low_hz": np.fmin, "high_hz": np.fmax}.items():
            found[name] = np.nan
            widest.at(found[name], listed, recorded[name][events])
        pauses_s = recorded["start_s"][events[1:]] - recorded["end_s"][events[:-1]]
        self._pauses_s += pauses_s[
            (np.diff(listed) == 0) & (found["count"][listed[1:]] > 1)
        ].tolist()
        return found, np.isin(range(len(found)), listed), np.isin(range(len(recorded)), events)

    def add(self, found: np.ndarray, real_speed: bool) -> None:
        self._found.append(found.copy())
        self._real_speed |= real_speed

    def columns(self, most_hz: float) -> dict[str, Any]:
        found = pd.DataFrame(np.concatenate(self._found)).eval("length_s = end_s - start_s")
        usual = found.median().fillna({"low_hz": 0, "high_hz": most_hz, "length_s": 1})
        band_hz, most_hz = (usual.low_hz, usual.high_hz), max(most_hz, usual.high_hz)
        display = display_for(band_hz, max(usual.length_s, 1e-3), self._real_speed, most_hz)
        return display.columns() | {"gap_s": max(self._pauses_s, default=None)}


def _listed(store: Store, cells: pd.DataFrame | None) -> pd.DataFrame:
    """A row with no score is the user's own, and no detection."""
    cells = pd.DataFrame(columns=COLUMNS, dtype=object) if cells is None else cells
    numbers = parsed(
        cells.reindex(columns=["score", COUNT_COLUMN], fill_value="1"), ["score", COUNT_COLUMN]
    )
    rows = EVENTS.keyed(store, cells, Names(store))
    rows = rows.assign(
        _score=numbers.score,
        _count=numbers[COUNT_COLUMN].fillna(1),
        _file=cells.file.map(as_written),
    )
    return rows[rows._score.notna() & (rows._recording != NOWHERE)]


def _recorded(one: Told) -> list[Event]:
    stored = one.record.get("best" if one.status == TOP else "events") or []
    return [Event(**event) for event in stored]


def _is_real_speed(one: Told) -> bool:
    return bool(one.source and one.source.metadata().slowed > one.entry.get("slowed", np.inf))
