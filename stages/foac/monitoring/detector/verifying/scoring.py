"""Weighs a candidate's evidence into one score."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from foac.monitoring.detector.proposing.detector import CHANCE, Detector
from foac.monitoring.detector.proposing.proposals import Candidate
from foac.monitoring.detector.verifying.heads import Head, class_scores_of

_SURE = 4.0  # no frame logit counts for more, since a few examples can't vouch for it
_SHORT_TO_LONG_S, _NARROW_TO_WIDE_OCTAVES = (0.15, 0.3), (3, 4)
_ALONE = 0.1  # how much higher other sounds score, if the verifier knows only one class
_SCALE = 10.0  # the sum at which the score is tanh(1)


def score_of(logits: np.ndarray | float) -> np.ndarray:
    return np.tanh(np.asarray(logits) / _SCALE)


def logit_of(scores: np.ndarray | float) -> np.ndarray:
    """The sum of evidence that gives a score."""
    return _SCALE * np.arctanh(np.asarray(scores, float).clip(-0.999999, 0.999999))


@dataclass(frozen=True)
class Verifier:
    head: Head
    known: np.ndarray  # for each class, the usual score of a call that was left out of the fit
    origin: float = 0.0  # these two bring a trained method's scores to the scale of cosines
    unit: float = 1.0

    def scores(self, features: np.ndarray) -> np.ndarray:
        """(rows, classes)."""
        return (class_scores_of(self.head, features) - self.origin) / self.unit


@dataclass(frozen=True)
class Weights:
    """Each kind of evidence has a weight, and a bar above which it counts for the candidate.

    A bar is a constant plus a share of what the class's examples score against each other.
    """

    frames: float
    frames_bar: float
    template: float
    template_bar: float
    template_share: float
    verifier: float
    verifier_bar: float
    verifier_share: float


# A network has learnt what the class is not, so all three have a say.
_LABELLED = Weights(1.0, 1.0, 10.0, 0.41, 0.2, 5.0, 0.0, 0.6)
# From clips, the frames only tell how far a sound stands out. The encoders hear little of a short
# call, and a template can't follow a long sound that varies.
_SHORT = Weights(0.0, 0.0, 12.0, 0.2, 0.6, 5.0, 0.0, 0.6)
_LONG = Weights(0.5, _SURE, 0.0, 0.0, 0.0, 20.0, 0.21, 0.3)


@dataclass(frozen=True)
class Scorer:
    """One class's."""

    detector: Detector
    known: float  # the verifier's usual score for an example that was left out of its fit
    is_alone: bool

    def score(self, candidate: Candidate, verified: float) -> float:
        """From −1 to 1, and above 0 if the candidate is more likely of the class than not."""
        logit = min(max(candidate.logit, -_SURE), _SURE)
        logit = logit if candidate.stands_out else self.detector.steady_logit
        usual = _SHORT if self.detector.network is None else _LABELLED
        own = self._sum(usual, logit, candidate.correlation, verified)
        long = self._sum(_LONG, logit, candidate.correlation, verified - self.is_alone * _ALONE)
        share = self._long_share if candidate.stands_out else 1
        return float(score_of((1 - share) * own + share * long))

    def usual_score(self) -> float:
        """That of a clear call which is as like the examples as they are alike."""
        return self.clear_score(self.known)

    def clear_score(self, verified: float) -> float:
        """That of a clear call which the verifier gives this score."""
        own = self.detector
        return self.score(Candidate(0, own.typical_s, own.band_hz, _SURE, own.likeness), verified)

    def steady_logit_for(self, excess: float) -> float:
        """That with which a window needs `excess` more from the verifier than a clear call does."""
        return _SURE - excess * _LONG.verifier / _LONG.frames

    def _sum(self, w: Weights, logit: float, correlation: float, verified: float) -> float:
        likeness = max(CHANCE, self.detector.likeness)
        return (
            w.frames * (logit - w.frames_bar)
            + w.template * (correlation - w.template_bar - w.template_share * likeness)
            + w.verifier * (verified - w.verifier_bar - w.verifier_share * self.known)
        )

    @functools.cached_property
    def _long_share(self) -> float:
        return _long_share(self.detector)


def _long_share(detector: Detector) -> float:
    """Beside a network, the encoders get more say only for wide sounds, such as words."""
    if not detector.templates:
        return 1
    share = float(np.interp(detector.typical_s, _SHORT_TO_LONG_S, [0, 1]))
    if detector.network is None:
        return share
    low_hz, high_hz = detector.band_hz
    octaves = math.log2(high_hz / max(low_hz, 1))
    return share * float(np.interp(octaves, _NARROW_TO_WIDE_OCTAVES, [0, 0.5]))


def leans_on_verifier(detector: Detector) -> bool:
    """If not, the network and the templates have most of the say."""
    return detector.network is None or detector.is_steady or _long_share(detector) > 0
