"""Tells when a steady class's window sounds just like the last one that was verified.

Most of a recording is background that does not change, and the encoders need not hear it twice.
"""

import numpy as np

PERIOD_S = 180.0  # the first window in each such stretch of a recording is always verified
_FRAMES, _BANDS, _WIDE_BANDS = 150, 48, 4
_QUANTILES = [0.1, 0.5, 0.9, 1.0]
_TOLERANCE_DB = 2.0  # four times what steady noise differs by, in the narrowest band


class Stillness:
    """For one class in one recording."""

    def __init__(self) -> None:
        self._verified, self._key = np.empty(0), (-1, 0)

    def is_unchanged(self, samples: np.ndarray, end_s: float) -> bool:
        """If it is not, this window is taken to be the one that was verified last."""
        levels, key = _levels_db(samples), (int(end_s / PERIOD_S), len(samples))
        if key == self._key and np.abs(levels - self._verified).max() < _TOLERANCE_DB:
            return True
        self._verified, self._key = levels, key
        return False


def _levels_db(samples: np.ndarray) -> np.ndarray:
    """The mean spectrum, and how the level of a few wide bands is spread over time."""
    size = 2 ** max(4, round(np.log2(len(samples) / _FRAMES)))
    frames = np.pad(samples, (0, max(0, size - len(samples))))
    frames = frames[: len(frames) // size * size].reshape(-1, size)
    spectra = np.fft.rfft(frames * np.hanning(size).astype(np.float32), norm="forward")[:, :-1]
    power = np.square(spectra.real) + np.square(spectra.imag)
    edges = np.unique(np.geomspace(1, size // 2, _BANDS, endpoint=False).astype(int))
    wide = np.sort(power.reshape(len(power), _WIDE_BANDS, -1).sum(axis=2), axis=0)
    spread = wide[[round(quantile * (len(wide) - 1)) for quantile in _QUANTILES]]
    levels = np.r_[np.add.reduceat(power.mean(axis=0), edges), spread.ravel()]
    return 10 * np.log10(levels + 1e-9 * levels.max() + 1e-30)
