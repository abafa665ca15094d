"""All that a scan knows of one class."""

from dataclasses import dataclass

import numpy as np

from foac.monitoring.detector.spectrogram import Band, Spectrogram

_SCALE = 10.0  # the logit whose score is tanh(1)
LEAST_LOGIT = -4.0  # of a candidate, from the network alone


def score_of(logits: np.ndarray | float) -> np.ndarray:
    """From −1 to 1. For every class, a sound above 0 is worth accepting."""
    return np.tanh(np.asarray(logits) / _SCALE)


def logit_of(scores: np.ndarray | float) -> np.ndarray:
    return _SCALE * np.arctanh(np.asarray(scores, float).clip(-0.999999, 0.999999))


@dataclass(frozen=True)
class Check:
    """How the encoders have a say: they add `gain` × (their score − `bar`) to a logit."""

    band_hz: Band  # what they hear
    rate_hz: float  # samples that they get for a second of the recording
    is_whole: bool = False  # in a whole window with its surroundings, as `classify` hears a clip
    around_s: float = 0.0  # or with so much of them on either side
    gain: float = 0.0
    bar: float = 0.0


@dataclass(frozen=True)
class Detector:
    spectrogram: Spectrogram
    band_hz: Band
    shortest_s: float
    typical_s: float
    longest_s: float
    # What the network compares with. With none, a recording is cut into segments for the encoders.
    memory: dict[str, np.ndarray]
    check: Check | None = None
    bias: float = 0.0  # is added to every logit
    steady_logit: float | None = None  # of a segment in which nothing stands out, if those count

    @property
    def is_steady(self) -> bool:
        """Whether it may go on so long that it becomes the noise floor."""
        return self.steady_logit is not None
