"""Writes a recording's events as label files, clips and a timeline."""

from dataclasses import replace
from pathlib import Path

from foac.annotations.events import Event
from foac.annotations.writing import audacity_text, raven_text
from foac.audio.folders import CLASS_NAME_FILE, CLIPS_ENDING
from foac.audio.formats.wav import ClipWriter
from foac.audio.recordings import FileRecording, excerpts
from foac.audio.window_reader import WindowReader
from foac.audio.window_settings import WindowSettings
from foac.core.escaping import file_name
from foac.core.names import as_path

RAVEN, AUDACITY, TIMELINE = ".foac.selections.txt", ".foac.labels.txt", ".foac.png"
ENDINGS = (RAVEN, AUDACITY, CLIPS_ENDING, TIMELINE)


def write_output(
    path: Path, ending: str, audio: Path, events: list[Event], windowing: WindowSettings
) -> None:
    recording = FileRecording(audio, windowing.is_ultrasonic)
    if ending == CLIPS_ENDING:
        _cut(recording, events, path)
    elif ending == TIMELINE:
        from foac.survey.timeline import draw_timeline

        draw_timeline(path, WindowReader(recording, windowing), events)
    else:  # the boxes must fit the file as Raven and Audacity show it
        shown = recording.to_played_s
        played = [replace(e, start_s=shown(e.start_s), end_s=shown(e.end_s)) for e in events]
        low_hz, high_hz = (edge / recording.speed for edge in windowing.edges_hz())
        is_raven = ending == RAVEN
        text = raven_text(played, audio, (low_hz, high_hz)) if is_raven else audacity_text(played)
        path.write_bytes(text.encode())


def _cut(recording: FileRecording, events: list[Event], folder: Path) -> None:
    """A folder per class, so that checked clips can be enrolled. Rate and channels are kept."""
    folder.mkdir()
    for label in {event.label for event in events}:
        (place := folder / as_path(file_name(label))).mkdir(exist_ok=True)
        if file_name(label) != label:
            (place / CLASS_NAME_FILE).write_bytes(label.encode())
    begun: dict[int, ClipWriter] = {}
    for index, frames, is_last in excerpts(recording, [(e.start_s, e.end_s) for e in events]):
        if index not in begun:
            label, start_s = events[index].label, events[index].start_s
            path = folder / as_path(file_name(label)) / f"{start_s:012.4f}s.wav"
            begun[index] = ClipWriter(path, recording.rate_hz)
        begun[index].add(frames)
        if is_last:
            begun.pop(index).save()
    for clip in begun.values():
        clip.save()
