"""Scores `scan` on recordings with labelled events, at any thresholds from one pass."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path

import numpy as np

from foac.audio.input_log import InputLog
from foac.audio.inputs import AudioInput, file_input
from foac.audio.recordings import FileRecording
from foac.core.names import as_path
from foac.core.progress import progress, say
from foac.core.storage.database import Database
from foac.core.storage.files import fingerprint
from foac.core.storage.written import outputs_in, owned
from foac.monitoring.classifier.model import Model
from foac.monitoring.detector.recordings import Reading
from foac.monitoring.labels.cutting import on_our_time
from foac.monitoring.labels.events import Event
from foac.monitoring.labels.pairing import Labelled
from foac.monitoring.labels.scoring.labelled import ERRORS_ENDING
from foac.monitoring.labels.scoring.matching import Matches, match, overlaps_any, spans_of
from foac.monitoring.labels.selections import Mark, Selection
from foac.monitoring.survey.outputs.kinds import plain_stem, raven_table
from foac.monitoring.survey.scanning.recording import frame_candidates
from foac.monitoring.survey.validation.enrolled import Spans, named_selections, spans_in_excerpts

_ERROR_VERDICTS = {"miss": "right", "false alarm": "wrong"}  # so that the table can be enrolled


@dataclass(frozen=True)
class _ClassInRecording:
    """All that is known about one class in one recording."""

    candidates: list[Event]
    labelled: list[Event]  # outside what was enrolled
    ignored: np.ndarray  # spans: sounds of no known class, and the labels that were enrolled
    enrolled: np.ndarray  # spans

    def judge(self, events: list[Event]) -> tuple[list[Event], Matches]:
        """The events outside what was enrolled, and how they match."""
        events = list(compress(events, ~_centred_in(events, self.enrolled)))
        return events, match(spans_of(events), spans_of(self.labelled), self.ignored)


@dataclass(frozen=True)
class _Scanned:
    source: AudioInput
    recording: FileRecording
    candidates: list[Event]
    classes: dict[str, _ClassInRecording]


class ScoredRecordings:
    command = "scan"

    def __init__(
        self,
        model: Model,
        labelled: Labelled,
        log: InputLog,
        cache: Path | None,
        channel: int | None,
    ) -> None:
        self._model, self._scanned = model, list[_Scanned]()
        self.thresholds, self._finder = model.thresholds("scan"), model.finder()
        self.names = {file_input(path).name for path in labelled}
        self._left_out: Counter[str] = Counter()
        for path, selections in progress(labelled.items(), "scanning", unit="file"):
            with log.attempt((source := file_input(path, channel=channel)).name):
                self._scanned.append(self._scan(source, selections, log, cache))
        if self._left_out:
            counts = ", ".join(f"{name} ({n})" for name, n in sorted(self._left_out.items()))
            say(f"The stretches that were enrolled are left out, with their labels: {counts}")

    def scores(self, label: str) -> tuple[np.ndarray, np.ndarray]:
        scores, may_hit = [], []
        for own in (scanned.classes[label] for scanned in self._scanned):
            outside = list(compress(own.candidates, ~_centred_in(own.candidates, own.enrolled)))
            scores += [candidate.score for candidate in outside]
            may_hit += overlaps_any(spans_of(outside), spans_of(own.labelled)).tolist()
        return np.array(scores), np.array(may_hit, bool)

    def sweep(self, label: str, thresholds: np.ndarray) -> np.ndarray:
        total = np.zeros((len(thresholds), 3), int)
        for own in (scanned.classes[label] for scanned in self._scanned):
            scores = np.array([candidate.score for candidate in own.candidates])
            failing = np.searchsorted(np.sort(scores), thresholds, side="right")
            for count, index in zip(*np.unique(failing, return_index=True), strict=True):
                passing = compress(own.candidates, scores > thresholds[index])
                events = self._events(passing, np.full(len(self.thresholds), thresholds[index]))
                total[failing == count] += own.judge(events)[1].counts()
        return total

    def counts(self, thresholds: np.ndarray) -> np.ndarray:
        total = np.zeros((len(thresholds), 3), int)
        for scanned in self._scanned:
            total += [matches.counts() for *_, matches in self._judge(scanned, thresholds)]
        return total

    def write_errors(self, folder: Path) -> None:
        with outputs_in(folder) as written:
            self._write_errors(written, folder)

    def _write_errors(self, written: Database, folder: Path) -> None:
        """A Raven table for each recording. Those of one name get a hash after it."""
        stems = [plain_stem(scanned.source, mirror=False) for scanned in self._scanned]
        taken = Counter(stem.casefold() for stem in stems)
        for scanned, stem in zip(self._scanned, stems, strict=True):
            rows = []
            for own, events, matches in self._judge(scanned, self.thresholds):
                rows += [(event, "miss") for event in compress(own.labelled, matches.misses)]
                rows += [(event, "false alarm") for event in compress(events, matches.false_alarms)]
            rows.sort(key=lambda row: row[0].start_s)
            events, kinds = [event for event, _ in rows], [kind for _, kind in rows]
            more = {"Error": kinds, "Verdict": [_ERROR_VERDICTS[kind] for kind in kinds]}
            path, windowing = scanned.source.full_path, self._model.support.windowing
            stem += f"_{fingerprint(path)[:6]}" if taken[stem.casefold()] > 1 else ""
            target = folder / as_path(stem + ERRORS_ENDING)
            with owned(written, target, path) as draft:
                draft.write_bytes(
                    raven_table(scanned.recording, events, windowing.edges_hz(), more)
                )

    def _events(self, candidates: Iterable[Event], thresholds: np.ndarray) -> list[Event]:
        limits = dict(zip(self._model.support.classes, thresholds.tolist(), strict=True))
        return replace(self._finder, thresholds=limits).events(candidates)

    def _judge(
        self, scanned: _Scanned, thresholds: np.ndarray
    ) -> Iterator[tuple[_ClassInRecording, list[Event], Matches]]:
        events = self._events(scanned.candidates, thresholds)
        for label, own in scanned.classes.items():
            yield own, *own.judge([event for event in events if event.label == label])

    def _scan(
        self, source: AudioInput, selections: list[Selection], log: InputLog, cache: Path | None
    ) -> _Scanned:
        support, reading = self._model.support, Reading()
        recording = source.open_file(support.windowing.is_ultrasonic)
        rows = frame_candidates(self._model.fits, source, cache, reading)
        candidates = list(self._finder.candidates(rows))
        unknown = _events(
            [s for s in selections if s.mark in (Mark.UNKNOWN, Mark.BLANK)], recording
        )
        labelled = _events([s for s in selections if not s.mark], recording)
        log.note(source.name, reading.notes + _notes_on(labelled, recording))
        enrolled, classes = self._enrolled(source, recording, selections), {}
        for label in support.classes:
            spans = np.reshape(enrolled.get(label, []), (-1, 2))
            own = [event for event in labelled if event.label == label]
            is_enrolled = _centred_in(own, spans)
            if len(spans):
                self._left_out[label] += int(is_enrolled.sum())
            classes[label] = _ClassInRecording(
                [candidate for candidate in candidates if candidate.label == label],
                list(compress(own, ~is_enrolled)),
                spans_of([*unknown, *compress(own, is_enrolled)]),
                spans,
            )
        return _Scanned(source, recording, candidates, classes)

    def _enrolled(
        self, source: AudioInput, recording: FileRecording, selections: list[Selection]
    ) -> Spans:
        spans = spans_in_excerpts(self._model.support.excerpts, source.content_digest())
        for event in _events(named_selections(self._model.support, source, selections), recording):
            spans.setdefault(event.label, []).append((event.start_s, event.end_s))
        return spans


def _events(selections: list[Selection], recording: FileRecording) -> list[Event]:
    """With a scan's times and bands, and no score. One in several channels counts once."""
    events = {}
    for s in selections:
        if math.isinf(s.end_s):
            ours = replace(s, end_s=recording.duration_s())
        else:
            ours = on_our_time(s, recording)
        event = Event(ours.start_s, ours.end_s, str(s.label), math.nan, ours.band_hz)
        events[s.label, s.start_s, s.end_s] = event
    return list(events.values())


def _notes_on(labelled: list[Event], recording: FileRecording) -> list[str]:
    notes = []
    if any(event.start_s == event.end_s for event in labelled):
        notes.append("some of its labels are points, which nothing can match. Give them a length")
    if any(0 < recording.stated_s < event.start_s for event in labelled):
        notes.append("some of its labels lie after its end, and count as misses")
    return notes


def _centred_in(events: list[Event], spans: np.ndarray) -> np.ndarray:
    return overlaps_any(spans_of(events).mean(axis=1, keepdims=True).repeat(2, axis=1), spans)
