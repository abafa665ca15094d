"""One class's sounds, in the order that the listener chooses."""

from typing import Literal

import numpy as np

from foac.monitoring.survey.store.sounds import STATES, UNJUDGED, Sounds

Order = Literal["highest", "threshold", "spread"]
Shown = Literal["unjudged", "right", "wrong", "unsure", "all"]

_BINS = 10  # of scores, from which `spread` draws in turn
_BELOW = 0.3  # its lowest bin has all that is further below the threshold than this
_ANSWERED = -1  # a detection for which a verdict stands in


def offered(
    sounds: Sounds,
    order: Order,
    shown: Shown,
    threshold: float,
    offset: int,
    count: int,
    is_inside: np.ndarray,
) -> np.ndarray:
    """`is_inside` says of its detections, and then of its judged sounds, which may be offered."""
    found, judged = sounds.detections, sounds.judged
    states = np.r_[np.where(sounds.is_answered, _ANSWERED, UNJUDGED), judged["state"]]
    states[~is_inside] = _ANSWERED
    scores = np.nan_to_num(np.r_[found["score"], judged["score"]], nan=-np.inf)
    is_shown = states != _ANSWERED if shown == "all" else states == STATES.index(shown)
    rows, end = np.flatnonzero(is_shown), offset + count
    if order == "spread":
        lots = np.r_[_lots(found), _lots(judged)]
        rows = _spread(
            scores, lots, rows, np.flatnonzero(~is_shown & (states > UNJUDGED)), threshold, end
        )
    else:
        rows = _least(
            rows, -scores[rows] if order == "highest" else abs(scores[rows] - threshold), end
        )
    return np.array(
        [found[row] if row < len(found) else judged[row - len(found)] for row in rows[offset:end]],
        found.dtype,
    )


def _least(rows: np.ndarray, keys: np.ndarray, count: int) -> np.ndarray:
    """The first so many in order, with no need to sort a million."""
    if len(rows) > count:
        is_near = keys <= np.partition(keys, count)[count]
        rows, keys = rows[is_near], keys[is_near]
    return rows[keys.argsort(kind="stable")[:count]]


def _lots(sounds: np.ndarray) -> np.ndarray:
    """As good as random, yet the same for a sound whenever it is drawn."""
    numbers = (sounds["start_s"] * 1e6).astype(np.uint64) + sounds["recording"].astype(
        np.uint64
    ) * np.uint64(1_000_003)
    return numbers * np.uint64(0x9E3779B97F4A7C15)


def _spread(
    scores: np.ndarray,
    lots: np.ndarray,
    rows: np.ndarray,
    done: np.ndarray,
    threshold: float,
    count: int,
) -> np.ndarray:
    """At random within each bin, and always from the bin that has had the fewest."""
    if not len(known := scores[np.isfinite(scores)]):
        return rows
    bottom = max(known.min(), min(threshold, known.max()) - _BELOW)
    bins = np.digitize(scores, np.linspace(bottom, known.max(), _BINS + 1)[1:-1])
    had, shown_bins, turns = np.bincount(bins[done], minlength=_BINS), bins[rows], []
    for number in range(_BINS):
        own = rows[shown_bins == number]
        drawn = enumerate(_least(own, lots[own], count), had[number])
        turns += [(turn, -number, row) for turn, row in drawn]
    return np.array([row for *_, row in sorted(turns)], int)
