"""Scores of clips that were left out of the fit. Only those say how new audio will score."""

from collections import Counter
from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn import functional as F

from foac.classifier.background import Background
from foac.classifier.evidence import Evidence
from foac.classifier.heads import class_scores_of, scores_of
from foac.classifier.prominence import handicaps_of

_FOLDS, _KINDS = 10, 10
_MARGIN = 0.25
# Usual scores on base classes, for when there is nothing to leave out:
_LONE_EXAMPLES = 0.15  # a fresh clip gets this far from other sounds' score to its example's own
_ONLY_CLASS, _MOST_OTHER = 0.75, 0.6  # other sounds get this share of a lone class's, or at most
_ONLY_EXAMPLE = 0.65  # a fresh clip's, with one example in all


@dataclass(frozen=True)
class HeldOut:
    nearest: Tensor  # of each example; −1 where its class has no other
    examples: Tensor  # their scores
    typical: Tensor  # the usual score of another sound, and that of a known one
    clips: Tensor  # the background's, as `classify` would meet it
    peaks: Tensor  # the background's local maxima, as `scan` would meet it, with a margin
    handicaps: Tensor  # what `scan` takes off each class's score where nothing stands out


def hold_out(evidence: Evidence) -> HeldOut:
    nearest, scores = _examples(evidence)
    typical = _typical(evidence, scores[nearest >= 0])
    if (background := evidence.background) is None:
        handicaps = torch.zeros(len(evidence.classes))
        return HeldOut(nearest, scores, typical, torch.empty(0), torch.empty(0), handicaps)
    peaks, handicaps = _scanned(evidence, background, float(typical[0]))
    return HeldOut(nearest, scores, typical, _clips(evidence, background), peaks, handicaps)


def _typical(evidence: Evidence, left_out: Tensor) -> Tensor:
    if len(evidence.classes) == 1 and evidence.ear.sizes:
        known = left_out.median() if len(left_out) else torch.tensor(_ONLY_EXAMPLE)
        return torch.stack([(_ONLY_CLASS * known).clamp_max(_MOST_OTHER), known])
    other = _strangers(evidence).median()
    if len(left_out):
        return torch.stack([other, left_out.median()])
    own = scores_of(evidence.fit(), evidence.views[:, 0])[1].median()
    return torch.stack([other, other + _LONE_EXAMPLES * (own - other)])


def _examples(evidence: Evidence) -> tuple[Tensor, Tensor]:
    """Each fit leaves out one example of every class, with the rest of its group."""
    groups: Counter[str] = Counter()
    turns: dict[tuple[str, str], int] = {}
    for example in evidence.examples:
        if (example.label, example.group) not in turns:
            turns[example.label, example.group] = groups[example.label] % _FOLDS
            groups[example.label] += 1
    folds = torch.tensor(
        [turns[e.label, e.group] if groups[e.label] > 1 else -1 for e in evidence.examples]
    )
    nearest, scores = torch.full_like(folds, -1), torch.zeros(len(folds))
    for fold in range(int(folds.max()) + 1):
        held = folds == fold
        nearest[held], scores[held] = scores_of(evidence.fit(~held), evidence.views[held, 0])
    return nearest, scores


def _strangers(evidence: Evidence, mixes: bool = False) -> Tensor:
    """Examples whose whole class is left out. For one class, the made-up sounds must do."""
    if len(evidence.classes) == 1:
        return scores_of(evidence.fit(), evidence.reference)[1]
    views, scores = evidence.views[:, 1:] if mixes else evidence.views[:, :1], []
    for fold in range(min(3, len(evidence.classes))):
        held = evidence.labels % 3 == fold
        scores.append(scores_of(evidence.fit(~held, mixes=mixes), views[held].flatten(0, 1))[1])
    return torch.cat(scores)


def _left_out(evidence: Evidence, raw: Tensor, groups: Tensor, mixes: bool) -> Tensor:
    """The background's class scores, each from a fit that lacks its group."""
    scores = torch.empty(len(raw), len(evidence.classes))
    for fold in (groups % _FOLDS).unique():
        held = groups % _FOLDS == fold
        scores[held] = class_scores_of(evidence.fit(background=~held, mixes=mixes), raw[held])
    return scores


def _clips(evidence: Evidence, background: Background) -> Tensor:
    stretches = background.stretch.unique(return_inverse=True)[1]
    return _left_out(evidence, background.raw, stretches, False)[background.is_clip].amax(dim=1)


def _scanned(evidence: Evidence, background: Background, other: float) -> tuple[Tensor, Tensor]:
    """The peaks and the handicaps. `other` is the usual score of another sound's clean clip."""
    # A recording repeats itself, and another day will not: so leave out whole kinds of sound.
    scores = _left_out(evidence, background.raw, _kinds(background.raw), mixes=True)
    scores, prominence, stretch = (
        column[background.is_scanned]
        for column in (scores, background.prominence, background.stretch)
    )
    handicaps = torch.zeros(len(evidence.classes))
    if not len(scores):
        return torch.empty(0), handicaps
    # One new sound that goes on can raise many alarms, so the scores are spread by a margin.
    scores += _MARGIN * (scores - _peaks(scores, stretch).median())
    if evidence.has_mixes and (prominence < 1).any():
        if len(evidence.classes) > 1:
            other = float(_strangers(evidence, mixes=True).median())
        handicaps = handicaps_of(scores, prominence, other)
    return _peaks(scores - (1 - prominence[:, None]) * handicaps, stretch), handicaps


def _peaks(class_scores: Tensor, stretch: Tensor) -> Tensor:
    scores = class_scores.amax(dim=1)
    joined, rises = stretch.diff() == 0, scores.diff() > 0
    lower = torch.zeros(len(scores), dtype=torch.bool)
    lower[:-1] |= joined & rises
    lower[1:] |= joined & ~rises
    return scores[~lower]


def _kinds(raw: Tensor) -> Tensor:
    """A cluster's number for each row."""
    from sklearn.cluster import KMeans

    sample = raw[:: 1 + len(raw) // 1_000].float()
    centre, spread = sample.mean(dim=0), sample.std(dim=0, correction=0)
    sketch = torch.randn(raw.shape[1], 128, generator=torch.Generator().manual_seed(0))
    sketch /= (spread + 0.1 * spread.mean() + 1e-9)[:, None]
    points = F.normalize(torch.cat([(rows - centre) @ sketch for rows in raw.split(512)]))
    count = min(_KINDS, len(points.round(decimals=2).unique(dim=0)))
    return torch.from_numpy(KMeans(count, n_init=1, random_state=0).fit_predict(points.numpy()))
