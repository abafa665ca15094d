"""Keeps a survey's candidates, and makes its detections from them under one rule for each class."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from foac.audio.formats.metadata import Metadata
from foac.core.progress import progress, say
from foac.core.storage.files import fingerprint
from foac.monitoring.classifier.model import Model
from foac.monitoring.detector.events.finding import Finder
from foac.monitoring.detector.events.joining import joined
from foac.monitoring.detector.proposing.proposals import ROW
from foac.monitoring.detector.recordings import Reading
from foac.monitoring.detector.seams import crossing, mended
from foac.monitoring.labels.events import Event
from foac.monitoring.survey.outputs.display import Display, display_for
from foac.monitoring.survey.scanning.candidates import FORMAT_VERSION
from foac.monitoring.survey.store.database import Store, packed
from foac.monitoring.survey.store.recordings import WAITING
from foac.monitoring.survey.store.sounds import DETECTION, Boxes


def scanner_key(model: Model) -> str:
    """Equal for classifiers, and versions of the code, that give equal candidates."""
    return fingerprint(FORMAT_VERSION, model.fits.key)


def display_of(model: Model, label: str) -> Display:
    detector, cutter = model.scanner.detectors[label], model.scanner.cutter
    real_speed, most_hz = cutter.windowing.is_ultrasonic, cutter.rate_hz / 2
    return display_for(detector.band_hz, detector.typical_s, real_speed, most_hz)


def heard_key(channel: int | None, metadata: Metadata, real_speed: bool) -> str:
    """How a file is read, which its name and its tags can change."""
    return json.dumps([channel, metadata.slowed if real_speed else 1.0, metadata.triggered])


def scan_of(store: Store, recording: int | None, scanner: str) -> Any:
    return store.one("SELECT * FROM scans WHERE recording = ? AND scanner = ?", recording, scanner)


def reading_of(scan: Any) -> Reading:
    return Reading(**json.loads(scan["reading"]))


def add_scan(
    store: Store,
    recording: int,
    scanner: str,
    heard: str,
    reading: Reading,
    batches: Iterable[np.ndarray],
) -> int:
    if old := scan_of(store, recording, scanner):
        store.run(
            "UPDATE searches SET finder = NULL WHERE scan IN (SELECT first FROM seams "
            "WHERE second = ?1 UNION SELECT second FROM seams WHERE first = ?1)",
            old["id"],
        )
    text = json.dumps(vars(reading))
    scan = store.put("scans", recording=recording, scanner=scanner, heard=heard, reading=text)
    for rows in batches:
        store.put("candidates", scan=scan, batch=packed(rows))
    return scan


def add_seam(store: Store, first: int, second: int, rows: np.ndarray) -> None:
    store.put("seams", first=first, second=second, batch=packed(rows))
    store.run("UPDATE searches SET finder = NULL WHERE scan IN (?, ?)", first, second)


def candidates_of(store: Store, scan: int) -> Iterator[np.ndarray]:
    for (number,) in store.run("SELECT rowid FROM candidates WHERE scan = ? ORDER BY rowid", scan):
        yield store.array(store.one("SELECT batch FROM candidates WHERE rowid = ?", number)[0], ROW)


def seams_of(store: Store, scan: int) -> list[list[np.ndarray]]:
    """The candidates of the seam at its start, and of that at its end."""
    queries = (f"SELECT batch FROM seams WHERE {side} = ?" for side in ("second", "first"))
    return [[store.array(row[0], ROW) for row in store.run(sql, scan)] for sql in queries]


def with_seams(
    store: Store, finder: Finder, scan: Any, events: list[Event], runners_up: bool = False
) -> list[Event]:
    """`events` are of the recording alone."""
    at_start, at_end = (
        [event for rows in side for event in crossing(finder, rows, runners_up)]
        for side in seams_of(store, scan["id"])
    )
    return mended(events, reading_of(scan).seconds or 0, at_start, at_end)


def as_detections(events: Iterable[Event], is_event: bool = True) -> np.ndarray:
    no_band = np.nan, np.nan
    rows = [(*e.span, *(e.band_hz or no_band), e.score, e.count, is_event) for e in events]
    return np.array(rows, DETECTION)


def as_events(rows: np.ndarray, label: str) -> list[Event]:
    listed = rows[["start_s", "end_s", "score", "low_hz", "high_hz", "count"]].tolist()
    return [
        Event(start_s, end_s, label, score, None if np.isnan(low_hz) else (low_hz, high_hz), count)
        for start_s, end_s, score, low_hz, high_hz, count in listed
    ]


class Search:
    """One classifier's, with the thresholds and gaps that it sets for the whole survey."""

    def __init__(
        self,
        store: Store,
        model: Model,
        thresholds: dict[str, float],
        gaps: dict[str, float | None],
    ) -> None:
        self._store, self._model, self._gaps = store, model, gaps
        self._finder = replace(model.finder(), thresholds=thresholds)
        self.scanner = scanner_key(model)
        self._key = fingerprint(self.scanner, thresholds, gaps)

    def set_rules(self, saved: dict[str, float]) -> None:
        """For the classes in `saved`, which has the thresholds in the classifier's file."""
        store = self._store
        for label, saved_threshold in saved.items():
            threshold, shown = self._finder.thresholds[label], display_of(self._model, label)
            values = {
                "scanner": self.scanner,
                "threshold": threshold,
                "saved_threshold": saved_threshold,
                "gap_s": self._gaps[label],
            } | shown.columns()
            if not (
                old := store.one("SELECT rowid, threshold FROM classes WHERE label = ?", label)
            ):
                store.put("classes", label=label, **values)
                continue
            store.update("classes", old[0], **values)
            if old[1] != threshold:
                self._cut_earlier(label, threshold)

    def _cut_earlier(self, label: str, threshold: float) -> None:
        """What an earlier detector found gets the same threshold, until it is scanned again."""
        for number, blob in self._store.run(
            "SELECT searches.rowid, detections FROM searches JOIN scans ON scans.id = scan "
            "WHERE label = ? AND scanner != ? AND finder NOT NULL",
            label,
            self.scanner,
        ):
            rows = self._store.array(blob, DETECTION).copy()
            rows["is_event"] = rows["score"] > threshold
            self._store.update("searches", number, detections=packed(rows))

    def catch_up(self) -> int:
        """Makes the detections that are out of date again, with no audio. Returns in how many."""
        stale = defaultdict[int, list[str]](list)
        for recording, label in self._store.run(
            "SELECT searches.recording, label FROM searches JOIN scans ON scans.id = scan "
            "JOIN classes USING (label) WHERE scans.scanner = ?1 AND classes.scanner = ?1 "
            "AND finder IS NOT ?2",
            self.scanner,
            self._key,
        ):
            stale[recording].append(label)
        for recording, labels in progress(stale.items(), "counting again", unit="file"):
            self._derive(scan_of(self._store, recording, self.scanner), labels)
        return len(stale)

    def search(self, scan: Any) -> None:
        """Seeks all of the classifier's classes in a recording that it has scanned."""
        store, labels = self._store, self._model.support.classes
        done = store.run(
            "SELECT 1 FROM searches WHERE scan = ? AND finder = ?", scan["id"], self._key
        )
        if len(done) < len(labels):
            self._derive(scan, labels)
            store.run(
                "DELETE FROM scans WHERE recording = ? "
                "AND NOT EXISTS (SELECT 1 FROM searches WHERE scan = scans.id)",
                scan["recording"],
            )

    def _derive(self, scan: Any, labels: list[str]) -> None:
        store, finder = self._store, self._finder
        candidates = list(finder.candidates(candidates_of(store, scan["id"])))
        events = with_seams(store, finder, scan, finder.events(candidates))
        others = with_seams(store, finder, scan, finder.runners_up(candidates), runners_up=True)
        for label in labels:
            own, gap_s = [event for event in events if event.label == label], self._gaps[label]
            found = as_detections(own if gap_s is None else joined(own, gap_s))
            weaker = as_detections((event for event in others if event.label == label), False)
            if len(found) and len(weaker):
                spans = [(np.zeros(len(r)), r["start_s"], r["end_s"]) for r in (weaker, found)]
                weaker = np.delete(weaker, Boxes(*spans[0]).pairs(*spans[1])[0])
            store.run(
                "INSERT INTO searches VALUES (?1, ?2, ?3, ?4, NULL, ?5) "
                "ON CONFLICT (label, recording) "
                "DO UPDATE SET scan = ?3, finder = ?4, detections = ?5",
                *(label, scan["recording"], scan["id"], self._key),
                packed(np.concatenate([found, weaker])),
            )


def thresholds_in(store: Store, model: Model) -> dict[str, float]:
    """Those of its scan, which may have overridden them, unless its file has got others since."""
    saved = model.finder().thresholds
    rows = store.run("SELECT * FROM classes WHERE scanner = ?", scanner_key(model))
    held = (row for row in rows if row["saved_threshold"] == saved[row["label"]])
    return saved | {row["label"]: row["threshold"] for row in held}


def unsearched(store: Store, model: Model) -> int:
    """How many recordings this classifier, as it is now, has not been through."""
    return store.one(
        "SELECT count(*) FROM recordings WHERE coalesce(status, ?1) = ?1 "
        "AND NOT (is_replaced OR is_left_out) AND ?2 > (SELECT count(*) FROM searches "
        "JOIN scans ON scans.id = scan WHERE searches.recording = recordings.id AND scanner = ?3)",
        *(WAITING, len(model.support.classes), scanner_key(model)),
    )[0]


def follow(store: Store, model: Model) -> None:
    """Takes on the thresholds that a classifier's file has got since its scan."""
    saved = model.finder().thresholds
    rows = store.run("SELECT * FROM classes WHERE scanner = ?", scanner_key(model))
    gaps = dict.fromkeys(saved) | {row["label"]: row["gap_s"] for row in rows}
    search = Search(store, model, thresholds_in(store, model), gaps)
    search.set_rules({row["label"]: saved[row["label"]] for row in rows})
    if count := search.catch_up():
        say(f"Recordings whose events now follow the classifier's thresholds: {count:,}")
