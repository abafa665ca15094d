"""What verdicts add to a class's logits. `classifier/learning` fits it."""

from dataclasses import dataclass

import numpy as np

from foac.monitoring.detector.verifying.scoring import logit_of

# The weight of the scanner's own logit, and where that levels off: it may be sure and yet wrong.
_TRUST, _SURE = 1.3, 6.0


@dataclass(frozen=True)
class Correction:
    centre: np.ndarray  # of the sketches
    weights: np.ndarray
    bias: float
    threshold: float  # on the corrected scores
    bout_weight: float
    pulls: np.ndarray  # how far each verdict has moved its own candidate's logit

    def logits(self, candidates: np.ndarray) -> np.ndarray:
        """Of each by itself. Above 0, it is more likely right than wrong."""
        added = directions_of(candidates["sketch"], self.centre) @ self.weights
        return prior_of(candidates["score"]) + self.bias + added


def prior_of(scores: np.ndarray | float) -> np.ndarray:
    logits = logit_of(scores)
    return _TRUST * np.where(logits > 0, _SURE * np.tanh(logits / _SURE), logits)


def directions_of(sketches: np.ndarray, centre: np.ndarray) -> np.ndarray:
    offsets = sketches - centre
    return offsets / np.linalg.norm(offsets, axis=1, keepdims=True).clip(1)
