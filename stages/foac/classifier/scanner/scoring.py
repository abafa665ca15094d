"""Weighs a candidate's evidence into one score."""

import math

import numpy as np

from foac.classifier.scanner.verifier import Verifier
from foac.detectors.detector import Detector
from foac.detectors.proposals import Candidate


def score_of(
    candidate: Candidate, detector: Detector, verifier: Verifier, number: int, scores: np.ndarray
) -> float:
    """From −1 to 1, and above 0 if the candidate is more likely of class `number` than not."""
    known, other = verifier.known[number], verifier.other[number]
    logit = 6 * ((scores[number] - other) / max(known - other, 0.05) - 0.5)
    logit += 12 * (candidate.correlation - 0.55 - 0.2 * (detector.likeness - 0.7))
    logit += float(np.clip(candidate.logit, -3, 3)) - 1
    return math.tanh(logit / 10)
