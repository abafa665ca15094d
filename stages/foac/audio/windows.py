"""From a waveform of any length to one window of the model's length."""

import numpy as np

MIN_CLIP_S = 0.025  # one analysis frame


def loudest_window(samples: np.ndarray, length: int) -> np.ndarray:
    """The `length` samples with the most energy. A shorter clip is followed by zeros."""
    if len(samples) <= length:
        return np.pad(samples, (0, length - len(samples)))
    energy = np.concatenate([[0.0], np.cumsum(np.square(samples, dtype=np.float64))])
    start = int(np.argmax(energy[length:] - energy[:-length]))
    return samples[start : start + length]
