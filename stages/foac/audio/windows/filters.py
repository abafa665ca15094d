"""Picks the loudest window of a waveform, and filters windows."""

import functools

import numpy as np

MIN_CLIP_S = 0.025  # one analysis frame
_ODD_SIZES = [3**threes * 5**fives for threes in range(13) for fives in range(9)]


def loudest_window(samples: np.ndarray, length: int) -> np.ndarray:
    """The `length` samples with the most energy. A shorter clip is followed by zeros."""
    if len(samples) <= length:
        return np.pad(samples, (0, length - len(samples)))
    energy = np.concatenate([[0.0], np.cumsum(np.square(samples, dtype=np.float64))])
    start = int(np.argmax(energy[length:] - energy[:-length]))
    return samples[start : start + length]


@functools.lru_cache(64)
def band_pass(band_hz: tuple[float, float], rate_hz: float) -> np.ndarray | None:
    """The taps of a linear-phase filter that lowers all else by 90 dB. None if all passes."""
    low, high = (2 * edge_hz / rate_hz for edge_hz in band_hz)
    if low == 0 and high == 1:
        return None
    # These are `scipy.signal.firwin`'s, which takes longer to import than `classify` to run.
    times = np.arange(-255, 256)
    taps = (high * np.sinc(high * times) - low * np.sinc(low * times)) * np.kaiser(511, 9)
    passed = 0 if low == 0 else 1 if high == 1 else (low + high) / 2
    return (taps / (taps @ np.cos(np.pi * passed * times))).astype(np.float32)


def filtered(samples: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """Along the last axis, by an odd number of symmetric taps, with no delay."""
    length = samples.shape[-1]
    size = quick_size(length + len(taps))
    spectra = np.fft.rfft(samples, size) * np.fft.rfft(taps, size)
    return np.fft.irfft(spectra, size)[..., len(taps) // 2 :][..., :length]


@functools.lru_cache(4_096)
def quick_size(length: int) -> int:
    """The least size from `length` up with no prime factor above 5, as suits an FFT."""
    return min(odd << (-(-length // odd) - 1).bit_length() for odd in _ODD_SIZES)
