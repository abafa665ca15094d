"""Fits the usual kind of head."""

import math
from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F

from foac.embeddings.blending.whitening import damped, damping
from foac.encoders.scaling import BlockScaler
from foac.methods.best import MOST_OFFSETS
from foac.streaming.heads import PrototypeHead, Scaler

_RIDGE = 0.3  # in mean squared offsets of the examples from their classes
_LEAST_SCATTER = 0.1  # one example a class has none
_SOFTNESS = 1.0
_OTHERS_WEIGHT = 1.0  # of another sound's direction, beside an example's offset from its class
_MOST_ROWS = 400
_CHUNK_ROWS = 256  # no more are held in fp32 at once
_SHARPNESS, _HALF_TRUST_PAIRS = 5.0, 12


@torch.no_grad()
def fit_prototypes(
    sizes: list[int],
    features: np.ndarray,
    views: np.ndarray,
    labels: np.ndarray,
    others: np.ndarray,
) -> PrototypeHead:
    """`views` is (examples, views): rows of `features`, each example as it was given first."""
    arrays = features, views, labels, others
    scaler, basis, prototypes = _fitted(sizes, *map(torch.from_numpy, arrays))
    fitted = Scaler(sizes, scaler.centre.numpy(), scaler.spread.numpy(), scaler.weights.numpy())
    return PrototypeHead(fitted, basis.numpy(), prototypes.numpy())


def _fitted(
    sizes: list[int], features: Tensor, views: Tensor, labels: Tensor, others: Tensor
) -> tuple[BlockScaler, Tensor, Tensor]:
    """The blocks are weighed on the last view, so that those which noise upsets count less."""
    others, few = others[_thinned(len(others))], _thinned(len(labels))
    noisiest = features[views[few, -1]]
    scaler = BlockScaler.fitted(torch.cat([noisiest, others]), sizes, _SOFTNESS)
    scaler.weights = _separations(scaler, noisiest, labels[few], others)
    rows, labels = views.T.flatten(), labels.repeat(views.shape[1])

    def scaled(chosen: Tensor) -> Tensor:
        return F.normalize(scaler(features[chosen]), dim=-1)

    means = _class_means(scaled, rows, labels)
    step = math.ceil(len(rows) / MOST_OFFSETS)
    basis = _basis(scaled(rows[::step]) - means[labels[::step]], scaler(others))
    # A prototype is the mean of rows that are damped and then normalised. Damping is linear,
    # so it is enough to divide each row by its damped length, and to damp the means.
    means = _class_means(lambda some: _by_damped_length(scaled(some), basis), rows, labels)
    prototypes = F.normalize(damped(means, basis), dim=-1)
    return scaler, basis, prototypes


def _class_means(values_of: Callable[[Tensor], Tensor], rows: Tensor, labels: Tensor) -> Tensor:
    """(classes, F): the means of `values_of(rows)`, which is called on a chunk at a time."""
    counts = labels.bincount()
    sums = torch.zeros(len(counts), values_of(rows[:1]).shape[1])
    for chunk, classes in zip(rows.split(_CHUNK_ROWS), labels.split(_CHUNK_ROWS), strict=True):
        sums.index_add_(0, classes, values_of(chunk))
    return sums / counts[:, None]


def _basis(offsets: Tensor, others: Tensor) -> Tensor:
    """Damps the examples' offsets from their classes, and the directions of other sounds."""
    scatter = offsets.square().sum(dim=-1).mean().clamp_min(_LEAST_SCATTER)
    return damping(torch.cat([offsets, _OTHERS_WEIGHT * others * scatter.sqrt()]), _RIDGE * scatter)


def _by_damped_length(units: Tensor, basis: Tensor) -> Tensor:
    """Divides rows of length 1 by their lengths once damped. The basis's rows are orthogonal."""
    lost = (units @ basis.T).square() @ (2 - torch.linalg.vector_norm(basis, dim=1).square())
    return units * (1 - lost[:, None]).clamp_min(1e-6).rsqrt()


def _thinned(count: int) -> Tensor:
    if count <= _MOST_ROWS:
        return torch.arange(count)
    return torch.randperm(count, generator=torch.Generator().manual_seed(0))[:_MOST_ROWS]


def _separations(scaler: BlockScaler, examples: Tensor, labels: Tensor, others: Tensor) -> Tensor:
    """Each block's weight: a power of its d′ between matching pairs and all other pairs."""
    same = labels[:, None] == F.pad(labels, (0, len(others)), value=-1)
    matches = same & ~torch.eye(*same.shape, dtype=torch.bool)
    if not (pairs := int(matches.sum()) // 2):
        return scaler.weights
    gaps = []
    for block in scaler.blocks(torch.cat([examples, others])):
        cosines = block[: len(labels)] @ block.T
        (var_in, mean_in), (var_out, mean_out) = map(
            torch.var_mean, (cosines[matches], cosines[~same])
        )
        gaps.append(max(0.05, (mean_in - mean_out) / math.sqrt((var_in + var_out) / 2 + 1e-6)))
    return (torch.tensor(gaps).log() * _SHARPNESS * pairs / (pairs + _HALF_TRUST_PAIRS)).softmax(0)
