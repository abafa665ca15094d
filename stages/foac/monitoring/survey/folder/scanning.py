"""Scans many recordings into a folder, and skips those that an earlier scan there finished."""

import functools
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

from foac.audio.input_log import InputLog
from foac.audio.inputs import AudioInput
from foac.core.names import as_path
from foac.core.progress import progress
from foac.core.storage.files import fingerprint, prepare_folder, require_replaceable
from foac.core.storage.ledger import STATE_FOLDER, disown, owned
from foac.core.storage.locks import locked
from foac.core.storage.replacing import require_file_name
from foac.monitoring.classifier.model import Model
from foac.monitoring.labels.events import Event
from foac.monitoring.survey.folder.events import EventsFile
from foac.monitoring.survey.folder.files import FAILED, OK, TOP, files_path, row_of, update_files
from foac.monitoring.survey.folder.index import Entry, read_index, update_index
from foac.monitoring.survey.folder.naming import Names, full_path, plain_stem
from foac.monitoring.survey.folder.records import (
    Record,
    kept_name,
    model_key,
    scores_key,
    write_record,
)
from foac.monitoring.survey.folder.verdicts import VerdictsFile
from foac.monitoring.survey.outputs.kinds import ENDINGS, RAVEN, Outputs
from foac.monitoring.survey.scanning.tables import is_cached, scan_recording
from foac.monitoring.survey.scanning.workers import Workers


def scan_into(
    outputs: Outputs,
    model: Model,
    inputs: list[AudioInput],
    log: InputLog,
    cache: Path | None,
    workers: Workers | None = None,
) -> pd.DataFrame:
    """Returns this scan's events. The folder's table also keeps those of earlier scans."""
    require_file_name(outputs.table)
    state = outputs.table.parent / STATE_FOLDER
    EventsFile(outputs.table)  # refuses the user's own table before anything is made
    prepare_folder(state)
    require_replaceable(outputs.table, files_path(outputs.table))
    with locked(state / "scan"):
        return _Survey(outputs, model, log, cache, inputs, workers).run()


class _Survey:
    def __init__(
        self,
        outputs: Outputs,
        model: Model,
        log: InputLog,
        cache: Path | None,
        inputs: list[AudioInput],
        workers: Workers | None,
    ) -> None:
        self._outputs, self._model, self._log, self._cache = outputs, model, log, cache
        self._folder, self._key = outputs.table.parent, model_key(model)
        self._windowing = model.support.extractor.windowing
        once = {full_path(source): source for source in reversed(inputs)}
        self._stems = {s: plain_stem(s, outputs.mirror) for s in inputs if once[full_path(s)] is s}
        self._table = EventsFile(outputs.table)
        self._names = Names(self._folder, list(self._stems.values()), self._table.files())
        self._sizes: dict[AudioInput, int] = {}
        self._workers, self._digest = workers, functools.cache(AudioInput.content_digest)
        if workers is not None:
            workers.plan(list(self._stems), self._needs_a_scan)

    def run(self) -> pd.DataFrame:
        listing, done = self._outputs.listing, []
        for source, record, events in self._listed():
            with self._log.attempt(source.name):
                self._write_outputs(source, record, events)
                done.append((source, record, events))
        chosen, real_speed = [events for *_, events in done], self._windowing.is_ultrasonic
        replaced = {name for _, record, _ in done for name in self._names.own_rows(record)}
        require_replaceable(self._table.path, files_path(self._table.path))  # both, or neither
        if done or not self._table.path.exists():
            named = [replace(source, name=record.names[-1]) for source, record, _ in done]
            self._table.update(listing.table(named, chosen, real_speed), replaced)
        self._list_recordings(done, replaced)
        return listing.table([source for source, *_ in done], chosen, real_speed)

    def _list_recordings(
        self, done: list[tuple[AudioInput, Record, list[Event]]], replaced: set[str]
    ) -> None:
        """In the index, and with those that failed in the table of files."""
        table, key, entries, rows = self._table.path, scores_key(self._model), [], []
        for source, record, events in done:
            slowed = 1.0 if self._windowing.is_ultrasonic else source.metadata().slowed
            path, content, names = record.recording, record.sha256, self._names.own_rows(record)
            kept = kept_name(self._model, path, content, source.channel)
            read = slowed, source.channel, source.time_pattern
            entries.append(Entry(path, content, self._sizes[source], names, key, kept, *read))
            status, seconds = TOP if self._outputs.listing.top else OK, record.seconds or 0
            rows.append(row_of(source, names[-1], status, seconds / slowed, len(events)))
        for source in self._stems:
            cause = self._log.refused.get(source.name)
            if cause and os.path.lexists(source.audio) and not os.path.isdir(source.audio):
                name = self._names.row_name(source)
                rows.append(row_of(source, name, f"{FAILED}: {cause}", None, None))
        earlier = read_index(table).entries.values()
        known = {entry.recording: entry.sha256 for entry in earlier}
        patterns = {entry.recording: entry.time_pattern for entry in earlier}
        retimed = [e for e in entries if e.time_pattern not in (None, patterns.get(e.recording))]
        changed = [e for e in entries if known.get(e.recording, e.sha256) != e.sha256]
        other_audio = {name.strip() for entry in changed for name in entry.names}
        VerdictsFile(self._folder).set_aside(other_audio)
        update_index(table, entries, {key: self._model.support.classes}, replaced)
        new_clocks = {entry.names[-1].strip() for entry in retimed}
        update_files(files_path(table), rows, read_index(table), other_audio, new_clocks)

    def _scanned(self) -> Iterator[tuple[AudioInput, Record]]:
        for source, stem in progress(self._stems.items(), "scanning", unit="file"):
            with self._log.attempt(source.name):
                record = self._finished(source, stem)
                self._log.note(source.name, record.notes)
                yield source, record

    def _listed(self) -> Iterator[tuple[AudioInput, Record, list[Event]]]:
        """With the events to list: at once, or with `top` when all recordings are scanned."""
        listing = self._outputs.listing
        if listing.top is None:
            for source, record in self._scanned():
                yield source, record, listing.choose([record.events or []])[0]
        else:
            scanned = list(self._scanned())
            chosen = listing.choose([record.best for _, record in scanned])
            yield from ((*pair, events) for pair, events in zip(scanned, chosen, strict=True))

    def _looked_up(self, source: AudioInput, stem: str) -> tuple[str, Record | None, str]:
        """The hash that stands for this scan of it, its earlier record, and its content's hash."""
        scan, old = fingerprint(self._key, source.identity()), self._names.known(source, stem)
        if old is not None and old.scan == scan:
            return scan, old, old.sha256
        source.open(self._windowing)  # refuses what is missing, or no audio
        return scan, old, self._digest(source)

    def _kept(self, source: AudioInput, content: str) -> Path:
        name = kept_name(self._model, full_path(source), content, source.channel)
        return self._folder / STATE_FOLDER / name

    def _needs_a_scan(self, source: AudioInput) -> bool:
        *_, content = self._looked_up(source, self._stems[source])
        is_kept = self._kept(source, content).exists()
        return not (is_kept or is_cached(self._model, source, self._cache))

    def _finished(self, source: AudioInput, stem: str) -> Record:
        """Its record, which is on disk. The recording is scanned only if none holds its events."""
        scan, old, content = self._looked_up(source, stem)
        self._sizes[source] = source.audio.stat().st_size
        if old := old or self._names.moved(source, stem, content):
            stem = old.stem
        else:
            stem, old = self._names.free_stem(source, stem)
        path, name = full_path(source), self._names.row_name(source)
        names = [*(earlier for earlier in (old.names if old else []) if earlier != name), name]
        key = fingerprint(self._key, source.channel) if source.channel else self._key
        record = Record(None, scan, [], stem, path, content, key, names)
        top, is_other_work = self._outputs.listing.top, False
        kept = self._kept(source, content)
        if old and kept.exists() and (old.sha256, old.classifier) == (content, key):
            record.events, record.notes, record.seconds = old.events, old.notes, old.seconds
            # A Raven table holds its recording's path.
            has_moved = old.recording != path
            record.written = [end for end in old.written if not (has_moved and end == RAVEN)]
            record.variants = dict(old.variants)
            if top and old.top and top <= old.top:
                record.top, record.best = old.top, old.best
        elif old:
            is_other_work = self._is_other_work(old, content)
        if not record.top if top else record.events is None:
            events, reading = scan_recording(
                self._model, source, self._cache, top, kept, self._workers
            )
            record.notes, record.seconds = reading.notes, reading.seconds or record.seconds
            if top:
                record.top, record.best = top, events
            else:
                record.events = events
        record.seconds = record.seconds or source.open(self._windowing).duration_s()
        table, ranked_in = self._table.path, set(old.ranked_in if old else [])
        record.ranked_in = sorted(ranked_in | {table.name} if top else ranked_in - {table.name})
        # The highest events never take the place of all events.
        if is_other_work or (top and old and table.name not in ranked_in):
            disown(table)
            disown(files_path(table))
        if is_other_work or (top and old and not old.top):
            for ending in ENDINGS:
                disown(self._target(stem, ending))
        if record != old:
            write_record(self._folder, record)
            self._names.enter(record)
        return record

    def _is_other_work(self, old: Record, content: str) -> bool:
        """Other audio, as from the next memory card, or classes that this scan doesn't look for."""
        labels = {event.label for event in [*(old.events or []), *old.best]}
        return old.sha256 != content or not labels <= set(self._model.support.classes)

    def _write_outputs(self, source: AudioInput, record: Record, events: list[Event]) -> None:
        variants = {end: self._outputs.variant(end, events) for end in self._outputs.endings}
        changed = {end for end in variants if record.variants.get(end, "") != variants[end]}
        if changed & set(record.written):  # first, so that a stopped run trusts neither variant
            record.written = sorted(set(record.written) - changed)
            write_record(self._folder, record)
        for ending in variants:
            target = self._target(record.stem, ending)
            if ending in record.written and target.exists():
                continue
            with owned(target, record.recording) as draft:
                self._outputs.write(draft, ending, source, events, self._windowing)
        if not set(variants) <= set(record.written):
            record.written = sorted({*record.written, *variants})
            record.variants |= variants
            write_record(self._folder, record)

    def _target(self, stem: str, ending: str) -> Path:
        return self._folder / as_path(stem + ending)
