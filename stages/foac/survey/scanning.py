"""Scans many recordings into a folder, and skips those that an earlier scan there finished."""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from foac.annotations.events import event_table
from foac.audio.input_log import InputLog
from foac.audio.inputs import AudioInput
from foac.classifier.model import Model
from foac.core.files import fingerprint
from foac.core.names import as_path
from foac.core.progress import progress
from foac.detection.scanning import scan_recording
from foac.outputs.folders import locked, prepare_folder
from foac.outputs.ledger import STATE_FOLDER, disown, owned
from foac.survey.naming import Names, full_path, plain_stem
from foac.survey.outputs import ENDINGS, RAVEN, write_output
from foac.survey.records import Record, model_key, write_record
from foac.survey.table import EventsFile


@dataclass(frozen=True)
class Outputs:
    table: Path  # all else goes into its folder
    endings: list[str]  # what is written for each recording
    mirror: bool = False  # whether that goes into subfolders like the recordings'


def scan_into(
    outputs: Outputs, model: Model, inputs: list[AudioInput], log: InputLog, cache: Path | None
) -> pd.DataFrame:
    """Returns this scan's events. The folder's table also keeps those of earlier scans."""
    state = outputs.table.parent / STATE_FOLDER
    EventsFile(outputs.table)  # refuses the user's own table before anything is made
    prepare_folder(state)
    with locked(state / "scan"):
        return _Survey(outputs, model, log, cache, inputs).run()


class _Survey:
    def __init__(
        self,
        outputs: Outputs,
        model: Model,
        log: InputLog,
        cache: Path | None,
        inputs: list[AudioInput],
    ) -> None:
        self._outputs, self._model, self._log, self._cache = outputs, model, log, cache
        self._folder, self._key = outputs.table.parent, model_key(model)
        self._windowing = model.support.extractor.windowing
        once = {full_path(source): source for source in reversed(inputs)}
        self._stems = {s: plain_stem(s, outputs.mirror) for s in inputs if once[full_path(s)] is s}
        self._table = EventsFile(outputs.table)
        self._names = Names(self._folder, list(self._stems.values()), self._table.files())

    def run(self) -> pd.DataFrame:
        done = []
        for source, stem in progress(self._stems.items(), "scanning", unit="file"):
            with self._log.attempt(source.name):
                record = self._finished(source, stem)
                self._log.note(source.name, record.notes)
                self._write_outputs(source, record)
                done.append((source, record))
        real_speed = self._windowing.is_ultrasonic
        if done or not self._table.path.exists():
            named = [(replace(source, name=r.names[-1]), r.events) for source, r in done]
            replaced = {name for _, record in done for name in self._names.own_rows(record)}
            self._table.update(event_table(named, real_speed), replaced)
        return event_table([(source, record.events) for source, record in done], real_speed)

    def _finished(self, source: AudioInput, stem: str) -> Record:
        """Its record, which is on disk. The recording is scanned only if none holds its events."""
        scan, old = fingerprint(self._key, source.identity()), self._names.known(source, stem)
        is_current = old is not None and old.scan == scan
        if not is_current:
            source.open(self._windowing)  # refuses what is missing, or no audio
        content = old.content if old and is_current else source.content_digest()
        if old := old or self._names.moved(source, stem, content):
            stem = old.stem
        else:
            stem, old = self._names.free_stem(source, stem, scan)
        path, name = full_path(source), self._names.row_name(source)
        names = [*(earlier for earlier in (old.names if old else []) if earlier != name), name]
        record = Record([], scan, [], stem, path, content, self._key, names)
        if old and self._holds(old, record, source):
            record.events, record.notes = old.events, old.notes
            # A Raven table holds its recording's path.
            has_moved = old.recording not in ("", path)
            record.written = [end for end in old.written if not (has_moved and end == RAVEN)]
        else:
            record.events, record.notes = scan_recording(self._model, source, self._cache)
            if old and self._is_other_work(old, content):
                for output in [self._table.path, *(self._target(stem, end) for end in ENDINGS)]:
                    disown(output)
        if record != old:
            write_record(self._folder, record)
            self._names.enter(record)
        return record

    @staticmethod
    def _holds(old: Record, new: Record, source: AudioInput) -> bool:
        """Whether the old record's events are those that a scan would find."""
        if old.recording:
            return (old.content, old.classifier) == (new.content, new.classifier)
        metadata = source.metadata()  # format version 1 has these files' times as they play
        return old.scan == new.scan and not metadata.triggered and metadata.slowed == 1

    def _is_other_work(self, old: Record, content: str) -> bool:
        """Other audio, as from the next memory card, or classes that this scan doesn't look for."""
        labels = {event.label for event in old.events}
        return old.content != content or not labels <= set(self._model.support.classes)

    def _write_outputs(self, source: AudioInput, record: Record) -> None:
        for ending in self._outputs.endings:
            target = self._target(record.stem, ending)
            if ending in record.written and target.exists():
                continue
            with owned(target, record.recording) as draft:
                write_output(draft, ending, source.audio, record.events, self._windowing)
        if not set(self._outputs.endings) <= set(record.written):
            record.written = sorted({*record.written, *self._outputs.endings})
            write_record(self._folder, record)

    def _target(self, stem: str, ending: str) -> Path:
        return self._folder / as_path(stem + ending)
