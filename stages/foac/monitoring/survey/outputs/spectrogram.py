"""A spectrogram of a whole recording, of a size that fits a picture."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import rfft

from foac.audio.decode import MonoResampler
from foac.audio.recordings import Recording

_BINS = 256  # wanted below the top frequency
_SIZES = (5, 15)  # the least and the most samples in a frame, as powers of two
_MOST_OVERLAP = 16


def spectrogram(
    recording: Recording, duration_s: float, columns: int, top_hz: float, longest_frame_s: float
) -> tuple[np.ndarray, float]:
    """Decibels of (frequencies, at most `columns`), and the frequency of the last row.

    A column is the peak of its frames, so short sounds stay visible.
    """
    rate_hz, samples = recording.rate_hz, round(duration_s * recording.rate_hz)
    wanted = rate_hz * min(longest_frame_s, _BINS / top_hz)
    size = 2 ** int(np.clip(np.rint(np.log2(max(wanted, 1))), *_SIZES))
    hop = int(np.clip(samples / columns / 2, size // _MOST_OVERLAP, size))
    columns, bins = max(1, min(columns, samples // hop)), int(top_hz / rate_hz * size) + 1
    peaks, taper = np.zeros((columns, bins), np.float32), np.hanning(size).astype(np.float32)
    done, waiting = 0, np.zeros(size // 2, np.float32)  # so that frames are centred
    for block in MonoResampler(rate_hz, rate_hz)(recording.blocks()):
        if len(waiting := np.concatenate([waiting, block])) < size:
            continue
        frames = sliding_window_view(waiting, size)[::hop]
        places = ((done + np.arange(len(frames))) * hop * columns // samples).clip(max=columns - 1)
        places, firsts = np.unique(places, return_index=True)
        levels = np.maximum.reduceat(np.abs(rfft(frames * taper)[:, :bins]), firsts)
        peaks[places] = np.maximum(peaks[places], levels)
        done, waiting = done + len(frames), waiting[len(frames) * hop :]
    return 20 * np.log10(peaks.T + 1e-12), max(1, bins - 1) * rate_hz / size
