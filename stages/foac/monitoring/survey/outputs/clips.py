"""Cuts a recording's events out as clips."""

from collections import Counter
from pathlib import Path

from pydantic import Field

from foac.audio.folders import class_folder
from foac.audio.formats.wav import ClipWriter
from foac.audio.recordings import FileRecording, excerpts
from foac.audio.windows.settings import MOST_EXPANSION
from foac.core.escaping import file_name
from foac.core.names import as_path
from foac.core.settings import Settings
from foac.monitoring.labels.events import Event


class ClipSettings(Settings):
    context: float = Field(default=0.0, ge=0, le=3_600)  # seconds on each side of an event
    slow: int = Field(default=1, ge=1, le=MOST_EXPANSION)


def cut_clips(
    folder: Path, recording: FileRecording, events: list[Event], settings: ClipSettings
) -> None:
    """A folder per class, so that checked clips can be enrolled. Samples and channels are kept."""
    folder.mkdir()
    for label in {event.label for event in events}:
        class_folder(folder, label)
    paths, context, slow = _paths(folder, events), settings.context, settings.slow
    rate_hz = round(recording.rate_hz / slow)
    slowed = 1 if slow == 1 else round(slow * recording.metadata.slowed / recording.speed)
    spans = [(max(0.0, e.start_s - context), e.end_s + context) for e in events]
    begun: dict[int, ClipWriter] = {}
    for index, frames, is_last in excerpts(recording, spans):
        if index not in begun:
            begun[index] = ClipWriter(paths[index], rate_hz, slowed)
        begun[index].add(frames)
        if is_last:
            begun.pop(index).save()
    for clip in begun.values():
        clip.save()


def _paths(folder: Path, events: list[Event]) -> list[Path]:
    """Named after the start. Further events of that class and start get a number."""
    seen: Counter[tuple[str, str]] = Counter()
    paths = []
    for event in events:
        place, stem = file_name(event.label), f"{event.start_s:012.4f}s"
        seen[key := (place.casefold(), stem)] += 1
        name = f"{stem}.wav" if seen[key] == 1 else f"{stem}_{seen[key]}.wav"
        paths.append(folder / as_path(place) / name)
    return paths
