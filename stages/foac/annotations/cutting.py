"""Cuts the audio of labelled selections out of their recordings."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from foac.annotations.pairing import Labelled
from foac.annotations.reading import Selection
from foac.audio.input_log import InputLog
from foac.audio.inputs import AudioInput, file_input
from foac.audio.recordings import excerpts
from foac.core.errors import FoacError
from foac.core.progress import warn

_LONGEST_S = 60.0  # of a longer selection, the middle is read


def cut_selections(
    labelled: Labelled, seconds: float, log: InputLog
) -> Iterator[tuple[str, AudioInput]]:
    """Each selection's label and audio. A short one gets a window around it."""
    for path, selections in labelled.items():
        source = file_input(path)
        with log.attempt(source.name):
            recording = source.open()
            duration_s = recording.duration_s()
            selections = [_within(selection, duration_s, path) for selection in selections]
            spans = [_span(selection, seconds, duration_s) for selection in selections]
            pieces: list[list[np.ndarray]] = [[] for _ in spans]
            for index, piece in excerpts(recording, spans):
                pieces[index].append(piece)
            log.note(source.name, recording.notes)
            for selection, parts in zip(selections, pieces, strict=True):
                name = f"{source.name} at {selection.start_s:g} s ({selection.where})"
                frames = np.concatenate(parts) if parts else np.empty(0)
                yield selection.label, AudioInput(name, frames, recording.rate_hz)


def _within(selection: Selection, duration_s: float, path: Path) -> Selection:
    times = f"{selection.where}: {selection.start_s:g} to {selection.end_s:g} s"
    if selection.start_s >= duration_s or selection.end_s < 0:
        raise FoacError(f"{times} lies outside {path}, which lasts {duration_s:g} s. Correct it")
    if selection.start_s < 0 or selection.end_s > duration_s + 1e-3:
        warn(f"{times} is trimmed to the {duration_s:g} s of {path}")
    start_s, end_s = max(selection.start_s, 0), min(selection.end_s, duration_s)
    return replace(selection, start_s=start_s, end_s=end_s)


def _span(selection: Selection, seconds: float, duration_s: float) -> tuple[float, float]:
    length_s = max(seconds, min(selection.end_s - selection.start_s, _LONGEST_S))
    start_s = (selection.start_s + selection.end_s - length_s) / 2
    start_s = max(0.0, min(start_s, duration_s - length_s))
    return start_s, start_s + length_s
