"""From held-out scores to the thresholds that a score must exceed."""

import math
import statistics

import numpy as np
from pydantic import Field

from foac.classifier.crossfit import HeldOut
from foac.core.settings import Settings

# With no background: how far from another sound's usual score towards a known one's.
_CLIP_SHARE, _SCAN_SHARE, _MOST_SHARE = 0.3, 0.5, 0.7
_FEWEST_SCORES, _TAIL = 5, 10
ALL = ""  # among the overrides, every class that has none of its own


class Wishes(Settings):
    false_accept: float = Field(default=0.05, gt=0, lt=1)
    false_alarms: float = Field(default=5.0, gt=0)  # an hour
    thresholds: dict[str, float] = Field(default={})


class Threshold(Settings):
    value: float
    basis: str  # measured or extrapolated from the background, or from the examples


def clip_threshold(held: HeldOut, false_accept: float) -> Threshold:
    """Split conformal: a fresh clip tops the k-th highest of n with a chance of k / (n + 1)."""
    scores = held.clips.numpy()
    return _ranked(held, scores, false_accept * (len(scores) + 1), _CLIP_SHARE)


def scan_threshold(held: HeldOut, false_alarms: float, hours: float) -> Threshold:
    """As much audio of the same kind has k peaks above the k-th highest, on average."""
    return _ranked(held, held.peaks.numpy(), false_alarms * hours, _SCAN_SHARE)


def _ranked(held: HeldOut, scores: np.ndarray, rank: float, share: float) -> Threshold:
    other, known = held.typical.tolist()
    gap = max(known - other, 0.0)
    if len(scores) < _FEWEST_SCORES:
        return Threshold(value=other + share * gap, basis="examples")
    falling, rank = np.sort(scores)[::-1].tolist(), round(rank, 4)
    if rank >= 1:
        return Threshold(value=falling[min(int(rank), len(falling)) - 1], basis="measured")
    # Too few scores for so rare an event: go on as if their tail fell exponentially, but not so
    # far that a guess rejects most known sounds.
    tail = falling[: _TAIL + 1]
    guess = tail[0] - (statistics.mean(tail[:-1]) - tail[-1]) * math.log(max(rank, 1e-4))
    value = min(guess, max(tail[0], other + _MOST_SHARE * gap))
    return Threshold(value=value, basis="extrapolated")
