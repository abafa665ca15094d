"""A class's spectrogram, in units of the recording's noise floor. It streams."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from foac.monitoring.detector.filters import box, running_max, smoothed

BANDS = 64
_QUANTILE = 0.25  # the floor holds while sounds fill up to three quarters of the time
_FLOOR_FRAMES, _FLOOR_S = 4_096, 60.0  # how far the floor looks back, whichever is less
_SETTLING_S = 5.0  # the start of a recording has no past, so this much of it shares one floor
_FLOOR_SAMPLES = 256  # the most frames that one floor is taken from
_FLOOR_STEP, _FLOOR_STEP_S = 128, 0.5  # how often it is taken, whichever is less
_EMPTY_BAND = 1e-3  # of the median band's floor: less is a filter's or a codec's doing
_DEPTH = 1e-9  # of the loudest frame, likewise
_NEIGHBOURS = 10  # bands on either side
_RANGE = 1e-4  # nothing is heard 40 dB below a sound, so a quiet room is like any other
RANGE_FRAMES = 8  # on either side of that sound
NOISE = 2.0  # the usual power of noise, in floors
FAINTEST = 0.003  # of a sound's loudest frame: fainter ones are no part of it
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
    def _bank(self) -> tuple[slice, np.ndarray]:
        """The bins that count, and the weights of their squared real and imaginary parts."""
        edges, hz = self.edges_hz, np.fft.rfftfreq(self.size, 1 / self.rate_hz)
        widths = np.maximum((edges[2:] - edges[:-2]) / 2, hz[1])
        weights = (1 - np.abs(hz[:, None] - edges[1:-1]) / widths).clip(0)
        first, last = np.flatnonzero(weights.any(axis=1))[[0, -1]]
        weights = weights[first : last + 1] / weights.sum(axis=0) * self.size**2
        return slice(first, last + 1), weights.repeat(2, axis=0).astype(np.float32)

    @functools.cached_property
    def _taper(self) -> np.ndarray:
        return np.hanning(self.size).astype(np.float32)

    def bands_of(self, band_hz: Band) -> slice:
        low, high = np.searchsorted(self.edges_hz[1:-1], band_hz)
        return slice(max(0, low - 1), high + 1)

    def frames(self, samples: np.ndarray) -> np.ndarray:
        """(frames, bands): the power of each whole frame, of which the first starts at 0."""
        if len(samples) < self.size:
            return np.empty((0, BANDS), np.float32)
        bins, weights = self._bank
        tapered = sliding_window_view(samples, self.size)[:: self.hop] * self._taper
        # With no `norm`, numpy computes in float64, which takes several times as long.
        spectra = np.fft.rfft(tapered, norm="forward")[:, bins]
        return np.square(spectra.view(tapered.dtype)) @ weights

    def band_of(self, power: np.ndarray) -> Band | None:
        """Where most of a sound lies, from its frames over the floor. None if none stands out."""
        smooth = smoothed(power, box(3), box(3))
        least = 6 * NOISE + 1e-3 * smooth.max(axis=1, keepdims=True)
        if not (weights := np.log((smooth / least).clip(1)).sum(axis=0)).any():
            return None
        low, high = np.searchsorted(weights.cumsum() / weights.sum(), [0.05, 0.95])
        return max(0.0, float(self.edges_hz[low])), float(self.edges_hz[high + 2])

    def power(self, samples: np.ndarray) -> np.ndarray:
        """(frames, bands) of a whole excerpt."""
        return self.frames(np.pad(samples, self.size // 2))


def floor_of(power: np.ndarray, quantile: float = _QUANTILE, depth: float = _DEPTH) -> np.ndarray:
    """The noise in each band of (…, frames, bands). It is above 0 even in digital silence."""
    ordered = power.swapaxes(-1, -2).copy()
    ordered.sort()  # quicker than a partition, for so few
    floor = ordered[..., int(quantile * power.shape[-2])]
    least = np.maximum(_EMPTY_BAND * np.median(floor, -1), depth * ordered[..., -1].max(axis=-1))
    return np.maximum(floor, np.maximum(least, 1e-20)[..., None])


def floor_of_clip(power: np.ndarray) -> np.ndarray:
    """A tone that lasts all through a clip is no noise, so the bands around it count too."""
    floor = floor_of(power)
    around = sliding_window_view(np.pad(floor, _NEIGHBOURS, "reflect"), 2 * _NEIGHBOURS + 1)
    return np.minimum(floor, np.median(around, axis=1))


class NoiseFloor:
    """Divides frames by the floor of those before them. Only the first seconds wait for it."""

    def __init__(self, step_s: float, bands: int = BANDS, quantile: float = _QUANTILE) -> None:
        # In digital silence, a floor that followed the loudest frame would tear a call's picture.
        self._quantile, self._depth = quantile, _DEPTH * (bands == 1)
        self.memory = min(_FLOOR_FRAMES, max(_FLOOR_SAMPLES, round(_FLOOR_S / step_s)))
        self.step = min(_FLOOR_STEP, max(1, round(_FLOOR_STEP_S / step_s)))
        self._frames = np.empty((0, bands), np.float32)
        self._floor: np.ndarray | None = None
        self._next = min(self.memory, round(_SETTLING_S / step_s))  # where a floor is next taken

    def push(self, power: np.ndarray, is_last: bool) -> np.ndarray:
        done = 0 if self._floor is None else len(self._frames)
        frames = self._frames = np.concatenate([self._frames, power])
        if self._floor is None:
            if not len(frames) or (len(frames) < self._next and not is_last):
                return frames[:0]
            (self._floor,) = self._floors(np.array([min(self._next, len(frames))]))
        ends = np.arange(self._next, len(frames), self.step)
        early = [self._floors(end[None]) for end in ends[ends < self.memory]]
        floors = np.concatenate([self._floor[None], *early, self._floors(ends[len(early) :])])
        dropped = max(0, len(frames) - self.memory)
        self._frames, self._floor = frames[dropped:], floors[-1]
        self._next += len(ends) * self.step - dropped
        return frames[done:] / floors.repeat(
            np.diff(ends, prepend=done, append=len(frames)), axis=0
        )

    def _floors(self, ends: np.ndarray) -> np.ndarray:
        """Of the frames before each. All have as many of those."""
        if not len(ends):
            return self._frames[:0]
        count = min(self.memory, ends[0])
        past = np.arange(-count, 0, 1 + count // _FLOOR_SAMPLES)
        return floor_of(self._frames[ends[:, None] + past], self._quantile, self._depth)


def image(power: np.ndarray) -> np.ndarray:
    """What the detectors see of (…, frames, bands) over the floor: 0 to 4, in bels."""
    loudest = running_max(power.max(axis=-1).T, RANGE_FRAMES).T
    return np.log10(1 + power / (1 + _RANGE * loudest[..., None]))


def runs(mask: np.ndarray) -> np.ndarray:
    """(n, 2): where each stretch of true values starts and stops."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
