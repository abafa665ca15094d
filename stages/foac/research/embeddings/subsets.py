"""Takes a class-balanced subset of clips."""

import numpy as np


def even_sample(labels: np.ndarray, most: int) -> np.ndarray:
    """The sorted indices of at most `most` clips, with classes taking turns."""
    order = np.random.default_rng(0).permutation(len(labels))
    order = order[np.argsort(labels[order], kind="stable")]
    turns = np.arange(len(order)) - np.searchsorted(labels[order], labels[order])
    return np.sort(order[np.argsort(turns, kind="stable")[:most]])
