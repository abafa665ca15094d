"""Cross-validation: scores audio that was left out of the fit, as new audio would score."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from foac.core.compute.arrays import lower_median
from foac.core.progress import progress
from foac.monitoring.classifier.background import Background
from foac.monitoring.classifier.feature_set import FeatureSet
from foac.monitoring.classifier.features.extractors import StatisticsExtractor
from foac.monitoring.detector.verifying.heads import scores_of

_FOLDS, _CLUSTERS = 10, 10
# Usual scores on base classes, for when there is nothing to leave out:
_LONE_EXAMPLES = 0.15  # a fresh clip gets this far from other sounds' score to its example's own
_ONLY_CLASS, _MOST_OTHER = 0.75, 0.6  # other sounds get this share of a lone class's, or at most
_ONLY_EXAMPLE = 0.65  # a fresh clip's, with one example in all


@dataclass(frozen=True)
class HeldOutScores:
    """Classifier files hold these fields' names."""

    nearest: np.ndarray  # of each example; −1 where its class has no other
    examples: np.ndarray  # their scores
    typical: np.ndarray  # the usual score of another sound, and that of a known one
    clips: np.ndarray  # the background's, as `classify` would meet it


def held_out_scores(features: FeatureSet) -> HeldOutScores:
    nearest, scores = _examples(features)
    background = features.background
    clips = np.empty(0, np.float32) if background is None else _clips(features, background)
    return HeldOutScores(nearest, scores, _typical(features, scores[nearest >= 0]), clips)


def _shown(folds: Iterable[int], left_out: str) -> Iterable[int]:
    return progress(folds, f"leaving out {left_out}", unit="fit", leave=False)


def _typical(features: FeatureSet, left_out: np.ndarray) -> np.ndarray:
    if len(features.classes) == 1 and isinstance(features.extractor, StatisticsExtractor):
        known = lower_median(left_out) if len(left_out) else np.float32(_ONLY_EXAMPLE)
        return np.array([min(float(_ONLY_CLASS * known), _MOST_OTHER), known], np.float32)
    other = lower_median(_impostor_scores(features))
    if len(left_out):
        return np.array([other, lower_median(left_out)])
    own = lower_median(scores_of(features.fit_head(), features.views[:, 0])[1])
    return np.array([other, other + _LONE_EXAMPLES * (own - other)])


def _examples(features: FeatureSet) -> tuple[np.ndarray, np.ndarray]:
    """Each fit leaves out one example of every class, with the rest of its group."""
    groups: Counter[str] = Counter()
    turns: dict[tuple[str, str], int] = {}
    for example in features.examples:
        if (example.label, example.group) not in turns:
            turns[example.label, example.group] = groups[example.label] % _FOLDS
            groups[example.label] += 1
    folds = np.array(
        [turns[e.label, e.group] if groups[e.label] > 1 else -1 for e in features.examples]
    )
    nearest, scores = np.full_like(folds, -1), np.zeros(len(folds), np.float32)
    for fold in _shown(range(int(folds.max()) + 1), "examples"):
        held = folds == fold
        nearest[held], scores[held] = scores_of(features.fit_head(~held), features.views[held, 0])
    return nearest, scores


def _impostor_scores(features: FeatureSet) -> np.ndarray:
    """Of examples whose whole class is left out; for a lone class, of the reference sounds."""
    if len(features.classes) == 1:
        return scores_of(features.fit_head(), features.reference)[1]
    scores = []
    for fold in _shown(range(min(3, len(features.classes))), "classes"):
        held = features.labels % 3 == fold
        scores.append(scores_of(features.fit_head(~held), features.views[held, 0])[1])
    return np.concatenate(scores)


def _clips(features: FeatureSet, background: Background) -> np.ndarray:
    """The background's scores, each from a fit that lacks its stretch."""
    folds = np.unique(background.stretch, return_inverse=True)[1] % _FOLDS
    scores = np.empty(len(background), np.float32)
    for fold in _shown(np.unique(folds).tolist(), "background"):
        held = folds == fold
        scores[held] = scores_of(features.fit_head(background=~held), background.raw[held])[1]
    return scores[background.is_clip]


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
