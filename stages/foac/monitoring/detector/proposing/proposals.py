"""Turns a stream of samples into each class's candidates, wherever its blocks are cut."""

from collections.abc import Callable
from typing import Any

import numpy as np

from foac.monitoring.detector.detector import Detector
from foac.monitoring.detector.proposing.matching import Matcher, Matching
from foac.monitoring.detector.proposing.segments import Segmenting
from foac.monitoring.detector.spectrogram import NoiseFloor, Spectrogram

ROW = np.dtype(
    [
        *((name, "<f8") for name in ("start_s", "end_s", "low_hz", "high_hz", "score")),
        ("number", "<i4"),  # of its class
    ]
)
Frames = dict[Spectrogram, tuple[np.ndarray, np.ndarray]]


class _FrameStream:
    """A spectrogram's frames, from the recording's sample `start` on."""

    def __init__(self, spectrogram: Spectrogram, start: int) -> None:
        self._spectrogram, self._floor = spectrogram, NoiseFloor(spectrogram.step_s)
        half, hop, grid = spectrogram.size // 2, spectrogram.hop, 2 * self._floor.step
        # Floors are taken, and frames paired, at the same places as from the recording's start.
        self.first = start and -(-(start + half) // (hop * grid)) * grid
        self._samples = np.zeros(0 if start else half, np.float32)
        self._skipped = start and self.first * hop - half - start
        self.memory = self._floor.memory + 2 * grid

    def push(self, samples: np.ndarray, is_last: bool) -> tuple[np.ndarray, np.ndarray]:
        """The new frames' power, and those that are now known over the floor."""
        ending = np.zeros(is_last * self._spectrogram.size // 2, np.float32)
        waiting = np.concatenate([self._samples, samples[self._skipped :], ending])
        self._skipped = max(0, self._skipped - len(samples))
        power = self._spectrogram.frames(waiting)
        self._samples = waiting[len(power) * self._spectrogram.hop :]
        return power, self._floor.push(power, is_last)


class Proposer:
    """For one recording. Classes with equal spectrograms share one.

    The stream may begin at a later sample, `start`. Its candidates are those of the whole
    recording once `memory_s` has passed.
    """

    def __init__(
        self,
        detectors: list[Detector],
        matcher: Matcher,
        window_s: float,
        hop_s: float,
        start: int = 0,
    ) -> None:
        self._streams = {d.spectrogram: _FrameStream(d.spectrogram, start) for d in detectors}
        self._trackers: list[tuple[Spectrogram, Matching | Segmenting]] = [
            (
                own,
                Matching(d, matcher, first) if d.memory else Segmenting(d, window_s, hop_s, first),
            )
            for d in detectors
            for own, first in [(d.spectrogram, self._streams[d.spectrogram].first)]
        ]
        self.memory_s = max(
            (self._streams[own].memory + 4 * tracker.context) * own.step_s
            for own, tracker in self._trackers
        )

    def frames(self, samples: np.ndarray, is_last: bool, each: Callable[..., Any] = map) -> Frames:
        """The first half of the work on a block. `each` is as `map`, and may use threads."""
        pushed = each(lambda stream: stream.push(samples, is_last), self._streams.values())
        return dict(zip(self._streams, pushed, strict=True))

    def rows(self, frames: Frames, is_last: bool, each: Callable[..., Any] = map) -> np.ndarray:
        """The candidates that are now complete. Each one's `score` is as yet its logit."""
        pushed = list(each(lambda own: own[1].push(*frames[own[0]], is_last), self._trackers))
        found, counts = np.concatenate(pushed), list(map(len, pushed))
        steps_s = np.repeat([own.step_s for own, _ in self._trackers], counts)
        found[:, :2] = ((found[:, :2] - 0.5) * steps_s[:, None]).clip(0).round(6)  # as in tables
        return np.rec.fromarrays([*found.T, np.arange(len(counts)).repeat(counts)], ROW).view(
            ROW, np.ndarray
        )

    @property
    def earliest_s(self) -> float:
        """No later candidate starts before this."""
        return min((tracker.earliest - 0.5) * own.step_s for own, tracker in self._trackers)
