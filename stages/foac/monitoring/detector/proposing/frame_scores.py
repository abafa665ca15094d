"""From a stream of samples to a class's frames, each with a logit and a correlation."""

import numpy as np

from foac.monitoring.detector.proposing.detector import Detector
from foac.monitoring.detector.proposing.filters import box, running_max, smoothed
from foac.monitoring.detector.proposing.network import REACH
from foac.monitoring.detector.proposing.spectrogram import (
    BANDS,
    NOISE,
    NoiseFloor,
    Spectrogram,
    image,
)
from foac.monitoring.detector.proposing.templates import correlations, look_ahead

_BEHIND = 56  # frames before one that its scores may depend on; an even number
LEAST_AHEAD = 24  # frames that have been heard after any that is scored
_RISE_DB, _DB_A_LOGIT = 5.0, 1.0  # with no network: the rise in level that has an even chance
_NEIGHBOURS = 7  # bands whose mean shows whether anything sounds


class FrameStream:
    """A spectrogram's frames, from the recording's sample `start` on."""

    def __init__(self, spectrogram: Spectrogram, start: int = 0) -> None:
        self._spectrogram, self._floor = spectrogram, NoiseFloor(spectrogram.step_s)
        half, hop, grid = spectrogram.size // 2, spectrogram.hop, 2 * self._floor.step
        # Floors are taken, and frames paired, at the same places as from the recording's start.
        self.first = start and -(-(start + half) // (hop * grid)) * grid
        self._samples = np.zeros(0 if start else half, np.float32)
        self._skipped = start and self.first * hop - half - start
        self.memory_s = (self._floor.memory + 2 * grid + 4 * _BEHIND) * spectrogram.step_s

    def push(self, samples: np.ndarray, is_last: bool) -> tuple[np.ndarray, np.ndarray]:
        """The new frames' power, and those that are now known over the floor."""
        ending = np.zeros(is_last * self._spectrogram.size // 2, np.float32)
        waiting = np.concatenate([self._samples, samples[self._skipped :], ending])
        self._skipped = max(0, self._skipped - len(samples))
        power = self._spectrogram.frames(waiting)
        self._samples = waiting[len(power) * self._spectrogram.hop :]
        return power, self._floor.push(power, is_last)


class FrameScorer:
    """Scores frames as soon as those that they depend on are there."""

    def __init__(self, detector: Detector) -> None:
        self._detector, spectrogram = detector, detector.spectrogram
        self._bands = spectrogram.bands_of(detector.band_hz)
        self._widths = np.diff(spectrogram.edges_hz)[1:][self._bands].astype(np.float32)
        self._usual = NoiseFloor(spectrogram.step_s, bands=1, quantile=0.4)
        self._smoothing = 1 + 2 * int(min(detector.typical_s / spectrogram.step_s, 60) / 12)
        network = REACH + self._smoothing // 2 if detector.network else 0
        ahead = max(LEAST_AHEAD, network, look_ahead(detector.templates))
        self._ahead = ahead + ahead % 2
        self._waiting, self._levels = _quiet(_BEHIND), np.ones(_BEHIND, np.float32)

    def push(self, power: np.ndarray, over_floor: np.ndarray, is_last: bool) -> np.ndarray:
        """A row for each frame: its bands, its logit, its best correlation, and that template."""
        bands = np.concatenate([self._waiting, over_floor])
        count = len(bands) - _BEHIND if is_last else (len(bands) - _BEHIND - self._ahead) // 2 * 2
        self._waiting = bands[max(0, count) :]
        if (network := self._detector.network) is None:  # the band's level against its usual one
            new = self._usual.push((power[:, self._bands] @ self._widths)[:, None], is_last)
            levels = np.r_[self._levels, new[:, 0], np.ones(is_last * _BEHIND, np.float32)]
            self._levels = levels[max(0, count) :]
        rows = np.empty((max(0, count), BANDS + 3), np.float32)
        if not len(rows):
            return rows
        if is_last:
            bands = np.concatenate([bands, _quiet(self._ahead + 1)])
        picture = image(bands := bands[: _BEHIND + count + count % 2 + self._ahead])
        if network is None:
            logits = (10 * np.log10(self._smoothed(levels) + 1e-9) - _RISE_DB) / _DB_A_LOGIT
        else:
            logits = np.minimum(self._smoothed(network.logits(picture)), self._most(bands))
        own = slice(_BEHIND, _BEHIND + count)
        found = correlations(self._detector.templates, picture)[:, own]
        rows[:, :BANDS], rows[:, BANDS] = bands[own], logits[own]
        found = found if len(found) else np.zeros((1, count))
        rows[:, BANDS + 1], rows[:, BANDS + 2] = found.max(axis=0), found.argmax(axis=0)
        return rows

    def _most(self, bands: np.ndarray) -> np.ndarray:
        """The highest logit that each frame may have: there is no call where nothing sounds.

        A network doesn't learn that from examples whose calls leave few gaps.
        """
        power = smoothed(bands[:, self._bands], box(self._smoothing), box(_NEIGHBOURS))
        loudest = running_max(power.max(axis=1), self._smoothing // 2)
        return 30 * np.log10(loudest.clip(1e-9) / (3 * NOISE))

    def _smoothed(self, values: np.ndarray) -> np.ndarray:
        return np.convolve(values, box(self._smoothing), "same")


def _quiet(count: int) -> np.ndarray:
    return np.full((count, BANDS), NOISE, np.float32)
