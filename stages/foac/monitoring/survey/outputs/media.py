"""Makes the spectrogram and the sound of a detection, or of an enrolled example."""

import functools
import io
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import soundfile
import soxr
from matplotlib.image import imsave
from scipy import signal

from foac.audio.decode import MonoResampler
from foac.audio.inputs import AudioInput
from foac.audio.recordings import ArrayRecording, AudioError
from foac.monitoring.classifier.model import Model
from foac.monitoring.survey.outputs.spectrogram import spectrogram

Span = tuple[float, float]  # in seconds
View = Literal["close", "context"]

CONTEXT_S = 2.0
_LEAD_S, _LONGEST_S = 0.4, 20.0  # as played: around a call, and the most of one that is given
_AUDIBLE_HZ, _PLAYED_RATE_HZ = 15_000, 48_000
_COLUMNS: dict[View, int] = {"close": 500, "context": 1_200}
_RANGE_DB = (30, 65)  # the least and the most from black to white


@dataclass(frozen=True)
class Sound:
    samples: np.ndarray  # mono
    rate_hz: int
    start_s: float  # in its recording

    def between(self, span: Span) -> np.ndarray:
        first, end = (max(0, round((time_s - self.start_s) * self.rate_hz)) for time_s in span)
        return self.samples[first:end]


@dataclass(frozen=True)
class Display:
    """How one class is shown and played. Its examples and its detections are shown alike."""

    band_hz: tuple[float, float]
    top_hz: float
    typical_s: float
    slow: int
    real_speed: bool = False  # whether a time-expanded file is heard at its real speed

    @classmethod
    def of(cls, row: Any) -> "Display":
        """From a class's row in a survey's store."""
        band_hz, real_speed = (row["low_hz"], row["high_hz"]), bool(row["real_speed"])
        return cls(band_hz, row["top_hz"], row["typical_s"], row["slow"], real_speed)

    def columns(self) -> dict[str, Any]:
        others = {name: value for name, value in vars(self).items() if name != "band_hz"}
        return {"low_hz": self.band_hz[0], "high_hz": self.band_hz[1]} | others

    def shown(self, call: Span) -> dict[View, Span]:
        length_s = call[1] - call[0]
        margin_s = min(CONTEXT_S, max(0.25 * length_s, 1.25 * self.typical_s - length_s / 2))
        return {"close": self._around(call, margin_s), "context": self._around(call, CONTEXT_S)}

    def played(self, call: Span) -> dict[View, Span]:
        return self.shown(call) | {"close": self._around(call, _LEAD_S / self.slow)}

    def _around(self, call: Span, margin_s: float) -> Span:
        return max(0, call[0] - margin_s), min(call[1], call[0] + _LONGEST_S / self.slow) + margin_s

    def picture(self, sound: Sound, call: Span, view: View) -> bytes:
        """A JPEG that fills the span of `shown`, from 0 Hz to `top_hz`."""
        span, rate_hz = self.shown(call)[view], max(sound.rate_hz, round(2 * self.top_hz))
        samples = np.zeros(round((length_s := span[1] - span[0]) * rate_hz) + 1, np.float32)
        heard = soxr.resample(sound.between(span), sound.rate_hz, rate_hz)[: len(samples)]
        samples[: len(heard)] = heard  # the recording may end before the span does
        frame_s = min(self.typical_s / 8, 128 / self.top_hz)
        recording = ArrayRecording("", samples, rate_hz)
        decibels, _ = spectrogram(recording, length_s, _COLUMNS[view], self.top_hz, frame_s)
        low = min(int(len(decibels) * self.band_hz[0] / self.top_hz), len(decibels) - 1)
        inside = decibels[low:, : 1 + decibels.shape[1] * len(heard) // len(samples)]
        quiet_db, loud_db = np.quantile(inside, [0.45, 0.9995])
        floor_db = max(quiet_db, loud_db - _RANGE_DB[1], -200)
        loud_db = max(loud_db, floor_db + _RANGE_DB[0])
        file, options = io.BytesIO(), {"quality": 90, "subsampling": 0}
        imsave(file, decibels[::-1], floor_db, loud_db, "magma", "jpeg", pil_kwargs=options)
        return file.getvalue()

    def audio(self, sound: Sound, call: Span, view: View, kind: str = "WAV") -> bytes:
        """A file of the span of `played`, at a steady loudness, and without rumble."""
        samples = np.r_[sound.between(self.played(call)[view]), 0.0]
        if 100 < self.band_hz[0] < sound.rate_hz / 2:
            taps = signal.butter(2, self.band_hz[0] / 3, "highpass", fs=sound.rate_hz, output="sos")
            samples = signal.sosfilt(taps, samples)
        samples = soxr.resample(samples, sound.rate_hz / self.slow, _PLAYED_RATE_HZ)
        samples *= signal.windows.tukey(len(samples), 0.02 * _PLAYED_RATE_HZ / (len(samples) + 1))
        samples *= 0.6 / np.abs(samples).max(initial=1e-9)
        soundfile.write(file := io.BytesIO(), samples, _PLAYED_RATE_HZ, format=kind)
        return file.getvalue()


def display_of(model: Model, label: str) -> Display:
    detector, real_speed = (
        model.scanner.detectors[label],
        model.scanner.cutter.windowing.is_ultrasonic,
    )
    most_hz = model.scanner.cutter.rate_hz / 2
    return display_for(detector.band_hz, detector.typical_s, real_speed, most_hz)


def display_for(band_hz: Span, typical_s: float, real_speed: bool, most_hz: float) -> Display:
    slow, (low_hz, high_hz) = 1, map(float, band_hz)
    if low_hz >= _AUDIBLE_HZ or (real_speed and high_hz > 20_000):
        slow = 10 if sum(band_hz) / 2 < 90_000 else 20
    top_hz = min(1.25 * high_hz, most_hz)
    return Display((low_hz, high_hz), top_hz, float(typical_s), slow, real_speed)


def read_sound(sources: list[AudioInput], display: Display, call: Span) -> Sound:
    """A call with its surroundings, from its recording and from any into which that runs on."""
    identities = tuple((source, source.identity()) for source in sources)
    return _decoded(identities, display.real_speed, display.played(call)["context"])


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
