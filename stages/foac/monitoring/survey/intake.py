"""Brings audio files into a survey, and scans those whose candidates it lacks."""

import functools
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, Any

import numpy as np

from foac.audio.input_log import InputLog
from foac.audio.inputs import AudioInput
from foac.audio.recordings import AudioError
from foac.core.progress import progress, warn_of
from foac.monitoring.classifier.model import Model
from foac.monitoring.detector.proposing.proposals import ROW
from foac.monitoring.detector.recordings import Reading
from foac.monitoring.detector.seams import Placed, Seam, cut_pairs
from foac.monitoring.survey.scanning.candidates import BATCH_ROWS
from foac.monitoring.survey.scanning.recording import FrameScan, frame_candidates, is_cached, meter
from foac.monitoring.survey.scanning.tables import scan_seams
from foac.monitoring.survey.scanning.workers import Workers
from foac.monitoring.survey.store import recordings, searches
from foac.monitoring.survey.store.database import Store
from foac.monitoring.survey.store.locating import identity_of, locate

_IN_MEMORY_BYTES = 1 << 24  # of one recording's candidates
_DEAD = "its samples never change, as from a dead microphone, so it counts as not surveyed"
_PARTLY_DEAD = "in parts its samples never change, so those count as not surveyed"

# It is told None as a scan begins, and then each file with about how many of its seconds are done.
# It may raise, to stop the scan.
Watch = Callable[[AudioInput | None, float], None]


class Intake:
    def __init__(
        self,
        store: Store,
        search: searches.Search,
        model: Model,
        log: InputLog,
        cache: Path | None,
        workers: Workers | None,
        watch: Watch,
    ) -> None:
        self._store, self._search, self._model, self._log = store, search, model, log
        self._cache, self._workers, self._watch = cache, workers, watch
        self._real_speed = model.support.windowing.is_ultrasonic

    def run(self, sources: list[AudioInput]) -> dict[int, AudioInput]:
        """Each recording that is done, with the first of its files."""
        # Of copies, the first gives the site and the name. Theirs is most often the longer path.
        in_turn, numbers = sorted(sources, key=lambda s: len(s.name)), dict[AudioInput, int]()
        if self._workers is not None:
            self._workers.plan(in_turn, self._needs_a_scan)
        for source in progress(in_turn, "scanning", unit="file"):
            self._watch(source, 0)
            with self._log.attempt(source.name):
                if recording := self._entered(source):
                    numbers[source] = recording
            if cause := self._log.refused.get(source.name):
                recordings.refuse(self._store, source, f"{recordings.FAILED}: {cause}")
        paths, done = recordings.paths_of(self._store), dict[int, AudioInput]()
        copies = []
        for source in filter(numbers.get, sources):
            if source.full_path == paths[numbers[source]]:
                done[numbers[source]] = source
            else:
                done.setdefault(numbers[source], source)
                copies.append(source.name)
        warn_of(copies, "are copies of others, so they count once, where those lie")
        self._join_files()
        return done

    def _kept_scan(self, recording: int | None, heard: str) -> Any:
        scan = searches.scan_of(self._store, recording, self._search.scanner)
        return scan if scan and scan["heard"] == heard else None

    def _needs_a_scan(self, source: AudioInput) -> bool:
        sha256, recording = recordings.recognise(self._store, source, identity_of(source))
        heard = searches.heard_key(source.channel, source.metadata(), self._real_speed)
        is_kept = self._kept_scan(recording, heard)
        return not (is_kept or not sha256 or is_cached(self._model.fits, source, self._cache))

    def _entered(self, source: AudioInput, may_repeat: bool = True) -> int | None:
        """Its recording, which is now in the store with its detections. None if it is dead."""
        store, identity, metadata = self._store, identity_of(source), source.metadata()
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
            if is_read and may_repeat and identity_of(source) != identity:
                return self._entered(source, may_repeat=False)  # it is still being copied
            with store.transaction():
                if recordings.is_dead(reading):
                    recordings.set_dead(store, source, identity, recording)
                    self._log.note(source.name, [_DEAD])
                    return None
                recording = (
                    (recording and recordings.merge(store, recording, reading.samples))
                    or recordings.by_samples(store, source, reading.samples)
                    or recordings.converted(store, source, reading.seconds)
                )
                recording = recordings.place(store, source, identity, sha256, recording)
                if is_read:
                    recordings.describe(
                        store, recording, reading, metadata.slowed, self._real_speed
                    )
                if not (scan or (scan := self._kept_scan(recording, heard))):
                    key = self._search.scanner
                    searches.add_scan(store, recording, key, heard, reading, _spooled(spool))
                self._search.search(scan or self._kept_scan(recording, heard))
        self._log.note(source.name, reading.notes + [_PARTLY_DEAD] * bool(reading.dead))
        return recording

    def _scanned(self, source: AudioInput, spool: IO[bytes]) -> Reading:
        """Its candidates wait in `spool`, since the store is not held while a scan runs."""
        fits, reading = self._model.fits, Reading()
        scanned = (
            self._workers.found if self._workers else FrameScan(self._model.scanner, True).rows
        )
        for rows in frame_candidates(fits, source, self._cache, reading, scanned):
            spool.write(rows.tobytes())
            self._watch(source, max(0, reading.last_s))
        return reading

    def _join_files(self) -> None:
        """Scans the seams that are new, also those with recordings of earlier scans."""
        store, real_speed = self._store, self._real_speed
        rows = store.run(
            "SELECT scans.*, path, started_s, slowed, second FROM scans "
            "JOIN recordings ON recordings.id = recording LEFT JOIN seams ON first = scans.id "
            "WHERE scanner = ? AND started_s NOT NULL AND NOT is_replaced ORDER BY recording",
            self._search.scanner,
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
                    before, after = (locate(store, rows[n]["recording"]) for n in (one, other))
                    seam = Seam(before, placed[one].reading.seconds or 0, after)
                    seams[rows[one]["id"], rows[other]["id"]] = seam
        found = scan_seams(self._model, self._cache, self._workers, list(seams.values()))
        for pair, candidates in zip(seams, found, strict=True):
            with store.transaction():
                searches.add_seam(store, *pair, candidates)


def enter_unread(store: Store, source: AudioInput) -> int:
    """Its recording, known by its bytes alone, so that it can be marked before any scan."""
    sha256, recording = recordings.recognise(store, source, identity := identity_of(source))
    if not sha256:
        raise AudioError(source.name, _DEAD)
    return recordings.place(store, source, identity, sha256, recording)


def _spooled(spool: IO[bytes]) -> Iterator[np.ndarray]:
    spool.seek(0)
    for data in iter(functools.partial(spool.read, BATCH_ROWS * ROW.itemsize), b""):
        yield np.frombuffer(data, ROW)
