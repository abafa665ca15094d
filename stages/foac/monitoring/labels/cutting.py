"""Cuts the audio of labelled selections out of their recordings."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from foac.audio.channels import Mixer
from foac.audio.input_log import InputLog
from foac.audio.inputs import AudioInput, file_input
from foac.audio.recordings import FileRecording, excerpts
from foac.audio.windows.settings import WindowSettings
from foac.core.errors import FoacError
from foac.core.progress import warn
from foac.monitoring.labels.pairing import Labelled
from foac.monitoring.labels.selections import Selection

LONGEST_S = 60.0  # of a longer selection, the middle is read
_TOP = 0.97  # of a spectrogram's height
_BIRDNET_LOW_HZ, _BIRDNET_HIGHS_HZ = 150, (12_000, 15_000)  # its tables give its own band
_NO_CHANNEL = "its labels name a channel that it lacks; all are mixed"
Span = tuple[float, float]


def cut_selections(
    labelled: Labelled, windowing: WindowSettings, log: InputLog, channel: int | None = None
) -> Iterator[tuple[Path, Selection, AudioInput]]:
    """Each selection's recording, the selection as a scan would give it, and its audio.

    They are read a few at a time. A short one gets a window around it. A file that lacks
    `channel` is refused.
    """
    for path, selections in labelled.items():
        source = file_input(path)
        for whole in (s for s in selections if math.isinf(s.end_s)):
            yield path, whole, replace(source, channel=channel)
        if not (selections := [s for s in selections if math.isfinite(s.end_s)]):
            continue
        with log.attempt(source.name):
            recording = FileRecording(path, windowing.is_ultrasonic, channel)
            mixer = Mixer(recording.rate_hz)  # a selection is too short to show a noisy channel
            duration_s = sum(map(len, mixer(recording.blocks()))) / recording.rate_hz
            log.note(source.name, [*recording.notes, *mixer.notes])
            timed = [_within(on_our_time(s, recording), duration_s, path) for s in selections]
            spans = _spans(timed, windowing.seconds, duration_s)
            cut = cut_spans(recording, spans)
            for selection, ours, frames in zip(selections, timed, cut, strict=True):
                name = f"{source.name} at {selection.start_s:g} s ({selection.where})"
                if channel is None:
                    own, channels = selection.channel, frames.shape[1]
                    if own and own > channels:
                        log.note(source.name, [_NO_CHANNEL])
                    if own and channels >= max(own, 2) and own - 1 not in mixer.noisy:
                        frames = frames[:, own - 1]
                    else:
                        ours = replace(ours, channel=None)
                        frames = np.delete(frames, mixer.noisy, axis=1)
                yield path, ours, AudioInput(name, frames, recording.rate_hz)


def cut_spans(recording: FileRecording, spans: list[Span]) -> Iterator[np.ndarray]:
    """Each span's frames, in the order of the spans, as soon as they are all read."""
    pieces: dict[int, list[np.ndarray]] = defaultdict(list)
    finished, due = set(), 0
    for index, piece, is_last in excerpts(recording, spans):
        pieces[index].append(piece)
        if is_last:
            finished.add(index)
        while due in finished:
            yield np.concatenate(pieces.pop(due))
            due += 1
    for index in range(due, len(spans)):
        yield np.concatenate(pieces.pop(index, [np.empty((0, 1))]))


def on_our_time(selection: Selection, recording: FileRecording) -> Selection:
    """With the times and the band that a scan of `recording` has."""
    if not selection.as_played:
        return selection
    start_s, end_s = map(recording.from_played_s, (selection.start_s, selection.end_s))
    if band_hz := selection.band_hz:
        band_hz = band_hz[0] * recording.speed, band_hz[1] * recording.speed
    return replace(selection, start_s=start_s, end_s=end_s, band_hz=band_hz, as_played=False)


def drawn_band_hz(selection: Selection, recording: FileRecording) -> tuple[float, float] | None:
    """Its band in a scan, unless that says nothing of the sound, as one up to the top doesn't."""
    if selection.band_hz is None:
        return None
    speed = recording.speed if selection.as_played else 1.0
    low_hz, high_hz = (edge * speed for edge in selection.band_hz)
    is_birdnets = low_hz <= _BIRDNET_LOW_HZ and high_hz in _BIRDNET_HIGHS_HZ
    return None if is_birdnets or high_hz >= _TOP * recording.rate_hz / 2 else (low_hz, high_hz)


def _within(selection: Selection, duration_s: float, path: Path) -> Selection:
    times = f"{selection.where}: {selection.start_s:g} to {selection.end_s:g} s"
    if selection.start_s >= duration_s or selection.end_s < 0:
        raise FoacError(f"{times} lies outside {path}, which lasts {duration_s:g} s. Correct it")
    if selection.start_s < 0 or selection.end_s > duration_s + 1e-3:
        warn(f"{times} is trimmed to the {duration_s:g} s of {path}")
    start_s, end_s = max(selection.start_s, 0), min(selection.end_s, duration_s)
    return replace(selection, start_s=start_s, end_s=end_s)


def _spans(selections: list[Selection], seconds: float, duration_s: float) -> list[Span]:
    """Near a file's ends several selections get one window. They then share it out."""
    spans = [_span(selection, seconds, duration_s) for selection in selections]
    sharing = defaultdict(list)
    for index, (span, selection) in enumerate(zip(spans, selections, strict=True)):
        sharing[span, selection.channel].append(index)
    for ((first_s, last_s), _), indices in sharing.items():
        times = sorted({(selections[i].start_s, selections[i].end_s) for i in indices})
        borders = [first_s, *((a[1] + b[0]) / 2 for a, b in pairwise(times)), last_s]
        places = {time: place for place, time in enumerate(times)}
        for index in indices if len(times) > 1 else []:
            place = places[time := (selections[index].start_s, selections[index].end_s)]
            spans[index] = min(borders[place], time[0]), max(borders[place + 1], time[1])
    return spans


def _span(selection: Selection, seconds: float, duration_s: float) -> Span:
    length_s = max(seconds, min(selection.end_s - selection.start_s, LONGEST_S))
    start_s = (selection.start_s + selection.end_s - length_s) / 2
    start_s = max(0.0, min(start_s, duration_s - length_s))
    return start_s, start_s + length_s
