"""Cuts each candidate out of the stream, alone and in its class's band, and encodes it."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import soxr

from foac.audio.windows.filters import band_pass, filtered, loudest_window, quick_size
from foac.core.compute.batches import batch_size, batched
from foac.monitoring.detector.detector import Check

_SHORTEST_S, _FADE_S = 0.25, 0.005  # of model time
MARGIN_S = 0.25  # the most that is heard on either side of a sound, in model time


@dataclass(frozen=True)
class Windowing:
    """What a scan needs of a classifier's `WindowSettings`."""

    seconds: float
    hop_s: float
    length: int  # in samples
    model_rate_hz: int
    time_expansion: float
    high_hz: float
    is_ultrasonic: bool
    is_fixed: bool  # whether the encoder takes only windows of the whole length


@dataclass(frozen=True)
class Cutter:
    """Makes the encoders' windows, for examples and candidates alike."""

    windowing: Windowing
    rate_hz: int  # at which a scan hears recordings
    # From (windows, samples) to (windows, features). None if no class needs the encoders.
    network: Callable[[np.ndarray], np.ndarray] | None = None

    def span(self, check: Check, start_s: float, end_s: float) -> tuple[int, int]:
        """In samples, with a margin. It is rounded, so that classes often share one window."""
        first, end = start_s * self.rate_hz, end_s * self.rate_hz
        if check.is_whole:
            length = round(max(self.windowing.seconds * self.rate_hz, end - first))
            return (start := max(0, round((first + end - length) / 2))), start + length
        first, end = first - check.around_s * self.rate_hz, end + check.around_s * self.rate_hz
        most = MARGIN_S * self.rate_hz / self.windowing.time_expansion / 2
        grid = 2 ** int(np.log2(np.clip((end - first) / 8, 1, most)))
        return max(0, round(first / grid - 1) * grid), round(end / grid + 1) * grid

    def window(self, samples: np.ndarray, check: Check) -> np.ndarray:
        """The loudest window's worth, amid zeros. A short sound gets a shorter, quicker window."""
        windowing = self.windowing
        samples, length = soxr.resample(samples, self.rate_hz, check.rate_hz), windowing.length
        if check.is_whole:
            window, taps = loudest_window(samples, length), band_pass(check.band_hz, check.rate_hz)
            return window if taps is None else filtered(window, taps).astype(np.float32)
        if not windowing.is_fixed:
            length += round(2 * check.around_s * check.rate_hz)
        fade = round(_FADE_S * windowing.model_rate_hz)
        # It is cut before it is faded, so that its ends are alike however long the sound was.
        if len(samples) > (most := length - 2 * fade):
            energy = np.square(self._filtered(samples, check), dtype=float).cumsum()
            samples = samples[int((energy[most:] - energy[:-most]).argmax()) :][:most]
        samples = self._filtered(_faded(samples, fade), check)
        least = max(len(samples), _SHORTEST_S * windowing.model_rate_hz)
        while length / 2 >= least and not windowing.is_fixed:
            length //= 2
        window = np.zeros(length, np.float32)
        window[(length - len(samples)) // 2 :][: len(samples)] = samples
        return window

    def _filtered(self, samples: np.ndarray, check: Check) -> np.ndarray:
        low_hz, high_hz = check.band_hz
        if low_hz <= 0 and high_hz >= min(check.rate_hz, self.rate_hz) / 2:
            return samples
        size = quick_size(len(samples))
        edges_hz = [0.9 * low_hz, low_hz, high_hz, 1.1 * high_hz]
        gains = np.interp(np.fft.rfftfreq(size, 1 / check.rate_hz), edges_hz, [0, 1, 1, 0])
        return np.fft.irfft(np.fft.rfft(samples, size) * gains, size)[: len(samples)]

    def encode(self, windows: list[np.ndarray]) -> np.ndarray:
        """(windows, features), as float16."""
        assert self.network is not None
        by_length = defaultdict(list)
        for index, window in enumerate(windows):
            by_length[len(window)].append(index)
        batches = [b for n, own in by_length.items() for b in batched(own, batch_size(n))]
        rows = [self.network(np.stack([windows[index] for index in batch])) for batch in batches]
        return np.concatenate(rows, dtype=np.float16)[np.concatenate(batches).argsort()]


def _faded(samples: np.ndarray, fade: int) -> np.ndarray:
    """Under a Tukey window whose slopes have `fade` samples, with as many zeros at each end."""
    count, padded = len(samples), np.zeros(len(samples) + 2 * fade)
    padded[fade:-fade] = samples
    slope = min(fade / max(1, count), 0.5) * (count - 1)
    rise = np.sin(np.pi / 2 * np.arange(math.ceil(slope)) / slope) ** 2
    padded[fade:][: len(rise)] *= rise
    padded[::-1][fade:][: len(rise)] *= rise
    return padded
