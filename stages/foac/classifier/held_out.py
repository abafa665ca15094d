"""Cross-validation: scores audio that was left out of the fit, as new audio would score."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from foac.classifier.background import Background
from foac.classifier.features import StatisticsExtractor
from foac.classifier.support import SupportSet
from foac.core.arrays import lower_median, no_values
from foac.core.progress import progress
from foac.streaming.heads import class_scores_of, scores_of

_FOLDS, _CLUSTERS = 10, 10
_MARGIN = 0.25
_STEADY_TAIL, _OWN_SHARE, _FEWEST_STEADY = 0.997, 0.5, 5
# Usual scores on base classes, for when there is nothing to leave out:
_LONE_EXAMPLES = 0.15  # a fresh clip gets this far from other sounds' score to its example's own
_ONLY_CLASS, _MOST_OTHER = 0.75, 0.6  # other sounds get this share of a lone class's, or at most
_ONLY_EXAMPLE = 0.65  # a fresh clip's, with one example in all


@dataclass(frozen=True)
class HeldOutScores:
    nearest: np.ndarray  # of each example; −1 where its class has no other
    examples: np.ndarray  # their scores
    typical: np.ndarray  # the usual score of another sound, and that of a known one
    clips: np.ndarray  # the background's, as `classify` would meet it
    # For version 1's scans: the background's local maxima, with a margin; and what is taken off
    # each class's score where nothing stands out.
    peaks: np.ndarray = field(default_factory=no_values)
    penalties: np.ndarray = field(default_factory=no_values)


def held_out_scores(support: SupportSet) -> HeldOutScores:
    nearest, scores = _examples(support)
    typical = _typical(support, scores[nearest >= 0])
    background = support.background
    clips = no_values() if background is None else _clips(support, background)
    if support.excerpts is not None:
        return HeldOutScores(nearest, scores, typical, clips)
    peaks, penalties = no_values(), np.zeros(len(support.classes), np.float32)
    if background is not None:
        peaks, penalties = _scanned(support, background, float(typical[0]))
    return HeldOutScores(nearest, scores, typical, clips, peaks, penalties)


def _shown(folds: Iterable[int], left_out: str) -> Iterable[int]:
    return progress(folds, f"leaving out {left_out}", unit="fit", leave=False)


def _typical(support: SupportSet, left_out: np.ndarray) -> np.ndarray:
    if len(support.classes) == 1 and isinstance(support.extractor, StatisticsExtractor):
        known = lower_median(left_out) if len(left_out) else np.float32(_ONLY_EXAMPLE)
        return np.array([min(float(_ONLY_CLASS * known), _MOST_OTHER), known], np.float32)
    other = lower_median(_impostor_scores(support))
    if len(left_out):
        return np.array([other, lower_median(left_out)])
    own = lower_median(scores_of(support.fit_head(), support.views[:, 0])[1])
    return np.array([other, other + _LONE_EXAMPLES * (own - other)])


def _examples(support: SupportSet) -> tuple[np.ndarray, np.ndarray]:
    """Each fit leaves out one example of every class, with the rest of its group."""
    groups: Counter[str] = Counter()
    turns: dict[tuple[str, str], int] = {}
    for example in support.examples:
        if (example.label, example.group) not in turns:
            turns[example.label, example.group] = groups[example.label] % _FOLDS
            groups[example.label] += 1
    folds = np.array(
        [turns[e.label, e.group] if groups[e.label] > 1 else -1 for e in support.examples]
    )
    nearest, scores = np.full_like(folds, -1), np.zeros(len(folds), np.float32)
    for fold in _shown(range(int(folds.max()) + 1), "examples"):
        held = folds == fold
        nearest[held], scores[held] = scores_of(support.fit_head(~held), support.views[held, 0])
    return nearest, scores


def _impostor_scores(support: SupportSet, mixes: bool = False) -> np.ndarray:
    """Of examples whose whole class is left out; for a lone class, of the reference sounds."""
    if len(support.classes) == 1:
        return scores_of(support.fit_head(), support.reference)[1]
    views, scores = support.views[:, 1:] if mixes else support.views[:, :1], []
    for fold in _shown(range(min(3, len(support.classes))), "classes"):
        held = support.labels % 3 == fold
        rows = views[held].reshape(-1, views.shape[2])
        scores.append(scores_of(support.fit_head(~held, mixes=mixes), rows)[1])
    return np.concatenate(scores)


def _left_out(
    support: SupportSet, features: np.ndarray, groups: np.ndarray, mixes: bool
) -> np.ndarray:
    """The background's class scores, each from a fit that lacks its group."""
    scores = np.empty((len(features), len(support.classes)), np.float32)
    for fold in _shown(np.unique(groups % _FOLDS).tolist(), "background"):
        held = groups % _FOLDS == fold
        scores[held] = class_scores_of(
            support.fit_head(background=~held, mixes=mixes), features[held]
        )
    return scores


def _clips(support: SupportSet, background: Background) -> np.ndarray:
    stretches = np.unique(background.stretch, return_inverse=True)[1]
    return _left_out(support, background.features, stretches, False)[background.is_clip].max(axis=1)


def _scanned(
    support: SupportSet, background: Background, other: float
) -> tuple[np.ndarray, np.ndarray]:
    """The peaks and the penalties. `other` is the usual score of another sound's clean clip."""
    # A recording repeats itself, and another day will not: so leave out whole kinds of sound.
    scores = _left_out(support, background.features, clusters_of(background.features), mixes=True)
    scores, prominence, stretch = (
        column[background.is_scanned]
        for column in (scores, background.prominence, background.stretch)
    )
    penalties = np.zeros(len(support.classes), np.float32)
    if not len(scores):
        return no_values(), penalties
    # One new sound that goes on can raise many alarms, so the scores are spread by a margin.
    scores += _MARGIN * (scores - lower_median(_peaks(scores, stretch)))
    if support.has_mixes and (prominence < 1).any():
        if len(support.classes) > 1:
            other = float(lower_median(_impostor_scores(support, mixes=True)))
        penalties = steady_penalties(scores, prominence, other)
    return _peaks(scores - (1 - prominence[:, None]) * penalties, stretch), penalties


def _peaks(class_scores: np.ndarray, stretch: np.ndarray) -> np.ndarray:
    scores = class_scores.max(axis=1)
    joined, rises = np.diff(stretch) == 0, np.diff(scores) > 0
    lower = np.zeros(len(scores), bool)
    lower[:-1] |= joined & rises
    lower[1:] |= joined & ~rises
    return scores[~lower]


def clusters_of(values: np.ndarray) -> np.ndarray:
    """A cluster's number for each row."""
    import torch
    from sklearn.cluster import KMeans
    from torch.nn import functional as F

    features = torch.from_numpy(values)
    sample = features[:: 1 + len(features) // 1_000].float()
    centre, spread = sample.mean(dim=0), sample.std(dim=0, correction=0)
    sketch = torch.randn(features.shape[1], 128, generator=torch.Generator().manual_seed(0))
    sketch /= (spread + 0.1 * spread.mean() + 1e-9)[:, None]
    points = F.normalize(torch.cat([(rows - centre) @ sketch for rows in features.split(512)]))
    count = min(_CLUSTERS, len(points.round(decimals=2).unique(dim=0)))
    return KMeans(count, n_init=1, random_state=0).fit_predict(points.numpy())


def steady_penalties(logits: np.ndarray, prominence: np.ndarray, impostor: float) -> np.ndarray:
    """For each class, how far the steady background scores above an impostor's usual score.

    So a class that resembles the background doesn't raise the threshold for sounds that stand out.
    A class's own tail is a noisy guide to new audio, so half of it is the highest class's.
    """
    if len(steady := logits[prominence < 1]) < _FEWEST_STEADY:
        return np.zeros(logits.shape[1], np.float32)
    tails = np.quantile(steady, _STEADY_TAIL, axis=0)
    return (_OWN_SHARE * tails + (1 - _OWN_SHARE) * tails.max() - impostor).clip(0)
