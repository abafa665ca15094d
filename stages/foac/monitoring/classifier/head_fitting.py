"""Fits the usual kind of head."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import torch
from scipy import special

from foac.core.compute.scaling import Scaler, damped, normalised
from foac.methods.best import MOST_OFFSETS
from foac.methods.blocks.whitening import damping
from foac.monitoring.detector.verifying.heads import PrototypeHead

_RIDGE = 0.3  # in mean squared offsets of the examples from their classes
_LEAST_SCATTER = 0.1  # one example a class has none
_MOST_ROWS = 400
_CHUNK_ROWS = 256  # no more are held in fp32 at once
_SHARPNESS, _HALF_TRUST_PAIRS = 5.0, 12


def fit_prototypes(
    sizes: list[int],
    features: np.ndarray,
    views: np.ndarray,
    labels: np.ndarray,
    others: np.ndarray,
) -> PrototypeHead:
    """`views` is (examples, views): rows of `features`, each example as it was given first.

    The blocks are weighed on the last view, so that those which noise upsets count less.
    """
    others, few = others[_thinned(len(others))], _thinned(len(labels))
    noisiest = features[views[few, -1]]
    scaler = Scaler.fitted(np.concatenate([noisiest, others]), sizes)
    scaler = replace(scaler, weights=_separations(scaler, noisiest, labels[few], others))
    rows, labels = views.T.flatten(), np.tile(labels, views.shape[1])
    means = _class_means(lambda some: normalised(scaler(features[some])), rows, labels)
    step = math.ceil(len(rows) / MOST_OFFSETS)
    offsets = normalised(scaler(features[rows[::step]])) - means[labels[::step]]
    head = PrototypeHead(scaler, _basis(offsets, scaler(others)), means)
    # A prototype is the mean of rows that are damped and then normalised. Damping is linear,
    # so it is enough to divide each row by its damped length, and to damp the means.
    means = _class_means(lambda some: head.by_damped_length(features[some]), rows, labels)
    return replace(head, prototypes=normalised(damped(means, head.basis)))


def _class_means(
    values_of: Callable[[np.ndarray], np.ndarray], rows: np.ndarray, labels: np.ndarray
) -> np.ndarray:
    """(classes, F): the means of `values_of(rows)`, which is called on a chunk at a time."""
    counts = np.bincount(labels).astype(np.float32)
    sums = np.zeros((len(counts), values_of(rows[:1]).shape[1]), np.float32)
    for start in range(0, len(rows), _CHUNK_ROWS):
        chunk = slice(start, start + _CHUNK_ROWS)
        for label, values in zip(labels[chunk], values_of(rows[chunk]), strict=True):
            sums[label] += values
    return sums / counts[:, None]


def _basis(offsets: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Damps the examples' offsets from their classes, and the directions of other sounds."""
    scatter = max(float(np.square(offsets).sum(axis=1).mean()), _LEAST_SCATTER)
    directions = np.concatenate([offsets, others * math.sqrt(scatter)])
    return damping(torch.from_numpy(directions), torch.tensor(_RIDGE * scatter)).numpy()


def _thinned(count: int) -> np.ndarray:
    if count <= _MOST_ROWS:
        return np.arange(count)
    return torch.randperm(count, generator=torch.Generator().manual_seed(0))[:_MOST_ROWS].numpy()


def _separations(
    scaler: Scaler, examples: np.ndarray, labels: np.ndarray, others: np.ndarray
) -> np.ndarray:
    """Each block's weight: a power of its d′ between matching pairs and all other pairs."""
    same = labels[:, None] == np.pad(labels, (0, len(others)), constant_values=-1)
    np.fill_diagonal(matches := same.copy(), False)
    if not (pairs := int(matches.sum()) // 2):
        return scaler.weights
    gaps = []
    for block in scaler.blocks(np.concatenate([examples, others])):
        cosines = block[: len(labels)] @ block.T
        inside, outside = cosines[matches], cosines[~same]
        spread = math.sqrt((inside.var(ddof=1) + outside.var(ddof=1)) / 2 + 1e-6)
        gaps.append(max(0.05, (inside.mean() - outside.mean()) / spread))
    trust = pairs / (pairs + _HALF_TRUST_PAIRS)
    return special.softmax(np.log(gaps) * _SHARPNESS * trust).astype(np.float32)
