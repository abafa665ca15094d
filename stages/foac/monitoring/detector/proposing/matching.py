"""Runs the network on a class's frames as they come, and takes its peaks as candidates."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from foac.core.compute.graphs import open_session
from foac.monitoring.detector.detector import LEAST_LOGIT, Detector
from foac.monitoring.detector.filters import running_max
from foac.monitoring.detector.spectrogram import BANDS, NOISE, RANGE_FRAMES, image

REACH = 19  # steps on either side that the network's layers see, beyond a call's own half
MEMORY = "facts", "filters", "offsets", "others", "profile", "right", "sizes", "wrong"
_BANDED_LOGIT = -2.0  # a weaker candidate gets its class's band, which saves measuring it


@dataclass(frozen=True)
class Matcher:
    """The network as an ONNX graph. `classifier/fitting/network.py` says what it computes."""

    source: bytes | Path

    def __reduce__(self) -> tuple[Any, ...]:
        return Matcher, (self.source,)  # for a worker, without the session

    @functools.cached_property
    def _session(self) -> Any:
        return open_session(self.source, 1)

    def __call__(self, picture: np.ndarray, memory: dict[str, np.ndarray]) -> np.ndarray:
        return self._session.run(None, {"picture": picture[None]} | memory)[0][0]


def peaks_of(outputs: np.ndarray, half: float) -> tuple[np.ndarray, np.ndarray]:
    """The steps that are a call's middle, and for each its first frame, its end and its logit.

    `half` is that of a usual call's length, in frames.
    """
    logits = np.convolve(np.pad(outputs[:, 0], 1, "edge"), [0.25, 0.5, 0.25], "valid")
    logits = logits if half > 7 else outputs[:, 0]  # a short call's peak is one step wide
    steps = np.flatnonzero((logits == running_max(logits, _apart(half))) & (logits > LEAST_LOGIT))
    ends = 2 * steps[:, None] + 1 + half * np.exp(outputs[steps, 1:3], dtype=float) * [-1, 1]
    return steps, np.c_[ends, logits[steps]]


def _apart(half: float) -> int:
    return max(1, int(half / 5))


class Matching:
    """For one class in one recording, whose frames are counted from its start."""

    def __init__(self, detector: Detector, matcher: Matcher, first: int) -> None:
        self._detector, self._matcher, step_s = detector, matcher, detector.spectrogram.step_s
        self._half = detector.typical_s / step_s / 2
        self._farthest = round(max(2 * self._half, 0.7 * detector.longest_s / step_s))  # each way
        points = int(detector.memory["offsets"].max()) + 1
        self.context = RANGE_FRAMES + 2 * (REACH + points + 1 + _apart(self._half))
        self._frames, self._next = _quiet(self.context), first  # the first frame that is not done
        self._ends = list[float]()  # of the last likely calls
        self._inside = np.zeros(BANDS, np.float32)
        low_hz, high_hz = detector.band_hz
        self._inside[detector.spectrogram.bands_of((low_hz / 1.1, high_hz * 1.1))] = 1

    @property
    def earliest(self) -> float:
        """No later candidate starts before this frame."""
        return max([self._next - self._farthest, *(end for end in self._ends if end <= self._next)])

    def push(self, _: np.ndarray, over_floor: np.ndarray, is_last: bool) -> np.ndarray:
        """(n, 5): each new candidate's first frame, its end, its band's edges and its logit."""
        frames = np.concatenate([self._frames, over_floor, _quiet(is_last * (self.context + 1))])
        count = max(0, len(frames) - 2 * self.context) // 2 * 2
        first, self._frames = self._next - self.context, frames[count:]
        self._next += count
        if not count or not frames[self.context :][:count].any():
            return np.empty((0, 5))
        outputs = self._matcher(image(frames[: count + 2 * self.context]), self._detector.memory)
        steps, found = peaks_of(outputs, self._half)
        is_own = (2 * steps >= self.context) & (2 * steps < self.context + count)
        middles, found = 2 * steps[is_own, None] + 1, found[is_own]
        spans = found[:, :2].clip(middles - self._farthest, middles + self._farthest)
        spans = np.rint(4 * spans) / 4  # so that the last bits of a sum move no event
        # No call reaches back into a likely one that ended before its middle, so that never waits.
        for span, middle, logit in zip(
            spans, middles[:, 0].tolist(), found[:, 2].tolist(), strict=True
        ):
            self._ends = [end for end in self._ends if end - first > middle - self._farthest]
            span[0] = max([span[0], *(end - first for end in self._ends if end - first < middle)])
            self._ends += [first + span[1]] * (logit > 0)
        bands = np.tile(self._detector.band_hz, (len(found), 1))
        heard = spans.clip(middles - self.context, middles + self.context).astype(int)
        for row in np.flatnonzero(found[:, 2] > _BANDED_LOGIT).tolist():
            sound = frames[heard[row, 0] : heard[row, 1] + 1] * self._inside
            bands[row] = self._detector.spectrogram.band_of(sound) or bands[row]
        return np.c_[first + spans, bands, found[:, 2]]


def _quiet(count: int) -> np.ndarray:
    return np.full((count, BANDS), NOISE, np.float32)
