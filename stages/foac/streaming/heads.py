"""A head turns features (M, F) into logits (M, N) and scores (M,). This is the usual kind."""

import functools
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np


class Head(Protocol):
    silent_score: ClassVar[float]
    batch_rows: ClassVar[int]

    def outputs(self, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]: ...

    def arrays(self) -> list[np.ndarray]:
        """All that its scores depend on. Scans' records hold a hash of them, in this order."""
        ...


@dataclass(frozen=True)
class Scaler:
    """A fitted `encoders.scaling.BlockScaler`."""

    sizes: list[int]
    centre: np.ndarray
    spread: np.ndarray
    weights: np.ndarray

    def __call__(self, features: np.ndarray) -> np.ndarray:
        values = np.subtract(features, self.centre, dtype=np.float32)
        values /= self.spread
        squares = np.add.reduceat(np.square(values), np.cumsum([0, *self.sizes[:-1]]), axis=1)
        values *= np.sqrt(self.weights / np.maximum(squares, 1e-24)).repeat(self.sizes, axis=1)
        return values


@dataclass(frozen=True)
class PrototypeHead:
    """`best`'s scoring, with no base classes: all is fitted on the examples and other sounds.

    A logit is the cosine of a prototype with x − x BᵀB, for scaled features x and the basis B.
    """

    scaler: Scaler
    basis: np.ndarray  # its rows are orthogonal
    prototypes: np.ndarray
    silent_score: ClassVar[float] = -1.0
    batch_rows: ClassVar[int] = 256

    @functools.cached_property
    def _damping(self) -> tuple[np.ndarray, np.ndarray]:
        """The damped prototypes, and how much each row of the basis takes from a squared length."""
        damped = self.prototypes - self.prototypes @ self.basis.T @ self.basis
        return damped, 2 - np.vecdot(self.basis, self.basis)

    def outputs(self, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, (damped, shares) = self.scaler(features), self._damping
        lost = np.square(values @ self.basis.T) @ shares
        squares = np.square(values).sum(axis=1) - lost
        logits = values @ damped.T / np.sqrt(squares.clip(1e-12))[:, None]
        return logits, logits.max(axis=1)

    def arrays(self) -> list[np.ndarray]:
        scaler = self.scaler
        return [self.basis, self.prototypes, scaler.centre, scaler.spread, scaler.weights]


def _outputs(head: Head, features: np.ndarray) -> list[np.ndarray]:
    starts = range(0, max(1, len(features)), head.batch_rows)
    results = [head.outputs(features[start : start + head.batch_rows]) for start in starts]
    return [np.concatenate(part) for part in zip(*results, strict=True)]


def scores_of(head: Head, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nearest class and the score of each row, in batches."""
    logits, scores = _outputs(head, features)
    return logits.argmax(axis=1), scores


def class_scores_of(head: Head, features: np.ndarray) -> np.ndarray:
    """(rows, classes): the nearest class has the row's score, and the others less."""
    logits, scores = _outputs(head, features)
    return logits - logits.max(axis=1, keepdims=True) + scores[:, None]
