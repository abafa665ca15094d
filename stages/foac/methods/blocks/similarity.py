"""Similarities between two sets of vectors: (…, A, D) and (…, B, D) give (…, A, B)."""

from torch import Tensor
from torch.nn import functional as F


def cosines(left: Tensor, right: Tensor) -> Tensor:
    return F.normalize(left, dim=-1) @ F.normalize(right, dim=-1).mT


def squared_distances(left: Tensor, right: Tensor) -> Tensor:
    lengths = left.square().sum(dim=-1)[..., :, None] + right.square().sum(dim=-1)[..., None, :]
    return (lengths - 2 * left @ right.mT).clamp_min(0)
