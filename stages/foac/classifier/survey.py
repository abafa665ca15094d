"""A scan of many files into a folder, which can be stopped and started again."""

import hashlib
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import soundfile

from foac.audio.recordings import excerpts
from foac.classifier.embedding import identity
from foac.classifier.fitted import Fitted
from foac.classifier.formats import audacity_text, file_name, raven_text
from foac.classifier.hearing import Listening
from foac.classifier.inputs import CLIPS_ENDING, Batch, Input
from foac.classifier.scanning import Event, scan_recording
from foac.core.files import atomic_folder, fingerprint, read_json, write_json, write_text
from foac.core.progress import progress
from foac.datasets.names import as_path

RAVEN, AUDACITY, TIMELINE = ".foac.selections.txt", ".foac.labels.txt", ".foac.png"


@dataclass(frozen=True)
class Outputs:
    folder: Path
    endings: list[str]  # what is written for each recording


def survey(
    fitted: Fitted, inputs: list[Input], batch: Batch, cache: Path | None, outputs: Outputs | None
) -> list[tuple[Input, list[Event]]]:
    found, key = [], _key(fitted)
    named = list(zip(inputs, _stems(inputs), strict=True))
    for source, stem in progress(named, "scanning", unit="file"):
        with batch.attempt(source.name):
            if outputs is None:
                found.append((source, scan_recording(fitted, source, batch, cache)))
                continue
            record = outputs.folder / ".finished" / f"{fingerprint(stem.casefold())}.json"
            scan = fingerprint(key, identity(source))
            events, written = _recall(record, scan)
            if events is None:
                events = scan_recording(fitted, source, batch, cache)
                record.unlink(missing_ok=True)  # its outputs are about to be replaced
            for ending in outputs.endings:
                target = outputs.folder / as_path(stem + ending)
                if not (ending in written and target.exists()):
                    _write(fitted, source, events, target, ending)
            written = sorted({*written, *outputs.endings})
            write_json(
                record, {"scan": scan, "written": written, "events": list(map(vars, events))}
            )
            found.append((source, events))
    return found


def _key(fitted: Fitted) -> str:
    """Equal for classifiers that find equal events."""
    digest = hashlib.sha256()
    for value in [*fitted.scan_head.state_dict().values(), fitted.held.handicaps]:
        digest.update(value.numpy().tobytes())
    evidence, limits = fitted.evidence, fitted.limits(True).tolist()
    method = evidence.ear.source.about.get("method")
    return fingerprint(evidence.ear.key, method, digest.hexdigest(), evidence.classes, limits)


def _recall(record: Path, scan: str) -> tuple[list[Event] | None, list[str]]:
    """The events and the outputs of this scan, if it has been finished."""
    with suppress(OSError, ValueError, TypeError, KeyError):
        if (stored := read_json(record))["scan"] == scan:
            return [Event(**event) for event in stored["events"]], stored["written"]
    return None, []


def _stems(inputs: list[Input]) -> list[str]:
    """Recordings of one name, as from two recorders, are told apart by a hash of their paths."""
    stems = [file_name(Path(source.name).stem) for source in inputs]
    counts = Counter(stem.casefold() for stem in stems)
    return [
        stem if counts[stem.casefold()] == 1 else f"{stem}_{fingerprint(source.name)[:6]}"
        for stem, source in zip(stems, inputs, strict=True)
    ]


def _write(fitted: Fitted, source: Input, events: list[Event], target: Path, ending: str) -> None:
    hearing = fitted.evidence.ear.hearing
    if ending == RAVEN:
        write_text(target, raven_text(events, source.audio, hearing.edges_hz()))
    elif ending == AUDACITY:
        write_text(target, audacity_text(events))
    elif ending == CLIPS_ENDING:
        _cut(source, events, target)
    else:
        from foac.classifier.timeline import draw_timeline

        draw_timeline(target, Listening(source.open(), hearing), events)


def _cut(source: Input, events: list[Event], target: Path) -> None:
    """A folder per class, so that checked clips can be enrolled. Rate and channels are kept."""
    recording = source.open()
    with atomic_folder(target) as folder:
        for index, frames in excerpts(recording, [(e.start_s, e.end_s) for e in events]):
            label, start_s = events[index].label, events[index].start_s
            path = folder / as_path(file_name(label)) / f"{start_s:012.4f}s.wav"
            if not path.exists():
                path.parent.mkdir(exist_ok=True)
                with path.open("wb") as file:
                    soundfile.write(file, frames, recording.rate_hz, "PCM_24", format="WAV")
                continue
            with path.open("r+b") as begun, soundfile.SoundFile(begun, "r+") as clip:
                clip.seek(0, soundfile.SEEK_END)
                clip.write(frames)
