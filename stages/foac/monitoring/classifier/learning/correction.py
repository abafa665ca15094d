"""Fits a class's correction: a logistic regression on sketches, added to the scanner's logit."""

import numpy as np
from scipy import linalg, special

from foac.monitoring.classifier.learning.history import History
from foac.monitoring.detector.events.bouts import bout_weight
from foac.monitoring.detector.events.correction import Correction, directions_of, prior_of
from foac.monitoring.detector.verifying.scoring import score_of

# Standard deviations of the prior, in logits: of the bias, and of what a sketch may add.
_BIAS_SD, _SKETCH_SD = 3.0, 5.0
_RIDGE = 0.01  # directions that hold a larger share of the candidates' variance are damped
_EXAMPLE_WEIGHT = 2.0  # examples often come from more places than the verdicts do
_BEST = 50  # an example is taken to score like the median of so many highest candidates
_LOWEST_LOGIT = -2.0  # of a threshold: below it, over seven in eight candidates are wrong
_MOST_STEP, _MOST_STEPS = 3.0, 50  # of Newton's method; the first is in logits


def fit_correction(history: History, examples: np.ndarray, threshold: float) -> Correction:
    """`examples` has sketches. `threshold` is the scanner's, where the odds are at first even.

    Unjudged candidates are not taken as wrong: where a class is common, most of them are right.
    """
    verdicts, even = history.verdicts, -float(prior_of(max(threshold, -0.8)))
    judged, every = (prior_of(rows["score"]) + even for rows in (verdicts, history.scored))
    usual = np.r_[history.sampled["sketch"], examples]
    centre = usual.mean(axis=0)
    whitening = _SKETCH_SD * _whitening(directions_of(usual, centre))
    inputs = directions_of(np.r_[verdicts["sketch"], examples], centre) @ whitening
    inputs = np.c_[inputs, np.full(len(inputs), _BIAS_SD)]
    ones = np.ones(len(examples))
    coefficients, pulls = _logistic(
        inputs,
        np.r_[judged, np.median(np.sort(every)[-_BEST:]) * ones],
        np.r_[verdicts["is_right"], ones],
        np.r_[np.ones(len(verdicts)), _EXAMPLE_WEIGHT * ones],
    )
    return Correction(
        centre,
        whitening @ coefficients[:-1],
        even + _BIAS_SD * float(coefficients[-1]),
        float(score_of(_threshold_logit(judged, verdicts["is_right"], every))),
        bout_weight(verdicts["is_right"]),
        pulls[: len(verdicts)],
    )


def _threshold_logit(judged: np.ndarray, is_right: np.ndarray, every: np.ndarray) -> float:
    """F is highest if all that has a chance above F / 2 is accepted (Lipton et al., 2014).

    F is estimated from the scanner's logits, since the corrected ones were fitted to the verdicts.
    """
    ones = np.ones(len(judged))
    (shift,), _ = _logistic(_BIAS_SD * ones[:, None], judged, is_right, ones)
    hits = special.expit(np.sort(every)[::-1] + _BIAS_SD * shift).cumsum()
    half_f = (hits / (np.arange(1, len(hits) + 1) + hits[-1] + 1)).max()
    return max(_LOWEST_LOGIT, float(special.logit(half_f)))


def _whitening(directions: np.ndarray) -> np.ndarray:
    """A matrix that evens out their variances, and keeps their mean square length."""
    variances, axes = linalg.eigh(directions.T @ directions / len(directions))
    gains = _RIDGE / (_RIDGE + variances.clip(0))
    return axes * np.sqrt(gains / max(variances @ gains, _RIDGE / 2))


def _logistic(
    inputs: np.ndarray, offsets: np.ndarray, targets: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients under a standard normal prior, and how far each row moves its own logit.

    scikit-learn's has no offsets. That pull is from one step of Newton's method without the row.
    """
    coefficients = np.zeros(inputs.shape[1])
    for _ in range(_MOST_STEPS):
        chances = special.expit(offsets + inputs @ coefficients)
        errors, curvatures = weights * (targets - chances), weights * chances * (1 - chances)
        hessian = linalg.cho_factor((inputs.T * curvatures) @ inputs + np.eye(len(coefficients)))
        step = linalg.cho_solve(hessian, inputs.T @ errors - coefficients)
        if (size := np.abs(inputs @ step).max()) < 1e-6:
            break
        coefficients += step * min(1, _MOST_STEP / size)
    reach = (inputs * linalg.cho_solve(hessian, inputs.T).T).sum(axis=1)
    return coefficients, reach * errors / (1 - curvatures * reach)
