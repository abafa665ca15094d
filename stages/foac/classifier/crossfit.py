"""Scores of clips that were left out of the fit. Only those say how new audio will score."""

from collections import Counter
from dataclasses import dataclass

import torch
from torch import Tensor

from foac.classifier.evidence import Evidence
from foac.classifier.heads import scores_of

_FOLDS = 10
_LONE_EXAMPLE = 0.5  # a fresh clip scores about this share of what a class's only example does


@dataclass(frozen=True)
class HeldOut:
    nearest: Tensor  # of each example; −1 where its class has no other
    examples: Tensor  # their scores
    typical: Tensor  # the usual score of another sound, and that of a known one
    clips: Tensor  # the background's, as `classify` would meet it
    peaks: Tensor  # the background's local maxima, as `scan` would meet it


def hold_out(evidence: Evidence) -> HeldOut:
    nearest, scores = _examples(evidence)
    other = _strangers(evidence).median()
    if (nearest >= 0).any():
        known = scores[nearest >= 0].median()
    else:
        own = scores_of(evidence.fit(), evidence.views[:, 0])[1].median()
        known = other + _LONE_EXAMPLE * (own - other)
    return HeldOut(nearest, scores, torch.stack([other, known]), *_background(evidence))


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
    stretches = background.stretch.unique(return_inverse=True)[1]
    scores = torch.empty(len(background))
    for fold in range(min(_FOLDS, int(stretches.max()) + 1)):
        held = stretches % _FOLDS == fold
        scores[held] = scores_of(evidence.fit(background=~held), background.raw[held])[1]
    scanned, stretches = scores[background.is_scanned], stretches[background.is_scanned]
    joined, rises = stretches.diff() == 0, scanned.diff() > 0
    lower = torch.zeros(len(scanned), dtype=torch.bool)
    lower[:-1] |= joined & rises
    lower[1:] |= joined & ~rises
    return scores[background.is_clip], scanned[~lower]
