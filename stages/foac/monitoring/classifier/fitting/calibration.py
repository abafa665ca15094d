"""Gives each class the bias with which a score above 0 is worth accepting.

The constants were chosen on ten sets of real recordings: see docs/reference/benchmarks.md.
"""

import numpy as np
from scipy import optimize, special

from foac.monitoring.classifier.fitting.detectors import Fitted

# The network doubts real calls a little. But where the examples are much alike, so are the calls.
_BASE, _SHARE = 0.8, 0.25
_ODDEST = 5  # it goes by the lowest quarter of the examples and right verdicts, or by so many
# A lone example can't show that. If nothing else sounds around it, what does is likely a call.
_AMID_QUIET, _AMID_OTHERS = 0.75, -2.25
# People confirm the clearest calls first, which makes the class seem narrower than it is.
_NARROWING, _HALF_NARROWED = 1.0, 10
_SPREAD = 0.15  # of the bias, before the verdicts' own logits are seen
_EVEN = 0.6  # F is highest if sounds with less than an even chance are taken (Lipton et al., 2014)


def bias_of(fit: Fitted) -> float:
    """From the logits that its examples and verdicts get when they are left out."""
    detector, is_known, prior = fit.detector, ~np.isnan(fit.held_out), 0.0
    if detector.memory and not (detector.check and detector.check.around_s):
        rising, count = (
            np.sort(fit.held_out[is_known & fit.is_right]),
            fit.is_verdict[fit.is_right].sum(),
        )
        oddest = rising[: max(_ODDEST, len(rising) // 4)]
        prior = _BASE - _SHARE * float(oddest.mean()) if len(oddest) else _lone_bias(fit)
        prior += _NARROWING * count / (count + _HALF_NARROWED)
    logits, is_right = (own[is_known & fit.is_verdict] for own in (fit.held_out, fit.is_right))

    def slope(change: float) -> float:
        errors = is_right - special.expit(logits + prior + change - _EVEN)
        return float(errors.sum() - change / _SPREAD**2)

    return float(prior + optimize.brentq(slope, -1e3, 1e3))


def _lone_bias(fit: Fitted) -> float:
    """By the share of the support's sounds that are not the class. A clip says nothing of that."""
    others = 0.5 if fit.marks[0].excerpt.label else fit.rivals / (1 + fit.rivals)
    return _AMID_QUIET + others * (_AMID_OTHERS - _AMID_QUIET)
