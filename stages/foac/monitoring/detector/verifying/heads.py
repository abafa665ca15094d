"""A head turns features (M, F) into logits (M, N) and scores (M,). This is the usual kind."""

import functools
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from foac.core.compute.scaling import Array, Scaler, damped


class Head(Protocol):
    silent_score: ClassVar[float]
    batch_rows: ClassVar[int]

    def outputs(self, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]: ...


@dataclass(frozen=True)
class PrototypeHead:
    """`best`'s scoring, with no base classes: all is fitted on the examples and other sounds.

    A logit is the cosine of a prototype with the scaled and damped features.
    """

    scaler: Scaler
    basis: Array  # its rows are orthogonal
    prototypes: Array
    silent_score: ClassVar[float] = -1.0
    batch_rows: ClassVar[int] = 256

    @functools.cached_property
    def _damped_prototypes(self) -> Array:
        """Damping is symmetric, so it is done once to these, and not to every row."""
        return damped(self.prototypes, self.basis)

    @functools.cached_property
    def _losses(self) -> Array:
        """How much each row of the basis takes from a squared length."""
        return 2 - (self.basis * self.basis).sum(axis=1)

    def by_damped_length(self, features: Array) -> Array:
        """The scaled features, each row divided by the length that it has once damped."""
        values = self.scaler(features)
        lost = (values @ self.basis.T) ** 2 @ self._losses
        return values / ((values * values).sum(axis=1) - lost).clip(min=1e-12)[:, None] ** 0.5

    def logits(self, features: Array) -> Array:
        return self.by_damped_length(features) @ self._damped_prototypes.T

    def outputs(self, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return (logits := self.logits(features)), logits.max(axis=1)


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
    return logits + (scores - logits.max(axis=1))[:, None]
