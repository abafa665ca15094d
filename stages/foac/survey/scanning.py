"""Scans many recordings, skipping those that an earlier scan into the folder finished."""

from pathlib import Path

from foac.annotations.events import Event
from foac.audio.input_log import InputLog
from foac.audio.inputs import AudioInput
from foac.classifier.model import Model
from foac.core.files import fingerprint
from foac.core.names import as_path
from foac.core.progress import progress
from foac.detection.scanning import scan_recording
from foac.survey.outputs import Outputs, output_stems, write_output
from foac.survey.resuming import model_key, read_record, write_record


def scan_recordings(
    model: Model,
    inputs: list[AudioInput],
    log: InputLog,
    cache: Path | None,
    outputs: Outputs | None,
) -> list[tuple[AudioInput, list[Event]]]:
    found, key = [], model_key(model)
    named = list(zip(inputs, output_stems(inputs), strict=True))
    for source, stem in progress(named, "scanning", unit="file"):
        with log.attempt(source.name):
            if outputs is None:
                found.append((source, scan_recording(model, source, log, cache)))
                continue
            record = outputs.folder / ".finished" / f"{fingerprint(stem.casefold())}.json"
            scan = fingerprint(key, source.identity())
            events, written = read_record(record, scan)
            if events is None:
                events = scan_recording(model, source, log, cache)
                record.unlink(missing_ok=True)  # its outputs are about to be replaced
            for ending in outputs.endings:
                target = outputs.folder / as_path(stem + ending)
                if not (ending in written and target.exists()):
                    write_output(model, source, events, target, ending)
            write_record(record, scan, events, sorted({*written, *outputs.endings}))
            found.append((source, events))
    return found
