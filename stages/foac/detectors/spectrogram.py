"""A class's spectrogram, in units of the recording's noise floor. It streams."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

BANDS = 64
_QUANTILE = 0.25  # the floor holds while sounds fill up to three quarters of the time
_FLOOR_FRAMES, _FLOOR_S = 4_096, 60.0  # how far the floor looks back, whichever is less
_SETTLING_S = 5.0  # the start of a recording has no past, so this much of it shares one floor
_FLOOR_SAMPLES = 256  # the most frames that one floor is taken from
_FLOOR_STEP, _FLOOR_STEP_S = 128, 0.5  # how often it is taken, whichever is less
_EMPTY_BAND = 1e-3  # of the median band's floor: less is a filter's or a codec's doing
_RANGE = 1e-4  # nothing is heard 40 dB below a sound, so a quiet room is like any other
_RANGE_FRAMES = 8  # on either side of that sound
NOISE = 2.0  # the usual power of noise, in floors
Band = tuple[float, float]  # in Hz


@dataclass(frozen=True)
class Spectrogram:
    """Frame n is centred on sample n × hop."""

    rate_hz: int
    hop: int
    size: int
    low_hz: float
    high_hz: float

    @property
    def step_s(self) -> float:
        return self.hop / self.rate_hz

    @functools.cached_property
    def edges_hz(self) -> np.ndarray:
        """Band n peaks at edge n + 1. As with Mel bands, low ones are even and high ones widen."""
        knee = self.high_hz / 8
        return np.geomspace(self.low_hz + knee, self.high_hz + knee, BANDS + 2) - knee

    @functools.cached_property
    def _bank(self) -> np.ndarray:
        edges, hz = self.edges_hz, fft.rfftfreq(self.size, 1 / self.rate_hz)
        widths = np.maximum((edges[2:] - edges[:-2]) / 2, hz[1])
        weights = (1 - np.abs(hz[:, None] - edges[1:-1]) / widths).clip(0)
        return (weights / weights.sum(axis=0)).astype(np.float32)

    def bands_of(self, band_hz: Band) -> slice:
        low, high = np.searchsorted(self.edges_hz[1:-1], band_hz)
        return slice(max(0, low - 1), high + 1)

    def frames(self, samples: np.ndarray) -> np.ndarray:
        """(frames, bands): the power of each whole frame, of which the first starts at 0."""
        if len(samples) < self.size:
            return np.empty((0, BANDS), np.float32)
        taper = np.hanning(self.size).astype(np.float32)
        spectra = fft.rfft(sliding_window_view(samples, self.size)[:: self.hop] * taper)
        return (np.square(spectra.real) + np.square(spectra.imag)) @ self._bank

    def band_of(self, power: np.ndarray) -> Band | None:
        """Where most of a sound lies, from its frames over the floor. None if none stands out."""
        smooth = ndimage.uniform_filter(power, 3)
        least = 6 * NOISE + 1e-3 * smooth.max(axis=1, keepdims=True)
        if not (weights := np.log((smooth / least).clip(1)).sum(axis=0)).any():
            return None
        low, high = np.searchsorted(weights.cumsum() / weights.sum(), [0.05, 0.95])
        return max(0.0, float(self.edges_hz[low])), float(self.edges_hz[high + 2])

    def power(self, samples: np.ndarray) -> np.ndarray:
        """(frames, bands) of a whole excerpt."""
        return self.frames(np.pad(samples, self.size // 2))


def sized_to(length_s: float, band_hz: Band, rate_hz: int, shared: bool = False) -> Spectrogram:
    """A dozen frames for a short call, and more for a long one, which has parts.

    With `shared` its sizes are rounded to octaves, so that many classes can use one.
    """
    hop = max(8.0, rate_hz * min(length_s / 12, 0.025 * math.sqrt(length_s)))
    hop = _power_of_two(hop) if shared else round(hop)
    low_hz, high_hz = band_hz[0], min(band_hz[1], rate_hz / 2)
    size = _power_of_two(np.clip(BANDS * rate_hz / (high_hz - low_hz), 2.5 * hop, 4 * hop))
    return Spectrogram(rate_hz, hop, size, low_hz, high_hz)


def _power_of_two(value: float) -> int:
    return 2 ** round(math.log2(value))


def floor_of(power: np.ndarray, quantile: float = _QUANTILE) -> np.ndarray:
    """(bands,): the noise in each band of these frames. It is above 0 even in digital silence."""
    rank = int(quantile * len(power))
    floor = np.partition(power, rank, axis=0)[rank]
    return np.maximum(floor, max(_EMPTY_BAND * np.median(floor), 1e-9 * power.max(), 1e-20))


class NoiseFloor:
    """Divides frames by the floor of those before them."""

    def __init__(self, step_s: float, bands: int = BANDS, quantile: float = _QUANTILE) -> None:
        self._quantile = quantile
        self._memory = min(_FLOOR_FRAMES, max(_FLOOR_SAMPLES, round(_FLOOR_S / step_s)))
        self._settling = min(self._memory, round(_SETTLING_S / step_s))
        self._step = min(_FLOOR_STEP, max(1, round(_FLOOR_STEP_S / step_s)))
        self._frames = np.empty((0, bands), np.float32)
        self._done = 0  # of those, the frames that have been given out

    def push(self, power: np.ndarray, is_last: bool) -> np.ndarray:
        frames, parts = np.concatenate([self._frames, power]), [power[:0]]
        while self._done < len(frames):
            end = max(self._done + self._step, self._settling)
            if end > len(frames) and not is_last:
                break
            past = frames[max(0, end - self._memory) : end]
            floor = floor_of(past[:: 1 + len(past) // _FLOOR_SAMPLES], self._quantile)
            parts.append(frames[self._done : end] / floor)
            self._done = end
        dropped = max(0, self._done - self._memory)
        self._frames, self._done = frames[dropped:], self._done - dropped
        return np.concatenate(parts)


def image(power: np.ndarray) -> np.ndarray:
    """What the detectors see of (…, frames, bands) over the floor: 0 to 4, in bels."""
    loudest = ndimage.maximum_filter1d(power.max(axis=-1), 2 * _RANGE_FRAMES + 1, axis=-1)
    return np.log10(1 + power / (1 + _RANGE * loudest[..., None]))


def runs(mask: np.ndarray) -> np.ndarray:
    """(n, 2): where each stretch of true values starts and stops."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
