"""Gives each class the bias with which a score above 0 is worth accepting."""

import numpy as np
from scipy import optimize, special

from foac.monitoring.classifier.fitting.detectors import Fitted

P = dict(base=0.5, share=0.25, sd=1.5, even=0.6)


def bias_of(fit: Fitted) -> float:
    held, is_verdict = fit.held_out, fit.is_verdict
    own = held[fit.is_right & ~np.isnan(held)]
    prior = 0.0
    if fit.detector.memory and not (fit.detector.check and fit.detector.check.around_s):
        prior = P["base"] - P["share"] * (float(own.mean()) if len(own) else 2.0)
    if not (is_used := is_verdict & ~np.isnan(held)).any():
        return prior
    logits, is_right = held[is_used], fit.is_right[is_used]

    def slope(bias: float) -> float:
        errors = is_right - special.expit(logits + bias - P["even"])
        return float(errors.sum() - (bias - prior) / P["sd"] ** 2)

    return float(optimize.brentq(slope, -1e3, 1e3))
