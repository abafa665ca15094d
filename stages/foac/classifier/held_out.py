"""Cross-validation: scores audio that was left out of the fit, as new audio would score."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import torch
from torch import Tensor
from torch.nn import functional as F

from foac.classifier.background import Background
from foac.classifier.features import StatisticsExtractor
from foac.classifier.heads import class_scores_of, scores_of
from foac.classifier.support import SupportSet
from foac.core.progress import progress

_FOLDS, _CLUSTERS = 10, 10
_MARGIN = 0.25
_STEADY_TAIL, _OWN_SHARE, _FEWEST_STEADY = 0.997, 0.5, 5
# Usual scores on base classes, for when there is nothing to leave out:
_LONE_EXAMPLES = 0.15  # a fresh clip gets this far from other sounds' score to its example's own
_ONLY_CLASS, _MOST_OTHER = 0.75, 0.6  # other sounds get this share of a lone class's, or at most
_ONLY_EXAMPLE = 0.65  # a fresh clip's, with one example in all


@dataclass(frozen=True)
class HeldOutScores:
    nearest: Tensor  # of each example; −1 where its class has no other
    examples: Tensor  # their scores
    typical: Tensor  # the usual score of another sound, and that of a known one
    clips: Tensor  # the background's, as `classify` would meet it
    # For version 1's scans: the background's local maxima, with a margin; and what is taken off
    # each class's score where nothing stands out.
    peaks: Tensor = field(default_factory=Tensor)
    penalties: Tensor = field(default_factory=Tensor)


def held_out_scores(support: SupportSet) -> HeldOutScores:
    nearest, scores = _examples(support)
    typical = _typical(support, scores[nearest >= 0])
    background = support.background
    clips = torch.empty(0) if background is None else _clips(support, background)
    if support.excerpts is not None:
        return HeldOutScores(nearest, scores, typical, clips)
    peaks, penalties = torch.empty(0), torch.zeros(len(support.classes))
    if background is not None:
        peaks, penalties = _scanned(support, background, float(typical[0]))
    return HeldOutScores(nearest, scores, typical, clips, peaks, penalties)


def _shown(folds: Iterable[int], left_out: str) -> Iterable[int]:
    return progress(folds, f"leaving out {left_out}", unit="fit", leave=False)


def _typical(support: SupportSet, left_out: Tensor) -> Tensor:
    if len(support.classes) == 1 and isinstance(support.extractor, StatisticsExtractor):
        known = left_out.median() if len(left_out) else torch.tensor(_ONLY_EXAMPLE)
        return torch.stack([(_ONLY_CLASS * known).clamp_max(_MOST_OTHER), known])
    other = _impostor_scores(support).median()
    if len(left_out):
        return torch.stack([other, left_out.median()])
    own = scores_of(support.fit_head(), support.views[:, 0])[1].median()
    return torch.stack([other, other + _LONE_EXAMPLES * (own - other)])


def _examples(support: SupportSet) -> tuple[Tensor, Tensor]:
    """Each fit leaves out one example of every class, with the rest of its group."""
    groups: Counter[str] = Counter()
    turns: dict[tuple[str, str], int] = {}
    for example in support.examples:
        if (example.label, example.group) not in turns:
            turns[example.label, example.group] = groups[example.label] % _FOLDS
            groups[example.label] += 1
    folds = torch.tensor(
        [turns[e.label, e.group] if groups[e.label] > 1 else -1 for e in support.examples]
    )
    nearest, scores = torch.full_like(folds, -1), torch.zeros(len(folds))
    for fold in _shown(range(int(folds.max()) + 1), "examples"):
        held = folds == fold
        nearest[held], scores[held] = scores_of(support.fit_head(~held), support.views[held, 0])
    return nearest, scores


def _impostor_scores(support: SupportSet, mixes: bool = False) -> Tensor:
    """Of examples whose whole class is left out; for a lone class, of the reference sounds."""
    if len(support.classes) == 1:
        return scores_of(support.fit_head(), support.reference)[1]
    views, scores = support.views[:, 1:] if mixes else support.views[:, :1], []
    for fold in _shown(range(min(3, len(support.classes))), "classes"):
        held = support.labels % 3 == fold
        scores.append(scores_of(support.fit_head(~held, mixes=mixes), views[held].flatten(0, 1))[1])
    return torch.cat(scores)


def _left_out(support: SupportSet, features: Tensor, groups: Tensor, mixes: bool) -> Tensor:
    """The background's class scores, each from a fit that lacks its group."""
    scores = torch.empty(len(features), len(support.classes))
    for fold in _shown((groups % _FOLDS).unique().tolist(), "background"):
        held = groups % _FOLDS == fold
        scores[held] = class_scores_of(
            support.fit_head(background=~held, mixes=mixes), features[held]
        )
    return scores


def _clips(support: SupportSet, background: Background) -> Tensor:
    stretches = background.stretch.unique(return_inverse=True)[1]
    return _left_out(support, background.features, stretches, False)[background.is_clip].amax(dim=1)


def _scanned(support: SupportSet, background: Background, other: float) -> tuple[Tensor, Tensor]:
    """The peaks and the penalties. `other` is the usual score of another sound's clean clip."""
    # A recording repeats itself, and another day will not: so leave out whole kinds of sound.
    scores = _left_out(support, background.features, clusters_of(background.features), mixes=True)
    scores, prominence, stretch = (
        column[background.is_scanned]
        for column in (scores, background.prominence, background.stretch)
    )
    penalties = torch.zeros(len(support.classes))
    if not len(scores):
        return torch.empty(0), penalties
    # One new sound that goes on can raise many alarms, so the scores are spread by a margin.
    scores += _MARGIN * (scores - _peaks(scores, stretch).median())
    if support.has_mixes and (prominence < 1).any():
        if len(support.classes) > 1:
            other = float(_impostor_scores(support, mixes=True).median())
        penalties = steady_penalties(scores, prominence, other)
    return _peaks(scores - (1 - prominence[:, None]) * penalties, stretch), penalties


def _peaks(class_scores: Tensor, stretch: Tensor) -> Tensor:
    scores = class_scores.amax(dim=1)
    joined, rises = stretch.diff() == 0, scores.diff() > 0
    lower = torch.zeros(len(scores), dtype=torch.bool)
    lower[:-1] |= joined & rises
    lower[1:] |= joined & ~rises
    return scores[~lower]


def clusters_of(features: Tensor) -> Tensor:
    """A cluster's number for each row."""
    from sklearn.cluster import KMeans

    sample = features[:: 1 + len(features) // 1_000].float()
    centre, spread = sample.mean(dim=0), sample.std(dim=0, correction=0)
    sketch = torch.randn(features.shape[1], 128, generator=torch.Generator().manual_seed(0))
    sketch /= (spread + 0.1 * spread.mean() + 1e-9)[:, None]
    points = F.normalize(torch.cat([(rows - centre) @ sketch for rows in features.split(512)]))
    count = min(_CLUSTERS, len(points.round(decimals=2).unique(dim=0)))
    return torch.from_numpy(KMeans(count, n_init=1, random_state=0).fit_predict(points.numpy()))


def steady_penalties(logits: Tensor, prominence: Tensor, impostor: float) -> Tensor:
    """For each class, how far the steady background scores above an impostor's usual score.

    So a class that resembles the background doesn't raise the threshold for sounds that stand out.
    A class's own tail is a noisy guide to new audio, so half of it is the highest class's.
    """
    if len(steady := logits[prominence < 1]) < _FEWEST_STEADY:
        return torch.zeros(logits.shape[1])
    tails = steady.quantile(_STEADY_TAIL, dim=0)
    return (_OWN_SHARE * tails + (1 - _OWN_SHARE) * tails.max() - impostor).clamp_min(0)
