"""Finds the frequencies at which sounds stand out from their noise floor."""

from collections import defaultdict
from collections.abc import Iterable
from statistics import median_high

import numpy as np

_FRAME_S = 0.002  # as long as a short bat call
_ABOVE_FLOOR = 20.0  # times the median power: steady noise has a millionth of its energy above that
_STEADY = 1e-5  # with less of a clip's energy above the floor, its sound fills it
_BULK = 0.95  # of a sound's energy
Sound = tuple[str, np.ndarray, int]  # its class, its mono samples and their rate


def reach_hz(sounds: Iterable[Sound], limit_hz: float) -> float:
    """How high the highest class reaches, if most of what stands out lies above the limit, or 0.

    All sounds count alike. A class reaches as high as its median sound, to ignore stray clicks.
    """
    shares, tops_hz = [], defaultdict(list)
    for label, samples, rate_hz in sounds:
        frequencies_hz, excess = _excess_spectrum(samples, rate_hz)
        if (total := excess.sum()) > 0:
            shares.append(excess[frequencies_hz > limit_hz].sum() / total)
            tops_hz[label].append(frequencies_hz[np.searchsorted(excess.cumsum(), _BULK * total)])
    if sum(shares) <= len(shares) / 2:
        return 0.0
    return float(max(map(median_high, tops_hz.values())))


def _excess_spectrum(samples: np.ndarray, rate_hz: int) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and the energy that stands out at each: over time, or else from the others."""
    from scipy.signal import spectrogram

    frame = 2 * round(_FRAME_S * rate_hz / 2)
    samples = np.pad(samples.astype(np.float64), (0, max(0, frame - len(samples))))
    frequencies_hz, _, power = spectrogram(samples, rate_hz, "hann", frame, frame // 2)
    power = power[1:-1]  # the outer bins are real, so their noise has a longer tail
    excess = (power - _ABOVE_FLOOR * np.median(power, axis=1, keepdims=True)).clip(0).sum(axis=1)
    if excess.sum() < _STEADY * power.sum():
        energy = power.sum(axis=1)
        excess = (energy - _ABOVE_FLOOR * np.median(energy)).clip(0)
    return frequencies_hz[1:-1], excess
