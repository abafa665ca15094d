"""`scan -o`: scans recordings into a survey, but for those that it has already."""

import functools
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, Any

import numpy as np
import pandas as pd

from foac.audio.input_log import InputLog
from foac.audio.inputs import AudioInput
from foac.audio.recordings import AudioError
from foac.core.progress import progress, say, warn_of
from foac.core.storage.files import require_replaceable
from foac.core.storage.locks import locked
from foac.core.storage.replacing import require_file_name
from foac.monitoring.classifier.model import Model
from foac.monitoring.detector.events.suppression import in_order
from foac.monitoring.detector.recordings import Reading
from foac.monitoring.detector.scanner import ROW
from foac.monitoring.detector.seams import Placed, Seam, cut_pairs
from foac.monitoring.labels.events import COUNT_COLUMN, Event
from foac.monitoring.survey.migration.claiming import by_candidates, claim_candidates
from foac.monitoring.survey.opening import open_for_scan
from foac.monitoring.survey.outputs.kinds import Outputs
from foac.monitoring.survey.outputs.writing import Writer
from foac.monitoring.survey.scanning.candidates import BATCH_ROWS
from foac.monitoring.survey.scanning.recording import FrameScan, frame_candidates, is_cached, meter
from foac.monitoring.survey.scanning.tables import events_in, finder_for, scan_seams
from foac.monitoring.survey.scanning.workers import Workers
from foac.monitoring.survey.store import recordings, searches, sites
from foac.monitoring.survey.store.database import Store, packed
from foac.monitoring.survey.store.sounds import (
    DETECTION,
    event_columns,
    sound_table,
    sounds_in,
)
from foac.monitoring.survey.tables.syncing import TABLES, edited, synced

_IN_MEMORY_BYTES = 1 << 24  # of one recording's candidates
_DEAD = "its samples never change, as from a dead microphone, so it counts as not surveyed"
_PARTLY_DEAD = "in parts its samples never change, so those count as not surveyed"


def scan_into(
    outputs: Outputs,
    model: Model,
    saved: dict[str, float],
    inputs: list[AudioInput],
    log: InputLog,
    cache: Path | None,
    workers: Workers | None,
) -> pd.DataFrame:
    """Returns this scan's events. `saved` has the thresholds in the classifier's file."""
    levels = sites.site_levels(inputs, outputs.site_level)
    require_file_name(outputs.table)
    with locked(outputs.table), closing(open_for_scan(outputs.table)) as store:
        require_replaceable(*(table.path(store) for table in TABLES))
        sources = list({source.full_path: source for source in inputs}.values())
        scan = _Scan(store, outputs, model, log, cache, workers)
        with edited(store):
            before = recordings.paths_of(store)
            sites.set_site_levels(store, levels)
            recordings.register(store, sources)
            claim_candidates(store, model)
            scan.search.set_rules(saved)
            if count := scan.search.catch_up():
                say(f"The events of {count:,} earlier recordings now follow this scan's settings")
        done = scan.run(sources)
        with synced(store):
            sites.follow_moves(store, before)
            sites.inherit_corrections(store)
            scan.search.set_rules(saved)  # a review may have set others meanwhile
            scan.search.catch_up()
            scan.list_highest(done)
            table = scan.table(done)
            scan.warn()
        scan.write_outputs(done)
        return table


class _Scan:
    def __init__(
        self,
        store: Store,
        outputs: Outputs,
        model: Model,
        log: InputLog,
        cache: Path | None,
        workers: Workers | None,
    ) -> None:
        self._store, self._outputs, self._model, self._log = store, outputs, model, log
        self._cache, self._workers = cache, workers
        self._real_speed = model.support.extractor.windowing.is_ultrasonic
        gaps: dict[str, float | None] = dict.fromkeys(model.support.classes, outputs.listing.gap)
        self.search = searches.Search(store, model, model.finder().thresholds, gaps)
        self._copies = list[str]()

    def run(self, sources: list[AudioInput]) -> dict[int, AudioInput]:
        """Each recording that is done, with the first of its files."""
        # Of copies, the first gives the site and the name. Theirs is most often the longer path.
        in_turn, numbers = sorted(sources, key=lambda s: len(s.name)), dict[AudioInput, int]()
        if self._workers is not None:
            self._workers.plan(in_turn, self._needs_a_scan)
        for source in progress(in_turn, "scanning", unit="file"):
            with self._log.attempt(source.name):
                if recording := self._entered(source):
                    numbers[source] = recording
            if cause := self._log.refused.get(source.name):
                recordings.refuse(self._store, source, f"{recordings.FAILED}: {cause}")
        paths, done = recordings.paths_of(self._store), dict[int, AudioInput]()
        for source in filter(numbers.get, sources):
            if source.full_path == paths[numbers[source]]:
                done[numbers[source]] = source
            else:
                done.setdefault(numbers[source], source)
                self._copies.append(source.name)
        self._join_files()
        return done

    def _kept_scan(self, recording: int | None, heard: str) -> Any:
        scan = searches.scan_of(self._store, recording, self.search.scanner)
        return scan if scan and scan["heard"] == heard else None

    def _needs_a_scan(self, source: AudioInput) -> bool:
        sha256, recording = recordings.recognise(
            self._store, source, recordings.identity_of(source)
        )
        heard = searches.heard_key(source.channel, source.metadata(), self._real_speed)
        is_kept = self._kept_scan(recording, heard)
        return not (
            is_kept or not sha256 or is_cached(self._model.lazy_scanner, source, self._cache)
        )

    def _entered(self, source: AudioInput, may_repeat: bool = True) -> int | None:
        """Its recording, which is now in the store with its detections. None if it is dead."""
        store, identity, metadata = self._store, recordings.identity_of(source), source.metadata()
        sha256, recording = recordings.recognise(store, source, identity)
        if not sha256:
            self._log.note(source.name, [_DEAD])
            return None
        heard = searches.heard_key(source.channel, metadata, self._real_speed)
        with SpooledTemporaryFile(_IN_MEMORY_BYTES, dir=str(store.folder)) as spool:
            scan = self._kept_scan(recording, heard)
            reading = searches.reading_of(scan) if scan else self._scanned(source, spool)
            is_read = not (scan and recordings.is_described(store, scan["recording"]))
            if is_read and not reading.samples:
                meter(source, self._real_speed, reading)
            if is_read and may_repeat and recordings.identity_of(source) != identity:
                return self._entered(source, may_repeat=False)  # it is still being copied
            with store.transaction():
                if recordings.is_dead(reading):
                    recordings.set_dead(store, source, identity, recording)
                    self._log.note(source.name, [_DEAD])
                    return None
                recording = (
                    recording
                    or recordings.by_samples(store, source, reading.samples)
                    or by_candidates(store, functools.partial(_spooled, spool))
                )
                recording = recordings.place(store, source, identity, sha256, recording)
                if is_read:
                    recordings.describe(
                        store, recording, reading, metadata.slowed, self._real_speed
                    )
                if not (scan or (scan := self._kept_scan(recording, heard))):
                    key = self.search.scanner
                    searches.add_scan(store, recording, key, heard, reading, _spooled(spool))
                self.search.search(scan or self._kept_scan(recording, heard))
        self._log.note(source.name, reading.notes + [_PARTLY_DEAD] * bool(reading.dead))
        return recording

    def _scanned(self, source: AudioInput, spool: IO[bytes]) -> Reading:
        """Its candidates wait in `spool`, since the store is not held while a scan runs."""
        lazy, reading = self._model.lazy_scanner, Reading()
        scanned = (
            self._workers.found if self._workers else FrameScan.of(lazy, self._cache, True).rows
        )
        for rows in frame_candidates(lazy, source, self._cache, reading, scanned):
            spool.write(rows.tobytes())
        return reading

    def _join_files(self) -> None:
        """Scans the seams that are new, also those with recordings of earlier scans."""
        store, real_speed = self._store, self._real_speed
        rows = store.run(
            "SELECT scans.*, path, started_s, slowed, second FROM scans "
            "JOIN recordings ON recordings.id = recording LEFT JOIN seams ON first = scans.id "
            "WHERE scanner = ? AND started_s NOT NULL AND NOT is_replaced ORDER BY recording",
            self.search.scanner,
        )
        placed = [
            Placed(
                r["path"], r["started_s"], 1 if real_speed else r["slowed"], searches.reading_of(r)
            )
            for r in rows
        ]
        seams = {}
        for one, other in cut_pairs(self._model.scanner, placed):
            if rows[one]["second"] != rows[other]["id"]:
                with suppress(AudioError):  # its audio is gone
                    before, after = (
                        recordings.locate(store, rows[n]["recording"]) for n in (one, other)
                    )
                    seam = Seam(before, placed[one].reading.seconds or 0, after)
                    seams[rows[one]["id"], rows[other]["id"]] = seam
        found = scan_seams(self._model, self._cache, self._workers, list(seams.values()))
        for pair, candidates in zip(seams, found, strict=True):
            with store.transaction():
                searches.add_seam(store, *pair, candidates)

    def list_highest(self, done: dict[int, AudioInput]) -> None:
        """With `--top`, they stand in for these recordings' events, until a scan without it."""
        store, listing, labels = self._store, self._outputs.listing, self._model.support.classes
        sql = "UPDATE searches SET top = ?3 WHERE label = ?1 AND recording = ?2 AND top IS NOT ?3"
        if listing.top is None:
            for label, recording in store.run(
                "SELECT label, recording FROM searches WHERE top NOT NULL"
            ):
                if label in labels and recording in done:
                    store.run(sql, label, recording, None)
            return
        finder, found = finder_for(self._model, listing.top), []
        for recording in done:
            scan = searches.scan_of(store, recording, self.search.scanner)
            events = events_in(finder, searches.candidates_of(store, scan["id"]), listing.top)
            found.append(searches.with_seams(store, finder, scan, events))
        for recording, events in zip(done, listing.choose(found), strict=True):
            for label in labels:
                rows = searches.as_detections(event for event in events if event.label == label)
                store.run(sql, label, recording, packed(rows))

    def table(self, done: dict[int, AudioInput]) -> pd.DataFrame:
        """What this classifier finds in these recordings, whatever the verdicts."""
        store, listing, found = self._store, self._outputs.listing, {}
        for label in self._model.support.classes:
            rows = sounds_in(store, label, True, done)
            found[label] = rows[rows["is_event"]]
        table = sound_table(store, found)
        places = {recording: place for place, recording in enumerate(done)}
        table = table.sort_values(
            "recording", key=lambda numbers: numbers.map(places), kind="stable"
        )
        if listing.top is not None:
            table = table.sort_values("score", ascending=False, kind="stable")
        table = table.assign(file=[done[recording].name for recording in table.recording])
        columns = event_columns(sites.recording_table(store).loc[list(done)])
        table = table[columns + [COUNT_COLUMN] * (listing.gap is not None)]
        return (
            table.infer_objects()
            .astype(dict.fromkeys(table.columns.intersection([COUNT_COLUMN]), int))
            .reset_index(drop=True)
        )

    def warn(self) -> None:
        table = sites.recording_table(self._store)
        warn_of(self._copies, "are copies of others, so they count once, where those lie")
        replaced = table[table.status == sites.REPLACED]
        warn_of(replaced["name"], "have lost their files to other audio, so they no longer count")
        is_unset = table.is_unset & table.clock_s.isna()
        warn_of(
            table["name"][is_unset], "were made with a clock that was never set, so have no time"
        )
        sites.warn_of_zones(table)

    def write_outputs(self, done: dict[int, AudioInput]) -> None:
        """They have the events of all classes that the survey has sought there."""
        if not self._outputs.endings:
            return
        store, sql = (
            self._store,
            "SELECT label, coalesce(top, detections) FROM searches WHERE recording = ?",
        )
        windowing = self._model.support.extractor.windowing
        writer = Writer(store, self._outputs, windowing, list(done.values()))
        for recording, source in progress(done.items(), "writing", unit="file"):
            events = list[Event]()
            for label, blob in store.run(sql, recording):
                rows = store.array(blob, DETECTION)
                events += searches.as_events(rows[rows["is_event"]], label)
            with self._log.attempt(source.name):
                writer.write(source, recording, in_order(events))


def _spooled(spool: IO[bytes]) -> Iterator[np.ndarray]:
    spool.seek(0)
    for data in iter(functools.partial(spool.read, BATCH_ROWS * ROW.itemsize), b""):
        yield np.frombuffer(data, ROW)
