"""Any span of a recording as a picture, in a time and a memory that its length doesn't change."""

import functools
import math
from collections.abc import Callable

import numpy as np
from scipy.signal import windows

from foac.audio.inputs import AudioInput
from foac.audio.recordings import ArrayRecording, FileRecording
from foac.core.errors import FoacError
from foac.monitoring.labels.events import Span
from foac.monitoring.survey.outputs.media import jpeg
from foac.monitoring.survey.outputs.spectrogram import spectrogram

# A part is read whole or glimpsed, in about a tenth of a second. A finer picture has many parts.
_READ_SAMPLES, _GLIMPSES = 2_500_000, 80
_READ_PARTS, _GLIMPSED_PARTS = 24, 12
_FRAMES_ACROSS, _BINS, _GLIMPSE_FRAMES = 400, 256, 4
_AUDIBLE_RATE_HZ, _AUDIBLE_HZ = 64_000, 16_000


def seconds_of(source: AudioInput, real_speed: bool) -> float:
    return _seconds(source, source.identity(), real_speed)


@functools.lru_cache(maxsize=256)
def _seconds(source: AudioInput, _: str | None, real_speed: bool) -> float:
    """A header is believed if the file ends where it says. Any other is read through, once."""
    recording = source.open_file(real_speed)
    if (stated_s := recording.stated_s) > 1 and not recording.is_triggered:
        last_s = len(recording.between(stated_s - 1, stated_s + 1)) / recording.rate_hz
        if 0 < last_s < 1.5:
            return stated_s - 1 + last_s
    return recording.duration_s()


def usual_view(recording: FileRecording) -> dict[str, float]:
    """How high it is shown, and how much it is slowed, until the listener says otherwise."""
    most_hz, is_audible = recording.rate_hz / 2, recording.rate_hz <= _AUDIBLE_RATE_HZ
    return {
        "most_hz": most_hz,
        "top_hz": min(most_hz, _AUDIBLE_HZ) if is_audible else most_hz,
        "slow": 1 if most_hz <= _AUDIBLE_RATE_HZ else 10,
        "quick_s": _part_s(recording),
        "whole_s": _READ_PARTS * _part_s(recording),
    }


def picture(
    recording: FileRecording,
    span: Span,
    top_hz: float,
    columns: int,
    is_wanted: Callable[[], bool] | None = None,
) -> bytes:
    """From 0 Hz to `top_hz`. Of a span that is too long to read at once, it shows even glimpses.

    With `is_wanted` it takes its time for a finer one, but gives up once that says no.
    """
    length_s, top_hz = span[1] - span[0], min(top_hz, recording.rate_hz / 2)
    frame_s = min(length_s / _FRAMES_ACROSS, _BINS / top_hz)
    count = math.ceil(length_s / _part_s(recording))
    is_whole = count <= (_READ_PARTS if is_wanted else 1)
    count = count if is_whole else _GLIMPSED_PARTS if is_wanted else 1
    each, parts = math.ceil(columns / count) if is_whole else _GLIMPSES, []
    spare = int(is_whole and count > 1)  # a column on each side, or each joint would show
    for start_s in span[0] + length_s * np.arange(count) / count:
        if is_wanted and not is_wanted():
            raise FoacError("The view has moved on")
        times_s = start_s + length_s / count / each * np.arange(-spare, each + spare + 1)
        frames = _read(recording, times_s) if is_whole else _glimpsed(recording, times_s, frame_s)
        sound = ArrayRecording("", frames, recording.rate_hz)
        decibels, last_hz = spectrogram(sound, sound.stated_s, len(times_s) - 1, top_hz, frame_s)
        parts.append(decibels[:, spare : -spare or None])
    decibels = np.hstack(parts)
    return jpeg(decibels, top_hz / last_hz, decibels[len(decibels) // 20 :])


def _part_s(recording: FileRecording) -> float:
    return _READ_SAMPLES / recording.channels / recording.rate_hz


def _read(recording: FileRecording, times_s: np.ndarray) -> np.ndarray:
    frames, count = recording.between(times_s[0], times_s[-1]), np.ptp(times_s) * recording.rate_hz
    if (lacking := round(count) - len(frames)) > 1:  # the recording ends sooner
        frames = np.pad(frames, [(0, lacking), (0, 0)])
    return frames


def _glimpsed(recording: FileRecording, times_s: np.ndarray, frame_s: float) -> np.ndarray:
    """A little from the start of each column, joined end to end."""
    count = round(
        min(_GLIMPSE_FRAMES * frame_s, _part_s(recording) / _GLIMPSES) * recording.rate_hz
    )
    pieces = recording.glimpses(times_s[:-1], count)
    pieces -= pieces.mean(axis=1, keepdims=True)
    pieces *= windows.tukey(count, 0.4)[:, None]  # or each joint would click
    return pieces.reshape(-1, pieces.shape[2])
