"""Writes a recording's events as label files, clips and a timeline."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import soundfile

from foac.annotations.events import Event
from foac.annotations.writing import audacity_text, raven_text
from foac.audio.folders import CLIPS_ENDING
from foac.audio.inputs import AudioInput
from foac.audio.recordings import excerpts
from foac.audio.window_reader import WindowReader
from foac.classifier.model import Model
from foac.core.escaping import file_name
from foac.core.files import atomic_folder, fingerprint, write_text
from foac.core.names import as_path

RAVEN, AUDACITY, TIMELINE = ".foac.selections.txt", ".foac.labels.txt", ".foac.png"


@dataclass(frozen=True)
class Outputs:
    folder: Path
    endings: list[str]  # what is written for each recording


def output_stems(inputs: list[AudioInput]) -> list[str]:
    """Recordings of one name, as from two recorders, are told apart by a hash of their paths."""
    stems = [file_name(Path(source.name).stem) for source in inputs]
    counts = Counter(stem.casefold() for stem in stems)
    return [
        stem if counts[stem.casefold()] == 1 else f"{stem}_{fingerprint(source.name)[:6]}"
        for stem, source in zip(stems, inputs, strict=True)
    ]


def write_output(
    model: Model, source: AudioInput, events: list[Event], target: Path, ending: str
) -> None:
    windowing = model.support.extractor.windowing
    if ending == RAVEN:
        write_text(target, raven_text(events, source.audio, windowing.edges_hz()))
    elif ending == AUDACITY:
        write_text(target, audacity_text(events))
    elif ending == CLIPS_ENDING:
        _cut(source, events, target)
    else:
        from foac.survey.timeline import draw_timeline

        draw_timeline(target, WindowReader(source.open(), windowing), events)


def _cut(source: AudioInput, events: list[Event], target: Path) -> None:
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
