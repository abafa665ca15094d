"""Sizes a spectrogram to a class, or to a classifier's window."""

import math
from dataclasses import replace

import numpy as np

from foac.audio.windows.settings import WindowSettings
from foac.monitoring.detector.detector import Check, Detector
from foac.monitoring.detector.spectrogram import BANDS, Band, Spectrogram

QUIET_LOGIT = -1.0  # of a steady class's segment in which nothing stands out
_PULSE_S = 0.3  # as the encoders hear it: a long sound may consist of parts so short


def sized_to(length_s: float, band_hz: Band, rate_hz: int) -> Spectrogram:
    """A dozen frames for a short call, and up to 30 for a long one, which has parts.

    So a bat and a whale look alike to the network.
    """
    hop = max(8, round(rate_hz * length_s / np.clip(12 * (length_s / 0.09) ** 0.35, 12, 30)))
    low_hz, high_hz = band_hz[0], min(band_hz[1], rate_hz / 2)
    size = np.clip(BANDS * rate_hz / (high_hz - low_hz), 2.5 * hop, 4 * hop)
    return Spectrogram(rate_hz, hop, 2 ** round(math.log2(size)), low_hz, high_hz)


def in_short_frames(detector: Detector, windowing: WindowSettings) -> Detector:
    """For segments. Long frames would blur a tick or a step into the noise."""
    own, length_s = detector.spectrogram, _PULSE_S / windowing.time_expansion
    band_hz, length_s = (own.low_hz, own.high_hz), min(length_s, detector.typical_s)
    return replace(detector, spectrogram=sized_to(length_s, band_hz, own.rate_hz))


def whole_windows(windowing: WindowSettings, rate_hz: int) -> Detector:
    """For a class of which there is no audio, so that it is heard as `classify` hears a clip."""
    band_hz, seconds = windowing.edges_hz(), windowing.seconds
    check = Check(band_hz, windowing.rate_hz, is_whole=True)
    lengths_s = seconds / 4, seconds / 2, seconds
    spectrogram = sized_to(seconds / 2, band_hz, rate_hz)
    return Detector(spectrogram, band_hz, *lengths_s, {}, check, steady_logit=QUIET_LOGIT)
