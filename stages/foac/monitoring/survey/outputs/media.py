"""Makes the spectrogram and the sound of a detection, or of an enrolled example."""

import functools
import io
from dataclasses import dataclass

import numpy as np
import soundfile
import soxr
from matplotlib.image import imsave

from foac.audio.decode import MonoResampler
from foac.audio.inputs import AudioInput
from foac.audio.recordings import ArrayRecording, AudioError
from foac.audio.windows.filters import quick_size
from foac.monitoring.labels.events import Span
from foac.monitoring.survey.outputs.display import Display, View
from foac.monitoring.survey.outputs.spectrogram import spectrogram

_PLAYED_RATE_HZ, _FADE_S = 48_000, 0.01
_COLUMNS: dict[View, int] = {"close": 500, "context": 1_200}
_FEWEST_ROWS = 256
_RANGE_DB = (30, 65)  # the least and the most from black to white


@dataclass(frozen=True)
class Sound:
    samples: np.ndarray  # mono
    rate_hz: int
    start_s: float  # in its recording

    def between(self, span: Span) -> np.ndarray:
        first, end = (max(0, round((time_s - self.start_s) * self.rate_hz)) for time_s in span)
        return self.samples[first:end]


def picture(display: Display, sound: Sound, call: Span, view: View) -> bytes:
    """A JPEG that fills the span of `shown`, from 0 Hz to `top_hz`."""
    span, rate_hz = display.shown(call)[view], max(sound.rate_hz, round(2 * display.top_hz))
    samples = np.zeros(round((length_s := span[1] - span[0]) * rate_hz) + 1, np.float32)
    heard = soxr.resample(sound.between(span), sound.rate_hz, rate_hz)[: len(samples)]
    samples[: len(heard)] = heard  # the recording may end before the span does
    frame_s = min(display.typical_s / 8, 128 / display.top_hz)
    recording = ArrayRecording("", samples, rate_hz)
    decibels, last_hz = spectrogram(recording, length_s, _COLUMNS[view], display.top_hz, frame_s)
    low = min(int(len(decibels) * display.band_hz[0] / display.top_hz), len(decibels) - 1)
    inside = decibels[low:, : 1 + decibels.shape[1] * len(heard) // len(samples)]
    return jpeg(decibels, display.top_hz / last_hz, inside)


def jpeg(decibels: np.ndarray, height: float, telling: np.ndarray) -> bytes:
    """Its top is at `height` times the last row's frequency. `telling` rows set the contrast."""
    count = max(len(decibels), _FEWEST_ROWS)
    rows = ((np.arange(count) + 0.5) / count * height).clip(max=1) * (len(decibels) - 1)
    below, share = decibels[rows.astype(int)], (rows % 1).astype(np.float32)[:, None]
    decibels = below + share * (decibels[np.ceil(rows).astype(int)] - below)
    quiet_db, loud_db = np.quantile(telling, [0.45, 0.9995])
    floor_db = max(quiet_db, loud_db - _RANGE_DB[1], -200)
    loud_db = max(loud_db, floor_db + _RANGE_DB[0])
    file, options = io.BytesIO(), {"quality": 90, "subsampling": 0}
    imsave(file, decibels[::-1], floor_db, loud_db, "magma", "jpeg", pil_kwargs=options)
    return file.getvalue()


def audio(display: Display, sound: Sound, call: Span, view: View, kind: str = "WAV") -> bytes:
    """A file of the span that `display` plays."""
    return played(sound, display.played(call)[view], display.slow, display.band_hz[0], kind)


def played(sound: Sound, span: Span, slow: int, low_hz: float, kind: str = "WAV") -> bytes:
    """At a steady loudness, and without what lies well below `low_hz`."""
    samples = np.r_[sound.between(span), 0.0]
    if 100 < low_hz < sound.rate_hz / 2:
        size = 2 * quick_size(len(samples))  # the gains of a high-pass filter of second order
        ratios = np.fft.rfftfreq(size, 1 / sound.rate_hz) / (low_hz / 3)
        spectrum = np.fft.rfft(samples, size) * ratios**2 / np.hypot(1, ratios**2)
        samples = np.fft.irfft(spectrum)[: len(samples)]
    samples = soxr.resample(samples, sound.rate_hz / slow, _PLAYED_RATE_HZ)
    rise = np.arange(len(samples)) / (_FADE_S * _PLAYED_RATE_HZ)
    samples *= np.minimum(rise, rise[::-1]).clip(max=1)
    samples *= 0.6 / np.abs(samples).max(initial=1e-9)
    soundfile.write(file := io.BytesIO(), samples, _PLAYED_RATE_HZ, format=kind)
    return file.getvalue()


def read_sound(sources: list[AudioInput], display: Display, call: Span) -> Sound:
    """A call with its surroundings, from its recording and from any into which that runs on."""
    return read_span(sources, display.real_speed, display.played(call)["context"])


def read_span(sources: list[AudioInput], real_speed: bool, span: Span) -> Sound:
    return _decoded(tuple((source, source.identity()) for source in sources), real_speed, span)


@functools.lru_cache(maxsize=16)
def _decoded(
    sources: tuple[tuple[AudioInput, str | None], ...], real_speed: bool, span: Span
) -> Sound:
    recording, *following = (source.open_file(real_speed) for source, _ in sources)
    if not len(frames := recording.between(*span)):
        raise AudioError(recording.path, f"ends before {span[0]:.1f} s")
    for other in following:
        head = other.between(0, max(0, span[1] - span[0] - len(frames) / recording.rate_hz))
        if (other.rate_hz, head.shape[1]) == (recording.rate_hz, frames.shape[1]):
            frames = np.r_[frames, head]
    mono = MonoResampler(recording.rate_hz, recording.rate_hz)([np.nan_to_num(frames)])
    return Sound(np.concatenate(list(mono)), recording.rate_hz, span[0])
