"""Any span of a recording as a picture, in a time and a memory that its length doesn't change."""

import functools

import numpy as np
from scipy.signal import windows

from foac.audio.inputs import AudioInput
from foac.audio.recordings import ArrayRecording, FileRecording
from foac.monitoring.labels.events import Span
from foac.monitoring.survey.outputs.media import jpeg
from foac.monitoring.survey.outputs.spectrogram import spectrogram

# At once, and with more time: the most frames that are read whole, and beyond that the glimpses.
_QUICK, _FINE = (4_000_000, 120), (16_000_000, 1_000)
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
        "quick_s": _QUICK[0] / recording.rate_hz,
        "whole_s": _FINE[0] / recording.rate_hz,
    }


def picture(
    recording: FileRecording, span: Span, top_hz: float, columns: int, is_fine: bool
) -> bytes:
    """From 0 Hz to `top_hz`. Of a span that is too long to read, it shows even glimpses."""
    rate_hz, length_s = recording.rate_hz, span[1] - span[0]
    (most, glimpses), top_hz = _FINE if is_fine else _QUICK, min(top_hz, rate_hz / 2)
    frame_s = min(length_s / _FRAMES_ACROSS, _BINS / top_hz)
    if length_s * rate_hz <= most:
        heard = recording.between(*span)
        frames = np.pad(heard, [(0, max(0, round(length_s * rate_hz) + 1 - len(heard))), (0, 0)])
    else:
        count, columns = round(_GLIMPSE_FRAMES * frame_s * rate_hz), min(columns, glimpses)
        times_s = span[0] + length_s * np.arange(columns) / columns
        pieces = recording.glimpses(times_s, min(count, most // columns))
        pieces -= pieces.mean(axis=1, keepdims=True)
        pieces *= windows.tukey(pieces.shape[1], 0.4)[:, None]  # or each joint would click
        frames = pieces.reshape(-1, pieces.shape[2])
    sound = ArrayRecording("", np.nan_to_num(frames, copy=False), rate_hz)
    decibels, last_hz = spectrogram(sound, sound.stated_s, columns, top_hz, frame_s)
    return jpeg(decibels, top_hz / last_hz, decibels[len(decibels) // 20 :])
