"""Cuts a recording into windows, for enrolling and classifying alike."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from foac.audio.decode import MonoResampler
from foac.audio.recordings import Recording, require_least_length
from foac.audio.windows.filters import MIN_CLIP_S, filtered
from foac.audio.windows.settings import WindowSettings

_STANDS_OUT = 1.1  # a window between two others is added if it has this much more energy
_ACTIVE = 0.01  # of the loudest frame's energy


@dataclass(frozen=True)
class Window:
    samples: np.ndarray
    start: int  # in samples at the model's rate, from the start of the recording
    active: tuple[int, int]  # where its sound starts and stops, counted likewise


class WindowReader:
    """One pass over a recording. Its memory does not grow with the recording's length."""

    def __init__(self, recording: Recording, windowing: WindowSettings) -> None:
        self.recording, self.windowing = recording, windowing
        self.samples_read = 0
        self._resampler = MonoResampler(recording.rate_hz, windowing.rate_hz)
        self._taps = windowing.band_filter()

    def notes(self) -> tuple[str, ...]:
        remedy = "Enrol with a time expansion to hear it"
        return (*self.recording.notes, *self._resampler.notes(above_band_remedy=remedy))

    def blocks(self) -> Iterator[np.ndarray]:
        for block in self._resampler(self.recording.blocks()):
            self.samples_read += len(block)
            yield block
        length_s = self.samples_read / self.windowing.rate_hz
        require_least_length(self.recording, length_s, self.windowing.time_expansion)

    def loudest(self) -> Window:
        """The window with the most energy in the band. A shorter clip is followed by zeros."""
        best, most = None, -1.0
        for start, samples, energy in self._stretches(50 * self.windowing.length):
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
        for start, samples, energy in self._stretches(self.windowing.hop):
            if first:
                yield self._cut(start, samples, energy, 0)
            first, sums = False, self._sums(energy)
            if len(samples) - self.windowing.length < min(self.windowing.hop, self._least()):
                continue
            if sums.max() > _STANDS_OUT * max(sums[0], sums[-1]):
                yield self._cut(start, samples, energy, _middle_of_peak(sums))
            yield self._cut(start, samples, energy, len(sums) - 1)

    def _least(self) -> float:
        return MIN_CLIP_S * self.windowing.model_rate_hz

    def _stretches(self, step: int) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Each is a window and a step long, or what is left, and starts a step after the last."""
        length, start, waiting = self.windowing.length, 0, np.empty(0, np.float32)
        for block in self.blocks():
            waiting = np.concatenate([waiting, block])
            while len(waiting) >= length + step:
                yield start, waiting[: length + step], self._energy(waiting[: length + step])
                start, waiting = start + step, waiting[step:]
        if start == 0 or len(waiting) > length:
            yield start, waiting, self._energy(waiting)

    def _energy(self, samples: np.ndarray) -> np.ndarray:
        """Of each frame, within the band."""
        frame = self.windowing.frame
        if self._taps is not None:
            samples = filtered(samples, self._taps)
        missing = max(self.windowing.length - len(samples), -len(samples) % frame)
        frames = np.pad(samples, (0, missing)).reshape(-1, frame)
        return np.square(frames, dtype=np.float64).sum(axis=1)

    def _sums(self, energy: np.ndarray) -> np.ndarray:
        """The energy of the window that starts at each frame."""
        total, frames = np.r_[0, energy.cumsum()], self.windowing.length // self.windowing.frame
        return total[frames:] - total[:-frames]

    def _cut(self, start: int, samples: np.ndarray, energy: np.ndarray, at: int) -> Window:
        frame, length = self.windowing.frame, self.windowing.length
        part, levels = samples[at * frame :][:length], energy[at:][: length // frame]
        loud = np.flatnonzero(levels >= _ACTIVE * levels.max())
        start += at * frame
        active = start + int(loud[0]) * frame, start + min(int(loud[-1] + 1) * frame, len(part))
        return Window(np.pad(part, (0, length - len(part))), start, active)


def _middle_of_peak(sums: np.ndarray) -> int:
    """The middle of the highest plateau, so that a short sound is centred in its window."""
    peak = int(sums.argmax())
    lower = np.r_[-1, np.flatnonzero(sums < (1 - 1e-4) * sums[peak]), len(sums)]
    after = np.searchsorted(lower, peak)
    return int(lower[after - 1] + lower[after]) // 2
