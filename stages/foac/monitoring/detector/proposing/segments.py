"""Cuts a recording into segments for the encoders to judge, for long and steady sounds.

What stands out in the class's band is one segment, or several if it is long. A steady sound soon
becomes the noise itself, so for such a class the stretches in between are segments too.
"""

import math

import numpy as np

from foac.monitoring.detector.detector import Detector
from foac.monitoring.detector.filters import box
from foac.monitoring.detector.spectrogram import FAINTEST, NoiseFloor, runs

_RISE = 3.0  # times the band's usual power, of what stands out
_PAUSE = 0.2  # of a usual example: a shorter silence does not end a sound
_SMOOTHING = 2  # frames on either side


class Segmenting:
    """For one class in one recording, whose frames are counted from its start."""

    def __init__(self, detector: Detector, window_s: float, hop_s: float, first: int) -> None:
        self._detector, step_s = detector, detector.spectrogram.step_s
        self._bands = detector.spectrogram.bands_of(detector.band_hz)
        self._widths = np.diff(detector.spectrogram.edges_hz)[1:][self._bands].astype(np.float32)
        self._usual = NoiseFloor(step_s, bands=1, quantile=0.4)
        self._window, self._hop = (max(2, round(s / step_s)) for s in (window_s, hop_s))
        self._pause = 1 + round(_PAUSE * detector.typical_s / step_s)
        self._longest = max(self._window, round(detector.longest_s / step_s))
        self.context = 3 * self._longest + self._pause + self._hop
        self.earliest, self._levels = first, np.empty(0, np.float32)  # from that frame on
        self._before = np.ones(_SMOOTHING, np.float32)

    def push(self, power: np.ndarray, _: np.ndarray, is_last: bool) -> np.ndarray:
        """(n, 5): each new candidate's first frame, its end, its band's edges and its logit."""
        new = self._usual.push((power[:, self._bands] @ self._widths)[:, None], is_last)[:, 0]
        self._levels, found = np.r_[self._levels, new], list[tuple[float, ...]]()
        while len(self._levels) and (segment := self._next_segment(is_last)):
            count, first, end, logit = segment
            if logit is not None:
                span = self.earliest + first, self.earliest + end
                found.append((*span, *self._detector.band_hz, logit))
            self._before = np.r_[self._before, self._levels[:count]][-_SMOOTHING:]
            self.earliest, self._levels = self.earliest + count, self._levels[count:]
        return np.array(found).reshape(-1, 5)

    def _next_segment(self, is_last: bool) -> tuple[int, int, int, float | None] | None:
        """The frames that it takes up, its first one and its end, and its logit if it counts.

        None until all that could change it has been heard.
        """
        most = round(1.5 * self._longest)
        levels = self._levels[: most + self._pause + 2 * _SMOOTHING + 2]
        heard = math.inf if is_last else len(levels) - _SMOOTHING
        around = np.r_[self._before, levels, np.ones(_SMOOTHING)]
        loud = runs(np.convolve(around, box(2 * _SMOOTHING + 1), "valid") > _RISE)
        if not len(loud) or loud[0, 0]:
            end = min(int(loud[0, 0]) if len(loud) else len(levels), self._window)
            # Quiet segments start on the recording's own grid, wherever the stream began.
            count = min(end, self._hop - self.earliest % self._hop)
            counts = end >= self._window / 2 or (end == len(levels) and not self.earliest)
            logit = self._detector.steady_logit if counts else None
            return (count, 0, end, logit) if end < heard else None
        end = int(loud[np.r_[loud[1:, 0] - loud[:-1, 1] > self._pause, True].argmax(), 1])
        if min(end, most) + self._pause >= heard:
            return None
        if end > most:
            return self._longest, 0, self._longest, 0.0
        # Without the faint ends that smoothing adds, so that it is cut as a clip is.
        peak = levels[:end].max()
        sounding = np.flatnonzero(levels[:end] >= np.clip(FAINTEST * peak, _RISE, peak))
        return end, int(sounding[0]), int(sounding[-1]) + 1, 0.0
