"""How a classifier turns a recording into windows. Enrolling, classifying and scanning share it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field, model_validator

from foac.audio.decode import Conformer
from foac.audio.recordings import AudioError, Recording
from foac.audio.windows import MIN_CLIP_S
from foac.core.settings import Settings

FRAME_S = 0.01  # of model time: windows start and end on this grid
_STANDS_OUT = 1.1  # a window between two others is added if it has this much more energy
_ACTIVE = 0.01  # of the loudest frame's energy
_MOMENT = 20  # frames


class Hearing(Settings):
    """Times and frequencies are those of the recording, before any time expansion."""

    seconds: float = Field(gt=0)
    hop_s: float | None = Field(default=None, gt=0)  # between a scan's windows; null is `seconds`
    band_hz: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None
    time_expansion: float = Field(default=1.0, ge=0.1, le=100)
    model_rate_hz: int = Field(default=16_000, ge=4_000, le=384_000)

    @model_validator(mode="after")
    def _check(self) -> "Hearing":
        least, most = 0.1 / self.time_expansion, 30 / self.time_expansion
        if not least - 1e-9 <= self.seconds <= most:
            raise ValueError(f"seconds should be {least:g} to {most:g}, but is {self.seconds:g}")
        if self.hop_s is not None and not self.seconds / 20 <= self.hop_s <= self.seconds:
            raise ValueError(f"the hop should be {self.seconds / 20:g} to {self.seconds:g} s")
        if self.band_hz and not 0 <= self.band_hz[0] < self.band_hz[1]:
            raise ValueError("the band should be a low and then a high frequency, from 0 Hz up")
        if self.band_hz and self.band_hz[0] >= 0.95 * self.rate_hz / 2:
            raise ValueError(
                f"the band lies above {self.rate_hz / 2:g} Hz, which is as high as the encoder "
                "hears. Raise the time expansion"
            )
        return self

    @property
    def rate_hz(self) -> float:
        """Samples that the model gets for a second of the recording."""
        return self.model_rate_hz * self.time_expansion

    @property
    def frame(self) -> int:
        return round(FRAME_S * self.model_rate_hz)

    @property
    def length(self) -> int:
        return self._samples(self.seconds)

    @property
    def hop(self) -> int:
        return self._samples(self.hop_s or self.seconds)

    def edges_hz(self) -> tuple[float, float]:
        """The frequencies that are heard."""
        low, high = self.band_hz or (0.0, self.rate_hz / 2)
        return low, min(high, self.rate_hz / 2)

    def band_filter(self) -> np.ndarray | None:
        """The taps of a linear-phase filter that lowers all else by 90 dB."""
        low, high = self.edges_hz()
        if not (cuts := [edge for edge in (low, high) if 0 < edge < self.rate_hz / 2]):
            return None
        from scipy.signal import firwin

        taps = firwin(511, cuts, window=("kaiser", 9), pass_zero=low == 0, fs=self.rate_hz)
        return taps.astype(np.float32)

    def _samples(self, seconds: float) -> int:
        return max(1, round(seconds * self.rate_hz / self.frame)) * self.frame


@dataclass(frozen=True)
class Window:
    samples: np.ndarray
    start: int  # in samples at the model's rate, from the start of the recording
    active: tuple[int, int]  # where its sound starts and stops, counted likewise
    level_db: float  # of its loudest moment, within the band


class Listening:
    """One pass over a recording, in flat memory."""

    def __init__(self, recording: Recording, hearing: Hearing) -> None:
        self.recording, self.hearing = recording, hearing
        self.heard = 0  # samples so far
        self._conformer = Conformer(recording.rate_hz, hearing.rate_hz)
        self._taps = hearing.band_filter()

    def notes(self) -> tuple[str, ...]:
        advice = [
            f"{note}. Enrol with a time expansion to hear it" if "lies above" in note else note
            for note in self._conformer.notes()
        ]
        return (*self.recording.notes, *advice)

    def blocks(self) -> Iterator[np.ndarray]:
        for block in self._conformer(self.recording.blocks()):
            self.heard += len(block)
            yield block
        if self.heard < (least := MIN_CLIP_S * self.hearing.model_rate_hz):
            lasts_ms, least_ms = (1000 * n / self.hearing.rate_hz for n in (self.heard, least))
            cause = f"lasts {lasts_ms:.1f} ms; the least is {least_ms:g} ms. Give a longer clip"
            raise AudioError(self.recording.name, cause)

    def loudest(self) -> Window:
        """The window with the most energy in the band. A shorter clip is followed by zeros."""
        best, most = None, -1.0
        for start, samples, energy in self._stretches(50 * self.hearing.length):
            sums = self._sums(energy)
            if sums.max() > most:
                most, best = sums.max(), self._cut(start, samples, energy, _middle_of_peak(sums))
        assert best is not None
        return best

    def windows(self) -> Iterator[Window]:
        """One at each hop, and one that ends with the recording.

        Where a sound lies across two of them, the loudest window between them is added.
        """
        first = True
        for start, samples, energy in self._stretches(self.hearing.hop):
            if first:
                yield self._cut(start, samples, energy, 0)
            first, sums = False, self._sums(energy)
            if len(samples) - self.hearing.length < min(self.hearing.hop, self._least()):
                continue
            if sums.max() > _STANDS_OUT * max(sums[0], sums[-1]):
                yield self._cut(start, samples, energy, _middle_of_peak(sums))
            yield self._cut(start, samples, energy, len(sums) - 1)

    def _least(self) -> float:
        return MIN_CLIP_S * self.hearing.model_rate_hz

    def _stretches(self, step: int) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Each is a window and a step long, or what is left, and starts a step after the last."""
        length, start, waiting = self.hearing.length, 0, np.empty(0, np.float32)
        for block in self.blocks():
            waiting = np.concatenate([waiting, block])
            while len(waiting) >= length + step:
                yield start, waiting[: length + step], self._energy(waiting[: length + step])
                start, waiting = start + step, waiting[step:]
        if start == 0 or len(waiting) > length:
            yield start, waiting, self._energy(waiting)

    def _energy(self, samples: np.ndarray) -> np.ndarray:
        """Of each frame, within the band."""
        frame = self.hearing.frame
        if self._taps is not None:
            from scipy.signal import oaconvolve

            samples = oaconvolve(samples, self._taps, mode="same")
        missing = max(self.hearing.length - len(samples), -len(samples) % frame)
        frames = np.pad(samples, (0, missing)).reshape(-1, frame)
        return np.square(frames, dtype=np.float64).sum(axis=1)

    def _sums(self, energy: np.ndarray) -> np.ndarray:
        """The energy of the window that starts at each frame."""
        total, frames = np.r_[0, energy.cumsum()], self.hearing.length // self.hearing.frame
        return total[frames:] - total[:-frames]

    def _cut(self, start: int, samples: np.ndarray, energy: np.ndarray, at: int) -> Window:
        frame, length = self.hearing.frame, self.hearing.length
        part, levels = samples[at * frame :][:length], energy[at:][: length // frame]
        loud = np.flatnonzero(levels >= _ACTIVE * levels.max())
        start += at * frame
        active = start + int(loud[0]) * frame, start + min(int(loud[-1] + 1) * frame, len(part))
        level_db = 10 * np.log10(np.convolve(levels, np.ones(_MOMENT)).max() + 1e-30)
        return Window(np.pad(part, (0, length - len(part))), start, active, float(level_db))


def _middle_of_peak(sums: np.ndarray) -> int:
    """So a short sound in silence lies in the middle of its window, not at an edge."""
    peak = int(sums.argmax())
    lower = np.r_[-1, np.flatnonzero(sums < (1 - 1e-4) * sums[peak]), len(sums)]
    after = np.searchsorted(lower, peak)
    return int(lower[after - 1] + lower[after]) // 2
