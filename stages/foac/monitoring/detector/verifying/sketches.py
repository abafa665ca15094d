"""Shrinks a candidate's features to a sketch, which is small enough to keep for a whole survey."""

import functools
import hashlib
from dataclasses import dataclass

import numpy as np

from foac.core.compute.scaling import Scaler

WIDTH = 512  # half as many lose a point of F, and twice as many gain none
_STEPS = 500  # a unit vector's values then fill a byte


@dataclass(frozen=True)
class Sketcher:
    """A count sketch, which keeps the angles between features.

    Classifier files and scans hold sketches, so this must never change. It depends on no example,
    so they stay comparable when classes are added.
    """

    scaler: Scaler  # fitted on the made-up sounds

    @functools.cached_property
    def _terms(self) -> tuple[np.ndarray, np.ndarray]:
        """(n, WIDTH) each: the features that add up to each value of a sketch, and their signs."""
        width = len(self.scaler.centre)
        # From a hash, since a library's random numbers may differ between its versions.
        draws = np.frombuffer(hashlib.shake_128(b"foac").digest(8 * width), "<i8")
        order = draws.argsort(kind="stable").argsort()
        signs = (1 - 2 * (draws & 1)).astype(np.float32)[order]
        order, signs = (np.pad(v, (0, -width % WIDTH)).reshape(-1, WIDTH) for v in (order, signs))
        return order, signs

    def __call__(self, features: np.ndarray) -> np.ndarray:
        """(rows, WIDTH), as int8. Features after those that it was fitted on are left out."""
        (order, signs), values = self._terms, self.scaler(features[:, : len(self.scaler.centre)])
        sums = np.einsum("rnw,nw->rw", values.take(order, axis=1), signs)
        return np.rint(_STEPS * sums).clip(-127, 127).astype(np.int8)
