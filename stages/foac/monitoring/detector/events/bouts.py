"""Animals call in bouts, so a candidate that follows a likely call is likelier itself."""

import numpy as np

_RECENT_S = 5.0  # only the past counts, so that no event has to wait
_MOST_LOGIT = 2.0  # of a neighbour: however sure that is, it can't vouch for a sound unlike it
_SHARE, _COST = 0.7, 0.5  # of the way up to that neighbour; and in logits, for every candidate


def bout_weight(is_right: np.ndarray) -> float:
    """Near 0 if most verdicts are right. A good score needs no help, and would be blurred."""
    return float((1 - is_right.mean()) ** 2)


class Bouts:
    """For one class in one recording. Its candidates come in order, in batches of any size."""

    def __init__(self, weight: float) -> None:
        self._weight, self._ends_s, self._logits = weight, np.empty(0), np.empty(0)

    def push(self, ends_s: np.ndarray, logits: np.ndarray) -> np.ndarray:
        """The logits, each raised towards the highest of the last seconds."""
        ends_s = np.maximum.accumulate(np.r_[self._ends_s, ends_s])
        recent = np.r_[self._logits, logits.clip(max=_MOST_LOGIT)]
        places = np.arange(len(self._logits), len(recent))
        firsts = ends_s.searchsorted(ends_s[places] - _RECENT_S, "right")
        highest = np.maximum.reduceat(np.r_[recent, 0], np.c_[firsts, places + 1].ravel())[::2]
        self._ends_s, self._logits = ends_s[firsts[-1] :], recent[firsts[-1] :]
        return logits + self._weight * (_SHARE * (highest - logits).clip(0) - _COST)
