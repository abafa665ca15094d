"""Weighs a candidate's evidence into one score."""

import math
from dataclasses import astuple, dataclass

import numpy as np

from foac.detectors.detector import CHANCE, Detector
from foac.detectors.proposals import Candidate

_SURE = 4.0  # no frame logit counts for more, since a few examples can't vouch for it
_SHORT_S, _LONG_S = 0.15, 0.3
_SCALE = 10.0  # the sum at which the score is tanh(1)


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
_SHORT_CLIPS = Weights(0.0, _SURE, 12.0, 0.2, 0.6, 5.0, 0.0, 0.6)
_LONG_CLIPS = Weights(0.5, _SURE, 0.0, 0.2, 0.6, 20.0, 0.19, 0.3)


def weights_for(detector: Detector) -> Weights:
    if detector.network is not None:
        return _LABELLED
    pairs = zip(astuple(_SHORT_CLIPS), astuple(_LONG_CLIPS), strict=True)
    return Weights(*(np.interp(detector.typical_s, [_SHORT_S, _LONG_S], pair) for pair in pairs))


def score_of(candidate: Candidate, verified: float, detector: Detector, known: float) -> float:
    """From −1 to 1, and above 0 if the candidate is more likely of the class than not.

    `verified` is its score from the verifier, and `known` the usual one of the class's calls.
    """
    weights, likeness = weights_for(detector), max(CHANCE, detector.likeness)
    frames = np.clip(candidate.logit, -_SURE, _SURE) - weights.frames_bar
    template = candidate.correlation - weights.template_bar - weights.template_share * likeness
    verifier = verified - weights.verifier_bar - weights.verifier_share * known
    total = weights.frames * frames + weights.template * template + weights.verifier * verifier
    return math.tanh(total / _SCALE)
