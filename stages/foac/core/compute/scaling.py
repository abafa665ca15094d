"""The arithmetic that heads and blends share. It takes numpy's arrays and torch's tensors alike.

So one text fits a head, scores with it where there is no torch, and is traced into ONNX.
"""

import sys
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

Array = Any  # np.ndarray or torch.Tensor


@dataclass(frozen=True)
class Scaler:
    """Standardises each value, and gives each block of them the root of its weight for a length."""

    sizes: list[int]
    centre: Array
    spread: Array
    weights: Array  # one for each block; they add up to 1

    @classmethod
    def fitted(cls, raw: Array, sizes: list[int], softness: float = 1.0) -> "Scaler":
        """`softness` times its block's mean variance is added to each value's variance."""
        library, centres, spreads = _library_of(raw), [], []
        for block in _split(raw, sizes):
            values = library.asarray(block, dtype=library.float32)
            centres.append(values.mean(axis=0))
            variances = ((values - centres[-1]) ** 2).mean(axis=0)
            spreads.append((variances + softness * variances.mean() + 1e-12) ** 0.5)
        weights = library.full((len(sizes),), 1 / len(sizes), dtype=library.float32)
        return cls(sizes, library.concat(centres), library.concat(spreads), weights)

    def blocks(self, raw: Array) -> list[Array]:
        """Each of unit length."""
        return list(map(normalised, _split((raw - self.centre) / self.spread, self.sizes)))

    def __call__(self, raw: Array) -> Array:
        lengths = self.weights**0.5
        blocks = [block * lengths[index] for index, block in enumerate(self.blocks(raw))]
        return _library_of(raw).concat(blocks, axis=-1)


def normalised(values: Array) -> Array:
    """Each row at unit length. A row of zeros stays."""
    return values / (values * values).sum(axis=-1, keepdims=True).clip(min=1e-24) ** 0.5


def damped(values: Array, basis: Array) -> Array:
    """x − x BᵀB, for each row x and the basis B."""
    return values - values @ basis.mT @ basis


def _split(values: Array, sizes: list[int]) -> list[Array]:
    return [values[..., start:end] for start, end in pairwise([0, *accumulate(sizes)])]


def _library_of(values: Array) -> Any:
    return np if isinstance(values, np.ndarray) else sys.modules["torch"]
