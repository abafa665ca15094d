"""Estimates the precision of a class's detections above each score, from some verdicts.

Verdicts are no random sample, so they can't just be counted. A logistic curve gives the chance
that a detection of some score is right (Wood and Kahl, 2024), and is summed over the unjudged.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

FEWEST_VERDICTS = 5
_POINTS, _DRAWS = 80, 500
_INTERVAL = (0.05, 0.95)
# The curves that are weighed, and their prior. A slope is in logits over the range of the scores.
_LEVELS, _SLOPES = np.meshgrid(np.linspace(-10, 10, 81), np.linspace(0, 60, 31))
_LEVEL_SD, _SLOPE_SD = 3.0, 20.0


@dataclass(frozen=True)
class Curve:
    """A value for each threshold, in rising order."""

    thresholds: np.ndarray
    detections: np.ndarray
    precision: np.ndarray
    low: np.ndarray
    high: np.ndarray
    first_heard: int  # all verdicts lie above this threshold, so lower ones are a guess

    def point_for(self, precision: float) -> int | None:
        """Of the thresholds that reach it, the highest that keeps as many calls as any."""
        reaching = np.flatnonzero(self.precision[self.first_heard :] >= precision - 1e-9)
        if not len(reaching := reaching + self.first_heard):
            return None
        calls = (self.precision * self.detections)[reaching]
        return int(reaching[calls > calls[0] - 0.5][-1])


class Heard(NamedTuple):
    """A class's scores."""

    unjudged: np.ndarray
    judged: np.ndarray
    is_right: np.ndarray  # of the judged


def precision_curve(
    unjudged: np.ndarray, judged: np.ndarray, is_right: np.ndarray, threshold: float
) -> Curve | None:
    """The interval is for more audio of this kind, so it stays open when all is judged.

    `threshold` is among the curve's, if any detection passes it.
    """
    if len(judged) < FEWEST_VERDICTS:
        return None
    unjudged = np.sort(unjudged, kind="stable")  # which is quick if they are in order already
    steps = np.diff(unjudged.round(4), prepend=-np.inf) > 0
    scores = np.r_[unjudged[steps], unjudged[-1:], judged]  # one for each that differs
    thresholds = _thresholds(scores, judged, threshold)

    def binned(rising: np.ndarray) -> np.ndarray:
        return np.diff(rising.searchsorted(thresholds[1:], "right"), prepend=0, append=len(rising))

    unjudged_in = binned(unjudged)
    judged_in, right_in = binned(np.sort(judged)), binned(np.sort(judged[is_right]))
    middles = (thresholds + np.r_[thresholds[1:], scores.max()]) / 2
    places = (middles - judged.mean()) / max(float(np.ptp(scores)), 1e-6)
    logits = _LEVELS.reshape(-1, 1) + _SLOPES.reshape(-1, 1) * places
    prior = -((_LEVELS / _LEVEL_SD) ** 2 + (_SLOPES / _SLOPE_SD) ** 2).ravel() / 2
    used = np.flatnonzero(judged_in)  # the bins that have verdicts
    terms = logits[:, used] * right_in[used]
    fit = (terms - np.logaddexp(0, logits[:, used]) * judged_in[used]).sum(axis=1)
    rng = np.random.default_rng(0)
    drawn = rng.choice(len(logits), _DRAWS, p=special.softmax(prior + fit))
    heard, right = _above(judged_in), _above(right_in)
    detections = heard + _above(unjudged_in)
    expected = _above(unjudged_in * special.expit(logits[drawn]))
    precision = (right + expected.mean(axis=0)) / detections
    shares = rng.beta(right + 0.5, heard - right + 0.5, expected.shape)  # Jeffreys' prior
    low, high = np.quantile((heard * shares + expected) / detections, _INTERVAL, axis=0)
    low, high = np.minimum(low, precision), np.maximum(high, precision)
    first_heard = int(thresholds.searchsorted(judged.min())) - 1
    return Curve(thresholds, detections, precision, low, high, first_heard)


def _above(counts: np.ndarray) -> np.ndarray:
    return counts[..., ::-1].cumsum(axis=-1)[..., ::-1]


def _thresholds(scores: np.ndarray, judged: np.ndarray, threshold: float) -> np.ndarray:
    """Each lies midway between two scores. They are dense where the verdicts are."""
    levels = np.unique(scores.round(4))
    middles = np.r_[levels[0] - 0.001, (levels[:-1] + levels[1:]) / 2].round(5)
    wanted = np.r_[
        np.linspace(levels[0], levels[-1], _POINTS),
        np.quantile(judged.round(4), np.linspace(0, 1, _POINTS), method="nearest"),
    ]
    chosen = middles[levels.searchsorted(wanted).clip(max=len(levels) - 1)]
    return np.unique(np.r_[chosen, [threshold] * int(threshold < scores.max())])
