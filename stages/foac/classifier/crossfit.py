"""Scores of clips that were left out of the fit. Only those say how new audio will score."""

from collections import Counter
from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn import functional as F

from foac.classifier.evidence import Evidence
from foac.classifier.heads import scores_of

_FOLDS, _KINDS = 10, 10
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
    peaks: Tensor  # the background's local maxima, as `scan` would meet it


def hold_out(evidence: Evidence) -> HeldOut:
    nearest, scores = _examples(evidence)
    return HeldOut(
        nearest, scores, _typical(evidence, scores[nearest >= 0]), *_background(evidence)
    )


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


def _strangers(evidence: Evidence) -> Tensor:
    """Examples whose whole class is left out. For one class, the made-up sounds must do."""
    if len(evidence.classes) == 1:
        return scores_of(evidence.fit(), evidence.reference)[1]
    folds = [evidence.labels % 3 == fold for fold in range(min(3, len(evidence.classes)))]
    return torch.cat([scores_of(evidence.fit(~held), evidence.views[held, 0])[1] for held in folds])


def _background(evidence: Evidence) -> tuple[Tensor, Tensor]:
    if (background := evidence.background) is None:
        return torch.empty(0), torch.empty(0)

    def scores_without(groups: Tensor, mixes: bool) -> Tensor:
        scores = torch.empty(len(background))
        for fold in (groups % _FOLDS).unique():
            held = groups % _FOLDS == fold
            head = evidence.fit(background=~held, mixes=mixes)
            scores[held] = scores_of(head, background.raw[held])[1]
        return scores

    stretches = background.stretch.unique(return_inverse=True)[1]
    clips = scores_without(stretches, mixes=False)[background.is_clip]
    # A recording repeats itself, and another day will not: so leave out whole kinds of sound.
    scanned = scores_without(_kinds(background.raw), mixes=True)[background.is_scanned]
    joined, rises = background.stretch[background.is_scanned].diff() == 0, scanned.diff() > 0
    lower = torch.zeros(len(scanned), dtype=torch.bool)
    lower[:-1] |= joined & rises
    lower[1:] |= joined & ~rises
    return clips, scanned[~lower]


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
